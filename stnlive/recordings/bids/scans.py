"""A subject's tables of scans, as the rows of a manifest: one for each run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from stnlive.protocol.annotation import Hole
from stnlive.recordings.bids.folders import IEEG, entities_of, top_of
from stnlive.recordings.bids.published import PublishedSet, published_set
from stnlive.recordings.descent import descent_numbers
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.manifests import lines, manifest
from stnlive.recordings.manifests.grouping import side_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.tables.table import Row, find_file

NO_VALUE = "n/a"


@dataclass(frozen=True)
class Scans:
    """The runs of one subject, and how to read them."""

    rows: list[Row]
    options: ReadOptions
    """The user's options, completed by what is known of the data set."""
    known: PublishedSet
    top: Path | None
    """The data set's top folder, if the subject lies in one."""
    subject: str
    """The subject's label, which is empty if no name has one."""


def read_scans(tables: Sequence[Path], options: ReadOptions) -> Scans:
    """Return the runs that one subject's tables list. No signal file is opened."""
    top = top_of(tables[0])
    known, options = published_set(top).completed(options)
    rows = [row for table in tables for row in _runs(table, known, options)]
    subjects = {entities_of(table.name).get("sub") for table in tables}
    subjects |= {_entities(row).get("sub") for row in rows if not row.text("patient")}
    labels = sorted(filter(None, subjects))
    if len(labels) > 1:
        raise refusal(tables[0], f"lists runs of sub-{labels[0]} and of sub-{labels[1]}")
    if known.rows_are_sorted:
        sides = list(dict.fromkeys(row.text("side") for row in rows))
        rows.sort(key=lambda row: (sides.index(row.text("side")), -lines.depth_of(row, options).mm))
    elif all(row.text("acq_time") for row in rows):
        rows.sort(key=lambda row: row.text("acq_time"))
    rows = _with_passes(_with_holes(rows, options), options)
    return Scans(rows, options, known, top, labels[0] if labels else "")


def _runs(table: Path, known: PublishedSet, options: ReadOptions) -> list[Row]:
    rows = manifest.read_rows(table, options.columns, "a table of runs with their depths")
    rows = [row for row in rows if IEEG in Path(row.text("file")).parts] or rows
    if known.task:
        rows = [row for row in rows if _entities(row).get("task") == known.task]
    rows = [_completed(row, known) for row in rows]
    placed = [row for row in rows if any(map(row.text, lines.DEPTH_COLUMNS))]
    if not placed:
        raise refusal(table, "lists no run with a depth")
    if len(placed) < len(rows):
        warn(table, f"{len(rows) - len(placed)} run(s) have no depth, and are left out")
    for row in placed:
        if not find_file(table.parent, row.required("file")):
            raise row.refusal(f"there is no file {row.text('file')!r}. Was it downloaded?")
    return placed


def _entities(row: Row) -> dict[str, str]:
    return entities_of(Path(row.text("file")).name)


def _completed(row: Row, known: PublishedSet) -> Row:
    """Return a row with what its file's name says, and with its depth as a plain number."""
    cells = {column: "" if text == NO_VALUE else text for column, text in row.cells.items()}
    entities = _entities(row)
    named_side = side_of(entities.get("acq", "")) or side_of(entities.get("hemi", ""))
    listed_side = side_of(cells.get("side", ""))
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
    return replace(row, cells=cells)


def _with_holes(rows: list[Row], options: ReadOptions) -> list[Row]:
    """Return the rows with electrodes named by their holes, if `trajectory` means the hole."""
    pairs = {(row.text("electrode"), row.text("trajectory").casefold()) for row in rows}
    holes = [hole for _, hole in pairs if hole]
    if "trajectory" in options.columns or not holes or not set(holes) <= set(get_args(Hole)):
        return rows
    renamed = []
    for row in rows:
        hole = row.text("trajectory").casefold()
        electrode = hole.capitalize() if holes.count(hole) == 1 else row.text("electrode")
        names = {"electrode": electrode, "listed_electrode": row.text("electrode")}
        renamed.append(replace(row, cells=row.cells | names | {"trajectory": ""}))
    return renamed


def _with_passes(rows: list[Row], options: ReadOptions) -> list[Row]:
    """Number the passes of a track that descends more than once.

    A manifest is refused for that, but a user cannot correct a published table.
    """
    if any(row.text("pass") or row.text("trajectory") for row in rows):
        return rows
    tracks: dict[tuple[str, ...], list[int]] = {}
    for index, row in enumerate(rows):
        key = tuple(map(row.text, ("session", "side", "track", "acq", "electrode", "channel")))
        tracks.setdefault(key, []).append(index)
    passes: dict[int, int] = {}
    for indices in tracks.values():
        depths_mm = [lines.depth_of(rows[index], options).mm for index in indices]
        passes |= zip(indices, descent_numbers(depths_mm), strict=True)
    again = [index for index, number in passes.items() if number > 1]
    if not again:
        return rows
    warn(rows[min(again)].location, "a second descent begins, and is a trajectory of its own")
    return [replace(row, cells=row.cells | {"pass": str(passes[n])}) for n, row in enumerate(rows)]
