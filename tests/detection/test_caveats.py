"""Where the method's assumptions fail, the estimate says so. On ordinary tracks it does not."""

from dataclasses import replace

import numpy as np
import pytest

from stnlive.analysis import wording
from stnlive.detection.caveats import asleep_caveats, caveats_of, final_caveats
from stnlive.detection.profile import Segmentation
from stnlive.detection.suggestion import suggest
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig, Priors
from tests.support import shown
from tests.support.marks import slow_but_for
from tests.support.tracks import UNUSABLE, estimate_of, layered, simulated, site, track_of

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
        (layered((7.5, "dlor"), (5, "vmnr"), (2, "white")), "high_entry"),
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
    sites = layered((3, "dlor"), depths_mm=[*heard_mm, -0.6, -1.2, -2.5, -3.1, -3.7])
    lost = sorted([(d, s if d in heard_mm else UNUSABLE) for d, s in sites], key=lambda x: -x[0])
    (text,) = [caveat.text for caveat in estimate_of(lost).caveats if caveat.code == "unheard"]
    assert text == "Little usable signal from 0.0 to -3.7 mm: a border may lie there"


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


def raised(sites, *rows, snr=range(0)):
    """The caveats of these sites, had the method put the borders at these rows."""
    found = replace(Segmentation.at_rows(*(*rows, None, None, None)[:3]), snr=snr)
    unusable_mm = [depth_mm for depth_mm, summary in sites if summary is UNUSABLE]
    caveats = caveats_of(track_of(sites).profile(), found, unusable_mm, Priors())
    return {caveat.code: caveat.text for caveat in caveats}


def quiet(*depths_mm, lost_mm=()):
    sites = [(mm, site()) for mm in depths_mm] + [(mm, UNUSABLE) for mm in lost_mm]
    return sorted(sites, key=lambda pair: -pair[0])


@pytest.mark.parametrize(
    ("entry_mm", "expected"),
    [
        (7.0, {"high_entry": "It begins so high that it may be the thalamus"}),
        (6.8, {}),
        (-0.5, {}),
        (-0.7, {"deep_entry": "It begins so deep that it may be the SNr"}),
    ],
)
def test_the_limits_of_a_usual_entry(entry_mm, expected):
    assert raised(quiet(entry_mm + 1, entry_mm, entry_mm - 1), 1) == expected


@pytest.mark.parametrize(
    ("top_mm", "rows", "expected"),
    [(3.4, (), []), (3.2, (), ["no_baseline"]), (3.2, (1,), []), (8, (0,), ["no_baseline"])],
)
def test_the_limit_of_a_baseline(top_mm, rows, expected):
    assert list(raised(quiet(top_mm, top_mm - 1), *rows)) == expected


@pytest.mark.parametrize(
    ("sites", "rows", "stretch"),
    [
        pytest.param(quiet(5, 4, 1.95, 1), (), None, id="a wide step"),
        pytest.param(quiet(5, 4, 1.85, 1), (), "+4.0 to +1.9", id="a leap"),
        pytest.param(quiet(5, 4, 2.9, lost_mm=[3.5]), (), None, id="one lost"),
        pytest.param(quiet(5, 4, 2.9, lost_mm=[3.5]), (2,), "+4.0 to +2.9", id="above a border"),
        pytest.param(quiet(5, 4, 2.9), (2,), None, id="a step above a border"),
        pytest.param(quiet(5, 4, 2.9, lost_mm=[3.6, 3.3]), (), "+4.0 to +2.9", id="two lost"),
        pytest.param(quiet(5, 4, 3, lost_mm=[3.6, 3.3]), (), None, id="two lost in 1 mm"),
        pytest.param(quiet(5, 4, 2.9, lost_mm=[4, 2.9]), (), None, id="lost, then repeated"),
        pytest.param(quiet(12, 5, 4), (), None, id="mostly above any STN"),
        pytest.param(quiet(12, 4.7, 4), (), "+12.0 to +4.7", id="partly above any STN"),
        pytest.param(quiet(5, 4, 3, 0), (1, 1, 2), None, id="below the exit"),
        pytest.param(quiet(5, 4, 3, 0), (1, 1), "+3.0 to 0.0", id="with no exit yet"),
        pytest.param(quiet(6, 3, 2, -1), (), "+6.0 to +3.0, +2.0 to -1.0", id="two stretches"),
    ],
)
def test_the_limits_of_a_stretch_that_could_hide_a_border(sites, rows, stretch):
    text = stretch and f"No usable signal from {stretch} mm: a border may lie there"
    assert raised(sites, *rows).get("unheard") == text


def test_only_two_stretches_are_named():
    text = raised(quiet(6, 3, 2, -1, -2, -5))["unheard"]
    assert text.startswith("No usable signal from +6.0 to +3.0, +2.0 to -1.0 mm and more:")


@pytest.mark.parametrize(("frozen_mm", "is_told"), [(3, True), (5, False), (1, False)])
def test_a_frozen_stretch_says_how_to_get_its_sites_back(frozen_mm, is_told):
    profile = track_of(quiet(6, 5, 1, 0)).profile()
    (caveat,) = caveats_of(profile, Segmentation(), [], Priors(), [frozen_mm])
    assert caveat.text.startswith("Not analysed from +5.0 to +1.0 mm") == is_told
    assert caveat.text.endswith('remove "Borders frozen" under Annotations') == is_told


@pytest.mark.parametrize(
    ("level", "bottom_mm", "snr", "expected"),
    [
        (
            2.1,
            6.75,
            range(0),
            {"loud_stretch": "Loud from +9.0 to +6.8 mm, but not taken for the STN"},
        ),
        (1.9, 6.75, range(0), {}),
        (2.1, 7, range(0), {}),
        (2.1, 6.75, range(4, 14), {}),
    ],
)
def test_the_limits_of_a_loud_stretch(level, bottom_mm, snr, expected):
    depths_mm = np.arange(10, 3, -0.25).tolist()
    sites = [(mm, site(level if bottom_mm <= mm <= 9 else 1)) for mm in depths_mm]
    assert raised(sites, snr=snr) == expected


@pytest.mark.parametrize(
    ("depths_mm", "expected"),
    [
        ([9, 1.6], {"ended_high": "Recorded only down to +1.6 mm: the STN may lie deeper"}),
        ([9, 1.4], {}),
        ([1, -1], {"short_track": "Only 2.0 mm was recorded"}),
        ([1, -1.2], {}),
    ],
)
def test_the_limits_of_a_finished_track_with_no_stn(depths_mm, expected):
    assert {c.code: c.text for c in final_caveats(depths_mm, False, Priors())} == expected
    assert final_caveats(depths_mm, True, Priors()) == ()


@pytest.mark.parametrize(
    ("rows", "count"), [((2, 2, None), 1), ((2, None, 8), 1), ((2, None, None), 0), ((2, 4, 8), 0)]
)
def test_asleep_a_dlor_is_missed_only_once_it_can_no_longer_come(rows, count):
    assert len(asleep_caveats(Segmentation.at_rows(*rows))) == count
