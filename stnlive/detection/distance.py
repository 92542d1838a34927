"""The paper's modified Mahalanobis distance (its equation 8), kept up as sites arrive."""

import numpy as np
from numpy.typing import ArrayLike

from stnlive.core.arrays import Floats


class Distances:
    """Squared distances between sites. Adding one computes its row and nothing else."""

    def __init__(self, dimensions: int) -> None:
        self._count = 0
        self._means = np.zeros((0, dimensions), np.float32)
        self._precisions = np.zeros((0, dimensions, dimensions), np.float32)
        self._matrix = np.zeros((0, 0), np.float32)

    def among(self, sites: ArrayLike) -> Floats:
        """Return the matrix of these sites, which are numbered in the order they were added."""
        rows = np.asarray(sites, np.intp)
        return self._matrix.take(rows, axis=0).take(rows, axis=1)

    def means(self, sites: ArrayLike) -> Floats:
        """Return the mean features that these sites were added with."""
        return self._means.take(np.asarray(sites, np.intp), axis=0)

    def add(self, mean: ArrayLike, precision: ArrayLike) -> None:
        """Add a site, given its mean features and their inverse covariance."""
        new = self._count
        if new == len(self._means):
            more = max(new // 2, 128)
            self._means = np.pad(self._means, ((0, more), (0, 0)))
            self._precisions = np.pad(self._precisions, ((0, more), (0, 0), (0, 0)))
            self._matrix = np.pad(self._matrix, (0, more))
        self._means[new] = mean
        self._precisions[new] = precision
        differences = self._means[:new] - self._means[new]
        by_other_sites = np.matmul(self._precisions[:new], differences[:, :, None])[:, :, 0]
        by_new_site = differences @ self._precisions[new]
        row = 0.5 * np.vecdot(by_other_sites + by_new_site, differences)
        self._matrix[new, :new] = row
        self._matrix[:new, new] = row
        self._count += 1

    def remove_last(self) -> None:
        """Remove the site that was added last."""
        self._count -= 1
