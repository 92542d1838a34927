"""The leading eigenvectors of a diffusion operator, by Lanczos's method.

A track needs two or three of them, which take some twenty steps. A dense solver takes four times as
long at 100 sites, and its time grows with the cube. ARPACK calls back into Python at each step.
"""

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.workers.jit import jit

_ROUNDS = (16, 24, 36, 54, 80, 120)
"""The numbers of steps after which the vectors are checked."""
_TOLERANCE = 1e-6
"""The residual of an eigenvector, over its eigenvalue, that single precision leaves in any case."""
_CUT_OFF_VALUE = 0.99
"""The eigenvalue from which some sites are cut off from the rest."""
_CUT_OFF_STEPS = 54
"""The steps that are then needed. Several such clusters share one eigenvalue, and a second vector
of that grows only out of rounding errors."""
_LEAST_NORM = 1e-12


def leading_vectors(symmetric: Floats, count: int) -> Doubles:
    """Return the eigenvectors of the greatest eigenvalues as columns, the greatest first.

    The dense solver takes the few sites, and any matrix on which the steps do not converge.
    """
    size = len(symmetric)
    greatest = slice(-1, -count - 1, -1)
    basis = np.empty((_ROUNDS[-1] + 1, size), np.float32)
    # A fixed start, so that the same sites always give the same result.
    basis[0] = np.cos(np.arange(size))
    projected = np.empty((len(basis), len(basis)))
    done = 0
    for steps in _ROUNDS:
        last_norm = _extend(symmetric, basis, projected, done, steps) if steps < size else 0.0
        if not last_norm:
            break
        values, vectors = np.linalg.eigh(projected[:steps, :steps])
        residual = last_norm * max(map(abs, vectors[-1, greatest].tolist()))
        may_lack_one = values[-1] > _CUT_OFF_VALUE and steps < _CUT_OFF_STEPS
        if residual < _TOLERANCE * values[-count] and not may_lack_one:
            return np.asarray(basis[:steps].T @ vectors[:, greatest])
        done = steps
    return np.asarray(np.linalg.eigh(symmetric.astype(float))[1][:, greatest])


@jit(fastmath=True)
def _extend(symmetric: Floats, basis: Floats, projected: Doubles, first: int, stop: int) -> float:
    """Take these steps, and return the length of the last new vector, or 0 if there is none.

    Each step multiplies a vector of the basis by the matrix, and keeps what is new in the product
    as the next. `projected` gets the lower triangle of the matrix in that basis.
    """
    size = len(symmetric)
    for step in range(first, stop + 1):
        vector = basis[step]
        squares = np.float32(0)
        for site in range(size):
            squares += vector[site] * vector[site]
        norm = np.sqrt(squares)
        if norm < _LEAST_NORM:
            return 0.0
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
        # The second pass takes out what rounding left of the first.
        for is_first_pass in (True, False):
            for earlier in range(step + 1):
                overlap = np.float32(0)
                for site in range(size):
                    overlap += basis[earlier, site] * product[site]
                for site in range(size):
                    product[site] -= overlap * basis[earlier, site]
                if is_first_pass:
                    projected[step, earlier] = overlap
    return float(norm)
