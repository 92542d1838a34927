"""The sheets of a workbook as rows of text, through calamine."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from stnlive.recordings.errors import refusal

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNPACKED_BYTES = 100_000_000
MOST_CELLS = 5_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]+)(\d+)"[^<>/]*>')


def sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """Yield the name and the rows of each sheet. A merged cell's value is in all of its cells."""
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        _check_size(path)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            found = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except BaseException as error:
        # Its Rust code reports some damage as an error that is no `Exception`.
        if type(error).__name__ != "PanicException":
            raise
        raise refusal(path, "is a damaged workbook") from None
    for sheet in found:
        rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = rows[top][left : left + 1]
        yield sheet.name, rows


def _check_size(path: Path) -> None:
    """Refuse a workbook that is too large.

    The library makes room for the whole rectangle of cells, however few are filled.
    """
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > UNPACKED_BYTES:
            raise refusal(
                path, f"unpacks to over {UNPACKED_BYTES // 10**6} MB, too much for a table"
            )
        for name in archive.namelist():
            cells = _FILLED_CELL.findall(archive.read(name)) if name.endswith(".xml") else []
            width = max(
                (26 ** (len(letters) - 1) * (letters[0] - 63) for letters, _ in cells), default=0
            )
            if width * max((int(row) for _, row in cells), default=0) > MOST_CELLS:
                raise refusal(
                    path, f"spans over {MOST_CELLS} cells. Clear those far from the table"
                )


def _text(cell: object) -> str:
    # With a fourth decimal, the point cannot be taken for a thousands separator.
    if isinstance(cell, float) and not cell.is_integer():
        text = f"{cell:.12g}"
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return str(int(cell) if isinstance(cell, float) else cell)
