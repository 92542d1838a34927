"""The drive's depth from a stream, as it was at any recent moment."""

import math
import re
from collections import deque
from typing import Any

from stnlive.protocol import limits
from stnlive.recordings.descent import Fault, faults_of
from stnlive.settings.lsl import OPENMER_DEPTH, LslSettings
from stnlive.sources.lsl.streams import (
    BUFFER_S,
    MAX_AHEAD_S,
    Description,
    Subscription,
    UnusableStreamError,
)

STEP_MM = 0.1
_UNITS = {r"mm|millimet(er|re)s?|": 1.0, r"[uμ]m|micromet(er|re)s?|microns?": 0.001}
_OFF_CLOCK = math.inf
"""The stand-in for a depth whose time is not known."""


class DepthStream:
    """A follower of a stream of depths, which may be sent only when they change."""

    def __init__(self, subscription: Subscription, settings: LslSettings) -> None:
        self.subscription = subscription
        self.missing = ""
        """The reason why `at` gave no depth."""
        self._settings = settings
        self._stream: Description | None = None
        self._scale = 1.0
        """Millimetres above the target for each streamed unit."""
        self._moves: deque[tuple[float, float]] = deque()
        """The time and depth of each move that the signal has not yet reached."""
        self._depth_mm: float | None = None
        self._asked_s = -math.inf
        self._last_seen_s = 0.0
        self._too_late = False
        self._unusable = ""
        self._course_mm: deque[float] = deque(maxlen=500)
        self._wrong_sign = False

    @property
    def doubt(self) -> str:
        """A sentence on what is unlikely about the depths so far, or else empty."""
        ends_mm = [self._course_mm[0], max(self._course_mm)] if self._course_mm else []
        below = Fault.BELOW_TARGET in faults_of(ends_mm)
        return "the drive began far below the target: see depth_sign" if below else ""

    def read(self, now_s: float) -> None:
        """Take what has come. Raises `UnusableStreamError`."""
        self._unusable = ""
        try:
            pulled = self.subscription.pull(now_s)
            stream = self.subscription.description
            if stream is not self._stream:
                self._moves.clear()
                self._depth_mm = None
                self._stream = None
                self._scale = 1.0 if stream is None else _scale(stream, self._settings)
                self._stream = stream
        except UnusableStreamError as error:
            self._unusable = str(error)
            raise
        for sample, stamp_s in zip(*pulled, strict=True) if pulled else ():
            self._take(_number(sample[0]), stamp_s + self.subscription.offset_s, now_s)

    def at(self, time_s: float) -> float | None:
        """Return the depth at a time on this machine's clock. Older depths are then forgotten."""
        self._asked_s = time_s
        while self._moves and self._moves[0][0] <= time_s:
            self._depth_mm = self._moves.popleft()[1]
        self.missing = self._why_missing(time_s)
        self._too_late = False
        return None if self.missing else self._depth_mm

    def _take(self, reading: float, time_s: float, now_s: float) -> None:
        """Convert a streamed reading to mm and queue it.

        Note if it is late or has the wrong sign.
        """
        settings = self._settings
        course_mm = self._course_mm
        self._last_seen_s = now_s
        origin_mm = math.copysign(1, self._scale) * settings.target_mm
        depth_mm = round(reading * self._scale - origin_mm, 4) + 0.0
        if not self._asked_s - BUFFER_S <= time_s <= now_s + MAX_AHEAD_S:
            depth_mm = _OFF_CLOCK
            time_s = min(now_s, self._asked_s)
        moved = self._depth_mm is not None and abs(depth_mm - self._depth_mm) > settings.jitter_mm
        # The signal of this move has then been sent as the last site's.
        self._too_late |= moved and time_s < self._asked_s - settings.depth_lag_s
        self._moves.append((time_s, depth_mm))
        is_step = not course_mm or abs(depth_mm - course_mm[-1]) >= STEP_MM
        if is_step and abs(depth_mm) <= limits.MAX_DEPTH_MM:
            course_mm.append(depth_mm)
            self._wrong_sign = len(course_mm) > 2 and Fault.WRONG_SIGN in faults_of(course_mm)

    def _why_missing(self, time_s: float) -> str:
        """Return why no depth can be trusted at this time, or an empty string if one can."""
        if self._unusable:
            return self._unusable
        if self._stream is None:
            return "no depth: its stream is not found"
        rate_hz = self._stream.rate_hz
        stalled = rate_hz > 0 and time_s - self._last_seen_s > max(1.0, 3 / rate_hz)
        if stalled or not self.subscription.answering:
            return "no depth: its stream has stopped"
        if self._depth_mm is None:
            return (
                "no depth yet: it may be sent only on a change, so press Send in OpenMER, "
                "or move the drive a little"
            )
        if self._depth_mm == _OFF_CLOCK:
            return "the depth's time stamps do not follow LSL's clock"
        if not abs(self._depth_mm) <= limits.MAX_DEPTH_MM:
            return f"the depth is no number within {limits.MAX_DEPTH_MM:g} mm: see depth_unit"
        if self._too_late:
            return "the depth came too late to keep a move out of its site: see depth_lag_s"
        if self._wrong_sign:
            return "the drive rises from far below the target: see depth_sign"
        return ""


def _scale(stream: Description, settings: LslSettings) -> float:
    if len(stream.labels) != 1:
        raise UnusableStreamError(f"the depth's stream has {len(stream.labels)} channels, not one")
    unit = (settings.depth_unit or stream.units[0]).casefold()
    unit_mm = next((mm for words, mm in _UNITS.items() if re.fullmatch(words, unit)), None)
    if unit_mm is None:
        cause = "the depth's unit is not known. Give --depth-unit"
        raise UnusableStreamError(cause, f"the stream says {unit!r}")
    sign = settings.depth_sign or ("negative-above" if stream.name == OPENMER_DEPTH else None)
    if sign is None:
        raise UnusableStreamError("the depth's sign is not known. Give --depth-sign")
    return unit_mm if sign == "positive-above" else -unit_mm


def _number(value: Any) -> float:
    """Return a sample as a number, or NaN. A stream of markers may carry the depth as text."""
    try:
        return float(value.replace(",", ".") if isinstance(value, str) else value)
    except ValueError:
        return math.nan
