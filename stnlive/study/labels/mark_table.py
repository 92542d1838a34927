"""A rater's table of marks: where it lies, and how it is read and changed."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import filelock
import platformdirs

from stnlive.analysis.csv_table import csv_table, inert
from stnlive.core.errors import StnliveError
from stnlive.journal.folder import prove_writable
from stnlive.protocol.limits import MAX_DEPTH_MM
from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.tables.table import NoRowsError, Row, column_name, read_table
from stnlive.study.labels.marks import ANSWERS, Mark, Marks, check_marks
from stnlive.study.outputs import write_whole

COLUMNS = (
    "case",
    "trajectory",
    "electrode",
    "mark",
    "depth_mm",
    "answer",
    "blind",
    "patient",
    "check",
)
LOCK_WAIT_S = 5.0
_FILE_NAME = re.compile(r"marks(?:-(.+))?\.csv", re.I)
_RATER = re.compile(r"\w[\w .-]{0,39}(?<![ .])")
_SPELLINGS = {answer.casefold(): answer for answers in ANSWERS.values() for answer in answers}
_YES = ("yes", "y", "true", "1")


class TrackName(NamedTuple):
    """The names by which a table knows a track."""

    case: str
    trajectory: str
    electrode: str

    def cells(self) -> dict[str, str]:
        """Return the names as cells.

        A leading `./` keeps a spreadsheet from taking `007` for a number.
        """
        return self._asdict() | {"case": "." if self.case == "." else f"./{self.case}"}

    def key(self) -> "TrackName":
        """Return the names in a form that a trip through a spreadsheet does not change."""
        return _key(self.cells())


@dataclass(frozen=True)
class MarkedTrack:
    """The rows of one track in one table."""

    key: TrackName
    checksum: str
    """The checksum of the marked case's signal, from the column `check`. Empty matches any case."""
    patient: str
    marks: Marks


def rater_name(text: str) -> str:
    """Return a rater's name, or raise ValueError if it cannot be part of a file's name."""
    name = unicodedata.normalize("NFC", text.strip())
    if not _RATER.fullmatch(name):
        raise ValueError(f"{text!r} is not a name of up to 40 letters, digits, spaces, . _ and -")
    return name


def find_tables(top: Path, folder: Path | None = None) -> dict[str, Path]:
    """Return an archive's tables of marks by rater, or else those in a folder that is named."""
    tables: dict[str, tuple[str, Path]] = {}
    for directory in [folder] if folder else [top, _aside(top)]:
        with explain_errors(directory, "a folder"):
            listed = sorted(directory.iterdir()) if directory.is_dir() else []
        for path in listed:
            named = _FILE_NAME.fullmatch(unicodedata.normalize("NFC", path.name))
            if named:
                rater = named[1] or ""
                tables[rater.casefold()] = rater, path
    return dict(tables.values())


def table_to_write(top: Path, rater: str, folder: Path | None = None) -> "MarkTable":
    """Return a rater's table: in the archive, or with the user's data if that is read-only."""
    tables = {name.casefold(): path for name, path in find_tables(top, folder).items()}
    found = tables.get(rater.casefold())
    name = found.name if found else f"marks-{rater}.csv" if rater else "marks.csv"
    directory = found.parent if found else folder or top
    if folder is None and not _can_write(directory):
        directory = _aside(top)
    with explain_errors(directory, "a folder"):
        directory.mkdir(parents=True, exist_ok=True)
        if not _can_write(directory):
            raise refusal(directory, "is read-only, so no mark could be saved. See --marks")
        if found and found.parent != directory:
            write_whole(directory / name, found.read_bytes())
    return MarkTable(directory / name)


class MarkTable:
    """One rater's table. It is read anew for each edit, since a spreadsheet may have saved it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def tracks(self) -> list[MarkedTrack]:
        """Return every track that has a mark. Raises `StnliveError` for a row that is wrong."""
        grouped: dict[tuple[TrackName, str], list[Row]] = {}
        for row in self._rows():
            grouped.setdefault((_key(row.cells), row.text("check")), []).append(row)
        return [
            MarkedTrack(key, checksum, _patient(rows), _marks(rows))
            for (key, checksum), rows in grouped.items()
        ]

    def lock(self) -> filelock.BaseFileLock:
        """Return the lock that keeps a second `review` from changing the table meanwhile."""
        return filelock.FileLock(self.path.with_name(f".{self.path.name}.lock"), LOCK_WAIT_S)

    def replace(
        self, name: TrackName, old_checksums: Iterable[str], checksum: str, marks: Marks
    ) -> None:
        """Replace a track's marks that have any of `old_checksums`. Other cells are kept."""
        rows = self._rows()
        replaced = {(name.key(), old_checksum) for old_checksum in old_checksums}
        kept: list[dict[str, str | float | None]] = []
        old: dict[str, dict[str, str]] = {}
        insert_at = len(rows)
        for row in rows:
            if (_key(row.cells), row.text("check")) in replaced:
                old[_mark(row).kind] = row.cells
                insert_at = len(kept)
            else:
                # As a number, since a cell of text that begins with a minus would be escaped.
                kept.append({**row.cells, "depth_mm": row.number("depth_mm", "mm")})
        patient = _patient([row for row in rows if _key(row.cells).case == name.key().case])
        kept[insert_at:insert_at] = [
            {**old.get(mark.kind, {"patient": patient}), **name.cells(), "check": checksum}
            | {"mark": mark.kind, "depth_mm": mark.depth_mm, "answer": mark.answer}
            | {"blind": "yes" if mark.blind else "no"}
            for mark in marks
        ]
        columns = list(
            dict.fromkeys([*COLUMNS, *(heading for row in rows for heading in row.cells)])
        )
        cells = ([row.get(column) for column in columns] for row in kept)
        write_whole(self.path, csv_table(columns, cells))

    def _rows(self) -> list[Row]:
        if not os.path.lexists(self.path):
            return []
        try:
            return read_table(self.path, "a table of marks", [[column] for column in COLUMNS[:6]])
        except NoRowsError:
            return []


def _key(cells: dict[str, str]) -> TrackName:
    def plain(text: str) -> str:
        text = unicodedata.normalize("NFC", inert(text)).strip().replace("'", "")
        return text.lstrip("0") if text.isdecimal() else text

    case = cells["case"].replace("\\", "/").removeprefix("./").rstrip("/")
    names = (plain(cells[column]).casefold() for column in ("trajectory", "electrode"))
    return TrackName(plain(f"./{case}"), *names)


def _patient(rows: list[Row]) -> str:
    return next(filter(None, (row.text("patient") for row in rows)), "")


def _marks(rows: list[Row]) -> Marks:
    marks = tuple(map(_mark, rows))
    try:
        check_marks(marks)
    except StnliveError as error:
        raise rows[-1].refusal(str(error)) from None
    return marks


def _mark(row: Row) -> Mark:
    depth_mm = row.number("depth_mm", "mm")
    if depth_mm is not None and abs(depth_mm) > MAX_DEPTH_MM:
        raise row.refusal(f"depth_mm is {row.text('depth_mm')}, and must be in mm")
    typed = " ".join(row.text("answer").split())
    answer = _SPELLINGS.get(typed.casefold(), typed)
    is_blind = row.text("blind").casefold() in _YES
    return Mark(column_name(row.required("mark").casefold()), depth_mm, answer, is_blind)


def _aside(top: Path) -> Path:
    """Return the folder that holds the marks of a read-only archive."""
    token = hashlib.sha256(os.fsencode(top.resolve())).hexdigest()[:10]
    return platformdirs.user_data_path("stnlive", appauthor=False) / "marks" / token


def _can_write(folder: Path) -> bool:
    """Return whether a folder is writable. Its mode is respected even for an administrator."""
    if folder.exists() and not folder.stat().st_mode & 0o222:
        return False
    try:
        prove_writable(folder)
    except StnliveError:
        return False
    return True
