"""The real numeric variables of a MAT 5 file, compressed or not, and those in structs and cells.

`scipy.io.loadmat` is not used: it gives up on a truncated file, whose whole variables we keep, and
one wrong byte in an element's type ends the process with a segmentation fault.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER_BYTES = 128

_MATRIX = 14
_COMPRESSED = 15
_CELL = 1
_STRUCT = 2
_UINT8 = 9
_OBJECT_CLASSES = (3, 16, 17)
_DEEPEST = 3
_NESTED_BYTES = 1_000_000_000
_NUMERIC_CLASSES = range(6, 16)
_READ_CLASSES = {_CELL, _STRUCT, *_NUMERIC_CLASSES}
_COMPLEX = 0x800
_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
# Enough for a variable's flags, shape and name, even behind the tables of a deflated stream.
_HEAD_BYTES = 1024


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    offset: int
    """The offset of the variable's tag in the file, in bytes."""
    size: int
    values_at: int
    """The offset of the element with the values in the uncompressed variable, in bytes."""
    last: bool
    """Whether nothing but a checksum follows the values there."""


class Mat5:
    """An index of a MAT 5 file's variables, which reads each on demand."""

    def __init__(self, file: BinaryIO, byte_order: str, nested: bool = False) -> None:
        """Index the file.

        With `nested`, members of structs and cells are variables too: `s.data`, `c{1}`.
        """
        self._nested = nested
        self._file = file
        self._order = byte_order
        self._variables: dict[str, _Variable] = {}
        self.has_objects = False
        self.whole = self._index()
        self.shapes = {name: variable.shape for name, variable in self._variables.items()}

    def get(self, name: str) -> NDArray[Any]:
        """Return a variable flat, in its stored type, which may be narrower than its class."""
        variable = self._variables[name]
        count = math.prod(variable.shape)
        data = self._plain(
            variable.offset, variable.size, variable.values_at + 8 * count + 16, variable.last
        )
        kind, values, _ = _element(self._order, data, variable.values_at)
        if kind not in _DTYPES or len(values) != count * np.dtype(_DTYPES[kind]).itemsize:
            raise ValueError(f"{name} is damaged")
        return np.frombuffer(values, self._order + _DTYPES[kind])

    def _index(self) -> bool:
        """Find the variables, and return whether the file could be read to its end."""
        end = self._file.seek(0, io.SEEK_END)
        offset = HEADER_BYTES
        whole = True
        while offset + 8 <= end:
            self._file.seek(offset)
            kind, length = struct.unpack(self._order + "II", self._file.read(8))
            if kind not in (_MATRIX, _COMPRESSED) or offset + 8 + length > end:
                break
            try:
                self._note(offset, 8 + length)
            except (struct.error, zlib.error, ValueError):
                whole = False
            offset += 8 + length
        return whole and offset == end

    def _note(self, offset: int, size: int) -> None:
        data = self._plain(offset, min(size, _HEAD_BYTES), _HEAD_BYTES, False)
        traits, shape, name, values_at = _known_head(self._order, data, 0)
        if not name:
            # The one variable with no name holds the insides of all objects, as bytes.
            self.has_objects = self.has_objects or traits & 0xFF in (*_OBJECT_CLASSES, _UINT8)
            return
        is_container = traits & 0xFF in (_CELL, _STRUCT)
        if is_container and self._nested:
            data = self._plain(offset, size, _NESTED_BYTES, True)
            for path, shape, values_at in self._arrays(data, 0, name, _DEEPEST):
                self._variables[path] = _Variable(shape, offset, size, values_at, False)
        elif _is_real(traits):
            self._variables[name] = _Variable(shape, offset, size, values_at, True)

    def _arrays(
        self, data: bytes, at: int, name: str, max_nesting: int
    ) -> Iterator[tuple[str, tuple[int, ...], int]]:
        """Yield the name, shape and offset of each real array in a variable or its members."""
        traits, shape, _, at = _head(self._order, data, at)
        kind = traits & 0xFF
        count = math.prod(shape)
        if _is_real(traits):
            yield name, shape, at
        if kind not in (_CELL, _STRUCT) or not max_nesting:
            return
        fields = [""]
        if kind == _STRUCT:
            _, width, at = _element(self._order, data, at)
            _, names, at = _element(self._order, data, at)
            step = max(struct.unpack(self._order + "I", width)[0], 1)
            padded = (bytes(names[i : i + step]) for i in range(0, len(names), step))
            fields = ["." + field_name.split(b"\0")[0].decode("ascii") for field_name in padded]
        for number in range(count * len(fields)):
            item = "" if kind == _STRUCT and count == 1 else f"{{{number // len(fields) + 1}}}"
            _, content, following = _element(self._order, data, at)
            if len(content):
                yield from self._arrays(
                    data, at, name + item + fields[number % len(fields)], max_nesting - 1
                )
            at = following

    def _plain(self, offset: int, size: int, most_bytes: int, to_its_end: bool) -> bytes:
        self._file.seek(offset)
        data = self._file.read(size)
        if struct.unpack_from(self._order + "I", data)[0] == _MATRIX:
            return data
        inflater = zlib.decompressobj()
        data = inflater.decompress(memoryview(data)[8:], most_bytes)
        # The checksum comes last.
        if to_its_end and not inflater.eof:
            raise ValueError("a compressed variable is damaged")
        return data


def _head(order: str, data: bytes, at: int) -> tuple[int, tuple[int, ...], str, int]:
    """Return a matrix's class and flags, its shape, its name, and where its content starts."""
    _, flags, at = _element(order, data, at + 8)
    (traits,) = struct.unpack_from(order + "I", flags)
    if traits & 0xFF not in _READ_CLASSES:
        return traits, (), "", at
    _, dimensions, at = _element(order, data, at)
    _, name, at = _element(order, data, at)
    shape = struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions)
    return traits, shape, bytes(name).decode("ascii"), at


# Most variables, such as a rate or a gain, are the same bytes in all files of a recording.
_known_head = lru_cache(maxsize=512)(_head)


def _element(order: str, data: bytes, at: int) -> tuple[int, memoryview, int]:
    """Return an element's type, its content, and the next one's offset.

    Up to 4 bytes fit in the tag.
    """
    kind, length = struct.unpack_from(order + "II", data, at)
    if kind >> 16:
        return kind & 0xFFFF, memoryview(data)[at + 4 : at + 8][: kind >> 16], at + 8
    return kind, memoryview(data)[at + 8 : at + 8 + length], at + 8 + length + -length % 8


def _is_real(traits: int) -> bool:
    return traits & 0xFF in _NUMERIC_CLASSES and not traits & _COMPLEX
