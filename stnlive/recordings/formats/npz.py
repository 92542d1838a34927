"""Single rows of a matrix in an `.npz` archive that may be far larger than memory.

`numpy.load` inflates a whole array into memory. `zipfile` streams, but inflates from the start
again for each step back, and a track's rows may lie anywhere: its time would grow with the square
of the archive's size. So zlib is driven directly, from saved states.
"""

import math
import struct
import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import check_zip, explain_errors, refusal

BLOCK_BYTES = 1 << 20
PACKED_BYTES = 1 << 15
# Each mark costs under 100 kB, and saves inflating the archive again from its start.
MARK_EVERY_BYTES = 32 << 20
# A matrix stored column by column has to be read through for any row, so neighbours are kept.
ROWS_KEPT = 32


@dataclass(frozen=True)
class ArrayHeader:
    """The shape, order and type of a `.npy` array, and the size of its header."""

    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype[Any]
    size_bytes: int

    @property
    def whole_bytes(self) -> int:
        """The size that the header and its array take together."""
        return self.size_bytes + math.prod(self.shape) * self.dtype.itemsize


def read_array_header(path: Path, file: IO[bytes]) -> ArrayHeader:
    """Return the header of a `.npy` stream.

    Only plain numbers are accepted, so nothing is unpickled.
    """
    npy = np.lib.format
    try:
        is_first_version = npy.read_magic(file)[0] == 1
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read(file)
    except ValueError:
        if file.read(1):
            raise
        raise refusal(path, "is not an NPY file, or is truncated inside its header") from None
    if dtype.kind not in "iuf":
        raise refusal(path, f"holds values of type {dtype}, not plain numbers")
    return ArrayHeader(shape, by_column, dtype, file.tell())


@dataclass(frozen=True)
class Matrix:
    """A two-dimensional array in an archive, read in parts."""

    path: Path
    header: ArrayHeader
    offset: int
    """The offset of the array's `.npy` stream in the archive, in bytes."""
    deflated: bool
    checksum: int
    """The array's CRC. It keeps cached rows of a replaced archive from being used."""

    def row(self, index: int, length: int) -> NDArray[Any]:
        """Return the first `length` values of a row."""
        with explain_errors(self.path, "an .npz archive"):
            if self.header.by_column:
                rows = _rows_by_column(self, index - index % ROWS_KEPT)
                return rows[:length, index % ROWS_KEPT].copy()
            return self.values(index * self.header.shape[1], length)

    def values(self, first: int, count: int) -> NDArray[Any]:
        """Return `count` values from `first` on, in stored order."""
        item = self.header.dtype.itemsize
        start = self.header.size_bytes + first * item
        size = count * item
        with self.path.open("rb") as file:
            if self.deflated:
                data = _inflater(self).read(file, start, size)
            else:
                file.seek(self.offset + start)
                data = file.read(size)
        if len(data) < size:
            raise refusal(self.path, "is truncated")
        return np.frombuffer(data, self.header.dtype)


def open_matrix(path: Path, key: str) -> Matrix:
    """Return the matrix named `key` in an archive, without reading its values."""
    check_zip(path)
    with explain_errors(path, "an .npz archive"), zipfile.ZipFile(path) as archive:
        if f"{key}.npy" not in archive.namelist():
            keys = ", ".join(name.removesuffix(".npy") for name in archive.namelist())
            raise refusal(path, f"has no array named {key!r}, only {keys or 'nothing'}")
        member = archive.getinfo(f"{key}.npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(path, "is compressed in a way that NumPy does not use")
        with archive.open(member) as stream:
            header = read_array_header(path, stream)
        if len(header.shape) != 2:
            raise refusal(path, f"{key!r} has the shape {header.shape}, and must be a matrix")
        if member.file_size < header.whole_bytes:
            raise refusal(path, f"is truncated: {key!r} is smaller than its shape {header.shape}")
        with path.open("rb") as file:
            file.seek(member.header_offset)
            name_bytes, extra_bytes = struct.unpack("<26xHH", file.read(30))
            offset = file.tell() + name_bytes + extra_bytes
    return Matrix(path, header, offset, member.compress_type == zipfile.ZIP_DEFLATED, member.CRC)


@lru_cache(maxsize=2)
def _rows_by_column(matrix: Matrix, first: int) -> NDArray[Any]:
    """Return `ROWS_KEPT` rows from `first` on, transposed."""
    height, width = matrix.header.shape
    step = max(1, BLOCK_BYTES // (height * matrix.header.dtype.itemsize))
    parts = []
    for column in range(0, width, step):
        block = matrix.values(column * height, min(step, width - column) * height)
        parts.append(block.reshape(-1, height)[:, first : first + ROWS_KEPT].copy())
    return np.concatenate(parts)


@dataclass(frozen=True)
class _Mark:
    file_offset: int
    position: int
    state: Any
    """The state of zlib's decompressor, which is only ever used through a copy."""


class _Inflater:
    """Random access to a deflated stream, by resuming from offsets that it has passed before."""

    def __init__(self, file_offset: int) -> None:
        self._marks = [_Mark(file_offset, 0, zlib.decompressobj(-zlib.MAX_WBITS))]
        self._latest = self._marks[0]

    def read(self, file: IO[bytes], start: int, size: int) -> bytes:
        """Return `size` inflated bytes from `start`. It resumes at the last saved state before."""
        passed = (mark for mark in (*self._marks, self._latest) if mark.position <= start)
        mark = max(passed, key=lambda mark: mark.position)
        file_offset = mark.file_offset
        position = mark.position
        state = mark.state.copy()
        parts = []
        while position < start + size and not state.eof:
            file.seek(file_offset)
            packed = file.read(PACKED_BYTES)
            goal = start if position < start else start + size
            data = state.decompress(packed, min(BLOCK_BYTES, goal - position))
            if not packed and not data:
                break
            file_offset += len(packed) - len(state.unconsumed_tail)
            if position >= start:
                parts.append(data)
            position += len(data)
            if position >= self._marks[-1].position + MARK_EVERY_BYTES:
                self._marks.append(_Mark(file_offset, position, state.copy()))
        self._latest = _Mark(file_offset, position, state)
        return b"".join(parts)


@lru_cache(maxsize=2)
def _inflater(matrix: Matrix) -> _Inflater:
    return _Inflater(matrix.offset)
