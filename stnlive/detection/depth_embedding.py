"""The embedding along depth: the paper's idea, with depth in the place of time.

The paper discounts what changes fast within a site. What changes fast from one site to the next is
the luck of which cells lie by the tip, and the same covariance of increments discounts that.
"""

from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.embedding import affinities, diffusion_coordinates, oriented
from stnlive.detection.whitening import whitened
from stnlive.workers.jit import jit


@dataclass(frozen=True)
class DepthEmbeddingTuning:
    """How sites are grouped and compared."""

    group_mm: float = 0.15
    """Distance within which sites record the same cells, and so are averaged into one group."""
    full_group_s: float = 2.0
    """Length of signal from which a group counts fully. Shorter ones are noisier."""
    shrinkage: float = 0.7
    """Share of the covariance that is replaced by its mean variance: paths outnumber sites."""
    coordinates: int = 2
    """Number of diffusion coordinates. A third brought more false changes than true ones."""


DEPTH_EMBEDDING = DepthEmbeddingTuning()
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True)
class DepthEmbedding:
    """A track as groups of sites, top to bottom. In usual steps, each site is a group."""

    first_rows: list[int]
    """The profile's row at which each group begins, and last the number of rows."""
    paths: Floats
    weight: Doubles
    phi: Doubles
    """The coordinates of each group, each divided by its scatter from one group to the next."""

    def by_row(self) -> Doubles:
        """Return the coordinates of each site, which are those of its group."""
        if len(self.phi) == self.first_rows[-1]:
            return self.phi.copy()
        return np.repeat(self.phi, np.diff(self.first_rows), axis=0)


def embed_along_depth(
    depth_mm: Doubles, used_s: Doubles, paths: Floats, log_rms: Doubles
) -> DepthEmbedding:
    """Return the embedding of sites in order of depth. The first coordinate rises with the RMS."""
    first_rows = _first_rows(depth_mm)
    group_s = used_s
    if len(first_rows) <= len(depth_mm):
        starts = np.array(first_rows[:-1])
        group_s = np.add.reduceat(used_s, starts)
        sums = np.add.reduceat(paths * used_s[:, None], starts)
        paths = (sums / group_s[:, None]).astype(np.float32)
        log_rms, depth_mm = log_rms[starts], depth_mm[starts]
    weight = np.minimum(group_s / DEPTH_EMBEDDING.full_group_s, 1)
    phi = np.zeros((len(paths), DEPTH_EMBEDDING.coordinates))
    if len(paths) > 1:
        phi = diffusion_coordinates(affinities(_distances(paths)), DEPTH_EMBEDDING.coordinates)
        phi = oriented(in_own_scatter(phi), log_rms, depth_mm)
    return DepthEmbedding(first_rows, paths, weight, phi)


def in_own_scatter(coordinates: Doubles) -> Doubles:
    """Return each column over its scatter from one row to the next."""
    steps = coordinates[1:] - coordinates[:-1]
    variance = np.vecdot(steps.T, steps.T) / (2 * len(steps))
    return np.asarray(coordinates / np.sqrt(variance + _LEAST_VARIANCE))


def _first_rows(depth_mm: Doubles) -> list[int]:
    group_mm = DEPTH_EMBEDDING.group_mm
    first_rows = []
    top_mm = np.inf
    for row, site_mm in enumerate(depth_mm.tolist()):
        if top_mm - site_mm >= group_mm:
            first_rows.append(row)
            top_mm = site_mm
    return [*first_rows, len(depth_mm)]


def _distances(paths: Floats) -> Floats:
    """Return the squared Mahalanobis distances under the shrunk covariance of the increments.

    They are right up to one factor, which the affinities' scale takes out.
    """
    steps = paths[1:] - paths[:-1]
    # An origin among the sites keeps the digits that the difference of products would lose.
    white, _ = whitened(paths - paths[len(paths) // 2], steps, DEPTH_EMBEDDING.shrinkage)
    products = white.T @ white
    _turn_into_distances(products, products.diagonal().copy())
    return products


@jit(fastmath=True)
def _turn_into_distances(products: Floats, squares: Floats) -> None:
    for i in range(len(squares)):
        for k in range(len(squares)):
            distance = (squares[i] - products[i, k]) + (squares[k] - products[i, k])
            products[i, k] = distance if distance > 0 else np.float32(0)
