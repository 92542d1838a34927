"""A manifest: a table that says which file holds which electrode at which depth."""

import difflib
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar, get_args

from stnlive.protocol import limits
from stnlive.protocol.errors import StnliveError
from stnlive.recordings.errors import log, refusal, warn
from stnlive.recordings.formats import edf
from stnlive.recordings.formats.columns import SignalColumn
from stnlive.recordings.formats.signals import FORMATS, open_columns
from stnlive.recordings.manifests import cuts, depths, grouping
from stnlive.recordings.manifests.scales import Scales
from stnlive.recordings.options import Band, DepthSign, DepthUnit, ReadOptions
from stnlive.recordings.plausibility import is_wide_band, without_padding
from stnlive.recordings.segments import Channel, FileSegment, SampleRun, check_rate
from stnlive.recordings.stretches import BandFilter
from stnlive.recordings.tables import headings, workbook
from stnlive.recordings.tables.table import Row, column_name, find_file, read_table

SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
_DEPTH_COLUMNS: dict[str, DepthUnit | None] = {"depth": None, "depth_mm": "mm", "depth_um": "um"}
_COLUMNS = (
    *("file", *_DEPTH_COLUMNS, "electrode", "channel", *grouping.SPLITTERS, *cuts.COLUMNS),
    *("rate_hz", "rate_khz", "uv_per_count", "unit", "units", "depth_unit", "depth_sign", "band"),
)
_Word = TypeVar("_Word", bound=str)


@dataclass(frozen=True)
class _Line:
    row: Row
    path: Path
    electrode: str
    depth_mm: float
    unit: DepthUnit
    sign: DepthSign | None
    """The sign of the depths, or None if it is not stated."""


def find_manifest(folder: Path) -> Path | None:
    """Return the folder's manifest, if it has one."""
    return next(filter(None, (find_file(folder, f"manifest{end}") for end in SUFFIXES)), None)


def list_trajectories(manifest: Path, options: ReadOptions) -> dict[str, list[FileSegment]]:
    """Return the file segments of each trajectory, in recorded order."""
    rows = read_table(manifest, "a manifest", [["file"], list(_DEPTH_COLUMNS)], headings.MANIFEST)
    _check_columns(manifest, list(rows[0].cells))
    return _trajectories(manifest, rows, options)


def list_annotated(path: Path, options: ReadOptions) -> dict[str, list[FileSegment]]:
    """Return the segments of an EDF+ file that has an annotation at each depth, or none."""
    columns = open_columns(path)
    fast = [c for c in columns if (c.rate_hz or 0) >= limits.MIN_RATE_HZ] or columns
    distinct = len({column.label.casefold() for column in fast} - {""}) == len(fast)
    rows = [
        Row(
            path,
            number,
            {
                **{"file": path.name, "depth": depth, "channel": str(column.number)},
                "electrode": column.label if distinct else f"Channel {column.number}",
                **{
                    "start_s": f"{onset_s:f}",
                    "duration_s": f"{duration_s:f}" if duration_s else "",
                },
            },
        )
        for number, (onset_s, duration_s, depth) in enumerate(edf.depth_marks(path), 1)
        for column in fast
    ]
    return _trajectories(path, rows, options) if rows else {}


def _trajectories(
    table: Path, rows: Sequence[Row], options: ReadOptions
) -> dict[str, list[FileSegment]]:
    grouped: dict[str, tuple[str, list[_Line]]] = {}
    named = zip(rows, grouping.names(rows, "electrode"), strict=True)
    listed = [_line(row, electrode, options) for row, electrode in named]
    names = grouping.trajectory_names(rows, [line.depth_mm for line in listed])
    for name, line in zip(names, listed, strict=True):
        grouped.setdefault(name.casefold(), (name, []))[1].append(line)
    ordered = {name: _in_order(table, name, _by_channel(lines)) for name, lines in grouped.values()}
    files = _Files([line for lines in ordered.values() for line in lines], options)
    scales = Scales(options.uv_per_count)
    descents = {name: _segments(lines, files, scales, options) for name, lines in ordered.items()}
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


def _word(row: Row, column: str, words: Sequence[_Word]) -> _Word | None:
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
        or ("um" if column_name(row.text(column)).endswith("um") else "mm")
    )
    if not options.depth_unit and _DEPTH_COLUMNS[column] not in (None, unit):
        raise row.refusal(f"depth_unit is {unit}, but the column of depths is named {column}")
    sign: DepthSign | None = options.depth_sign or _word(row, "depth_sign", get_args(DepthSign))
    depth_mm = depths.read_mm(row, column, unit, sign or "positive-above")
    return _Line(row, path, electrode, depth_mm, unit, sign)


def _by_channel(lines: list[_Line]) -> list[_Line]:
    """Return the lines with an electrode for each channel, if channels share a depth.

    Such channels are electrodes, though no column names them so.
    """
    recorded = {(line.depth_mm, line.row.text("channel").casefold()) for line in lines}
    if any(line.electrode for line in lines) or max(Counter(mm for mm, _ in recorded).values()) < 2:
        return lines
    given = [line.row.required("channel").removesuffix(".0") for line in lines]
    return [
        replace(line, electrode=f"Channel {channel}" if channel.isdecimal() else channel)
        for line, channel in zip(lines, given, strict=True)
    ]


def _in_order(manifest: Path, name: str, lines: Sequence[_Line]) -> Sequence[_Line]:
    """Return the lines of one trajectory, if their depths can be those of a descent."""
    tracks: dict[str, list[_Line]] = {}
    for line in lines:
        tracks.setdefault(line.electrode.casefold(), []).append(line)
    depths_mm = [[line.depth_mm for line in track] for track in tracks.values()]
    sorting = depths.needs_sorting(manifest, name, depths_mm, lines[0].unit, lines[0].sign)
    for track, track_mm in zip(tracks.values(), depths_mm, strict=True):
        grouping.check_one_track(name, [line.row for line in track], track_mm, _COLUMNS)
    return sorted(lines, key=lambda line: -line.depth_mm) if sorting else lines


class _Files:
    """A cache that opens each file once.

    A signal that is listed on several rows is cut by their times.
    """

    def __init__(self, lines: Sequence[_Line], options: ReadOptions) -> None:
        self.problems: list[StnliveError] = []
        self.cuts: dict[tuple[int, int], cuts.Cut] = {}
        """The cuts, by the identity of the line and the number of its column."""
        self._columns: dict[Path, list[SignalColumn]] = {}
        listed: dict[tuple[Path, SignalColumn], list[_Line]] = {}
        for line in lines:
            for column in self.columns(line):
                listed.setdefault((line.path, column), []).append(line)
        shared = any(len(uses) > 1 for uses in listed.values())
        for (_, column), uses in listed.items():
            if len(uses) > 1 or (shared and cuts.has_times(uses[0].row)):
                found = cuts.cuts_of(
                    [line.row for line in uses], _rate_hz(uses[0], column, options)
                )
                self.cuts |= {
                    (id(line), column.number): c for line, c in zip(uses, found, strict=True)
                }
        if not shared and cuts.has_times(lines[0].row):
            warn(
                lines[0].row.path,
                "each site has a file of its own, which is read whole: the times are ignored",
            )

    def columns(self, line: _Line) -> Sequence[SignalColumn]:
        """Return the columns that a line means, or none if its file is unreadable."""
        if line.path not in self._columns:
            try:
                self._columns[line.path] = open_columns(line.path)
            except StnliveError as error:
                self._columns[line.path] = []
                self.problems.append(error)
        return _choose(line, self._columns[line.path]) if self._columns[line.path] else []


def _choose(line: _Line, columns: Sequence[SignalColumn]) -> Sequence[SignalColumn]:
    channel = line.row.text("channel")
    of_device = columns[0].of_device
    signals = [column for column in columns if not column.is_clock]
    # Slow channels, such as an LFP's or the drive's, may be stored beside the microelectrode.
    signals = [
        c for c in signals if (c.rate_hz or limits.MIN_RATE_HZ) >= limits.MIN_RATE_HZ
    ] or signals
    if not channel and (len(signals) == 1 or (of_device and not line.electrode)):
        return signals
    label = (channel or line.electrode).casefold()
    number = channel or (line.electrode if of_device else "")
    matching = [c for c in signals if str(c.number) == number.removesuffix(".0")]
    matching = matching or [c for c in signals if label and c.label.casefold() == label]
    if len(matching) == 1:
        return matching
    known = ", ".join(f"{c.number} {c.label}".strip() for c in signals[:16])
    cause = f", and no one channel {channel!r}" if channel else ". Choose one in a column channel"
    raise line.row.refusal(f"{line.path.name} has the channel(s) {known}{cause}")


def _segments(
    lines: Sequence[_Line], files: _Files, scales: Scales, options: ReadOptions
) -> list[FileSegment]:
    electrodes: dict[str, tuple[int, str]] = {}
    for line in lines:
        electrodes.setdefault(line.electrode.casefold(), (len(electrodes) + 1, line.electrode))
        if len(electrodes) > 999:
            raise line.row.refusal("the column electrode has a new name in nearly every row")
    segments = []
    for line in lines:
        for column in files.columns(line):
            number, name = electrodes[line.electrode.casefold()]
            if column.of_device and not line.row.text("electrode"):
                number = column.number
                name = column.label
            elif _is_of_another(line, column, electrodes):
                raise line.row.refusal(f"{line.path.name} holds {column.label}, not {name}")
            channel = Channel(number, name, _rate_hz(line, column, options))
            band = options.band or _word(line.row, "band", get_args(Band))
            scale, per_count, origin = scales.of(line.row, column, channel.rate_hz)
            cut = files.cuts.get((id(line), column.number))
            load = _Loader(line.path, column, cut, channel, scale, per_count, band != "spike")
            how = (
                origin,
                "the device's own band"
                if column.of_device
                else "taken as the spike band"
                if band == "spike"
                else "filtered to the spike band",
                f"depths in {line.unit}, {line.sign or 'positive-above'} the target",
            )
            segments.append(FileSegment(line.path, line.depth_mm, (channel,), load, how))
    return segments


def _is_of_another(line: _Line, column: SignalColumn, electrodes: Container[str]) -> bool:
    """Return whether a column is labelled as another electrode's.

    Otherwise a file's only channel is taken whatever its label.
    """
    label = column.label.casefold()
    return (
        not line.row.text("channel") and label != line.electrode.casefold() and label in electrodes
    )


def _rate_hz(line: _Line, column: SignalColumn, options: ReadOptions) -> float:
    stated = options.rate_hz or line.row.rate_hz()
    rate_hz = column.rate_hz or stated or column.clock_hz
    if rate_hz is None:
        raise line.row.refusal(
            f"{line.path.name} does not state its rate. Give a column rate_hz, or --rate-hz"
        )
    if stated and abs(stated - rate_hz) > 0.5:
        raise line.row.refusal(f"{line.path.name} is sampled at {rate_hz:g} Hz, not {stated:g}")
    if column.clock_hz and abs(column.clock_hz / rate_hz - 1) > 0.02:
        raise line.row.refusal(
            f"by its times {line.path.name} is sampled at {column.clock_hz:g} Hz, not {rate_hz:g}"
        )
    check_rate(line.path if column.rate_hz else line.row.place, rate_hz)
    return float(rate_hz)


@dataclass(frozen=True)
class _Loader:
    path: Path
    column: SignalColumn
    cut: cuts.Cut | None
    channel: Channel
    scale: float
    per_count: bool
    """Whether the scale is for each stored count, and not for each of the file's units."""
    wide_band: bool

    def __call__(self) -> list[SampleRun]:
        runs = cuts.load_cut(self.path, self.column, self.cut) if self.cut else self.column.load()
        return [self._read(run) for run in runs]

    def _read(self, run: SampleRun) -> SampleRun:
        uv_per_count = self.scale * (1 if self.per_count else run.uv_per_count)
        run = replace(run, electrode_id=self.channel.electrode_id, uv_per_count=uv_per_count)
        if self.column.of_device:
            return run
        rate_hz = self.channel.rate_hz
        samples = without_padding(run.samples, rate_hz)
        if not self.wide_band and is_wide_band(samples, rate_hz):
            warn(
                self.path,
                "has slow waves, so it is not the spike band as stated. They are filtered out",
            )
            samples = BandFilter(rate_hz, upper_edge=False)(samples)
        return replace(run, samples=samples, wide_band=self.wide_band)
