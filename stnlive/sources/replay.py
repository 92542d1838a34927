"""Plays recorded events as a live source, at the pace of their signal or faster."""

import math
import time
from collections.abc import Callable, Iterable

from stnlive.protocol.acquisition import Chunk, Event, SiteStart
from stnlive.protocol.source import Source

STEP_S = 0.1
"""The wall time between chunks, and the longest wait between looks at `stopped`."""
AHEAD = 400
"""Events that may wait for an absent service: few enough to fit the source's buffer."""


def chunk_seconds(speed: float) -> float:
    """The length of chunk that suits a speed."""
    return min(max(STEP_S * speed, 0.01), 1.0)


def play(
    events: Iterable[Event],
    source: Source,
    speed: float = 1.0,
    stopped: Callable[[], bool] = lambda: False,
) -> int:
    """Send the events, and return the number of sites once all are acknowledged.

    Unlike a patient a recording can wait, so it does, and never gives up a sample.
    """

    def wait(waiting: Callable[[], bool]) -> float:
        began = time.monotonic()
        while waiting() and not stopped():
            source.pump(STEP_S)
        return time.monotonic() - began

    def held_up() -> bool:
        return source.congested if speed == math.inf else source.unacknowledged >= AHEAD

    source.report("recording")
    wait(lambda: not source.connected)
    # Paced against one clock, so that delays do not add up.
    due_at, site_s, sites = time.monotonic(), 0.0, 0
    for event in events:
        if isinstance(event, SiteStart):
            site_s, sites = 0.0, sites + 1
        elif isinstance(event, Chunk):
            end_s = (event.first_sample + event.samples.shape[1]) / event.rate_hz
            due_at += max(end_s - site_s, 0.0) / speed
            site_s = max(site_s, end_s)
        source.pump()
        while (left_s := due_at - time.monotonic()) > 0 and not stopped():
            source.pump(min(left_s, STEP_S))
        if held_up():
            due_at += wait(held_up)
        if stopped():
            return sites
        source.send(event)
    source.report("idle")
    wait(lambda: source.unacknowledged > 0)
    return sites
