"""One table of marks: how it is read, and how single rows of it are changed."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from stnlive.analysis.csv_table import csv_table, inert
from stnlive.core.errors import StnliveError
from stnlive.protocol.limits import MAX_DEPTH_MM
from stnlive.protocol.names import printable
from stnlive.recordings.errors import explain_errors, warn
from stnlive.recordings.tables import workbook
from stnlive.recordings.tables.table import NoRowsError, Row, column_name, read_table
from stnlive.study.labels.marks import ANSWERS, CANNOT_TELL, REGION, Mark, check_mark, check_marks
from stnlive.study.labels.table_text import Cells, Line, TableText
from stnlive.study.outputs import write_whole
from stnlive.study.truth import is_missing_code

_REQUIRED = ("case", "trajectory", "electrode", "mark", "depth_mm", "answer")
COLUMNS = (*_REQUIRED, "blind", "patient", "check")
_SHIFT = "depth_shift_mm"
_WRITTEN = {*COLUMNS, _SHIFT} - {"patient"}
TARGET = "target"
"""The kind of the row that gives a case its own target. It names no track."""
NOT_MARKED = "not marked"
"""The answer in a row whose mark was cleared, and which stays for the user's own cells."""
_KIND = "a table of marks"
_SPELLINGS = {
    answer.casefold(): answer for answers in ANSWERS.values() for answer in (*answers, NOT_MARKED)
}
_YES = ("yes", "y", "true", "1")

TrackKey = tuple[str, str]
"""A trajectory's name and an electrode's, in a form that no trip through a spreadsheet changes."""


@dataclass(eq=False)
class MarkRow:
    """One row of a table."""

    case: str
    """The case's name as the cell has it."""
    check: str
    """The token of the marked signal. An empty one matches any case of that name."""
    track: TrackKey
    mark: Mark
    patient: str = ""
    shift_mm: float = 0.0
    """The correction that a journal's depths had when the mark was made."""
    is_code: bool = False
    """Whether its depth is a code such as -99, and is read as "cannot tell"."""
    line: int | Line = field(default=0, repr=False)
    """Its line's number in the file, or its text once the table has been changed there."""

    @property
    def is_cleared(self) -> bool:
        """Whether the row holds no mark."""
        return self.mark.answer == NOT_MARKED

    def mark_at(self, shift_mm: float) -> Mark:
        """Return the mark, moved with its signal if the depths have been corrected since."""
        if self.mark.depth_mm is None or shift_mm == self.shift_mm:
            return self.mark
        return replace(self.mark, depth_mm=round(self.mark.depth_mm + shift_mm - self.shift_mm, 4))


def case_cell(name: str) -> str:
    """Return a case's name as a cell. `./` keeps a spreadsheet from taking `007` for a number."""
    spelt = printable(name.encode(errors="backslashreplace").decode())
    return "." if name == "." else inert(f"./{spelt}")


@lru_cache(maxsize=4096)
def case_key(cell: str) -> str:
    """Return a case's name in a form that a trip through a spreadsheet does not change."""
    return _plain("./" + printable(cell).replace("\\", "/").removeprefix("./").rstrip("/"))


@lru_cache(maxsize=4096)
def track_key(trajectory: str, electrode: str) -> TrackKey:
    """Return the key of the track with these names."""
    return _plain(trajectory).casefold(), _plain(electrode).casefold()


class MarkTable:
    """A table of marks. It is read again whenever a spreadsheet or another review has saved it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.by_case: dict[tuple[str, str], list[MarkRow]] = {}
        """The rows, by their case's name and check."""
        self._data = b""
        self._stamp: tuple[int, ...] | None = None
        self._text: TableText | None = None
        self._last: MarkRow | None = None

    @property
    def is_workbook(self) -> bool:
        """Whether it is a workbook, which can be read and not written."""
        return self.path.suffix.lower() in workbook.SUFFIXES or self._data.startswith(
            workbook.MARKS
        )

    def rows(self) -> Iterator[MarkRow]:
        """Yield every row."""
        return (row for rows in self.by_case.values() for row in rows)

    def refresh(self, trusts_stamp: bool = True) -> bool:
        """Read the file if it has changed, and return whether it had.

        Raises `StnliveError` for a row that is wrong.
        """
        stamp = _stamp_of(self.path)
        if trusts_stamp and stamp == self._stamp:
            return False
        with explain_errors(self.path, _KIND):
            data = self.path.read_bytes() if os.path.lexists(self.path) else b""
        has_changed = data != self._data or self._stamp is None
        if has_changed:
            rows = _read(self.path) if os.path.lexists(self.path) else []
            self.by_case = {}
            for row in rows:
                self.by_case.setdefault((row.case, row.check), []).append(row)
            self._data = data
            self._text = None
            self._last = rows[-1] if rows else None
        self._stamp = stamp
        return has_changed

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Save the changes that are made meanwhile: all of them, or none."""
        stamp, self._stamp = self._stamp, None
        yield
        data = self._editable().data()
        if _stamp_of(self.path) != stamp:
            raise StnliveError(f"{self.path.name} was saved by another program just now. Try again")
        write_whole(self.path, data)
        self._data = data
        self._stamp = _stamp_of(self.path)

    def add(
        self, case: str, check: str, names: tuple[str, str], mark: Mark, shift_mm: float
    ) -> None:
        """Add a row below the last one. `names` are the trajectory's and the electrode's."""
        cell = self._case_cell(case)
        cells = {"case": cell, "trajectory": names[0], "electrode": names[1], "mark": mark.kind}
        above = self._line_of(self._last) if self._last else None
        line = self._editable().add({**cells, **_cells_of(mark, check, shift_mm)}, above)
        self._last = MarkRow(cell, check, track_key(*names), mark, "", shift_mm, line=line)
        self.by_case.setdefault((cell, check), []).append(self._last)

    def put(self, row: MarkRow, check: str, mark: Mark, shift_mm: float) -> None:
        """Put a mark into a row, with the check if it has none."""
        check = row.check or check
        self._editable().change(self._line_of(row), _cells_of(mark, check, shift_mm))
        self._refile(row, row.case, check)
        row.mark, row.shift_mm, row.is_code = mark, shift_mm, False

    def rename(self, row: MarkRow, case: str) -> None:
        """Give a row its case's present name."""
        cell = self._case_cell(case)
        if case_key(cell) != case_key(row.case):
            self._editable().change(self._line_of(row), {"case": cell})
            self._refile(row, cell, row.check)

    def clear(self, row: MarkRow, check: str, must_stay: bool) -> None:
        """Take a row's mark away. The row goes too, unless it has cells of the user's own."""
        line = self._line_of(row)
        if must_stay or self._editable().has_cells_besides(line, _WRITTEN):
            # A region's row is known by its depth.
            depth_mm = row.mark.depth_mm if row.mark.kind == REGION else None
            cleared = replace(row.mark, depth_mm=depth_mm, answer=NOT_MARKED)
            self.put(row, check, cleared, row.shift_mm)
        else:
            line.text = ""
            self.by_case[row.case, row.check].remove(row)

    def _refile(self, row: MarkRow, case: str, check: str) -> None:
        if (case, check) != (row.case, row.check):
            self.by_case[row.case, row.check].remove(row)
            row.case, row.check = case, check
            self.by_case.setdefault((case, check), []).append(row)

    def _case_cell(self, name: str) -> str:
        cell = case_cell(name)
        # The check finds the case, however its name has to be spelt.
        return cell if self._editable().can_hold(cell) else ascii(cell)[1:-1]

    def _editable(self) -> TableText:
        if self._text is None:
            with explain_errors(self.path, _KIND):
                data = self._data or csv_table(COLUMNS, ())
                self._text = TableText(self.path, data, _KIND, _REQUIRED)
        return self._text

    def _line_of(self, row: MarkRow) -> Line:
        if isinstance(row.line, int):
            row.line = self._editable().row_at(row.line)
        return row.line


def _stamp_of(path: Path) -> tuple[int, ...]:
    try:
        facts = path.stat()
    except OSError:
        return ()
    return facts.st_mtime_ns, facts.st_size


def _cells_of(mark: Mark, check: str, shift_mm: float) -> Cells:
    blind = "" if mark.kind == TARGET else "yes" if mark.blind else "no"
    cells = {"depth_mm": mark.depth_mm, "answer": mark.answer, "blind": blind, "check": check}
    return {**cells, _SHIFT: shift_mm or None}


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFC", inert(text)).strip().replace("'", "")
    return text.lstrip("0") if text.isdecimal() else text


def _read(path: Path) -> list[MarkRow]:
    try:
        read = read_table(path, _KIND, [[name] for name in _REQUIRED], only=(*COLUMNS, _SHIFT))
    except NoRowsError:
        return []
    # A row with a note, and no mark, is the user's own.
    pairs = [(row, _parsed(row)) for row in read if any(map(row.text, _REQUIRED[3:]))]
    by_track: dict[tuple[str, str, TrackKey], list[tuple[Row, MarkRow]]] = {}
    for row, parsed in pairs:
        if not parsed.is_cleared and parsed.mark.kind != TARGET:
            key = case_key(parsed.case), parsed.check, parsed.track
            by_track.setdefault(key, []).append((row, parsed))
    for of_track in by_track.values():
        _doubt_zeros(of_track)
        _check_track(of_track)
    return [parsed for _, parsed in pairs]


def _parsed(row: Row) -> MarkRow:
    kind = row.required("mark").casefold()
    kind = kind if kind in ANSWERS else column_name(kind)
    typed = " ".join(row.text("answer").split())
    answer = _SPELLINGS.get(typed.casefold(), typed)
    depth_mm = row.number("depth_mm", "mm")
    is_code = is_missing_code(depth_mm)
    if is_code:
        answer = answer if answer and kind != REGION else CANNOT_TELL
        warn(row.location, f"depth_mm is {row.text('depth_mm')}, which is read as {answer!r}")
        depth_mm = None
    if depth_mm is not None and abs(depth_mm) > MAX_DEPTH_MM:
        raise row.refusal(f"depth_mm is {row.text('depth_mm')}, and must be in mm")
    mark = Mark(kind, depth_mm, answer, row.text("blind").casefold() in _YES)
    try:
        if kind != TARGET and (answer != NOT_MARKED or kind not in (*ANSWERS, REGION)):
            check_mark(mark)
    except StnliveError as error:
        raise row.refusal(str(error)) from None
    return MarkRow(
        row.required("case"),
        row.text("check").casefold(),
        ("", "") if kind == TARGET else track_key(row.text("trajectory"), row.text("electrode")),
        mark,
        row.text("patient"),
        row.number(_SHIFT, "mm") or 0.0,
        is_code,
        row.line,
    )


def _doubt_zeros(rows: Sequence[tuple[Row, MarkRow]]) -> None:
    """Read a track whose borders are all 0 as unknown: that may mean "no STN", or "not done"."""
    depths_mm = {parsed.mark.kind: parsed.mark.depth_mm for _, parsed in rows}
    if depths_mm.get("stn_entry") == depths_mm.get("stn_exit") == 0 and not any(depths_mm.values()):
        cause = f"the track's borders are all 0, which is read as {CANNOT_TELL!r}"
        warn(rows[0][0].location, f"{cause}. If it has no STN, give its entry the answer 'no STN'")
        for _, parsed in rows:
            parsed.mark = replace(parsed.mark, depth_mm=None, answer=CANNOT_TELL)
            parsed.is_code = True


def _check_track(rows: Sequence[tuple[Row, MarkRow]]) -> None:
    """Refuse the first row that cannot be true beside those above it."""
    for count in range(2, len(rows) + 1):
        try:
            check_marks(tuple(parsed.mark_at(0) for _, parsed in rows[:count]))
        except StnliveError as error:
            raise rows[count - 1][0].refusal(str(error)) from None
