"""The states of trajectories whose descent is over, which the streamer makes with no detector."""

import contextlib
from collections.abc import Iterator

from stnlive.journal import findings
from stnlive.journal.messages import Progress
from stnlive.journal.states import STATE, annotated
from stnlive.protocol import codec
from stnlive.protocol.annotation_store import AnnotationStore
from stnlive.protocol.packing import pack_unstamped
from stnlive.protocol.published import TrajectoryState
from stnlive.streamer.live_case import LiveCase, LiveTrajectory


def restate(case: LiveCase, in_analysis: LiveTrajectory | None = None) -> Iterator[bytes]:
    """Store and yield each packed state that is due, and that needs no new analysis.

    The other trajectories are left to the detector. It owes a state of the one `in_analysis`.
    """
    for trajectory in (*case.revised, *case.unfinished):
        has_just_ended = trajectory.end is not None and trajectory in case.unfinished
        is_due = trajectory.outdated or has_just_ended
        if not is_due or trajectory.needs_detector or trajectory is in_analysis:
            continue
        store = trajectory.annotation_store
        latest = _latest_state(case, trajectory)
        state = _with_edits(latest, store)
        if state is None or trajectory.progress is None:
            trajectory.revision_to_analyse = store.revision
            continue
        sites = trajectory.shown_sites
        if trajectory.end is not None:
            state = findings.ended(state, trajectory.end.interrupted)
            # Any site that was never shown stays so.
            sites = len(trajectory.sites)
        news = {"sites": sites, "final": trajectory.end is not None, "revision": store.revision}
        depths = {"history": trajectory.shown_history, "depth_shift_mm": store.shift_mm}
        progress = trajectory.progress.model_copy(update=news | depths)
        yield _store(case, trajectory, progress, state, latest)


def store_analysis(
    case: LiveCase, trajectory: LiveTrajectory, progress: Progress, packed: bytes
) -> bytes:
    """Store the detector's state of a past descent, with what was shown. Return it packed."""
    state = codec.build(TrajectoryState, codec.unpack([STATE, packed]), ())
    earlier = _latest_state(case, trajectory)
    if earlier is not None:
        state = findings.after_descent(earlier, state)
    return _store(case, trajectory, progress, state, earlier)


def _with_edits(latest: TrajectoryState | None, store: AnnotationStore) -> TrajectoryState | None:
    """Return the findings that fit the team's edits, or None if there are none yet."""
    annotations = store.annotations()
    setup = store.setup
    # What was shown comes first, so that an undo brings it back.
    for state in (latest and latest.as_shown, latest):
        if state is not None and not findings.causes_to_analyse(state, annotations, setup):
            return findings.restated(state, annotations, setup)
    return None


def _latest_state(case: LiveCase, trajectory: LiveTrajectory) -> TrajectoryState | None:
    frames = trajectory.state and case.journal.read(trajectory.state)
    with contextlib.suppress(codec.MalformedError):
        return codec.decode(frames or (), {STATE: TrajectoryState})
    return None


def _store(
    case: LiveCase,
    trajectory: LiveTrajectory,
    progress: Progress,
    state: TrajectoryState,
    latest: TrajectoryState | None,
) -> bytes:
    packed = pack_unstamped(state)
    bare = annotated(state, ())
    # The detector packs the same state in another order, so a checksum would not tell.
    if latest is not None and trajectory.bare_crc is not None and bare == annotated(latest, ()):
        case.store_repeat(trajectory, progress, packed)
    else:
        case.store_state(trajectory, progress, packed, pack_unstamped(bare))
    return packed
