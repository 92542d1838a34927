import math
from dataclasses import replace

import pytest

from stnlive.displays.terminal.scores import GROUPS
from stnlive.protocol.estimate import Caveat, Uncertainty
from stnlive.protocol.reversal import Extent, Reversal
from stnlive.study.evaluation.metrics import Metric, error_mm, holds, is_near, measure
from stnlive.study.truth import Truth
from tests.support.studies import playback

TRUTH = Truth(3.0, 1.0, -1.0)
NO_STN = Truth(None, None, None)


def values(*scored):
    return {key: figure.value for key, figure in measure(scored).items()}


def test_errors_in_millimetres_and_in_the_papers_percentages():
    got = values((TRUTH, playback(2.0, 1.5, -1.0)), (TRUTH, playback(3.0, None, -3.0)))
    assert [got[f"{b}_mean_mm"] for b in ("stn_entry", "dlor_exit", "stn_exit")] == [0.5, 2.25, 1]
    assert [got[f"stn_{part}_percent"] for part in ("entry", "exit", "overall")] == [12.5, 25, 37.5]
    assert [got[f"dlor_{part}_percent"] for part in ("entry", "exit")] == [25, 62.5]
    assert (got["stn_entry_within_1_mm"], got["stn_exit_within_1_mm"]) == (1, 0.5)
    assert got["dlor_exit_missed"] == 0.5


def test_a_miss_counts_4_mm_and_a_median_is_no_mean():
    found = [(TRUTH, playback(mm)) for mm in (3.25, 2.5, 4, 1.75, None)]
    figures = measure([*found, (NO_STN, playback(3))])
    assert figures["stn_entry_mean_mm"] == Metric(1.4, 5)
    assert figures["stn_entry_median_mm"] == Metric(1, 5)
    assert figures["stn_entry_within_1_mm"] == Metric(0.6, 5)
    assert figures["stn_entry_missed"] == Metric(0.2, 5)


def test_percentages_are_of_the_tracks_that_cross_all_of_a_region():
    others = [NO_STN, Truth(3, 3, None), Truth(3, 1, -1, dlor_known=False, exit_known=False)]
    figures = measure([(truth, playback(2, 0.5, -3)) for truth in (*others, TRUTH)])
    assert figures["stn_overall_percent"] == Metric(25 + 50, 1)
    assert figures["dlor_overall_percent"] == Metric(50 + 25, 1)


def test_the_error_of_one_border():
    assert [error_mm(TRUTH, "stn_exit", mm) for mm in (0.5, -1.25, None)] == [1.5, 0.25, 4]
    assert error_mm(NO_STN, "stn_exit", 0.5) is None
    assert error_mm(Truth(3, 1, -1, exit_known=False), "stn_exit", 0.5) is None


def test_a_limit_includes_its_ends_whatever_the_rounding():
    assert [is_near(mm) for mm in (2.2 - 1.2, 1.01)] == [True, False]
    interval = Uncertainty(top_mm=0.3, bottom_mm=0.1, confidence="high")
    assert [holds(interval, mm) for mm in (0.1 + 0.2, 0.3 - 0.2)] == [True, True]
    assert [holds(interval, mm) for mm in (0.31, 0.09, None)] == [False, False, False]
    assert values((Truth(1.2, None, None), playback(2.2)))["stn_entry_within_1_mm"] == 1


def test_invented_borders_are_counted_on_the_tracks_that_lack_them():
    inside = Truth(3.0, 1.0, None)
    figures = measure(
        [
            (NO_STN, playback(5, 4, 3)),
            (NO_STN, playback()),
            (inside, playback(3, 1, 0)),
            (TRUTH, playback()),
        ]
    )
    assert (figures["stn_entry_invented"].value, figures["stn_entry_invented"].count) == (0.5, 2)
    assert (figures["stn_exit_invented"].value, figures["stn_exit_invented"].count) == (1, 1)


@pytest.mark.parametrize(
    ("shown", "early", "delay_mm"),
    [
        ([(4, None), (3, 3), (2, 3)], 0, 0),
        ([(4, 4), (3, 4), (2.5, 3.5), (2, 3)], 0, 0.5),
        ([(5, 5), (3, 3), (2, 2), (1, 3)], 1, 2),
        ([(3, 3), (2, None)], 0, math.inf),
        pytest.param([(3, None), (2, 3), (4.5, 3)], 0, 1, id="retraction"),
    ],
)
def test_what_was_shown_during_the_descent(shown, early, delay_mm):
    got = values((TRUTH, playback(shown=shown)))
    assert (got["shown_early"], got["entry_delay_mm"]) == (early, delay_mm)
    assert got["entry_prompt"] == (delay_mm <= 1)


def test_delays_are_medians_of_the_travel_past_each_border():
    def descent(entry_shown_mm, exit_shown_mm):
        shown = [
            (mm, 3 if mm <= entry_shown_mm else None, -1 if mm <= exit_shown_mm else None)
            for mm in (4, 3, 2.5, 1.5, -1, -1.25, -2, -4)
        ]
        return TRUTH, playback(shown=shown)

    got = values(descent(4, -1.25), descent(2.5, -2), descent(1.5, -4))
    assert (got["entry_delay_mm"], got["exit_delay_mm"], got["entry_prompt"]) == (0.5, 1, 2 / 3)


def test_a_border_that_is_not_settled_has_no_delay():
    unsettled = Truth(3, 1, -1, entry_known=False, exit_known=False)
    got = values((unsettled, playback(shown=[(9, 9)])))
    assert (got["shown_early"], got["entry_delay_mm"], got["exit_delay_mm"]) == (None,) * 3


@pytest.mark.parametrize(
    ("truth", "found_mm", "shares"),
    [
        # Of ten sites, those at 3, 2, 1 and 0 mm are inside.
        (TRUTH, (5, None, 0), (7 / 10, 3 / 4, 4 / 6)),
        (TRUTH, (2, None, None), (5 / 10, 3 / 4, 2 / 6)),
        (TRUTH, (), (6 / 10, 0, 1)),
        (NO_STN, (2, None, -1), (7 / 10, None, 7 / 10)),
    ],
)
def test_each_site_is_judged_by_the_final_borders(truth, found_mm, shares):
    got = values((truth, playback(*found_mm, shown=[(mm, None) for mm in range(5, -5, -1)])))
    assert (got["site_accuracy"], got["site_sensitivity"], got["site_specificity"]) == shares


def test_any_in_stn_on_a_track_without_one_is_early():
    assert values((NO_STN, playback(shown=[(0, 0), (-1, None)])))["shown_early"] == 1


def test_an_interval_on_an_invented_border_does_not_hold():
    sure = Uncertainty(top_mm=3.5, bottom_mm=3.0, confidence="high")
    got = values(*((truth, playback(3.0, stn_entry_interval=sure)) for truth in (TRUTH, NO_STN)))
    assert (got["stn_entry_covered"], got["stn_entry_width_mm"]) == (0.5, 0.5)
    assert (got["high_within_1_mm"], got["low_within_1_mm"]) == (0.5, None)


def test_labelled_sites_are_scored_and_unknown_borders_are_not():
    inside = {4.0: False, 3.0: True, 2.0: False, 1.0: True}
    truth = Truth(3.0, None, None, dlor_known=False, inside=inside, exit_known=False)
    got = values((truth, playback(3.0, 2.0, 1.0)))
    assert (got["site_accuracy"], got["site_sensitivity"], got["site_specificity"]) == (0.5,) * 3
    assert (got["dlor_exit_invented"], got["stn_exit_invented"]) == (None, None)


def test_the_table_shows_every_figure():
    assert {key for names in GROUPS.values() for key in names} == set(measure([]))


def test_the_brier_score_is_the_mean_squared_error_of_the_labelled_sites_probabilities():
    probabilities = ((4.0, 0.2), (3.0, 0.9), (0.0, 0.5), (-1.0, 0.0))
    found = replace(playback(3, None, -1), probabilities=probabilities)
    assert measure([(TRUTH, found)])["site_brier"].value == pytest.approx((0.04 + 0.01 + 0.25) / 4)
    assert values((TRUTH, playback(3, None, -1)))["site_brier"] is None


def test_a_probability_meets_its_sites_label_to_the_micrometre():
    truth = replace(TRUTH, inside={3.251: False, 2.749: True})
    found = replace(playback(), probabilities=((3.2512, 0.5), (2.7488, 1.0), (2.751, 0.0)))
    assert measure([(truth, found)])["site_brier"] == Metric(0.25 / 2, 2)


def test_a_miss_is_silent_only_with_no_caveat_and_a_possible_stn_counts_where_there_is_none():
    possible = playback(caveats=(Caveat(code="possible_stn", text=""),))
    other = playback(caveats=(Caveat(code="short_track", text=""),))
    found = [playback(3), playback(), possible, other]
    figures = measure([(truth, shown) for truth in (TRUTH, NO_STN) for shown in found])
    assert figures["missed_with_no_caveat"] == Metric(1 / 4, 4)
    assert figures["possible_with_no_stn"] == Metric(1 / 4, 4)


def test_withdrawals_and_moves_are_counted_by_track():
    extent = Extent(top_mm=3, bottom_mm=1, has_exit=False)
    withdrawn, moved = (
        Reversal(electrode="", deepest_mm=0, was=extent, now=now) for now in (None, extent)
    )
    histories = [(), (moved,), (withdrawn, withdrawn, moved), (moved,)]
    got = values(*((TRUTH, replace(playback(), reversals=history)) for history in histories))
    assert (got["stn_withdrawn"], got["stn_moved"]) == (1 / 4, 3 / 4)


@pytest.mark.parametrize(
    ("found", "middle_error_mm"),
    [
        (playback(4, 3.9, -1), 0.5),
        (playback(3, shown=[(3, 3), (-2, 3)]), 0.5),
        (playback(), 4),
    ],
)
def test_the_dlors_baseline_is_the_middle_of_the_methods_own_stn(found, middle_error_mm):
    assert values((TRUTH, found))["dlor_exit_middle_mm"] == middle_error_mm


def test_the_sites_of_all_tracks_are_pooled():
    right = TRUTH, playback(3, None, -1, shown=[(4, None), (2, 3), (1, 3)])
    missed = TRUTH, playback(shown=[(4, None), (2, None)])
    figures = measure([right, missed])
    assert figures["site_accuracy"] == Metric(4 / 5, 5)
    assert figures["site_sensitivity"] == Metric(2 / 3, 3)
    assert figures["site_specificity"] == Metric(1, 2)
