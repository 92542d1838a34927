"""The cutting of the device's endless signal into sites.

Signal waits here until the drive is known to have stood still past it. So whatever has been
sent is clean, and a site can be ended the moment a move is seen, with nothing to wait for.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from stnlive.protocol.acquisition import Chunk, Event, SiteEnd, SiteStart
from stnlive.settings.live import LiveSettings
from stnlive.sources.live.device import SampleBlock, SignalFormat
from stnlive.sources.live.drive import Standstill
from stnlive.sources.live.queues import BlockQueue, StreamQueues

CHUNK_S = 0.1
LATE_S = 0.25
"""The most signal, in s, that may be missing at a site's end before the site is flagged."""
EXTRA_SITES = 8
"""The most sites at one depth, beyond `sites_per_stay`, that faults or stray readings cut short."""


@dataclass
class _Site:
    standstill: Standstill
    first_tick: int
    last_tick: int
    """The tick at which the site is cut if the drive stays."""
    sent_tick: dict[int, int]
    """The tick up to which each electrode has been sent.

    The site is announced with its first signal.
    """


@dataclass
class _Stay:
    """The drive's whole stay at one depth, which stray readings may split into standstills."""

    depth_mm: float
    sites: int = 0
    whole_sites: int = 0


class Segmenter:
    """A queue of each electrode's signal, which releases it as sites and chunks."""

    def __init__(self, settings: LiveSettings, signal_format: SignalFormat) -> None:
        self._format = signal_format
        self._settings = settings
        self._chunk_ticks = round(CHUNK_S * signal_format.rate_hz)
        self._site_ticks = round(settings.site_s / CHUNK_S) * self._chunk_ticks
        self._queues: defaultdict[int, BlockQueue] = defaultdict(BlockQueue)
        self.streams = StreamQueues(signal_format)
        self._site: _Site | None = None
        self._stay: _Stay | None = None
        self._standstill_tick: int | None = None
        self._used_tick: int | None = None
        """The tick before which no signal is wanted any more."""

    @property
    def paused(self) -> bool:
        """Whether recording has paused because this depth has reached its limit of sites."""
        stay = self._stay
        most = self._settings.sites_per_stay
        if stay is None or self._site is not None:
            return False
        return stay.whole_sites >= most or stay.sites >= most + EXTRA_SITES

    @property
    def site_open(self) -> bool:
        """Whether a site is being recorded."""
        return self._site is not None

    @property
    def waiting_samples(self) -> int:
        """The number of samples in the queues."""
        return sum(len(block.samples) for q in self._queues.values() for block in q.blocks)

    def renew(self) -> None:
        """Reset the count of sites at this depth, so that recording goes on."""
        self._stay = None

    def push(self, blocks: Iterable[SampleBlock]) -> None:
        """Queue signal from the device."""
        for block in blocks:
            self._queues[block.electrode_id].push(block)

    def record(self, standstill: Standstill) -> list[Event]:
        """Return the events within a standstill. Two standstills need a `stop` between them."""
        self._follow_stay(standstill)
        if self.paused:
            self._discard(standstill.until_tick)
            return []
        if self._site is None:
            first_tick = max(standstill.since_tick, self._used_tick or standstill.since_tick)
            self._site = _Site(standstill, first_tick, first_tick + self._site_ticks, {})
        site = self._site
        site.standstill = standstill
        until_tick = min(standstill.until_tick, site.last_tick)
        events = self._release(
            site, until_tick - (until_tick - site.first_tick) % self._chunk_ticks
        )
        if site.sent_tick:
            events += self.streams.release(site.first_tick, until_tick, at_end=False)

        overdue_s = (standstill.until_tick - site.last_tick) / self._format.rate_hz
        arrived = min(site.sent_tick.values(), default=site.first_tick) >= site.last_tick
        if arrived or overdue_s > 2 * LATE_S:
            events += self._close(signal_lost=False)
            if self._stay is not None and site.sent_tick:
                self._stay.whole_sites += 1
            self._discard(site.last_tick)
        return events

    def stop(self, tick: int, signal_lost: bool = False) -> list[Event]:
        """End the open site, if any. Nothing more from before `tick` will be sent."""
        events = self._close(signal_lost)
        self._discard(tick)
        return events

    def interrupt(self) -> list[Event]:
        """End the open site as damaged. The clock may be another one afterwards."""
        events = self._close(signal_lost=True)
        self._queues.clear()
        self.streams = StreamQueues(self._format)
        self._used_tick = None
        return events

    def _follow_stay(self, standstill: Standstill) -> None:
        driven = standstill.motor_ran and standstill.since_tick != self._standstill_tick
        self._standstill_tick = standstill.since_tick
        stay = self._stay
        if (
            stay is None
            or driven
            or abs(standstill.depth_mm - stay.depth_mm) > self._settings.jitter_mm
        ):
            self._stay = _Stay(standstill.depth_mm)

    def _discard(self, tick: int) -> None:
        self._used_tick = max(tick, self._used_tick or tick)
        for queue in self._queues.values():
            queue.take(tick, tick)
        self.streams.discard(tick)

    def _close(self, signal_lost: bool) -> list[Event]:
        """Return the open site's last chunks and its `SiteEnd`, or nothing if it has no signal."""
        site = self._site
        self._site = None
        if site is None:
            return []
        end_tick = min(site.standstill.until_tick, site.last_tick)
        if not site.sent_tick and end_tick - site.first_tick < self._chunk_ticks:
            return []
        events = self._release(site, end_tick)
        if not site.sent_tick:
            return []
        # An electrode with no signal at all here needs no flag, which would mark the others too.
        for electrode_id, sent_tick in site.sent_tick.items():
            missing_s = (end_tick - sent_tick) / self._format.rate_hz
            passed_over = missing_s > 0 and bool(self._queues[electrode_id].blocks)
            signal_lost |= passed_over or missing_s > LATE_S
        if self._stay is not None:
            self._stay.sites += 1
        events += self.streams.release(site.first_tick, end_tick, at_end=True)
        return [*events, SiteEnd(signal_lost=signal_lost)]

    def _release(self, site: _Site, until_tick: int) -> list[Event]:
        announced = bool(site.sent_tick)
        # Electrodes share a chunk wherever they cover the same ticks, as they do when all is well.
        groups: defaultdict[tuple[int, int], list[SampleBlock]] = defaultdict(list)
        for electrode_id, queue in sorted(self._queues.items()):
            for run in self._runs(queue, site.first_tick, until_tick):
                groups[run.first_tick, run.end_tick].append(run)
                site.sent_tick[electrode_id] = run.end_tick
        events: list[Event] = [
            self._chunk(runs, first_tick - site.first_tick)
            for (first_tick, _), runs in sorted(groups.items())
        ]
        if events and not announced:
            events.insert(0, SiteStart(depth_mm=site.standstill.depth_mm))
        return events

    def _chunk(self, runs: list[SampleBlock], first_sample: int) -> Chunk:
        whole = all(run.samples.dtype == np.int16 for run in runs)
        return Chunk(
            electrodes=tuple(run.electrode_id for run in runs),
            first_sample=first_sample,
            rate_hz=self._format.rate_hz,
            uv_per_count=(self._format.uv_per_count,) * len(runs),
            dtype="int16" if whole else "float32",
            data=np.array([run.samples for run in runs], "<i2" if whole else "<f4").tobytes(),
        )

    def _runs(self, queue: BlockQueue, first_tick: int, until_tick: int) -> Iterator[SampleBlock]:
        """Yield what a queue holds of a site, cut at whole chunks from the site's start."""
        while queue.blocks and queue.blocks[0].first_tick < until_tick:
            chunks = max(0, queue.blocks[0].first_tick - first_tick) // self._chunk_ticks + 1
            to_tick = min(first_tick + chunks * self._chunk_ticks, until_tick)
            yield from queue.take(first_tick, to_tick)
