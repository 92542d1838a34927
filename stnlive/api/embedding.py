"""The paper's Algorithm 1, for any measurements."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stnlive.core.errors import StnliveError


def mahalanobis_distances(states: Iterable[ArrayLike]) -> NDArray[np.float64]:
    """Return the paper's squared distances between states, as stnlive computes them for sites.

    Parameters
    ----------
    states : iterable of array_like, each of shape (n_instants, n_features)
        The measurements of each state, in order of time. Their lengths may differ.

    Returns
    -------
    numpy.ndarray, shape (n_states, n_states)
        The distances between the states' means, under the covariances of their increments.

    Raises
    ------
    StnliveError
        If a state has another shape, under three instants, or a feature that never changes.
    """
    from stnlive.detection.distance import Distances
    from stnlive.workers.features.covariance import Increments

    arrays = [np.asarray(state, np.float64) for state in states]
    if not arrays or arrays[0].ndim != 2:
        raise StnliveError("each state needs a row for each instant and a column for each feature")
    distances = Distances(arrays[0].shape[1])
    for number, rows in enumerate(arrays):
        if rows.shape[1:] != arrays[0].shape[1:] or len(rows) < 3:
            raise StnliveError(f"state {number} needs the first one's columns, and three rows")
        if not np.isfinite(rows).all() or not np.diff(rows, axis=0).var(axis=0).all():
            raise StnliveError(f"state {number} has a feature that is steady or not finite")
        distances.add(rows.mean(axis=0), Increments.of([rows]).precision())
    return distances.among(range(len(arrays))).astype(np.float64)


def diffusion_map(
    distances: ArrayLike, count: int = 3, scale: float | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the leading eigenvalues and eigenvectors of the paper's K, less the trivial pair.

    Parameters
    ----------
    distances : array_like, shape (n, n)
        Squared distances, such as `Track.distances`.
    count : int, default 3
        The number of coordinates, from 1 to n - 1.
    scale : float, optional
        The kernel's scale ε. By default it is the median distance, as in the paper.

    Returns
    -------
    eigenvalues : numpy.ndarray, shape (count,)
        λ¹ and those after it, in falling order.
    psi : numpy.ndarray, shape (n, count)
        ψ¹ and those after it, as columns. Their signs are arbitrary.

    Raises
    ------
    StnliveError
        If the distances are not a square table of finite numbers, or an argument is out of range.
    """
    from stnlive.detection.embedding import exact_diffusion_map, median_affinities

    table = np.asarray(distances, np.float64)
    if table.ndim != 2 or table.shape != table.T.shape or not np.isfinite(table).all():
        raise StnliveError("the distances must be a square table of finite numbers")
    if not 1 <= count < len(table):
        raise StnliveError(f"{len(table)} points have no {count} coordinates")
    if scale is not None and not scale > 0:
        raise StnliveError("the scale must be above zero")
    affinity = median_affinities(table) if scale is None else np.exp(-table / scale)
    return exact_diffusion_map(affinity, count)
