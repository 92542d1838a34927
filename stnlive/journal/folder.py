"""The data folder: numbered journals, their index, and a lock that keeps a second service out."""

import contextlib
import os
import re
import shutil
from pathlib import Path

import filelock

from stnlive.core.errors import StnliveError
from stnlive.core.files import draft_in
from stnlive.journal.case_index import LAST_NUMBER, CaseIndex
from stnlive.journal.records import SUFFIX

LOCK_WAIT_S = 1.0
"""The wait for the folder's lock, in s. The nodes of a killed service take a moment to go."""
_NAME = re.compile(rf"case-([0-9]{{1,9}}){re.escape(SUFFIX)}")


def journal_name(number: int) -> str:
    """Return the name of the journal with this number. A date could identify the patient."""
    return f"case-{number:04d}{SUFFIX}"


def journal_number(path: Path) -> int:
    """Return the number in a journal's name, or 0 if the service did not name it."""
    found = _NAME.fullmatch(path.name)
    return int(found[1]) if found else 0


def prove_writable(path: Path) -> None:
    """Raise `StnliveError` unless a new file in this folder can be forced to the disk."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`: on Windows it answers a refusal by trying two billion other names.
        probe = draft_in(path)
        with contextlib.ExitStack() as undo, probe.open("xb", buffering=0) as file:
            undo.callback(probe.unlink)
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
            self.case_index = CaseIndex(path)
            self._number = max([self.case_index.contents.last_number, *self._listed()])
        except filelock.Timeout:
            raise StnliveError(
                f"{path}: the data folder is already in use by another stnlive; see --data-dir"
            ) from None
        except OSError as error:
            raise _unusable(path, error) from None

    def journals(self) -> dict[int, Path]:
        """Return the journals by number, the highest first. A folder that is gone has none."""
        with contextlib.suppress(OSError):
            return self._listed()
        return {}

    def next_path(self) -> Path:
        """Return a name that no journal of this folder has had."""
        with contextlib.suppress(OSError):
            # It may have been removed since the start. If this fails, so will the write.
            self.path.mkdir(parents=True, exist_ok=True)
        while True:
            self._number = self._number % LAST_NUMBER + 1
            path = self.path / journal_name(self._number)
            if not os.path.lexists(path):
                self.case_index.update(last_number=self._number)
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

    def _listed(self) -> dict[int, Path]:
        numbered = ((journal_number(path), path) for path in self.path.iterdir())
        highest_first = sorted(numbered, reverse=True)
        return {number: path for number, path in highest_first if number and path.is_file()}
