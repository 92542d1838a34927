"""Fits the weights by Newton's method, to make the labelled layouts as likely as they can be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.probability import bounded_exp
from stnlive.study.calibration.examples import Example

MOST_STEPS = 50
SETTLED_GAIN = 0.01
"""Newton's method stops once its next step is predicted to lower the loss by less than this."""
SHORTEST_STEP = 1e-3
NEGLIGIBLE_SCORE = -12.0
"""Layouts whose log score lies this far under the best one's are left out, to save time."""


@dataclass(frozen=True)
class Fit:
    """Fitted weights and their standard errors, in the order of the terms."""

    weights: Doubles
    errors: Doubles


@dataclass(frozen=True)
class _Slope:
    loss: float
    gradient: Doubles
    hessian: Doubles


def fit_weights(examples: Sequence[Example], centre: Doubles, spread: Doubles) -> Fit:
    """Return the likeliest weights, under a normal prior with this centre and these SDs."""
    weights = centre
    here = _loss_and_derivatives(examples, weights, centre, spread)
    for _ in range(MOST_STEPS):
        step = np.linalg.solve(here.hessian, here.gradient)
        if here.gradient @ step / 2 < SETTLED_GAIN:
            break
        length = 1.0
        there = _loss_and_derivatives(examples, weights - step, centre, spread)
        while there.loss >= here.loss and length > SHORTEST_STEP:
            length /= 2
            there = _loss_and_derivatives(examples, weights - length * step, centre, spread)
        if there.loss >= here.loss:
            break
        weights = weights - length * step
        here = there
    return Fit(weights, np.sqrt(np.linalg.inv(here.hessian).diagonal()))


def _loss_and_derivatives(
    examples: Sequence[Example], weights: Doubles, centre: Doubles, spread: Doubles
) -> _Slope:
    """Return the negative log posterior, with its first and second derivatives."""
    loss = float(np.square((weights - centre) / spread).sum() / 2)
    gradient = (weights - centre) / spread**2
    hessian = np.diag(1 / spread**2)
    for example in examples:
        terms = example.terms
        scores, no_stn_score = terms.scores(weights)
        labelled_score = no_stn_score
        labelled_mean = terms.of_no_stn
        if example.agrees is not None:
            labelled_score, shares = _shares(scores[example.agrees])
            labelled_mean = terms.of_layouts(*example.agrees.nonzero()) @ shares

        is_likely = scores > max(scores.max(), no_stn_score) + NEGLIGIBLE_SCORE
        total_score, shares = _shares(np.append(scores[is_likely], no_stn_score))
        values = np.column_stack([terms.of_layouts(*is_likely.nonzero()), terms.of_no_stn])
        mean = values @ shares
        centred = values - mean[:, None]
        loss += example.weight * (total_score - labelled_score)
        gradient += example.weight * (mean - labelled_mean)
        hessian += example.weight * (centred * shares) @ centred.T
    return _Slope(loss, gradient, hessian)


def _shares(scores: Doubles) -> tuple[float, Doubles]:
    """Return the log-sum-exp of the scores, and their softmax."""
    top_score = scores.max()
    shares = bounded_exp(scores - top_score)
    total = shares.sum()
    return float(top_score + np.log(total)), shares / total
