import math

import pytest

from stnlive.displays.terminal.scores import GROUPS
from stnlive.protocol.estimate import Estimate, Uncertainty
from stnlive.study.evaluation.metrics import measure
from stnlive.study.evaluation.playback import Playback, ShownEstimate
from stnlive.study.truth import Truth

TRUTH = Truth(3.0, 1.0, -1.0)
NO_STN = Truth(None, None, None)


def playback(entry_mm=None, dlor_mm=None, exit_mm=None, shown=(), **intervals):
    """`shown` has the depth and the entry that stood after each site."""
    shown = (ShownEstimate(d, "no_stn" if e is None else "in_stn", e, None) for d, e in shown)
    names = {"trajectory": "", "electrode": "", "method": "", "status": "no_stn", "final": True}
    found = {"stn_entry_mm": entry_mm, "dlor_exit_mm": dlor_mm, "stn_exit_mm": exit_mm}
    return Playback(tuple(shown), Estimate(**names, **found, **intervals))


def values(*scored):
    return {key: figure.value for key, figure in measure(scored).items()}


def test_errors_in_millimetres_and_in_the_papers_percentages():
    got = values((TRUTH, playback(2.0, 1.5, -1.0)), (TRUTH, playback(3.0, None, -3.0)))
    assert [got[f"{b}_mean_mm"] for b in ("stn_entry", "dlor_exit", "stn_exit")] == [0.5, 2.25, 1]
    assert [got[f"stn_{part}_percent"] for part in ("entry", "exit", "overall")] == [12.5, 25, 37.5]
    assert [got[f"dlor_{part}_percent"] for part in ("entry", "exit")] == [25, 62.5]
    assert (got["stn_entry_within_1_mm"], got["stn_exit_within_1_mm"]) == (1, 0.5)
    assert got["dlor_exit_missed"] == 0.5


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
