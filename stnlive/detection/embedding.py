"""Diffusion maps: the paper's Algorithm 1, from the distances on.

Single precision is a third quicker, and far finer than the features.
"""

import contextlib
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh, lapack
from scipy.sparse.linalg import ArpackError, eigsh

from stnlive.core.arrays import Doubles, Floats

Precision = TypeVar("Precision", np.float32, np.float64)

_LANCZOS_SITES = 150
"""The number of sites from which Lanczos beats a dense solver, whose time grows with the cube."""
_FARTHEST = 30
"""The greatest scaled distance. It keeps affinities from underflow, which is many times slower."""


def affinities(distances: Floats | Doubles) -> Floats:
    """Return the paper's W, scaled by the mean distance between two sites.

    The median would be that between two quiet sites, and would cut each active site off alone.
    """
    scale = float(distances.sum()) / max(distances.size - len(distances), 1)
    exponents = np.maximum(distances / -max(scale, 1e-12), -_FARTHEST)
    return np.asarray(np.exp(exponents), np.float32)


def median_affinities(distances: Floats | Doubles) -> Doubles:
    """Return the paper's W as printed, scaled by the median distance between two sites."""
    exact = np.asarray(distances, np.float64)
    scale = float(np.median(exact[np.triu_indices(len(exact), 1)]))
    return np.asarray(np.exp(-exact / max(scale, 1e-300)))


def exact_diffusion_map(affinity: Floats | Doubles, count: int) -> tuple[Doubles, Doubles]:
    """Return λ¹ to λ^count of K = D⁻¹W, and ψ¹ to ψ^count as columns, in double precision.

    Under the median's scale, the leading eigenvalues can differ from 1 by less than single does.
    """
    symmetric, trivial = _symmetric(np.asarray(affinity, np.float64))
    values, vectors = eigh(symmetric, check_finite=False)
    return values[::-1][:count], vectors[:, ::-1][:, :count] / trivial[:, None]


def _symmetric(affinity: NDArray[Precision]) -> tuple[NDArray[Precision], NDArray[Precision]]:
    """Return a symmetric matrix that is similar to K but for its trivial vector, and that vector.

    Taking it out keeps it from mixing with ψ¹ when the sites fall into clusters that do not touch.
    """
    degree = affinity.sum(axis=1)
    trivial = np.sqrt(degree / degree.sum())
    scale = 1 / np.sqrt(degree)
    return scale[:, None] * affinity * scale - 2 * trivial[:, None] * trivial, trivial


def diffusion_coordinates(affinity: Floats, count: int = 3) -> Doubles:
    """Return the eigenvectors ψ¹ to ψ^count of K = D⁻¹W, as columns.

    Each has unit variance under K's stationary distribution. With too few sites, the last columns
    are zero. Signs are arbitrary.
    """
    size = len(affinity)
    symmetric, trivial = _symmetric(affinity)
    psi = np.zeros((size, count))
    wanted = min(count, size - 1)
    if wanted:
        vectors = _leading(symmetric, wanted)
        psi[:, : vectors.shape[1]] = vectors[:, ::-1] / trivial[:, None]
    return psi


def oriented(coordinates: Doubles, *guides: Doubles) -> Doubles:
    """Return each column with the sign by which it rises with its guide.

    Signs are arbitrary. Tied to the track, they keep plots from flipping at each site.
    """
    centred = np.array(guides)
    centred -= centred.mean(axis=1, keepdims=True)
    return np.asarray(coordinates * np.copysign(1, np.vecdot(centred, coordinates.T)))


def _leading(symmetric: Floats, count: int) -> Floats:
    """Return the eigenvectors of the greatest eigenvalues, in rising order."""
    size = len(symmetric)
    if size >= _LANCZOS_SITES:
        # A fixed start, so that the same sites always give the same result.
        start = np.cos(np.arange(size, dtype=np.float32))
        with contextlib.suppress(ArpackError):
            return np.asarray(eigsh(symmetric, count, which="LA", v0=start, maxiter=50)[1])
    _, vectors, found, *_ = lapack.ssyevx(symmetric.T, range="I", il=size - count + 1, iu=size)
    return np.asarray(vectors[:, :found])
