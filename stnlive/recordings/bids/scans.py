"""A subject's tables of scans, as the rows of a manifest: one for each run."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from stnlive.protocol.annotation import Hole
from stnlive.recordings import targets
from stnlive.recordings.bids import folders
from stnlive.recordings.bids.dictionaries import Dictionary
from stnlive.recordings.bids.order import in_recorded_order, tracks_of
from stnlive.recordings.bids.published import PublishedSet, published_set
from stnlive.recordings.bids.sidecars import Sidecars
from stnlive.recordings.bids.targets import with_targets
from stnlive.recordings.descent import descent_numbers
from stnlive.recordings.errors import log, refusal, warn
from stnlive.recordings.formats.contacts import is_macro
from stnlive.recordings.manifests import lines, manifest
from stnlive.recordings.manifests.grouping import name_key, side_of
from stnlive.recordings.options import DepthUnit, ReadOptions
from stnlive.recordings.tables.headings import MANIFEST, UNITS, Renamer
from stnlive.recordings.tables.table import NoRowsError, Row, column_name, find_file, has_value

_USED_COLUMNS = (*lines.COLUMNS, "label", "listed_electrode", targets.AIMED_AT)


@dataclass(frozen=True)
class Scans:
    """The runs of one subject, and how to read them."""

    rows: list[Row]
    options: ReadOptions
    """The user's options, completed by what is known of the data set."""
    known: PublishedSet
    sidecars: Sidecars
    listed: frozenset[str]
    """The name of each file that the tables list, in lower case and without its suffix."""


def read_scans(tables: Sequence[Path], options: ReadOptions) -> Scans:
    """Return the runs that one subject's tables list. No signal file is opened."""
    top = folders.top_of(tables[0])
    known, options = published_set(top).completed(options)
    sidecars = Sidecars(top or tables[0].parent)
    listed = _read_tables(tables, options)
    rows = [row for table in listed for row in _runs(table, known, options, sidecars)]
    subject = _subject(tables, rows)
    if known.rows_are_sorted:
        sides = list(dict.fromkeys(row.text("side") for row in rows))
        rows.sort(key=lambda row: (sides.index(row.text("side")), -lines.depth_of(row, options).mm))
    else:
        rows = in_recorded_order(rows, options)
    rows = _with_holes(rows, known, options)
    if known.has_descents or "trajectory" in options.columns:
        rows = _with_passes(rows, options)
    else:
        rows = _with_trajectories(rows)
    rows = with_targets(rows, top, subject, known, sidecars)
    if known.name:
        # No other column may raise a doubt, since nobody can rename it.
        rows = [_with_used_columns(row) for row in rows]
    names = frozenset(_path(row).stem.casefold() for table in listed for row in table)
    return Scans(rows, options, known, sidecars, names)


def _read_tables(tables: Sequence[Path], options: ReadOptions) -> list[list[Row]]:
    """Return the rows of each table. An empty session does not fail the others."""
    found = []
    problems = []
    for table in tables:
        try:
            kind = "a table of runs with their depths"
            found.append(manifest.read_rows(table, options.columns, kind))
        except NoRowsError as error:
            problems.append(error)
    if not found:
        raise problems[0]
    for problem in problems:
        log.warning("left out %s", problem)
    return found


def _subject(tables: Sequence[Path], rows: Sequence[Row]) -> str:
    """Return the subject's label, which is empty if no name has one."""
    subjects = {folders.entities_of(table.name).get("sub") for table in tables}
    subjects |= {_entities(row).get("sub") for row in rows if not row.text("patient")}
    labels = sorted(filter(None, subjects))
    if len(labels) > 1:
        raise refusal(tables[0], f"lists runs of sub-{labels[0]} and of sub-{labels[1]}")
    of_folder = folders.entities_of(folders.absolute(tables[0]).parent.name).get("sub", "")
    return labels[0] if labels else of_folder


def _runs(
    rows: list[Row], known: PublishedSet, options: ReadOptions, sidecars: Sidecars
) -> list[Row]:
    """Return those of a table's rows that are runs of microelectrodes, each run once."""
    table = rows[0].path
    rows = [row for row in rows if _is_of_ieeg(row)] or rows
    rows = [row for row in rows if _path(row).suffix != ".json"]
    if known.task:
        rows = [row for row in rows if _entities(row).get("task") == known.task]
        if not rows:
            raise refusal(table, f"lists no run of task-{known.task}")
    headings = {stem: column_name(heading) for stem, heading in options.columns.items()}
    dictionary = Dictionary.of(sidecars.description(table), Renamer(MANIFEST, headings))
    rows = [_completed(row, known, options, dictionary) for row in rows]
    placed = [row for row in rows if any(map(row.text, lines.DEPTH_COLUMNS))]
    if not placed:
        raise refusal(table, "lists no run with a depth")
    if len(placed) < len(rows):
        warn(table, f"{len(rows) - len(placed)} run(s) have no depth, and are left out")
    return _without_companions([_with_file(row) for row in _without_macros(placed)])


def _path(row: Row) -> Path:
    return Path(row.text("file").replace("\\", "/"))


def _is_of_ieeg(row: Row) -> bool:
    path = _path(row)
    return folders.IEEG in path.parts or path.stem.endswith(f"_{folders.IEEG}")


def _entities(row: Row) -> dict[str, str]:
    return folders.entities_of(_path(row).name)


def _completed(row: Row, known: PublishedSet, options: ReadOptions, dictionary: Dictionary) -> Row:
    """Return a row with what its file's name and the table's dictionary say."""
    cells = {column: text if has_value(text) else "" for column, text in row.cells.items()}
    cells["file"] = _path(row).as_posix() if row.text("file") else ""
    entities = _entities(row)
    named_side = side_of(entities.get("acq", "")) or side_of(entities.get("hemi", ""))
    side = cells.get("side", "")
    listed_side = side_of(side) or side_of(dictionary.meaning("side", side))
    if named_side and listed_side and named_side != listed_side:
        raise row.refusal(f"its side is {listed_side}, but its file is named for the {named_side}")
    if named_side or listed_side:
        cells["side"] = named_side or listed_side or ""
    # Each of these splits a trajectory only if its parts cover the same depths.
    cells.setdefault("session", entities.get("ses", ""))
    cells.setdefault("track", entities.get("task", ""))
    cells.setdefault("acq", entities.get("acq", ""))
    for column in lines.DEPTH_COLUMNS.keys() & cells if known.depth_pattern else ():
        found = re.fullmatch(known.depth_pattern, cells[column])
        cells[column] = found[1] if found else cells[column]
    if "depth" in cells and not options.depth_unit and has_value(unit := dictionary.unit("depth")):
        cells.setdefault("depth_unit", _depth_unit(row.path, unit))
    return replace(row, cells=cells)


def _depth_unit(table: Path, stated: str) -> str:
    name = column_name(stated)
    unit = UNITS.get(name) or UNITS.get(f"{name}s", "")
    if unit not in get_args(DepthUnit):
        raise refusal(
            table, f"by its JSON the Units of its depths are {stated!r}, and not mm or µm"
        )
    return unit


def _without_macros(rows: list[Row]) -> list[Row]:
    """Return the rows less those of runs that hold a macro contact alone."""
    macros = [row for row in rows if is_macro(row.text("acq")) or is_macro(row.text("electrode"))]
    if len(macros) == len(rows):
        raise refusal(
            rows[0].path, "lists only runs of macro contacts, and none of a microelectrode"
        )
    if macros:
        cause = f"{_path(macros[0]).name} is a macro contact's"
        warn(macros[0].location, f"{cause}. {len(macros)} such run(s) are left out")
    return [row for row in rows if row not in macros]


def _with_file(row: Row) -> Row:
    """Return a row whose file exists. Its path may also start at the top, or inside `ieeg`."""
    folder, name = row.path.parent, row.required("file")
    spellings = (name, f"{folders.IEEG}/{_path(row).name}")
    found = next((spelling for spelling in spellings if find_file(folder, spelling)), None)
    if not found:
        raise row.refusal(f"there is no file {name!r}. Was it downloaded?")
    return replace(row, cells=row.cells | {"file": found})


def _without_companions(rows: list[Row]) -> list[Row]:
    """Return the rows less those that list another of the three files of a BrainVision run."""
    first_files: dict[Path, Path] = {}
    for row in rows:
        first_files.setdefault(lines.file_of(row), _path(row))
    return [row for row in rows if first_files[lines.file_of(row)] == _path(row)]


def _with_holes(rows: list[Row], known: PublishedSet, options: ReadOptions) -> list[Row]:
    """Return the rows with electrodes named by their holes, if `trajectory` means the hole."""
    pairs = {(name_key(row.text("electrode")), name_key(row.text("trajectory"))) for row in rows}
    holes = [hole for _, hole in pairs if hole]
    # An electrode's hole may be in doubt, as in `central_or_lateral`.
    are_holes = {word for hole in holes for word in hole.split("_or_")} <= set(get_args(Hole))
    if (
        "trajectory" in options.columns
        or not holes
        or not (are_holes or "electrode" in known.columns)
    ):
        return rows
    renamed = []
    for row in rows:
        hole = name_key(row.text("trajectory"))
        is_clear = hole in get_args(Hole) and holes.count(hole) == 1
        electrode = hole.capitalize() if is_clear else row.text("electrode") or hole
        names = {"electrode": electrode, "listed_electrode": row.text("electrode")}
        renamed.append(replace(row, cells=row.cells | names | {"trajectory": ""}))
    return renamed


def _with_trajectories(rows: list[Row]) -> list[Row]:
    """Return the rows with a trajectory for each side, numbered track and session."""
    sessions = [row.text("session") for row in rows]
    numbers = {session: number for number, session in enumerate(dict.fromkeys(sessions), 1)}
    tracks = [row.text("track") if row.text("track").isdecimal() else "1" for row in rows]
    names = [f"{r.text('side')[:1].upper()}T{n}" for r, n in zip(rows, tracks, strict=True)]
    session_counts = Counter(name for name, _ in set(zip(names, sessions, strict=True)))
    renamed = []
    for row, name, session in zip(rows, names, sessions, strict=True):
        trajectory = f"{name} session {numbers[session]}" if session_counts[name] > 1 else name
        renamed.append(replace(row, cells=row.cells | {"trajectory": trajectory}))
    return renamed


def _with_used_columns(row: Row) -> Row:
    used = {column: text for column, text in row.cells.items() if column in _USED_COLUMNS}
    return replace(row, cells=used)


def _with_passes(rows: list[Row], options: ReadOptions) -> list[Row]:
    """Number the passes of a track that descends more than once.

    A manifest is refused for that, but a user cannot correct a published table.
    """
    if any(row.text("pass") or row.text("trajectory") for row in rows):
        return rows
    passes: dict[int, int] = {}
    for indices in tracks_of(rows):
        depths_mm = [lines.depth_of(rows[index], options).mm for index in indices]
        passes |= zip(indices, descent_numbers(depths_mm), strict=True)
    again = [index for index, number in passes.items() if number > 1]
    if not again:
        return rows
    warn(rows[min(again)].location, "a second descent begins, and is a trajectory of its own")
    return [replace(row, cells=row.cells | {"pass": str(passes[n])}) for n, row in enumerate(rows)]
