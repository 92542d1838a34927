"""The replay of recorded events as a live source, at the pace of their signal or faster."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterable

from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    SiteEnd,
    SiteStart,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.annotator import Annotator, deliver
from stnlive.protocol.edits import Change, SetUp
from stnlive.protocol.source import Source

log = logging.getLogger(__name__)

STEP_S = 0.1
"""The wall time between chunks, and the longest wait between looks at `stopped`."""
AHEAD = 400
"""The number of events that may wait for an absent service: few enough to fit the source's buffer.
"""
STORE_S = 10.0
"""The wait at the end for a service that has everything but cannot write its journal."""
CLOSE_S = 3.0
"""The wait for the service to learn that a replay was cut short."""
EDIT_TIMEOUT_S = 1.5
"""The wait for an edit to be confirmed: less than the silence after which a source is lost."""


def chunk_seconds(speed: float) -> float:
    """Return the length of chunk that suits a speed."""
    return min(max(STEP_S * speed, 0.01), 1.0)


class EditRelay:
    """A relay of a recording's annotations to the service, which counts those that fail."""

    def __init__(self, annotator: Annotator) -> None:
        self.failed = 0
        self._annotator = annotator

    def __call__(self, edit: Change) -> None:
        """Send one edit."""
        try:
            deliver(self._annotator, edit)
        except StnliveError as error:
            # Each trajectory has a setup, which the service can do without.
            if not isinstance(edit, SetUp):
                self.failed += 1
                log.warning("an annotation was %s", error)


def play(
    events: Iterable[Event | Change],
    source: Source,
    speed: float = 1.0,
    stopped: Callable[[], bool] = lambda: False,
    on_edit: Callable[[Change], object] = lambda _: None,
) -> int:
    """Send the events, and return the number of sites once all are acknowledged.

    A replay waits for a service that is absent or busy. If it is stopped, or its file fails, the
    open site and trajectory are ended as interrupted. `on_edit` gets each of the team's edits, once
    the service has all that came before it.
    """
    unended: list[Event] = []
    try:
        return _play(events, source, speed, stopped, on_edit, unended)
    finally:
        for event in reversed(unended):
            source.send(event)
        if source.connected:
            with contextlib.suppress(StnliveError):
                source.drain(CLOSE_S)


def _play(
    events: Iterable[Event | Change],
    source: Source,
    speed: float,
    stopped: Callable[[], bool],
    on_edit: Callable[[Change], object],
    unended: list[Event],
) -> int:
    """Send the events at their pace. `unended` is kept filled with the ends that are still owed."""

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
    due_at = time.monotonic()
    site_s = 0.0
    sites = 0
    for event in events:
        if isinstance(event, Change):
            due_at += wait(lambda: source.unacknowledged > 0)
            if not stopped():
                on_edit(event)
            continue
        if isinstance(event, SiteStart):
            site_s = 0.0
            sites = sites + 1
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
        if isinstance(event, TrajectoryStart):
            unended[:] = [TrajectoryEnd(interrupted=True)]
        elif isinstance(event, SiteStart):
            unended[1:] = [SiteEnd(signal_lost=True)]
        elif isinstance(event, SiteEnd):
            del unended[1:]
        elif isinstance(event, TrajectoryEnd):
            unended.clear()
    source.report("idle")
    give_up_at = time.monotonic() + STORE_S
    while not (source.stored or stopped()) and time.monotonic() < give_up_at:
        source.pump(STEP_S)
        if source.unacknowledged or not source.connected:
            give_up_at = time.monotonic() + STORE_S
    return sites
