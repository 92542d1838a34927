"""The constant guess, and what it shows during a descent."""

from dataclasses import astuple

import pytest

from stnlive.study.evaluation.constant import constant_guesses, depth_probabilities, play_constant
from stnlive.study.truth import Truth


def test_the_guess_is_a_median_and_leaves_out_what_is_not_settled():
    truths = [Truth(mm, 1, None) for mm in (50, 1, 2, 9)]
    truths.append(Truth(20, 20, 20, dlor_known=False, entry_known=False, exit_known=False))
    assert constant_guesses([*"abcde"], truths)[0] == (2, 1, None)


def test_each_border_is_shown_from_its_depth_on_and_stays_on_the_way_up():
    played = play_constant((3, 1, -2), [4, 3, 3.5, -1, -2, 5])
    assert [astuple(shown) for shown in played.shown] == [
        (4, "no_stn", None, None),
        (3, "in_stn", 3, None),
        (3.5, "in_stn", 3, None),
        (-1, "in_stn", 3, None),
        (-2, "past_stn", 3, -2),
        (5, "past_stn", 3, -2),
    ]


@pytest.mark.parametrize(
    ("guess", "status"),
    [((3, 1, -2), "past_stn"), ((3, None, None), "in_stn"), ((None, None, None), "no_stn")],
)
def test_the_last_estimate_has_every_border_however_short_the_track(guess, status):
    last = play_constant(guess, [9]).last
    assert (last.stn_entry_mm, last.dlor_exit_mm, last.stn_exit_mm) == guess
    assert (last.method, last.status, last.final) == ("constant", status, False)


def test_depth_alone_gives_each_site_the_share_of_other_patients_stn_near_it():
    truths = [Truth(9, None, -9), Truth(3, None, 2.5), Truth(None, None, None)]
    depths_mm = [[3.0], [3.0, 2.5], [3.0]]
    ((depth_mm, probability),), *_ = depth_probabilities([*"abc"], truths, depths_mm)
    # Of the others' three sites, one is inside. The one 0.5 mm away weighs exp(-1/2).
    assert (depth_mm, probability) == pytest.approx((3, 1 / (2 + 0.60653)), abs=1e-5)
    assert depth_probabilities([*"aaa"], truths, depths_mm) == [(), (), ()]
