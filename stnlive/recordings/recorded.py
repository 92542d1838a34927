"""A trajectory of a past case, with the team's setup and annotations."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from stnlive.protocol.acquisition import Electrode, Event, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup, lacks_text
from stnlive.protocol.edits import Annotate, Change, SetUp
from stnlive.recordings.assembly import pick
from stnlive.recordings.errors import refusal
from stnlive.recordings.trajectory import Site, SiteSignal, Stretch, Trajectory, events, streams_of


@dataclass(frozen=True)
class RecordedTrajectory:
    """A trajectory as a journal or an export holds it. Other recordings have only the signal."""

    trajectory: Trajectory
    descent: int
    """Its number in its case, from 1."""
    setup: Setup = field(default_factory=Setup)
    annotations: tuple[Annotation, ...] = ()
    interrupted: bool = False
    target: str | None = None
    """The nucleus that it was analysed for at the time."""

    def only(self, electrodes: Sequence[Electrode]) -> "RecordedTrajectory":
        """Return the trajectory with these electrodes alone."""
        ids = {e.id for e in electrodes}
        names = {None, *(e.name for e in electrodes)}
        sites = [Site(s.depth_mm, partial(_load_only, s, ids)) for s in self.trajectory.sites]
        holes = {name: hole for name, hole in self.setup.holes.items() if name in names}
        return replace(
            self,
            trajectory=replace(self.trajectory, electrodes=tuple(electrodes), sites=sites),
            setup=self.setup.model_copy(update={"holes": holes}),
            annotations=tuple(said for said in self.annotations if said.electrode in names),
        )

    def track(self, electrode: str) -> Trajectory:
        """Return the signal of the electrode with this name."""
        return self.only([e for e in self.trajectory.electrodes if e.name == electrode]).trajectory


def with_electrodes(
    path: Path, found: list[RecordedTrajectory], words: Sequence[str]
) -> list[RecordedTrajectory]:
    """Return a case's trajectories with only the electrodes that the user named, if any."""
    known = [electrode for recorded in found for electrode in recorded.trajectory.electrodes]
    for word in words:
        if not pick(known, word):
            names = ", ".join(dict.fromkeys(electrode.name for electrode in known))
            raise refusal(path, f"has no electrode {word!r}, only {names}")
    if not words:
        return found
    kept = []
    for recorded in found:
        listed = recorded.trajectory.electrodes
        wanted = [e for e in listed if any(e in pick(listed, w) for w in words)]
        if wanted:
            kept.append(recorded.only(wanted))
    return kept


def recorded_events(
    recorded: RecordedTrajectory, case_id: str, chunk_s: float, hindsight: bool
) -> Iterator[Event | Change]:
    """Yield a trajectory's events and annotations.

    The annotations come after the start if `hindsight`, or else at the end.
    """
    said = [
        Annotate(request_id=secrets.token_hex(8), case_id=case_id, annotation=annotation)
        for annotation in recorded.annotations
    ]
    if not hindsight:
        said = [for_replay(edit) for edit in said]
    for event in events(recorded.trajectory, case_id, chunk_s):
        if isinstance(event, TrajectoryEnd):
            # A service refuses a note whose text was left out.
            yield from (c for c in said if not hindsight and not lacks_text(c.annotation))
            event = TrajectoryEnd(interrupted=recorded.interrupted)
        yield event
        if isinstance(event, TrajectoryStart):
            yield SetUp(request_id=secrets.token_hex(8), case_id=case_id, setup=recorded.setup)
            yield from said if hindsight else ()


def for_replay(edit: Annotate) -> Annotate:
    """Return an edit whose mark no service in shadow can take for a blind one, unless it was."""
    was_blind = {"before_reveal": bool(edit.annotation.before_reveal)}
    return edit.model_copy(update={"annotation": edit.annotation.model_copy(update=was_blind)})


def _load_only(site: Site, ids: set[int]) -> list[Stretch]:
    loaded = site.load()
    streams = (
        replace(stream, stretches=[run for run in stream.stretches if run.electrode_id in ids])
        for stream in streams_of(loaded)
    )
    return SiteSignal((run for run in loaded if run.electrode_id in ids or run.cut_short), streams)
