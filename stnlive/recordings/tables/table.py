"""Tables as people and spreadsheets save them."""

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.options import NAMED_COLUMNS
from stnlive.recordings.tables import workbook
from stnlive.recordings.tables.headings import UNITS, Renamer, Vocabulary

DELIMITERS = ",;\t|"
TITLE_LINES = 30
LARGEST_BYTES = 50_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.I | re.A)
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+", re.A)
# Typographic dashes, blanks and apostrophes, both micro signs, and full-width characters.
_PLAIN = str.maketrans("\u2212\u2013\u2014\xa0\u2009\u202f\u2019\xb5\u03bc", "---   'uu") | {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}
_NO_VALUE = ("", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none")


class NoRowsError(StnliveError):
    """A table that has its header, and nothing below it."""


@dataclass(frozen=True)
class Row:
    """One row of a table, which knows its file and line for error messages."""

    path: Path
    line: int
    cells: dict[str, str]
    """The cells by column, named in lower case with `_` between words."""
    sheet: str = ""
    """The name of its sheet, in a workbook that has several tables."""

    def text(self, column: str) -> str:
        """Return a cell, or an empty string if there is no such column."""
        text = self.cells.get(column, "")
        if text == workbook.NO_RESULT:
            raise self.refusal(
                f"{column} is a formula with no stored value. "
                "Open the workbook in a spreadsheet, and save it"
            )
        return text

    def required(self, column: str) -> str:
        """Return a cell, and refuse an empty one."""
        if not self.text(column):
            raise self.refusal(f"{column} is empty")
        return self.text(column)

    def number(self, column: str, unit: str = "", *, large: bool = False) -> float | None:
        """Return a cell as a number, or None if it has no value.

        A comma is a decimal mark, unless values can be `large` enough to have thousands.

        The cell may repeat its `unit`, but not name another.
        """
        given = self.text(column)
        text = given.translate(_PLAIN).lower()
        if text in _NO_VALUE:
            return None
        text = text.removesuffix(unit.lower()).rstrip()
        text = f"-{text[:-1]}" if text.endswith("-") else text
        if large and _SPACED.fullmatch(text):
            return float(re.sub("[ ']", "", text))
        if not _NUMBER.fullmatch(text):
            of_unit = f" of {unit}" if unit else ""
            raise self.refusal(f"{column} is {given!r}, which is not a plain number{of_unit}")
        if large and _MAYBE_GROUPED.fullmatch(text):
            raise self.refusal(
                f"{column} is {given!r}, which may have a decimal mark or a thousands separator. "
                "Write it without either"
            )
        return float(text.replace(",", "."))

    def rate_hz(self) -> float | None:
        """Return the sampling rate, or None if the row gives none.

        Usable rates span less than a factor of 1000, so `24`, `24 kHz` and `24,000` can all be read
        as 24 kHz.
        """
        column = next((name for name in ("rate_hz", "rate_khz") if self.text(name)), "rate_hz")
        text = re.sub(r"\s*k?(hz|s/s)?$", "", self.text(column).translate(_PLAIN).lower())
        text = re.sub(r"(?<=\d)[ ']|(?<=\d)[.,](?=\d{3}[.,])", "", text)
        if text in _NO_VALUE:
            return None
        if not _NUMBER.fullmatch(text):
            raise self.refusal(f"{column} is {self.text(column)!r}, which is not a number of Hz")
        rate = float(text.replace(",", "."))
        return round(1000 * rate, 3) if 12 <= rate <= 100 else rate

    def required_number(self, column: str, unit: str = "", *, large: bool = False) -> float:
        """Return a cell as a number, and refuse an empty one."""
        number = self.number(column, unit, large=large)
        if number is None:
            raise self.refusal(f"{column} has no value")
        return number

    @property
    def location(self) -> str:
        """The file and line, for messages."""
        sheet = f", sheet {self.sheet}" if self.sheet else ""
        return f"{self.path}{sheet}, line {self.line}"

    def refusal(self, cause: str) -> StnliveError:
        """Return the error that refuses this row, for the caller to raise."""
        return refusal(self.location, cause)


@dataclass(frozen=True)
class _Wanted:
    """The columns that a table must have, and the only ones to read if any are named."""

    required: Sequence[Sequence[str]]
    only: Collection[str]

    def fits(self, header: Sequence[str], cells: Sequence[str]) -> bool:
        """Return whether a row has as many cells as it should."""
        if self.only:
            lacking = header[len(cells) :]
            return not any(name in spellings for name in lacking for spellings in self.required)
        return not any(cells[len(header) :]) and len(cells) >= len(header) - _unnamed_tail(header)


def read_table(
    path: Path,
    kind: str,
    required: Sequence[Sequence[str]],
    vocabulary: Vocabulary | None = None,
    chosen: Mapping[str, str] | None = None,
    only: Collection[str] = (),
) -> list[Row]:
    """Return the rows below the header, which has one spelling of each `required` column.

    Of a workbook, those of every visible sheet with such a header. Several get a column `sheet`.
    `chosen` has the headings that the user named, by canonical name. With `only`, all other
    columns are the user's own business, and a row may end after its required cells.
    """
    named = {stem: column_name(heading) for stem, heading in (chosen or {}).items()}
    rename = Renamer(vocabulary or {}, named)
    wanted = _Wanted(required, only)
    with explain_errors(path, kind):
        if path.stat().st_size > LARGEST_BYTES:
            raise refusal(path, f"is too large to be {kind}")
        if (data := path.read_bytes()).startswith(workbook.MARKS):
            rows = _of_workbook(path, kind, wanted, rename)
        else:
            text, guessed = decode(data)
            lines = io.StringIO(text, newline=None).readlines()
            start, delimiter = _find_header(path, lines, kind, required, rename)
            if guessed:
                warn(path, "is not UTF-8, and is read as Windows-1252")
            rows = list(_rows(path, lines[start:], start, delimiter, rename, wanted))
    if not rows:
        raise NoRowsError(str(refusal(path, "has no rows below its header")))
    for spellings in required:
        # The row of units may have made it another, such as `depth_cm`.
        if not all(row.cells.keys() & spellings for row in rows):
            raise refusal(path, f"has no column {' or '.join(spellings)}. Check its units")
    return rows


def _of_workbook(path: Path, kind: str, wanted: _Wanted, rename: Renamer) -> list[Row]:
    """Return the rows of each sheet that has the required header.

    Hidden sheets are a last resort.
    """
    tables: dict[str, list[Row]] = {}
    problem = refusal(path, "is empty")
    for name, cells, is_hidden in workbook.sheets(path):
        text = io.StringIO()
        csv.writer(text, delimiter="\t").writerows(
            [" ".join(c.splitlines()) for c in row] for row in cells
        )
        lines = text.getvalue().splitlines(keepends=True)
        try:
            start, delimiter = _find_header(path, lines, kind, wanted.required, rename)
        except StnliveError as error:
            problem = error if any(map(any, cells)) and not is_hidden else problem
            continue
        if is_hidden and tables:
            warn(path, f"its hidden sheet {name} is not read")
        else:
            tables[name] = list(_rows(path, lines[start:], start, delimiter, rename, wanted))
    if not tables:
        raise problem
    several = sum(map(bool, tables.values())) > 1
    return [
        replace(row, cells={**row.cells, "sheet": name}, sheet=name) if several else row
        for name, rows in tables.items()
        for row in rows
    ]


def encoding_of(data: bytes) -> str:
    """Return a text's encoding. One that is no Unicode is assumed to be Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        if not encoding:
            data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return encoding or "utf-8"


def decode(data: bytes) -> tuple[str, bool]:
    """Return the text, and whether its code page had to be assumed."""
    encoding = encoding_of(data)
    text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, "replace")
    return text.replace("\ufeff", "").rstrip("\0\x1a"), encoding == "cp1252"


def has_value(cell: str) -> bool:
    """Return whether a cell is neither empty nor a word for no value, such as `n/a`."""
    return cell.translate(_PLAIN).lower() not in _NO_VALUE


def column_name(cell: str) -> str:
    """Return a heading in canonical form: `Depth (µm)` and `depthUm` are both `depth_um`."""
    cell = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", cell.replace("\u200b", ""))
    plain = unicodedata.normalize("NFKC", cell).casefold().replace("\u03bc", "u")
    return "_".join(re.findall(r"[^\W_]+", plain))


def find_file(folder: Path, name: str) -> Path | None:
    """Return the file that `name` means, even if it was typed on another system."""
    path = folder / name.replace("\\", "/")
    try:
        if path.exists():
            return path
        key = _key(path.name)
        alike = [other for other in os.listdir(path.parent) if _key(other) == key]  # noqa: PTH208
    except (OSError, ValueError):
        return None
    return path.parent / alike[0] if len(alike) == 1 else None


def natural_key(name: str) -> list[str]:
    """Return a key by which `case 2` comes before `case 10`."""
    return [
        part.rjust(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())
    ]


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def find_header(
    path: Path, lines: Sequence[str], kind: str, required: Sequence[Sequence[str]]
) -> tuple[int, str]:
    """Return the index and delimiter of the header that `read_table` takes with no vocabulary."""
    return _find_header(path, lines, kind, required, Renamer({}))


def _find_header(
    path: Path, lines: Sequence[str], kind: str, required: Sequence[Sequence[str]], rename: Renamer
) -> tuple[int, str]:
    """Return the index and delimiter of the first line that has all the required columns."""
    if not any(line.strip() for line in lines):
        raise refusal(path, "is empty")
    fewest_missing = list(required)
    closest: list[str] = []
    for start, line in enumerate(lines[:TITLE_LINES]):
        for delimiter in DELIMITERS:
            headings = [column_name(cell) for cell in line[:10_000].split(delimiter)]
            names = set(rename(headings))
            missing = [spellings for spellings in required if not names.intersection(spellings)]
            if not missing:
                return start, delimiter
            if len(missing) < len(fewest_missing):
                fewest_missing = missing
                closest = headings
    _check_chosen(path, closest, rename)
    columns = ", ".join(spellings[0] for spellings in fewest_missing)
    cause = f"is not {kind}: it has no header row with the column(s) {columns}"
    if columns in NAMED_COLUMNS and closest:
        cause += f". Name one of {_listed(closest)} with --{columns}-column"
    raise refusal(path, cause)


def _check_chosen(path: Path, headings: Sequence[str], rename: Renamer) -> None:
    """Refuse a header that lacks a column which the user has named."""
    for stem, heading in rename.chosen.items():
        spellings = {heading, *(f"{heading}_{unit}" for unit in UNITS.values())}
        if headings and stem in rename.vocabulary and not spellings.intersection(headings):
            raise refusal(path, f"has no column {heading} for the {stem}, only {_listed(headings)}")


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(filter(None, headings[:20]))


def _rows(
    path: Path, lines: Sequence[str], skipped: int, delimiter: str, rename: Renamer, wanted: _Wanted
) -> Iterator[Row]:
    """Yield the rows under the header, less blank lines, comments, totals and repeated headers."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    headings = [column_name(cell) for cell in next(reader)]
    below = next(csv.reader(lines[reader.line_num :], delimiter=delimiter), [])
    units = _units(below)
    if units:
        next(reader)
    # A row of units says what the headings could have said.
    stated = zip(headings, [*units, *[""] * len(headings)], strict=False)
    given = [f"{h}_{u}" if h and u and not h.endswith(f"_{u}") else h for h, u in stated]
    _check_chosen(path, given, rename)
    header = [name if name in wanted.only or not wanted.only else "" for name in rename(given)]
    rivals = rename.rivals(given)
    for name in header:
        if name and header.count(name) > 1:
            raise refusal(path, f"has two columns named {name}")
    end = reader.line_num
    for record in reader:
        start = end
        end = reader.line_num
        cells = [_trimmed(cell) for cell in record]
        comment = cells and cells[0].startswith("#") and (cells[0][1:2] == " " or len(cells) == 1)
        foot = cells and (cells[0].startswith("```") or cells[0].casefold() == "total")
        if not any(cells) or comment or foot or _repeats(cells, headings):
            continue
        named = {name: cell for name, cell in zip(header, cells, strict=False) if name}
        row = Row(path, skipped + start + 1, named)
        if "".join(lines[start:end]).count('"') % 2 and any("\n" in cell for cell in record):
            raise row.refusal("a quotation mark is never closed")
        if not wanted.fits(header, cells):
            may_be_comma = len(cells) > len(header) and delimiter == ","
            hint = ". Is there a decimal comma?" if may_be_comma else ""
            raise row.refusal(f"has {len(cells)} cell(s), and the header has {len(header)}{hint}")
        for stem, (taken, *others) in list(rivals.items()):
            differing = [given[index] for index in others if cells[index] != cells[taken]]
            if differing:
                _warn_of_choice(path, stem, given[taken], differing)
                del rivals[stem]
        yield row


def _repeats(cells: Sequence[str], headings: Sequence[str]) -> bool:
    pairs = zip(map(column_name, cells), headings, strict=False)
    return len(cells) == len(headings) and all(name == heading for name, heading in pairs)


def _warn_of_choice(path: Path, stem: str, taken: str, others: Sequence[str]) -> None:
    remedy = f"use --{stem}-column" if stem in NAMED_COLUMNS else f"name that one {stem}"
    warn(
        path,
        f"more than one column could be the {stem}: {taken} is taken, and not "
        f"{' or '.join(others)}. For another, {remedy}",
    )


def _units(cells: Sequence[str]) -> list[str]:
    """Return the units in a row that has nothing else, or else an empty list."""
    names = [column_name(cell).removeprefix("in_") for cell in cells]
    if not UNITS.keys() & names or any(re.search(r"\d|\.\w", cell) for cell in cells):
        return []
    return [UNITS.get(name, "") for name in names]


def _unnamed_tail(header: Sequence[str]) -> int:
    return next(i for i, name in enumerate(reversed(header)) if name)


def _trimmed(cell: str) -> str:
    return re.sub(r"[\u200b\0]|\x1b\[[\d;]*m", "", unicodedata.normalize("NFC", cell)).strip()
