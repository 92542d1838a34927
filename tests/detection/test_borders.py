"""From a posterior to what is shown, by the figures in the manual."""

import math

import numpy as np
import pytest

from stnlive.detection.borders import border_from, is_clear_cut
from stnlive.detection.profile import Border, RowInterval

DEPTHS_MM = np.arange(5, -5, -0.25)


def test_the_border_is_the_median_and_its_interval_the_middle_92_percent():
    weights = np.ones(201)
    found = border_from(weights, np.linspace(10, -10, 201), 1)
    assert found == Border(100, RowInterval(8, 192, "low"))


def test_the_median_is_not_the_mode():
    weights = np.zeros(len(DEPTHS_MM))
    weights[[10, 11, 12]] = 4, 3, 3
    assert border_from(weights, DEPTHS_MM, 1).row == 11


def confidence(probability=1.0, stray=0.0, stray_row=0, **options):
    weights = np.zeros(len(DEPTHS_MM))
    weights[20] = 7 * (1 - stray)
    weights[stray_row] = 7 * stray
    return border_from(weights, DEPTHS_MM, probability, **options).interval.confidence


@pytest.mark.parametrize(
    ("probability", "grade"),
    [(0.951, "high"), (0.949, "medium"), (0.751, "medium"), (0.749, "low")],
)
def test_the_grade_is_the_probability_that_the_border_exists_and_is_near(probability, grade):
    assert confidence(probability) == grade
    assert confidence(stray=1 - probability) == grade
    assert confidence(math.sqrt(probability), 1 - math.sqrt(probability)) == grade


@pytest.mark.parametrize(("row", "grade"), [(16, "low"), (17, "high"), (24, "high"), (25, "low")])
def test_near_means_within_a_millimetre_on_either_side(row, grade):
    assert confidence(stray=0.3, stray_row=row) == grade


def test_only_a_clear_cut_border_is_graded_high():
    assert confidence(clear_cut=lambda row: row == 20) == "high"
    assert confidence(clear_cut=lambda row: row != 20) == "medium"


@pytest.mark.parametrize("stn_lies_below", [True, False])
@pytest.mark.parametrize(
    ("inside", "beside", "outside", "far", "expected"),
    [
        pytest.param(1.75, 1, 1, 1, True, id="loud against quiet"),
        pytest.param(1.65, 1, 1, 1, False, id="faint"),
        pytest.param(2.5, 1, 1.15, 1, True, id="a little active outside"),
        pytest.param(2.5, 1, 1.25, 1, False, id="active outside"),
        pytest.param(1.75, 2.5, 1, 1, True, id="active only right beside it"),
        pytest.param(1.75, 1, 1, 9, True, id="active only far away"),
    ],
)
def test_clear_cut_is_loud_on_one_side_and_quiet_on_the_other(
    stn_lies_below, inside, beside, outside, far, expected
):
    ratios = [far] * 12 + [outside] * 6 + [beside] * 2 + [inside] * 8 + [1] * 12
    level = np.log(ratios if stn_lies_below else ratios[::-1])
    assert is_clear_cut(level, DEPTHS_MM, 20, stn_lies_below) is expected


def test_a_border_with_nothing_recorded_outside_it_is_not_clear_cut():
    assert not is_clear_cut(np.ones(len(DEPTHS_MM)), DEPTHS_MM, 0, stn_lies_below=True)
