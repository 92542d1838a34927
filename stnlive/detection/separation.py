"""How far apart two stretches are, judged on sites that had no part in choosing the direction.

Some direction among 62 paths always parts two runs of sites, so a plain distance proves nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.memory import remembered

SHRINKAGE = 0.6
"""The share of the covariance within the stretches that is replaced by its mean variance."""
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True)
class Separation:
    """A linear discriminant between an upper and a lower stretch."""

    sds: float
    """The distance between the two means, in SDs within the stretches."""
    scores: Doubles
    """The place of each site, the upper ones first: about -1/2 if it is like the upper stretch,
    and 1/2 if it is like the lower. Each comes from the discriminant of the other sites."""
    direction: Doubles
    middle: Doubles

    def score(self, paths: Floats) -> Doubles:
        """Return the place of sites that belong to neither stretch."""
        return np.asarray((paths - self.middle) @ self.direction)


@remembered
def separation(upper: Floats, lower: Floats) -> Separation:
    """Return the shrunk discriminant of two stretches, leaving each site out in turn.

    Leaving a site out changes the scatter by one outer product, so Sherman and Morrison's formula
    gives every site's discriminant from a single inverse.
    """
    counts = len(upper), len(lower)
    upper_mean = upper.mean(axis=0, dtype=float)
    lower_mean = lower.mean(axis=0, dtype=float)
    residuals = np.concatenate([upper - upper_mean, lower - lower_mean])
    scatter = residuals.T @ residuals
    ridge = SHRINKAGE / (1 - SHRINKAGE) * scatter.trace() / len(scatter) + _LEAST_VARIANCE
    scatter.flat[:: len(scatter) + 1] += ridge
    difference = lower_mean - upper_mean
    cholesky = lapack.dpotrf(scatter, lower=True)[0]
    direction = lapack.dpotrs(cholesky, difference, lower=True)[0]
    white = blas.dtrsm(1.0, cholesky, residuals.T, lower=True).T

    # Three products under the inverse scatter: d·d, each residual r·d, and each r·r.
    dd = difference @ direction
    rd = residuals @ direction
    rr = np.vecdot(white, white)
    side = np.repeat([-1.0, 1.0], counts)
    shift = 1 / np.repeat(np.subtract(counts, 1.0), counts)
    update = (1 + shift) / (1 - (1 + shift) * rr)
    dd, rd, rr = dd + update * rd**2, rd + update * rr * rd, rr + update * rr**2
    # Without its site, a stretch's mean lies `shift` residuals further from that site.
    length = dd - 2 * side * shift * rd + shift**2 * rr
    along = (1 + shift) * (rd - side * shift * rr)
    scores = side / 2 + along / (length + _LEAST_VARIANCE)

    means = np.add.reduceat(scores, [0, counts[0]]) / counts
    deviations = scores - means.repeat(counts)
    sd = math.sqrt(deviations @ deviations / (len(scores) - 2) + _LEAST_VARIANCE)
    sds = float(means[1] - means[0]) / sd
    unit_direction = direction / (difference @ direction + _LEAST_VARIANCE)
    return Separation(sds, scores, unit_direction, (upper_mean + lower_mean) / 2)
