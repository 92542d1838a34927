"""From a posterior to what is shown, by the figures in the manual."""

import math

import numpy as np
import pytest

from stnlive.detection.borders import border_from
from stnlive.detection.profile import Border, RowInterval

DEPTHS_MM = np.arange(5, -5, -0.25)


def test_the_border_is_the_median_and_its_interval_the_middle_95_percent():
    weights = np.ones(201)
    found = border_from(weights, np.linspace(10, -10, 201), 1)
    assert found == Border(100, RowInterval(5, 195, "low"))


def test_the_median_is_not_the_mode():
    weights = np.zeros(len(DEPTHS_MM))
    weights[[10, 11, 12]] = 4, 3, 3
    assert border_from(weights, DEPTHS_MM, 1).row == 11


def confidence(probability=1.0, stray=0.0, stray_row=0):
    weights = np.zeros(len(DEPTHS_MM))
    weights[20] = 7 * (1 - stray)
    weights[stray_row] = 7 * stray
    return border_from(weights, DEPTHS_MM, probability).interval.confidence


@pytest.mark.parametrize(
    ("probability", "grade"),
    [(0.971, "high"), (0.969, "medium"), (0.701, "medium"), (0.699, "low")],
)
def test_the_grade_is_the_probability_that_the_border_exists_and_is_near(probability, grade):
    assert confidence(probability) == grade
    assert confidence(stray=1 - probability) == grade
    assert confidence(math.sqrt(probability), 1 - math.sqrt(probability)) == grade


@pytest.mark.parametrize(("row", "grade"), [(16, "low"), (17, "high"), (24, "high"), (25, "low")])
def test_near_means_within_a_millimetre_on_either_side(row, grade):
    assert confidence(stray=0.35, stray_row=row) == grade
