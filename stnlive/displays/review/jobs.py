"""The slow work of a review, which other processes do: listing a case, and analysing it."""

from dataclasses import dataclass, replace
from typing import Any

from pydantic_core import to_json

from stnlive.analysis.wording import sides
from stnlive.displays.review.blind import blind_track
from stnlive.displays.web.frames import drawn_extras, estimate_texts
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import first_setup
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.published import SiteTrace, TrajectoryState
from stnlive.recordings.archive import ArchivedCase, trajectory_labels
from stnlive.recordings.errors import refusal
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import OFFLINE_CHUNK_S, read_recorded
from stnlive.recordings.recorded import RecordedTrajectory, recorded_events
from stnlive.recordings.trajectory import Trajectory
from stnlive.settings.theatre import Settings
from stnlive.study.labels.mark_table import TrackName
from stnlive.study.labels.reviewed import options_for


@dataclass(frozen=True)
class Reading:
    """How every case of a review is read and shown."""

    options: ReadOptions
    settings_json: str
    blind: bool


@dataclass(frozen=True)
class ListedTrack:
    """One track of a case."""

    name: TrackName
    trajectory_index: int
    """The index of its trajectory in the case, from 0."""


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


def list_tracks(reading: Reading, case: ArchivedCase) -> list[ListedTrack]:
    """Return a case's tracks, in recorded order."""
    found = read_recorded(case.path, options_for(case, reading.options))
    tracks = [
        ListedTrack(TrackName(case.name, label, electrode.name), trajectory_index)
        for trajectory_index, label in enumerate(trajectory_labels(found))
        for electrode in found[trajectory_index].trajectory.electrodes
        if found[trajectory_index].trajectory.sites
    ]
    if not tracks:
        raise refusal(case.path, "holds no site")
    return tracks


def prepare(reading: Reading, job: tuple[ArchivedCase, int]) -> PreparedTrajectory:
    """Analyse the trajectory at an index in a case."""
    # Imported late: the server itself needs none of the signal code.
    from stnlive.analysis.offline import analyze_events

    case, trajectory_index = job
    found = read_recorded(case.path, options_for(case, reading.options))
    if trajectory_index >= len(found):
        raise refusal(case.path, "has changed since it was listed. Start the review again")
    settings = Settings.model_validate_json(reading.settings_json).aimed_at(
        found[trajectory_index].target
    )
    recorded = _with_setup(found[trajectory_index], settings.setup)
    record = recorded_events(recorded, "review", OFFLINE_CHUNK_S, hindsight=True)
    traces: dict[str, dict[int, bytes]] = {}
    tracks = {}
    for message in analyze_events(record, settings.detector, settings.service.engine):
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
