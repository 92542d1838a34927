"""What stnlive looks for on the way to each target. Code asks this, and not the target's name."""

from dataclasses import dataclass

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.detection import STN


@dataclass(frozen=True)
class Aim:
    """The findings that a target has, besides the changes of tissue that every track has."""

    borders: tuple[str, ...] = ()
    """The kinds of border that the detector seeks and that raters mark, from the top down."""
    regions: tuple[str, ...] = ()
    """The titles of the regions that stnlive finds, and that a lead is measured against."""

    @property
    def has_borders(self) -> bool:
        """Whether the finding is a set of borders. Otherwise it is the changes of tissue."""
        return bool(self.borders)

    @property
    def team_names_regions(self) -> bool:
        """Whether the regions are those that the team names, since stnlive finds none."""
        return not self.regions


_AIMS = {STN: Aim(borders=BORDER_KINDS, regions=("DLOR", "STN", "SNr"))}


def aim_of(target: str) -> Aim:
    """Return what is looked for on the way to the target with this short name."""
    return _AIMS.get(target, Aim())
