"""The depth as the team types it, on a rig whose drive reports none."""

import logging

from stnlive.protocol.delivery import LONG_STEP_MM
from stnlive.sources.live.device import DriveReading

log = logging.getLogger(__name__)


class TypedDepth:
    """A stand-in for a drive, which turns what is typed into readings."""

    def __init__(self) -> None:
        self._depth_mm: float | None = None
        self._next_mm: float | None = None
        self._moving = False
        self._doubted_mm: float | None = None
        self._warned = False

    def confirmed(self, depth_mm: float) -> bool:
        """Return whether a depth can be believed. A long step must be typed twice."""
        doubted_mm = self._doubted_mm
        self._doubted_mm = depth_mm
        last_mm = self._depth_mm if self._next_mm is None else self._next_mm
        if last_mm is None or abs(depth_mm - last_mm) <= LONG_STEP_MM or doubted_mm == depth_mm:
            return True
        log.warning("NOT taken: that is far from %+g mm. If it is right, type it again", last_mm)
        return False

    def enter(self, depth_mm: float | None) -> None:
        """Take the depth at which the drive now stands, or None as it begins to move."""
        unannounced = not self._moving and None not in (depth_mm, self._depth_mm)
        if unannounced and not self._warned:
            log.warning("signal up to now counts as the last depth's. Type `m` before each move")
            self._warned = True
        self._moving = True
        self._next_mm = depth_mm

    def read(self, behind: bool) -> DriveReading | None:
        """Return the present reading. A new depth waits while older signal is being read."""
        moving = self._moving
        if self._next_mm is not None and not behind:
            self._depth_mm = self._next_mm
            self._next_mm = None
            self._moving = False
        return None if self._depth_mm is None else DriveReading(self._depth_mm, moving=moving)
