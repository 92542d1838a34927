"""The search for exports at a path: a file, a folder of files, or a BIDS data set."""

from pathlib import Path

from stnlive.recordings.errors import explain_errors
from stnlive.recordings.nwb.layout import SUFFIX


def cases_at(path: Path) -> dict[Path, list[Path]]:
    """Return the files of each exported case, by the path that stands for it alone."""
    with explain_errors(path, "a folder"):
        if not path.is_dir():
            return {path: [path]} if path.suffix.lower() == SUFFIX else {}
        if path.name == "ieeg" and (files := _files(path)):
            return {path: files}
        files = _files(path / "ieeg")
        if files:
            return {path: files}
        subjects = {folder: _files(folder / "ieeg") for folder in sorted(path.glob("sub-*"))}
        cases = {folder: files for folder, files in subjects.items() if files}
        return cases | {file: [file] for file in _files(path)}


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"[!.]*{SUFFIX}"))
