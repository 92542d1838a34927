"""What holds for every method."""

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.detection.detector import Detector
from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.detection import DetectorConfig
from stnlive.settings.choices import METHODS
from tests.support.packing import packed_state
from tests.support.tracks import UNUSABLE, borders, estimate_of, layered, site, track_of

STN = [(3, "dlor"), (1, "vmnr"), (-1.5, "white")]


@pytest.mark.parametrize("method", METHODS)
def test_a_clear_stn_is_found(method):
    estimate = estimate_of(layered(*STN), method)
    assert (estimate.method, estimate.status) == (method, "past_stn")
    assert borders(estimate) == pytest.approx((3, 1, -1.5), abs=0.5)


def test_the_papers_rules_find_an_stn_even_in_white_matter():
    found = {method: estimate_of(layered(), method).status != "no_stn" for method in METHODS}
    assert found == {"adaptive": False, "paper": True, "hmm": False}


@pytest.mark.parametrize("method", METHODS)
def test_a_track_recorded_only_upward_is_read_like_a_descent(method):
    sites = layered(*STN)
    upward = estimate_of(sites[::-1], method)
    assert borders(upward) == borders(estimate_of(sites, method))
    assert not any(s.flags for s in upward.sites)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stops_mm", [np.arange(-2.987, 5.5, 0.5), [-1, -1, -0.99, 2, 10]])
def test_stops_on_the_way_back_up_are_listed_and_change_nothing_else(method, stops_mm):
    down = layered(*STN)
    before, after = (estimate_of(s, method) for s in (down, down + [(d, site()) for d in stops_mm]))
    ascents = [s for s in after.sites if s.index >= len(down)]
    assert [(s.flags, s.region) for s in ascents] == [(("ascent",), None)] * len(stops_mm)
    assert all(s.rms_uv for s in ascents)
    rest = tuple(s for s in after.sites if s not in ascents)
    assert after.model_copy(update={"sites": rest}) == before
    assert track_of(down, method).provisional(1.0, site()).flags == ("ascent",)


@pytest.mark.parametrize(
    ("depths_mm", "ascents"),
    [
        pytest.param([5, 4, 4, 4.02, 3], [], id="a long stay"),
        pytest.param([5, 4, 3, 4.5, 3.5, 2], [4.5], id="down again"),
        pytest.param([3, 2, 3, 4, 5], [3], id="on above the start"),
        pytest.param([10, -4, -3, -2], [], id="a leap, then upward"),
    ],
)
def test_only_a_rise_to_where_the_tip_has_heard_is_an_ascent(depths_mm, ascents):
    sites = estimate_of([(depth_mm, site()) for depth_mm in depths_mm]).sites
    assert [s.depth_mm for s in sites if "ascent" in s.flags] == ascents


def test_what_was_dead_on_the_way_down_counts_on_the_way_up():
    sites = layered(*STN)
    assert borders(estimate_of([(d, UNUSABLE) for d, _ in sites] + sites[::-1])) == (3, 1, -1.5)


@pytest.mark.parametrize("method", METHODS)
def test_another_target_gets_levels_and_coordinates_and_no_border(method):
    estimate = estimate_of(layered(*STN, (-2.5, "snr")), method, target="gpi")
    assert (estimate.target, estimate.status, borders(estimate)) == ("gpi", "no_stn", (None,) * 3)
    assert all(s.nrms and s.psi and s.region == "before" for s in estimate.sites)


def test_sites_are_listed_top_to_bottom_with_the_unusable_ones():
    estimate = estimate_of([(8.5, site()), (8, UNUSABLE), (9, site())])
    assert estimate.status == "collecting"
    listed = [(s.depth_mm, s.index, s.quality, s.region) for s in estimate.sites]
    assert listed == [
        (9, 2, "good", "before"),
        (8.5, 0, "good", "before"),
        (8, 1, "unusable", None),
    ]
    assert (estimate.sites[2].rms_uv, estimate.sites[2].flags) == (None, ("dead",))


@pytest.mark.parametrize(("level", "flag"), [(0.05, "dead"), (40, "transient")])
def test_a_site_at_no_level_of_tissue_is_set_aside(level, flag):
    sites = layered(*STN)
    sites[10] = sites[10][0], site(level)
    estimate = estimate_of(sites)
    assert (estimate.sites[10].region, estimate.sites[10].flags) == (None, (flag,))
    assert borders(estimate) == (3, 1, -1.5)


def test_nrms_ignores_a_thalamus_at_the_top_and_psi_rises_in_the_stn():
    sites = estimate_of(layered((11, "thalamus"), (8, "white"), *STN)).sites
    inside = [s for s in sites if s.region in ("dlor", "vmnr")]
    assert np.median([s.nrms for s in inside]) == pytest.approx(2.5, rel=0.05)
    assert min(s.psi[0] for s in inside) > max(s.psi[0] for s in sites if s.region == "after")


def test_a_provisional_reading_reads_the_site_and_leaves_no_trace():
    sites = layered(*STN, depths_mm=np.arange(10, 2.2, -0.25))
    track = track_of(sites)
    provisional = track.provisional(2.0, site(2.5, spiky=True, beta=2.2))
    assert (provisional.region, round(provisional.nrms)) == ("dlor", 3)
    assert track.estimate(final=True) == estimate_of(sites)


def suggestion(**layers):
    electrodes = tuple(Electrode(id=k, name=name) for k, name in enumerate(layers, 1))
    start = TrajectoryStart(case_id="a", trajectory="LT1", rate_hz=44_000, electrodes=electrodes)
    detector = Detector(start, DetectorConfig())
    for row in zip(*(layered(*own) for own in layers.values()), strict=True):
        detector.add_site(row[0][0], {k: summary for k, (_, summary) in enumerate(row, 1)})
    (agreed,) = {estimate.suggestion for estimate in detector.estimates()}
    return agreed


def test_the_longest_dlor_is_suggested_with_the_reason():
    found = suggestion(
        A=[], B=[(4, "dlor"), (2.5, "vmnr"), (-1.5, "white")], C=[(3, "dlor"), (0, "vmnr"), STN[2]]
    )
    assert (found.electrode, found.longest_dlor, found.longest_stn) == ("C", "C", "B")
    assert found.reason == "Longest DLOR: STN 4.5 mm, DLOR 3.0 mm. B has 5.5 mm of STN."


def test_an_unfinished_length_is_called_so():
    assert "STN 2.0 mm so far, DLOR 2.0 mm so far" in suggestion(A=[], B=[(-2, "dlor")]).reason


def test_nothing_is_suggested_with_no_stn_or_no_choice():
    assert suggestion(A=[], B=[]) is None
    assert suggestion(A=STN) is None


SITES = st.tuples(
    st.one_of(st.integers(-4, 6).map(float), st.floats(-100, 100)),
    st.one_of(
        st.just(UNUSABLE),
        st.builds(
            site,
            st.sampled_from([1, 1.5, 3, 7, 1e-6]),
            st.booleans(),
            st.floats(0, 50),
            st.booleans(),
        ),
    ),
)


@pytest.mark.parametrize("method", METHODS)
@given(sites=st.lists(SITES, max_size=30))
def test_any_track_gives_a_consistent_estimate(method, sites):
    estimate = estimate_of(sites, method)
    found_mm = [depth_mm for depth_mm in borders(estimate) if depth_mm is not None]
    track = track_of(sites, method)
    packed = packed_state([(track.head(final=True), track.sites())])
    assert msgpack.unpackb(packed)["estimates"][0] == estimate.model_dump(mode="json")
    assert len(estimate.sites) == len(sites)
    assert found_mm == sorted(found_mm, reverse=True)
    assert set(found_mm) <= {s.depth_mm for s in estimate.sites if s.region}
    assert (estimate.stn_entry_mm is None) == (estimate.status in ("collecting", "no_stn"))
    assert (estimate.stn_exit_mm is not None) == (estimate.status == "past_stn")
    for name in ("stn_entry", "dlor_exit", "stn_exit"):
        depth_mm, interval = getattr(estimate, f"{name}_mm"), getattr(estimate, f"{name}_interval")
        if method == "adaptive" and depth_mm is not None:
            assert interval.bottom_mm <= depth_mm <= interval.top_mm
        else:
            assert interval is None
