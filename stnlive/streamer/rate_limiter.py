"""A limit on how often something may happen."""

import time
from collections import Counter
from collections.abc import Hashable


class RateLimiter:
    """So many of something in each second, for each of those who ask."""

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._second = 0
        self._taken: Counter[Hashable] = Counter()

    def allow(self, who: Hashable = None) -> bool:
        if (second := int(time.monotonic())) != self._second:
            self._second = second
            self._taken.clear()
        self._taken[who] += 1
        return self._taken[who] <= self._per_second
