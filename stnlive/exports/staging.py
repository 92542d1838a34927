"""A hidden folder in which an export is written, so that only a whole one ever gets its name."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

PREFIX = ".stnlive-partial-"


@contextmanager
def staged(out: Path, name: str) -> Iterator[Path | None]:
    """Give a staging folder for the named export, or None if another process is writing it."""
    folder = out / f"{PREFIX}{name}"
    with ExitStack() as held:
        try:
            held.enter_context(filelock.FileLock(folder / "lock", timeout=0))
        except filelock.Timeout:
            yield None
            return
        try:
            # An export that was killed may have left its files.
            shutil.rmtree(folder / "files", ignore_errors=True)
            (folder / "files").mkdir()
            yield folder / "files"
        finally:
            shutil.rmtree(folder / "files", ignore_errors=True)
            held.close()
            shutil.rmtree(folder, ignore_errors=True)


def publish(moves: dict[Path, Path]) -> None:
    """Move each file or folder to its destination: all of them or none, and never over another."""
    for source in moves:
        for path in (source, *source.rglob("*")):
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
    with ExitStack() as undo:
        for source, destination in moves.items():
            destination.parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(destination):
                raise FileExistsError(errno.EEXIST, f"{destination.name} appeared there meanwhile")
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()
