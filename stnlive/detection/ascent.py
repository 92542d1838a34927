"""Tells the stops on the way back up from those that explore new tissue.

On the way up the team tests stimulation, often with the micro tip drawn into its sleeve, where it
hears no cells. Such a stop would read as white matter in the middle of the STN.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class AscentTuning:
    """When a stop counts as on the way back up."""

    jitter_mm: float = 0.03
    """Depths this close are the same: a drive's reading wanders by up to 0.02 mm at rest."""
    heard_mm: float = 2.1
    """A depth has been heard if a usable site lies this near above it: just over the widest step of
    a usual protocol."""


ASCENTS = AscentTuning()


class AscentTracker:
    """Follows one track's depths in recorded order."""

    def __init__(self) -> None:
        self._last_mm: float | None = None
        self._last_was_ascent = False
        self._heard_mm: list[float] = []

    def is_ascent(self, depth_mm: float) -> bool:
        """Return whether the next stop, at this depth, goes back up to where the tip has heard."""
        if self._last_mm is None or (rise_mm := depth_mm - self._last_mm) < -ASCENTS.jitter_mm:
            return False
        if rise_mm <= ASCENTS.jitter_mm:
            return self._last_was_ascent
        return any(-ASCENTS.jitter_mm <= mm - depth_mm <= ASCENTS.heard_mm for mm in self._heard_mm)

    def add(self, depth_mm: float, usable: bool) -> bool:
        """Note a finished site, and return whether it is an ascent."""
        ascent = self.is_ascent(depth_mm)
        self._last_mm, self._last_was_ascent = depth_mm, ascent
        if usable and not ascent:
            self._heard_mm.append(depth_mm)
        return ascent
