"""The paper's C: the covariance of the frames' increments, shrunk as far as the data call for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from stnlive.core.arrays import Doubles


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
        steps = np.concatenate([np.diff(frames, axis=0) for frames in runs])
        lagged = np.einsum("ij,ij->j", steps[1:], steps[:-1])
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
        drift = self.total / self.count
        covariance = self.products / self.count - np.outer(drift, drift)
        variance = np.maximum(covariance.diagonal(), 0) + least_variance
        squared_correlation = np.square(covariance) / np.outer(variance, variance)
        np.fill_diagonal(squared_correlation, 1)

        # Frames overlap, so there are fewer independent increments than increments.
        autocovariance = self.lagged_products / self.count - drift**2
        autocorrelation = np.mean(autocovariance / variance)
        dependence = min(autocorrelation**2, 0.99)
        effective_count = self.count * (1 - dependence) / (1 + dependence)

        sampling_variance = np.square(1 - squared_correlation).sum() / effective_count
        off_diagonal_sum = squared_correlation.sum() - len(variance)
        # A trace of shrinkage keeps even a signal with one source of noise invertible.
        shrinkage = np.clip(sampling_variance / max(off_diagonal_sum, 1e-12), 1e-6, 1)
        covariance *= 1 - shrinkage
        np.fill_diagonal(covariance, variance)

        cholesky = lapack.dpotrf(covariance)[0]
        upper = lapack.dpotri(cholesky)[0]
        return np.asarray(upper + upper.T - np.diag(upper.diagonal()))
