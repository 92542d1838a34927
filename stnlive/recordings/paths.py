"""Chooses the reader for a path: a journal, an export, BIDS, Neuro Omega files, or a manifest."""

import os
import secrets
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.journal.records import SUFFIX
from stnlive.protocol.acquisition import Event, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.changes import Change, SetUp
from stnlive.recordings.assembly import assemble
from stnlive.recordings.bids import folders as bids
from stnlive.recordings.bids.subject import read_subject
from stnlive.recordings.descent import warn_of_faults
from stnlive.recordings.errors import explain_errors, log, refusal, warn, without_controls
from stnlive.recordings.formats import signals
from stnlive.recordings.journal.tracks import read_trajectories
from stnlive.recordings.manifests import manifest, mlstim
from stnlive.recordings.neuro_omega import files, folder, names
from stnlive.recordings.neuro_omega.names import UnclearNameError
from stnlive.recordings.nwb.folders import cases_at
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.recorded import RecordedTrajectory, recorded_events, with_electrodes
from stnlive.recordings.trajectory import Trajectory, events

Part = Callable[[], Iterator[Event | Change]]

DEEPEST_FOLDERS = 3
OFFLINE_CHUNK_S = 8.0
"""The length of chunks where nobody waits: as long as the protocol takes at any rate."""
_NO_RECORDING = "is not a recording: expected an .mpx or .mat file, a folder of them, or a manifest"
_DRAFT = "`stnlive manifest DIR` drafts one from the names of the files"
_NEAR_MISSES = {
    ".lsx": "is a list of recordings, not a recording. Give their folder",
    ".smrx": "is in Spike2's 64-bit format, which cannot be read. Export it as .smr or .mat",
    **dict.fromkeys(
        (".zip", ".7z", ".rar", ".tar", ".gz"), "is an archive, not a recording. Unpack it first"
    ),
}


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


def open_events(
    path: Path, options: ReadOptions, chunk_s: float = OFFLINE_CHUNK_S, hindsight: bool = True
) -> Iterator[Event | Change]:
    """Return the events of a recording or a journal. An unusable `path` is refused by the call.

    They get a new case id, so that a replay never adds to the case that it came from. A
    journal has the team's changes too: with `hindsight`, right after their trajectory's start.
    """
    # A list, so that a journal is opened, and perhaps refused, now.
    return chain.from_iterable([part() for part in open_parts(path, options, chunk_s, hindsight)])


def open_parts(
    path: Path,
    options: ReadOptions,
    chunk_s: float = OFFLINE_CHUNK_S,
    hindsight: bool = True,
    explain: bool = False,
) -> list[Part]:
    """Return the events in parts that other processes can play: trajectories, or a journal.

    With `explain`, the log says how each is read.
    """
    case_id = secrets.token_hex(8)
    if found := journal_at(path):
        if explain:
            log.info("%s", without_controls(f"{path}: a journal, played as it was recorded"))
        return [partial(_journal_events, found, options, case_id, hindsight)]
    exported = _exported(path, options)
    trajectories = [own.trajectory for own in exported] or _read_recordings(path, options)
    for trajectory in trajectories if explain else ():
        log.info("%s", f"{without_controls(str(path))}: {explanation(trajectory)}")
    if exported:
        return [partial(recorded_events, own, case_id, chunk_s, hindsight) for own in exported]
    return [partial(events, trajectory, case_id, chunk_s) for trajectory in trajectories]


def recorded_target(path: Path) -> str | None:
    """Return the nucleus that a journal or an export says was aimed at."""
    if found := journal_at(path):
        return journal.read_header(found).target
    exports = _exported_cases(path)
    if len(exports) != 1:
        return None
    from stnlive.recordings.nwb.reader import read_target

    return read_target(exports.popitem()[1])


def is_record(path: Path) -> bool:
    """Return whether a case is a journal or an export, which stnlive itself has written."""
    return journal_at(path) is not None or bool(_exported_cases(path))


def _exported_cases(path: Path) -> dict[Path, list[Path]]:
    cases = cases_at(path)
    if cases and path.is_dir() and any(_search(path, DEEPEST_FOLDERS)):
        return {}
    return cases


def _exported(path: Path, options: ReadOptions) -> list[RecordedTrajectory]:
    """Return the trajectories of the export at `path`, or of a folder's only export."""
    cases = _exported_cases(path)
    if not cases:
        return []
    if len(cases) > 1:
        raise refusal(path, f"holds {len(cases)} exported cases. Name one, such as {max(cases)}")
    from stnlive.recordings.nwb.reader import read_case

    found = read_case(cases.popitem()[1], options)
    return [_with_named_target(own, options) for own in found]


def _with_named_target(own: RecordedTrajectory, options: ReadOptions) -> RecordedTrajectory:
    trajectory = _aimed(own.trajectory, options)
    return replace(own, trajectory=trajectory, setup=_unchosen(own.setup, options))


def _unchosen(setup: Setup, options: ReadOptions) -> Setup:
    """Return a setup without the team's target, if the user has named one."""
    return setup.model_copy(update={"target": None}) if options.target else setup


def _aimed(trajectory: Trajectory, options: ReadOptions) -> Trajectory:
    return replace(trajectory, targets=()) if options.target else trajectory


def explanation(trajectory: Trajectory) -> str:
    """Return how a trajectory was read, on one line."""
    sites, tracks = trajectory.sites, ", ".join(e.name for e in trajectory.electrodes)
    span = f"{len(sites)} sites"
    span += f" from {sites[0].depth_mm:+g} to {sites[-1].depth_mm:+g} mm" if sites else ""
    parts = (
        f"{trajectory.name} has the track(s) {tracks}",
        span,
        f"rate {trajectory.rate_hz:g} Hz",
    )
    return without_controls("; ".join((*parts, *trajectory.how)))


def journal_at(path: Path) -> Path | None:
    """Return the journal at `path`, or that of a folder which holds no other recording."""
    with explain_errors(path, "a recording"):
        if not path.is_dir():
            return path if journal.is_journal(path) or path.suffix == SUFFIX else None
        journals = [] if holds_recordings(path) else sorted(path.glob(f"[!.]*{SUFFIX}"))
    if len(journals) > 1:
        raise refusal(path, f"holds {len(journals)} journals. Name one, such as {journals[-1]}")
    return journals[0] if journals else None


def read(path: Path, options: ReadOptions = ReadOptions()) -> list[Trajectory]:  # noqa: B008
    """Return in order the trajectories of one case, from anything but a journal."""
    path = Path(path)
    return [own.trajectory for own in _exported(path, options)] or _read_recordings(path, options)


def read_recorded(path: Path, options: ReadOptions) -> list[RecordedTrajectory]:
    """Return in order the trajectories of one case of any kind, with what the team said."""
    found = journal_at(path)
    if found is None:
        return _exported(path, options) or [
            RecordedTrajectory(trajectory, descent)
            for descent, trajectory in enumerate(_read_recordings(path, options), 1)
        ]
    _check_no_flags(found, replace(options, electrodes=()))
    recorded = [_with_named_target(own, options) for own in read_trajectories(found)]
    return with_electrodes(found, recorded, options.electrodes)


def scans_at(path: Path) -> list[Path]:
    """Return the BIDS tables of scans that `path` stands for. A folder's manifest comes first."""
    tables = bids.scans_tables(path)
    return [] if tables and path.is_dir() and holds_recordings(path) else tables


def _read_recordings(path: Path, options: ReadOptions) -> list[Trajectory]:
    with explain_errors(path, "a recording"):
        if not path.exists():
            raise refusal(path, "no such file or folder")
        path = _only_subject(path)
        tables = scans_at(path)
        if path.is_dir() and not tables:
            path = _locate(path)
    if tables:
        return [_aimed(trajectory, options) for trajectory in read_subject(path, tables, options)]
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in files.SUFFIXES:
        if replace(options, electrodes=()) != ReadOptions():
            warn(path, "Neuro Omega files state their own rate, scale, band and depths")
        paths = folder.recordings_in(path) if path.is_dir() else [path]
        try:
            return assemble(path, folder.list_trajectories(path, paths), options.electrodes)
        except UnclearNameError:
            raise
        except StnliveError as error:
            has_matlab_files = any(file.suffix.lower() == ".mat" for file in paths)
            if suffix == ".mpx" or not has_matlab_files:
                raise
            raise StnliveError(f"{error}. Other MATLAB files need a manifest. {_DRAFT}") from None
    if suffix in manifest.SUFFIXES:
        return assemble(path, manifest.list_trajectories(path, options), options.electrodes)
    if suffix in signals.MARKED_SUFFIXES and (annotated := manifest.list_annotated(path, options)):
        return assemble(path, annotated, options.electrodes)
    if suffix in signals.FORMATS:
        raise refusal(
            path, f"does not state its depth. List it in a manifest, and give that. {_DRAFT}"
        )
    raise refusal(path, _NEAR_MISSES.get(suffix, _NO_RECORDING))


def _only_subject(path: Path) -> Path:
    """Return the one subject of a data set, or any other path as it is."""
    subjects = bids.subjects_in(path) if path.is_dir() else []
    if not subjects or holds_recordings(path):
        return path
    if len(subjects) > 1:
        raise refusal(path, f"holds {len(subjects)} subjects. Name one, such as {subjects[0]}")
    return subjects[0]


def holds_recordings(path: Path) -> bool:
    """Return whether the folder itself has a manifest, or files with the device's names."""
    return any(_search(path, 0))


def _check_no_flags(path: Path, options: ReadOptions) -> None:
    if options != ReadOptions():
        raise refusal(path, "is a journal, which is read as it was recorded: drop the input flags")


def _journal_events(
    path: Path, options: ReadOptions, case_id: str, hindsight: bool
) -> Iterator[Event | Change]:
    _check_no_flags(path, options)
    recorded = journal.read_record(path, hindsight)
    first = next(recorded, None)
    if first is None:
        raise refusal(path, "the journal holds no trajectory")
    return _as_new_case(path, chain([first], recorded), case_id, options)


def _as_new_case(
    path: Path, record: Iterator[Event | Change], case_id: str, options: ReadOptions
) -> Iterator[Event | Change]:
    name = ""
    depths_mm: list[float] = []
    for item in record:
        match item:
            case TrajectoryStart():
                name = item.trajectory
                depths_mm = []
                targets = () if options.target else item.targets
                item = item.model_copy(update={"case_id": case_id, "targets": targets})
            case SetUp():
                setup = _unchosen(item.setup, options)
                item = item.model_copy(update={"case_id": case_id, "setup": setup})
            case Change():
                item = item.model_copy(update={"case_id": case_id})
            case SiteStart():
                depths_mm.append(item.depth_mm)
            case TrajectoryEnd():
                warn_of_faults(path, name, depths_mm)
        yield item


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
        if found[0].is_dir():
            _mention_subfolders(found[0])
        return found[0]
    if bids.has_runs(top):
        raise refusal(top, f"has no {bids.SCANS} to give each run's depth. Add one, or a manifest")
    if mlstim.has_layout(top):
        raise refusal(top, "is in ML-STIM's layout, which `stnlive evaluate` reads")
    # Files of the right kind that are not named as recordings: reading them tells what is wrong.
    if unnamed := next(filter(folder.recordings_in, _tree(top, DEEPEST_FOLDERS)), None):
        return unnamed
    if not any(top.iterdir()):
        raise refusal(top, "the folder is empty: it holds no recordings")
    raise refusal(top, f"holds no recordings: no .mpx or .mat file, and no manifest.csv. {_DRAFT}")


def _search(path: Path, levels: int) -> Iterator[Path]:
    if listed := manifest.find_manifest(path):
        yield listed
    elif any(map(names.is_of_device, folder.recordings_in(path))):
        yield path
    elif levels:
        for child in subfolders(path):
            yield from _search(child, levels - 1)


def _mention_subfolders(parent: Path) -> None:
    """Warn of subfolders that are not read, unless they hold the same recordings converted."""
    for child in subfolders(parent):
        if others := _stems(child) - _stems(parent):
            warn(child, f"its {len(others)} other recording(s) are not read: name it by itself")


def _stems(path: Path) -> set[str]:
    return {p.stem.casefold() for p in folder.recordings_in(path) if names.is_of_device(p)}


def _tree(path: Path, levels: int) -> Iterator[Path]:
    yield path
    for child in subfolders(path) if levels else ():
        yield from _tree(child, levels - 1)


def subfolders(parent: Path) -> list[Path]:
    """Return the folders in one, less the system's own and those that are closed to this user."""
    litter = (".", "$", "__MACOSX", "@eaDir", "System Volume Information", "lost+found")
    with os.scandir(parent) as entries:
        found = [parent / e.name for e in entries if e.is_dir() and not e.name.startswith(litter)]
    return sorted(path for path in found if os.access(path, os.R_OK | os.X_OK))
