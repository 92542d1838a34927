"""A limit on how often something may happen."""

import time
from collections import Counter
from collections.abc import Hashable


class RateLimiter:
    """A limit on events per second, counted apart for each caller."""

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._second = 0
        self._taken: Counter[Hashable] = Counter()

    def allow(self, who: Hashable = None) -> bool:
        """Count one event, and return whether it is within the limit."""
        second = int(time.monotonic())
        if second != self._second:
            self._second = second
            self._taken.clear()
        self._taken[who] += 1
        return self._taken[who] <= self._per_second
