"""Counts what is refused, and logs it without letting a flood fill the log."""

import logging
import math
import time
from collections import Counter
from collections.abc import Hashable

log = logging.getLogger(__name__)

LINES_PER_SECOND = 10


class Allowance:
    """So many of something in each second, for each of those who ask."""

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._second = 0
        self._taken: Counter[Hashable] = Counter()

    def take(self, who: Hashable = None) -> bool:
        if (second := int(time.monotonic())) != self._second:
            self._second = second
            self._taken.clear()
        self._taken[who] += 1
        return self._taken[who] <= self._per_second


class Refusals:
    def __init__(self) -> None:
        self.count = 0
        self.last_at = -math.inf
        self.last_reason = ""
        self._lines = Allowance(LINES_PER_SECOND)

    def add(self, reason: str) -> None:
        self.count += 1
        self.last_at, self.last_reason = time.monotonic(), reason
        if self._lines.take():
            log.warning("refused (%d so far): %s", self.count, reason)
