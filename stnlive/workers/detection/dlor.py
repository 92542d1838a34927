"""Finds where the STN stops oscillating: one step down in its envelope's rhythm.

A patient's rhythm may be broad beta, one narrow peak, or tremor, over any baseline and of any
size. Each combination is tried, and counts as much as it fits.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol.estimate import BETA_HZ
from stnlive.workers import constants
from stnlive.workers.detection.distance import Doubles
from stnlive.workers.detection.odds import below, border_from, running, total
from stnlive.workers.detection.profile import Border, Profile
from stnlive.workers.detection.spectrum import band_power

Floats = NDArray[np.float32]

_PEAKS_HZ = tuple((centre - 2, centre + 2) for centre in range(14, 32, 2))
_TREMOR_HZ = (3, 7)
_BANDS_HZ = np.array([BETA_HZ, _TREMOR_HZ, *_PEAKS_HZ], int)
_BAND_SCORES = np.log([0.43, 0.07, *[0.5 / len(_PEAKS_HZ)] * len(_PEAKS_HZ)])
_REFERENCE_HZ = (35, 200)

# Logarithms of power ratios: every pair of a ventral baseline and a dorsal step above it.
_BASELINE, _STEP = np.array(
    list(product(np.linspace(-0.45, 0.45, 7), [0.25, 0.5, 0.8, 1.3, 2])), np.float32
).T
_PAIR_SCORES = -0.5 * (_BASELINE / 0.25) ** 2 - 0.5 * (np.log(_STEP / 0.6) / 0.7) ** 2
_VENTRAL_SCATTER = 0.1
_DORSAL_SCATTER = _VENTRAL_SCATTER + 0.3 * _STEP
"""From cell to cell. Only some of the DLOR's cells oscillate."""


def find_dlor_exit(
    profile: Profile, weight: Doubles, entry: Border, exit_: Border | None, chance: float
) -> Border | None:
    """The entry itself if there is no DLOR, and the exit if it fills the STN."""
    rows = slice(entry.row, exit_.row if exit_ else len(profile))
    scores = _step_scores(profile, weight, rows)
    odds = np.zeros(len(profile) + 1)
    odds[rows.start : rows.stop + 1] = np.exp(scores - scores.max()) * _prior(profile, rows)
    crossed = odds[:-1].sum() / odds.sum()
    return border_from(odds[:-1], profile.depth_mm, chance * crossed) if crossed > 0.5 else None


def _step_scores(profile: Profile, weight: Doubles, rows: slice) -> Doubles:
    """Item k is for a DLOR of k sites, against none. Axes are site, band and pair."""
    modulation = profile.modulation[rows]
    low_hz, high_hz = _BANDS_HZ.T
    bins = high_hz + 1 - low_hz
    sums = running(modulation[:, : high_hz.max() + 1].astype(float))
    power = (sums[:, high_hz + 1] - sums[:, low_hz]) / bins + 1e-20
    # Neighbours share cells, but not the noise of a short recording.
    rhythm, noise, trust = (
        values.astype(np.float32)[..., None]
        for values in (
            np.log(power / band_power(modulation, _REFERENCE_HZ)[:, None]),
            1 / np.outer(profile.used_s[rows], bins),
            np.sqrt(weight[rows, None]),
        )
    )
    ventral = trust * _fit(rhythm - _BASELINE, noise + _VENTRAL_SCATTER**2)
    dorsal = trust * _fit(rhythm - (_BASELINE + _STEP), noise + _DORSAL_SCATTER**2)
    none = _PAIR_SCORES + ventral.sum(axis=0, keepdims=True)
    by_band = total(np.concatenate([none, dorsal - ventral]).cumsum(axis=0, dtype=float), axis=2)
    return total(by_band - by_band[0] + _BAND_SCORES, axis=1)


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
        # The STN's length is not known yet.
        length_mm = max(constants.LENGTH_MM[0], travel_mm[-1] + constants.LENGTH_MM[1] / 2)
        deviation *= 1.3
    ended = below(travel_mm / length_mm, (mean, deviation))
    prior = (1 - constants.NO_DLOR_SHARE) * np.diff(ended, prepend=0, append=1)
    prior[0] += constants.NO_DLOR_SHARE
    return prior
