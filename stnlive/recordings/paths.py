"""The reading of the case at a path, by the reader that its layout calls for."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from stnlive import journal
from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import Event, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.edits import Annotate, Change, SetUp
from stnlive.recordings.assembly import assemble
from stnlive.recordings.bids.subject import read_subject
from stnlive.recordings.descent import warn_of_faults
from stnlive.recordings.errors import explain_errors, log, refusal, warn, without_controls
from stnlive.recordings.formats import signals
from stnlive.recordings.journal.tracks import read_trajectories
from stnlive.recordings.layouts import DRAFT_HINT, Layout, holds_recordings, identify, subfolders
from stnlive.recordings.manifests import manifest
from stnlive.recordings.neuro_omega import folder, names
from stnlive.recordings.neuro_omega.names import UnclearNameError
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.recorded import (
    RecordedTrajectory,
    for_replay,
    recorded_events,
    with_electrodes,
)
from stnlive.recordings.trajectory import Trajectory, events

Part = Callable[[], Iterator[Event | Change]]

OFFLINE_CHUNK_S = 8.0
"""The length of chunks in offline analysis, in s: the most that the protocol takes at any rate."""


def open_events(
    path: Path, options: ReadOptions, chunk_s: float = OFFLINE_CHUNK_S, hindsight: bool = True
) -> Iterator[Event | Change]:
    """Return the events of a recording or a journal. An unusable `path` is refused by the call.

    They get a new case id, so that a replay never adds to the case that it came from. A
    journal has the team's edits too: with `hindsight`, right after their trajectory's start.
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
    layout = identify(path)
    if layout.kind == "journal":
        if explain:
            log.info("%s", without_controls(f"{path}: a journal, played as it was recorded"))
        return [partial(_journal_events, layout.path, options, case_id, hindsight)]
    recorded = _read_layout(layout, options)
    trajectories = [found.trajectory for found in recorded]
    for trajectory in trajectories if explain else ():
        log.info("%s", f"{without_controls(str(path))}: {explanation(trajectory)}")
    if layout.kind == "export":
        return [partial(recorded_events, found, case_id, chunk_s, hindsight) for found in recorded]
    return [partial(events, trajectory, case_id, chunk_s) for trajectory in trajectories]


def recorded_target(path: Path) -> str | None:
    """Return the nucleus that a journal or an export says was aimed at."""
    layout = identify(path)
    if layout.kind == "journal":
        return journal.read_header(layout.path).target
    if layout.kind == "export":
        from stnlive.recordings.nwb.reader import read_target

        return read_target(layout.files)
    return None


def journal_at(path: Path) -> Path | None:
    """Return the journal that a path stands for, or None for a case of another kind."""
    layout = identify(path)
    return layout.path if layout.kind == "journal" else None


def is_record(path: Path) -> bool:
    """Return whether a case is a journal or an export, which stnlive itself has written."""
    try:
        return identify(path).kind in ("journal", "export")
    except StnliveError:
        # Its reading will give the cause.
        return False


def _with_named_target(recorded: RecordedTrajectory, options: ReadOptions) -> RecordedTrajectory:
    trajectory = _aimed(recorded.trajectory, options)
    return replace(recorded, trajectory=trajectory, setup=_unchosen(recorded.setup, options))


def _unchosen(setup: Setup, options: ReadOptions) -> Setup:
    """Return the setup without the team's target if the user's options override it."""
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
        f"target: {' or '.join(trajectory.targets) or 'not stated'}",
    )
    return without_controls("; ".join((*parts, *trajectory.how)))


def read(path: Path, options: ReadOptions = ReadOptions()) -> list[Trajectory]:  # noqa: B008
    """Return one case's trajectories in order, without the team's annotations."""
    return [recorded.trajectory for recorded in read_recorded(Path(path), options)]


def read_recorded(path: Path, options: ReadOptions) -> list[RecordedTrajectory]:
    """Return one case's trajectories in order, with the team's annotations if it has any."""
    return _read_layout(identify(path), options)


def _read_layout(layout: Layout, options: ReadOptions) -> list[RecordedTrajectory]:
    path = layout.path
    match layout.kind:
        case "journal":
            _check_no_flags(path, replace(options, electrodes=()))
            recorded = [_with_named_target(found, options) for found in read_trajectories(path)]
            return with_electrodes(path, recorded, options.electrodes)
        case "export":
            from stnlive.recordings.nwb.reader import read_case

            return [
                _with_named_target(found, options) for found in read_case(layout.files, options)
            ]
        case "bids":
            trajectories = read_subject(path, layout.files, options)
        case "neuro_omega":
            trajectories = _read_neuro_omega(path, layout.files, options)
        case "manifest":
            listed = manifest.list_trajectories(path, options)
            trajectories = assemble(path, listed, options.electrodes)
        case "signal_file":
            trajectories = _read_signal_file(path, options)
    numbered = enumerate((_aimed(trajectory, options) for trajectory in trajectories), 1)
    return [RecordedTrajectory(trajectory, descent) for descent, trajectory in numbered]


def _read_neuro_omega(path: Path, files: Sequence[Path], options: ReadOptions) -> list[Trajectory]:
    with explain_errors(path, "a recording"):
        if path.is_dir() and holds_recordings(path):
            _mention_subfolders(path)
    if replace(options, electrodes=()) != ReadOptions():
        warn(path, "Neuro Omega files state their own rate, scale, band and depths")
    try:
        return assemble(path, folder.list_trajectories(path, files), options.electrodes)
    except UnclearNameError:
        raise
    except StnliveError as error:
        has_matlab_files = any(file.suffix.lower() == ".mat" for file in files)
        if not has_matlab_files:
            raise
        raise StnliveError(f"{error}. Other MATLAB files need a manifest. {DRAFT_HINT}") from None


def _read_signal_file(path: Path, options: ReadOptions) -> list[Trajectory]:
    """Return the trajectories of a single signal file, which must mark its own depths."""
    may_have_marks = path.suffix.lower() in signals.MARKED_SUFFIXES
    listed = manifest.list_annotated(path, options) if may_have_marks else None
    if not listed:
        cause = "does not state its depth. List it in a manifest, and give that"
        raise refusal(path, f"{cause}. {DRAFT_HINT}")
    return assemble(path, listed, options.electrodes)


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
    record = _as_new_case(path, chain([first], recorded), case_id, options)
    if hindsight:
        return record
    return (for_replay(item) if isinstance(item, Annotate) else item for item in record)


def _as_new_case(
    path: Path, record: Iterator[Event | Change], case_id: str, options: ReadOptions
) -> Iterator[Event | Change]:
    """Yield a journal's events and edits under a new case id, and warn of unlikely depths."""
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
                # Unless the plan is meant, a service would keep one that the team has removed.
                fields = {"case_id": case_id, "setup": setup, "changed": ("plan",)}
                item = item.model_copy(update=fields)
            case Change():
                item = item.model_copy(update={"case_id": case_id})
            case SiteStart():
                depths_mm.append(item.depth_mm)
            case TrajectoryEnd():
                warn_of_faults(path, name, depths_mm)
        yield item


def _mention_subfolders(parent: Path) -> None:
    """Warn of subfolders that are not read, unless they hold the same recordings converted."""
    for child in subfolders(parent):
        if others := _stems(child) - _stems(parent):
            warn(child, f"its {len(others)} other recording(s) are not read: name it by itself")


def _stems(path: Path) -> set[str]:
    return {p.stem.casefold() for p in folder.recordings_in(path) if names.is_of_device(p)}
