"""The compact form in which a journal stores the states that were shown.

A state is stored without its annotations, which can be rebuilt from the team's edits. One that
differs from the last in its annotations alone is stored as a `state_again`, with no estimates.
"""

import contextlib
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable

from stnlive.journal.messages import Progress
from stnlive.protocol import codec
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import AnnotationStore, of_track
from stnlive.protocol.edits import Change
from stnlive.protocol.published import TrajectoryState

STATE = TrajectoryState.TYPE.encode()
STATE_AGAIN = b"state_again"


def stored_state(bare: bytes, progress: Progress, last_crc: int | None) -> tuple[list[bytes], int]:
    """Return the frames to store for a packed state with no annotations, and its checksum."""
    crc = zlib.crc32(bare)
    if crc == last_crc:
        return stored_repeat(progress, crc), crc
    return [STATE, bare, _packed(progress, crc)], crc


def stored_repeat(progress: Progress, last_crc: int) -> list[bytes]:
    """Return the frames to store for a state that differs from the last in annotations alone."""
    return [STATE_AGAIN, b"", _packed(progress, last_crc)]


def _packed(progress: Progress, crc: int) -> bytes:
    return codec.pack_without(progress.model_copy(update={"bare_crc": crc}))


def progress_of(frames: codec.Frames | None) -> Progress | None:
    """Return the progress in a stored state's frames, or None if it cannot be read."""
    with contextlib.suppress(codec.MalformedError):
        return codec.build(Progress, codec.unpack([STATE, frames[2]]), ()) if frames else None
    return None


def annotated(state: TrajectoryState, annotations: tuple[Annotation, ...]) -> TrajectoryState:
    """Return the state with each track's annotations replaced by its share of this list."""
    estimates = tuple(
        estimate.model_copy(update={"annotations": of_track(annotations, estimate.electrode)})
        for estimate in state.estimates
    )
    return state.model_copy(update={"estimates": estimates})


class StateRestorer:
    """A reader that turns a journal's stored states, in order, into those that were shown."""

    def __init__(self, edits: Iterable[Change]) -> None:
        self._waiting: defaultdict[int | None, deque[Change]] = defaultdict(deque)
        for edit in edits:
            self._waiting[edit.descent].append(edit)
        self._stores: defaultdict[int, AnnotationStore] = defaultdict(
            lambda: AnnotationStore(Setup())
        )
        self._last: dict[int, tuple[int, TrajectoryState]] = {}
        """The checksum and the last fully stored state of each trajectory, by its number."""

    def restore(self, frames: codec.Frames) -> TrajectoryState | None:
        """Return the state that a record stands for, or None if damage has taken it."""
        progress = progress_of(frames)
        state = None
        with contextlib.suppress(codec.MalformedError):
            state = codec.decode(frames, {STATE: TrajectoryState})
        if progress is None or progress.bare_crc is None:
            return state
        if state is not None:
            self._last[progress.descent] = progress.bare_crc, state
        crc, state = self._last.get(progress.descent, (None, None))
        if state is None or crc != progress.bare_crc:
            return None
        annotation_store = self._stores[progress.descent]
        waiting = self._waiting[progress.descent]
        while waiting and annotation_store.revision < progress.revision:
            annotation_store.apply(waiting.popleft())
        return annotated(state, annotation_store.annotations())
