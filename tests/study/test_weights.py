"""The fit of weights, on made-up terms whose answer is known."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, special

from stnlive.study.calibration.examples import Example
from stnlive.study.calibration.weights import fit_weights

SETTLED_ERRORS = 0.15
"""A fit stops once it has under 0.01 to gain, which is within √0.02 standard errors."""


@dataclass
class MadeUpTerms:
    by_layout: np.ndarray
    """The value of each term, by entry row and exit row."""
    of_no_stn: np.ndarray

    def scores(self, weights):
        return np.tensordot(weights, self.by_layout, 1), weights @ self.of_no_stn

    def of_layouts(self, entries, exits):
        return self.by_layout[:, entries, exits]


@pytest.mark.parametrize("start", [0.0, -6.0, 9.0], ids=["near", "far below", "far above"])
def test_one_term_is_fitted_to_the_log_odds_of_its_labels(start):
    terms = MadeUpTerms(np.ones((1, 1, 1)), np.zeros(1))
    examples = [Example(terms, np.array([[True]]), 300), Example(terms, None, 100)]
    fit = fit_weights(examples, np.array([start]), np.array([10.0]))
    standard_error = math.sqrt(1 / 300 + 1 / 100)
    assert fit.weights == pytest.approx([math.log(3)], abs=SETTLED_ERRORS * standard_error)
    assert fit.errors == pytest.approx([standard_error], rel=0.01)


def test_with_no_example_the_fit_is_its_prior():
    fit = fit_weights([], np.array([1.0, -2.0]), np.array([0.5, 3.0]))
    assert (fit.weights.tolist(), fit.errors.tolist()) == ([1, -2], pytest.approx([0.5, 3]))


@pytest.mark.parametrize("spread", [[0.2, 0.5, 3.0], [0.05, 0.1, 0.05]])
def test_the_weights_are_scipys_optimum_and_their_errors_its_curvature(spread):
    rng = np.random.default_rng(0)
    centre, spread = np.array([1.0, -1.0, 2.0]), np.array(spread)
    examples = []
    for number in range(40):
        terms = MadeUpTerms(rng.normal(size=(3, 4, 5)), rng.normal(size=3))
        agrees = np.zeros((4, 5), bool)
        # Some labels leave the exit open, and some say that there is no STN.
        agrees[rng.integers(4), rng.integers(5) if number % 4 else slice(None)] = True
        examples.append(Example(terms, agrees if number % 5 else None, rng.uniform(0.5, 2)))

    def loss(weights):
        total = np.square((weights - centre) / spread).sum() / 2
        for example in examples:
            layouts, no_stn = example.terms.scores(weights)
            shares = special.softmax([*layouts.flat, no_stn])
            labelled = shares[-1] if example.agrees is None else shares[:-1] @ example.agrees.flat
            total -= example.weight * np.log(labelled)
        return total

    def information(example, weights):
        layouts, no_stn = example.terms.scores(weights)
        values = np.column_stack([example.terms.by_layout.reshape(3, -1), example.terms.of_no_stn])
        shares = special.softmax([*layouts.flat, no_stn])
        return example.weight * np.cov(values, aweights=shares, ddof=0)

    best = optimize.minimize(loss, centre)
    fit = fit_weights(examples, centre, spread)
    curvature = np.diag(spread**-2) + sum(information(example, best.x) for example in examples)
    assert loss(fit.weights) == pytest.approx(best.fun, abs=0.02)
    assert fit.errors == pytest.approx(np.linalg.inv(curvature).diagonal() ** 0.5, rel=0.01)
