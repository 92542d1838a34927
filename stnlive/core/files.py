"""The atomic write, by which every file that stnlive keeps up to date is replaced."""

import contextlib
import errno
import os
import secrets
import stat
import sys
from pathlib import Path
from typing import BinaryIO


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a kill, a power cut or a full disk leaves a whole one.

    The file keeps its mode and its links. Raises `OSError`.
    """
    real_path = Path(os.path.realpath(path))
    old = _status_of(real_path)
    draft = real_path.with_name(f".{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            if old is not None:
                # Before the data, which others may not be meant to read.
                _copy_permissions(old, draft)
            _write_to_disk(file, data)
        has_hard_links = old is not None and old.st_nlink > 1
        if has_hard_links and _overwritten(real_path, data):
            return
        draft.replace(real_path)
        sync_folder(real_path.parent)
    finally:
        with contextlib.suppress(OSError):
            # Windows deletes no file that is read-only.
            draft.chmod(stat.S_IWUSR)
        with contextlib.suppress(OSError):
            draft.unlink()


def try_lock(file: BinaryIO) -> bool:
    """Lock an open file until it is closed. Return False if another has locked it.

    The lock keeps nobody from reading or writing. A file system with no locks gives True.
    """
    try:
        _lock(file)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return True
    return True


if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO) -> None:
        # Windows bars others from a locked byte, so it is one far past the end of any file.
        position = file.tell()
        file.seek(1 << 40)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        finally:
            file.seek(position)

else:
    import fcntl

    def _lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def sync_folder(path: Path) -> None:
    """Force a folder to the disk, so that a power cut cannot take a new file's name.

    Not every system allows it.
    """
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _status_of(path: Path) -> os.stat_result | None:
    """Return the status of the file to replace, or None if there is none yet."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        # A link may lead to a device, which a rename would destroy.
        raise OSError(errno.EINVAL, "Not an ordinary file", str(path))
    return status


def _copy_permissions(old: os.stat_result, draft: Path) -> None:
    """Give the draft the old file's mode, group and owner, as far as the system allows."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    # A memory stick's file system has no modes.
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _overwritten(path: Path, data: bytes) -> bool:
    """Write into the file itself, and return whether that worked.

    A rename would part a file from its hard links. Overwriting is not atomic, so the draft stays
    beside the file meanwhile, and replaces it if the write fails.
    """
    try:
        with path.open("r+b") as file:
            _write_to_disk(file, data)
    except OSError:
        return False
    return True


def _write_to_disk(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.truncate()
    file.flush()
    os.fsync(file.fileno())
