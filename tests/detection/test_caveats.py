"""Where the method's assumptions fail, the estimate says so. On ordinary tracks it does not."""

import numpy as np
import pytest

from stnlive.analysis import wording
from stnlive.detection.suggestion import suggest
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from tests.support import shown
from tests.support.marks import slow_but_for
from tests.support.tracks import UNUSABLE, estimate_of, layered, simulated

STN = ((3, "dlor"), (1, "vmnr"), (-2, "white"))


def codes(sites):
    return [caveat.code for caveat in estimate_of(sites).caveats]


def without(top_mm, bottom_mm, sites=None):
    return [(d, UNUSABLE if bottom_mm <= d <= top_mm else s) for d, s in sites or layered(*STN)]


@pytest.mark.parametrize(
    "case", slow_but_for(["plain"], ["plain", "no_stn", "ends_inside", "no_dlor", "graze"])
)
def test_an_ordinary_synthetic_track_has_none(case):
    assert codes(simulated(case, 0)[1]) == []


@pytest.mark.parametrize(
    "sites",
    [
        layered(*STN, depths_mm=[10, 8, 6, 4, 3, 2, 1, 0, -1, -2, -3]),
        layered(*STN, depths_mm=[20, 15, 10, *range(7, -5, -1)]),
        without(10, 8),
        without(0, 0),
        without(-3, -9),
        without(6, 6, layered(*STN, depths_mm=range(10, -5, -1))),
    ],
)
def test_wide_steps_and_losses_that_can_hide_nothing_have_none(sites):
    assert codes(sites) == []


@pytest.mark.parametrize(
    ("sites", "code"),
    [
        (without(3, -1.9), "unheard"),
        (without(3.5, 2.5), "unheard"),
        (without(0, -9), "unheard"),
        (without(10, -9), "unheard"),
        ([(d, s) for d, s in layered(*STN) if not -2 < d <= 3], "unheard"),
        (layered(depths_mm=np.arange(10, 3, -0.5)), "ended_high"),
        (layered(depths_mm=np.arange(1, 0, -0.1)), "short_track"),
        (layered(*STN, depths_mm=np.arange(2, -5, -0.25)), "no_baseline"),
        (layered((99, "vmnr")), "no_baseline"),
        (layered((-2, "vmnr")), "deep_entry"),
        (layered((15, "vmnr"), (10, "white"), depths_mm=np.arange(20, -3, -0.5)), "loud_stretch"),
    ],
)
def test_each_is_raised_and_reaches_the_headline(sites, code):
    assert code in codes(sites)
    assert wording.status_text(estimate_of(sites)) in (
        *(wording.INCONCLUSIVE, wording.UNCERTAIN_STN, "Too few usable sites"),
    )


def test_a_sure_track_is_suggested_over_a_longer_doubtful_one():
    low = shown.estimate().dlor_exit_interval
    doubtful = shown.estimate(electrode="Lateral", dlor_exit_mm=-1, stn_entry_interval=low)
    suggestion = suggest([doubtful, shown.estimate()])
    assert (suggestion.electrode, suggestion.longest_dlor) == ("Central", "Lateral")
    assert "uncertain: Lateral" in suggestion.reason
    assert wording.status_text(doubtful) == "Uncertain STN"
    assert wording.lengths_text(doubtful).startswith("STN about 3.0 mm")


@pytest.mark.parametrize(
    ("layers", "expected"), [(STN, []), (((3, "vmnr"), (-2, "white")), ["asleep"]), ((), [])]
)
def test_asleep_only_a_missing_dlor_has_one_and_the_stn_stays_sure(layers, expected):
    track = TrackDetector("LT1", "Central", DetectorConfig())
    for depth_mm, summary in layered(*layers):
        track.add(depth_mm, summary)
    awake = track.estimate(final=True)
    track.annotate((), asleep=True)
    asleep = track.estimate(final=True)
    assert [caveat.code for caveat in asleep.caveats] == expected
    assert wording.status_text(asleep) == wording.status_text(awake)


def test_stretches_that_touch_read_as_one_and_zero_has_no_sign():
    heard_mm = [*range(10, 0, -1), -0.01, -1.9]
    sites = layered((6, "dlor"), depths_mm=[*heard_mm, -0.6, -1.2, -2.5, -3.1, -3.7])
    lost = sorted([(d, s if d in heard_mm else UNUSABLE) for d, s in sites], key=lambda x: -x[0])
    (text,) = [caveat.text for caveat in estimate_of(lost).caveats if caveat.code == "unheard"]
    assert text == "Hardly heard from 0.0 to -3.7 mm: a border may lie there"


@pytest.mark.parametrize(
    ("dlor_exit_mm", "reason"),
    [
        (2.0, "Longest STN, 4.0 mm. No DLOR is longer than 0.5 mm."),
        (1.9, "Longer STN than B, and nearly as much DLOR: STN 4.0 mm, DLOR 0.1 mm."),
    ],
)
def test_among_dlors_that_tie_the_longest_stn_is_suggested(dlor_exit_mm, reason):
    longer = shown.estimate(electrode="A", dlor_exit_mm=dlor_exit_mm, stn_exit_mm=-2.0)
    found = suggest([longer, shown.estimate(electrode="B", dlor_exit_mm=1.6)])
    assert (found.electrode, found.reason) == ("A", reason)
