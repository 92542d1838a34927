"""The paper's modified Mahalanobis distance (its equation 8), kept up as sites arrive."""

import numpy as np
from numpy.typing import ArrayLike

from stnlive.core.arrays import Floats


class Distances:
    """Squared distances between sites. A site's row is computed once, when it is first needed."""

    def __init__(self, dimensions: int) -> None:
        self._count = 0
        self._known = 0
        """The number of sites whose rows have been computed."""
        self._means = np.zeros((0, dimensions), np.float32)
        self._precisions = np.zeros((0, dimensions, dimensions), np.float32)
        self._matrix = np.zeros((0, 0), np.float32)

    def among(self, sites: ArrayLike) -> Floats:
        """Return the matrix of these sites, which are numbered in the order they were added."""
        if len(self._matrix) < self._count:
            self._matrix = np.pad(self._matrix, (0, len(self._means) - len(self._matrix)))
        for site in range(self._known, self._count):
            self._matrix[site, :site] = self._matrix[:site, site] = self._to_earlier_sites(site)
        self._known = self._count
        rows = np.asarray(sites, np.intp)
        return self._matrix.take(rows, axis=0).take(rows, axis=1)

    @property
    def means(self) -> Floats:
        """The mean features that the sites were added with."""
        return self._means[: self._count]

    def add(self, mean: ArrayLike, precision: ArrayLike) -> None:
        """Add a site, given its mean features and their inverse covariance."""
        new = self._count
        self._means = with_room(self._means, new)
        self._precisions = with_room(self._precisions, new)
        self._means[new] = mean
        self._precisions[new] = precision
        self._count += 1

    def remove_last(self) -> None:
        """Remove the site that was added last."""
        self._count -= 1
        self._known = min(self._known, self._count)

    def _to_earlier_sites(self, site: int) -> Floats:
        differences = self._means[:site] - self._means[site]
        by_other_sites = np.matmul(self._precisions[:site], differences[:, :, None])[:, :, 0]
        by_this_site = differences @ self._precisions[site]
        return np.asarray(0.5 * np.vecdot(by_other_sites + by_this_site, differences))


def with_room(rows: Floats, used: int) -> Floats:
    """Return the array, or a longer copy if all its rows are used. Spare rows take no memory."""
    if used < len(rows):
        return rows
    longer = np.empty((used + max(used // 2, 128), *rows.shape[1:]), rows.dtype)
    longer[:used] = rows
    return longer
