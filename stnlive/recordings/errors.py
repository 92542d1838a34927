"""Errors and warnings about input files, which always name the file."""

import logging
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stnlive.core.errors import StnliveError

log = logging.getLogger("stnlive.readers")
_LOGGER = logging.getLogger("stnlive")

_POINTERS = (b"/annex/objects/", b"version https://git-lfs")
_ANNEX = b".git/annex/objects/"
_LOSS = re.compile(
    r"^left out |: .*\b(damaged|truncated|cut short|cannot be read|recording\(s\) are not read)\b"
)
_LONGEST_POINTER_BYTES = 1_024


class NotDownloadedError(StnliveError):
    """A file of a data set whose content was never fetched."""


def without_controls(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def refusal(where: Path | str, cause: str) -> StnliveError:
    """Return the error that refuses a file, for the caller to raise."""
    return StnliveError(without_controls(f"{where}: {cause}"))


def warn(where: Path | str, cause: str) -> None:
    """Log a warning about a file."""
    log.warning("%s", without_controls(f"{where}: {cause}"))


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.texts:
            self.texts.append(text)
        # Python prints a warning by itself only while no logger has a handler, this one included.
        if logging.lastResort and not logging.root.handlers and _LOGGER.handlers == [self]:
            logging.lastResort.handle(record)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Give a list that gains each warning of stnlive's meanwhile. They are logged as ever."""
    collector = _Collector()
    _LOGGER.addHandler(collector)
    try:
        yield collector.texts
    finally:
        _LOGGER.removeHandler(collector)


def tells_of_loss(warning: str) -> bool:
    """Return whether a reader's warning says that some signal could not be read."""
    return _LOSS.search(warning) is not None


def check_downloaded(path: Path) -> None:
    """Refuse a link or a pointer that git-annex or Git LFS leaves in place of a file's content."""
    try:
        if path.is_symlink() and not path.exists():
            head = os.fsencode(path.readlink().as_posix())
        elif path.is_file() and path.stat().st_size <= _LONGEST_POINTER_BYTES:
            head = path.read_bytes()
        else:
            return
    except (OSError, ValueError):
        return
    # Where links cannot be made, git writes the link's target as the file's text.
    if head.startswith(_POINTERS) or head.lstrip(b"./").startswith(_ANNEX.lstrip(b".")):
        tool = "git lfs pull" if head.startswith(b"version") else "datalad get` or `git annex get"
        cause = f"was not downloaded, and is only a pointer to its content. Fetch it with `{tool}`"
        raise NotDownloadedError(without_controls(f"{path}: {cause}"))


def check_zip(path: Path) -> None:
    """Refuse a ZIP file, such as a workbook, that has lost the list of contents at its end."""
    with explain_errors(path, "a ZIP file"), path.open("rb") as file:
        if file.read(2) == b"PK" and not zipfile.is_zipfile(file):
            raise refusal(path, "is truncated or damaged: its end is missing")


@contextmanager
def explain_errors(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a file library raises into a refusal. Damaged files raise nearly anything."""
    try:
        yield
    except Exception as error:
        check_downloaded(path)
        if isinstance(error, StnliveError):
            raise
        if isinstance(error, OSError) and error.strerror:
            raise refusal(path, error.strerror.lower()) from error
        raise refusal(path, f"cannot be read as {kind} ({error})") from error
