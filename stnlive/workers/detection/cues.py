"""What each site says by itself: how active it is, and whether it fires like the SNr.

Levels are logarithms of ratios within the track, so gain has no effect.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol.estimate import BETA_HZ
from stnlive.workers import constants
from stnlive.workers.arrays import Doubles
from stnlive.workers.detection.odds import below, running
from stnlive.workers.detection.profile import Profile
from stnlive.workers.detection.spectrum import band_power

Rows = NDArray[np.intp]

_GAUSSIAN_RECTIFIED = math.sqrt(2 / math.pi)


@dataclass(frozen=True)
class Cues:
    """The evidence of each site, as arrays over a profile's rows."""

    weight: Doubles
    """1 for a site that is a full and independent look at the tissue."""
    strength: Doubles
    """Level and grain, with lone peaks and dips removed."""
    floor: Doubles
    """The strength that an STN starting at each site would be measured against."""
    contrast: float
    """Of the track's likeliest STN, over its floor."""
    activity: Doubles
    """0 at the floor, and 1 in the track's likeliest STN."""
    nigral: Doubles
    """Log odds of the SNr against the STN, if the site is active."""
    beating: Doubles
    """From 0 for a flat envelope to 1 for clear beta."""


def read_cues(profile: Profile) -> Cues:
    """Return the cues of a profile's sites."""
    depth_mm = profile.depth_mm
    # The RMS hears near cells and the background hears far ones. A nucleus has both.
    level = np.log(profile.rms_uv * profile.background_uv) / 2
    grain, beta, slow, fast = (
        np.log(band_power(profile.modulation, band_hz))
        for band_hz in (constants.GRAIN_HZ, BETA_HZ, constants.SLOW_HZ, constants.FAST_HZ)
    )
    beating = np.interp(beta - grain, np.log(constants.BETA_RATIOS), [0, 1])
    dip = math.log(constants.SNR_DIP) - (slow - fast)
    grain -= grain.min()
    level = _over_noise(depth_mm, level - level.min(), grain)
    full_grain = np.minimum(grain / math.log(constants.FULL_GRAIN), 1)
    raw = level + math.log(constants.GRAIN_RATIO) * full_grain
    strength, floor, weight = _despiked(raw), _floors(profile, raw), _weights(profile)
    start, core = _find_core(depth_mm, raw, strength, floor, weight, dip)
    rise = raw - floor[start]
    contrast = _median(rise[core])
    activity = _activity(rise, contrast, profile.psi[:, 0], core)
    nigral = _nigral(dip, level, grain, core)
    return Cues(weight, strength, floor, contrast, activity, nigral, beating)


def _weights(profile: Profile) -> Doubles:
    steps_mm = profile.depth_mm[:-1] - profile.depth_mm[1:]
    steps_mm = np.concatenate([steps_mm[:1], steps_mm, steps_mm[-1:]])
    alone = ((steps_mm[:-1] + steps_mm[1:]) / (2 * constants.FULL_STEP_MM)).clip(0.02, 1)
    return np.asarray(alone * np.minimum(profile.used_s / constants.FULL_SITE_S, 1))


def _stops(depth_mm: Doubles, span_mm: float, least: int) -> Rows:
    """For each row, the end of the run that it starts: `span_mm` long, and `least` rows or more."""
    within = np.searchsorted(-depth_mm, span_mm - depth_mm + 1e-9, "right")
    return np.minimum(np.maximum(within, np.arange(len(depth_mm)) + least), len(depth_mm))


def _least(values: Doubles, starts: Rows, stops: Rows) -> Doubles:
    """Return the minimum of `values` within each run of rows."""
    edges = np.array([starts, stops]).T.ravel()
    return np.minimum.reduceat(np.concatenate([values, [np.inf]]), edges)[::2]


def _mean(values: Doubles, weight: Doubles, stops: Rows) -> Doubles:
    """Return the weighted mean of `values` from each row to its stop."""
    sums, weights = running(values * weight), running(weight)
    return np.asarray((sums[stops] - sums[:-1]) / (weights[stops] - weights[:-1]))


def _over_noise(depth_mm: Doubles, level: Doubles, grain: Doubles) -> Doubles:
    """Follows a floor that drifts or steps, and holds it wherever there are spikes."""
    rows, stops = np.arange(len(level)), _stops(depth_mm, constants.FLOOR_SPAN_MM, 3)
    low, high = _least(level, rows, stops), -_least(-level, rows, stops)
    is_floor = (
        (stops - rows >= 3)
        & (depth_mm - depth_mm[-1] >= constants.FLOOR_SPAN_MM)
        & (high - low < math.log(constants.FLOOR_RIPPLE))
        & (_mean(grain, np.ones_like(grain), stops) < math.log(constants.FLOOR_GRAIN))
        & (low < math.log(constants.FLOOR_RISE))
    )
    if not is_floor.any():
        return level
    latest = np.maximum.accumulate(np.where(is_floor, rows, is_floor.argmax()))
    return np.asarray(np.maximum(level - low[latest], 0))


def _despiked(values: Doubles) -> Doubles:
    """The median of three. At the ends, the lesser of two: one loud site proves nothing yet."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    before, after = padded[:-2], padded[2:]
    return np.asarray(values.clip(np.minimum(before, after), np.maximum(before, after)))


def _floors(profile: Profile, strength: Doubles) -> Doubles:
    depth_mm, rows = profile.depth_mm, np.arange(len(profile))
    starts = np.searchsorted(-depth_mm, -depth_mm - constants.APPROACH_MM)
    floor = _least(strength, np.minimum(np.maximum(rows - 2, 0), starts), rows)
    # A track that starts inside has no floor above it. If even its quietest site is full of
    # spikes, it has met none below either, and the floor must be lower than anything seen.
    spikiness = np.log(_GAUSSIAN_RECTIFIED * profile.rms_uv / profile.rectified_uv).min()
    unseen = np.interp(spikiness, constants.SPIKINESS, [0, math.log(constants.WEAK_RATIO)])
    floor[depth_mm[0] - depth_mm < 2 * constants.FULL_STEP_MM] = strength.min() - unseen
    return floor


def _find_core(
    depth_mm: Doubles,
    raw: Doubles,
    strength: Doubles,
    floor: Doubles,
    weight: Doubles,
    dip: Doubles,
) -> tuple[int, Rows]:
    """The start and the active rows of the stretch that is most like an STN."""
    stops, seen = _stops(depth_mm, constants.CORE_MM, 2), running(weight)
    contrast = _mean(strength, weight, stops) - floor
    evidence = seen[stops] - seen[:-1]
    too_high = below(depth_mm, (constants.HIGHEST_ENTRY_MM - 0.5, 1))
    regular = _mean(1 / (1 + np.exp(-dip / math.log(constants.SNR_BLUR))), weight, stops)
    claim = (1 - constants.HIGH_CORE_LOSS * too_high) * (1 - constants.SNR_CORE_LOSS * regular)
    fit = evidence / (evidence + 2) * claim
    start = int(np.argmax(contrast * fit))
    rows = np.arange(start, stops[start])
    active = rows[raw[rows] >= floor[start] + contrast[start] / 2]
    return start, active if len(active) else rows


def _activity(rise: Doubles, contrast: float, psi: Doubles, core: Rows) -> Doubles:
    """ψ¹ has no scale of its own, so it is pinned to the level at the floor and in the core."""
    weak = math.log(constants.WEAK_RATIO)
    activity = rise / max(contrast, weak)
    quiet = np.abs(activity) < constants.QUIET_ACTIVITY
    if quiet.any() and contrast > 0:
        low, high = _median(psi[quiet]), _median(psi[core])
        centred, guide = psi - psi.mean(), rise - rise.mean()
        if high > low and (product := centred @ guide) > 0:
            agreement = product**2 / (centred @ centred * (guide @ guide))
            embedded = (psi - low) / (high - low) * min(contrast / weak, 1)
            activity += constants.EMBEDDING_SHARE * agreement * (embedded - activity)
    return np.clip(activity, 0, constants.MOST_ACTIVITY)


def _nigral(dip: Doubles, level: Doubles, grain: Doubles, core: Rows) -> Doubles:
    louder = constants.SNR_BY_LEVEL * (level - _median(level[core]))
    grainier = constants.SNR_BY_GRAIN * (grain - _median(grain[core]))
    dip = dip - np.clip(louder + grainier, *constants.SNR_BY_BOTH)
    most = math.log(constants.SNR_ODDS)
    return np.asarray(np.clip(dip / math.log(constants.SNR_BLUR), -most, most))


def _median(values: Doubles) -> float:
    # np.median costs ten times as much on so few values.
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
