"""Parses a manifest's rows into `Line`s: a file, an electrode and a depth, in recorded order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar, get_args

from stnlive.recordings.formats.brainvision import header_of
from stnlive.recordings.formats.signals import FORMATS
from stnlive.recordings.manifests import cuts, depths, grouping
from stnlive.recordings.options import DepthSign, DepthUnit, ReadOptions
from stnlive.recordings.tables import headings
from stnlive.recordings.tables.table import Row, column_name, find_file

DEPTH_COLUMNS: dict[str, DepthUnit | None] = {"depth": None, "depth_mm": "mm", "depth_um": "um"}
COLUMNS = (
    *("file", *DEPTH_COLUMNS, "electrode", "channel", *grouping.SPLITTERS, *cuts.COLUMNS),
    *("rate_hz", "rate_khz", "uv_per_count", "unit", "units", "depth_unit", "depth_sign", "band"),
)
_Word = TypeVar("_Word", bound=str)


@dataclass(frozen=True)
class Depth:
    """A row's depth, and the convention in which it was written."""

    mm: float
    unit: DepthUnit
    sign: DepthSign | None
    """The sign of the depths, or None if it is not stated."""


@dataclass(frozen=True)
class Line:
    """One electrode's recording at one depth."""

    row: Row
    path: Path
    electrode: str
    depth: Depth


def by_trajectory(rows: Sequence[Row], options: ReadOptions) -> dict[str, Sequence[Line]]:
    """Return the lines of each trajectory, in recorded order. No signal file is opened."""
    named = zip(rows, grouping.names(rows, "electrode"), strict=True)
    lines = [Line(row, file_of(row), name, depth_of(row, options)) for row, name in named]
    depths_mm = [line.depth.mm for line in lines]
    depths.check_strays(rows, depths_mm)
    grouped: dict[str, tuple[str, list[Line]]] = {}
    for name, line in zip(grouping.trajectory_names(rows, depths_mm), lines, strict=True):
        grouped.setdefault(name.casefold(), (name, []))[1].append(line)
    return {name: _in_order(name, _by_channel(listed)) for name, listed in grouped.values()}


def word_of(row: Row, column: str, words: Sequence[_Word]) -> _Word | None:
    """Return which of `words` a row's cell states, or None with no such column.

    An empty cell is refused: a convention stated in some rows only would silently differ between
    them.
    """
    if column not in row.cells:
        return None
    given = column_name(row.required(column)).replace("_", "-")
    for word in words:
        if word in (given, headings.UNITS.get(given), given.removesuffix("band").rstrip("-")):
            return word
    raise row.refusal(f"{column} is {row.text(column)!r}, and must be {' or '.join(words)}")


def file_of(row: Row) -> Path:
    """Return the signal file that a row lists."""
    name = row.required("file")
    path = find_file(row.path.parent, name)
    if not path:
        raise row.refusal(f"there is no file {name!r}. Paths start from the manifest's folder")
    path = header_of(path)
    if path.suffix.lower() not in FORMATS:
        raise row.refusal(f"{name!r} is not of a kind that can be read: {', '.join(FORMATS)}")
    return path


def depth_of(row: Row, options: ReadOptions) -> Depth:
    """Return a row's depth."""
    column = next(column for column in DEPTH_COLUMNS if column in row.cells)
    unit: DepthUnit = (
        options.depth_unit
        or word_of(row, "depth_unit", get_args(DepthUnit))
        or DEPTH_COLUMNS[column]
        or ("um" if column_name(row.text(column)).endswith("um") else "mm")
    )
    if not options.depth_unit and DEPTH_COLUMNS[column] not in (None, unit):
        raise row.refusal(f"depth_unit is {unit}, but the column of depths is named {column}")
    sign: DepthSign | None = options.depth_sign or word_of(row, "depth_sign", get_args(DepthSign))
    return Depth(depths.read_mm(row, column, unit, sign or "positive-above"), unit, sign)


def _by_channel(lines: list[Line]) -> list[Line]:
    """Name an electrode after each channel, if several channels share a depth.

    Such channels are separate electrodes, though no column says so.
    """
    recorded = {(line.depth.mm, line.row.text("channel").casefold()) for line in lines}
    if any(line.electrode for line in lines) or max(Counter(mm for mm, _ in recorded).values()) < 2:
        return lines
    given = [line.row.required("channel").removesuffix(".0") for line in lines]
    return [
        replace(line, electrode=f"Channel {channel}" if channel.isdecimal() else channel)
        for line, channel in zip(lines, given, strict=True)
    ]


def _in_order(name: str, lines: Sequence[Line]) -> Sequence[Line]:
    """Return the lines of one trajectory, if their depths can be those of a descent."""
    tracks: dict[str, list[Line]] = {}
    for line in lines:
        tracks.setdefault(line.electrode.casefold(), []).append(line)
    depths_mm = [[line.depth.mm for line in track] for track in tracks.values()]
    first = lines[0]
    sorting = depths.needs_sorting(
        first.row.path, name, depths_mm, first.depth.unit, first.depth.sign
    )
    for track, track_mm in zip(tracks.values(), depths_mm, strict=True):
        grouping.check_one_track(name, [line.row for line in track], track_mm, COLUMNS)
    return sorted(lines, key=lambda line: -line.depth.mm) if sorting else lines
