"""The leading eigenvectors of a diffusion operator, by Lanczos's method.

A track needs two or three of them, which usually take 16 steps. A dense solver takes several times
as long at 100 sites, and its time grows with the cube. ARPACK calls back into Python at each step.
"""

import math

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.workers.jit import jit

_ROUNDS = (16, 24, 36, 54, 80, 120)
"""The numbers of steps after which the vectors are checked."""
_TOLERANCE = 1e-6
"""The residual of an eigenvector, over its eigenvalue, that single precision leaves in any case."""
_LEAST_VALUE = 0.01
"""The eigenvalue under which that residual falls no further."""
_CUT_OFF_VALUE = 0.99
"""The eigenvalue from which some sites are cut off from the rest."""
_CUT_OFF_STEPS = 54
"""The steps that are then needed. Several such clusters share one eigenvalue, and a second vector
of that grows only out of rounding errors."""
_LEAST_NORM = 1e-12
_SWEEPS = 30
"""The most QR sweeps for one eigenvalue. Two or three are usual."""


def leading_vectors(symmetric: Floats, count: int) -> Doubles:
    """Return the eigenvectors of the greatest eigenvalues as columns, the greatest first.

    The dense solver takes the few sites, and any matrix on which the steps do not converge.
    """
    size = len(symmetric)
    basis = np.empty((_ROUNDS[-1] + 1, size), np.float32)
    # A fixed start, so that the same sites always give the same result.
    np.cos(np.arange(size, dtype=np.float32), out=basis[0])
    bands = np.empty((2, _ROUNDS[-1]))
    done = 0
    for steps in _ROUNDS:
        if steps >= size or not _extend(symmetric, basis, bands, done, steps):
            break
        values, vectors = _diagonalised(bands, steps)
        greatest = values.argsort()[: -count - 1 : -1]
        top, least = values.item(greatest[0]), values.item(greatest[-1])
        if math.isnan(top):
            break
        vectors = vectors[greatest]
        residual = bands.item(1, steps - 1) * max(map(abs, vectors[:, -1].tolist()))
        may_lack_one = top > _CUT_OFF_VALUE and steps < _CUT_OFF_STEPS
        if residual < _TOLERANCE * max(least, _LEAST_VALUE) and not may_lack_one:
            return np.asarray(vectors @ basis[:steps]).T
        done = steps
    return np.asarray(np.linalg.eigh(symmetric.astype(float))[1][:, : -count - 1 : -1])


@jit(fastmath=True)
def _extend(symmetric: Floats, basis: Floats, bands: Doubles, first: int, stop: int) -> bool:
    """Take these steps, and return whether each found a new direction.

    A step multiplies a vector of the basis by the matrix, and keeps what is new in the product as
    the next. In that basis the matrix is tridiagonal: `bands` gets its diagonal and the band below.
    """
    size = len(symmetric)
    for step in range(first, stop + 1):
        vector = basis[step]
        squares = np.float32(0)
        for site in range(size):
            squares += vector[site] * vector[site]
        norm = np.sqrt(squares)
        if norm < _LEAST_NORM:
            return False
        if step:
            bands[1, step - 1] = norm
        if step == stop:
            break
        for site in range(size):
            vector[site] /= norm

        product = basis[step + 1]
        for row in range(size):
            total = np.float32(0)
            for site in range(size):
                total += symmetric[row, site] * vector[site]
            product[row] = total
        bands[0, step] = 0
        # The second pass takes out what rounding left of the first.
        for _ in range(2):
            for earlier in range(step + 1):
                overlap = np.float32(0)
                for site in range(size):
                    overlap += basis[earlier, site] * product[site]
                for site in range(size):
                    product[site] -= overlap * basis[earlier, site]
            bands[0, step] += overlap
    return True


@jit()
def _diagonalised(bands: Doubles, size: int) -> tuple[Doubles, Doubles]:
    """Return a tridiagonal matrix's eigenvalues, and its eigenvectors as rows.

    This is the implicit QR method with Wilkinson's shift. If it stalls, a value is NaN.
    """
    values, below, vectors = np.zeros(size), np.zeros(size), np.zeros((size, size))
    for k in range(size):
        values[k], below[k], vectors[k, k] = bands[0, k], bands[1, k], 1.0
    for last in range(size - 1, 0, -1):
        for _ in range(_SWEEPS):
            corner = below[last - 1]
            if abs(corner) < _LEAST_NORM:
                break
            gap = (values[last - 1] - values[last]) / 2
            root = math.copysign(math.sqrt(gap * gap + corner * corner), gap)
            shift = values[last] - corner * corner / (gap + root)
            # Each rotation takes out the bulge that the one before left outside the bands.
            kept, bulge = values[0] - shift, below[0]
            for k in range(last):
                length = math.sqrt(kept * kept + bulge * bulge)
                cos, sin = kept / length, bulge / length
                if k:
                    below[k - 1] = length
                upper, lower, between = values[k], values[k + 1], below[k]
                values[k] = cos * cos * upper + 2 * cos * sin * between + sin * sin * lower
                values[k + 1] = upper + lower - values[k]
                below[k] = cos * sin * (lower - upper) + (cos * cos - sin * sin) * between
                kept, bulge = below[k], sin * below[k + 1]
                below[k + 1] *= cos
                for column in range(size):
                    upper, lower = vectors[k, column], vectors[k + 1, column]
                    vectors[k, column] = cos * upper + sin * lower
                    vectors[k + 1, column] = cos * lower - sin * upper
        else:
            values[last] = np.nan
    return values, vectors
