"""The layout model against the equations of docs/method.md, worked out one layout at a time."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from stnlive.detection import adaptive
from stnlive.detection.activity import measure_activity
from stnlive.detection.anatomy import anatomy_of
from stnlive.detection.terms import terms_of
from stnlive.protocol.detection import TERMS, DetectorConfig, Priors
from stnlive.settings.weights import shipped_weights
from tests.support.tracks import estimate_of, layered, track_of

LAYERS = [(8, "thalamus"), (6, "white"), (3, "dlor"), (1, "vmnr"), (-1.5, "white"), (-2.5, "snr")]
MANUAL = Path(__file__).parents[2] / "docs" / "method.md"


@pytest.fixture(scope="module")
def track():
    profile = track_of(layered(*LAYERS)).profile()
    anatomy = anatomy_of(profile.depth_mm, Priors())
    activity = measure_activity(profile, anatomy.may_start_inside)
    return profile, anatomy, activity, terms_of(profile, activity, anatomy)


def by_the_manual(profile, anatomy, activity, i, j):
    u, level, a, r = activity.weight, activity.level, activity.relative, activity.regular
    h, phi, inside = anatomy.too_high, profile.along_depth.phi, slice(i, j)
    crossed = int(j < len(profile))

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
        "crossed": crossed,
        "starts_inside": (i == 0) * (1 - h[0]),
        "sites": u[inside].sum(),
        "activity": (u * a)[inside].sum(),
        "thalamus": (u * a * h)[inside].sum(),
        "regular_firing": (u * a * expit(r))[inside].sum(),
        "mean_level": min(np.average(level[inside], weights=u[inside]), 0.7),
        "mean_activity": np.average(a[inside], weights=u[inside]),
        "entry_rise": rise(i),
        "exit_fall": crossed and -rise(j),
        "entry_distance": distance(i),
        "exit_distance": crossed and distance(j),
        "entry_change": change(i) if i and a[i : i + 4].mean() > a[:i][-4:].mean() else 0,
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
