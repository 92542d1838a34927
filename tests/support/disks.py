"""These helpers make a disk refuse writes."""

import contextlib
import os

import psutil

from tests.support import windows


def limit_file_size(process, most_bytes):
    """Fail a process's writes part of the way through, as a full disk does. None lifts the limit.

    A test that calls this needs the mark `needs_file_size_limit`.
    """
    _, hard_limit = process.rlimit(psutil.RLIMIT_FSIZE)
    soft_limit = hard_limit if most_bytes is None else most_bytes
    process.rlimit(psutil.RLIMIT_FSIZE, (soft_limit, hard_limit))


@contextlib.contextmanager
def read_only(folder):
    """Forbid new files in a folder, and give the words that run a command under that rule."""
    if windows.WINDOWS:
        windows.allow_everyone(folder, "FRFX")
        try:
            yield []
        finally:
            windows.allow_everyone(folder, "FA")
    else:
        folder.chmod(0o555)
        try:
            # Root could write there, unless it gives up that right.
            yield ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
        finally:
            folder.chmod(0o755)


def is_held_open(path, process):
    """Return whether a process has a file open. Windows shows it by refusing to rename the file."""
    if not windows.WINDOWS:
        return str(path) in (file.path for file in process.open_files())
    try:
        path.rename(path.with_suffix(".moved")).rename(path)
    except PermissionError:
        return True
    return False
