"""How far apart two stretches are, judged on sites that had no part in choosing the direction.

Some direction among 62 paths always parts two runs of sites, so a plain distance proves nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.memory import remembered
from stnlive.detection.whitening import whitened
from stnlive.workers.jit import jit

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
    """Return the shrunk discriminant of two stretches, leaving each site out in turn."""
    rows = np.concatenate([upper, lower, upper[:1]], dtype=float)
    residuals, difference = rows[:-1], rows[-1]
    upper_mean = _centre(residuals[: len(upper)])
    lower_mean = _centre(residuals[len(upper) :])
    np.subtract(lower_mean, upper_mean, out=difference)
    white, triangle = whitened(rows, residuals, SHRINKAGE)
    scores = _left_out_scores(white, len(upper))
    direction = _unit_direction(white, triangle)
    return Separation(_sds(scores, len(upper)), scores, direction, upper_mean + difference / 2)


@jit()
def _centre(sites: Doubles) -> Doubles:
    """Take their mean out of these sites, and return it."""
    count, paths = sites.shape
    mean = np.zeros(paths)
    for site in range(count):
        for path in range(paths):
            mean[path] += sites[site, path]
    for path in range(paths):
        mean[path] /= count
    for site in range(count):
        for path in range(paths):
            sites[site, path] -= mean[path]
    return mean


@jit()
def _left_out_scores(white: Doubles, upper_count: int) -> Doubles:
    """Return the scores, from a column for each residual r and a last for the means' difference d.

    Leaving a site out changes the scatter by one outer product, so Sherman and Morrison's formula
    gives every site's discriminant from a single inverse.
    """
    scores = np.zeros(white.shape[1] - 1)
    for site in range(len(scores)):
        # Three products under the inverse scatter.
        dd = rd = rr = 0.0
        for path in range(len(white)):
            r, d = white[path, site], white[path, -1]
            dd, rd, rr = dd + d * d, rd + r * d, rr + r * r
        side = -1.0 if site < upper_count else 1.0
        count = upper_count if site < upper_count else len(scores) - upper_count
        # Without its site, a stretch's mean lies `shift` residuals further from that site.
        shift = 1 / (count - 1)
        update = (1 + shift) / (1 - (1 + shift) * rr)
        dd, rd, rr = dd + update * rd * rd, rd + update * rr * rd, rr + update * rr * rr
        length = dd - 2 * side * shift * rd + shift * shift * rr
        along = (1 + shift) * (rd - side * shift * rr)
        scores[site] = side / 2 + along / (length + _LEAST_VARIANCE)
    return scores


@jit()
def _unit_direction(white: Doubles, triangle: Doubles) -> Doubles:
    """Return the inverse scatter times d, at the length by which the two means lie 1 apart."""
    dd = _LEAST_VARIANCE
    for path in range(len(white)):
        dd += white[path, -1] * white[path, -1]
    direction = np.zeros(len(white))
    for path in range(len(white) - 1, -1, -1):
        rest = white[path, -1] / dd
        for later in range(path + 1, len(white)):
            rest -= triangle[path, later] * direction[later]
        direction[path] = rest / triangle[path, path]
    return direction


def _sds(scores: Doubles, upper_count: int) -> float:
    """Return the distance between the mean scores of the two stretches, in their pooled SD."""
    deviations = scores[:, None].copy()
    upper_mean = _centre(deviations[:upper_count]).item()
    lower_mean = _centre(deviations[upper_count:]).item()
    variance = np.vdot(deviations, deviations) / (len(scores) - 2)
    return (lower_mean - upper_mean) / math.sqrt(variance + _LEAST_VARIANCE)
