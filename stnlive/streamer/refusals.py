"""The count of what is refused, and a log of it that no flood can fill."""

import logging
import math
import time

from stnlive.streamer.rate_limiter import RateLimiter

log = logging.getLogger(__name__)

LINES_PER_SECOND = 10


class RefusalLog:
    """The count of refused messages, and the latest reason."""

    def __init__(self) -> None:
        self.count = 0
        self.last_at = -math.inf
        self.last_reason = ""
        self._lines = RateLimiter(LINES_PER_SECOND)

    def add(self, reason: str) -> None:
        """Count a refusal, and log it unless there is a flood."""
        self.count += 1
        self.last_at = time.monotonic()
        self.last_reason = reason
        if self._lines.allow():
            log.warning("refused (%d so far): %s", self.count, reason)
