"""Tells the stops on the way back up from those that explore new tissue.

On the way up the team tests stimulation, often with the micro tip drawn into its sleeve, where it
hears no cells. Such a stop would read as white matter in the middle of the STN.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class AscentTuning:
    """When a stop counts as on the way back up."""

    jitter_mm: float = 0.03
    """Distance within which two depths are one: a drive's reading wanders by 0.02 mm at rest."""
    recorded_mm: float = 2.1
    """Distance below a usable site within which a depth counts as recorded: just over the widest
    step of a usual protocol."""


ASCENTS = AscentTuning()


class AscentTracker:
    """A follower of one track's depths, in recorded order."""

    def __init__(self) -> None:
        self._last_mm: float | None = None
        self._last_was_ascent = False
        self._recorded_mm: list[float] = []

    def is_ascent(self, depth_mm: float) -> bool:
        """Return whether the next stop, at this depth, goes back up into recorded tissue."""
        if self._last_mm is None:
            return False
        rise_mm = depth_mm - self._last_mm
        if rise_mm < -ASCENTS.jitter_mm:
            return False
        if rise_mm <= ASCENTS.jitter_mm:
            return self._last_was_ascent
        heights_mm = (site_mm - depth_mm for site_mm in self._recorded_mm)
        return any(-ASCENTS.jitter_mm <= mm <= ASCENTS.recorded_mm for mm in heights_mm)

    def add(self, depth_mm: float, usable: bool) -> bool:
        """Note a finished site, and return whether it is an ascent."""
        ascent = self.is_ascent(depth_mm)
        self._last_mm = depth_mm
        self._last_was_ascent = ascent
        if usable and not ascent:
            self._recorded_mm.append(depth_mm)
        return ascent
