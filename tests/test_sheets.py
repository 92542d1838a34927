"""The manual's sheets for IT and for the day each print on one page."""

import io
import subprocess
import sys
from pathlib import Path

import pypdf
import pytest

from tests.support.browser import chromium

DOCS = Path(__file__).parents[1] / "docs"
SHEETS = ("it", "checklist")


@pytest.mark.slow
def test_each_sheet_prints_whole_on_one_page(tmp_path):
    only_sheets = ["-D", "root_doc=it", "-D", f"include_patterns={'.md,'.join(SHEETS)}.md"]
    command = [sys.executable, "-m", "sphinx", *only_sheets, DOCS, tmp_path]
    with chromium() as browser:
        subprocess.run(command, check=True, capture_output=True)
        page = browser.new_page()
        for sheet in SHEETS:
            page.goto((tmp_path / f"{sheet}.html").as_uri())
            last_word = page.locator("div.body").inner_text().split()[-1]
            for paper in ("A4", "Letter"):
                pages = pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages
                assert len(pages) == 1, f"{sheet}.md on {paper}"
                assert last_word in pages[0].extract_text()
