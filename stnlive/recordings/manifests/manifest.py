"""A manifest: a table that says which file holds which electrode at which depth."""

import difflib
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from stnlive.core.errors import StnliveError
from stnlive.recordings import targets
from stnlive.recordings.errors import log, refusal, warn
from stnlive.recordings.formats import contacts
from stnlive.recordings.formats.columns import SignalColumn
from stnlive.recordings.formats.signals import depth_marks, open_columns
from stnlive.recordings.manifests import channels, cuts, depths
from stnlive.recordings.manifests.lines import COLUMNS, DEPTH_COLUMNS, Line, by_trajectory, word_of
from stnlive.recordings.manifests.scales import Scale, Scales
from stnlive.recordings.options import Band, ReadOptions
from stnlive.recordings.plausibility import is_wide_band, without_padding
from stnlive.recordings.runs import BandFilter
from stnlive.recordings.segments import Channel, FileSegment, SampleRun, nominal_rate_hz
from stnlive.recordings.tables import headings, workbook
from stnlive.recordings.tables.table import Row, find_file, read_table

SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
Descents = dict[str, list[FileSegment]]
"""The file segments of each trajectory in recorded order, by its name."""
Opener = Callable[[Path], list[SignalColumn]]


def find_manifest(folder: Path) -> Path | None:
    """Return the folder's manifest, if it has one."""
    return next(filter(None, (find_file(folder, f"manifest{end}") for end in SUFFIXES)), None)


def read_rows(manifest: Path, columns: Mapping[str, str], kind: str = "a manifest") -> list[Row]:
    """Return a manifest's rows. `columns` has the headings that the user named."""
    required = [["file"], list(DEPTH_COLUMNS)]
    rows = read_table(manifest, kind, required, headings.MANIFEST, columns)
    if len(DEPTH_COLUMNS.keys() & rows[0].cells) > 1:
        raise refusal(manifest, "has more than one column of depths. Name one with --depth-column")
    return rows


def list_trajectories(manifest: Path, options: ReadOptions) -> Descents:
    """Return the trajectories of a manifest."""
    rows = read_rows(manifest, options.columns)
    present = list(rows[0].cells)
    absent = [column for column in COLUMNS if column not in present]
    for column in present:
        if column not in COLUMNS and (meant := difflib.get_close_matches(column, absent, 1, 0.8)):
            warn(manifest, f"the column {column} is ignored. Did you mean {meant[0]}?")
    return list_rows([_with_targets(row) for row in rows], options)


def _with_targets(row: Row) -> Row:
    """Return a row with its targets. A column `target` may hold other things, such as a depth."""
    _, text = targets.stated_in(row)
    named = " ".join(targets.known_targets(text))
    return replace(row, cells=row.cells | {targets.AIMED_AT: named})


def list_annotated(path: Path, options: ReadOptions) -> Descents:
    """Return the trajectory of one long recording that marks each depth itself, or none."""
    signals = contacts.tips_of(path, open_columns(path))
    distinct = len({column.label.casefold() for column in signals} - {""}) == len(signals)
    rows = [
        Row(
            path,
            number,
            {
                **{"file": path.name, mark.column: mark.depth, "channel": str(column.number)},
                "electrode": column.label if distinct else f"Channel {column.number}",
                "start_s": f"{mark.start_s:f}",
                "duration_s": f"{mark.duration_s:f}" if mark.duration_s else "",
            },
        )
        for number, mark in enumerate(depth_marks(path, options.columns.get("depth")), 1)
        for column in signals
    ]
    return list_rows(rows, options) if rows else {}


def list_rows(
    rows: Sequence[Row],
    options: ReadOptions,
    opener: Opener = open_columns,
    numbers: Mapping[str, int] | None = None,
) -> Descents:
    """Return the trajectories of a manifest's rows.

    `numbers` has the electrodes' ids by name. Otherwise they are counted in the order of the rows.
    """
    ordered = by_trajectory(rows, options)
    files = _Files([line for lines in ordered.values() for line in lines], options, opener)
    scales = Scales(options.uv_per_count)
    descents = {}
    for name, lines in ordered.items():
        segments = _segments(lines, files, scales, options, numbers or {})
        _doubt_gain(name, lines)
        if segments:
            descents[name] = depths.site_by_site(segments)
    if not descents:
        raise files.problems[0]
    for problem in files.problems:
        log.warning("left out %s", problem)
    return descents


def _doubt_gain(name: str, lines: Sequence[Line]) -> None:
    """Warn of a gain that changes along a track, unless the scale changes with it."""
    first: dict[str, Row] = {}
    for line in lines:
        start = first.setdefault(line.electrode.casefold(), line.row)
        same_scale = line.row.text("uv_per_count") == start.text("uv_per_count")
        if line.row.text("gain") not in ("", start.text("gain")) and same_scale:
            warn(
                line.row.location,
                f"the gain of {name} changes here, and that column is not used. Unless the files "
                "make up for it, the borders will be wrong: give each row its uv_per_count",
            )
            return


class _Files:
    """A cache that opens each file once.

    A signal that is listed on several rows is cut by their times.
    """

    def __init__(self, lines: Sequence[Line], options: ReadOptions, opener: Opener) -> None:
        self.problems: list[StnliveError] = []
        self.cuts: dict[tuple[int, int], cuts.Cut] = {}
        """The cuts, by the identity of the line and the number of its column."""
        self._opener = opener
        self._columns: dict[Path, list[SignalColumn]] = {}
        self._line_counts = Counter(line.path for line in lines)
        listed: dict[tuple[Path, SignalColumn], list[Line]] = {}
        for line in lines:
            for column in self.columns(line):
                listed.setdefault((line.path, column), []).append(line)
        channels.doubt_numbers(lines, self._columns[lines[0].path])
        shared = any(len(uses) > 1 for uses in listed.values())
        for (_, column), uses in listed.items():
            if len(uses) > 1 or (shared and cuts.has_times(uses[0].row)):
                rate_hz = channels.rate_hz(uses[0], column, options)
                found = cuts.cuts_of([line.row for line in uses], rate_hz)
                for line, cut in zip(uses, found, strict=True):
                    self.cuts[id(line), column.number] = cut
        if not shared and cuts.has_times(lines[0].row):
            warn(
                lines[0].row.path,
                "each site has a file of its own, which is read whole: the times are ignored",
            )

    def columns(self, line: Line) -> Sequence[SignalColumn]:
        """Return the columns that a line means, or none if its file is unreadable."""
        if line.path not in self._columns:
            try:
                self._columns[line.path] = self._opener(line.path)
            except StnliveError as error:
                self._columns[line.path] = []
                self.problems.append(error)
        found = self._columns[line.path]
        if not found:
            return []
        may_mean_another = self._line_counts[line.path] > 1 or line.row.text("channel")
        if found[0].lacks_others and may_mean_another:
            return self._surviving(line, found)
        return channels.choose(line, found)

    def _surviving(self, line: Line, found: Sequence[SignalColumn]) -> Sequence[SignalColumn]:
        kept = channels.surviving(line, found)
        name = line.row.text("channel") or line.electrode
        problem = refusal(line.path, f"is truncated or damaged, and has no channel {name!r}")
        if not kept and str(problem) not in map(str, self.problems):
            self.problems.append(problem)
        return kept


def _segments(
    lines: Sequence[Line],
    files: _Files,
    scales: Scales,
    options: ReadOptions,
    numbers: Mapping[str, int],
) -> list[FileSegment]:
    """Return a segment for each channel that one trajectory's lines list. No signal is loaded."""
    electrodes: dict[str, tuple[int, str]] = {}
    for line in lines:
        number = numbers.get(line.electrode, len(electrodes) + 1)
        electrodes.setdefault(line.electrode.casefold(), (number, line.electrode))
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
            channel = Channel(number, name, channels.rate_hz(line, column, options))
            band = options.band or word_of(line.row, "band", get_args(Band))
            scale = scales.of(line.row, column, channel.rate_hz)
            cut = files.cuts.get((id(line), column.number))
            load = _Loader(line.path, column, cut, channel, scale, band != "spike")
            how = (
                scale.origin,
                _band_text(column, band),
                f"depths in {line.depth.unit}, {line.depth.sign or 'positive-above'} the target",
            )
            has_scale = scale.uv is not None
            aimed_at = tuple(line.row.text(targets.AIMED_AT).split())
            segments.append(
                FileSegment(line.path, line.depth.mm, (channel,), load, how, has_scale, aimed_at)
            )
    return segments


def _band_text(column: SignalColumn, band: str | None) -> str:
    if column.of_device:
        return "the device's own band"
    return "taken as the spike band" if band == "spike" else "filtered to the spike band"


def _is_of_another(line: Line, column: SignalColumn, electrodes: Container[str]) -> bool:
    """Return whether a file's channel is labelled with another electrode's name.

    A file's only channel is accepted under any other label.
    """
    label = column.label.casefold()
    return (
        not line.row.text("channel") and label != line.electrode.casefold() and label in electrodes
    )


@dataclass(frozen=True)
class _Loader:
    path: Path
    column: SignalColumn
    cut: cuts.Cut | None
    channel: Channel
    scale: Scale
    wide_band: bool

    def __call__(self) -> list[SampleRun]:
        runs = cuts.load_cut(self.path, self.column, self.cut) if self.cut else self.column.load()
        return [*(part for run in runs for part in self._read(run)), *self._macro_runs()]

    def _macro_runs(self) -> list[SampleRun]:
        """Return the field potential of the electrode's macro contact, at the tip's scale."""
        macro = self.column.macro
        if not macro:
            return []
        rate_hz = nominal_rate_hz(macro.rate_hz or self.channel.rate_hz)
        try:
            if self.cut:
                runs = cuts.load_cut(self.path, macro, self.cut.at(rate_hz / self.channel.rate_hz))
            else:
                runs = macro.load()
        except StnliveError as error:
            log.warning("%s. Its macro contact is left out", error)
            return []
        tip_units = (macro.uv_per_unit or 1.0) / (self.column.uv_per_unit or 1.0)
        return [replace(self._scaled(r, tip_units), stream=("macro_lfp", rate_hz)) for r in runs]

    def _scaled(self, run: SampleRun, factor: float = 1.0) -> SampleRun:
        per_count = 1.0 if self.scale.per_count else factor * run.uv_per_count
        uv_per_count = (self.scale.uv or 1.0) * per_count
        return replace(run, electrode_id=self.channel.electrode_id, uv_per_count=uv_per_count)

    def _read(self, run: SampleRun) -> list[SampleRun]:
        """Return a run with its electrode and scale. Unexpected slow waves become an LFP run."""
        run = self._scaled(run)
        if self.column.of_device:
            return [run]
        rate_hz = self.channel.rate_hz
        samples = without_padding(run.samples, rate_hz)
        if not self.wide_band and is_wide_band(samples, rate_hz):
            warn(
                self.path,
                "has slow waves, so it is not the spike band as stated. They are filtered out",
            )
            filtered = BandFilter(rate_hz, upper_edge=False)(samples)
            slow = replace(run, samples=samples, stream=("lfp", rate_hz))
            return [replace(run, samples=filtered, wide_band=False), slow]
        return [replace(run, samples=samples, wide_band=self.wide_band)]
