"""The fit of a centre's priors, worked out by hand."""

import numpy as np
import pytest

from stnlive.protocol.detection import Priors
from stnlive.study.calibration.examples import FittedTrack, row_of
from stnlive.study.calibration.priors import fit_priors
from stnlive.study.truth import Truth
from tests.support.tracks import layered, track_of

USUAL = Priors(
    entry_mm=3,
    entry_sd_mm=2,
    length_mm=5,
    length_sd_mm=1,
    exit_sd_mm=3,
    miss_share=0.2,
    dlor_share=0.5,
    no_dlor_share=0.3,
)


@pytest.fixture(scope="module")
def profile():
    """Sites at each whole mm from 12 to -6, so a boundary lies 0.5 mm above its label."""
    return track_of(layered(depths_mm=np.arange(12, -7, -1))).profile()


@pytest.fixture
def fit(profile):
    def fit(*truths, weight=1.0, usual=USUAL):
        return fit_priors([FittedTrack("", truth, profile, (), weight) for truth in truths], usual)

    return fit


@pytest.mark.parametrize(("copies", "weight"), [(1, 1.0), (2, 0.5)])
def test_every_prior_of_a_centre_whose_stn_is_high_and_long(fit, copies, weight):
    truths = [Truth(8, 6, 0), Truth(8, 8, 2), Truth(6, 3, 0), Truth(6, 4, -2)]
    priors = fit(*[*truths, Truth(None, None, None)] * copies, weight=weight)
    # Entries average 7.5, which is 4.5 over the usual. Two standard errors are 2: 3 + 4.5 - 4/4.5.
    assert priors.entry_mm == 6.61
    # Lengths average 7, which is 2 over the usual. Two standard errors are 1: 5 + 2 - 1/2.
    assert priors.length_mm == 6.5
    # The usual spreads and shares count as ten tracks.
    assert priors.entry_sd_mm == 1.84  # √((2·1.889² + 2·0.111² + 10·2²) / 14)
    assert priors.length_sd_mm == 1.04  # √((2·1.5² + 2·0.5² + 10·1²) / 14)
    assert priors.exit_sd_mm == 2.65  # √((2·0.389² + 2.389² + 1.611² + 10·3²) / 14)
    assert priors.miss_share == 0.2  # (1 + 10·0.2) / 15
    assert priors.dlor_share == 0.46  # (1/4 + 1/2 + 1/4 + 10·0.5) / 13
    assert priors.no_dlor_share == 0.29  # (1 + 10·0.3) / 14


@pytest.mark.parametrize(
    ("label_mm", "entry_mm"), [(4, 3), (5, 3.9), (1, 3), (0, 2.1)], ids=lambda mm: f"{mm} mm"
)
def test_a_mean_moves_only_by_what_two_standard_errors_cannot_explain(fit, label_mm, entry_mm):
    # A distance of 1.5 mm is within the 2 mm of chance. One of 2.5 mm counts as 2.5 - 4/2.5.
    assert fit(*[Truth(label_mm, None, None)] * 4).entry_mm == entry_mm


def test_tracks_with_no_stn_change_the_share_of_misses_alone(fit):
    expected = USUAL.model_copy(update={"miss_share": 0.6})
    assert fit(*[Truth(None, None, None)] * 10) == expected


def test_labels_that_are_not_settled_change_nothing(fit):
    unsettled = Truth(9, 8, 1, dlor_known=False, entry_known=False, exit_known=False)
    assert fit(*[unsettled] * 10) == USUAL
    assert fit(*[Truth(9, 8, 1, dlor_known=False)] * 10).dlor_share == USUAL.dlor_share


def test_a_border_whose_step_was_not_recorded_gives_no_depth(fit):
    expected = USUAL.model_copy(update={"miss_share": 0.1})
    assert fit(*[Truth(12, None, -7)] * 10) == expected


def test_a_prior_stays_within_what_the_settings_accept(fit):
    priors = fit(*[Truth(11, 11, -5)] * 400)
    assert (priors.length_mm, priors.miss_share, priors.no_dlor_share) == (10, 0.01, 0.9)


@pytest.mark.parametrize(
    ("label_mm", "row"), [(13, 0), (10, 2), (9.96, 2), (9.9, 3), (-6, 18), (-7, 19), (None, 19)]
)
def test_a_label_falls_on_the_first_site_at_or_past_it_give_or_take_rounding(
    profile, label_mm, row
):
    assert row_of(label_mm, profile) == row
