"""Counts what is refused, and logs it without letting a flood fill the log."""

import logging
import math
import time

log = logging.getLogger(__name__)

LINES_PER_SECOND = 10


class Refusals:
    def __init__(self) -> None:
        self.count = 0
        self.last_at = -math.inf
        self.last_reason = ""
        self._second = 0
        self._lines = 0

    def add(self, reason: str) -> None:
        self.count += 1
        self.last_at, self.last_reason = time.monotonic(), reason
        if int(self.last_at) != self._second:
            self._second, self._lines = int(self.last_at), 0
        self._lines += 1
        if self._lines <= LINES_PER_SECOND:
            log.warning("refused (%d so far): %s", self.count, reason)
