"""The part of a site's level that is due to cells, and not to a higher noise floor."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median, median_high

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.workers.features.cues import NOISE_GRAIN

BASELINE_SITES = 5
"""The customary number of quiet sites that levels are measured against."""


@dataclass(frozen=True)
class LevelTuning:
    """From a site's cues to its level. Levels are natural logarithms of ratios."""

    level_per_texture: float = 1.5
    """The most level that grain and tilt can vouch for. Cells raise all three, where a louder
    amplifier raises only the level."""
    level_per_grain: float = 12.0
    """The most level that grain alone can vouch for. Cells make at least this little grain, and
    steady noise of their pitch makes none."""
    floor_rise_ratio: float = 1.7
    """Rise in level beyond which no texture is needed: real noise floors step by less."""
    grain_share: float = 0.5
    """Weight of the grain that is added to the level. Near cells add much grain, and little level.
    """


LEVELS = LevelTuning()


def tissue_level(level: Doubles, grain: Doubles, tilt: Doubles, may_start_inside: bool) -> Doubles:
    """Return each site's log level over the quietest sites', as far as its texture bears it out."""
    quiet_rows = _quiet_rows(level)
    more_level, more_grain, more_tilt = (_over(cue, quiet_rows) for cue in (level, grain, tilt))
    floor_rise = math.log(LEVELS.floor_rise_ratio)
    by_texture = LEVELS.level_per_texture * (more_grain + more_tilt)
    vouched = np.minimum(by_texture, LEVELS.level_per_grain * more_grain)
    found = np.minimum(more_level, np.maximum(vouched, more_level - floor_rise))
    found += LEVELS.grain_share * np.minimum(more_grain, found)
    if may_start_inside:
        # If even the smoothest site has spikes, the floor is lower than anything recorded.
        least_grain = float(grain.min()) - NOISE_GRAIN
        # Its tilt is unknown, and is taken to equal its grain.
        least_tilt = least_grain
        found += min(max(LEVELS.level_per_texture * (least_grain + least_tilt), 0), floor_rise)
    return np.asarray(found)


def level_over_floor(level: Doubles) -> Doubles:
    """Return each site's log level over the quietest sites', whatever its cause."""
    return _over(level, _quiet_rows(level))


def quiet_baseline(rms: Iterable[float]) -> float:
    """Return the median RMS of the quieter half of some sites, or of the customary few."""
    ordered = sorted(rms)
    return median_high(ordered[: max(BASELINE_SITES, len(ordered) // 2)])


def _quiet_rows(level: Doubles) -> NDArray[np.intp]:
    return np.argsort(level)[: min(BASELINE_SITES, max(len(level) // 2, 1))]


def _over(cue: Doubles, quiet_rows: NDArray[np.intp]) -> Doubles:
    return np.asarray(np.maximum(cue - median(cue[quiet_rows].tolist()), 0))
