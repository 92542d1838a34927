"""The past cases in a folder: recordings, subjects of BIDS sets, journals and exports."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.journal.records import SUFFIX
from stnlive.recordings.bids.folders import subjects_in
from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.formats import signals
from stnlive.recordings.layouts import holds_recordings, scans_at, subfolders
from stnlive.recordings.manifests import mlstim
from stnlive.recordings.manifests.manifest import find_manifest
from stnlive.recordings.neuro_omega import files, folder
from stnlive.recordings.nwb.folders import cases_at
from stnlive.recordings.recorded import RecordedTrajectory
from stnlive.recordings.tables import headings
from stnlive.recordings.tables.table import find_file, natural_key, read_table

DEEPEST_FOLDERS = 6
CHECKED_BYTES = 1 << 16
_BRAINVISION_SUFFIXES = (".vhdr", ".eeg", ".dat", ".seg")
_SIGNAL_SUFFIXES = {SUFFIX, *_BRAINVISION_SUFFIXES, *files.SUFFIXES, *signals.FORMATS}


@dataclass(frozen=True)
class ArchivedCase:
    """One case of an archive."""

    name: str
    """Its path within the archive, which may name the patient."""
    path: Path

    def checksums(self) -> Iterator[str]:
        """Yield a checksum of the start of each signal file."""
        with explain_errors(self.path, "a case"):
            yield from map(_checksum, self._signal_files())

    def check(self) -> str:
        """Return a token of the case's signal: the checksums of its first, middle and last files.

        Any two of them tell the case from another, so one of those files may be lost.
        """
        with explain_errors(self.path, "a case"):
            tables = self._tables()
            sizes = {p: p.stat().st_size for p in self._signal_files() if p not in tables}
            # Headers are small, and may be alike in all cases.
            least_bytes = min(CHECKED_BYTES, max(sizes.values(), default=0) / 2)
            large = [path for path, size in sizes.items() if size >= least_bytes]
            chosen = (large[0], large[len(large) // 2], large[-1]) if large[2:] else large[:1]
            return "-".join(map(_checksum, chosen))

    def contents(self) -> frozenset[tuple[str, int, str]]:
        """Return the name, size and checksum of each file that is read. A copy has the same."""
        with explain_errors(self.path, "a case"):
            return frozenset(
                ("" if path == self.path else path.name, path.stat().st_size, _checksum(path))
                for path in (*self._tables(), *self._signal_files())
            )

    def file_outside(self, top: Path) -> Path | None:
        """Return a file of the case that a link, or a row of its table, puts outside `top`."""
        with explain_errors(self.path, "a case"):
            top = top.resolve()
            own = [*self._tables(), *self._held(), *cases_at(self.path).get(self.path, ())]
            outside = (p for p in chain(own, self._listed()) if not p.resolve().is_relative_to(top))
            return next(outside, None)

    def _held(self) -> list[Path]:
        found = sorted(self.path.rglob("[!.]*")) if self.path.is_dir() else [self.path]
        return [
            path for path in found if path.suffix.lower() in _SIGNAL_SUFFIXES and path.is_file()
        ]

    def _signal_files(self) -> list[Path]:
        """Return the files in the folder, or else those that its table lists. Tables come last."""
        tables = self._tables()
        held = self._held()
        files = [path for path in held if path not in tables] or list(self._listed())
        return files + [path for path in held if path in tables]

    def _tables(self) -> list[Path]:
        if not self.path.is_dir():
            return []
        manifest = find_manifest(self.path)
        return [manifest] if manifest else scans_at(self.path)

    def _listed(self) -> Iterator[Path]:
        """Yield the files that the case's tables list. Reading the case tells of a bad table."""
        for table in self._tables():
            with suppress(StnliveError):
                rows = read_table(table, "a manifest", [["file"]], headings.MANIFEST)
                for name in dict.fromkeys(row.text("file") for row in rows):
                    if name and (path := find_file(table.parent, name)) and path.is_file():
                        yield from _with_samples(path)


def _with_samples(path: Path) -> list[Path]:
    """Return a listed file, with the header and the samples beside it if it is BrainVision's."""
    return sorted({path, *filter(Path.is_file, map(path.with_suffix, _BRAINVISION_SUFFIXES))})


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        # The letter keeps a spreadsheet from taking it for a number.
        return f"s{hashlib.sha256(file.read(CHECKED_BYTES)).hexdigest()[:8]}"


def list_cases(top: Path) -> list[ArchivedCase]:
    """Return the cases under a folder, in order of their names. No link to a case leads out of it.

    A case that links also lead to has the name of its real path.
    """
    with explain_errors(top, "a folder"):
        if not top.is_dir():
            raise refusal(top, "is a file. Give its folder" if top.exists() else "no such folder")
        real_top = top.resolve()
        distinct: dict[Path, Path] = {}
        for path in _search(top, real_top, DEEPEST_FOLDERS):
            real_path = path.resolve()
            if real_path not in distinct or real_path == real_top / path.relative_to(top):
                distinct[real_path] = path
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
        for journal in sorted(path.glob(f"[!.]*{SUFFIX}")):
            warn(journal, "is a journal among a case's recordings, and is left out. Move it out")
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
