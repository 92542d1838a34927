"""Finds where the STN stops oscillating: one step down in its envelope's rhythm.

A patient's rhythm may be broad beta, one narrow peak, or tremor, over any baseline and of any
size. Each combination is tried, and counts as much as it fits.
"""

import numpy as np

from stnlive.protocol.estimate import BETA_HZ
from stnlive.workers import constants
from stnlive.workers.arrays import Doubles, Floats
from stnlive.workers.detection.odds import below, border_from, total
from stnlive.workers.detection.profile import Border, Profile

_LOW_HZ, _HIGH_HZ = np.array(
    [constants.RHYTHM_REFERENCE_HZ, BETA_HZ, constants.TREMOR_HZ, *constants.PEAKS_HZ]
).T
_BINS = (_HIGH_HZ + 1 - _LOW_HZ).astype(np.float32)
_HZ = np.arange(constants.RHYTHM_REFERENCE_HZ[1] + 1)[:, None]
_AVERAGING = ((_LOW_HZ <= _HZ) & (_HZ <= _HIGH_HZ)) / _BINS
"""From a spectrum to the mean of each band, the reference first."""
_BROAD_SHARE, _TREMOR_SHARE, _PEAK_SHARE = constants.RHYTHM_SHARES
_BAND_SCORES = np.log(
    [
        _BROAD_SHARE,
        _TREMOR_SHARE,
        *[_PEAK_SHARE / len(constants.PEAKS_HZ)] * len(constants.PEAKS_HZ),
    ],
    dtype=np.float32,
)

# Logarithms of power ratios: every pair of a ventral baseline and a dorsal step above it.
_BASELINE = np.array(constants.RHYTHM_BASELINES, np.float32)[:, None, None, None]
_STEP = np.array(constants.RHYTHM_STEPS, np.float32)[:, None, None]
_PAIR_SCORES = -0.5 * (
    (_BASELINE / constants.RHYTHM_BASELINE_SD) ** 2
    + (np.log(_STEP / constants.USUAL_RHYTHM_STEP) / constants.RHYTHM_STEP_SD) ** 2
)
_DORSAL_SCATTER: Floats = constants.RHYTHM_SCATTER + constants.SCATTER_PER_STEP * _STEP


def find_dlor_exit(
    profile: Profile, weight: Doubles, entry: Border, exit_: Border | None, chance: float
) -> Border | None:
    """Return the DLOR's exit: the entry if there is no DLOR, the exit if it fills the STN."""
    rows = slice(entry.row, exit_.row if exit_ else len(profile))
    scores = _step_scores(profile, weight, rows)
    odds = np.zeros(len(profile) + 1)
    odds[rows.start : rows.stop + 1] = np.exp(scores - scores.max()) * _prior(profile, rows)
    crossed = odds[:-1].sum() / odds.sum()
    return border_from(odds[:-1], profile.depth_mm, chance * crossed) if crossed > 0.5 else None


def _step_scores(profile: Profile, weight: Doubles, rows: slice) -> Doubles:
    """Item k is for a DLOR of k sites, against none. Axes are baseline, step, band and site."""
    power = np.log(profile.modulation[rows, : len(_HZ)] @ _AVERAGING + 1e-20, dtype=np.float32).T
    rhythm = power[1:] - power[0]
    noise = (1 / np.outer(_BINS[1:], profile.used_s[rows])).astype(np.float32)
    # Neighbours share cells, but not the noise of a short recording.
    trust = np.sqrt(weight[rows], dtype=np.float32)
    ventral = _fit(rhythm - _BASELINE, noise + constants.RHYTHM_SCATTER**2)
    dorsal = _fit(rhythm - (_BASELINE + _STEP), noise + np.square(_DORSAL_SCATTER))
    none = (_PAIR_SCORES + (ventral @ trust)[..., None]).reshape(-1, len(rhythm))
    none += _BAND_SCORES - total(none, axis=0)
    # A product with a triangle of ones is a running sum, and quicker.
    upper = trust[:, None] * np.tri(len(trust) + 1, len(trust), -1, np.float32).T
    gains = (dorsal - ventral).reshape(-1, len(trust)) @ upper
    return total(none.reshape(-1, 1) + gains, axis=0).astype(float)


def _fit(residual: Floats, variance: Floats) -> Floats:
    """Student's t with four degrees of freedom, so that one odd site cannot decide."""
    return np.asarray(-2.5 * np.log(4 + residual**2 / variance) - 0.5 * np.log(variance))


def _prior(profile: Profile, rows: slice) -> Doubles:
    depth_mm = profile.depth_mm
    top_mm = (depth_mm[max(rows.start - 1, 0)] + depth_mm[rows.start]) / 2
    travel_mm = top_mm - depth_mm[rows]
    mean, deviation = constants.DLOR_FRACTION
    if rows.stop < len(profile):
        length_mm = (travel_mm[-1] + top_mm - depth_mm[rows.stop]) / 2
    else:
        length_mm = max(constants.LENGTH_MM[0], travel_mm[-1] + constants.LENGTH_MM[1] / 2)
        deviation *= constants.OPEN_DLOR_BLUR
    ended = below(travel_mm / length_mm, (mean, deviation))
    prior = (1 - constants.NO_DLOR_SHARE) * np.diff(ended, prepend=0, append=1)
    prior[0] += constants.NO_DLOR_SHARE
    return prior
