"""Bland and Altman's figures, by hand and against their own formulas."""

import numpy as np
import pytest

from stnlive.study.evaluation.agreement import Agreement, agreement_of, between_raters
from stnlive.study.evaluation.resampling import PatientResampler
from stnlive.study.labels.track import LabelledTrack
from stnlive.study.truth import Truth

UNMARKED = Truth(7, None, None, entry_known=False)


def entry(depth_mm):
    return Truth(depth_mm, None, None)


def agreement(*sides):
    """Each track is of a patient of its own."""
    return agreement_of(sides, "stn_entry", PatientResampler(list(map(str, range(len(sides))))))


def test_the_figures_of_three_pairs_and_two_disputes():
    found = agreement(
        (UNMARKED, entry(2)),
        (entry(2), UNMARKED),
        (None, entry(2)),
        (entry(None), entry(None)),
        (entry(3), entry(2)),
        (entry(0), entry(1)),
        (entry(5), entry(2)),
        (entry(None), entry(2)),
        (entry(2), entry(None)),
    )
    # The differences are 1, -1 and 3 mm, so their mean is 1 and their SD 2.
    assert found.pairs_mm == [(3, 2), (0, 1), (5, 2)]
    assert (found.bias_mm.value, found.bias_mm.count) == (1, 3)
    assert [limit.value for limit in found.limits_mm] == pytest.approx([-2.92, 4.92])
    assert (found.distance_mm.value, found.distance_mm.count) == (5 / 3, 3)
    assert (found.within_1_mm.value, found.disputed) == (2 / 3, 2)


def test_limits_need_two_pairs_and_an_agreement_needs_a_pair_or_a_dispute():
    first, second = (entry(3), entry(2)), (entry(1), entry(0))
    assert [limit.value for limit in agreement(first, second).limits_mm] == [1, 1]
    assert agreement(first).limits_mm is None
    assert agreement((entry(None), entry(2))) == Agreement([], disputed=1)
    assert agreement((entry(None), entry(None))) is None


def test_with_many_patients_a_limit_has_about_bland_and_altmans_interval():
    differences_mm = np.random.default_rng(0).normal(0.5, 1, 400)
    found = agreement(*((entry(mm), entry(0)) for mm in differences_mm))
    width_mm = 2 * 1.96 * differences_mm.std(ddof=1) * (3 / 400) ** 0.5
    assert [limit.high - limit.low for limit in found.limits_mm] == pytest.approx(
        [width_mm] * 2, 0.1
    )


def test_no_dlor_against_a_depth_is_a_dispute_and_against_no_dlor_is_no_distance():
    sides = [(Truth(3, 3, -1), Truth(3, 1, -1)), (Truth(3, 3, -1), Truth(2, 2, -1))]
    assert agreement_of(sides, "dlor_exit", PatientResampler([*"ab"])) == Agreement([], disputed=1)


def test_each_two_raters_are_compared_on_the_borders_that_both_placed():
    marks = [
        ("a", {"": Truth(3, None, -1), "AB": Truth(2, 1, -3), "CD": entry(3.5)}),
        ("a", {"": entry(4), "AB": entry(2)}),
    ]
    tracks = [LabelledTrack("", UNMARKED, None, patient, by_rater=by) for patient, by in marks]
    pairs = list(between_raters(tracks))
    assert [
        (p.first, p.second, p.kind, p.agreement.bias_mm.value) for p in pairs if p.agreement.bias_mm
    ] == [
        ("unnamed", "AB", "stn_entry", 1.5),
        ("unnamed", "AB", "stn_exit", 2),
        ("unnamed", "CD", "stn_entry", -0.5),
        ("AB", "CD", "stn_entry", -1.5),
    ]
    assert pairs[0].agreement.bias_mm.low is None, "both tracks are of one patient"
