"""How active each site is, against the noise floor and against the active sites around it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.detection.log_rms import log_rms_over_floor, tissue_log_rms
from stnlive.detection.probability import running_sum
from stnlive.detection.profile import Profile
from stnlive.workers.features.cues import NOISE_GRAIN, NOISE_SLOW


@dataclass(frozen=True)
class ActivityTuning:
    """From a site's RMS to its activity."""

    full_step_mm: float = 0.2
    """Step from which a site counts fully. Closer sites record the same cells."""
    least_weight: float = 0.02
    """Weight of a site with no step on either side."""
    full_site_s: float = 2.0
    """Length from which a site counts fully. Shorter sites are noisier."""
    vouching_mm: float = 1.0
    """Distance within which cells on both sides vouch for a loud site that has no near cell."""
    scale_above_mm: float = 3.0
    """Reach of a site's surroundings upward, which from an STN's tail is back to its core."""
    scale_below_mm: float = 2.0
    """Their reach downward, which from the ramp above an STN is into the STN."""
    scale_log_rms_cap: float = 1.2
    """Log RMS beyond which a site raises the scale no further."""
    scale_vote_cap: float = 0.5
    """Log RMS from which a site has a full vote on the scale. Quiet sites have none."""
    faint_stn_ratio: float = 1.4
    """The least scale, as an RMS over the floor. Without it, noise would look like an STN."""
    regular_per_grain: float = 0.2
    """Fall of the slow modulation below that of noise, for each unit of grain, at which a site is
    as likely SNr as STN. The refractory period lowers it a little in any cell."""
    regular_blur_log_ratio: float = 0.1
    """The further fall that counts as one unit of regular firing."""


ACTIVITY = ActivityTuning()
_JITTER_MM = 0.05
_LEAST_VOTES = 1e-9

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Activity:
    """What the signal says of each row of a profile."""

    weight: Doubles
    """The weight of each site, which is 1 for a full and independent look at the tissue."""
    log_rms: Doubles
    """The log of the RMS over the noise floor, as far as it is due to cells."""
    relative: Doubles
    """The RMS again: 0 at the floor, and 1 at that of the active sites around it."""
    regular: Doubles
    """How regular the firing is: above 0 as in the SNr, and below as in the STN."""


def measure_activity(profile: Profile, may_start_inside: bool) -> Activity:
    """Return the activity of each site."""
    weight = _weights(profile)
    log_rms = _log_rms_among_cells(profile, may_start_inside)
    scale = local_scale(profile.depth_mm, log_rms, weight)
    neutral = NOISE_SLOW - ACTIVITY.regular_per_grain * (profile.grain - NOISE_GRAIN)
    regular = (neutral - profile.slow) / ACTIVITY.regular_blur_log_ratio
    return Activity(weight, log_rms, np.minimum(log_rms / scale, 1), regular)


def local_scale(depth_mm: Doubles, log_rms: Doubles, weight: Doubles) -> Doubles:
    """Return the mean log RMS of the active sites near each site.

    Nothing far away enters, and no site counts for more than its caps. So a loud SNr or an
    artifact cannot make a faint STN look quiet.
    """
    sustained = _despiked(log_rms)
    votes = weight * np.minimum(sustained, ACTIVITY.scale_vote_cap)
    capped = np.minimum(sustained, ACTIVITY.scale_log_rms_cap)
    first, stop = _rows_within(depth_mm, ACTIVITY.scale_above_mm, ACTIVITY.scale_below_mm)
    sums = running_sum(np.array([votes * capped, votes]))
    voted_log_rms, all_votes = sums[:, stop] - sums[:, first]
    mean_log_rms = voted_log_rms / np.maximum(all_votes, _LEAST_VOTES)
    return np.asarray(np.maximum(mean_log_rms, math.log(ACTIVITY.faint_stn_ratio)))


def _log_rms_among_cells(profile: Profile, may_start_inside: bool) -> Doubles:
    """Return the RMS that is due to cells, by a site's own texture or by that on both sides.

    Inside a nucleus, a site whose cells are all far away sounds like a louder floor.
    """
    by_texture = tissue_log_rms(profile.log_rms, profile.grain, profile.tilt, may_start_inside)
    above = _highest(by_texture, *_rows_within(profile.depth_mm, ACTIVITY.vouching_mm, 0))
    below = _highest(by_texture, *_rows_within(profile.depth_mm, 0, ACTIVITY.vouching_mm))
    by_neighbours = np.minimum(log_rms_over_floor(profile.log_rms), np.minimum(above, below))
    return np.asarray(np.maximum(by_texture, by_neighbours))


def _rows_within(depth_mm: Doubles, above_mm: float, below_mm: float) -> tuple[Rows, Rows]:
    """Return for each site the first row within reach of it, and the row after the last."""
    travel_mm = -depth_mm
    first = np.searchsorted(travel_mm, travel_mm - above_mm - _JITTER_MM)
    stop = np.searchsorted(travel_mm, travel_mm + below_mm + _JITTER_MM)
    return first, stop


def _highest(values: Doubles, first: Rows, stop: Rows) -> Doubles:
    """Return the greatest value in each range of rows. No range is empty."""
    edges = np.column_stack([first, stop]).ravel()
    # Every second result is for the rows between two ranges.
    return np.asarray(np.maximum.reduceat(np.append(values, 0), edges)[::2])


def _weights(profile: Profile) -> Doubles:
    steps_mm = profile.depth_mm[:-1] - profile.depth_mm[1:]
    steps_mm = np.concatenate([steps_mm[:1], steps_mm, steps_mm[-1:]])
    site_mm = (steps_mm[:-1] + steps_mm[1:]) / 2
    by_step = (site_mm / ACTIVITY.full_step_mm).clip(ACTIVITY.least_weight, 1)
    by_length = np.minimum(profile.used_s / ACTIVITY.full_site_s, 1)
    return np.asarray(by_step * by_length)


def _despiked(values: Doubles) -> Doubles:
    """Return the median of three. At the ends, the lesser of two: one loud site proves nothing."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.asarray(np.sort([padded[:-2], values, padded[2:]], axis=0)[1])
