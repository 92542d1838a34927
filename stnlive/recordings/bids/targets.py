"""Each run's target, from the tables of scans, of sessions and of participants."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stnlive.protocol.detection import STN
from stnlive.recordings.bids.dictionaries import Dictionary, plain_label
from stnlive.recordings.bids.folders import PARTICIPANTS
from stnlive.recordings.bids.published import PublishedSet
from stnlive.recordings.bids.sidecars import Sidecars
from stnlive.recordings.errors import warn
from stnlive.recordings.manifests.grouping import side_of
from stnlive.recordings.tables.table import NoRowsError, Row, column_name, has_value, read_table
from stnlive.recordings.targets import (
    AIMED_AT,
    COLUMNS,
    UNKNOWN,
    known_targets,
    merged,
    parse_targets,
    stated_in,
)

_PLAIN = ((STN,), ("gpi",), ("vim",))
"""The targets whose usual names need no `Levels`, which may speak of other nuclei too."""


@dataclass(frozen=True)
class _Statement:
    """What one row of a table of participants or sessions says of the target."""

    targets: tuple[str, ...]
    side: str = ""
    session: str = ""


def with_targets(
    rows: Sequence[Row], top: Path | None, subject: str, known: PublishedSet, sidecars: Sidecars
) -> list[Row]:
    """Return the rows of runs with their targets. The table nearest to a run counts."""
    columns = [column_name(known.target_column)] if known.target_column else list(COLUMNS)
    participants = _rows(top / PARTICIPANTS, "participant_id") if top else []
    own = [row for row in participants if _label(row, "participant_id") == plain_label(subject)]
    folder = f"sub-{subject}"
    sessions = _rows(top / folder / f"{folder}_sessions.tsv", "session_id") if top else []
    tables = [_statements(table, columns, sidecars) for table in (sessions, own)]
    is_listed = any(_columns_of(table[0], columns) for table in (sessions, participants) if table)
    # A data set that lists targets has several, so one that is left out need not be the STN.
    default = known.targets or ((STN, UNKNOWN) if is_listed else ())
    of_runs = _of_runs(rows, columns, sidecars)
    stating = {_descent(row) for row, of_run in zip(rows, of_runs, strict=True) if of_run}
    found = []
    contradicted = []
    for row, of_run in zip(rows, of_runs, strict=True):
        general = next(filter(None, (_applying(table, row) for table in tables)), ())
        if of_run and general and (STN in of_run) != (STN in general):
            contradicted.append(row)
        has_column = any(column in row.cells for column in columns)
        fallback = general or default or ((STN, UNKNOWN) if has_column else ())
        # An empty cell among filled ones says nothing new of its trajectory.
        targets = of_run if _descent(row) in stating else fallback
        found.append(replace(row, cells=row.cells | {AIMED_AT: " ".join(targets)}))
    if contradicted:
        warn(
            contradicted[0].location, "its target is not the subject's own, and counts for the run"
        )
    return found


def _descent(row: Row) -> tuple[str, ...]:
    return tuple(map(row.text, ("session", "side", "trajectory", "pass")))


def _rows(table: Path, identifier: str) -> list[Row]:
    if not os.path.lexists(table):
        return []
    try:
        return read_table(table, f"a table with a {identifier}", [[identifier]])
    except NoRowsError:
        return []


def _label(row: Row, column: str) -> str:
    return plain_label(row.text(column).casefold().removeprefix("sub-").removeprefix("ses-"))


def _columns_of(row: Row, columns: Sequence[str]) -> list[str]:
    """Return a row's columns of targets, with those for one side, such as `target_left`."""
    sided = [
        heading
        for heading in row.cells
        if side_of(heading)
        and "_".join(word for word in heading.split("_") if not side_of(word)) in columns
    ]
    return sided + [column for column in columns if column in row.cells][:1]


def _statements(
    rows: Sequence[Row], columns: Sequence[str], sidecars: Sidecars
) -> list[_Statement]:
    return [
        _Statement(
            _parsed(row, column, Dictionary.of(sidecars.description(row.path))),
            side_of(column) or side_of(row.text("side") or row.text("hemisphere")) or "",
            _label(row, "session_id"),
        )
        for row in rows
        for column in _columns_of(row, columns)
    ]


def _applying(statements: Sequence[_Statement], run: Row) -> tuple[str, ...]:
    """Return the targets of the statements that hold for a run's side and session."""
    return merged(
        statement.targets
        for statement in statements
        if statement.session in ("", _label(run, "session"))
        and (not run.text("side") or statement.side in ("", run.text("side")))
    )


def _of_runs(
    rows: Sequence[Row], columns: Sequence[str], sidecars: Sidecars
) -> list[tuple[str, ...]]:
    """Return the targets that each run's own row states."""
    parsed: dict[tuple[Path, str, str], tuple[str, ...]] = {}
    keys = [(row.path, *stated_in(row, columns)) for row in rows]
    for row, key in zip(rows, keys, strict=True):
        if key not in parsed:
            dictionary = Dictionary.of(sidecars.description(row.path))
            # A run's `target` may be that of a task, so a word that is not known names no nucleus.
            parsed[key] = _parsed(row, key[1], dictionary, known_targets)
    return [parsed[key] for key in keys]


def _parsed(
    row: Row,
    column: str,
    dictionary: Dictionary,
    parse: Callable[[str], tuple[str, ...]] = parse_targets,
) -> tuple[str, ...]:
    """Return the targets in a cell, which may be a code that the column's `Levels` explain."""
    text = row.text(column)
    if not has_value(text):
        return ()
    as_written = parse_targets(text)
    if as_written in _PLAIN:
        return as_written
    meaning = dictionary.meaning(column, text)
    targets = known_targets(meaning) or known_targets(text) or parse(meaning or text)
    if not targets and text.casefold() != UNKNOWN:
        warn(
            row.location,
            f"the {column} {text!r} names no known nucleus, by itself or by its Levels",
        )
    return targets
