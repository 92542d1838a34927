"""A manifest: a table that says which file holds which electrode at which depth."""

import difflib
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar, get_args

from stnlive.protocol import limits
from stnlive.protocol.errors import StnliveError
from stnlive.recordings.errors import log, refusal, warn, without_controls
from stnlive.recordings.options import Band, DepthSign, DepthUnit, ReadOptions
from stnlive.recordings.segments import Channel, FileSegment, SampleRun, check_rate
from stnlive.recordings.tabular import depths
from stnlive.recordings.tabular.signals import FORMATS, SignalColumn, open_columns
from stnlive.recordings.tabular.table import Row, column_name, find_file, read_table

SUFFIXES = (".csv", ".tsv", ".txt")
_DEPTH_COLUMNS: dict[str, DepthUnit | None] = {"depth": None, "depth_mm": "mm", "depth_um": "um"}
_COLUMNS = (
    *("file", *_DEPTH_COLUMNS, "electrode", "trajectory", "channel"),
    *("rate_hz", "uv_per_count", "depth_unit", "depth_sign", "band"),
)
_Word = TypeVar("_Word", bound=str)


@dataclass(frozen=True)
class _Line:
    row: Row
    path: Path
    electrode: str
    depth_mm: float
    unit: DepthUnit
    sign: DepthSign


def find_manifest(folder: Path) -> Path | None:
    """Return the folder's manifest, if it has one."""
    return next(filter(None, (find_file(folder, f"manifest{end}") for end in SUFFIXES)), None)


def list_trajectories(manifest: Path, options: ReadOptions) -> dict[str, list[FileSegment]]:
    """Return the file segments of each trajectory, in the order of the rows."""
    rows = read_table(manifest, "a manifest", [["file"], list(_DEPTH_COLUMNS)])
    _check_columns(manifest, list(rows[0].cells))
    grouped: dict[str, tuple[str, list[_Line]]] = {}
    for row, name, electrode in zip(
        rows, _names(rows, "trajectory"), _names(rows, "electrode"), strict=True
    ):
        line = _line(row, electrode, options)
        grouped.setdefault(name.casefold(), (name or "T1", []))[1].append(line)
    ordered = {name: _in_order(manifest, name, lines) for name, lines in grouped.values()}
    files = _Files()
    descents = {name: _segments(lines, files, options) for name, lines in ordered.items()}
    if not any(descents.values()):
        raise files.problems[0]
    for problem in files.problems:
        log.warning("left out %s", problem)
    return {name: depths.site_by_site(segments) for name, segments in descents.items() if segments}


def _check_columns(manifest: Path, columns: Sequence[str]) -> None:
    if len(_DEPTH_COLUMNS.keys() & columns) > 1:
        raise refusal(manifest, "has more than one column of depths")
    absent = [column for column in _COLUMNS if column not in columns]
    for column in columns:
        if column not in _COLUMNS and (meant := difflib.get_close_matches(column, absent, 1, 0.8)):
            warn(manifest, f"the column {column} is ignored. Did you mean {meant[0]}?")


def _names(rows: Sequence[Row], column: str) -> list[str]:
    """A name in every row, or in none."""
    if not any(row.text(column) for row in rows):
        return [""] * len(rows)
    for row in rows:
        if len(row.required(column)) > limits.MAX_NAME_LENGTH:
            raise row.refusal(f"{column} is longer than {limits.MAX_NAME_LENGTH} characters")
    return [" ".join(without_controls(row.text(column)).split()) for row in rows]


def _word(row: Row, column: str, words: Sequence[_Word]) -> _Word | None:
    """Stated in some rows only, a convention would silently differ between them."""
    if column not in row.cells:
        return None
    given = column_name(row.required(column)).replace("_", "-")
    for word in words:
        if word == given:
            return word
    raise row.refusal(f"{column} is {row.text(column)!r}, and must be {' or '.join(words)}")


def _line(row: Row, electrode: str, options: ReadOptions) -> _Line:
    name = row.required("file")
    path = find_file(row.path.parent, name)
    if not path:
        raise row.refusal(f"there is no file {name!r}. Paths start from the manifest's folder")
    if path.suffix.lower() not in FORMATS:
        raise row.refusal(f"{name!r} is not of a kind that can be read: {', '.join(FORMATS)}")
    column = next(column for column in _DEPTH_COLUMNS if column in row.cells)
    unit: DepthUnit = (
        options.depth_unit
        or _word(row, "depth_unit", get_args(DepthUnit))
        or _DEPTH_COLUMNS[column]
        or "mm"
    )
    if not options.depth_unit and _DEPTH_COLUMNS[column] not in (None, unit):
        raise row.refusal(f"depth_unit is {unit}, but the column of depths is named {column}")
    sign: DepthSign = (
        options.depth_sign or _word(row, "depth_sign", get_args(DepthSign)) or "positive-above"
    )
    return _Line(row, path, electrode, depths.read_mm(row, column, unit, sign), unit, sign)


def _in_order(manifest: Path, name: str, lines: Sequence[_Line]) -> Sequence[_Line]:
    """The lines of one trajectory, if their depths can be those of a descent."""
    tracks: dict[str, list[float]] = {}
    for line in lines:
        tracks.setdefault(line.electrode.casefold(), []).append(line.depth_mm)
    orderly = [own for own in tracks.values() if not depths.zigzags(own)]
    upward = next(filter(depths.runs_upward, orderly), None)
    remedy = depths.other_sign(lines[0].sign)
    also = f". {name} also runs upward. {remedy}" if upward else ""
    depths.check_unit(manifest, [line.depth_mm for line in lines], lines[0].unit, also)
    if upward:
        raise refusal(
            manifest,
            f"{name} runs upward, from {upward[0]:g} to {upward[-1]:g} mm above the target. "
            f"{remedy}. If the rows were sorted, put them back in the order of recording",
        )
    depths.doubt_sign(manifest, list(tracks.values()), lines[0].sign)
    if len(orderly) == len(tracks):
        return lines
    warn(manifest, f"the rows of {name} are in no order of recording, and are read top down")
    return sorted(lines, key=lambda line: -line.depth_mm)


class _Files:
    """Opens each file once, and sees to it that no signal is listed twice."""

    def __init__(self) -> None:
        self.problems: list[StnliveError] = []
        self._columns: dict[Path, list[SignalColumn]] = {}
        self._listed_on: dict[tuple[Path, int], int] = {}

    def columns(self, line: _Line) -> Sequence[SignalColumn]:
        """Those that the line means, or none if its file is unreadable."""
        if line.path not in self._columns:
            try:
                self._columns[line.path] = open_columns(line.path)
            except StnliveError as error:
                self._columns[line.path] = []
                self.problems.append(error)
        chosen = _choose(line, self._columns[line.path]) if self._columns[line.path] else []
        for column in chosen:
            first = self._listed_on.setdefault((line.path, column.number), line.row.line)
            if first != line.row.line:
                name = line.path.name
                raise line.row.refusal(f"this signal of {name} is on line {first} already")
        return chosen


def _choose(line: _Line, columns: Sequence[SignalColumn]) -> Sequence[SignalColumn]:
    channel, of_device = line.row.text("channel"), columns[0].of_device
    if not channel and (len(columns) == 1 or (of_device and not line.electrode)):
        return columns
    label = (channel or line.electrode).casefold()
    number = channel or (line.electrode if of_device else "")
    matching = [c for c in columns if str(c.number) == number.removesuffix(".0")]
    matching = matching or [c for c in columns if label and c.label.casefold() == label]
    if len(matching) == 1:
        return matching
    known = ", ".join(f"{c.number} {c.label}".strip() for c in columns[:16])
    cause = f", and no one channel {channel!r}" if channel else ". Choose one in a column channel"
    raise line.row.refusal(f"{line.path.name} has the channel(s) {known}{cause}")


def _segments(lines: Sequence[_Line], files: _Files, options: ReadOptions) -> list[FileSegment]:
    electrodes: dict[str, tuple[int, str]] = {}
    for line in lines:
        electrodes.setdefault(line.electrode.casefold(), (len(electrodes) + 1, line.electrode))
        if len(electrodes) > 999:
            raise line.row.refusal("the column electrode has a new name in nearly every row")
    segments = []
    for line in lines:
        for column in files.columns(line):
            number, name = electrodes[line.electrode.casefold()]
            if column.of_device and not name:
                number, name = column.number, column.label
            elif _is_of_another(line, column, electrodes):
                raise line.row.refusal(f"{line.path.name} holds {column.label}, not {name}")
            channel = Channel(number, name, _rate_hz(line, column, options))
            band = options.band or _word(line.row, "band", get_args(Band))
            load = partial(_load, column, number, _scale(line, column, options), band != "spike")
            segments.append(FileSegment(line.path, line.depth_mm, (channel,), load))
    return segments


def _is_of_another(line: _Line, column: SignalColumn, electrodes: Container[str]) -> bool:
    """A file's only channel is taken whatever its label, unless that is another electrode's."""
    label = column.label.casefold()
    return (
        not line.row.text("channel") and label != line.electrode.casefold() and label in electrodes
    )


def _rate_hz(line: _Line, column: SignalColumn, options: ReadOptions) -> float:
    stated = options.rate_hz or line.row.number("rate_hz", "Hz", large=True)
    rate_hz = column.rate_hz or stated
    if rate_hz is None:
        raise line.row.refusal(
            f"{line.path.name} does not state its rate. Give a column rate_hz, or --rate-hz"
        )
    if stated and abs(stated - rate_hz) > 0.5:
        raise line.row.refusal(f"{line.path.name} is sampled at {rate_hz:g} Hz, not {stated:g}")
    check_rate(line.path if column.rate_hz else line.row.place, rate_hz)
    return float(rate_hz)


def _scale(line: _Line, column: SignalColumn, options: ReadOptions) -> float:
    if column.knows_scale:
        return 1.0
    uv_per_count = options.uv_per_count or line.row.number("uv_per_count")
    if uv_per_count is None:
        raise line.row.refusal(
            f"{line.path.name} does not state its scale. Give a column uv_per_count, or "
            "--uv-per-count: 1 if the values are microvolts"
        )
    if uv_per_count <= 0:
        raise line.row.refusal("uv_per_count must be above zero")
    return uv_per_count


def _load(
    column: SignalColumn, electrode_id: int, scale: float, wide_band: bool
) -> list[SampleRun]:
    return [
        replace(
            run,
            electrode_id=electrode_id,
            uv_per_count=run.uv_per_count * scale,
            wide_band=run.wide_band if column.of_device else wide_band,
        )
        for run in column.load()
    ]
