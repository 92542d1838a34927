"""Arithmetic on log odds, and the step from a border's chances to what is shown."""

import math
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from stnlive.protocol.estimate import Confidence
from stnlive.workers import constants
from stnlive.workers.arrays import Doubles
from stnlive.workers.detection.profile import Border, RowInterval

_TINY = 1e-300
_NEGLIGIBLE = -80


def below(value: ArrayLike, law: tuple[float, float]) -> Doubles:
    """The chance of less than `value`, under a logistic law of this mean and SD.

    Its tails are heavier than a normal law's, so clear signal can overrule it.
    """
    mean, deviation = law
    scaled = np.subtract(mean, value) * (math.pi / math.sqrt(3) / deviation)
    return np.asarray(1 / (1 + np.exp(np.minimum(scaled, 600))))


def log(chance: ArrayLike) -> Doubles:
    """Return the logarithm of a probability, which is finite even for zero."""
    return np.asarray(np.log(np.maximum(chance, _TINY)))


def exp(scores: Doubles) -> Doubles:
    """Return the exponential, stopping short of underflow, which is many times slower."""
    return np.exp(np.maximum(scores, _NEGLIGIBLE))


def either(share: float, first: ArrayLike, second: ArrayLike) -> Doubles:
    """The log of a mixture: `share` of the first log odds, and the rest of the second."""
    return np.asarray(
        np.logaddexp(np.add(first, math.log(share)), np.add(second, math.log(1 - share)))
    )


def total(scores: Doubles, axis: int | None = None) -> Doubles:
    """The log of the summed odds."""
    top = scores.max(axis=axis, keepdims=True)
    return np.asarray(top.squeeze(axis) + np.log(exp(scores - top).sum(axis=axis)))


def running(scores: Doubles) -> Doubles:
    """Item k is the sum of the rows before k, so that any run of rows is one subtraction."""
    sums = np.zeros((*scores.shape[:-1], scores.shape[-1] + 1))
    np.add.accumulate(scores, axis=-1, out=sums[..., 1:])
    return sums


def border_from(weights: Doubles, depth_mm: Doubles, chance: float) -> Border:
    """The median row, which is off by the least on average. `chance` is that it exists at all."""
    shown, graded = constants.INTERVAL_CHANCE / 2, constants.GRADED_CHANCE / 2
    cumulative = np.cumsum(weights)
    shares = 0.5 + np.array([-graded, -shown, 0, shown, graded])
    top, first, row, last, bottom = np.searchsorted(cumulative, cumulative[-1] * shares)
    # Nothing is known above the first site.
    width_mm = depth_mm[top - 1] - depth_mm[bottom] if top else math.inf
    grades = (
        name
        for name, least, widest_mm in constants.CONFIDENCE_GRADES
        if chance >= least and round(width_mm, 3) <= widest_mm
    )
    return Border(
        int(row), RowInterval(int(first), int(last), cast(Confidence, next(grades, "low")))
    )
