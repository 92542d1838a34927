"""The compression of samples, in the form of HDF5's own filters `shuffle` and `gzip`.

ISA-L does it about five times as fast as those filters, and any reader of HDF5 takes the result.
"""

import h5py
import numpy as np
from isal import isal_zlib

from stnlive.protocol.acquisition import Samples


class ColumnWriter:
    """A writer of one column of a dataset, from the top down. It holds one of HDF5's chunks."""

    def __init__(self, dataset: h5py.Dataset, column: int) -> None:
        self._dataset = dataset.id
        self._column = column
        self._missing = dataset.fillvalue
        self._rows = np.empty(dataset.chunks[0], dataset.dtype)
        self._first_row: int | None = None
        """The dataset's row at which the held chunk begins, or None if none is held."""

    def write(self, row: int, values: Samples) -> None:
        """Put values at this row and below. Rows that are skipped stay missing."""
        while len(values):
            offset = row % len(self._rows)
            if row - offset != self._first_row:
                self.flush()
                self._first_row = row - offset
                self._rows.fill(self._missing)
            room = self._rows[offset : offset + len(values)]
            room[:] = values[: len(room)]
            values = values[len(room) :]
            row += len(room)

    def flush(self) -> None:
        """Write the chunk that is held."""
        if self._first_row is not None:
            self._dataset.write_direct_chunk((self._first_row, self._column), _packed(self._rows))
            self._first_row = None


def _packed(values: Samples) -> bytes:
    planes = np.ascontiguousarray(values.view(np.uint8).reshape(len(values), -1).T)
    return isal_zlib.compress(planes.data)
