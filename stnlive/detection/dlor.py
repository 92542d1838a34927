"""Finds where the STN stops oscillating: one step down in its envelope's rhythm.

A patient's rhythm may be broad beta, one narrow peak, or tremor, over any baseline and of any
size. Each combination is tried, and counts as much as it fits.
"""

from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.borders import border_from
from stnlive.detection.memory import remembered
from stnlive.detection.probability import log_student, log_sum_exp, logistic_cdf
from stnlive.detection.profile import Border, Profile
from stnlive.protocol.detection import Priors
from stnlive.protocol.estimate import BETA_HZ


@dataclass(frozen=True)
class RhythmTuning:
    """The DLOR's rhythm: the natural log of a band's power over that at 35 to 200 Hz."""

    ventral_log_ratio: float = -0.06
    """The usual rhythm of the ventral STN. Refractory periods make it a little negative."""
    ventral_sd_log_ratio: float = 0.25
    """The standard deviation of that rhythm between patients."""
    median_step_log_ratio: float = 0.6
    """The DLOR's usual excess over that. Patients differ in it by a factor of two."""
    scatter_log_ratio: float = 0.1
    """The scatter from site to site, besides the noise of a short recording."""
    scatter_per_step: float = 0.3
    """The DLOR's further scatter, as a share of its excess, since only some cells oscillate."""
    share_sds: float = 3.0
    """The number of SDs of the DLOR's share of the STN that reach the STN's top."""


RHYTHMS = RhythmTuning()


_REFERENCE_HZ = (35, 200)
_TREMOR_HZ = (3, 7)
_NARROW_HZ = (_TREMOR_HZ, *((low, low + 4) for low in range(12, 30, 2)))
_LOW_HZ, _HIGH_HZ = np.array([_REFERENCE_HZ, BETA_HZ, *_NARROW_HZ]).T
_BINS = (_HIGH_HZ + 1 - _LOW_HZ).astype(np.float32)
_HZ = np.arange(_REFERENCE_HZ[1] + 1)[:, None]
_AVERAGING = ((_LOW_HZ <= _HZ) & (_HZ <= _HIGH_HZ)) / _BINS
"""The matrix from a spectrum to the mean of each band, the reference first."""
_BAND_SCORES = np.log([len(_NARROW_HZ), *[1] * len(_NARROW_HZ)], dtype=np.float32)
"""The log prior of each band. Broad beta is as likely as all the narrow bands together."""
# Every pair of a ventral baseline and a dorsal step above it, on grids in standard deviations.
_BASELINE_SDS = np.linspace(-1.8, 1.8, 7, dtype=np.float32)[:, None, None, None]
_STEP_SDS = np.linspace(-1.2, 1.8, 5, dtype=np.float32)[:, None, None]
_PAIR_SCORES = -0.5 * (_BASELINE_SDS**2 + _STEP_SDS**2)
_BASELINE = RHYTHMS.ventral_log_ratio + RHYTHMS.ventral_sd_log_ratio * _BASELINE_SDS
_STEP = RHYTHMS.median_step_log_ratio * 2**_STEP_SDS
_DORSAL_RHYTHM = _BASELINE + _STEP
_DORSAL_VARIANCE = np.square(RHYTHMS.scatter_log_ratio + RHYTHMS.scatter_per_step * _STEP)


def find_dlor_exit(
    profile: Profile,
    priors: Priors,
    weight: Doubles,
    entry: Border,
    exit_: Border | None,
    stn_probability: float,
) -> Border | None:
    """Return the DLOR's exit: the entry if there is no DLOR, the exit if it fills the STN."""
    rows = slice(entry.row, exit_.row if exit_ else len(profile))
    depth_mm = profile.depth_mm
    top_mm = (depth_mm.item(max(rows.start - 1, 0)) + depth_mm.item(rows.start)) / 2
    exit_mm = depth_mm.item(exit_.row) if exit_ else None
    sites = profile.modulation[rows, : len(_HZ)], profile.used_s[rows], weight[rows], depth_mm[rows]
    by_length = _posterior(*sites, top_mm, exit_mm, priors)
    crossed_probability = 1.0 if exit_ else 1 - by_length.item(-1)
    if not crossed_probability > 0.5:
        return None
    weights = np.zeros(len(profile) + 1)
    weights[rows.start : rows.stop + 1] = by_length
    return border_from(weights[:-1], depth_mm, stn_probability * crossed_probability)


@remembered
def _posterior(
    modulation: Floats,
    used_s: Doubles,
    weight: Doubles,
    depth_mm: Doubles,
    top_mm: float,
    exit_mm: float | None,
    priors: Priors,
) -> Doubles:
    """Return the probability of a DLOR of each number of the STN's sites."""
    scores = _step_scores(modulation, used_s, weight)
    weights = np.exp(scores - scores.max()) * _prior(depth_mm, top_mm, exit_mm, priors)
    return np.asarray(weights / weights.sum())


def _step_scores(modulation: Floats, used_s: Doubles, weight: Doubles) -> Doubles:
    """Return, as item k, the log likelihood ratio of a DLOR of k sites against none.

    A rhythm is a band's power over that of the reference band. It lies at some baseline in the
    STN, and some step above that in the DLOR. Neither is known, so each band is tried over a grid
    of both, and the likelihoods are summed. The grids' axes are baseline, step, band and site.
    """
    power = np.log(modulation @ _AVERAGING + 1e-20, dtype=np.float32).T
    rhythm = power[1:] - power[0]
    noise = (1 / (_BINS[1:, None] * used_s)).astype(np.float32)
    # Neighbours share cells, but not the noise of a short recording.
    trust = np.sqrt(weight, dtype=np.float32)
    ventral = _log_density(rhythm - _BASELINE, noise + RHYTHMS.scatter_log_ratio**2)
    dorsal = _log_density(rhythm - _DORSAL_RHYTHM, noise + _DORSAL_VARIANCE)
    no_dlor = (_PAIR_SCORES + (ventral @ trust)[..., None]).reshape(-1, len(rhythm))
    no_dlor += _BAND_SCORES - log_sum_exp(no_dlor, axis=0)
    # A product with a triangle of ones is a running sum, and quicker.
    lengths = np.arange(len(trust) + 1)
    upper = trust[:, None] * (lengths[:-1, None] < lengths)
    gains = (dorsal - ventral).reshape(-1, len(trust)) @ upper
    return log_sum_exp(no_dlor.reshape(-1, 1) + gains, axis=0).astype(float)


def _log_density(residual: Floats, variance: Floats) -> Floats:
    """Return the log density of a residual, but for a constant."""
    return np.asarray(log_student(residual, variance) - 0.5 * np.log(variance))


def _prior(depth_mm: Doubles, top_mm: float, exit_mm: float | None, priors: Priors) -> Doubles:
    """Return the same before any signal. `top_mm` is the boundary above the STN's first site."""
    travel_mm = top_mm - depth_mm
    if exit_mm is not None:
        length_mm = (travel_mm[-1] + top_mm - exit_mm) / 2
    else:
        length_mm = max(priors.length_mm, travel_mm[-1] + priors.length_sd_mm / 2)
    share_sd = priors.dlor_share / RHYTHMS.share_sds
    has_ended = logistic_cdf(travel_mm / length_mm, priors.dlor_share, share_sd)
    has_ended = np.concatenate([[0], has_ended, [1]])
    prior = (1 - priors.no_dlor_share) * (has_ended[1:] - has_ended[:-1])
    prior[0] += priors.no_dlor_share
    return np.asarray(prior)
