"""The theatre's guide and checklist name the page's own buttons, and no picture is left over."""

import re
from pathlib import Path

import pytest

import stnlive
from tests.support import documents

PACKAGE = Path(stnlive.__file__).parent
PUT_TOGETHER = {
    "Save as implanted lead": "`Save as ${",
    "Record": '"record"',
    "Room": '"room"',
}
"""The names that a script builds from parts, each with the part that it must still hold."""


@pytest.mark.parametrize("name", ["guide-theatre.md", "checklist.md"])
def test_each_bold_name_is_on_the_page(name):
    sources = [*PACKAGE.glob("displays/web/static/*/*.js"), *PACKAGE.glob("analysis/wording/*.py")]
    words = "".join(path.read_text(encoding="utf-8") for path in sources)
    # A line that is bold as a whole is a heading.
    text = re.sub(r"^\*\*[^*]+\*\*$", "", documents.page(name), flags=re.MULTILINE)
    names = set(re.findall(r"\*\*(.+?)\*\*", text))
    assert "Start recording" in names

    def is_on_page(bold):
        if bold in PUT_TOGETHER:
            return PUT_TOGETHER[bold] in words
        return re.search(rf"[\"`]{re.escape(bold)}(?![a-z])", words)

    assert [bold for bold in names if not is_on_page(bold)] == []


def test_each_picture_is_on_some_page():
    text = "".join(documents.page(path.name) for path in documents.DOCS.glob("*.md"))
    pictures = {path.name for path in documents.DOCS.glob("*.png")}
    assert pictures == set(re.findall(r"!\[.*?\]\((\S+\.png)\)", text))
