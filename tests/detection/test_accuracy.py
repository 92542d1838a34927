"""Seeded guards of accuracy and of the intervals' coverage. All tracks here are synthetic."""

import numpy as np
import pytest

from stnlive.analysis.borders import BORDERS
from stnlive.simulators.patient import simulate_track
from tests.support.tracks import borders, estimate_of, site, summarise_spike_band

UNTUNED_SEED = 77


def blurred_track(rng):
    """Return the true borders and the sites of a track with ramps, scatter and a faint rhythm."""
    depths_mm = np.arange(9, -7.5, -0.25)
    entry_mm = rng.uniform(0.5, 6)
    length_mm = rng.uniform(3, 6.5)
    edges_mm = entry_mm, entry_mm - rng.uniform(0.3, 0.6) * length_mm, entry_mm - length_mm
    # Cells are heard from some way off, so the level's edges are neither sharp nor just in place.
    top_mm, bottom_mm = rng.normal(edges_mm[::2], 0.15)
    sites = []
    for depth_mm in depths_mm.tolist():
        inside = np.clip(0.5 + min(top_mm - depth_mm, depth_mm - bottom_mm) / 1.5, 0, 1)
        level = (1 + 1.4 * inside) * rng.lognormal(0, 0.15 * inside)
        beta = 1.6 if edges_mm[1] < depth_mm <= entry_mm else 1
        summary = site(level, inside > 0.1, beta * rng.lognormal(0, 0.2), rng=rng)
        sites.append((depth_mm, summary))
    return [depths_mm[depths_mm <= mm][0] for mm in edges_mm], sites


@pytest.fixture(scope="module")
def blurred():
    rng = np.random.default_rng(UNTUNED_SEED)
    tracks = [blurred_track(rng) for _ in range(60)]
    return np.array([truth for truth, _ in tracks]), [estimate_of(sites) for _, sites in tracks]


def share_within_1_mm(found_mm, true_mm):
    return np.mean(np.abs(np.array(found_mm, float) - true_mm) <= 1)


@pytest.mark.parametrize("border", BORDERS, ids=lambda border: border.kind)
def test_a_blurred_border_is_found_and_its_interval_holds_it_without_being_wide(blurred, border):
    truths, estimates = blurred
    true_mm = truths[:, BORDERS.index(border)]
    assert share_within_1_mm([border.depth_mm(e) for e in estimates], true_mm) >= 0.9
    assert share_within_1_mm(np.median(true_mm), true_mm) <= 0.6
    intervals = [border.interval(estimate) for estimate in estimates]
    held = [i and i.bottom_mm <= mm <= i.top_mm for i, mm in zip(intervals, true_mm, strict=True)]
    assert held.count(True) >= 0.9 * len(held)
    assert np.mean([i.top_mm - i.bottom_mm for i in intervals if i]) <= 2


@pytest.mark.slow
def test_from_the_signal_on_borders_are_found_far_better_than_by_a_constant_guess():
    tracks = [simulate_track(UNTUNED_SEED, n, rate_hz=12_000, site_s=2) for n in range(12)]
    true_mm = np.array([borders(track) for track in tracks], float)
    estimates = [estimate_of(summarise_spike_band(track.trajectory)) for track in tracks]
    found_mm = np.array([borders(estimate) for estimate in estimates], float)
    exists = ~np.isnan(true_mm)
    assert np.isnan(found_mm[~exists]).all()
    constant_mm = np.broadcast_to(np.nanmedian(true_mm, axis=0), true_mm.shape)
    assert share_within_1_mm(found_mm[exists], true_mm[exists]) >= 0.9
    assert share_within_1_mm(constant_mm[exists], true_mm[exists]) <= 0.6
