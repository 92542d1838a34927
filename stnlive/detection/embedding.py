"""Diffusion maps: the paper's Algorithm 1, from the distances on.

Single precision is a third quicker, and far finer than the features.
"""

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.lanczos import leading_vectors
from stnlive.detection.whitening import Precision
from stnlive.workers.jit import jit

_FARTHEST = 30
"""The greatest scaled distance. It keeps affinities from underflow, which is many times slower."""


def affinities(distances: Floats | Doubles) -> Floats:
    """Return the paper's W, scaled by the mean distance between two sites.

    The median would be that between two quiet sites, and would cut each active site off alone.
    """
    scale = float(distances.sum()) / max(distances.size - len(distances), 1)
    exponents = distances / -max(scale, 1e-12)
    np.maximum(exponents, -_FARTHEST, out=exponents)
    return np.asarray(np.exp(exponents, out=exponents), np.float32)


def median_affinities(distances: Floats | Doubles) -> Doubles:
    """Return the paper's W as printed, scaled by the median distance between two sites."""
    exact = np.asarray(distances, np.float64)
    scale = float(np.median(exact[np.triu_indices(len(exact), 1)]))
    return np.asarray(np.exp(-exact / max(scale, 1e-300)))


def exact_diffusion_map(affinity: Floats | Doubles, count: int) -> tuple[Doubles, Doubles]:
    """Return λ¹ to λ^count of K = D⁻¹W, and ψ¹ to ψ^count as columns, in double precision.

    Under the median's scale, the leading eigenvalues can differ from 1 by less than single does.
    """
    # No other method needs SciPy, which would cost the detector's process 20 MB.
    from scipy.linalg import eigh

    symmetric, trivial = _symmetric(np.asarray(affinity, np.float64))
    values, vectors = eigh(symmetric, check_finite=False)
    return values[::-1][:count], vectors[:, ::-1][:, :count] / trivial[:, None]


def _symmetric(affinity: NDArray[Precision]) -> tuple[NDArray[Precision], NDArray[Precision]]:
    """Return a symmetric matrix that is similar to K but for its trivial vector, and that vector.

    Taking it out keeps it from mixing with ψ¹ when the sites fall into clusters that do not touch.
    """
    degree = affinity.sum(axis=1)
    trivial = np.sqrt(degree / degree.sum())
    symmetric = np.empty(affinity.shape, affinity.dtype)
    _fill_symmetric(symmetric, affinity, 1 / np.sqrt(degree), trivial)
    return symmetric, trivial


@jit()
def _fill_symmetric(
    symmetric: NDArray[Precision],
    affinity: NDArray[Precision],
    scale: NDArray[Precision],
    trivial: NDArray[Precision],
) -> None:
    for i in range(len(affinity)):
        # Taking the vector out twice moves its eigenvalue from 1 to -1, below all the others.
        twice = trivial[i] + trivial[i]
        for k in range(len(affinity)):
            symmetric[i, k] = scale[i] * affinity[i, k] * scale[k] - twice * trivial[k]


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
        psi[:, :wanted] = leading_vectors(symmetric, wanted) / trivial[:, None]
    return psi


def oriented(coordinates: Doubles, *guides: Doubles) -> Doubles:
    """Return each column with the sign by which it rises with its guide.

    Signs are arbitrary. Tied to the track, they keep plots from flipping at each site.
    """
    signs = [_covariance_sign(coordinates, column, guide) for column, guide in enumerate(guides)]
    return np.asarray(coordinates * signs)


@jit()
def _covariance_sign(coordinates: Doubles, column: int, guide: Doubles) -> float:
    mean = 0.0
    for row in range(len(guide)):
        mean += guide[row] / len(guide)
    covariance = 0.0
    for row in range(len(guide)):
        covariance += (guide[row] - mean) * coordinates[row, column]
    return -1.0 if covariance < 0 else 1.0
