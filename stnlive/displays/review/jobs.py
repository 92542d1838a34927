"""The slow work of a review, which other processes do: listing a case, and analysing it."""

import os
from dataclasses import dataclass, replace
from typing import Any

from pydantic_core import to_json

from stnlive.analysis.blind import blind_track
from stnlive.analysis.wording import sides
from stnlive.core.errors import StnliveError
from stnlive.displays.web.frames import drawn_extras, estimate_texts
from stnlive.protocol.annotation import Setup, shift_of
from stnlive.protocol.annotation_store import first_setup
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.published import SiteTrace, TrajectoryState
from stnlive.recordings.archive import ArchivedCase, trajectory_labels
from stnlive.recordings.errors import collected_warnings, refusal
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import OFFLINE_CHUNK_S, read_recorded
from stnlive.recordings.recorded import RecordedTrajectory, recorded_events
from stnlive.recordings.trajectory import Trajectory
from stnlive.settings.theatre import Settings
from stnlive.study.labels.case_finder import has_signal_of, options_for
from stnlive.study.labels.mark_table import TrackKey, track_key

_CHANGED = "has been moved or changed since the review began. Start it again, and the marks follow"


@dataclass(frozen=True)
class Reading:
    """How every case of a review is read and shown."""

    options: ReadOptions
    settings_json: str
    blind: bool


class NoPatientError(StnliveError):
    """A case that is a rehearsal or a bench check, which no study counts."""


@dataclass(frozen=True)
class ListedTrack:
    """One track of a case."""

    trajectory: str
    electrode: str
    trajectory_index: int
    """The index of its trajectory in the case, from 0."""
    shift_mm: float = 0.0
    """The correction that the team has made to its depths."""

    @property
    def key(self) -> TrackKey:
        """The key by which a table of marks knows it."""
        return track_key(self.trajectory, self.electrode)


@dataclass(frozen=True)
class PreparedTrack:
    """One track as the page gets it."""

    target: str
    depths_mm: frozenset[float]
    shown: bytes
    traces: dict[int, bytes]
    """The outline of each site as JSON, by the site's index."""


@dataclass(frozen=True)
class PreparedTrajectory:
    """A trajectory's tracks by electrode, and a loader for its samples."""

    trajectory: Trajectory
    tracks: dict[str, PreparedTrack]
    warnings: tuple[str, ...] = ()
    """What the readers had to say of its case."""


def check_unchanged(case: ArchivedCase, check: str) -> None:
    """Refuse a case whose folder no longer has the signal that its marks would be saved for."""
    if check and not has_signal_of(case, check):
        raise refusal(case.path, _CHANGED)


def list_tracks(reading: Reading, job: tuple[ArchivedCase, str]) -> list[ListedTrack]:
    """Return the tracks of a case with this check, in recorded order."""
    case, check = job
    check_unchanged(case, check)
    found = read_recorded(case.path, options_for(case, reading.options))
    if any(recorded.trajectory.purpose for recorded in found):
        raise NoPatientError(
            str(refusal(case.path, "is a rehearsal or a bench check: no study counts it"))
        )
    tracks = [
        ListedTrack(label, electrode.name, index, shift_of(found[index].setup))
        for index, label in enumerate(trajectory_labels(found))
        for electrode in found[index].trajectory.electrodes
        if found[index].trajectory.sites
    ]
    if not tracks:
        raise refusal(case.path, "holds no site")
    return tracks


def prepare(reading: Reading, job: tuple[ArchivedCase, str, int, str | None]) -> PreparedTrajectory:
    """Analyse a trajectory, given its case, that case's check, its index and any own target."""
    case, check, trajectory_index, target = job
    check_unchanged(case, check)
    with collected_warnings() as warnings:
        prepared = _analysed(reading, case, trajectory_index, target)
    check_unchanged(case, check)
    within_case = (text.replace(f"{case.path}{os.sep}", "") for text in warnings)
    return replace(prepared, warnings=tuple(within_case))


def _analysed(
    reading: Reading, case: ArchivedCase, trajectory_index: int, target: str | None
) -> PreparedTrajectory:
    # Imported late: the server itself needs none of the signal code.
    from stnlive.analysis.offline import analyze_events

    options = replace(reading.options, target=target or reading.options.target)
    found = read_recorded(case.path, options_for(case, options))
    if trajectory_index >= len(found):
        raise refusal(case.path, _CHANGED)
    settings = Settings.model_validate_json(reading.settings_json).aimed_at(
        found[trajectory_index].target
    )
    config = settings.detector.model_copy(update={"target": target} if target else {})
    recorded = _with_setup(found[trajectory_index], settings.setup)
    record = recorded_events(recorded, "review", OFFLINE_CHUNK_S, hindsight=True)
    traces: dict[str, dict[int, bytes]] = {}
    tracks = {}
    for message in analyze_events(record, config, settings.service.engine):
        if isinstance(message, SiteTrace):
            traces.setdefault(message.electrode, {})[message.index] = to_json(message.trace)
            continue
        for estimate in message.estimates:
            depths_mm = frozenset(site.depth_mm for site in estimate.sites)
            shown = to_json(_shown(message, estimate, reading.blind))
            track_traces = traces.get(estimate.electrode, {})
            tracks[estimate.electrode] = PreparedTrack(
                estimate.target, depths_mm, shown, track_traces
            )
    return PreparedTrajectory(recorded.trajectory, tracks)


def _with_setup(recorded: RecordedTrajectory, default: Setup) -> RecordedTrajectory:
    """Return the trajectory with the default setup and its name's side, if it has no setup."""
    if recorded.setup != Setup():
        return recorded
    return replace(recorded, setup=first_setup(recorded.trajectory.start("review"), default))


def _shown(state: TrajectoryState, estimate: Estimate, blind: bool) -> dict[str, Any]:
    shown = {
        "side": sides.side_text(state.trajectory, state.setup),
        "side_and_name": sides.side_and_name_text(state.trajectory, state.setup),
        "interrupted": state.interrupted,
    }
    if blind:
        return shown | {"estimate": blind_track(estimate)}
    # The team's own marks would pass for the rater's, and their notes may name the patient.
    estimate = estimate.model_copy(update={"annotations": ()})
    drawn = vars(estimate) | drawn_extras(estimate)
    return shown | {"estimate": drawn, "wording": estimate_texts(estimate)}
