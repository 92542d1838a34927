"""A hidden folder in which a command's new files are written, so that they appear together.

No system gives several files their names in one step. So they are first marked as ready, and if
the command is killed while it moves them out, the next one in that folder moves the rest.
"""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from stnlive.core.files import is_brand_new, sync_folder

PREFIX = ".stnlive-partial-"
_DRAFTS, _GATHERED, _READY = "files", "gathered", "ready"


@contextmanager
def staged(out: Path, name: str) -> Iterator[Path | None]:
    """Give a staging folder for the named output, or None if another process is writing it."""
    folder = out / f"{PREFIX}{name}"
    with ExitStack() as held:
        try:
            held.enter_context(filelock.FileLock(folder / "lock", timeout=0))
        except filelock.Timeout:
            yield None
            return
        # A command that was killed may have left its files.
        _move_the_rest(folder / _READY, out)
        _empty(folder)
        try:
            (folder / _DRAFTS).mkdir()
            yield folder / _DRAFTS
        finally:
            _empty(folder)
            held.close()
            shutil.rmtree(folder, ignore_errors=True)


def publish(drafts: Path, moves: dict[Path, Path]) -> None:
    """Move files or folders from `drafts` to their destinations: all or none, and over no other."""
    folder = drafts.parent
    out = folder.parent
    for source, destination in moves.items():
        _force_to_disk(source)
        _move(source, folder / _GATHERED / destination.relative_to(out))
    (folder / _GATHERED).rename(folder / _READY)
    with ExitStack() as undo:
        for destination in moves.values():
            source = folder / _READY / destination.relative_to(out)
            _move(source, destination)
            undo.callback(destination.rename, source)
        undo.pop_all()
    sync_folder(out)


def tidy(out: Path) -> None:
    """Finish or remove what commands that were killed have left in a folder."""
    for folder in out.glob(f"{PREFIX}*"):
        with suppress(OSError):
            if not folder.is_symlink() and not is_brand_new(folder):
                with staged(out, folder.name.removeprefix(PREFIX)):
                    pass


def _move_the_rest(ready: Path, out: Path) -> None:
    """Move out the files that were ready, unless another has taken a name of theirs meanwhile."""
    files = (path for path in ready.rglob("*") if path.is_file())
    moves = {path: out / path.relative_to(ready) for path in files}
    if not any(map(os.path.lexists, moves.values())):
        for source, destination in moves.items():
            _move(source, destination)


def _move(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    if os.path.lexists(destination):
        raise FileExistsError(errno.EEXIST, f"{destination.name} appeared there meanwhile")
    source.rename(destination)


def _force_to_disk(source: Path) -> None:
    for path in (source, *source.rglob("*")):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())


def _empty(folder: Path) -> None:
    for name in (_READY, _GATHERED, _DRAFTS):
        shutil.rmtree(folder / name, ignore_errors=True)
