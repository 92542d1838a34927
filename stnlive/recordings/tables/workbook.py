"""The sheets of a workbook as rows of text, through calamine."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from stnlive.recordings.errors import check_zip, refusal

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNPACKED_BYTES = 100_000_000
MOST_CELLS = 5_000_000
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_PASSWORD = "is a workbook with a password. Save a copy without one"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]+)(\d+)"[^<>/]*>')
NO_RESULT = "<formula with no stored value>"
"""The text that stands for a formula which no spreadsheet has worked out yet."""


def sheets(path: Path) -> Iterator[tuple[str, list[list[str]], bool]]:
    """Yield the name and the rows of each sheet, and whether it is hidden. Hidden ones come last.

    A merged cell's value is in all of its rows.
    """
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    check_zip(path)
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
    unworked = _formulas_without_results(path)
    for sheet in found:
        rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
        rows = _with_no_result(rows, unworked.get(sheet.name, []))
        merged = [
            (top, left, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        ]
        for top, left, bottom in merged or _merged_in_ods(path, sheet.name):
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = rows[top][left : left + 1]
        yield sheet.name, rows, hidden[sheet.name]


def _formulas_without_results(path: Path) -> dict[str, list[tuple[int, int]]]:
    """Return the row and column of each formula with no stored value, by the name of its sheet.

    Scripts write such `.xlsx` files, and calamine gives those cells as empty, or as 0.
    """
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        formulas = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            part = posixpath.join("/xl", parts[link]).lstrip("/")
            if part in archive.namelist():
                cells = ElementTree.fromstring(archive.read(part)).iterfind(".//{*}c[{*}f][@r]")
                formulas[sheet.get("name", "")] = list(cells)
    # XlsxWriter stores 0 for each formula, and asks the spreadsheet to work them all out.
    asks_for_results = book.find("{*}calcPr[@fullCalcOnLoad]") is not None
    results = {cell.findtext("{*}v") for cells in formulas.values() for cell in cells}
    are_placeholders = asks_for_results and results == {"0"}
    return {
        name: [_place(c.attrib["r"]) for c in cells if are_placeholders or not _has_result(c)]
        for name, cells in formulas.items()
    }


def _has_result(cell: ElementTree.Element) -> bool:
    result = cell.findtext("{*}v")
    is_empty_text = result == "" and cell.get("t") == "str"
    return bool(result) or is_empty_text or cell.find("{*}is") is not None


def _place(reference: str) -> tuple[int, int]:
    """Return the row and the column of a cell such as `B3`, counted from 0."""
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference.removeprefix(letters)) - 1, column - 1


def _with_no_result(rows: list[list[str]], places: list[tuple[int, int]]) -> list[list[str]]:
    """Return the rows with `NO_RESULT` at these places, which may lie beyond them."""
    if not places:
        return rows
    height = max(len(rows), *(row + 1 for row, _ in places))
    width = max([*map(len, rows), *(column + 1 for _, column in places)])
    filled = [cells + [""] * (width - len(cells)) for cells in rows + [[]] * (height - len(rows))]
    for row, column in places:
        filled[row][column] = NO_RESULT
    return filled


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
