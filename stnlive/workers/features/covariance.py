"""The paper's C: the covariance of the frames' increments, shrunk as far as the data call for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.workers.jit import jit


@dataclass(frozen=True)
class Increments:
    """Sums over the steps from one frame to the next.

    The sums of several runs can be added.
    """

    count: int
    total: Doubles
    products: Doubles
    lagged_products: Doubles
    """The sum of the products of each path's increment with its next one."""

    @classmethod
    def of(cls, runs: Iterable[Doubles]) -> "Increments":
        """Return the sums of unbroken runs, each with a row for each frame."""
        steps = np.concatenate([frames[1:] - frames[:-1] for frames in runs])
        lagged = (steps[1:] * steps[:-1]).sum(axis=0)
        return cls(len(steps), steps.sum(axis=0), steps.T @ steps, lagged)

    def __add__(self, other: "Increments") -> "Increments":
        return Increments(
            self.count + other.count,
            self.total + other.total,
            self.products + other.products,
            self.lagged_products + other.lagged_products,
        )

    def precision(self, least_variance: float = 0.0) -> Doubles:
        """Return the inverse of the covariance, with its correlations shrunk towards zero.

        They shrink by their sampling variance over their size, as in Schäfer and Strimmer (2005).
        So many frames of a few strongly coupled paths are hardly shrunk, and a site with about as
        many frames as paths is shrunk far.
        """
        matrix = _shrunk_covariance(
            self.count, self.total, self.products, self.lagged_products, float(least_variance)
        )
        _invert(matrix)
        return matrix


@jit(fastmath={"reassoc", "contract", "arcp"})
def _shrunk_covariance(
    count: int, total: Doubles, products: Doubles, lagged_products: Doubles, least_variance: float
) -> Doubles:
    """Return a matrix with the covariance in its lower triangle. The rest is not filled."""
    paths = len(total)
    variance = np.empty(paths)
    autocorrelation = 0.0
    for i in range(paths):
        drift = total[i] / count
        variance[i] = max(products[i, i] / count - drift * drift, 0.0) + least_variance
        autocorrelation += (lagged_products[i] / count - drift * drift) / variance[i] / paths
    # Frames overlap, so there are fewer independent increments than increments.
    dependence = min(autocorrelation * autocorrelation, 0.99)
    effective_count = count * (1 - dependence) / (1 + dependence)

    covariance = np.empty((paths, paths))
    sampling_variance = off_diagonal_sum = 0.0
    for i in range(paths):
        for j in range(i):
            covariance[i, j] = products[i, j] / count - total[i] * total[j] / (count * count)
            squared_correlation = covariance[i, j] * covariance[i, j] / (variance[i] * variance[j])
            unexplained = 1 - squared_correlation
            sampling_variance += 2 * unexplained * unexplained / effective_count
            off_diagonal_sum += 2 * squared_correlation
    # A trace of shrinkage keeps even a signal with one source of noise invertible.
    shrinkage = min(max(sampling_variance / max(off_diagonal_sum, 1e-12), 1e-6), 1.0)
    for i in range(paths):
        for j in range(i):
            covariance[i, j] *= 1 - shrinkage
        covariance[i, i] = variance[i]
    return covariance


@jit(fastmath={"contract"})
def _invert(matrix: Doubles) -> None:
    """Replace a positive definite matrix, given by its lower triangle, with its whole inverse.

    This is the sweep operator. For a site it is faster than LAPACK, which a worker need not load.
    """
    size = len(matrix)
    column = np.empty(size)
    for k in range(size):
        for i in range(size):
            column[i] = matrix[max(i, k), min(i, k)]
        scale = 1 / column[k]
        for i in range(size):
            factor = column[i] * scale
            for j in range(i + 1):
                matrix[i, j] -= factor * column[j]
        for i in range(size):
            matrix[max(i, k), min(i, k)] = column[i] * scale
        matrix[k, k] = -scale
    # A sweep of every row leaves the inverse with its sign changed.
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = -matrix[i, j]
