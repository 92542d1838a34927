"""What a method is given, and what it answers."""

from dataclasses import dataclass

from stnlive.protocol.estimate import Confidence, Region, Status
from stnlive.workers.arrays import Doubles, Floats

NEAR_MM = 1.0
"""The distance within which a border counts as right. Confidence is defined by it."""
BASELINE_SITES = 5
"""The customary number of quiet sites that levels are measured against."""


@dataclass(frozen=True)
class Profile:
    """The usable sites of a track, top to bottom: a row in each array for each site."""

    depth_mm: Doubles
    used_s: Doubles
    rms_uv: Doubles
    level: Doubles
    tilt: Doubles
    grain: Doubles
    slow: Doubles
    """The slow modulation. It, the level, the tilt and the grain come from `features/cues.py`."""
    modulation: Floats
    affinity: Floats
    psi: Doubles

    def __len__(self) -> int:
        return len(self.depth_mm)


@dataclass(frozen=True)
class RowInterval:
    """The first and last row that a border may well be at."""

    first: int
    last: int
    confidence: Confidence


@dataclass(frozen=True)
class Border:
    """A border, as a row of the profile."""

    row: int
    """The first site past the boundary."""
    interval: RowInterval | None = None


@dataclass(frozen=True)
class Segmentation:
    """A method's answer: the track's borders and its SNr."""

    entry: Border | None = None
    dlor_exit: Border | None = None
    exit: Border | None = None
    snr: range = range(0)
    """The rows in the SNr."""

    @classmethod
    def at_rows(cls, *rows: int | None) -> "Segmentation":
        """Return the three borders of a method that gives no intervals."""
        entry, dlor_exit, exit_ = (None if row is None else Border(row) for row in rows)
        return cls(entry, dlor_exit, exit_)

    @property
    def status(self) -> Status:
        """Whether the STN has been entered and left."""
        if self.entry is None:
            return "no_stn"
        return "in_stn" if self.exit is None else "past_stn"

    def regions(self, count: int) -> list[Region]:
        """Return the region of each of `count` rows."""
        regions: list[Region] = ["before"] * count
        tops: dict[Region, Border | None] = {
            "dlor": self.entry,
            "vmnr": self.dlor_exit,
            "after": self.exit,
        }
        for region, top in tops.items():
            if top is not None:
                regions[top.row :] = [region] * (count - top.row)
        regions[self.snr.start : self.snr.stop] = ["snr"] * len(self.snr)
        return regions
