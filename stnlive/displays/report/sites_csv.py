"""Every site of a case as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re

from stnlive.displays.report.contents import ReportContents
from stnlive.displays.wording import printable
from stnlive.protocol.estimate import ENVELOPE_HZ

COLUMNS = (
    *("descent", "trajectory", "electrode", "index", "depth_mm", "region", "quality", "flags"),
    *("seconds", "used_seconds", "rms_uv", "nrms", "psi_1", "psi_2", "psi_3"),
    *(f"envelope_db_{hz}_hz" for hz in ENVELOPE_HZ),
)
# Where a decimal comma is used, a spreadsheet starts a new cell at each semicolon.
FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def sites_csv(case: ReportContents) -> bytes:
    """Return a CSV file with a row for each site of each track."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for state in case.states.values():
        for estimate in state.estimates:
            for site in estimate.sites:
                row = (
                    *(state.descent, state.trajectory, estimate.electrode, site.index),
                    *(site.depth_mm, site.region, site.quality, " ".join(site.flags)),
                    *(site.seconds, site.used_seconds, site.rms_uv, site.nrms),
                    *(site.psi or [None] * 3),
                    *(site.envelope_db or [None] * len(ENVELOPE_HZ)),
                )
                writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)
    # Without the byte order mark, Excel garbles accents.
    return text.getvalue().encode("utf-8-sig")


def _inert(text: str) -> str:
    return FORMULA_START.sub(r"\1'", printable(text))
