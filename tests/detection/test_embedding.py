import numpy as np
import pytest

from examples.paper_demonstrations import (
    correlation,
    euclidean_distances,
    thirty_states,
    two_masses,
)
from stnlive.api import StnliveError, diffusion_map, mahalanobis_distances
from stnlive.detection.distance import Distances
from stnlive.detection.embedding import affinities, diffusion_coordinates
from stnlive.workers.features.covariance import Increments
from tests.support.marks import slow_but_for


def embedded(distances):
    """As the detector embeds a track."""
    return diffusion_coordinates(affinities(distances))


def test_distances_follow_the_papers_formula_as_sites_come_and_go():
    rng = np.random.default_rng(0)
    means = rng.normal(size=(140, 3))
    precisions = [a @ a.T for a in rng.normal(size=(140, 3, 3))]
    distances = Distances(3)
    for mean, precision in zip(means, precisions, strict=True):
        distances.add(-mean, 2 * precision)
        distances.remove_last()
        distances.add(mean, precision)
    chosen = [139, 0, 128, 5]
    expected = [
        [
            (means[i] - means[k]) @ (precisions[i] + precisions[k]) @ (means[i] - means[k]) / 2
            for k in chosen
        ]
        for i in chosen
    ]
    assert distances.among(chosen) == pytest.approx(np.array(expected), rel=1e-5)


@pytest.mark.parametrize("count", [20, 400])
def test_coordinates_are_the_leading_eigenvectors_of_the_diffusion_operator(count):
    points = np.random.default_rng(0).normal(size=(count, 1, 2)) * [3, 1]
    affinity = affinities(((points - points.transpose(1, 0, 2)) ** 2).sum(axis=2))
    operator = affinity / affinity.sum(axis=1, keepdims=True)
    values = np.sort(np.linalg.eigvals(operator).real)[::-1]
    psi = diffusion_coordinates(affinity)
    assert operator @ psi == pytest.approx(psi * values[1:4], abs=1e-4)
    assert np.average(psi**2, axis=0, weights=affinity.sum(axis=1)) == pytest.approx(1, 1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_simulation_needs_the_papers_distance(seed):
    states, hidden = thirty_states(seed)
    assert correlation(embedded(mahalanobis_distances(states)), hidden) > 0.9
    assert correlation(embedded(euclidean_distances(states)), hidden) < 0.5


def test_a_site_with_fewer_frames_than_paths_still_has_a_sound_inverse():
    precision = Increments.of([np.random.default_rng(0).normal(size=(18, 62))]).precision()
    assert 1 < np.linalg.cond(precision) < 100
    assert np.linalg.eigvalsh(precision).min() > 0


@pytest.mark.parametrize("seed", slow_but_for([0], range(3)))
def test_the_two_masses_are_ordered_by_their_sum(seed):
    states, sums = two_masses(seed)
    assert correlation(embedded(mahalanobis_distances(states)), sums) > 0.8
    assert correlation(embedded(euclidean_distances(states)), sums) < 0.6


def test_the_public_map_of_two_points_has_its_known_eigenvalue():
    values, psi = diffusion_map([[0, 7], [7, 0]], count=1)
    assert values == pytest.approx([(1 - np.exp(-1)) / (1 + np.exp(-1))])
    assert sorted(psi[:, 0]) == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: diffusion_map([[0, 1, 2], [1, 0, 2]]), "square"),
        (lambda: diffusion_map([[0, 1], [1, 0]]), "2 points have no 3"),
        (lambda: diffusion_map([[0, 1], [1, 0]], 1, scale=0), "above zero"),
        (lambda: mahalanobis_distances([np.ones((9, 2))]), "steady"),
        (lambda: mahalanobis_distances([np.eye(3), np.eye(4)]), "state 1"),
    ],
)
def test_the_public_functions_name_what_they_cannot_use(call, cause):
    with pytest.raises(StnliveError, match=cause):
        call()
