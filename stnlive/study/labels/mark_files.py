"""Where an archive's tables of marks lie, whose each one is, and which are only copies."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import platformdirs

from stnlive.core.errors import StnliveError
from stnlive.journal.folder import prove_writable
from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.manifests.manifest import SUFFIXES
from stnlive.study.labels.case_finder import CaseFinder
from stnlive.study.labels.mark_table import MarkTable, case_key
from stnlive.study.omissions import Omission

COPIED_SHARE = 0.8
"""The share of equal marks from which `marks-AB 2.csv` is taken for a copy of `marks-AB.csv`."""
_STEM = re.compile(r"marks(?:-(.+))?", re.I)
_LIKE_A_TABLE = re.compile(r"(?<![a-z])marks(?![a-z])", re.I)
_RATER = re.compile(r"\w[\w .-]{0,39}(?<![ .])")
_COPY_WORDS = (
    "copy|kopie|copie|copia|cópia|kopia|kopi|копия|コピー|副本|backup|bak|old|orig|original"
    "|conflict|conflicted|konflikt"
)
_COPY_ENDING = re.compile(
    rf"(?:(?:^|[ ._(-]+)(?:sync-|[^()]*'s )?(?:{_COPY_WORDS})(?![^\W\d_]).*| ?\(\d+\))$", re.I
)


@dataclass
class MarkFiles:
    """The tables that were found."""

    by_rater: dict[str, list[MarkTable]] = field(default_factory=dict)
    """Each rater's tables, the newest first."""
    elsewhere: set[Path] = field(default_factory=set)
    """The tables that were kept for an archive at another path, and have marks of this one."""
    omissions: list[Omission] = field(default_factory=list)

    def of(self, rater: str) -> list[MarkTable]:
        """Return a rater's tables, whatever the case of the name's letters."""
        named = (ts for name, ts in self.by_rater.items() if name.casefold() == rater.casefold())
        return next(named, [])

    def leave_out(self, path: Path, reason: str, remedy: str = "") -> None:
        """Note that a file is not used, and warn of it."""
        warn(path, f"{reason}{remedy}")
        title = f"File of marks {len(self.omissions) + 1}"
        self.omissions.append(Omission(title, reason, path.name))


def rater_name(text: str) -> str:
    """Return a rater's name, or raise ValueError if it cannot be part of a file's name."""
    name = unicodedata.normalize("NFC", text.strip())
    if not _RATER.fullmatch(name):
        raise ValueError(f"{text!r} is not a name of up to 40 letters, digits, spaces, . _ and -")
    return name


def may_have_tables(top: Path, folder: Path | None) -> bool:
    """Return whether it is worth looking for marks, which means looking into every case."""
    directories = [folder] if folder else [top, *_kept_folders()]
    return top.is_dir() and any(next(_named_like_tables(d), None) for d in directories)


def find_tables(
    top: Path, finder: CaseFinder, folder: Path | None = None, chosen: tuple[str, ...] = ()
) -> MarkFiles:
    """Return an archive's tables, or else those in a folder that is named.

    If any raters are `chosen`, only theirs are read, and none of those counts as a copy.
    """
    files = MarkFiles()
    own = [folder] if folder else [top, _aside(top)]
    others = [] if folder else [path for path in _kept_folders() if path not in own]
    found = [path for directory in (*own, *others) for path in _named_like_tables(directory)]
    wanted = {name.casefold() for name in chosen}
    for path in sorted(found, key=_saved_at, reverse=True):
        rater = rater_of(path)
        is_own = path.parent in own
        if rater is None:
            if is_own and not chosen:
                files.leave_out(path, "is not named marks-RATER.csv, and is not read")
        elif not wanted or rater.casefold() in wanted:
            table = MarkTable(path)
            if _is_read(table, rater, files) if is_own else _has_marks_of(table, finder):
                tables = files.of(rater) or files.by_rater.setdefault(rater, [])
                tables.append(table)
                files.elsewhere |= set() if is_own else {path}
    if not chosen:
        _drop_copies(files)
    files.by_rater = dict(sorted(files.by_rater.items()))
    return files


def raters_in(top: Path, folder: Path | None) -> list[str]:
    """Return the names on an archive's own tables."""
    directories = [folder] if folder else [top, _aside(top)]
    names = {rater_of(path) for directory in directories for path in _named_like_tables(directory)}
    return sorted(filter(None, names))


def rater_of(path: Path) -> str | None:
    """Return the rater in a table's name, which may be "", or None if the file is no table."""
    named = _STEM.fullmatch(unicodedata.normalize("NFC", path.stem))
    return (named[1] or "") if named and path.suffix.lower() in SUFFIXES else None


def table_to_write(top: Path, rater: str, files: MarkFiles, folder: Path | None) -> MarkTable:
    """Return the table for a rater's next marks: their newest that can be written, or a new one.

    A new one lies in the archive, or with the user's data if that is read-only.
    """
    tables = files.of(rater)
    for table in tables:
        if not table.is_workbook and _can_write(table.path.parent):
            return table
    directory = folder or (top if _can_write(top) else _aside(top))
    with explain_errors(directory, "a folder"):
        directory.mkdir(parents=True, exist_ok=True)
        if not _can_write(directory):
            raise refusal(directory, "is read-only, so no mark could be saved. See --marks")
    path = directory / (f"marks-{rater}.csv" if rater else "marks.csv")
    if any(table.path == path for table in tables):
        raise refusal(path, "is a workbook under a CSV's name. Rename it, to end in .xlsx")
    return MarkTable(path)


def table_begun_meanwhile(path: Path) -> Path:
    """Return the same rater's table that another review has made, if there is none at `path`."""
    alike = (
        p for p in _named_like_tables(path.parent) if p.name.casefold() == path.name.casefold()
    )
    return path if os.path.lexists(path) else next(alike, path)


def _named_like_tables(directory: Path) -> Iterator[Path]:
    with explain_errors(directory, "a folder"):
        listed = sorted(directory.iterdir()) if directory.is_dir() else []
    for path in listed:
        is_litter = path.name.startswith((".", "~")) or path.is_dir()
        if path.suffix.lower() in SUFFIXES and _LIKE_A_TABLE.search(path.stem) and not is_litter:
            yield path


def _saved_at(path: Path) -> int:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return 0


def _is_read(table: MarkTable, rater: str, files: MarkFiles) -> bool:
    """Read a table. One that may be a stray copy, or another kind of file, stops nothing."""
    try:
        table.refresh()
    except StnliveError as error:
        if table.path.suffix.lower() == ".csv" and not _COPY_ENDING.search(rater):
            raise
        files.leave_out(table.path, "cannot be read as a table of marks", f": {error}")
        return False
    return True


def _has_marks_of(table: MarkTable, finder: CaseFinder) -> bool:
    with suppress(StnliveError):
        table.refresh()
    return any(finder.knows(check) for _, check in table.by_case)


def _drop_copies(files: MarkFiles) -> None:
    """Leave out the tables whose names or contents show them to be copies of another rater's."""
    kept: dict[str, list[MarkTable]] = {}
    for rater in sorted(
        files.by_rater, key=lambda name: (bool(_COPY_ENDING.search(name)), len(name))
    ):
        tables = files.by_rater[rater]
        original = next((o for o in kept if _is_copy(rater, tables[0], o, kept[o][0])), None)
        if original is not None:
            remedy = f" of {kept[original][0].path.name}. If it is a rater's, give it another name"
            for table in tables:
                files.leave_out(table.path, "is no rater's table, but a copy", remedy)
            continue
        for other in kept.values():
            if _equal_share(tables[0], other[0]) == 1:
                cause = f"has just the marks of {other[0].path.name}, and counts as a second rater"
                warn(tables[0].path, f"{cause}. If it is a copy, move it away")
        kept[rater] = tables
    files.by_rater = kept


def _is_copy(rater: str, table: MarkTable, other: str, others_table: MarkTable) -> bool:
    name = rater.casefold()
    others_name = _COPY_ENDING.sub("", other.casefold())
    ending = name.removeprefix(others_name) if others_name and name.startswith(others_name) else ""
    if _COPY_ENDING.search(name):
        # `marks-backup.csv` is anybody's copy.
        if _COPY_ENDING.sub("", name) in ("", others_name) or ending[:1] in tuple(" ._-("):
            return True
    elif not ending or ending[0].isalpha():
        return False
    return _equal_share(table, others_table) >= COPIED_SHARE


def _equal_share(first: MarkTable, second: MarkTable) -> float:
    """Return the share of equal marks, among the borders and regions that both tables have."""
    ours, theirs = (
        {(case_key(row.case), row.track, row.mark.kind): row.mark for row in table.rows()}
        for table in (first, second)
    )
    shared = ours.keys() & theirs.keys()
    return sum(ours[key] == theirs[key] for key in shared) / len(shared) if shared else 0.0


def _kept_root() -> Path:
    return platformdirs.user_data_path("stnlive", appauthor=False) / "marks"


def _kept_folders() -> list[Path]:
    """Return the folders that hold the marks of all read-only archives."""
    with suppress(OSError):
        return sorted(path for path in _kept_root().iterdir() if path.is_dir())
    return []


def _aside(top: Path) -> Path:
    """Return the folder for the marks of a read-only archive at this path."""
    return _kept_root() / hashlib.sha256(os.fsencode(top.resolve())).hexdigest()[:10]


def _can_write(folder: Path) -> bool:
    """Return whether a folder is writable. Its mode is respected even for an administrator."""
    if folder.exists() and not folder.stat().st_mode & 0o222:
        return False
    try:
        prove_writable(folder)
    except StnliveError:
        return False
    return True
