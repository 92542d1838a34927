"""The signal of one sender: numbered, filtered, and queued until it is matched with a depth."""

import math
from collections import deque
from typing import Any

from numpy.typing import NDArray

from stnlive.settings.lsl import LslSettings
from stnlive.sources.live.device import SampleBlock
from stnlive.sources.lsl.band import SpikeBand
from stnlive.sources.lsl.clock import SampleClock, Stamps
from stnlive.sources.lsl.streams import MAX_AHEAD_S, Description

SILENT_S = 1.5
MAX_AGE_S = 2.0
CATCH_UP_S = 1.0
"""The time, in s, for which a backlog of old samples is accepted after this process stalled."""
MAX_DRIFT = 0.01


class Connection:
    """The signal of one sender, from its start until it goes."""

    def __init__(self, stream: Description, settings: LslSettings, now_s: float) -> None:
        self.stream = stream
        self.band = SpikeBand(stream, settings)
        self.clock = SampleClock(stream.rate_hz, settings.clock_step_ms / 1000)
        self.tick = 0
        """The tick up to which the signal has been handed on."""
        self.electrode_ticks: dict[int, int] = {}
        """The tick at which each electrode last had signal."""
        self.lost_s = -math.inf
        """The time at which a loss was last found, in s."""
        self.dropped_s = -math.inf
        """The time at which samples that were stamped in the past were last dropped, in s."""
        self.age_s = 0.0
        """The age of the newest sample when it came, in s."""
        self._last_seen_s = self._fresh_s = now_s
        self._waiting: dict[int, deque[SampleBlock]] = {n: deque() for n in self.band.labels}
        self._spans: deque[range] = deque()

    def add(self, samples: NDArray[Any], stamps_s: Stamps, offset_s: float, now_s: float) -> None:
        """Queue what one pull gave. `offset_s` converts the sender's time to this machine's."""
        self.age_s = now_s - stamps_s[-1] - offset_s
        if self.age_s <= MAX_AGE_S or now_s - self._last_seen_s > SILENT_S:
            self._fresh_s = now_s
        self._last_seen_s = now_s
        lost_ticks = self.clock.lost_ticks
        dropped_samples = self.clock.dropped_samples
        for run in self.clock.push(samples, stamps_s):
            self._spans.append(range(run.first_tick, run.first_tick + len(run.samples)))
            for block in self.band.take(run):
                self._waiting[block.electrode_id].append(block)
        if self.clock.lost_ticks > lost_ticks:
            self.lost_s = now_s
        if self.clock.dropped_samples > dropped_samples:
            self.dropped_s = now_s

    def trouble(self, now_s: float) -> str:
        """Return why the signal cannot be used now, if there is a reason."""
        if now_s - self._last_seen_s > SILENT_S:
            return "the signal's stream sends nothing"
        if self._last_seen_s - self._fresh_s > CATCH_UP_S or self.age_s < -MAX_AHEAD_S:
            way = "behind" if self.age_s > 0 else "ahead of"
            return f"the signal's time stamps are {way} LSL's clock, so it has no sure depth"
        if abs(self.clock.drift) > MAX_DRIFT:
            return "the signal does not come at the rate that its stream states"
        return ""

    def advance(self, ticks: float) -> list[SampleBlock]:
        """Return the next signal: at most so many ticks of it, and none from beyond a loss."""
        self.tick = self._spans[0].start if self._spans else self.tick
        limit = self.tick + ticks
        while self._spans and self._spans[0].start == self.tick < limit:
            span = self._spans.popleft()
            self.tick = int(min(span.stop, limit))
            if self.tick < span.stop:
                self._spans.appendleft(range(self.tick, span.stop))
        blocks = []
        for number, waiting in self._waiting.items():
            while waiting and waiting[0].first_tick < self.tick:
                block = waiting.popleft()
                if block.end_tick > self.tick:
                    waiting.appendleft(block.cut(self.tick, block.end_tick))
                blocks.append(block.cut(block.first_tick, self.tick))
                self.electrode_ticks[number] = self.tick
        return blocks

    def discard(self) -> None:
        """Drop all signal that waits."""
        self.band.low_blocks = []
        while self._spans:
            self.advance(math.inf)
