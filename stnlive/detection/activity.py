"""How active each site is: ψ¹ puts the sites in order, and their levels give the scale."""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.detection.anatomy import AnatomyPrior
from stnlive.detection.odds import logistic, median, running
from stnlive.detection.profile import BASELINE_SITES, Profile
from stnlive.workers.arrays import Doubles
from stnlive.workers.features.cues import NOISE_GRAIN, NOISE_SLOW


@dataclass(frozen=True)
class ActivityTuning:
    """From a site's cues to its activity. Levels are natural logarithms of ratios."""

    full_step_mm: float = 0.2
    """Closer sites hear the same cells, so each counts in proportion to its step."""
    full_site_s: float = 2.0
    """Shorter sites are noisier, so each counts in proportion to its length."""
    level_per_texture: float = 1.5
    """The most level that grain and tilt can vouch for. Cells raise all three, where a louder
    amplifier raises only the level."""
    level_per_grain: float = 12.0
    """The most level that grain alone can vouch for. Cells make at least this little grain, and
    steady noise of their pitch makes none."""
    floor_rise_ratio: float = 1.7
    """Any level beyond this counts without texture: real noise floors step by less."""
    grain_share: float = 0.5
    """Of the grain that is added to the level, since near cells raise the level but little."""
    weak_stn_ratio: float = 1.48
    """Over the floor: the level at which a stretch is as likely an STN as not."""
    regular_per_grain: float = 0.2
    """How far `SLOW` must fall below that of noise, for each unit of grain, before a site is as
    likely SNr as STN. The refractory period lowers it a little in any cell that stands out."""
    regular_blur_log_ratio: float = 0.1
    """The further fall by which the odds of the SNr grow e-fold."""
    neighbour_share: float = 0.65
    """What a stretch's claim to set the scale loses if it lies too high, or fires regularly."""


ACTIVITY = ActivityTuning()


@dataclass(frozen=True)
class Activity:
    """What the signal says of each row of a profile."""

    weight: Doubles
    """1 for a site that is a full and independent look at the tissue."""
    level: Doubles
    """The log of the level over the noise floor, as far as it is due to cells."""
    sustained: Doubles
    """The same, with lone peaks and dips removed."""
    relative: Doubles
    """The level again: 0 at the floor, and 1 in the track's likeliest STN."""
    regular: Doubles
    """Log odds of the SNr against the STN, if the site is active."""


def measure_activity(profile: Profile, anatomy: AnatomyPrior) -> Activity:
    """Return the activity of each site."""
    level = by_embedding(tissue_level(profile, anatomy), profile.psi[:, 0])
    weight, sustained = _weights(profile), _despiked(level)
    neutral = NOISE_SLOW - ACTIVITY.regular_per_grain * (profile.grain - NOISE_GRAIN)
    regular = (neutral - profile.slow) / ACTIVITY.regular_blur_log_ratio
    core = level[_likeliest_stn(profile.depth_mm, sustained, weight, regular, anatomy)]
    scale = max(median(core[core >= core.mean() / 2]), math.log(ACTIVITY.weak_stn_ratio))
    return Activity(weight, level, sustained, np.minimum(level / scale, 1), regular)


def tissue_level(profile: Profile, anatomy: AnatomyPrior) -> Doubles:
    """Return each site's log level over the quietest sites', as far as its texture bears it out."""
    quiet = np.argsort(profile.level)[: min(BASELINE_SITES, max(len(profile) // 2, 1))]
    level, grain, tilt = (
        np.maximum(cue - median(cue[quiet]), 0)
        for cue in (profile.level, profile.grain, profile.tilt)
    )
    floor_rise = math.log(ACTIVITY.floor_rise_ratio)
    vouched = np.minimum(
        ACTIVITY.level_per_texture * (grain + tilt), ACTIVITY.level_per_grain * grain
    )
    level = np.minimum(level, np.maximum(vouched, level - floor_rise))
    level += ACTIVITY.grain_share * np.minimum(grain, level)
    if anatomy.may_start_inside:
        # If even the smoothest site has spikes, the floor is lower than anything that was heard.
        # Its tilt is unknown, and is taken to equal its grain.
        texture = 2 * (profile.grain.min() - NOISE_GRAIN)
        level += np.clip(ACTIVITY.level_per_texture * texture, 0, floor_rise)
    return np.asarray(level)


def by_embedding(level: Doubles, psi: Doubles) -> Doubles:
    """Return the track's levels, dealt out to its sites in the order of ψ¹.

    ψ¹ draws on all paths, but has no scale. Where it follows something other than the tissue,
    such as a nuisance, the two orders disagree, and each site keeps that much of its own level.
    """
    centred = level - level.mean()
    dealt = np.empty_like(level)
    dealt[np.argsort(psi if psi @ centred >= 0 else -psi, kind="stable")] = np.sort(level)
    agreement = max(dealt @ centred / (centred @ centred + 1e-12), 0) ** 2
    return np.asarray(level + min(agreement, 1) * (dealt - level))


def _weights(profile: Profile) -> Doubles:
    steps_mm = profile.depth_mm[:-1] - profile.depth_mm[1:]
    steps_mm = np.concatenate([steps_mm[:1], steps_mm, steps_mm[-1:]])
    alone = ((steps_mm[:-1] + steps_mm[1:]) / (2 * ACTIVITY.full_step_mm)).clip(0.02, 1)
    return np.asarray(alone * np.minimum(profile.used_s / ACTIVITY.full_site_s, 1))


def _despiked(values: Doubles) -> Doubles:
    """Return the median of three. At the ends, the lesser of two: one loud site proves nothing."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    before, after = padded[:-2], padded[2:]
    return np.asarray(values.clip(np.minimum(before, after), np.maximum(before, after)))


def _likeliest_stn(
    depth_mm: Doubles, level: Doubles, weight: Doubles, regular: Doubles, anatomy: AnatomyPrior
) -> slice:
    """Return the rows of the stretch, half a usual STN long, that is most like one."""
    count, span_mm = len(depth_mm), anatomy.priors.length_mm / 2
    stops = np.searchsorted(-depth_mm, span_mm - depth_mm, "right")
    stops = np.minimum(np.maximum(stops, np.arange(count) + 2), count)
    sums = running(weight * np.array([np.ones(count), level, logistic(regular)]))
    seen, loudness, regularity = sums[:, stops] - sums[:, :-1]
    claim = 1 - ACTIVITY.neighbour_share * np.array([anatomy.too_high, regularity / seen])
    # As if two quiet sites were added, so that a stretch of one or two sites counts for less.
    start = int(np.argmax(loudness / (seen + 2) * claim.prod(axis=0)))
    return slice(start, stops[start])
