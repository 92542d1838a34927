"""The data folder: numbered journals, and a lock that keeps a second service out."""

import contextlib
import os
import re
import shutil
import tempfile
from pathlib import Path

import filelock

from stnlive.protocol.errors import StnliveError
from stnlive.recordings.journal.records import SUFFIX

LOCK_WAIT_S = 1.0
"""The nodes of a service that was killed take a moment to go."""
_NAME = re.compile(rf"case-(\d+){re.escape(SUFFIX)}")


def prove_writable(path: Path) -> None:
    """Raise `StnliveError` unless a new file in this folder can be forced to the disk."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path, buffering=0) as file:
            file.write(b"?")
            os.fsync(file.fileno())
    except OSError as error:
        raise _unusable(path, error) from None


def _unusable(path: Path, error: OSError) -> StnliveError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
    return StnliveError(f"{path}: cannot be used as the data folder: {cause}")


class DataFolder:
    """The folder of journals, locked for one service."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # The system frees such a lock when its holder dies, however it dies.
        self._lock = filelock.FileLock(path / "lock")
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(LOCK_WAIT_S)
            self._number = max(self._journals(), default=0)
        except filelock.Timeout:
            raise StnliveError(
                f"{path}: the data folder is already in use by another stnlive; see --data-dir"
            ) from None
        except OSError as error:
            raise _unusable(path, error) from None

    def latest(self) -> Path | None:
        """Return the path of the journal with the highest number, if there is one."""
        journals = self._journals()
        return journals[max(journals)] if journals else None

    def next_path(self) -> Path:
        """A name that no journal has. A number, since a date could identify the patient."""
        with contextlib.suppress(OSError):
            # It may have been removed since the start. If this fails, so will the write.
            self.path.mkdir(parents=True, exist_ok=True)
        while True:
            self._number += 1
            path = self.path / f"case-{self._number:04d}{SUFFIX}"
            if not os.path.lexists(path):
                return path

    def free_mb(self) -> float | None:
        """Return the free space on the folder's disk, or None if it cannot be found."""
        try:
            return shutil.disk_usage(self.path).free / 1e6
        except OSError:
            return None

    def close(self) -> None:
        """Release the lock."""
        self._lock.release()

    def _journals(self) -> dict[int, Path]:
        named = ((_NAME.fullmatch(path.name), path) for path in self.path.iterdir())
        return {int(found[1]): path for found, path in named if found}
