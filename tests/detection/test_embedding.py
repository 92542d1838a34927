import numpy as np
import pytest

from stnlive.detection.distance import Distances
from stnlive.detection.embedding import affinities, diffusion_coordinates
from tests.support.marks import slow_but_for
from tests.support.systems import (
    correlation,
    embed,
    euclidean,
    shipped,
    thirty_states,
    two_masses,
)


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
    assert correlation(embed(states, shipped)[:, 0], hidden) > 0.9
    assert correlation(embed(states, euclidean)[:, 0], hidden) < 0.5


def test_a_site_with_fewer_frames_than_paths_still_has_a_sound_inverse():
    precision = shipped(np.random.default_rng(0).normal(size=(18, 62)))
    assert 1 < np.linalg.cond(precision) < 100
    assert np.linalg.eigvalsh(precision).min() > 0


@pytest.mark.parametrize("seed", slow_but_for([0], range(3)))
def test_the_two_masses_are_ordered_by_their_sum(seed):
    states, sums = two_masses(seed)
    assert correlation(embed(states, shipped)[:, 0], sums) > 0.8
    assert correlation(embed(states, euclidean)[:, 0], sums) < 0.6
