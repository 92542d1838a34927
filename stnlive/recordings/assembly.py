"""The assembly of file segments, in recorded order, into trajectories that the protocol accepts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.base import SignalUnit
from stnlive.recordings.errors import log, refusal, warn, without_controls
from stnlive.recordings.plausibility import AmplitudeCheck, SiteAmplitudes
from stnlive.recordings.runs import lay_out
from stnlive.recordings.segments import FileSegment, SampleRun, check_rate, is_same_rate
from stnlive.recordings.streams import site_streams
from stnlive.recordings.targets import merged
from stnlive.recordings.trajectory import Site, SiteSignal, Stretch, Trajectory


def assemble(
    source: Path, descents: Mapping[str, Sequence[FileSegment]], wanted: Sequence[str] = ()
) -> list[Trajectory]:
    """Return a trajectory for each named trajectory that has any of the `wanted` electrodes."""
    electrodes = {name: _electrodes(source, segments) for name, segments in descents.items()}
    known = [electrode for listed in electrodes.values() for electrode in listed]
    for word in wanted:
        if not pick(known, word):
            names = ", ".join(dict.fromkeys(f"{e.name} ({e.id})" for e in known))
            raise refusal(source, f"has no electrode {word!r}, only {names}")
    trajectories = []
    for name, listed in electrodes.items():
        kept = [e for e in listed if not wanted or any(e in pick(listed, word) for word in wanted)]
        if kept:
            trajectories.append(_trajectory(source, name, descents[name], kept))
    return trajectories


def pick(electrodes: Sequence[Electrode], word: str) -> list[Electrode]:
    """Return the electrodes that `word` means: by name or, failing that, by number."""
    word = word.strip().casefold()
    named = [e for e in electrodes if e.name.casefold() == word]
    return named or [e for e in electrodes if str(e.id) == word.lstrip("0")]


def _electrodes(source: Path, segments: Sequence[FileSegment]) -> list[Electrode]:
    """Return the segments' electrodes, with names that are printable, short and distinct."""
    names: dict[int, str] = {}
    renamed = set()
    for segment in segments:
        for channel in segment.channels:
            number = channel.electrode_id
            name = names[number] = names.get(number) or channel.name
            if channel.name not in ("", name) and number not in renamed:
                renamed.add(number)
                warn(segment.path, f"electrode {number} is {channel.name!r} here; {name!r} is kept")
    electrodes: list[Electrode] = []
    for number, given in sorted(names.items()):
        name = without_controls(given).strip() or f"Electrode {number}"
        if len(name) > limits.MAX_NAME_LENGTH:
            warn(source, f"the name of electrode {number} is too long, and is shortened")
        name = name[: limits.MAX_NAME_LENGTH]
        if any(name.casefold() == other.name.casefold() for other in electrodes):
            suffix = f" ({number})"
            name = name[: limits.MAX_NAME_LENGTH - len(suffix)] + suffix
        electrodes.append(Electrode(id=number, name=name))
    return electrodes


def _trajectory(
    source: Path, name: str, segments: Sequence[FileSegment], electrodes: Sequence[Electrode]
) -> Trajectory:
    if len(electrodes) > limits.MAX_ELECTRODES:
        raise refusal(
            source,
            f"{name} has {len(electrodes)} electrodes, and at most {limits.MAX_ELECTRODES} can be "
            f"read at once. Choose among {', '.join(e.name for e in electrodes)} with --electrode",
        )
    ids = frozenset(electrode.id for electrode in electrodes)
    rate_hz = _common_rate(segments, ids)
    stops = [
        (mm, tuple(group)) for mm, group in groupby(segments, lambda segment: segment.depth_mm)
    ]
    has_scale = _has_scale(segments, ids)
    check = _Check(f"{source}: {name}", len(stops), has_scale)
    sites = [
        Site(depth_mm, partial(_load_site, group, ids, rate_hz, partial(check.add, index)))
        for index, (depth_mm, group) in enumerate(stops)
    ]
    if len(sites) > limits.MAX_SITES:
        raise refusal(source, f"{name} has {len(sites)} sites; the limit is {limits.MAX_SITES}")
    how = tuple(dict.fromkeys(note for segment in segments for note in segment.how))
    targets = merged(segment.targets for segment in segments)
    unit: SignalUnit = "µV" if has_scale else "counts"
    offset_mm = _macro_offset_mm(source, name, segments)
    return Trajectory(name, rate_hz, tuple(electrodes), sites, how, unit, targets, offset_mm)


def _macro_offset_mm(source: Path, name: str, segments: Sequence[FileSegment]) -> float | None:
    """Return the macro offset that a trajectory's files state, unless they disagree."""
    stated_mm = sorted({s.macro_offset_mm for s in segments if s.macro_offset_mm is not None})
    if len(stated_mm) > 1:
        listed = " and ".join(f"{mm:g}" for mm in stated_mm)
        warn(source, f"the files of {name} state macro offsets of {listed} mm, so none is taken")
    return stated_mm[0] if len(stated_mm) == 1 else None


class _Check:
    """Checks a trajectory's signal as each site is loaded, since only one site is in memory."""

    def __init__(self, where: str, sites: int, has_scale: bool) -> None:
        self._where = where
        self._sites = sites
        self._has_signal: dict[int, bool] = {}
        self._problem: StnliveError | None = None
        remedy = "In a manifest, give the true uv_per_count, or --uv-per-count: 1 for µV"
        self._amplitudes = AmplitudeCheck(partial(warn, where), remedy, has_scale)

    def add(
        self,
        index: int,
        runs: Sequence[SampleRun],
        band_runs: Sequence[Stretch],
        problem: StnliveError | None,
    ) -> None:
        self._problem = self._problem or problem
        if not self._amplitudes.is_settled:
            self._amplitudes.add(index, _amplitudes_of(runs, band_runs))
        self._has_signal[index] = any(len(run.samples) for run in band_runs)
        if len(self._has_signal) == self._sites and index == self._sites - 1:
            if not any(self._has_signal.values()):
                cause = f" ({self._problem})" if self._problem else ""
                raise refusal(self._where, f"none of its signal could be read{cause}")
            try:
                self._amplitudes.finish()
            except StnliveError as error:
                raise refusal(self._where, str(error)) from None


def _amplitudes_of(
    runs: Sequence[SampleRun], band_runs: Sequence[Stretch]
) -> dict[int, SiteAmplitudes]:
    """Return each electrode's amplitudes, from its longest stored run and spike-band run."""
    stored = {r.electrode_id: r for r in sorted(runs, key=lambda run: len(run.samples))}
    band = {s.electrode_id: s.samples for s in sorted(band_runs, key=lambda s: len(s.samples))}
    return {n: SiteAmplitudes.of(r.samples, band[n], r.uv_per_count) for n, r in stored.items()}


def _has_scale(segments: Sequence[FileSegment], ids: frozenset[int]) -> bool:
    """Return whether the signal is in µV. Scaled and unscaled amplitudes cannot be compared."""
    paths = {s.has_scale: s.path for s in segments if ids & {c.electrode_id for c in s.channels}}
    if len(paths) > 1:
        raise refusal(
            paths[False],
            f"does not state its scale, and {paths[True].name} has one. "
            "Give every row its uv_per_count",
        )
    return True in paths


def _common_rate(segments: Sequence[FileSegment], ids: frozenset[int]) -> float:
    rates = [(t.path, c.rate_hz) for t in segments for c in t.channels if c.electrode_id in ids]
    first_path, first_hz = rates[0]
    for path, rate_hz in rates:
        check_rate(path, rate_hz)
        if not is_same_rate(rate_hz, first_hz):
            raise refusal(
                path,
                f"has signal sampled at {rate_hz:g} Hz, and {first_path.name} at {first_hz:g} Hz. "
                "One trajectory needs one rate",
            )
    return first_hz


def _load_site(
    segments: Sequence[FileSegment],
    ids: frozenset[int],
    rate_hz: float,
    check: Callable[[list[SampleRun], list[Stretch], StnliveError | None], None],
) -> list[Stretch]:
    """Read one site's files as spike band and field potentials. An unreadable file is a gap."""
    runs: list[SampleRun] = []
    problem = None
    for segment in segments:
        try:
            runs += _load_segment(segment, ids)
        except StnliveError as error:
            log.warning("%s. Its signal is marked as lost", error)
            problem = error
    streams = list(site_streams(runs, rate_hz, partial(warn, segments[0].path)))
    runs = [run for run in runs if run.stream is None]
    band_runs = lay_out(runs, rate_hz)
    check(runs, band_runs, problem)
    limit = int(limits.MAX_SITE_S * rate_hz)
    if any(run.first_sample + len(run.samples) > limit for run in band_runs):
        warn(segments[0].path, f"only the first {limits.MAX_SITE_S:g} s at this depth are read")
        band_runs = [run.until(limit) for run in band_runs]
    if problem:
        band_runs.append(Stretch(min(ids), np.empty(0, np.int16), cut_short=True))
    return SiteSignal(band_runs, streams)


def _load_segment(segment: FileSegment, ids: frozenset[int]) -> list[SampleRun]:
    if not any(channel.electrode_id in ids for channel in segment.channels):
        return []
    runs = [run for run in segment.load() if run.electrode_id in ids]
    spike_band = [run for run in runs if run.stream is None]
    for run in spike_band:
        if not 0 < run.uv_per_count <= limits.MAX_UV_PER_COUNT:
            raise refusal(
                segment.path, f"a scale of {run.uv_per_count:g} µV per count cannot be right"
            )
    floats = (run.samples for run in spike_band if run.samples.dtype != np.int16)
    missing = sum(len(samples) - np.count_nonzero(np.isfinite(samples)) for samples in floats)
    if missing:
        warn(segment.path, f"{missing} samples are NaN or infinite, and are marked as a gap")
    return runs
