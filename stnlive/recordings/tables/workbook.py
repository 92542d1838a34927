"""The sheets of a workbook as rows of text, through calamine."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from stnlive.recordings.errors import refusal

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNPACKED_BYTES = 100_000_000
MOST_CELLS = 5_000_000
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_PASSWORD = "is a workbook with a password. Save a copy without one"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]+)(\d+)"[^<>/]*>')


def sheets(path: Path) -> Iterator[tuple[str, list[list[str]], bool]]:
    """Yield the name and the rows of each sheet, and whether it is hidden. Hidden ones come last.

    A merged cell's value is in all of its rows.
    """
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        _check_size(path)
    elif _ENCRYPTED in path.read_bytes():
        raise refusal(path, _PASSWORD)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            hidden = {s.name: s.visible != SheetVisibleEnum.Visible for s in book.sheets_metadata}
            found = [
                book.get_sheet_by_name(name) for name in sorted(hidden, key=hidden.__getitem__)
            ]
    except PasswordError:
        raise refusal(path, _PASSWORD) from None
    except BaseException as error:
        # Its Rust code reports some damage as an error that is no `Exception`.
        if type(error).__name__ != "PanicException":
            raise
        raise refusal(path, "is a damaged workbook") from None
    for sheet in found:
        rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
        merged = [
            (top, left, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        ]
        for top, left, bottom in merged or _merged_in_ods(path, sheet.name):
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = rows[top][left : left + 1]
        yield sheet.name, rows, hidden[sheet.name]


def _merged_in_ods(path: Path, sheet: str) -> Iterator[tuple[int, int, int]]:
    """Yield the top row, column and bottom row of merged cells, which calamine omits in `.ods`."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return
        content = ElementTree.fromstring(archive.read("content.xml"))
    tables = (t for t in content.iter(f"{_ODS}table") if t.get(f"{_ODS}name") == sheet)
    for table in tables:
        top = 0
        for row in table.iter(f"{_ODS}table-row"):
            left = 0
            for cell in row:
                height = int(cell.get(f"{_ODS}number-rows-spanned", 1))
                if height > 1:
                    yield top, left, top + height - 1
                left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            top += int(row.get(f"{_ODS}number-rows-repeated", 1))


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
