"""The paths of a BIDS data set: its top, its subjects, and their tables of scans."""

import os
from pathlib import Path

from stnlive.recordings.errors import explain_errors

DESCRIPTION = "dataset_description.json"
SCANS = "scans.tsv"
IEEG = "ieeg"
_OTHER_DATATYPES = ("anat", "beh", "ct", "dwi", "eeg", "fmap", "func", "meg", "pet")
_MAX_NESTING = 4
"""The number of folders from a run up to the data set's top: ieeg, session, subject and top."""


def subjects_in(folder: Path) -> list[Path]:
    """Return the subjects' folders of a data set, less those with other kinds of data alone."""
    with explain_errors(folder, "a folder"):
        subjects = sorted(filter(Path.is_dir, folder.glob("sub-*")))
        is_data_set = os.path.lexists(folder / DESCRIPTION) or any(map(_tables_in, subjects))
        return [subject for subject in subjects if is_data_set and not _has_only_others(subject)]


def scans_tables(path: Path) -> list[Path]:
    """Return the tables that `path` stands for: itself, or those of a subject or a session."""
    with explain_errors(path, "a recording"):
        if not path.is_dir():
            return [path] if path.name.casefold().endswith(SCANS) else []
        return _tables_in(absolute(path).parent if absolute(path).name == IEEG else path)


def has_runs(folder: Path) -> bool:
    """Return whether a subject's folder has a folder of iEEG, in any session."""
    return bool(_datatypes(folder) & {IEEG})


def top_of(table: Path) -> Path | None:
    """Return the top folder of the data set that a table of scans lies in, if it lies in one."""
    above = absolute(table).parents[: _MAX_NESTING - 1]
    return next((folder for folder in above if os.path.lexists(folder / DESCRIPTION)), None)


def absolute(path: Path) -> Path:
    """Return a path with no `..`. Links stay, since git-annex's lead out of their folder."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def entities_of(name: str) -> dict[str, str]:
    """Return the entities in a file's name, such as `{"sub": "01", "task": "mer"}`."""
    pairs = (part.partition("-") for part in name.partition(".")[0].split("_"))
    return {key: value for key, _, value in pairs if value}


def _tables_in(folder: Path) -> list[Path]:
    named = [*folder.glob(f"*{SCANS}"), *folder.glob(f"ses-*/*{SCANS}")]
    return sorted(path for path in named if not path.name.startswith("."))


def _datatypes(subject: Path) -> set[str]:
    return {path.name for pattern in ("*", "ses-*/*") for path in subject.glob(pattern)}


def _has_only_others(subject: Path) -> bool:
    datatypes = _datatypes(subject)
    return IEEG not in datatypes and not datatypes.isdisjoint(_OTHER_DATATYPES)
