"""Arithmetic on log odds."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stnlive.workers.arrays import Doubles, Floats

_TINY = 1e-300
_NEGLIGIBLE = -80


def below(value: ArrayLike, law: tuple[float, float]) -> Doubles:
    """The probability of less than `value`, under a logistic law of this mean and SD.

    Its tails are heavier than a normal law's, so clear signal can overrule it.
    """
    mean, deviation = law
    scaled = np.subtract(mean, value) * (math.pi / math.sqrt(3) / deviation)
    return np.asarray(1 / (1 + np.exp(np.minimum(scaled, 600))))


def log(chance: ArrayLike) -> Doubles:
    """Return the logarithm of a probability, which is finite even for zero."""
    return np.asarray(np.log(np.maximum(chance, _TINY)))


def exp(scores: Doubles | Floats) -> Doubles:
    """Return the exponential, stopping short of underflow, which is many times slower."""
    return np.asarray(np.exp(np.maximum(scores, _NEGLIGIBLE)))


def either(share: float, first: ArrayLike, second: ArrayLike) -> Doubles:
    """The log of a mixture: `share` of the first log odds, and the rest of the second."""
    return np.asarray(
        np.logaddexp(np.add(first, math.log(share)), np.add(second, math.log(1 - share)))
    )


def total(scores: Doubles | Floats, axis: int | None = None) -> Doubles:
    """The log of the summed odds."""
    top = scores.max(axis=axis, keepdims=True)
    return np.asarray(top.squeeze(axis) + np.log(exp(scores - top).sum(axis=axis)))


def running(scores: Doubles) -> Doubles:
    """Item k is the sum of the rows before k, so that any run of rows is one subtraction."""
    sums = np.zeros((*scores.shape[:-1], scores.shape[-1] + 1))
    np.add.accumulate(scores, axis=-1, out=sums[..., 1:])
    return sums


def logistic(scores: Doubles) -> Doubles:
    """Return the probability that these log odds stand for."""
    return np.asarray(0.5 + 0.5 * np.tanh(scores / 2))


def median(values: Doubles) -> float:
    """Return the median, in a tenth of the time that NumPy's takes for so few values."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
