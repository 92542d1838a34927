"""The past cases in a folder: recordings, subjects of BIDS sets, journals and exports."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stnlive.journal.records import SUFFIX
from stnlive.recordings.bids.folders import subjects_in
from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.formats import signals
from stnlive.recordings.layouts import holds_recordings, scans_at, subfolders
from stnlive.recordings.manifests import mlstim
from stnlive.recordings.neuro_omega import files, folder
from stnlive.recordings.nwb.folders import cases_at
from stnlive.recordings.recorded import RecordedTrajectory
from stnlive.recordings.tables.table import natural_key

DEEPEST_FOLDERS = 6
CHECKED_BYTES = 1 << 16
_SIGNAL_SUFFIXES = {SUFFIX, ".eeg", *files.SUFFIXES, *signals.FORMATS}


@dataclass(frozen=True)
class ArchivedCase:
    """One case of an archive."""

    name: str
    """Its path within the archive, which may name the patient."""
    path: Path

    def checksums(self) -> Iterator[str]:
        """Yield a checksum of the start of each signal file. It tells this case from any other."""
        with explain_errors(self.path, "a case"):
            found = sorted(self.path.rglob("[!.]*")) if self.path.is_dir() else [self.path]
            held = [p for p in found if p.suffix.lower() in _SIGNAL_SUFFIXES and p.is_file()]
            # Headers and tables are small, and may be alike in all cases.
            for path in sorted(held, key=lambda path: path.stat().st_size < CHECKED_BYTES):
                with path.open("rb") as file:
                    # The letter keeps a spreadsheet from taking it for a number.
                    yield f"s{hashlib.sha256(file.read(CHECKED_BYTES)).hexdigest()[:8]}"


def list_cases(top: Path) -> list[ArchivedCase]:
    """Return the cases under a folder, in order of their names. No link leads out of it."""
    with explain_errors(top, "a folder"):
        if not top.is_dir():
            raise refusal(top, "is a file. Give its folder" if top.exists() else "no such folder")
        found = dict.fromkeys(_search(top, top.resolve(), DEEPEST_FOLDERS))
        distinct = {path.resolve(): path for path in sorted(found, key=Path.is_symlink)[::-1]}
    cases = [ArchivedCase(path.relative_to(top).as_posix(), path) for path in distinct.values()]
    return sorted(cases, key=lambda case: natural_key(case.name))


def trajectory_labels(found: Sequence[RecordedTrajectory]) -> list[str]:
    """Return each trajectory's name, with a count after any that comes again: `LT1 (2)`."""
    seen: Counter[str] = Counter()
    labels = []
    for name in (recorded.trajectory.name for recorded in found):
        seen[name.casefold()] += 1
        count = seen[name.casefold()]
        labels.append(name if count == 1 else f"{name} ({count})")
    return labels


def _search(path: Path, top: Path, max_nesting: int) -> Iterator[Path]:
    """Yield the path of each case at or under `path`. Links that lead out of `top` are skipped."""
    if holds_recordings(path) or scans_at(path):
        yield path
        return
    if mlstim.has_layout(path):
        return
    subjects = subjects_in(path)
    if subjects:
        yield from (subject for subject in subjects if _is_within(subject, top))
        return
    if list(cases_at(path)) == [path]:
        yield path
        return
    whole = (
        p for p in path.glob("[!.]*") if p.suffix.lower() in (SUFFIX, *signals.MARKED_SUFFIXES)
    )
    found = [file for file in whole if _is_within(file, top)]
    for child in subfolders(path) if max_nesting else ():
        if _is_within(child, top):
            found += _search(child, top, max_nesting - 1)
    yield from found
    # Files of the right kind that are not named as recordings: reading them tells what is wrong.
    if not found and folder.recordings_in(path):
        yield path


def _is_within(path: Path, top: Path) -> bool:
    is_within = path.resolve().is_relative_to(top)
    if not is_within:
        warn(path, "is a link that leads out of the folder, and is left out")
    return is_within
