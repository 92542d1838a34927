"""Diffusion maps: the paper's Algorithm 1, from the distances on."""

import contextlib

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import ArpackError, eigsh

from stnlive.workers.detection.distance import Doubles

_LANCZOS_SITES = 150
"""From here on it is quicker than a dense solver, whose time grows with the cube."""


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
        vectors = _leading(symmetric, found)
        psi[:, : vectors.shape[1]] = vectors[:, ::-1] / root[:, None]
    return psi


def _leading(symmetric: Doubles, count: int) -> Doubles:
    """The eigenvectors of the greatest eigenvalues, in rising order."""
    size = len(symmetric)
    if size >= _LANCZOS_SITES:
        # A fixed start, so that the same sites always give the same result.
        start = np.cos(np.arange(size))
        with contextlib.suppress(ArpackError):
            return np.asarray(eigsh(symmetric, count, which="LA", v0=start, maxiter=50)[1])
    _, vectors, found, *_ = lapack.dsyevx(symmetric, range="I", il=size - count + 1, iu=size)
    return np.asarray(vectors[:, :found])
