"""The paths of a BIDS data set: its top, its subjects, and their tables of scans."""

import os
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.recordings.errors import check_downloaded, explain_errors, warn
from stnlive.recordings.segments import check_size
from stnlive.recordings.tables.table import LARGEST_BYTES, decode, natural_key

DESCRIPTION = "dataset_description.json"
PARTICIPANTS = "participants.tsv"
SCANS = "scans.tsv"
IEEG = "ieeg"
_SIDECARS = (".json", ".tsv", ".md", "readme")
_OTHER_DATATYPES = ("anat", "beh", "ct", "dwi", "eeg", "fmap", "func", "meg", "pet")
_MAX_NESTING = 4
"""The number of folders from a run up to the data set's top: ieeg, session, subject and top."""


def subjects_in(folder: Path) -> list[Path]:
    """Return the subjects' folders of a data set, less those with no iEEG."""
    with explain_errors(folder, "a folder"):
        subjects = sorted(filter(Path.is_dir, folder.glob("sub-*")), key=_by_numbers)
        is_data_set = os.path.lexists(folder / DESCRIPTION) or any(map(_tables_in, subjects))
        kept = [subject for subject in subjects if is_data_set and not _has_only_others(subject)]
        return _without_empty(kept)


def _without_empty(folders: list[Path]) -> list[Path]:
    """Return the subjects that have any run, and name the others.

    If none has, all are returned, so that reading them says what is missing.
    """
    empty = list(filter(_is_empty, folders))
    if len(empty) == len(folders):
        return folders
    for folder in empty:
        warn(folder, "has no runs, and is left out")
    return [folder for folder in folders if folder not in empty]


def runs_in(folder: Path) -> list[Path]:
    """Return the path of each run of a subject or a session, without its suffix."""
    found = (
        path for inside in ("", "ses-*/") for path in folder.glob(f"{inside}{IEEG}/[!.]*_ieeg.*")
    )
    return sorted({path.with_suffix("") for path in found if path.suffix != ".json"})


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
    marked = (f for name in (DESCRIPTION, PARTICIPANTS) for f in above if os.path.lexists(f / name))
    return next(marked, None)


def absolute(path: Path) -> Path:
    """Return a path with no `..`. Links stay, since git-annex's lead out of their folder."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def entities_of(name: str) -> dict[str, str]:
    """Return the entities in a file's name, such as `{"sub": "01", "task": "mer"}`."""
    pairs = (part.partition("-") for part in name.partition(".")[0].split("_"))
    return {key: value for key, _, value in pairs if value}


def _tables_in(folder: Path) -> list[Path]:
    named = [*folder.glob(f"*{SCANS}"), *folder.glob(f"ses-*/*{SCANS}")]
    return sorted((path for path in named if not path.name.startswith(".")), key=_by_numbers)


def _by_numbers(path: Path) -> list[str]:
    return natural_key(path.as_posix())


def _is_empty(folder: Path) -> bool:
    """Return whether a folder has nothing but sidecars, and no table in it lists a file."""
    for path in folder.rglob("[!.]*"):
        if path.is_dir():
            continue
        if not path.name.casefold().endswith(_SIDECARS) or path.stem.casefold() == "manifest":
            return False
        if path.name.casefold().endswith(SCANS) and _may_list_files(path):
            return False
    return True


def _may_list_files(table: Path) -> bool:
    try:
        check_size(table, LARGEST_BYTES)
        check_downloaded(table)
        _, _, below_header = (
            decode(table.read_bytes())[0].strip().replace("\r", "\n").partition("\n")
        )
    except (OSError, StnliveError):
        # Its reading will give the cause.
        return True
    return bool(below_header)


def _datatypes(subject: Path) -> set[str]:
    return {path.name for pattern in ("*", "ses-*/*") for path in subject.glob(pattern)}


def _has_only_others(subject: Path) -> bool:
    datatypes = _datatypes(subject)
    return IEEG not in datatypes and not datatypes.isdisjoint(_OTHER_DATATYPES)
