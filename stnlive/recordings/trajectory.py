"""A trajectory that can be played: what file readers and the synthetic patient both give."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.core import masks
from stnlive.protocol.acquisition import (
    Chunk,
    Electrode,
    Event,
    Samples,
    SiteEnd,
    SiteStart,
    StreamChunk,
    StreamName,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.base import SignalUnit
from stnlive.workers.features.field.gaps import find_padding

STREAM_CHUNK_S = 1.0
"""The length of a field potential's chunks, in s. Long ones save messages, and delay nothing."""


@dataclass(frozen=True)
class Stretch:
    """A run of one electrode's unbroken samples: spike band, unless it is part of a `Stream`."""

    electrode_id: int
    samples: Samples
    uv_per_count: float = 1.0
    first_sample: int = 0
    """The index of the first sample, counted from the site's start.

    Runs that do not touch have a gap between them.
    """
    cut_short: bool = False
    """Whether more was recorded after this run, and is lost."""

    def until(self, end_sample: int) -> "Stretch":
        """Return the part that lies before `end_sample` of the site."""
        length = max(0, end_sample - self.first_sample)
        if length >= len(self.samples):
            return self
        return replace(self, samples=self.samples[:length], cut_short=True)


@dataclass(frozen=True)
class Stream:
    """A site's signal besides the spike band, with a rate of its own."""

    name: StreamName
    rate_hz: float
    stretches: list[Stretch]


class SiteSignal(list[Stretch]):
    """A site's spike band, which carries its named streams along so that a file is read once."""

    def __init__(self, runs: Iterable[Stretch], streams: Iterable[Stream]) -> None:
        super().__init__(runs)
        self.streams = tuple(streams)


def streams_of(loaded: Sequence[Stretch]) -> tuple[Stream, ...]:
    """Return the named streams that came with a site's spike band."""
    return loaded.streams if isinstance(loaded, SiteSignal) else ()


@dataclass(frozen=True)
class Site:
    """One stop of the drive, with a loader for its signal."""

    depth_mm: float
    load: Callable[[], Sequence[Stretch]]
    """The function that reads the signal on demand, so that only one site is in memory at a time.
    """


@dataclass(frozen=True)
class Trajectory:
    """One trajectory of up to five electrodes, as its sites."""

    name: str
    rate_hz: float
    electrodes: tuple[Electrode, ...]
    sites: Sequence[Site]
    """The sites, in recorded order."""
    how: tuple[str, ...] = ()
    """The notes for the user on how a recording was read. They are never sent."""
    unit: SignalUnit = "µV"
    targets: tuple[str, ...] = ()
    """The nuclei that it may have been aimed at, if the recording says."""
    macro_offset_mm: float | None = None
    """The macro offset in mm, if the recording states it."""
    purpose: str | None = None
    """`rehearsal` or `bench` if there was no patient."""

    def start(self, case_id: str) -> TrajectoryStart:
        """Return the event that opens the trajectory."""
        return TrajectoryStart(
            case_id=case_id,
            trajectory=self.name,
            rate_hz=self.rate_hz,
            electrodes=self.electrodes,
            unit=self.unit,
            targets=self.targets,
            macro_offset_mm=self.macro_offset_mm,
            purpose=self.purpose,
        )


def stored_trajectory(
    start: TrajectoryStart, sites: Sequence[Site], how: tuple[str, ...]
) -> Trajectory:
    """Return a trajectory that stnlive stored itself, from the event that opened it."""
    return Trajectory(
        start.trajectory,
        start.rate_hz,
        start.electrodes,
        sites,
        how,
        start.unit,
        start.targets,
        purpose=start.purpose,
    )


def joined_uv(runs: Sequence[Stretch], electrode_id: int, missing: float) -> NDArray[np.float64]:
    """Return one electrode's signal at a site in µV, with `missing` for samples that it lacks."""
    electrode_runs = [run for run in runs if run.electrode_id == electrode_id]
    length = max((run.first_sample + len(run.samples) for run in electrode_runs), default=0)
    samples_uv = np.full(length, missing)
    for run in electrode_runs:
        span = slice(run.first_sample, run.first_sample + len(run.samples))
        samples_uv[span] = run.samples * np.float64(run.uv_per_count)
    return samples_uv


def events(trajectory: Trajectory, case_id: str, chunk_s: float = 1.0) -> Iterator[Event]:
    """Yield the trajectory's events as a source would send them."""
    yield trajectory.start(case_id)
    for site in trajectory.sites:
        runs = site.load()
        yield SiteStart(depth_mm=site.depth_mm)
        chunks = map(Chunk.model_validate, _parts(runs, trajectory.rate_hz, chunk_s))
        yield from _interleaved(chunks, stream_chunks(streams_of(runs)))
        yield SiteEnd(signal_lost=any(run.cut_short for run in runs))
    yield TrajectoryEnd()


def stream_chunks(streams: Iterable[Stream]) -> list[StreamChunk]:
    """Return the chunks of some streams in order of time, with a gap for any padding."""
    chunks = [
        StreamChunk(stream=stream.name, **fields)
        for stream in streams
        for fields in _parts(list(_unpadded(stream)), stream.rate_hz, STREAM_CHUNK_S)
    ]
    return sorted(chunks, key=lambda chunk: chunk.first_sample / chunk.rate_hz)


def _unpadded(stream: Stream) -> Iterator[Stretch]:
    for run in stream.stretches:
        for start, stop in masks.runs(~find_padding(run.samples, stream.rate_hz)):
            yield replace(
                run, samples=run.samples[start:stop], first_sample=run.first_sample + start
            )


def _interleaved(chunks: Iterable[Chunk], others: list[StreamChunk]) -> Iterator[Event]:
    """Yield spike-band and field-potential chunks merged in order of time."""
    waiting = others[::-1]
    for chunk in chunks:
        yield chunk
        end_s = chunk.end_sample / chunk.rate_hz
        while waiting and waiting[-1].end_sample / waiting[-1].rate_hz <= end_s:
            yield waiting.pop()
    yield from reversed(waiting)


def _parts(runs: Sequence[Stretch], rate_hz: float, chunk_s: float) -> Iterator[dict[str, Any]]:
    """Yield each chunk's fields in order of time. Electrodes share a chunk wherever they can."""
    size = max(1, round(chunk_s * rate_hz))
    groups: dict[tuple[int, int, str], list[Stretch]] = {}
    for run in runs:
        dtype = "int16" if run.samples.dtype.type is np.int16 else "float32"
        for offset in range(0, len(run.samples), size):
            length = min(size, len(run.samples) - offset)
            key = (run.first_sample + offset, length, dtype)
            groups.setdefault(key, []).append(run)
    for (first, length, dtype), group in sorted(groups.items()):
        rows = [s.samples[first - s.first_sample :][:length] for s in group]
        kind = "<i2" if dtype == "int16" else "<f4"
        yield {
            "electrodes": tuple(s.electrode_id for s in group),
            "first_sample": first,
            "rate_hz": rate_hz,
            "uv_per_count": tuple(s.uv_per_count for s in group),
            "dtype": dtype,
            "data": b"".join(np.ascontiguousarray(row, kind).data for row in rows),
        }
