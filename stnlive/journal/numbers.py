"""A table of numbers in about a byte each, with no loss. NaN stands for a missing one."""

import zlib

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.protocol.base import Model

_THOUSANDTHS = 1_000
_LARGEST = 1e12
_WORD = np.dtype("<u8")


class PackedNumbers(Model):
    """A table's columns, each as the steps from one row to the next."""

    rows: int
    columns: int
    is_scaled: bool
    """Whether each number is a count of thousandths. If not, it is the bits of a float64."""
    deflated: bytes
    """The steps' lowest bytes, then their next bytes and so on, then a bit for each missing one."""

    @classmethod
    def of(cls, table: Doubles) -> "PackedNumbers":
        """Return a table in packed form."""
        is_missing = np.isnan(table.T)
        numbers = np.where(is_missing, 0.0, table.T)
        counts = np.rint(numbers.clip(-_LARGEST, _LARGEST) * _THOUSANDTHS)
        is_scaled = np.array_equal(counts / _THOUSANDTHS, numbers)
        integers = counts.astype(np.int64) if is_scaled else numbers.view(np.int64)
        steps = np.diff(integers, prepend=0).ravel()
        # The sign goes into the lowest bit, so that the high bytes of any small step are zero.
        words = ((steps << 1) ^ (steps >> 63)).astype(_WORD)
        by_byte = words.view(np.uint8).reshape(-1, _WORD.itemsize).T
        deflater = zlib.compressobj(strategy=zlib.Z_RLE)
        deflated = deflater.compress(by_byte.tobytes() + np.packbits(is_missing).tobytes())
        rows, columns = table.shape
        return cls(
            rows=rows, columns=columns, is_scaled=is_scaled, deflated=deflated + deflater.flush()
        )

    def table(self) -> Doubles:
        """Return the table."""
        count = self.rows * self.columns
        inflated = np.frombuffer(zlib.decompress(self.deflated), np.uint8)
        by_byte = inflated[: count * _WORD.itemsize].reshape(_WORD.itemsize, count)
        is_missing = np.unpackbits(inflated[count * _WORD.itemsize :], count=count).astype(bool)
        words = by_byte.T.copy().view(_WORD)
        steps = (words >> 1).astype(np.int64) ^ -(words & 1).astype(np.int64)
        integers = steps.reshape(self.columns, self.rows).cumsum(axis=1)
        numbers = integers / _THOUSANDTHS if self.is_scaled else integers.view(np.float64)
        return np.where(is_missing.reshape(numbers.shape), np.nan, numbers).T
