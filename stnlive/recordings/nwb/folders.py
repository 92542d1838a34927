"""Finds the exports at a path: a file, a folder of files, or a BIDS data set."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from stnlive.core.errors import StnliveError
from stnlive.recordings.errors import explain_errors
from stnlive.recordings.formats.nwb import opened
from stnlive.recordings.nwb.layout import SUFFIX, WRITER

_FILING_FOLDERS = ("sub-*", "ses-*", "ecephys")
"""The patterns of the folders under which BIDS and DANDI keep NWB files."""


def cases_at(path: Path) -> dict[Path, list[Path]]:
    """Return the files of each exported case, by the path that names just that case."""
    return {case: files for case, files in _nwb_cases(path).items() if not _is_foreign(files)}


def writer_of(file: Any) -> str:
    """Return what an open NWB file says of the program that wrote it."""
    script = file.get("general/source_script")
    is_text = script is not None and script.shape == () and script.dtype.kind in "OS"
    return str(script.asstr()[()]) if is_text else ""


def _is_foreign(files: list[Path]) -> bool:
    """Return whether another program wrote the files. Damaged ones may be exports."""
    for path in files:
        with suppress(StnliveError), opened(path) as file:
            return not writer_of(file).startswith(WRITER)
    return False


def _nwb_cases(path: Path, max_nesting: int = 3) -> dict[Path, list[Path]]:
    with explain_errors(path, "a folder"):
        if not path.is_dir():
            return {path: [path]} if path.suffix.lower() == SUFFIX else {}
        if path.name == "ieeg" and (files := _files(path)):
            return {path: files}
        files = _files(path / "ieeg")
        if files:
            return {path: files}
        cases: dict[Path, list[Path]] = {}
        for pattern in _FILING_FOLDERS if max_nesting else ():
            for folder in sorted(filter(Path.is_dir, path.glob(pattern))):
                cases |= _nwb_cases(folder, max_nesting - 1)
        return cases | {file: [file] for file in _files(path)}


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"[!.]*{SUFFIX}"))
