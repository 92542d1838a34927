import numpy as np
import pytest
from scipy import signal

from stnlive.api import analyze
from stnlive.detection.activity import measure_activity
from stnlive.protocol.detection import Priors
from stnlive.simulators.patient import CASES
from tests.support.marks import slow_but_for
from tests.support.tracks import UNUSABLE, borders, estimate_of, layered, simulated, site, track_of

STN = [(3, "dlor"), (1, "vmnr"), (-1.5, "white")]


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        pytest.param(STN, (3, 1, -1.5), id="plain"),
        pytest.param([(8, "thalamus"), (6, "white"), *STN], (3, 1, -1.5), id="thalamus"),
        pytest.param([(11, "thalamus"), (6.5, "white"), *STN], (3, 1, -1.5), id="in thalamus"),
        pytest.param([*STN, (-2.25, "snr")], (3, 1, -1.5), id="gap"),
        pytest.param([*STN[:2], (-1.5, "snr")], (3, 1, -1.5), id="no gap"),
        pytest.param([(7, "risen"), *STN[:2], (-1.5, "risen")], (3, 1, -1.5), id="floor step"),
        pytest.param(
            [*STN[:2], (0.25, "white"), (-0.25, "vmnr"), STN[2]], (3, 1, -1.5), id="pocket"
        ),
        pytest.param([(3, "vmnr"), (-1.5, "white")], (3, 3, -1.5), id="no DLOR"),
        pytest.param([(2, "dlor"), (0.5, "white")], (2, 0.5, 0.5), id="graze"),
        pytest.param([(0, "dlor"), (-2, "vmnr")], (0, -2, None), id="ends inside"),
        pytest.param([(-2, "dlor")], (-2, None, None), id="ends in the DLOR"),
        pytest.param([], (None, None, None), id="nothing"),
        pytest.param([(7.5, "thalamus"), (6, "white")], (None, None, None), id="thalamus alone"),
        pytest.param([(4, "risen")], (None, None, None), id="floor step alone"),
        pytest.param([(-2, "snr")], (None, None, None), id="SNr alone"),
        pytest.param([(2, "dlor"), (1.75, "white")], (None, None, None), id="lone cell"),
    ],
)
def test_borders_of_each_layout(layers, expected):
    assert borders(estimate_of(layered(*layers))) == expected


@pytest.mark.parametrize("gap_mm", [0, 0.75])
def test_regions_follow_the_tissue(gap_mm):
    estimate = estimate_of(layered(*STN, (-1.5 - gap_mm, "snr")))
    tops_mm = {}
    for described in estimate.sites:
        tops_mm.setdefault(described.region, described.depth_mm)
    after = {"after": -1.5} if gap_mm else {}
    assert tops_mm == {"before": 10, "dlor": 3, "vmnr": 1, **after, "snr": -1.5 - gap_mm}


def test_each_border_is_shown_soon_after_it_is_crossed_and_not_before():
    track, shown_at_mm = track_of([]), {}
    for depth_mm, summary in layered((8, "thalamus"), (6, "white"), *STN):
        track.add(depth_mm, summary)
        estimate = track.estimate(final=False)
        shown_at_mm.setdefault(estimate.status, depth_mm)
        if estimate.dlor_exit_mm is not None:
            shown_at_mm.setdefault("dlor", depth_mm)
    assert list(shown_at_mm) == ["collecting", "no_stn", "in_stn", "dlor", "past_stn"]
    for name, true_mm in {"in_stn": 3, "dlor": 1, "past_stn": -1.5}.items():
        assert true_mm - 0.5 <= shown_at_mm[name] <= true_mm


def test_a_drifting_floor_is_no_stn():
    rng = np.random.default_rng(0)
    sites = [(d, site(np.exp(0.05 * (10 - d)), rng=rng)) for d in np.arange(10, -4, -0.25).tolist()]
    assert {estimate_of(sites[:count]).status for count in range(4, len(sites))} == {"no_stn"}


@pytest.mark.parametrize("last_mm", [0, -4])
def test_a_track_that_starts_inside_has_a_doubtful_entry_at_its_first_site(last_mm):
    estimate = estimate_of(layered(*STN, depths_mm=np.arange(2.5, last_mm, -0.25)))
    assert (estimate.stn_entry_mm, estimate.stn_entry_interval.confidence) == (2.5, "low")
    assert estimate.stn_exit_mm == (-1.5 if last_mm else None)


@pytest.mark.parametrize(
    ("depths_mm", "entry"),
    [
        (np.arange(200, -80, -1) / 20, (3.35, 2.85, "high")),
        ([10, 8, *range(6, -5, -1)], (4, 3, "high")),
        ([10, 8, 6.5, 4.5, 3, 2.95, 2.9, 1, -0.5, -1.5, -3.5], (4.5, 3, "low")),
    ],
)
def test_intervals_widen_with_the_steps(depths_mm, entry):
    estimate = estimate_of(layered(*STN, depths_mm=depths_mm))
    interval = estimate.stn_entry_interval
    assert estimate.stn_entry_mm == pytest.approx(3, abs=0.051)
    assert interval.top_mm == pytest.approx(entry[0], abs=0.16)
    assert interval.bottom_mm == pytest.approx(entry[1], abs=0.16)
    assert interval.confidence == entry[2]


def test_unusable_sites_at_a_border_widen_its_interval_and_lower_its_confidence():
    sites = [(d, UNUSABLE if 2.5 <= d <= 3.5 else s) for d, s in layered(*STN)]
    interval = estimate_of(sites).stn_entry_interval
    assert (interval.top_mm, interval.bottom_mm, interval.confidence) == (3.75, 2.25, "low")


def test_no_border_falls_between_two_visits_to_one_depth():
    sites = layered(*STN)
    sites.insert(0, (3.0, site()))
    estimate = estimate_of(sites)
    assert len({s.region for s in estimate.sites if s.depth_mm == 3}) == 1
    assert estimate.stn_entry_mm in (3, 2.75)


@pytest.mark.parametrize("case", slow_but_for(["plain", "no_stn"], CASES))
def test_every_simulated_case_is_usually_read_within_a_millimetre(case):
    def right(truth, sites):
        pairs = zip(borders(truth), borders(estimate_of(sites)), strict=True)
        return all(a == b or (None not in (a, b) and abs(a - b) <= 1) for a, b in pairs)

    assert sum(right(*simulated(case, index)) for index in range(3)) >= 2


@pytest.mark.slow
def test_gain_and_rate_move_no_border_by_more_than_a_site():
    trajectory = simulated("plain", 0)[0].trajectory
    signals = [stop.load()[0].samples.astype(float) for stop in trajectory.sites]
    depths_mm = [stop.depth_mm for stop in trajectory.sites]

    def rows(altered, rate_hz):
        return [depths_mm.index(mm) for mm in borders(analyze(altered, depths_mm, rate_hz))]

    before = rows(signals, 24_000)
    assert rows((x / 10 for x in signals), 24_000) == before
    assert rows((x * 10 for x in signals), 24_000) == before
    assert rows((signal.resample_poly(x, 1, 2) for x in signals), 12_000) == pytest.approx(
        before, abs=1
    )


def test_a_short_site_counts_for_less():
    def interval(used_s):
        loud = site(2.5, spiky=True, used_s=used_s)
        sites = [*layered(depths_mm=np.arange(10, 3, -0.25)), (3, loud), (2.75, loud)]
        return estimate_of(sites).stn_entry_interval

    assert interval(4.0).confidence in ("medium", "high")
    assert interval(0.8) is None


@pytest.mark.parametrize(
    ("top_mm", "level", "confidence"), [(3, 2.5, "high"), (3, 1.35, "medium"), (-2, 2.5, "low")]
)
def test_a_faint_or_very_deep_nucleus_is_never_sure(top_mm, level, confidence):
    rng = np.random.default_rng(0)
    depths_mm = np.arange(10, top_mm - 3, -0.25).tolist()
    sites = [(d, site(level, True, rng=rng) if d <= top_mm else site(rng=rng)) for d in depths_mm]
    estimate = estimate_of(sites)
    assert (estimate.stn_entry_mm, estimate.stn_entry_interval.confidence) == (top_mm, confidence)


def test_a_theatre_that_measures_from_elsewhere_sets_its_own_prior():
    sites = [(depth_mm + 8, summary) for depth_mm, summary in layered(*STN)]
    assert estimate_of(sites).stn_entry_mm is None
    assert borders(estimate_of(sites, priors=Priors(entry_mm=11))) == (11, 9, 6.5)


@pytest.mark.parametrize(
    ("step_mm", "used_s", "weight"),
    [(0.5, 4, 1), (0.2, 2, 1), (0.1, 4, 0.5), (0.05, 1, 0.125), (0.5, 1.5, 0.75)],
)
def test_a_site_counts_in_proportion_to_its_step_and_its_length(step_mm, used_s, weight):
    profile = track_of([(5 - n * step_mm, site(used_s=used_s)) for n in range(8)]).profile()
    activity = measure_activity(profile, may_start_inside=False)
    assert activity.weight == pytest.approx([weight] * 8)


def test_two_visits_to_one_depth_share_the_weight_of_one():
    profile = track_of(layered(depths_mm=[5, 4.8, 4.6, 4.6, 4.4, 4.2])).profile()
    activity = measure_activity(profile, may_start_inside=False)
    assert activity.weight == pytest.approx([1, 1, 0.5, 0.5, 1, 1])


@pytest.mark.parametrize(("count", "status"), [(3, "collecting"), (4, "no_stn")])
def test_nothing_is_said_before_four_usable_sites(count, status):
    sites = [(10.5, UNUSABLE), *layered()[:count]]
    assert track_of(sites).estimate(final=False).status == status
