"""Arithmetic on probabilities and their logarithms. A score is a log likelihood ratio."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stnlive.core.arrays import Doubles, Floats

_LEAST_PROBABILITY = 1e-13
"""The floor of a prior, so that clear signal can overrule it and no odd label ruins a fit."""
FREEDOM = 4
"""The degrees of freedom of Student's t distribution, wherever no one site may decide."""
NEGLIGIBLE_SCORE = -80
_LARGEST_EXPONENT = 600


def logistic_cdf(value: ArrayLike, mean: float, sd: float) -> Doubles:
    """Return the probability of less than `value`, under a logistic distribution.

    Its tails are heavier than a normal one's, so clear signal can overrule it. They are cut off
    short of zero, which SciPy's are not, so that no depth is ever impossible.
    """
    exponent = np.subtract(mean, value) * (math.pi / math.sqrt(3) / sd)
    return np.asarray(1 / (1 + np.exp(np.minimum(exponent, _LARGEST_EXPONENT))))


def expit(score: Doubles) -> Doubles:
    """Return the probability that has these log odds."""
    return np.asarray((1 + np.tanh(score / 2)) / 2)


def finite_log(probability: ArrayLike) -> Doubles:
    """Return the logarithm of a probability, which is finite even for zero."""
    return np.asarray(np.log(np.maximum(probability, _LEAST_PROBABILITY)))


def bounded_exp(scores: Doubles | Floats) -> Doubles:
    """Return the exponential, stopping short of underflow, which is many times slower."""
    return np.asarray(np.exp(np.maximum(scores, NEGLIGIBLE_SCORE)))


def log_student(residual: Doubles | Floats, variance: Floats | float) -> Doubles:
    """Return the log kernel of Student's t distribution, under which no one site decides."""
    return np.asarray(-(FREEDOM + 1) / 2 * np.log(FREEDOM + residual**2 / variance))


def log_sum_exp(scores: Doubles | Floats, axis: int | None = None) -> Doubles:
    """Return the log of the summed exponentials. The detector's process has no SciPy for it."""
    top = scores.max(axis=axis, keepdims=True)
    return np.asarray(top.squeeze(axis) + np.log(bounded_exp(scores - top).sum(axis=axis)))


def running_sum(scores: Doubles) -> Doubles:
    """Return the sums of the first 0, 1, 2... rows, so that any run of rows is one subtraction.

    NumPy's `cumulative_sum` does this from 2.1 on, and stnlive also runs on 2.0.
    """
    sums = np.zeros((*scores.shape[:-1], scores.shape[-1] + 1))
    scores.cumsum(axis=-1, out=sums[..., 1:])
    return sums
