"""The rules of the record: which events are valid, and how they group into trajectories."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    Gap,
    SiteEnd,
    SiteStart,
    StreamChunk,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.edits import Change


class RefusedError(StnliveError):
    """The error for an event that cannot be part of the record. The validator is left as it was."""


@dataclass
class _OpenSite:
    next_sample: dict[int, int] = field(default_factory=dict)
    chunks: int = 0
    stream_rates_hz: dict[str, float] = field(default_factory=dict)
    next_stream_sample: dict[tuple[str, int], int] = field(default_factory=dict)
    stream_chunks: int = 0
    signal_lost: bool = False


class EventValidator:
    """A filter that turns whatever sources send into a well-formed record:

        (TrajectoryStart (SiteStart (Chunk | StreamChunk)* SiteEnd)* TrajectoryEnd)*

    An event that needs no change is handed back as the same object. A well-formed record passes
    unchanged, so the service and `analyze` see a journal alike.
    """

    def __init__(self, case_id: str | None = None) -> None:
        self.case_id = case_id
        self.descent = 0
        """The number of the latest trajectory in its case, from 1."""
        self.start: TrajectoryStart | None = None
        """The start of the open trajectory."""
        self._sites = 0
        self._site: _OpenSite | None = None

    def accept(self, event: Event) -> list[Event]:
        """Return what the event adds to the record. Raises `RefusedError` if it breaks a rule."""
        match event:
            case Chunk():
                self._check_chunk(event)
                return [event]
            case StreamChunk():
                self._check_stream_chunk(event)
                return [event]
            case TrajectoryStart():
                return self._start_trajectory(event)
            case SiteStart():
                return self._start_site(event)
            case SiteEnd():
                if self._site is None:
                    raise RefusedError("site_end came with no site open")
                lost = self._site.signal_lost
                self._site = None
                return [event.model_copy(update={"signal_lost": True}) if lost else event]
            case TrajectoryEnd():
                if self.start is None:
                    raise RefusedError("trajectory_end came with no trajectory open")
                self.start = None
                return [*self.close_site(), event]
            case Gap(streams_only=True):
                pass
            case Gap(samples_only=True):
                self.mark_lost()
            case Gap():
                return self.close()
        return []

    def mark_lost(self) -> None:
        """Note that signal of the open site is missing, so that its `SiteEnd` says so."""
        if self._site is not None:
            self._site.signal_lost = True

    def close_site(self) -> list[Event]:
        """End the open site, if there is one, for a source that did not."""
        site = self._site
        self._site = None
        return [] if site is None else [SiteEnd(signal_lost=True)]

    def close(self) -> list[Event]:
        """End the open trajectory, if there is one, for a source that did not."""
        start = self.start
        self.start = None
        return [] if start is None else [*self.close_site(), TrajectoryEnd(interrupted=True)]

    def _start_trajectory(self, start: TrajectoryStart) -> list[Event]:
        """Close any open trajectory and begin this one. A repeated start continues the open one."""
        count = len(start.electrodes)
        if len({e.id for e in start.electrodes}) < count:
            raise RefusedError("two electrodes have the same id")
        if len({e.name for e in start.electrodes}) < count:
            raise RefusedError("two electrodes have the same name")
        if self.start is not None and _identity(self.start) == _identity(start):
            return self.close_site()
        descent = self.descent + 1 if start.case_id == self.case_id else 1
        if descent > limits.MAX_TRAJECTORIES:
            raise RefusedError(f"a case may have at most {limits.MAX_TRAJECTORIES} trajectories")
        closing = self.close()
        self.case_id = start.case_id
        self.descent = descent
        self.start = start
        self._sites = 0
        return [*closing, start]

    def _start_site(self, start: SiteStart) -> list[Event]:
        if self.start is None:
            raise RefusedError("site_start came with no trajectory open")
        if self._sites >= limits.MAX_SITES:
            raise RefusedError(f"a trajectory may have at most {limits.MAX_SITES} sites")
        closing = self.close_site()
        self._site = _OpenSite()
        self._sites += 1
        return [*closing, start]

    def _check_chunk(self, chunk: Chunk) -> None:
        site = self._site
        if self.start is None or site is None:
            raise RefusedError("a chunk came with no site open")
        if chunk.rate_hz != self.start.rate_hz:
            raise RefusedError(
                f"a chunk at {chunk.rate_hz:g} Hz came in a trajectory at {self.start.rate_hz:g} Hz"
            )
        end = _checked_end(chunk, self.start)
        if site.chunks >= limits.MAX_CHUNKS_PER_SITE:
            raise RefusedError(f"a site may have at most {limits.MAX_CHUNKS_PER_SITE} chunks")
        if any(chunk.first_sample < site.next_sample.get(e, 0) for e in chunk.electrodes):
            raise RefusedError("a chunk overlaps samples that came before")
        site.chunks += 1
        site.next_sample.update(dict.fromkeys(chunk.electrodes, end))

    def _check_stream_chunk(self, chunk: StreamChunk) -> None:
        site = self._site
        if self.start is None or site is None:
            raise RefusedError("a stream_chunk came with no site open")
        if site.stream_rates_hz.get(chunk.stream, chunk.rate_hz) != chunk.rate_hz:
            raise RefusedError(f"the rate of {chunk.stream} changed within a site")
        end = _checked_end(chunk, self.start)
        if site.stream_chunks >= limits.MAX_CHUNKS_PER_SITE:
            raise RefusedError(f"a site may have at most {limits.MAX_CHUNKS_PER_SITE} chunks")
        keys = [(chunk.stream, electrode_id) for electrode_id in chunk.electrodes]
        if any(chunk.first_sample < site.next_stream_sample.get(key, 0) for key in keys):
            raise RefusedError("a stream_chunk overlaps samples that came before")
        site.stream_chunks += 1
        site.stream_rates_hz[chunk.stream] = chunk.rate_hz
        site.next_stream_sample.update(dict.fromkeys(keys, end))


def well_formed(events: Iterable[Event | Change]) -> Iterator[Event | Change]:
    """Yield the record that a finite stream makes, closed at its end. Raises `RefusedError`."""
    validator = EventValidator()
    for event in events:
        yield from validator.accept(event) if isinstance(event, Event) else [event]
    yield from validator.close()


def _identity(start: TrajectoryStart) -> tuple[object, ...]:
    """Return the fields that a restarted source must repeat to continue a trajectory."""
    return (
        start.case_id,
        start.trajectory,
        start.rate_hz,
        start.electrodes,
        start.reading_at_target_mm,
    )


def _checked_end(chunk: Chunk | StreamChunk, start: TrajectoryStart) -> int:
    """Check a chunk's electrodes and samples, and return the index of the sample after it."""
    known = {e.id for e in start.electrodes}.intersection(chunk.electrodes)
    if len(known) < len(chunk.electrodes):
        raise RefusedError("a chunk names an electrode twice, or one not in its trajectory")
    end = chunk.first_sample + _checked_length(chunk)
    if end > limits.MAX_SITE_S * chunk.rate_hz:
        raise RefusedError(f"a site may last at most {limits.MAX_SITE_S:g} s")
    return end


def _checked_length(chunk: Chunk | StreamChunk) -> int:
    """Check a chunk's scale and bytes, and return its number of samples for each electrode."""
    if len(chunk.uv_per_count) != len(chunk.electrodes):
        raise RefusedError("a chunk needs one uv_per_count for each electrode")
    if max(chunk.uv_per_count) > limits.MAX_UV_PER_COUNT:
        raise RefusedError(f"uv_per_count may be at most {limits.MAX_UV_PER_COUNT:g}")
    if len(chunk.data) > limits.MAX_SAMPLE_BYTES:
        raise RefusedError(f"a chunk may hold at most {limits.MAX_SAMPLE_BYTES} bytes")
    column_bytes = len(chunk.electrodes) * (2 if chunk.dtype == "int16" else 4)
    length, rest = divmod(len(chunk.data), column_bytes)
    if rest:
        raise RefusedError("a chunk's bytes do not divide into equal rows of whole samples")
    if chunk.dtype == "float32" and length and not np.isfinite(chunk.samples).all():
        raise RefusedError("a chunk holds NaN or infinite samples")
    return length
