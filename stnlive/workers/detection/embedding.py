"""Diffusion maps: the paper's Algorithm 1, from the distances on."""

import numpy as np
from scipy import linalg

from stnlive.workers.detection.distance import Doubles


def affinities(distances: Doubles) -> Doubles:
    """The paper's W, scaled by the median distance between two sites."""
    # Both triangles count, which leaves the median as it is. The diagonal's zeros are skipped.
    middle = min((distances.size + len(distances)) // 2, distances.size - 1)
    scale = np.partition(distances.ravel(), middle)[middle]
    return np.exp(distances / -max(scale, 1e-12))


def diffusion_coordinates(affinity: Doubles, count: int = 3) -> Doubles:
    """Columns ψ¹ to ψ^count of K = D⁻¹W, each with unit variance under K's stationary law.

    With too few sites, the last columns are zero. Signs are arbitrary.
    """
    size, degree = len(affinity), affinity.sum(axis=1)
    root = np.sqrt(degree / degree.sum())
    # K is similar to this symmetric matrix. Taking out the trivial vector keeps it from mixing
    # with ψ¹ when the sites fall into clusters that do not touch.
    symmetric = affinity / np.sqrt(np.outer(degree, degree)) - 2 * np.outer(root, root)
    found = min(count, size - 1)
    psi = np.zeros((size, count))
    if found:
        top = (size - found, size - 1)
        vectors = linalg.eigh(symmetric, subset_by_index=top, driver="evx", check_finite=False)[1]
        psi[:, : vectors.shape[1]] = vectors[:, ::-1] / root[:, None]
    return psi
