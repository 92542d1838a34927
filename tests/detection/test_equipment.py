"""Equipment is not tissue: changes of gain, and inputs with no electrode."""

from dataclasses import replace

import numpy as np
import pytest

from stnlive.detection.detector import Detector
from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import is_doubtful
from tests.support.tracks import borders, estimate_of, layered, site, track_of

STN = [(3, "dlor"), (1, "vmnr"), (-1.5, "white")]


def amplified(sites, factor, from_mm=99):
    def changed(summary):
        own = summary.features
        paths = own.paths + np.float32(np.log(factor))
        return replace(summary, features=replace(own, rms_uv=own.rms_uv * factor, paths=paths))

    return [(mm, changed(summary) if mm <= from_mm else summary) for mm, summary in sites]


def codes(estimate):
    return [caveat.code for caveat in estimate.caveats]


@pytest.mark.parametrize("factor", [0.1, 0.2, 0.3, 4, 10])
@pytest.mark.parametrize("from_mm", [7, 2, 0, -2.5])
def test_a_change_of_gain_moves_no_border_and_is_named(factor, from_mm):
    estimate = estimate_of(amplified(layered(*STN), factor, from_mm))
    assert borders(estimate) == (3, 1, -1.5)
    (text,) = [caveat.text for caveat in estimate.caveats if caveat.code == "gain_step"]
    assert ("rose" if factor > 1 else "fell") in text
    assert estimate.stn_exit_interval.confidence == "low"


def test_a_falling_gain_never_shows_an_exit_during_the_descent():
    track = track_of([])
    for depth_mm, summary in amplified(layered(*STN), 0.2, 1.5):
        track.add(depth_mm, summary)
        estimate = track.estimate(final=False)
        assert estimate.stn_exit_mm in (None, -1.5)
        assert ("gain_step" in codes(estimate)) == (depth_mm <= 1.5)
    assert estimate.stn_exit_mm == -1.5


@pytest.mark.parametrize("factor", [2, 3, 5, 10])
def test_a_gain_that_rises_on_noise_invents_no_stn_at_any_time(factor):
    track = track_of([])
    for depth_mm, summary in amplified(layered(), factor, 3):
        track.add(depth_mm, summary)
        assert track.estimate(final=False).stn_entry_mm is None
    assert "gain_step" in codes(track.estimate(final=True))


def test_noise_that_rises_and_falls_again_is_never_a_sure_stn():
    estimate = estimate_of(amplified(amplified(layered(), 3, 3), 1 / 3, -1.5))
    assert "gain_step" in codes(estimate)
    assert is_doubtful(estimate)


@pytest.mark.parametrize("level", [2, 4, 6])
def test_a_loud_stn_is_no_change_of_gain(level):
    rng = np.random.default_rng(0)
    depths_mm = np.arange(10, -4, -0.25).tolist()
    sites = [(d, site(level, True, rng=rng) if -1.5 < d <= 3 else site(rng=rng)) for d in depths_mm]
    estimate = estimate_of(sites)
    assert (estimate.stn_entry_mm, estimate.stn_exit_mm, codes(estimate)) == (3, -1.5, [])


def estimates_of(tracks, unit="µV"):
    electrodes = tuple(Electrode(id=n, name=name) for n, name in enumerate(tracks, 1))
    start = TrajectoryStart(
        case_id="-", trajectory="LT1", rate_hz=44_000, electrodes=electrodes, unit=unit
    )
    detector = Detector(start, DetectorConfig())
    for sites in zip(*tracks.values(), strict=True):
        detector.add_site(sites[0][0], {n: summary for n, (_, summary) in enumerate(sites, 1)})
    return detector.estimates()


@pytest.mark.parametrize("unit", ["µV", "counts"])
def test_an_input_that_only_picks_up_its_neighbour_is_named_and_never_suggested(unit):
    longer = layered((4, "dlor"), (-2, "white"))
    empty, real = estimates_of({"Empty": amplified(longer, 0.03), "Real": layered(*STN)}, unit)
    assert (codes(empty), codes(real)) == (["empty_input"], [])
    assert real.suggestion.electrode == "Real"


def test_an_empty_input_is_not_suggested_even_beside_a_track_with_no_stn():
    empty, _ = estimates_of({"Empty": amplified(layered(*STN), 0.03), "Real": layered()})
    assert empty.suggestion is None


def test_electrodes_of_unlike_impedance_are_not_taken_for_empty():
    tracks = {"Low": amplified(layered(*STN), 0.6), "High": amplified(layered(*STN), 2)}
    assert [codes(estimate) for estimate in estimates_of(tracks)] == [[], []]
