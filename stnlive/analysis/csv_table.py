"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

from stnlive.protocol.names import printable

# Where a decimal comma is used, a spreadsheet starts a new cell at each semicolon.
FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def csv_table(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Return a CSV file with a header."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([inert(c) if isinstance(c, str) else c for c in row] for row in rows)
    # Without the byte order mark, Excel garbles accents.
    return text.getvalue().encode("utf-8-sig")


def inert(text: str) -> str:
    """Return the text on one line, in a form that no spreadsheet takes for a formula."""
    return FORMULA_START.sub(r"\1'", printable(text))
