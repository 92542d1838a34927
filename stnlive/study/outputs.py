"""The writing of a result to a file that the user has named."""

import os
from collections.abc import Mapping
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.core.files import write_together
from stnlive.recordings.errors import explain_errors


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before a long analysis is spent on it."""
    if not path.parent.is_dir():
        raise StnliveError(f"{path}: there is no folder {path.parent}")
    if path.is_dir():
        raise StnliveError(f"{path}: is a folder. Name a file")
    if not os.access(path.parent, os.W_OK):
        raise StnliveError(f"{path}: its folder is read-only")


def check_replaceable(path: Path, beginning: str) -> None:
    """Refuse a path that cannot be written, or that holds anything but an earlier result."""
    check_writable(path)
    if not path.exists():
        return
    with explain_errors(path, "a file"), path.open(encoding="utf-8-sig", errors="replace") as file:
        found = file.read(len(beginning)) if path.is_file() else None
    if found not in ("", beginning):
        raise StnliveError(f"{path}: is no earlier result, and is not overwritten")


def write_whole(path: Path, data: bytes) -> None:
    """Replace a result atomically. Raises `StnliveError` with the cause."""
    write_all({path: data})


def write_all(files: Mapping[Path, bytes]) -> None:
    """Replace all of a command's results, or none. Raises `StnliveError` with the cause."""
    try:
        write_together(files)
    except OSError as error:
        hint = ". Is it open in a spreadsheet?" if isinstance(error, PermissionError) else ""
        raise StnliveError(f"{error.filename}: cannot be written: {error.strerror}{hint}") from None
