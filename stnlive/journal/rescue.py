"""The rescue of an open journal that was moved, deleted or cut: it is saved under a new name."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Literal

Mishap = Literal["moved", "deleted", "damaged"]

STEP_BYTES = 16 * 1024 * 1024
"""The number of bytes that are copied in one go: few enough that no estimate waits long."""


def mishap_of(file: BinaryIO, path: Path, size: int) -> Mishap | None:
    """Return what has happened to an open file of `size` bytes, such as a move, or else None."""
    try:
        opened = os.fstat(file.fileno())
    except OSError:
        return "damaged"
    with contextlib.suppress(OSError):
        if os.path.samestat(opened, path.stat()):
            return "damaged" if opened.st_size < size else None
    return "moved" if opened.st_nlink else "deleted"


class Rescue:
    """A copy of an open file, made step by step. It gets its name only once it is whole."""

    def __init__(self, source: BinaryIO, new_path: Callable[[], Path]) -> None:
        self.source = source
        self._new_path = new_path
        self._path = new_path()
        self._copy: BinaryIO | None = None
        self._copied = 0

    @property
    def _partial(self) -> Path:
        return self._path.with_suffix(".part")

    def advance(self, size: int, at_once: bool) -> tuple[Path, BinaryIO] | None:
        """Copy the next `STEP_BYTES`, or everything if `at_once`.

        Returns the new path and file once all `size` bytes are copied, and None until then. Raises
        `OSError`.
        """
        if self._copy is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            linked = self._link()
            if linked:
                return linked
            self._copy = self._partial.open("w+b", buffering=0)
            self._copied = 0
        while self._copied < size:
            self.source.seek(self._copied)
            self._copy.seek(self._copied)
            count = min(STEP_BYTES, size - self._copied)
            self._copied += self._copy.write(self.source.read(count).ljust(count, b"\0"))
            if self._copied < size and not at_once:
                return None
        # Windows renames no file that is open.
        self._copy.close()
        try:
            partial = self._partial
            name = self._new_path() if os.path.lexists(self._path) else self._path
            partial.rename(name)
        except OSError:
            self.abandon()
            raise
        self._path = name
        self._copy = None
        return name, name.open("r+b", buffering=0)

    def abandon(self) -> None:
        """Remove the unfinished copy."""
        if self._copy is not None:
            with contextlib.suppress(OSError):
                self._copy.close()
                self._partial.unlink()
            self._copy = None

    def _link(self) -> tuple[Path, BinaryIO] | None:
        """Give the file a second name and return it, or None if the system cannot.

        On Linux a moved file then stays whole under both names.
        """
        with contextlib.suppress(OSError, NotImplementedError):
            descriptors = os.open("/proc/self/fd", os.O_RDONLY)
            try:
                os.link(str(self.source.fileno()), self._path, src_dir_fd=descriptors)
            finally:
                os.close(descriptors)
            return self._path, self._path.open("r+b", buffering=0)
        return None
