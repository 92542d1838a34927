"""A CSV file as its user saved it, in which single cells can be changed."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stnlive.analysis.csv_table import inert
from stnlive.recordings.errors import refusal
from stnlive.recordings.tables.table import column_name, encoding_of, find_header

Cells = Mapping[str, str | float | None]
"""New values by column. None empties a cell."""


@dataclass(eq=False)
class Line:
    """A line of the file, with its end. A row that was looked into has all of its lines in one."""

    text: str


class TableText:
    """A table's text. What is not changed keeps its bytes: quotes, titles, comments and all."""

    def __init__(self, path: Path, data: bytes, kind: str, required: Sequence[str]) -> None:
        self._path = path
        self._encoding = encoding_of(data)
        self._errors = "surrogateescape" if self._encoding == "cp1252" else "surrogatepass"
        text = data.decode(self._encoding, self._errors).rstrip("\0\x1a")
        texts = io.StringIO(text, newline="").readlines()
        self._as_read = [Line(text) for text in texts]
        self._lines = list(self._as_read)
        start, self._delimiter = find_header(path, texts, kind, [[name] for name in required])
        self._cell = re.compile(rf'(?: *"(?:[^"]|"")*")?[^{re.escape(self._delimiter)}\r\n]*')
        self._header = self.row_at(start + 1)
        headings, end = self._split(self._header)
        self._columns = list(map(column_name, headings))
        self._end = end or "\r\n"
        # A spreadsheet that parts cells by semicolons takes 3.25 for a text, or for a date.
        has_point = re.search(r';"?[+-]?\d+\.\d+"?;', text) is not None
        self._has_decimal_comma = self._delimiter == ";" and not has_point

    def row_at(self, number: int) -> Line:
        """Return the row that began on this line, counted from 1, when the file was read."""
        first = self._as_read[number - 1]
        if '"' in first.text:
            lines = (self._as_read[n].text for n in range(number - 1, len(self._as_read)))
            reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
            next(reader)
            for following in self._as_read[number : number - 1 + reader.line_num]:
                first.text += following.text
                following.text = ""
        return first

    def has_cells_besides(self, row: Line, columns: Collection[str]) -> bool:
        """Return whether a row has a filled cell in any other column than these."""
        cells = itertools.zip_longest(self._columns, self._split(row)[0], fillvalue="")
        return any(cell.strip(' "') for column, cell in cells if column not in columns)

    def change(self, row: Line, values: Cells) -> None:
        """Put values into a row. A value for a column that the table lacks adds that column."""
        cells, end = self._split(row)
        for column, value in values.items():
            if column not in self._columns:
                if value in (None, ""):
                    continue
                self._add_column(column)
            index = self._columns.index(column)
            cells += [""] * (index + 1 - len(cells))
            cells[index] = self._written(value)
        row.text = self._delimiter.join(cells) + end

    def add(self, values: Cells, after: Line | None) -> Line:
        """Add a row below another, or else below the header, and return it."""
        above = after or self._header
        if above.text and not above.text.endswith(("\r", "\n")):
            above.text += self._end
        row = Line(self._delimiter * (len(self._columns) - 1) + self._end)
        self.change(row, values)
        self._lines.insert(self._lines.index(above) + 1, row)
        return row

    def can_hold(self, text: str) -> bool:
        """Return whether the file's encoding has all of a text's characters."""
        return text.encode(self._encoding, "ignore").decode(self._encoding) == text

    def data(self) -> bytes:
        """Return the file's bytes."""
        return "".join([line.text for line in self._lines]).encode(self._encoding, self._errors)

    def _split(self, row: Line) -> tuple[list[str], str]:
        """Return a row's cells as they are written, and its line's end."""
        cells = []
        position = 0
        while found := self._cell.match(row.text, position):
            cells.append(found[0])
            position = found.end()
            if not row.text.startswith(self._delimiter, position):
                break
            position += 1
        return cells, row.text[position:]

    def _add_column(self, column: str) -> None:
        """Add a heading to the right of every cell, so that no unheaded remark comes under it."""
        lines = (line.text for line in self._lines if line.text)
        rows = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        width = max(map(len, rows))
        self._columns += [*[""] * (width - len(self._columns)), column]
        self.change(self._header, {column: column})

    def _written(self, value: str | float | None) -> str:
        if value is None:
            return ""
        if not isinstance(value, str):
            return str(value).replace(".", "," if self._has_decimal_comma else ".")
        text = inert(value)
        if not self.can_hold(text):
            raise refusal(self._path, f"cannot hold {text!r}. Save it as CSV in UTF-8")
        needs_quotes = any(character in text for character in (self._delimiter, '"'))
        return '"{}"'.format(text.replace('"', '""')) if needs_quotes else text
