"""How active each site is: ψ¹ puts the sites in order, and their levels give the scale."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from stnlive.detection.anatomy import AnatomyPrior
from stnlive.detection.probability import running_sum
from stnlive.detection.profile import BASELINE_SITES, Profile
from stnlive.workers.arrays import Doubles
from stnlive.workers.features.cues import NOISE_GRAIN, NOISE_SLOW


@dataclass(frozen=True)
class ActivityTuning:
    """From a site's cues to its activity. Levels are natural logarithms of ratios."""

    full_step_mm: float = 0.2
    """Step from which a site counts fully. Closer sites record the same cells."""
    full_site_s: float = 2.0
    """Length from which a site counts fully. Shorter sites are noisier."""
    level_per_texture: float = 1.5
    """The most level that grain and tilt can vouch for. Cells raise all three, where a louder
    amplifier raises only the level."""
    level_per_grain: float = 12.0
    """The most level that grain alone can vouch for. Cells make at least this little grain, and
    steady noise of their pitch makes none."""
    floor_rise_ratio: float = 1.7
    """Rise in level beyond which no texture is needed: real noise floors step by less."""
    grain_share: float = 0.5
    """Weight of the grain in a site's activity. Near cells add much grain, and little level."""
    weak_stn_ratio: float = 1.48
    """Level over the floor at which a stretch is as likely an STN as not."""
    regular_per_grain: float = 0.2
    """Fall of the slow modulation below that of noise, for each unit of grain, at which a site is
    as likely SNr as STN. The refractory period lowers it a little in any cell."""
    regular_blur_log_ratio: float = 0.1
    """The further fall by which the likelihood ratio of the SNr grows e-fold."""
    neighbour_share: float = 0.65
    """Share of a stretch's claim to set the scale that it loses if it is high, or fires evenly."""


ACTIVITY = ActivityTuning()


@dataclass(frozen=True)
class Activity:
    """What the signal says of each row of a profile."""

    weight: Doubles
    """The weight of each site, which is 1 for a full and independent look at the tissue."""
    level: Doubles
    """The log of the level over the noise floor, as far as it is due to cells."""
    sustained: Doubles
    """The level, with lone peaks and dips removed."""
    relative: Doubles
    """The level again: 0 at the floor, and 1 in the track's likeliest STN."""
    regular: Doubles
    """The log likelihood ratio of the SNr against the STN, if the site is active."""


def measure_activity(profile: Profile, anatomy: AnatomyPrior) -> Activity:
    """Return the activity of each site."""
    level = by_embedding(tissue_level(profile, anatomy), profile.psi[:, 0])
    weight = _weights(profile)
    sustained = _despiked(level)
    neutral = NOISE_SLOW - ACTIVITY.regular_per_grain * (profile.grain - NOISE_GRAIN)
    regular = (neutral - profile.slow) / ACTIVITY.regular_blur_log_ratio
    core = level[_likeliest_stn(profile.depth_mm, sustained, weight, regular, anatomy)]
    core_without_pockets = core[core >= core.mean() / 2]
    scale = max(median(core_without_pockets.tolist()), math.log(ACTIVITY.weak_stn_ratio))
    return Activity(weight, level, sustained, np.minimum(level / scale, 1), regular)


def tissue_level(profile: Profile, anatomy: AnatomyPrior) -> Doubles:
    """Return each site's log level over the quietest sites', as far as its texture bears it out."""
    quiet_count = min(BASELINE_SITES, max(len(profile) // 2, 1))
    quiet_rows = np.argsort(profile.level)[:quiet_count]
    level = _over_floor(profile.level, quiet_rows)
    grain = _over_floor(profile.grain, quiet_rows)
    tilt = _over_floor(profile.tilt, quiet_rows)
    floor_rise = math.log(ACTIVITY.floor_rise_ratio)
    vouched = np.minimum(
        ACTIVITY.level_per_texture * (grain + tilt), ACTIVITY.level_per_grain * grain
    )
    level = np.minimum(level, np.maximum(vouched, level - floor_rise))
    level += ACTIVITY.grain_share * np.minimum(grain, level)
    if anatomy.may_start_inside:
        # If even the smoothest site has spikes, the floor is lower than anything recorded.
        # Its tilt is unknown, and is taken to equal its grain.
        texture = 2 * (profile.grain.min() - NOISE_GRAIN)
        level += np.clip(ACTIVITY.level_per_texture * texture, 0, floor_rise)
    return np.asarray(level)


def by_embedding(level: Doubles, psi: Doubles) -> Doubles:
    """Return the track's levels, matched by rank to the order of its sites along ψ¹.

    ψ¹ draws on all paths, but has no scale. Where it follows something other than the tissue,
    such as a nuisance, the two orders disagree, and each site keeps that much of its own level.
    """
    centred = level - level.mean()
    rising_psi = psi if psi @ centred >= 0 else -psi
    matched = np.empty_like(level)
    matched[np.argsort(rising_psi, kind="stable")] = np.sort(level)
    correlation = matched @ centred / (centred @ centred + 1e-12)
    agreement = min(max(correlation, 0) ** 2, 1)
    return np.asarray(level + agreement * (matched - level))


def _over_floor(cue: Doubles, quiet_rows: NDArray[np.intp]) -> Doubles:
    return np.asarray(np.maximum(cue - median(cue[quiet_rows].tolist()), 0))


def _weights(profile: Profile) -> Doubles:
    steps_mm = profile.depth_mm[:-1] - profile.depth_mm[1:]
    steps_mm = np.concatenate([steps_mm[:1], steps_mm, steps_mm[-1:]])
    by_step = ((steps_mm[:-1] + steps_mm[1:]) / (2 * ACTIVITY.full_step_mm)).clip(0.02, 1)
    by_length = np.minimum(profile.used_s / ACTIVITY.full_site_s, 1)
    return np.asarray(by_step * by_length)


def _despiked(values: Doubles) -> Doubles:
    """Return the median of three. At the ends, the lesser of two: one loud site proves nothing."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.asarray(np.sort([padded[:-2], values, padded[2:]], axis=0)[1])


def _likeliest_stn(
    depth_mm: Doubles, level: Doubles, weight: Doubles, regular: Doubles, anatomy: AnatomyPrior
) -> slice:
    """Return the rows of the stretch, half a usual STN long, that is most like one."""
    count = len(depth_mm)
    span_mm = anatomy.priors.length_mm / 2
    stops = np.searchsorted(-depth_mm, span_mm - depth_mm, "right")
    stops = np.maximum(stops, np.arange(count) + 2)
    stops = np.minimum(stops, count)
    sums = running_sum(weight * np.array([np.ones(count), level, expit(regular)]))
    full_sites, loudness, regularity = sums[:, stops] - sums[:, :-1]
    doubts = np.array([anatomy.too_high, regularity / full_sites])
    claim = (1 - ACTIVITY.neighbour_share * doubts).prod(axis=0)
    # As if two quiet sites were added, so that a stretch of one or two sites counts for less.
    start = int(np.argmax(loudness / (full_sites + 2) * claim))
    return slice(start, stops[start])
