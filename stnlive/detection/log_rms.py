"""The part of a site's RMS that is due to cells, and not to a higher noise floor."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.detection.baseline import BASELINE_SITES
from stnlive.detection.baseline import quiet_baseline as quiet_baseline
from stnlive.workers.features.cues import NOISE_GRAIN


@dataclass(frozen=True)
class LogRmsTuning:
    """From a site's cues to its log RMS: the natural logarithm of a ratio."""

    log_rms_per_texture: float = 1.5
    """The most log RMS that grain and tilt can vouch for. Cells raise all three, where a louder
    amplifier raises only the RMS."""
    log_rms_per_grain: float = 12.0
    """The most log RMS that grain alone can vouch for. Cells make at least this little grain, and
    steady noise of their pitch makes none."""
    floor_rise_ratio: float = 1.7
    """Rise in RMS beyond which no texture is needed: real noise floors step by less."""
    grain_share: float = 0.5
    """Weight of the grain that is added to the log RMS. Near cells add much grain, and little
    RMS."""


LOG_RMS = LogRmsTuning()


def tissue_log_rms(
    log_rms: Doubles, grain: Doubles, tilt: Doubles, may_start_inside: bool
) -> Doubles:
    """Return each site's log RMS over the quietest sites', as far as its texture bears it out."""
    quiet_rows = _quiet_rows(log_rms)
    more_log_rms, more_grain, more_tilt = (_over(cue, quiet_rows) for cue in (log_rms, grain, tilt))
    floor_rise = math.log(LOG_RMS.floor_rise_ratio)
    by_texture = LOG_RMS.log_rms_per_texture * (more_grain + more_tilt)
    vouched = np.minimum(by_texture, LOG_RMS.log_rms_per_grain * more_grain)
    found = np.minimum(more_log_rms, np.maximum(vouched, more_log_rms - floor_rise))
    found += LOG_RMS.grain_share * np.minimum(more_grain, found)
    if may_start_inside:
        # If even the smoothest site has spikes, the floor is lower than anything recorded.
        least_grain = float(grain.min()) - NOISE_GRAIN
        # Its tilt is unknown, and is taken to equal its grain.
        least_tilt = least_grain
        found += min(max(LOG_RMS.log_rms_per_texture * (least_grain + least_tilt), 0), floor_rise)
    return np.asarray(found)


def log_rms_over_floor(log_rms: Doubles) -> Doubles:
    """Return each site's log RMS over the quietest sites', whatever its cause."""
    return _over(log_rms, _quiet_rows(log_rms))


def _quiet_rows(log_rms: Doubles) -> NDArray[np.intp]:
    return np.argsort(log_rms)[: min(BASELINE_SITES, max(len(log_rms) // 2, 1))]


def _over(cue: Doubles, quiet_rows: NDArray[np.intp]) -> Doubles:
    return np.asarray(np.maximum(cue - median(cue[quiet_rows].tolist()), 0))
