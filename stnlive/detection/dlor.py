"""Finds where the STN stops oscillating: one step down in its envelope's rhythm.

A patient's rhythm may be broad beta, one narrow peak, or tremor, over any baseline and of any
size. Each combination is tried, and counts as much as it fits.
"""

from dataclasses import dataclass

import numpy as np

from stnlive.detection.borders import border_from
from stnlive.detection.odds import below, total
from stnlive.detection.profile import Border, Profile
from stnlive.protocol.detection import Priors
from stnlive.protocol.estimate import BETA_HZ
from stnlive.workers.arrays import Doubles, Floats


@dataclass(frozen=True)
class RhythmTuning:
    """The DLOR's rhythm: the natural log of a band's power over that at 35 to 200 Hz."""

    ventral_log_ratio: float = -0.06
    """The usual rhythm of the ventral STN. Refractory periods make it a little negative."""
    ventral_sd_log_ratio: float = 0.25
    """The standard deviation of that rhythm between patients."""
    usual_step_log_ratio: float = 0.6
    """The DLOR's usual excess over that. Patients differ in it by a factor of two."""
    scatter_log_ratio: float = 0.1
    """From site to site, besides the noise of a short recording."""
    scatter_per_step: float = 0.3
    """The DLOR scatters by this much of its excess more, since only some cells oscillate."""


RHYTHMS = RhythmTuning()


_REFERENCE_HZ, _TREMOR_HZ = (35, 200), (3, 7)
_NARROW_HZ = (_TREMOR_HZ, *((low, low + 4) for low in range(12, 30, 2)))
_LOW_HZ, _HIGH_HZ = np.array([_REFERENCE_HZ, BETA_HZ, *_NARROW_HZ]).T
_BINS = (_HIGH_HZ + 1 - _LOW_HZ).astype(np.float32)
_HZ = np.arange(_REFERENCE_HZ[1] + 1)[:, None]
_AVERAGING = ((_LOW_HZ <= _HZ) & (_HZ <= _HIGH_HZ)) / _BINS
"""From a spectrum to the mean of each band, the reference first."""
_BAND_SCORES = np.log([len(_NARROW_HZ), *[1] * len(_NARROW_HZ)], dtype=np.float32)
"""Broad beta is as likely as all the narrow bands together."""
# Every pair of a ventral baseline and a dorsal step above it, on grids in standard deviations.
_BASELINE_SDS = np.linspace(-1.8, 1.8, 7, dtype=np.float32)[:, None, None, None]
_STEP_SDS = np.linspace(-1.2, 1.8, 5, dtype=np.float32)[:, None, None]
_PAIR_SCORES = -0.5 * (_BASELINE_SDS**2 + _STEP_SDS**2)


def find_dlor_exit(
    profile: Profile,
    priors: Priors,
    weight: Doubles,
    entry: Border,
    exit_: Border | None,
    exists: float,
) -> Border | None:
    """Return the DLOR's exit: the entry if there is no DLOR, the exit if it fills the STN."""
    rows = slice(entry.row, exit_.row if exit_ else len(profile))
    scores = _step_scores(profile, weight, rows)
    odds = np.zeros(len(profile) + 1)
    odds[rows.start : rows.stop + 1] = np.exp(scores - scores.max()) * _prior(profile, priors, rows)
    crossed = odds[:-1].sum() / odds.sum()
    return border_from(odds[:-1], profile.depth_mm, exists * crossed) if crossed > 0.5 else None


def _step_scores(profile: Profile, weight: Doubles, rows: slice) -> Doubles:
    """Item k is for a DLOR of k sites, against none. Axes are baseline, step, band and site."""
    power = np.log(profile.modulation[rows, : len(_HZ)] @ _AVERAGING + 1e-20, dtype=np.float32).T
    rhythm = power[1:] - power[0]
    noise = (1 / np.outer(_BINS[1:], profile.used_s[rows])).astype(np.float32)
    # Neighbours share cells, but not the noise of a short recording.
    trust = np.sqrt(weight[rows], dtype=np.float32)
    baseline = RHYTHMS.ventral_log_ratio + RHYTHMS.ventral_sd_log_ratio * _BASELINE_SDS
    step = RHYTHMS.usual_step_log_ratio * 2**_STEP_SDS
    dorsal_scatter = RHYTHMS.scatter_log_ratio + RHYTHMS.scatter_per_step * step
    ventral = _fit(rhythm - baseline, noise + RHYTHMS.scatter_log_ratio**2)
    dorsal = _fit(rhythm - (baseline + step), noise + np.square(dorsal_scatter))
    none = (_PAIR_SCORES + (ventral @ trust)[..., None]).reshape(-1, len(rhythm))
    none += _BAND_SCORES - total(none, axis=0)
    # A product with a triangle of ones is a running sum, and quicker.
    upper = trust[:, None] * np.tri(len(trust) + 1, len(trust), -1, np.float32).T
    gains = (dorsal - ventral).reshape(-1, len(trust)) @ upper
    return total(none.reshape(-1, 1) + gains, axis=0).astype(float)


def _fit(residual: Floats, variance: Floats) -> Floats:
    """Student's t with four degrees of freedom, so that one odd site cannot decide."""
    return np.asarray(-2.5 * np.log(4 + residual**2 / variance) - 0.5 * np.log(variance))


def _prior(profile: Profile, priors: Priors, rows: slice) -> Doubles:
    """Return the probability of a DLOR of each number of sites."""
    depth_mm = profile.depth_mm
    top_mm = (depth_mm[max(rows.start - 1, 0)] + depth_mm[rows.start]) / 2
    travel_mm = top_mm - depth_mm[rows]
    if rows.stop < len(profile):
        length_mm = (travel_mm[-1] + top_mm - depth_mm[rows.stop]) / 2
    else:
        length_mm = max(priors.length_mm, travel_mm[-1] + priors.length_sd_mm / 2)
    # Three standard deviations reach the STN's top.
    ended = below(travel_mm / length_mm, (priors.dlor_share, priors.dlor_share / 3))
    prior = (1 - priors.no_dlor_share) * np.diff(ended, prepend=0, append=1)
    prior[0] += priors.no_dlor_share
    return prior
