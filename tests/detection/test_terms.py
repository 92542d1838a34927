"""The layout model against the equations of docs/method.md, worked out one layout at a time."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import logistic

from stnlive.detection import adaptive
from stnlive.detection.activity import local_scale, measure_activity
from stnlive.detection.anatomy import anatomy_of
from stnlive.detection.terms import terms_of
from stnlive.protocol.detection import TERMS, DetectorConfig, Priors
from stnlive.settings.weights import shipped_weights, weights_with
from tests.support.tracks import estimate_of, layered, site, track_of

LAYERS = [(8, "thalamus"), (6, "white"), (3, "dlor"), (1, "vmnr"), (-1.5, "white"), (-2.5, "snr")]
MANUAL = Path(__file__).parents[2] / "docs" / "method.md"


@pytest.fixture(scope="module")
def track():
    profile = track_of(layered(*LAYERS)).profile()
    anatomy = anatomy_of(profile.depth_mm, Priors())
    activity = measure_activity(profile, anatomy.may_start_inside)
    return profile, anatomy, activity, terms_of(profile, activity, anatomy)


def logistic_cdf(value, mean, sd):
    return logistic.cdf(value, mean, sd * np.sqrt(3) / np.pi)


def by_the_manual(profile, anatomy, activity, i, j):
    u, level, a, r = activity.weight, activity.log_rms, activity.relative, activity.regular
    h, phi, inside = anatomy.too_high, profile.along_depth.phi, slice(i, j)
    crossed = int(j < len(profile))
    end_mm, limit_mm = (profile.depth_mm[j], 4.5) if crossed else (profile.depth_mm[-1], 5.7)
    g = logistic_cdf(end_mm, limit_mm, 1.2)

    def rise(k):
        return min(level[k], 1) - (min(level[k - 1], 1) if k else 0)

    def distance(k):
        above, below = phi[max(k - 4, 0) : k], phi[k : k + 4]
        if not k:
            return 0
        squared = np.square(above.mean(axis=0) - below.mean(axis=0)).sum()
        return np.log(1 + squared / (1 / len(above) + 1 / len(below)) / 4)

    def change(k):
        return sum(np.log(min(own.strength, 10)) for own in profile.changes if own.row == k)

    return {
        "entry_prior": anatomy.entry[i],
        "length_prior": anatomy.exit_after_entry[i, j],
        "exit_prior": anatomy.exit[j],
        "any_stn": 1,
        "starts_inside": (i == 0) * (1 - h[0]),
        "sites": u[inside].sum(),
        "activity": (u * a)[inside].sum(),
        "thalamus": g * (u * a)[inside].sum(),
        "regular_firing": (u * a * expit(r - 0.5))[inside].sum(),
        "mean_level": min(np.average(level[inside], weights=u[inside]), 0.7),
        "entry_rise": rise(i),
        "exit_fall": crossed and -rise(j),
        "entry_distance": distance(i),
        "exit_distance": crossed and distance(j),
        "entry_change": change(i) if i and level[i : i + 4].mean() > level[:i][-4:].mean() else 0,
        "exit_change": crossed and change(j),
    }


@pytest.mark.parametrize(
    "layout", [(28, 46), (0, 9), (8, 16), (16, 28), (28, 57), (50, 55), (2, 3)]
)
def test_each_term_is_what_the_manual_says(track, layout):
    *parts, terms = track
    found = terms.of_layouts(*np.array([layout]).T)[:, 0]
    wanted = by_the_manual(*parts, *layout)
    assert dict(zip(TERMS, found, strict=True)) == pytest.approx(wanted, abs=1e-4)


def test_a_layouts_probability_grows_with_the_exponential_of_its_weighted_terms(track):
    *_, terms = track
    weights = adaptive.weights_of(DetectorConfig())
    layouts, no_stn = adaptive.probabilities(terms, weights)
    first, second = weights @ terms.of_layouts(np.array([28, 29]), np.array([46, 45]))
    assert np.log(layouts[28, 46] / layouts[29, 45]) == pytest.approx(first - second, abs=1e-3)
    assert layouts.sum() + no_stn == pytest.approx(1)
    assert not np.tril(layouts).any()


def test_no_stn_is_scored_by_the_prior_that_the_track_misses_it_or_has_not_reached_it():
    profile = track_of(layered(depths_mm=np.arange(10, 3.2, -0.1).round(1))).profile()
    anatomy = anatomy_of(profile.depth_mm, Priors())
    terms = terms_of(profile, measure_activity(profile, may_start_inside=False), anatomy)
    # 18 % of tracks miss it, and at +3.3 mm half of the others have yet to reach it.
    wanted = dict.fromkeys(TERMS, 0) | {"entry_prior": np.log(0.18 + 0.82 / 2)}
    assert dict(zip(TERMS, terms.of_no_stn, strict=True)) == pytest.approx(wanted)


def test_a_sites_probability_is_that_of_all_layouts_which_hold_it():
    sites = [(mm, site(1.1, spiky=True) if 0 < mm <= 3 else quiet) for mm, quiet in layered()[::4]]
    profile = track_of(sites).profile()
    anatomy = anatomy_of(profile.depth_mm, Priors())
    terms = terms_of(profile, measure_activity(profile, anatomy.may_start_inside), anatomy)
    layouts, no_stn = adaptive.probabilities(terms, adaptive.weights_of(DetectorConfig()))
    wanted = [layouts[: row + 1, row + 1 :].sum() for row in range(len(sites))]
    estimate = estimate_of(sites)
    assert 0.01 < no_stn < 0.99
    assert estimate.stn_probability == pytest.approx(1 - no_stn, abs=6e-4)
    assert [s.stn_probability for s in estimate.sites] == pytest.approx(wanted, abs=6e-4)


def test_the_scale_is_the_capped_mean_level_from_3_mm_above_to_2_mm_below():
    depth_mm = np.arange(10, -1, -1.0)
    level = np.array([0, 0, 0.4, 0.4, 0.4, 0, 0, 0, 2, 2, 2])
    scale = local_scale(depth_mm, level, np.ones(11))
    assert scale[:6] == pytest.approx([0.4] * 6)
    # At +4 mm: two sites of 0.4 with a vote of 0.4 each, and one capped to 1.2 with a vote of 0.5.
    assert scale[6] == pytest.approx((2 * 0.4 * 0.4 + 1.2 * 0.5) / (2 * 0.4 + 0.5))
    assert scale[8:] == pytest.approx([1.2] * 3)
    lone_cell = np.where(depth_mm == 5, 2.0, 0)
    assert local_scale(depth_mm, lone_cell, np.ones(11)) == pytest.approx([np.log(1.4)] * 11)


def test_a_calibration_of_the_earlier_terms_keeps_its_distances_from_the_defaults():
    of_0_3 = {"activity": 2.488 + 0.1, "sites": -1.068, "crossed": -0.5}
    wanted = shipped_weights() | {"activity": shipped_weights()["activity"] + 0.1}
    assert weights_with(of_0_3) == pytest.approx(wanted)
    assert weights_with({"activity": 3.0}) == shipped_weights() | {"activity": 3.0}


def test_the_manual_lists_every_term_with_its_weight():
    rows = re.findall(r"^\| `(\w+)` \|.*\| ([−\d.]+) \|$", MANUAL.read_text("utf-8"), re.M)
    listed = {name: float(weight.replace("−", "-")) for name, weight in rows}
    assert listed == pytest.approx(shipped_weights(), abs=0.006)
    assert list(listed) == list(TERMS)


def test_a_calibrations_weights_are_used_and_named():
    sites = layered(*LAYERS)
    usual, doubting = estimate_of(sites), estimate_of(sites, weights={"any_stn": -500})
    assert (usual.stn_entry_mm, usual.calibration) == (3, None)
    assert doubting.stn_entry_mm is None
    assert doubting.calibration != estimate_of(sites, weights={"any_stn": -501}).calibration
    assert estimate_of(sites, "paper", weights={"any_stn": -500}).calibration is None
