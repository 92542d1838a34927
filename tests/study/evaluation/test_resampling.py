"""Intervals by patient, against the binomial distribution and against sums done by hand."""

import pytest
from scipy import stats

from stnlive.study.evaluation.resampling import Estimated, PatientResampler


def test_the_interval_of_a_share_is_the_middle_95_percent_of_its_binomial():
    is_right = [1.0] * 100 + [0.0] * 300
    found = PatientResampler(list(map(str, range(400)))).sum_of_means([is_right])
    low, high = stats.binom.interval(0.95, 400, 0.25)
    assert (found.value, found.count) == (0.25, 400)
    # An interval of 90 % would end 0.0075 further in.
    assert (found.low, found.high) == pytest.approx((low / 400, high / 400), abs=0.003)


def test_a_patients_tracks_are_drawn_together_and_each_counts_once():
    # A quarter of the rounds draw one patient twice, and another quarter the other.
    found = PatientResampler([*"abaa"]).sum_of_means([[1, 10, 2, 3]])
    assert found == Estimated(value=4, low=2, high=10, count=4)


def test_a_track_with_no_value_is_left_out_and_a_zero_is_not():
    found = PatientResampler([*"aabc"]).sum_of_means([[0.0, None, 6.0, None]])
    assert found == Estimated(value=3, low=0, high=6, count=2)


def test_there_is_no_interval_if_only_one_patient_has_values():
    found = PatientResampler([*"aab"]).sum_of_means([[1.0, 4.0, None]])
    assert found == Estimated(value=2.5, low=None, high=None, count=2)


def test_a_difference_is_taken_within_each_round():
    # The first patient has 1 + 5 - 2 - 1, and the second 20 + 7 - 19 - 3.
    found = PatientResampler([*"ab"]).sum_of_means([[1, 20], [5, 7]], less=[[2, 19], [1, 3]])
    assert found == Estimated(value=4, low=3, high=5, count=2)


def test_the_same_tracks_always_get_the_same_interval():
    errors_mm = [n**0.5 for n in range(12)]
    first, second = (PatientResampler([*"abcdefghijkl"]).sum_of_means([errors_mm]) for _ in "12")
    assert first == second


@pytest.mark.parametrize(
    ("figure", "text", "percent_text"),
    [
        (Estimated(0.823, 0.7, 0.948, 9), "0.82 (0.70 to 0.95)", "82 % (70 to 95)"),
        (Estimated(0.823, None, None, 9), "0.82", "82 %"),
        (Estimated(1, 1, 1, 9), "1.00 (1.00 to 1.00)", "100 %"),
    ],
)
def test_a_figure_in_words(figure, text, percent_text):
    assert (figure.text(), figure.percent_text()) == (text, percent_text)
