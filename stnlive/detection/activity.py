"""How active each site is, against the noise floor and against the active sites around it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.profile import Profile
from stnlive.workers.features.cues import NOISE_GRAIN, NOISE_SLOW
from stnlive.workers.jit import jit


class ActivityTuning(NamedTuple):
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
    weight = _weights(profile.depth_mm, profile.used_s)
    by_texture = profile.rise.due_to_cells(may_start_inside)
    log_rms = _log_rms_among_cells(profile.depth_mm, by_texture, profile.rise.in_all)
    scale = local_scale(profile.depth_mm, log_rms, weight)
    neutral = NOISE_SLOW - ACTIVITY.regular_per_grain * (profile.grain - NOISE_GRAIN)
    regular = (neutral - profile.slow) / ACTIVITY.regular_blur_log_ratio
    return Activity(weight, log_rms, np.minimum(log_rms / scale, 1), regular)


@jit()
def local_scale(depth_mm: Doubles, log_rms: Doubles, weight: Doubles) -> Doubles:
    """Return the mean log RMS of the active sites near each site.

    Nothing far away enters, and no site counts for more than its caps. So a loud SNr or an
    artifact cannot make a faint STN look quiet.
    """
    count = len(log_rms)
    votes = np.zeros(count)
    capped = np.zeros(count)
    for row in range(count):
        # The median of three. At the ends, the lesser of two: one loud site proves nothing.
        above = log_rms[row - 1] if row else -np.inf
        below = log_rms[row + 1] if row + 1 < count else -np.inf
        sustained = max(min(above, below), min(max(above, below), log_rms[row]))
        votes[row] = weight[row] * min(sustained, ACTIVITY.scale_vote_cap)
        capped[row] = min(sustained, ACTIVITY.scale_log_rms_cap)

    scale = np.zeros(count)
    first = stop = 0
    for row in range(count):
        while depth_mm[first] > depth_mm[row] + ACTIVITY.scale_above_mm + _JITTER_MM:
            first += 1
        bottom_mm = depth_mm[row] - ACTIVITY.scale_below_mm - _JITTER_MM
        while stop < count and depth_mm[stop] > bottom_mm:
            stop += 1
        all_votes = voted_log_rms = 0.0
        for near in range(first, stop):
            all_votes += votes[near]
            voted_log_rms += votes[near] * capped[near]
        mean_log_rms = voted_log_rms / max(all_votes, _LEAST_VOTES)
        scale[row] = max(mean_log_rms, math.log(ACTIVITY.faint_stn_ratio))
    return scale


@jit()
def _log_rms_among_cells(depth_mm: Doubles, by_texture: Doubles, in_all: Doubles) -> Doubles:
    """Return the RMS that is due to cells, by a site's own texture or by that on both sides.

    Inside a nucleus, a site whose cells are all far away sounds like a louder floor.
    """
    log_rms = np.zeros(len(depth_mm))
    first = 0
    for row in range(len(depth_mm)):
        site_mm = depth_mm[row]
        while depth_mm[first] > site_mm + ACTIVITY.vouching_mm + _JITTER_MM:
            first += 1
        above = below = -np.inf
        for near in range(first, len(depth_mm)):
            if depth_mm[near] <= site_mm - ACTIVITY.vouching_mm - _JITTER_MM:
                break
            if depth_mm[near] > site_mm - _JITTER_MM:
                above = max(above, by_texture[near])
            if depth_mm[near] <= site_mm + _JITTER_MM:
                below = max(below, by_texture[near])
        by_neighbours = min(in_all[row], min(above, below))
        log_rms[row] = max(by_texture[row], by_neighbours)
    return log_rms


@jit()
def _weights(depth_mm: Doubles, used_s: Doubles) -> Doubles:
    weight = np.zeros(len(depth_mm))
    last = len(depth_mm) - 1
    for row in range(len(depth_mm)):
        # The first and the last site have one step, which counts for both their sides.
        is_end = row == 0 or row == last
        span_mm = depth_mm[row - 1 if row else 0] - depth_mm[row + 1 if row < last else last]
        step_mm = span_mm if is_end else span_mm / 2
        by_step = min(max(step_mm / ACTIVITY.full_step_mm, ACTIVITY.least_weight), 1.0)
        by_length = min(used_s[row] / ACTIVITY.full_site_s, 1.0)
        weight[row] = by_step * by_length
    return weight
