"""Identifies a path: a journal, an export, BIDS, Neuro Omega files, a manifest or a signal file."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.journal.records import SUFFIX
from stnlive.recordings.bids import folders as bids
from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats import signals
from stnlive.recordings.formats.brainvision import header_of
from stnlive.recordings.manifests import manifest, mlstim
from stnlive.recordings.neuro_omega import files, folder, names
from stnlive.recordings.nwb.folders import cases_at

DEEPEST_FOLDERS = 3
_NO_RECORDING = "is not a recording: expected an .mpx or .mat file, a folder of them, or a manifest"
DRAFT_HINT = "`stnlive manifest DIR` drafts one from the names of the files"
_NEAR_MISSES = {
    ".lsx": "is a list of recordings, not a recording. Give their folder",
    ".smrx": "is in Spike2's 64-bit format, which cannot be read. Export it as .smr or .mat",
    **dict.fromkeys(
        (".zip", ".7z", ".rar", ".tar", ".gz"), "is an archive, not a recording. Unpack it first"
    ),
}


@dataclass(frozen=True)
class Layout:
    """The way in which one case lies on disk."""

    kind: Literal["journal", "export", "bids", "neuro_omega", "manifest", "signal_file"]
    path: Path
    """The file or folder to read, which may lie below the path that the user gave."""
    files: Sequence[Path] = ()
    """An export's NWB files, a subject's tables of scans, or the Neuro Omega's files."""


def identify(path: Path) -> Layout:
    """Return what the case at a path is, or raise `StnliveError` with what to give instead."""
    if found := _journal_at(path):
        return Layout("journal", found)
    exports = _exported_cases(path)
    if len(exports) > 1:
        cause = f"holds {len(exports)} exported cases. Name one, such as {max(exports)}"
        raise refusal(path, cause)
    if exports:
        return Layout("export", *exports.popitem())
    with explain_errors(path, "a recording"):
        if not path.exists():
            raise refusal(path, "no such file or folder")
        subject = _only_subject(path)
        if subject != path:
            return identify(subject)
        if tables := scans_at(path):
            return Layout("bids", path, tables)
        if path.is_dir():
            path = _locate(path)
    if path.is_dir():
        return Layout("neuro_omega", path, folder.recordings_in(path))
    path = header_of(path)
    suffix = path.suffix.lower()
    if suffix in files.SUFFIXES:
        return Layout("neuro_omega", path, [path])
    if suffix in manifest.SUFFIXES:
        return Layout("manifest", path)
    if suffix in signals.FORMATS:
        return Layout("signal_file", path)
    raise refusal(path, _NEAR_MISSES.get(suffix, _NO_RECORDING))


def cases_in(path: Path) -> list[Path]:
    """Return a path for each case: each subject of a data set, each export, or else `path`."""
    with explain_errors(path, "a recording"):
        if not path.is_dir() or holds_recordings(path):
            return [path]
    subjects = bids.subjects_in(path)
    if subjects:
        return subjects
    exports = _exported_cases(path)
    return list(exports) if len(exports) > 1 else [path]


def scans_at(path: Path) -> list[Path]:
    """Return the BIDS tables of scans that `path` stands for. A folder's manifest comes first."""
    tables = bids.scans_tables(path)
    return [] if tables and path.is_dir() and holds_recordings(path) else tables


def holds_recordings(path: Path) -> bool:
    """Return whether the folder itself has a manifest, or files with the device's names."""
    return any(_search(path, 0))


def subfolders(parent: Path) -> list[Path]:
    """Return a folder's subfolders, except system folders and those that this user cannot read."""
    litter = (".", "$", "__MACOSX", "@eaDir", "System Volume Information", "lost+found")
    with os.scandir(parent) as entries:
        found = [parent / e.name for e in entries if e.is_dir() and not e.name.startswith(litter)]
    return sorted(path for path in found if os.access(path, os.R_OK | os.X_OK))


def _journal_at(path: Path) -> Path | None:
    """Return the journal at `path`, or that of a folder which holds no other recording."""
    with explain_errors(path, "a recording"):
        if not path.is_dir():
            return path if journal.is_journal(path) or path.suffix == SUFFIX else None
        journals = [] if holds_recordings(path) else sorted(path.glob(f"[!.]*{SUFFIX}"))
    if len(journals) > 1:
        raise refusal(path, f"holds {len(journals)} journals. Name one, such as {journals[-1]}")
    return journals[0] if journals else None


def _exported_cases(path: Path) -> dict[Path, list[Path]]:
    cases = cases_at(path)
    if cases and path.is_dir() and any(_search(path, DEEPEST_FOLDERS)):
        return {}
    return cases


def _only_subject(path: Path) -> Path:
    """Return the one subject of a data set, or any other path as it is."""
    subjects = bids.subjects_in(path) if path.is_dir() else []
    if not subjects or holds_recordings(path):
        return path
    if len(subjects) > 1:
        raise refusal(path, f"holds {len(subjects)} subjects. Name one, such as {subjects[0]}")
    return subjects[0]


def _locate(top: Path) -> Path:
    """Return the manifest or the folder of recordings that `top` stands for.

    Several folders are never read together, since they may be of several patients.
    """
    found = list(_search(top, DEEPEST_FOLDERS))
    if len(found) > 1:
        some = ", ".join(str(path.relative_to(top)) for path in found[:3])
        raise refusal(
            top, f"has recordings in {len(found)} folders, such as {some}. Name those to read"
        )
    if found:
        return found[0]
    if bids.has_runs(top):
        raise refusal(top, f"has no {bids.SCANS} to give each run's depth. Add one, or a manifest")
    if mlstim.has_layout(top):
        raise refusal(top, "is in ML-STIM's layout, which `stnlive evaluate` reads")
    # Files of the right kind that are not named as recordings: reading them tells what is wrong.
    if unnamed := next(filter(folder.recordings_in, _tree(top, DEEPEST_FOLDERS)), None):
        return unnamed
    for child in _tree(top, DEEPEST_FOLDERS):
        if whole := _whole_cases(child):
            raise refusal(top, f"is not a case itself. Name one in it, such as {whole[0]}")
    if not any(top.iterdir()):
        raise refusal(top, "the folder is empty: it holds no recordings")
    cause = "holds no recordings: no .mpx or .mat file, and no manifest.csv"
    raise refusal(top, f"{cause}. {DRAFT_HINT}")


def _whole_cases(parent: Path) -> list[Path]:
    """Return the cases in a folder that need no manifest, but must be named themselves."""
    if bids.scans_tables(parent):
        return [parent]
    journals = sorted(parent.glob(f"[!.]*{SUFFIX}"))
    marked = (
        p for p in sorted(parent.glob("[!.]*")) if p.suffix.lower() in signals.MARKED_SUFFIXES
    )
    return journals or list(cases_at(parent)) or list(filter(_marks_depths, islice(marked, 1)))


def _marks_depths(path: Path) -> bool:
    try:
        return bool(signals.depth_marks(path, None))
    except StnliveError:
        return False


def _search(path: Path, max_nesting: int) -> Iterator[Path]:
    if listed := manifest.find_manifest(path):
        yield listed
    elif any(map(names.is_of_device, folder.recordings_in(path))):
        yield path
    elif max_nesting:
        for child in subfolders(path):
            yield from _search(child, max_nesting - 1)


def _tree(path: Path, max_nesting: int) -> Iterator[Path]:
    yield path
    for child in subfolders(path) if max_nesting else ():
        yield from _tree(child, max_nesting - 1)
