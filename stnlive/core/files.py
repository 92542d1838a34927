"""The atomic write, by which every file that stnlive keeps up to date is replaced."""

import contextlib
import errno
import os
import re
import secrets
import stat
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

_DRAFT_NAME = re.compile(r"\.[0-9a-f]{8}\.part")
_BRAND_NEW_S = 1.0


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a kill, a power cut or a full disk leaves a whole one.

    The file keeps its mode and its links. Raises `OSError`.
    """
    write_together({path: data})


def write_together(files: Mapping[Path, bytes]) -> None:
    """Replace several files as `write_atomically` does, or none if one of them cannot be.

    Raises `OSError`, whose `filename` is that one.
    """
    with contextlib.ExitStack() as held, contextlib.ExitStack() as undo:
        drafts = {}
        for path, data in files.items():
            with _blaming(path):
                drafts[path] = held.enter_context(_drafted(path, data))
        for number, (path, data) in enumerate(files.items(), 1):
            may_be_undone = number < len(files)
            with _blaming(path):
                old_data = path.read_bytes() if may_be_undone and path.exists() else None
                _put_in_place(drafts[path], _real(path), data)
            if may_be_undone:
                undo.callback(_put_back, path, old_data)
        undo.pop_all()


def read_small(path: Path, most_bytes: int) -> bytes:
    """Return the bytes of a file. Raises `OSError` if it is too large, or no ordinary file."""
    status = _status_of(path)
    if status is not None and status.st_size > most_bytes:
        raise OSError(errno.EFBIG, "File too large", str(path))
    return path.read_bytes()


def draft_in(folder: Path) -> Path:
    """Return a new name for a hidden file, and remove those that killed programs left there."""
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if _DRAFT_NAME.fullmatch(path.name) and _is_abandoned(path):
                _remove(path)
    return folder / f".{secrets.token_hex(4)}.part"


def is_brand_new(path: Path) -> bool:
    """Return whether a file or folder is so new that its maker may have yet to lock it."""
    return abs(time.time() - path.stat().st_mtime) < _BRAND_NEW_S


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

    def _lock(file: BinaryIO) -> None:
        # Imported late: the bridge takes no lock, and must load with no module of Unix's.
        import fcntl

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


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        raise


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


@contextlib.contextmanager
def _drafted(path: Path, data: bytes) -> Iterator[BinaryIO]:
    """Give an open, locked file with the data, beside the one that it is to replace."""
    real_path = _real(path)
    old = _status_of(real_path)
    draft = draft_in(real_path.parent)
    try:
        with draft.open("xb") as file:
            try_lock(file)
            if old is not None:
                # Before the data, which others may not be meant to read.
                _copy_permissions(old, draft)
            _write_to_disk(file, data)
            yield file
    finally:
        _remove(draft)


def _put_in_place(draft: BinaryIO, real_path: Path, data: bytes) -> None:
    old = _status_of(real_path)
    has_hard_links = old is not None and old.st_nlink > 1
    if has_hard_links and _overwritten(real_path, data):
        return
    # Windows renames no file that is open.
    draft.close()
    Path(draft.name).replace(real_path)
    sync_folder(real_path.parent)


def _put_back(path: Path, old_data: bytes | None) -> None:
    with contextlib.suppress(OSError):
        if old_data is None:
            _real(path).unlink()
        else:
            write_atomically(path, old_data)


def _is_abandoned(draft: Path) -> bool:
    with contextlib.suppress(OSError):
        if draft.is_file() and not draft.is_symlink() and not is_brand_new(draft):
            with draft.open("rb") as file:
                return try_lock(file)
    return False


def _remove(draft: Path) -> None:
    with contextlib.suppress(OSError):
        # Windows deletes no file that is read-only.
        draft.chmod(stat.S_IWUSR)
    with contextlib.suppress(OSError):
        draft.unlink()


def _status_of(path: Path) -> os.stat_result | None:
    """Return the status of an ordinary file, or None if there is none yet."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        # A link may lead to a device, which a rename would destroy, and a read may never leave.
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
