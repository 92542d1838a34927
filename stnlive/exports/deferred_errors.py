"""A file that hides a failed write from HDF5, which would crash on closing after one."""

import io
import os
from pathlib import Path
from typing import Any


class DeferredErrorFile(io.FileIO):
    """A new file whose writes never raise.

    After one fails, the rest go to memory, so call `check` often.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        """Raise the error of the first write that failed, if any did."""
        if self._failure is not None:
            raise self._failure

    def write(self, data: Any, /) -> int:
        """Take all of the data."""
        offset, left = self.tell(), memoryview(data).cast("B")
        size = len(left)
        try:
            while left and self._failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self._failure = error
        if self._failure is not None:
            self._unwritten.append((offset, bytes(data)))
            self.seek(offset + size, os.SEEK_SET)
        return size

    def readinto(self, buffer: Any, /) -> int:
        """Fill the buffer with what was written there, or with zeros."""
        offset, view = self.tell(), memoryview(buffer).cast("B")
        view[:] = (super().read(len(view)) or b"").ljust(len(view), b"\0")
        for at, data in self._unwritten:
            first, end = max(at, offset), min(at + len(data), offset + len(view))
            if first < end:
                view[first - offset : end - offset] = data[first - at : end - at]
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        """Set the file's size, if the disk allows it."""
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0
