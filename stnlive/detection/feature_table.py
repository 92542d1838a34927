"""The features of a track's sites, kept in columns so that a profile seldom costs a copy."""

import math
from dataclasses import dataclass
from functools import partial
from statistics import median_high
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.detection.baseline import BASELINE_SITES
from stnlive.detection.distance import Distances, with_room
from stnlive.detection.gain import find_gain
from stnlive.detection.profile import Profile
from stnlive.workers.features import cues
from stnlive.workers.features.summary import MODULATION_BINS, Features
from stnlive.workers.scattering.paths import PATHS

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

    slots: list[int]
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

    def add(self, depth_mm: float, features: Features) -> int:
        """Add a site that has features, and return its slot."""
        slot = self._count
        if slot == len(self._modulation):
            self._modulation = with_room(self._modulation, slot)
            self._numbers = np.pad(self._numbers, ((0, 0), (0, len(self._modulation) - slot)))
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
        return slot

    def remove_last(self) -> None:
        """Remove the site that was added last."""
        self._distances.remove_last()
        if self._of_means is not None:
            self._of_means.remove_last()
        self._count -= 1

    def read(self, counted: list[int]) -> TableReading:
        """Return the profile of those slots that can be tissue, at the gain of the first one.

        `counted` is in recorded order. The profile's arrays may be the table's own.
        """
        if not counted:
            return TableReading([], {}, None)
        columns = dict(zip(_COLUMNS, _taken(self._numbers, counted, axis=1), strict=True))
        paths = _taken(self._distances.means, counted)
        signs = ("depth_mm", "log_rms", "grain", "tilt", "spike_rate_hz")
        gain, gain_steps = find_gain(*(columns[name] for name in signs))
        if gain_steps:
            columns["log_rms"] = columns["log_rms"] - gain
            paths = paths - gain[:, None].astype(np.float32)
        foreign = _foreign(columns["log_rms"].tolist())

        depth_mm = columns["depth_mm"].tolist()
        slots = counted.copy()
        if foreign or depth_mm != sorted(depth_mm, reverse=True):
            tissue = (place for place in range(len(counted)) if place not in foreign)
            places = sorted(tissue, key=depth_mm.__getitem__, reverse=True)
            slots = [counted[place] for place in places]
            rows = np.array(places, np.intp)
            columns = {name: column[rows] for name, column in columns.items()}
            paths = paths[rows]
        flags = {counted[place]: flag for place, flag in foreign.items()}
        if not slots:
            return TableReading([], flags, None)
        profile = Profile(
            **columns,
            paths=paths,
            modulation=_taken(self._modulation, slots),
            read_distances=partial(self._distances.among, slots),
            gain_steps=gain_steps,
            mean_distances=None if self._of_means is None else self._of_means.among(slots),
        )
        return TableReading(slots, flags, profile)


def _taken(table: NDArray[Any], slots: list[int], axis: int = 0) -> NDArray[Any]:
    """Return these slots of a table. In the usual descent they are its first ones, and no copy."""
    if slots != list(range(len(slots))):
        return table.take(slots, axis)
    return table[:, : len(slots)] if axis else table[: len(slots)]


def _foreign(log_rms: list[float]) -> dict[int, str]:
    """Return a flag for each site whose RMS cannot be that of tissue, by its place in the list."""
    ordered = sorted(log_rms)
    usual = median_high(ordered)
    dead = min(usual, median_high(log_rms[:BASELINE_SITES])) + math.log(cues.DEAD_RATIO)
    lowest = max(usual - math.log(TABLE.foreign_ratio), dead)
    highest = usual + math.log(TABLE.foreign_ratio)
    if lowest <= ordered[0] and ordered[-1] <= highest:
        return {}
    too_quiet = {place: "dead" for place, value in enumerate(log_rms) if value < lowest}
    too_loud = {place: "transient" for place, value in enumerate(log_rms) if value > highest}
    return too_quiet | too_loud
