"""What a method is given, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.changes import RowChange, find_changes
from stnlive.detection.depth_embedding import DepthEmbedding, embed_along_depth
from stnlive.detection.embedding import affinities, diffusion_coordinates, oriented
from stnlive.detection.gain import GainStep
from stnlive.detection.log_rms import Rise, rise_of
from stnlive.protocol.estimate import Confidence, Region, Status
from stnlive.workers.features.summary import SampleReader
from stnlive.workers.jit import jit

NEAR_MM = 1.0
"""The distance within which a border counts as right. Confidence is defined by it."""


@dataclass(frozen=True)
class Profile:
    """The usable sites of a track, top to bottom: a row in each array for each site."""

    depth_mm: Doubles
    used_s: Doubles
    rms_uv: Doubles
    spike_rate_hz: Doubles
    interval_cv: Doubles
    """The regularity of firing, which is NaN at a site with too few spikes."""
    log_rms: Doubles
    tilt: Doubles
    grain: Doubles
    slow: Doubles
    """The slow modulation. It, the RMS, the tilt and the grain come from `features/cues.py`."""
    paths: Floats
    modulation: Floats
    read_distances: Callable[[], Floats] | None
    """The source of `distances`. It holds on to the whole track, so drop it to store a profile."""
    gain_steps: tuple[GainStep, ...] = ()
    """The changes of gain. Those that are removed are no longer in `log_rms` and `paths`."""
    mean_distances: Floats | None = None
    """The distances between the means of the sites' frames, for `paper-literal` alone."""
    samples: tuple[SampleReader, ...] = ()
    """The sites' samples, for an outside method when offline."""

    def __len__(self) -> int:
        return len(self.depth_mm)

    @property
    def distances(self) -> Floats:
        """The paper's squared distances between the sites. No finding of `adaptive` needs them."""
        assert self.read_distances is not None
        return self.read_distances()

    @property
    def affinity(self) -> Floats:
        """The paper's W."""
        return affinities(self.distances)

    @cached_property
    def psi(self) -> Doubles:
        """The paper's embedding."""
        psi = diffusion_coordinates(self.affinity)
        return oriented(psi, self.log_rms, self.depth_mm, self.depth_mm)

    @cached_property
    def rise(self) -> Rise:
        """The log RMS over that of the quietest sites."""
        return rise_of(self.log_rms, self.grain, self.tilt)

    @property
    def tissue_log_rms(self) -> Doubles:
        """The log RMS that is due to cells, judged with no anatomy."""
        return self.rise.due_to_cells(may_start_inside=True)

    @cached_property
    def changes(self) -> list[RowChange]:
        """The firm changes of tissue, top to bottom."""
        return find_changes(self.along_depth, self.tissue_log_rms)

    @cached_property
    def along_depth(self) -> DepthEmbedding:
        """The embedding along depth."""
        return embed_along_depth(self.depth_mm, self.used_s, self.paths, self.log_rms)


@jit()
def step_across(values: Doubles, depth_mm: Doubles, row: int, reach_mm: float) -> float:
    """Return the mean value within reach below a row's boundary, less that within reach above."""
    above = below = 0.0
    sites_above = sites_below = 0
    for near in range(len(values)):
        if near < row and depth_mm[near] < depth_mm[row - 1] + reach_mm:
            above += values[near]
            sites_above += 1
        if near >= row and depth_mm[near] > depth_mm[row] - reach_mm:
            below += values[near]
            sites_below += 1
    return below / sites_below - above / sites_above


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
    stn_probability: float | None = None
    """The probability that the track has met the STN, if the method has one."""
    site_probabilities: Doubles | None = None
    """The probability that each row lies in the STN, likewise."""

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
