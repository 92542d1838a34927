"""The signal that is kept while nobody has said whose it is."""

import contextlib
import logging
import struct
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from stnlive.protocol import codec
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    SiteEnd,
    SiteStart,
    StreamChunk,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.device import SignalFormat

log = logging.getLogger(__name__)

_LENGTH = struct.Struct("<I")
_EVENTS = codec.by_type(TrajectoryStart, SiteStart, Chunk, StreamChunk, SiteEnd, TrajectoryEnd)
STEP_MM = 0.02
"""The least advance that shows a descent, and not a reading that wanders."""


@dataclass
class KeptSite:
    """One stop of the drive."""

    depth_mm: float
    events: list[Event]


@dataclass
class KeptTrajectory:
    """The sites from a start of the source, or from the drive's advance after a withdrawal."""

    start: TrajectoryStart
    layout: str
    sites: list[KeptSite] = field(default_factory=list)
    was_wound_back: bool = False

    @property
    def is_descent(self) -> bool:
        """Whether the drive advanced. If it only stood, the electrodes may be in the air."""
        return any(self.sites[0].depth_mm - site.depth_mm > STEP_MM for site in self.sites)


class KeptSignal:
    """Events in memory, with a copy in a file so that they outlast another crash."""

    def __init__(self, path: Path) -> None:
        self.trajectories: list[KeptTrajectory] = []
        self._path = path
        self._warned = False
        # A disk may take seconds, while the device must be polled.
        self._writer = ThreadPoolExecutor(1, "kept-signal")
        self._read()
        self._earlier = len(self.trajectories)

    @property
    def present(self) -> KeptTrajectory | None:
        """The trajectory that the drive is in now, as far as this run of the source has seen."""
        of_this_run = self.trajectories[self._earlier :]
        return of_this_run[-1] if of_this_run and not of_this_run[-1].was_wound_back else None

    @property
    def past(self) -> list[KeptTrajectory]:
        """The trajectories before the present one."""
        return self.trajectories[:-1] if self.present else self.trajectories

    def add(self, events: Sequence[Event], layout: str) -> None:
        """Keep these events of a device with this layout."""
        for event in events:
            self._enter(event, layout)
            self._writer.submit(self._append, codec.pack_value([layout, *codec.encode(event)]))

    def discard(self) -> None:
        """Delete the file. Call it once the journal has the signal."""
        self.close()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def close(self) -> None:
        """Wait until the file has everything."""
        self._writer.shutdown()

    def _enter(self, event: Event, layout: str) -> None:
        if isinstance(event, TrajectoryStart):
            self._end_cut_site()
            self.trajectories.append(KeptTrajectory(event, layout))
        elif isinstance(event, TrajectoryEnd):
            self.trajectories[-1].was_wound_back = True
        elif isinstance(event, SiteStart):
            self.trajectories[-1].sites.append(KeptSite(event.depth_mm, [event]))
        else:
            self.trajectories[-1].sites[-1].events.append(event)

    def _end_cut_site(self) -> None:
        """End the site at which an earlier run of the source died."""
        sites = self.trajectories[-1].sites if self.trajectories else []
        if sites and not isinstance(sites[-1].events[-1], SiteEnd):
            sites[-1].events.append(SiteEnd(signal_lost=True))

    def _read(self) -> None:
        """Take in what earlier runs kept, and cut off a torn end."""
        with contextlib.suppress(OSError), self._path.open("r+b") as file:
            whole_bytes = 0
            with contextlib.suppress(struct.error, ValueError, TypeError, IndexError):
                while True:
                    (length,) = _LENGTH.unpack(file.read(_LENGTH.size))
                    layout, *frames = codec.unpack_value(file.read(length))
                    event = codec.decode(frames, _EVENTS)
                    if event is not None:
                        self._enter(event, layout)
                    whole_bytes = file.tell()
            file.truncate(whole_bytes)
        self._end_cut_site()

    def _append(self, packed: bytes) -> None:
        if self._warned:
            # After a hole in the file, signal would land on the wrong site.
            return
        try:
            with self._path.open("ab") as file:
                file.write(_LENGTH.pack(len(packed)) + packed)
        except OSError as error:
            log.warning("kept signal is only in memory from here on: %s", error.strerror)
            self._warned = True


def events_in_case(kept: Sequence[KeptTrajectory], case: CaseTracker) -> list[Event]:
    """Return the events that this case would have had, had it followed the drive all along."""
    events: list[Event] = []
    for trajectory in kept:
        start = trajectory.start
        signal_format = SignalFormat(
            start.rate_hz, layout=trajectory.layout, macro_offset_mm=start.macro_offset_mm
        )
        for site in trajectory.sites:
            events += case.stand_at(
                site.depth_mm, start.electrodes, signal_format, start.reading_at_target_mm
            )
            if case.under_way is not None:
                case.count_site(site.depth_mm)
                wanted = {electrode.id for electrode in case.under_way.electrodes}
                events += _of_electrodes(site.events, wanted)
        if trajectory.was_wound_back and case.state.descent is not None:
            events += case.await_next(None)
    return events


def _of_electrodes(events: Sequence[Event], wanted: set[int]) -> Iterator[Event]:
    """Yield the events without the signal of electrodes that their trajectory does not have."""
    for event in events:
        if not isinstance(event, Chunk | StreamChunk) or wanted.issuperset(event.electrodes):
            yield event
            continue
        rows = [row for row, number in enumerate(event.electrodes) if number in wanted]
        if rows:
            yield event.model_copy(
                update={
                    "electrodes": tuple(event.electrodes[row] for row in rows),
                    "uv_per_count": tuple(event.uv_per_count[row] for row in rows),
                    "data": event.samples[rows].tobytes(),
                }
            )
