"""The features of a track's sites, kept in columns so that a profile costs a few copies."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stnlive.detection.distance import Distances
from stnlive.detection.embedding import affinities, diffusion_coordinates
from stnlive.detection.profile import BASELINE_SITES, Profile
from stnlive.workers.arrays import Doubles
from stnlive.workers.features import cues
from stnlive.workers.features.summary import MODULATION_BINS, Features
from stnlive.workers.features.transients import TRANSIENTS
from stnlive.workers.scattering.paths import PATHS

Places = NDArray[np.intp]

_CUES = {"level": cues.LEVEL, "tilt": cues.TILT, "grain": cues.GRAIN, "slow": cues.SLOW}
_CUE_WEIGHTS = np.array(list(_CUES.values()))
_COLUMNS = ("depth_mm", "used_s", "rms_uv", *_CUES)
_DEPTH, _LEVEL = _COLUMNS.index("depth_mm"), _COLUMNS.index("level")


@dataclass(frozen=True)
class TableTuning:
    """Which sites a method is given, and how many it needs."""

    foreign_ratio: float = 8.0
    """Above or below the track's median level. Real tracks span about 5 from floor to peak."""
    min_sites: int = 4
    """Usable sites before anything is said. A coarse protocol may reach the STN by its fifth."""


TABLE = TableTuning()


class FeatureTable:
    """The features of one track's sites. A site's place is the order in which it was added."""

    def __init__(self) -> None:
        self._count = 0
        self._numbers = np.zeros((len(_COLUMNS), 0))
        self._modulation = np.zeros((0, MODULATION_BINS), np.float32)
        self._distances = Distances(len(PATHS))

    def add(self, depth_mm: float, features: Features) -> None:
        """Add a usable site."""
        place = self._count
        if place == len(self._modulation):
            more = max(place // 2, 128)
            self._numbers = np.pad(self._numbers, ((0, 0), (0, more)))
            self._modulation = np.pad(self._modulation, ((0, more), (0, 0)))
        own_cues = _CUE_WEIGHTS @ features.paths
        self._numbers[:, place] = depth_mm, features.used_s, features.rms_uv, *own_cues
        self._modulation[place] = features.modulation
        self._distances.add(features.paths, features.precision)
        self._count += 1

    def remove_last(self) -> None:
        """Remove the site that was added last."""
        self._distances.remove_last()
        self._count -= 1

    def choose(self) -> tuple[Places, dict[int, str]]:
        """The places to use, top to bottom, and a flag for each that is too far off for tissue."""
        if not self._count:
            return np.zeros(0, np.intp), {}
        levels_uv = np.exp(self._numbers[_LEVEL, : self._count])
        usual, first = middle(levels_uv), middle(levels_uv[:BASELINE_SITES])
        least = max(usual / TABLE.foreign_ratio, TRANSIENTS.dead_ratio * min(usual, first))
        foreign = (levels_uv < least) | (levels_uv > usual * TABLE.foreign_ratio)
        ordered = np.argsort(-self._numbers[_DEPTH, : self._count], kind="stable")
        flags = {
            place: "dead" if levels_uv[place] < least else "transient"
            for place in foreign.nonzero()[0].tolist()
        }
        return ordered[~foreign[ordered]], flags

    def profile(self, places: Places) -> Profile:
        """Return the profile of these sites, with their diffusion embedding."""
        columns = dict(zip(_COLUMNS, self._numbers.take(places, axis=1), strict=True))
        affinity = affinities(self._distances.among(places))
        psi = diffusion_coordinates(affinity)
        # Signs are arbitrary. Tie them to the track, so that plots do not flip at each site.
        guides = np.array([columns["level"], columns["depth_mm"], columns["depth_mm"]])
        guides -= guides.sum(axis=1, keepdims=True) / len(places)
        psi *= np.copysign(1, np.vecdot(guides, psi.T))
        modulation = self._modulation.take(places, axis=0)
        return Profile(**columns, modulation=modulation, affinity=affinity, psi=psi)


def middle(values: Doubles) -> float:
    """The upper median, which is one of the values."""
    return float(np.sort(values)[len(values) // 2])
