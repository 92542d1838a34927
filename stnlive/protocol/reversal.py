"""An STN that was shown, and then withdrawn or moved far. An estimate itself has no past."""

from stnlive.protocol.base import Model
from stnlive.protocol.estimate import Estimate

MOVED_MM = 2.0
"""The distance that an entry or an exit may move before the room is told."""
_ROUNDING_MM = 1e-6


class Extent(Model):
    """The depths over which an STN was shown."""

    top_mm: float
    """Its entry, in mm above the target."""
    bottom_mm: float
    """Its exit in mm, or the depth of the deepest usable site if it had none."""
    has_exit: bool
    """Whether its exit had been crossed."""

    def is_far_from(self, other: "Extent") -> bool:
        """Return whether the two entries, or the two exits, lie over 2 mm apart.

        An STN with no exit yet may end anywhere below its deepest site.
        """
        distances_mm = [abs(self.top_mm - other.top_mm)]
        if self.has_exit:
            distances_mm.append(self.bottom_mm - other.bottom_mm)
        if other.has_exit:
            distances_mm.append(other.bottom_mm - self.bottom_mm)
        return max(distances_mm) > MOVED_MM + _ROUNDING_MM


class Reversal(Model):
    """One time that a track's STN was withdrawn, or its entry or exit moved by over 2 mm."""

    electrode: str
    """The electrode's name."""
    deepest_mm: float
    """The depth of the deepest usable site at that time, in mm."""
    was: Extent
    """The STN that had been shown."""
    now: Extent | None
    """The STN that took its place, or None if it was withdrawn."""


def deepest_usable_mm(estimate: Estimate) -> float | None:
    """Return the depth of a track's deepest usable site, if it has any."""
    return next((site.depth_mm for site in reversed(estimate.sites) if site.region), None)


def extent_of(estimate: Estimate) -> Extent | None:
    """Return the depths of an estimate's STN, if it has one."""
    has_exit = estimate.stn_exit_mm is not None
    bottom_mm = estimate.stn_exit_mm if has_exit else deepest_usable_mm(estimate)
    if estimate.stn_entry_mm is None or bottom_mm is None:
        return None
    return Extent(top_mm=estimate.stn_entry_mm, bottom_mm=bottom_mm, has_exit=has_exit)
