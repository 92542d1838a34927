"""A trajectory that can be played: what file readers and the synthetic patient both give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stnlive.protocol.acquisition import (
    Chunk,
    Electrode,
    Event,
    Samples,
    SiteEnd,
    SiteStart,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.base import SignalUnit


@dataclass(frozen=True)
class Stretch:
    """Unbroken spike-band signal of one electrode."""

    electrode_id: int
    samples: Samples
    uv_per_count: float = 1.0
    first_sample: int = 0
    """The index of the first sample, counted from the site's start.

    Stretches that do not touch have a gap between them.
    """
    cut_short: bool = False
    """Whether more was recorded after this stretch, and is lost."""

    def until(self, end_sample: int) -> "Stretch":
        """Return the part that lies before `end_sample` of the site."""
        length = max(0, end_sample - self.first_sample)
        if length >= len(self.samples):
            return self
        return replace(self, samples=self.samples[:length], cut_short=True)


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

    def start(self, case_id: str) -> TrajectoryStart:
        """Return the event that opens the trajectory."""
        return TrajectoryStart(
            case_id=case_id,
            trajectory=self.name,
            rate_hz=self.rate_hz,
            electrodes=self.electrodes,
            unit=self.unit,
            targets=self.targets,
        )


def events(trajectory: Trajectory, case_id: str, chunk_s: float = 1.0) -> Iterator[Event]:
    """Yield the trajectory's events as a source would send them."""
    yield trajectory.start(case_id)
    for site in trajectory.sites:
        stretches = site.load()
        yield SiteStart(depth_mm=site.depth_mm)
        yield from _chunks(stretches, trajectory.rate_hz, chunk_s)
        yield SiteEnd(signal_lost=any(stretch.cut_short for stretch in stretches))
    yield TrajectoryEnd()


def _chunks(stretches: Sequence[Stretch], rate_hz: float, chunk_s: float) -> Iterator[Chunk]:
    """Yield chunks in order of time. Electrodes share one wherever they cover the same samples."""
    size = max(1, round(chunk_s * rate_hz))
    groups: dict[tuple[int, int, str], list[Stretch]] = {}
    for stretch in stretches:
        for offset in range(0, len(stretch.samples), size):
            length = min(size, len(stretch.samples) - offset)
            key = (stretch.first_sample + offset, length, stretch.samples.dtype.name)
            groups.setdefault(key, []).append(stretch)
    for (first, length, dtype), group in sorted(groups.items()):
        rows = [s.samples[first - s.first_sample :][:length] for s in group]
        kind = "<i2" if dtype == "int16" else "<f4"
        yield Chunk(
            electrodes=tuple(s.electrode_id for s in group),
            first_sample=first,
            rate_hz=rate_hz,
            uv_per_count=tuple(s.uv_per_count for s in group),
            dtype="int16" if dtype == "int16" else "float32",
            data=b"".join(np.ascontiguousarray(row, kind).data for row in rows),
        )
