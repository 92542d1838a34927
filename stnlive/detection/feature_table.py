"""The features of a track's sites, kept in columns so that a profile costs a few copies."""

from dataclasses import dataclass
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from stnlive.detection.distance import Distances
from stnlive.detection.embedding import affinities, diffusion_coordinates
from stnlive.detection.profile import BASELINE_SITES, Profile
from stnlive.workers.features import cues
from stnlive.workers.features.summary import MODULATION_BINS, Features
from stnlive.workers.features.transients import TRANSIENTS
from stnlive.workers.scattering.paths import PATHS

Slots = NDArray[np.intp]

_CUES = {"level": cues.LEVEL, "tilt": cues.TILT, "grain": cues.GRAIN, "slow": cues.SLOW}
_CUE_WEIGHTS = np.array(list(_CUES.values()))
_COLUMNS = ("depth_mm", "used_s", "rms_uv", *_CUES)
_DEPTH = _COLUMNS.index("depth_mm")
_LEVEL = _COLUMNS.index("level")


@dataclass(frozen=True)
class TableTuning:
    """Which sites a method is given, and how many it needs."""

    foreign_ratio: float = 8.0
    """Factor from the median level beyond which a site is no tissue. Tracks span about 5."""
    min_sites: int = 4
    """Number of usable sites before anything is said. A coarse protocol may be inside by five."""


TABLE = TableTuning()


class FeatureTable:
    """The features of one track's sites. A site's slot counts the sites added before it."""

    def __init__(self) -> None:
        self._count = 0
        self._numbers = np.zeros((len(_COLUMNS), 0))
        self._modulation = np.zeros((0, MODULATION_BINS), np.float32)
        self._distances = Distances(len(PATHS))

    def add(self, depth_mm: float, features: Features) -> None:
        """Add a usable site."""
        slot = self._count
        if slot == len(self._modulation):
            more = max(slot // 2, 128)
            self._numbers = np.pad(self._numbers, ((0, 0), (0, more)))
            self._modulation = np.pad(self._modulation, ((0, more), (0, 0)))
        cue_values = _CUE_WEIGHTS @ features.paths
        self._numbers[:, slot] = depth_mm, features.used_s, features.rms_uv, *cue_values
        self._modulation[slot] = features.modulation
        self._distances.add(features.paths, features.precision)
        self._count += 1

    def remove_last(self) -> None:
        """Remove the site that was added last."""
        self._distances.remove_last()
        self._count -= 1

    def choose(self) -> tuple[Slots, dict[int, str]]:
        """Return the slots to use, top to bottom, and a flag for each that cannot be tissue."""
        if not self._count:
            return np.zeros(0, np.intp), {}
        levels_uv = np.exp(self._numbers[_LEVEL, : self._count])
        usual_uv = median_high(levels_uv.tolist())
        first_uv = median_high(levels_uv[:BASELINE_SITES].tolist())
        dead_uv = TRANSIENTS.dead_ratio * min(usual_uv, first_uv)
        is_too_quiet = levels_uv < max(usual_uv / TABLE.foreign_ratio, dead_uv)
        is_too_loud = levels_uv > usual_uv * TABLE.foreign_ratio
        foreign = is_too_quiet | is_too_loud
        ordered = np.argsort(-self._numbers[_DEPTH, : self._count], kind="stable")
        flags = {
            slot: "dead" if is_too_quiet[slot] else "transient"
            for slot in foreign.nonzero()[0].tolist()
        }
        return ordered[~foreign[ordered]], flags

    def profile(self, slots: Slots) -> Profile:
        """Return the profile of these sites, with their diffusion embedding."""
        columns = dict(zip(_COLUMNS, self._numbers.take(slots, axis=1), strict=True))
        affinity = affinities(self._distances.among(slots))
        psi = diffusion_coordinates(affinity)
        # Signs are arbitrary. Tie them to the track, so that plots do not flip at each site.
        guides = np.array([columns["level"], columns["depth_mm"], columns["depth_mm"]])
        guides -= guides.sum(axis=1, keepdims=True) / len(slots)
        psi *= np.copysign(1, np.vecdot(guides, psi.T))
        modulation = self._modulation.take(slots, axis=0)
        return Profile(**columns, modulation=modulation, affinity=affinity, psi=psi)
