"""How active each site is, against the noise floor and against the track's own loud sites."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.level import tissue_level
from stnlive.detection.profile import Profile
from stnlive.workers.features.cues import NOISE_GRAIN, NOISE_SLOW


@dataclass(frozen=True)
class ActivityTuning:
    """From a site's level to its activity."""

    full_step_mm: float = 0.2
    """Step from which a site counts fully. Closer sites record the same cells."""
    least_weight: float = 0.02
    """Weight of a site with no step on either side."""
    full_site_s: float = 2.0
    """Length from which a site counts fully. Shorter sites are noisier."""
    loud_share: float = 0.5
    """Share of the track's highest sustained level from which a site sets the scale."""
    weak_stn_ratio: float = 1.48
    """The least scale, as a level over the floor. Without it, noise would look like an STN."""
    regular_per_grain: float = 0.2
    """Fall of the slow modulation below that of noise, for each unit of grain, at which a site is
    as likely SNr as STN. The refractory period lowers it a little in any cell."""
    regular_blur_log_ratio: float = 0.1
    """The further fall that counts as one unit of regular firing."""


ACTIVITY = ActivityTuning()


@dataclass(frozen=True)
class Activity:
    """What the signal says of each row of a profile."""

    weight: Doubles
    """The weight of each site, which is 1 for a full and independent look at the tissue."""
    level: Doubles
    """The log of the level over the noise floor, as far as it is due to cells."""
    relative: Doubles
    """The level again: 0 at the floor, and 1 at the track's loud sites."""
    regular: Doubles
    """How regular the firing is: above 0 as in the SNr, and below as in the STN."""


def measure_activity(profile: Profile, may_start_inside: bool) -> Activity:
    """Return the activity of each site."""
    level = tissue_level(profile.level, profile.grain, profile.tilt, may_start_inside)
    sustained = _despiked(level)
    loud = sustained[sustained >= ACTIVITY.loud_share * sustained.max()]
    scale = max(median(loud.tolist()), math.log(ACTIVITY.weak_stn_ratio))
    neutral = NOISE_SLOW - ACTIVITY.regular_per_grain * (profile.grain - NOISE_GRAIN)
    regular = (neutral - profile.slow) / ACTIVITY.regular_blur_log_ratio
    return Activity(_weights(profile), level, np.minimum(level / scale, 1), regular)


def _weights(profile: Profile) -> Doubles:
    steps_mm = profile.depth_mm[:-1] - profile.depth_mm[1:]
    steps_mm = np.concatenate([steps_mm[:1], steps_mm, steps_mm[-1:]])
    own_mm = (steps_mm[:-1] + steps_mm[1:]) / 2
    by_step = (own_mm / ACTIVITY.full_step_mm).clip(ACTIVITY.least_weight, 1)
    by_length = np.minimum(profile.used_s / ACTIVITY.full_site_s, 1)
    return np.asarray(by_step * by_length)


def _despiked(values: Doubles) -> Doubles:
    """Return the median of three. At the ends, the lesser of two: one loud site proves nothing."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.asarray(np.sort([padded[:-2], values, padded[2:]], axis=0)[1])
