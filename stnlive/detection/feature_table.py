"""The features of a track's sites, kept in columns so that a profile costs a few copies."""

from dataclasses import dataclass
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.detection.baseline import BASELINE_SITES
from stnlive.detection.distance import Distances
from stnlive.detection.gain import find_gain
from stnlive.detection.profile import Profile
from stnlive.workers.features import cues
from stnlive.workers.features.summary import MODULATION_BINS, Features
from stnlive.workers.features.transients import TRANSIENTS
from stnlive.workers.scattering.paths import PATHS

Slots = NDArray[np.intp]

_CUES = {"log_rms": cues.LOG_RMS, "tilt": cues.TILT, "grain": cues.GRAIN, "slow": cues.SLOW}
_CUE_WEIGHTS = np.array(list(_CUES.values()))
_COLUMNS = ("depth_mm", "used_s", "rms_uv", "spike_rate_hz", "interval_cv", *_CUES)


@dataclass(frozen=True)
class TableTuning:
    """Which sites a method is given, and how many it needs."""

    foreign_ratio: float = 8.0
    """Factor from the median RMS beyond which a site is no tissue. Tracks span about 5."""
    min_sites: int = 4
    """Number of usable sites before anything is said. A coarse protocol may be inside by five."""


TABLE = TableTuning()


@dataclass(frozen=True)
class TableReading:
    """The sites that a method is given."""

    slots: Slots
    """The slot of each row of the profile."""
    foreign: dict[int, str]
    """The flag of each slot whose RMS is not that of tissue."""
    profile: Profile | None


class FeatureTable:
    """The features of one track's sites. A site's slot counts the sites added before it."""

    def __init__(self, with_mean_distances: bool = False) -> None:
        self._count = 0
        self._numbers = np.zeros((len(_COLUMNS), 0))
        self._modulation = np.zeros((0, MODULATION_BINS), np.float32)
        self._distances = Distances(len(PATHS))
        self._of_means = Distances(len(PATHS)) if with_mean_distances else None

    def add(self, depth_mm: float, features: Features) -> None:
        """Add a usable site."""
        slot = self._count
        if slot == len(self._modulation):
            more = max(slot // 2, 128)
            self._numbers = np.pad(self._numbers, ((0, 0), (0, more)))
            self._modulation = np.pad(self._modulation, ((0, more), (0, 0)))
        cue_values = _CUE_WEIGHTS @ features.paths
        interval_cv = np.nan if features.interval_cv is None else features.interval_cv
        measures = features.used_s, features.rms_uv, features.spike_rate_hz, interval_cv
        self._numbers[:, slot] = depth_mm, *measures, *cue_values
        self._modulation[slot] = features.modulation
        self._distances.add(features.paths, features.precision)
        if self._of_means is not None:
            mean_paths = features.paths if features.mean_paths is None else features.mean_paths
            self._of_means.add(mean_paths, features.precision)
        self._count += 1

    def remove_last(self) -> None:
        """Remove the site that was added last."""
        self._distances.remove_last()
        if self._of_means is not None:
            self._of_means.remove_last()
        self._count -= 1

    def read(self) -> TableReading:
        """Return the profile of the sites that can be tissue, at the gain of the first site."""
        if not self._count:
            return TableReading(np.zeros(0, np.intp), {}, None)
        columns = dict(zip(_COLUMNS, self._numbers[:, : self._count], strict=True))
        signs = ("depth_mm", "log_rms", "grain", "tilt", "spike_rate_hz")
        gain, gain_steps = find_gain(*(columns[name] for name in signs))
        columns["log_rms"] = columns["log_rms"] - gain
        foreign = _foreign(np.exp(columns["log_rms"]))
        ordered = np.argsort(-columns["depth_mm"], kind="stable")
        slots = np.delete(ordered, np.isin(ordered, list(foreign))) if foreign else ordered
        if not len(slots):
            return TableReading(slots, foreign, None)
        profile = Profile(
            **{name: column[slots] for name, column in columns.items()},
            paths=self._distances.means(slots) - gain[slots, None].astype(np.float32),
            modulation=self._modulation.take(slots, axis=0),
            distances=self._distances.among(slots),
            gain_steps=gain_steps,
            mean_distances=None if self._of_means is None else self._of_means.among(slots),
        )
        return TableReading(slots, foreign, profile)


def _foreign(rms_uv: Doubles) -> dict[int, str]:
    """Return a flag for each slot whose RMS cannot be that of tissue."""
    median_uv = median_high(rms_uv.tolist())
    first_uv = median_high(rms_uv[:BASELINE_SITES].tolist())
    dead_uv = TRANSIENTS.dead_ratio * min(median_uv, first_uv)
    is_too_quiet = rms_uv < max(median_uv / TABLE.foreign_ratio, dead_uv)
    is_too_loud = rms_uv > median_uv * TABLE.foreign_ratio
    slots = np.flatnonzero(is_too_quiet | is_too_loud).tolist()
    return {slot: "dead" if is_too_quiet[slot] else "transient" for slot in slots}
