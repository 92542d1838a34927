"""Takes paths into coordinates where a shrunk scatter is the identity.

There the Mahalanobis distance is the plain one. With 62 paths, a call of LAPACK costs more than
the arithmetic, so the elimination is compiled here.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from stnlive.workers.jit import jit

Precision = TypeVar("Precision", np.float32, np.float64)

_LEAST_VARIANCE = 1e-9


def whitened(
    rows: NDArray[Precision], deviations: NDArray[Precision], shrinkage: float
) -> tuple[NDArray[Precision], NDArray[Precision]]:
    """Return U⁻ᵀ x for each row x, as columns, and the upper triangle U.

    UᵀU is the scatter of the deviations with a ridge, which is to the mean variance as
    `shrinkage` is to the rest.
    """
    size = rows.shape[1]
    table = np.empty((size, size + len(rows)), rows.dtype)
    # With a copy BLAS does a general product, which is the quicker one at this size.
    np.matmul(deviations.T.copy(), deviations, out=table[:, :size])
    table[:, size:] = rows.T
    _eliminate(table, shrinkage / (1 - shrinkage))
    return table[:, size:], table[:, :size]


@jit(fastmath=True)
def _eliminate(table: NDArray[Precision], ridge_ratio: float) -> None:
    """Turn [S | X] into [U | U⁻ᵀ X] by Cholesky's elimination. Under U, S is left as it is."""
    size = len(table)
    trace = 0.0
    for path in range(size):
        trace += table[path, path]
    for path in range(size):
        row = table[path, path:]
        row[0] += ridge_ratio * trace / size + _LEAST_VARIANCE
        for earlier in range(path):
            above = table[earlier, path:]
            share = above[0]
            for column in range(len(row)):
                row[column] -= share * above[column]
        pivot = np.sqrt(row[0])
        for column in range(len(row)):
            row[column] /= pivot
