"""The files of the live page, the review and the report.

In the checkout each lies in the folder of the page that uses it, or in `shared`. Browsers get them
all side by side, so that a file's address does not depend on its folder.
"""

import re
from importlib import resources

from stnlive.displays.web.vocabulary import vocabulary_script

FOLDERS = ("shared", "live", "theatre", "review", "report")
_SUFFIXES = (".html", ".css", ".js", ".svg")


def load_assets() -> dict[str, str]:
    """Return each file's text by its name."""
    static = resources.files("stnlive.displays.web") / "static"
    assets = {
        file.name: _with_flat_imports(file.read_text(encoding="utf-8"))
        for folder in FOLDERS
        for file in (static / folder).iterdir()
        if file.name.endswith(_SUFFIXES) and not file.name.startswith(".")
    }
    # Made afresh, so that an outdated copy never reaches a screen.
    assets["vocabulary.js"] = vocabulary_script()
    return assets


def _with_flat_imports(text: str) -> str:
    return re.sub(r'from "\.\./\w+/', 'from "./', text)
