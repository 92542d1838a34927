"""The detector's compiled loops: their known answers, and that none is compiled in surgery."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from stnlive.detection.borders import border_from
from stnlive.detection.detector import warm_up
from stnlive.detection.embedding import diffusion_coordinates
from stnlive.detection.lanczos import leading_vectors
from stnlive.detection.log_rms import rise_of
from stnlive.detection.profile import step_across
from stnlive.detection.whitening import whitened

ODD_TRACKS = """
import sys
from numba.core import event
from stnlive.detection.detector import warm_up

warm_up("adaptive")
assert "scipy.linalg" not in sys.modules

from tests.support.tracks import UNUSABLE, layered, site, track_of

plain = layered((8, "thalamus"), (6, "white"), (3, "dlor"), (-1.5, "white"), (-2.5, "snr"))
tracks = [
    plain,
    plain[::-1],
    [visit for visit in plain for _ in range(2)],
    [(9, UNUSABLE), (8, site(level=40)), *plain[9:]],
    [(depth_mm, site(level=1 if depth_mm > 7 else 2.5)) for depth_mm, _ in plain],
]
with event.install_recorder("numba:compiler_lock") as compiled:
    for method in ("adaptive", "paper", "hmm"):
        for sites in tracks:
            for count in (1, 2, 4, 30, len(sites) - 1):
                track = track_of(sites[:count], method)
                track.estimate(final=True)
                track.provisional(*sites[count])
assert not compiled.buffer
"""


@pytest.mark.slow
def test_a_warm_detector_has_no_scipy_and_compiles_nothing_for_any_track():
    # This fills the cache. A process that has to compile loads SciPy for that.
    warm_up("adaptive")
    subprocess.run([sys.executable, "-c", ODD_TRACKS], check=True, cwd=Path(__file__).parents[2])


def test_whitened_rows_have_their_mahalanobis_products_under_the_shrunk_scatter():
    rows, deviations = np.random.default_rng(0).normal(size=(2, 5, 9))
    scatter = deviations.T @ deviations
    shrunk = scatter + 0.75 / 0.25 * scatter.diagonal().mean() * np.eye(9)
    white, triangle = whitened(rows, deviations, shrinkage=0.75)
    assert white.T @ white == pytest.approx(rows @ np.linalg.solve(shrunk, rows.T))
    assert np.triu(triangle) == pytest.approx(np.linalg.cholesky(shrunk).T)


@pytest.mark.parametrize("size", [3, 16, 17, 40, 130])
@pytest.mark.parametrize("ratio", [0.5, 0.97], ids=["apart", "close"])
def test_the_leading_vectors_are_found_however_close_their_eigenvalues_lie(size, ratio):
    vectors = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    symmetric = (vectors * 0.9 * ratio ** np.arange(size)) @ vectors.T
    found = leading_vectors(symmetric.astype(np.float32), 3)
    assert np.abs(vectors[:, :3].T @ found) == pytest.approx(np.eye(3), abs=1e-4)


def test_clusters_that_are_cut_off_share_an_eigenvalue_and_each_get_a_vector():
    vectors = np.linalg.qr(np.random.default_rng(60).normal(size=(60, 60)))[0]
    symmetric = (vectors * [1, 1, 1, *0.97 * 0.6 ** np.arange(57)]) @ vectors.T
    found = leading_vectors(symmetric.astype(np.float32), 3)
    assert symmetric @ found == pytest.approx(found, abs=1e-4)
    assert found.T @ found == pytest.approx(np.eye(3), abs=1e-4)


def test_sites_that_are_all_alike_still_get_finite_coordinates():
    assert np.isfinite(diffusion_coordinates(np.ones((40, 40), np.float32))).all()


def test_the_step_across_a_boundary_is_between_the_means_within_reach_of_it():
    depth_mm = np.array([5, 4, 3.5, 3, 2.5, 2.0])
    values = np.array([99, 1, 2, 6, 8, 99.0])
    assert step_across(values, depth_mm, 3, 1.0) == 7 - 1.5


@pytest.mark.parametrize(("sites", "floor"), [(1, 0), (4, 0.5), (6, 1), (8, 2.5), (20, 4)])
def test_the_floor_is_the_median_of_the_quieter_half_or_of_five_sites(sites, floor):
    log_rms = np.random.default_rng(0).permutation(sites) ** 2.0
    rise = rise_of(log_rms, np.zeros(sites), np.zeros(sites))
    assert rise.in_all.tolist() == np.maximum(log_rms - floor, 0).tolist()


@pytest.mark.parametrize(("probability", "grade"), [(0.88, "medium"), (0.87, "low")])
def test_a_step_counts_as_near_a_border_by_its_share_within_a_millimetre(probability, grade):
    # Half of the first step is near, and so is the second visit: 1 + 5 + 2 of 10.
    depth_mm = np.array([5.5, 4.5, 4, 4, 2, 1])
    weights = np.array([0, 2, 5, 2, 0, 1.0])
    assert border_from(weights, depth_mm, probability).interval.confidence == grade
