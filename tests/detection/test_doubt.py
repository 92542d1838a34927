"""An STN survives what is louder elsewhere, and each finding says how sure it is."""

import numpy as np
import pytest

from stnlive.analysis import wording
from stnlive.detection.activity import measure_activity
from stnlive.protocol.detection import DetectorConfig
from stnlive.study.evaluation.playback import play_track
from tests.support.tracks import UNUSABLE, estimate_of, faint, layered, site, track_of


def louder(sites, top_mm, bottom_mm, level, **texture):
    rng = np.random.default_rng(2)
    return [
        (mm, site(level, rng=rng, **texture) if bottom_mm < mm <= top_mm else s) for mm, s in sites
    ]


def stn_of(sites):
    estimate = estimate_of(sites)
    return estimate.stn_entry_mm, estimate.stn_exit_mm


@pytest.mark.parametrize("level", [2, 4, 7])
@pytest.mark.parametrize("gap_mm", [0.75, 1.5, 2.5])
def test_a_loud_snr_neither_erases_nor_moves_a_faint_stn(level, gap_mm):
    sites = louder(faint(4, -0.5), -0.5 - gap_mm, -9, level, spiky=True, regular=True)
    assert stn_of(sites) == (4, -0.5)
    assert play_track(sites, DetectorConfig()).reversals == ()


@pytest.mark.parametrize("spiky", [False, True])
@pytest.mark.parametrize("length_mm", [0.25, 0.75])
@pytest.mark.parametrize("top_mm", [10, 7, 2, -2, -3.5])
def test_a_huge_artifact_anywhere_does_not_erase_a_faint_stn(top_mm, length_mm, spiky):
    sites = louder(faint(4, -0.5), top_mm, top_mm - length_mm, 7, spiky=spiky)
    assert stn_of(sites) == pytest.approx((4, -0.5), abs=0.25)


@pytest.mark.parametrize("top_mm", [5.5, 6.5, 7.5])
def test_an_stn_whose_lower_border_was_the_target_is_found_with_no_calibration(top_mm):
    assert stn_of(faint(top_mm, top_mm - 5)) == (top_mm, top_mm - 5)


def test_cells_on_both_sides_vouch_for_a_loud_site_with_none():
    def level_at(depth_mm):
        sites = louder(faint(4, -0.5, 1.6), depth_mm, depth_mm - 0.25, 1.6)
        profile = track_of(sites).profile()
        return measure_activity(profile, False).log_rms[profile.depth_mm == depth_mm].item()

    assert level_at(2) == pytest.approx(np.log(1.6), abs=0.08)
    assert level_at(-0.5) == pytest.approx(0, abs=0.08)


def test_a_plain_stn_is_sure_of_its_sites_and_of_the_rest():
    estimate = estimate_of([(10.5, UNUSABLE), *faint(4, -0.5, 2.5)])
    by_depth = {s.depth_mm: s.stn_probability for s in estimate.sites}
    assert estimate.stn_probability > 0.99
    assert by_depth.pop(10.5) is None
    assert [p > 0.5 for p in by_depth.values()] == [-0.5 < mm <= 4 for mm in by_depth]
    assert by_depth[2] > 0.99
    assert max(by_depth[7], by_depth[-3]) < 0.01


def test_a_plain_no_stn_means_that_the_signal_speaks_against_one():
    estimate = estimate_of(layered())
    assert estimate.stn_probability < 0.05
    assert (wording.status_text(estimate), estimate.caveats) == ("No STN found", ())


def test_between_an_stn_and_none_there_is_a_third_answer_that_says_where():
    estimates = [estimate_of(faint(3, 0, level)) for level in np.arange(1, 1.5, 0.01)]
    answers = [wording.status_text(estimate) for estimate in estimates]
    assert (answers[0], answers[-1]) == ("No STN found", "STN crossed")
    for estimate, answer in zip(estimates, answers, strict=True):
        assert (answer == "No STN found") == (estimate.stn_probability < 0.1)
    possible = estimates[answers.index("Possible STN")]
    assert (possible.status, possible.stn_entry_mm) == ("no_stn", None)
    (caveat,) = possible.caveats
    assert (caveat.code, caveat.text) == ("possible_stn", "An STN may lie from +3.0 to +0.2 mm")


@pytest.mark.parametrize(
    ("count", "config"),
    [(3, {}), (99, {"method": "paper"}), (99, {"method": "hmm"}), (99, {"target": "gpi"})],
)
def test_there_is_no_probability_where_no_model_gives_one(count, config):
    estimate = estimate_of(faint(4, -0.5)[:count], **config)
    assert {estimate.stn_probability, *(s.stn_probability for s in estimate.sites)} == {None}


def test_an_stn_that_may_be_the_snr_is_never_near_certain():
    estimate = estimate_of(faint(-1.5, -9, 2.5))
    assert estimate.stn_probability == 0.65
    assert max(s.stn_probability for s in estimate.sites) <= 0.65
