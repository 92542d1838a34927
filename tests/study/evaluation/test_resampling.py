"""Intervals by patient, against textbook ones, sums done by hand and simulated studies."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import intervals
from stnlive.study.evaluation.resampling import Estimated, PatientResampler, comparison_text

VALUES = [0.2, 1.4, 0.5, 0.9, 0.1, 0.7]


def one_each(count):
    return PatientResampler(list(map(str, range(count))))


def test_with_one_track_each_a_mean_has_students_interval():
    found = one_each(6).sum_of_means([VALUES])
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(VALUES, 0).confidence_interval()
    )


def test_a_difference_is_paired():
    others = [0.1, 1.2, 0.6, 0.5, 0.0, 0.4]
    found = one_each(6).sum_of_means([VALUES], less=[others])
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_rel(VALUES, others).confidence_interval()
    )


def test_a_track_with_no_value_is_left_out_and_a_zero_is_not():
    found = PatientResampler([*"aabc"]).sum_of_means([[0.0, None, 6.0, None]])
    assert found == Estimated(value=3, low=None, high=None, count=2)


@pytest.mark.parametrize("patients", [4, 5])
def test_no_figure_has_an_interval_below_five_patients_with_a_value(patients):
    resampler = PatientResampler([*"abcdef"] * 2)
    values = [*VALUES[:patients], *[None] * (6 - patients)] * 2
    outcomes = [value and value > 0.6 for value in values]
    figures = (
        *(resampler.sum_of_means([values]), resampler.mean_distance(values, 4)),
        *(resampler.share(outcomes), resampler.gain_in_share(outcomes), *resampler.limits(values)),
    )
    assert [figure.low is None for figure in figures] == [patients < 5] * 6


def test_a_share_of_all_is_doubted_as_that_of_so_many_patients():
    found = PatientResampler([*"abcde"] * 3).share([True] * 15)
    assert (found.low, found.high) == pytest.approx(stats.binomtest(5, 5).proportion_ci())


def test_five_patients_who_all_favour_us_are_no_proof_and_six_are():
    assert [one_each(n).gain_in_share([1] * n).finding for n in (5, 6)] == ["unclear", "better"]


def test_a_mean_error_allows_for_a_miss_that_was_not_seen():
    assert one_each(9).mean_distance([0.0] * 9, 4) == Estimated(0, 0, 0.4, 9)


def test_the_limits_add_the_variances_between_and_within_patients():
    # The mean squares are 36 between and 2 within, with two tracks each: 36 / 2 + 2 / 2 = 19.
    limits = PatientResampler([*"aabb"]).limits([0, 2, 6, 8])
    assert [limit.value for limit in limits] == pytest.approx(4 + np.array([-1.96, 1.96]) * 19**0.5)


def test_the_patients_needed_are_those_of_a_paired_t_test():
    # The textbook's figure for a gain of half an SD, at 80 % power, is 34.
    gains = 0.5 + np.array([-1, 1, -1, 1, 0])
    assert one_each(5).patients_needed(gains.tolist()) == 34
    assert one_each(10).patients_needed([*gains.tolist(), *[None] * 5]) == 68
    assert one_each(5).patients_needed((gains - 0.49).tolist()) is None


@pytest.mark.slow
def test_with_five_patients_every_interval_holds_the_truth_in_92_percent_of_studies():
    design = intervals.DESIGNS["one to six tracks"]
    held = intervals.coverage(design, 5, 500, intervals.true_figures(design, 100_000))
    assert len(held) == 8
    assert min(held.values()) >= 0.92, held


@pytest.mark.parametrize(
    ("gain_mm", "text"),
    [
        ((0.5, 0.01, 0.9), "beats it, by 0.50 (0.01 to 0.90) mm"),
        ((0.5, 0.004, 0.9), "does not clearly beat it"),
        ((0.004, -0.1, 0.1), "is no better than it"),
        ((-0.49, -1, 0.1), "is worse than it, by 0.49 (-0.10 to 1.00) mm, which may be chance"),
        ((-0.49, -1, -0.1), "is worse than it, by 0.49 (0.10 to 1.00) mm"),
    ],
)
def test_worse_is_called_worse(gain_mm, text):
    assert comparison_text(Estimated(*gain_mm, 9), "it").startswith(text)


@pytest.mark.parametrize(
    ("figure", "text", "percent_text"),
    [
        (Estimated(0.823, 0.7, 0.948, 9), "0.82 (0.70 to 0.95)", "82 % (70 to 95)"),
        (Estimated(0.823, None, None, 9), "0.82", "82 %"),
    ],
)
def test_a_figure_in_words(figure, text, percent_text):
    assert (figure.text(), figure.percent_text()) == (text, percent_text)
