"""The numbering of a stream's samples, which finds those that LSL dropped without a word.

A sample's lateness is its time stamp less the time that its number stands for. Jitter raises it
for a moment, and a loss for good. So late samples wait until it is plain which of the two it is.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEARN_S = 1.0
JUDGE_S = 0.5
"""The time, in s, for which samples must stay late before that counts as a loss.

They must also stay late over `JUDGE_PULLS` pulls.
"""
JUDGE_PULLS = 3
LONGEST_WAIT_S = 2.0
MEMORY_S = 2.0
LEAST_LOSS_S = 0.002
"""The shortest loss, in s, that can be told from uneven delivery.

This holds for a sender that stamps each chunk as it pushes it.
"""
JITTERS = 3.0
CLOCK_STEP_S = 0.001
"""The largest jump in exact time stamps, in s, that counts as a clock correction and not a loss."""

Stamps = NDArray[np.float64]


@dataclass(frozen=True)
class Run:
    """Samples with none missing among them, time by channel."""

    first_tick: int
    samples: NDArray[Any]


@dataclass(frozen=True)
class _Timing:
    """The timing of some samples that were released together."""

    end_tick: int
    least_s: float
    jitter_s: float
    smooth: bool


class SampleClock:
    """A count of ticks through one connection: one for each sample, whether it came or not."""

    def __init__(self, rate_hz: float, clock_step_s: float = CLOCK_STEP_S) -> None:
        self.origin_s = 0.0
        """The sender's time at tick 0, estimated from the least late of the recent samples."""
        self.lost_ticks = 0
        self.dropped_samples = 0
        """The number of samples that were stamped in the past."""
        self._rate_hz = rate_hz
        self._clock_step_s = max(clock_step_s, 0.5 / rate_hz)
        self._newest_s = -math.inf
        """The stamp of the last sample that was taken."""
        self._dropping = False
        self._tick = 0
        self._samples: NDArray[Any] = np.empty(0)
        self._stamps_s: Stamps = np.empty(0)
        self._pulls = 0
        self._timings: deque[_Timing] = deque()
        self._origins: deque[tuple[int, float]] = deque(maxlen=6)

    @property
    def started(self) -> bool:
        """Whether the stream's timing has been learned, and samples are being released."""
        return bool(self._timings)

    @property
    def tolerance_s(self) -> float:
        """The lateness that counts as jitter. A shorter loss is not found."""
        exact = all(timing.smooth for timing in self._timings)
        jitter_s = median(timing.jitter_s for timing in self._timings)
        return JITTERS * jitter_s + (self._clock_step_s if exact else self._least_loss_s)

    @property
    def _least_loss_s(self) -> float:
        return max(LEAST_LOSS_S, self._clock_step_s)

    @property
    def drift(self) -> float:
        """The fraction by which samples come more slowly than stated, not counting losses."""
        steps = [(b[1] - a[1]) * self._rate_hz / (b[0] - a[0]) for a, b in pairwise(self._origins)]
        return median(steps) if len(steps) >= 3 else 0.0

    def push(self, samples: NDArray[Any], stamps_s: Stamps) -> list[Run]:
        """Take what one pull gave, and return the samples whose ticks are now known."""
        runs = []
        while len(stamps_s):
            if self._dropping:
                count = _first(stamps_s > self._newest_s)
                self.dropped_samples += count
                self._dropping = count == len(stamps_s)
            else:
                count = _first(self._in_the_past(stamps_s))
                if count:
                    runs += self._take(samples[:count], stamps_s[:count])
                if count < len(stamps_s):
                    self._begin_dropping()
            samples = samples[count:]
            stamps_s = stamps_s[count:]
        return runs

    def _in_the_past(self, stamps_s: Stamps) -> NDArray[np.bool_]:
        """Return a mask of the samples whose time stamps jump back by more than jitter explains."""
        newest_s = np.maximum.accumulate(np.r_[self._newest_s, stamps_s[:-1]])
        if not self.started:
            return stamps_s < newest_s - JUDGE_S
        # Chunks that are stamped as they are pushed overlap after a stall, but they are late.
        ticks = self._tick + len(self._stamps_s) + np.arange(len(stamps_s))
        margin_s = 2 * self.tolerance_s
        is_early = stamps_s < self.origin_s + ticks / self._rate_hz - margin_s
        return is_early & (stamps_s < newest_s - margin_s)

    def _begin_dropping(self) -> None:
        """Leave a gap, which flags the site. Samples that still wait for their ticks go too."""
        self._dropping = True
        ticks = len(self._stamps_s) + 1
        self._tick += ticks
        self._samples = self._samples[:0]
        self._stamps_s = self._stamps_s[:0]

    def _take(self, samples: NDArray[Any], stamps_s: Stamps) -> list[Run]:
        """Queue the samples, and return as runs those that are on time or follow a proven loss."""
        self._newest_s = float(stamps_s[-1])
        waiting = len(self._stamps_s) > 0
        self._samples = np.concatenate([self._samples, samples]) if waiting else samples
        self._stamps_s = np.concatenate([self._stamps_s, stamps_s])
        self._pulls = self._pulls + 1 if waiting else 1
        runs = []
        while count := len(self._stamps_s):
            late_s = self._stamps_s - (self._tick + np.arange(count)) / self._rate_hz
            if not self.started:
                if count < LEARN_S * self._rate_hz:
                    break
                self.origin_s = float(late_s[count // 2 :].min())
                runs.append(self._release(count, late_s[count // 2 :]))
            elif len(on_time := np.flatnonzero(late_s <= self.origin_s + self.tolerance_s)):
                runs.append(self._release(int(on_time[-1]) + 1, late_s[: on_time[-1] + 1]))
            elif self._stays_late(late_s):
                self._skip_loss(late_s - self.origin_s)
            else:
                break
        return runs

    def _stays_late(self, late_s: Stamps) -> bool:
        judged = round(JUDGE_S * self._rate_hz)
        span_s = self._stamps_s[-1] - self._stamps_s[0]
        if len(late_s) < judged or span_s < JUDGE_S or self._pulls < JUDGE_PULLS:
            return False
        # A sender that is catching up after a stall grows less late all the while.
        gained_s = late_s[: -judged // 2].min() - late_s[-judged // 2 :].min()
        return bool(gained_s <= self.tolerance_s or span_s > LONGEST_WAIT_S)

    def _skip_loss(self, behind_s: Stamps) -> None:
        """Advance the tick past a loss.

        `behind_s` is the lateness of each waiting sample. The least lateness is the loss's length.
        Leading samples that are later still could lie on either side of the loss, so they are
        dropped too.
        """
        lost_s = float(behind_s.min())
        unplaced = int(np.argmax(behind_s <= lost_s + self.tolerance_s))
        ticks = unplaced + max(1, round(lost_s * self._rate_hz))
        self._tick = self._tick + ticks
        self.lost_ticks = self.lost_ticks + ticks
        self._samples = self._samples[unplaced:]
        self._stamps_s = self._stamps_s[unplaced:]

    def _release(self, count: int, late_s: Stamps) -> Run:
        """Return the first `count` waiting samples, and update `origin_s` from their lateness."""
        run = Run(self._tick, self._samples[:count])
        self._samples = self._samples[count:]
        self._stamps_s = self._stamps_s[count:]
        self._tick = self._tick + count
        self._pulls = 1
        last_s = self._timings[-1].least_s if self._timings else late_s[0]
        smooth = np.abs(np.diff(late_s, prepend=last_s)).max() < 0.5 / self._rate_hz
        jitter_s = max(0.0, float(np.median(late_s)) - self.origin_s)
        self._timings.append(_Timing(self._tick, float(late_s.min()), jitter_s, bool(smooth)))
        while self._timings[0].end_tick < self._tick - MEMORY_S * self._rate_hz:
            self._timings.popleft()
        since_tick = self._tick - JUDGE_S * self._rate_hz
        self.origin_s = min(t.least_s for t in self._timings if t.end_tick >= since_tick)
        if not self._origins or self._tick - self._origins[-1][0] >= self._rate_hz:
            self._origins.append((self._tick, self.origin_s))
        return run


def _first(holds: NDArray[np.bool_]) -> int:
    """Return the index of the first True, or the length if there is none."""
    return int(holds.argmax()) if holds.any() else len(holds)
