"""The compact forms in which a journal stores the states that were shown.

No form holds annotations, which can be rebuilt from the team's edits.

- During a descent, a state is a `borders` record and then a `site_table`.
- A final state, and any that follows it, is a whole `trajectory_state`. So a trajectory's findings
  depend on no other record.
- One that differs from the last in its annotations alone is a `state_again`, with no estimates.
"""

import contextlib
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property
from typing import BinaryIO, TypeVar

from stnlive.journal import records
from stnlive.journal.messages import Progress
from stnlive.journal.records import Record
from stnlive.journal.site_table import SiteTable, SiteTableReader
from stnlive.protocol import codec
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import AnnotationStore, of_track
from stnlive.protocol.edits import Change
from stnlive.protocol.packing import BORDERS, pack_state
from stnlive.protocol.published import Findings, TrajectoryState
from stnlive.protocol.unpacking import StateDecoder

F = TypeVar("F", bound=Findings)

STATE = TrajectoryState.TYPE.encode()
SITE_TABLE = SiteTable.TYPE.encode()
STATE_AGAIN = b"state_again"
STATE_TYPES = (STATE, SITE_TABLE, STATE_AGAIN)
"""The types of the records that each complete one state."""


def stored_state(
    frames: codec.Frames, crc: int, progress: Progress, last_crc: int | None
) -> list[bytes]:
    """Return the frames to store for a whole state or a site table, given the state's checksum."""
    return stored_repeat(progress, crc) if crc == last_crc else [*frames, _packed(progress, crc)]


def stored_repeat(progress: Progress, last_crc: int) -> list[bytes]:
    """Return the frames to store for a state that differs from the last in annotations alone."""
    return [STATE_AGAIN, b"", _packed(progress, last_crc)]


def crc_of(table: SiteTable) -> int:
    """Return a checksum of the state that a table completes."""
    sites = table.series.encode() + table.facts_numbers.deflated + table.rows.deflated
    return zlib.crc32(sites, table.borders_crc)


def _packed(progress: Progress, crc: int) -> bytes:
    return codec.pack_without(progress.model_copy(update={"bare_crc": crc}))


def table_of(frames: codec.Frames | None) -> SiteTable | None:
    """Return the site table in a record's frames, or None if they hold none."""
    with contextlib.suppress(codec.MalformedError):
        return codec.decode(frames or (), {SITE_TABLE: SiteTable})
    return None


def progress_of(frames: codec.Frames | None) -> Progress | None:
    """Return the progress in a stored state's frames, or None if it cannot be read."""
    with contextlib.suppress(codec.MalformedError):
        return codec.build(Progress, codec.unpack([STATE, frames[2]]), ()) if frames else None
    return None


def annotated(state: F, annotations: tuple[Annotation, ...]) -> F:
    """Return the state with each track's annotations replaced by its share of this list."""
    estimates = tuple(
        estimate.model_copy(update={"annotations": of_track(annotations, estimate.electrode)})
        for estimate in state.estimates
    )
    return state.model_copy(update={"estimates": estimates})


class StoredStates:
    """A reader that gives each stored state as if it had been stored whole."""

    def __init__(self, file: BinaryIO, index: list[Record]) -> None:
        self._file = file
        self._index = index

    def whole(self, frames: codec.Frames | None) -> codec.Frames | None:
        """Return a state's frames for those of its record, or None if damage has taken a part."""
        table = table_of(frames)
        if frames is None or table is None:
            return frames
        borders = self.borders_of(table)
        if borders is None:
            return None
        try:
            sites = self._sites.packed_sites(table)
        except KeyError:
            return None
        return [STATE, pack_state(borders[1], sites), frames[2]]

    def borders_of(self, table: SiteTable) -> codec.Frames | None:
        """Return the frames of the borders that go with a table, or None if they are damaged."""
        record = self._borders.get(table.borders_crc)
        return None if record is None else records.read(self._file, record)

    @cached_property
    def _borders(self) -> dict[int, Record]:
        """The whole records of borders, by the checksum of their map."""
        read = ((r, records.read(self._file, r)) for r in self._index if r.type == BORDERS)
        return {zlib.crc32(frames[1]): record for record, frames in read if frames}

    @cached_property
    def _sites(self) -> SiteTableReader:
        reader = SiteTableReader()
        for record in self._index:
            if record.type == SITE_TABLE and (table := table_of(records.read(self._file, record))):
                reader.add(table)
        return reader


class StateRestorer:
    """A reader that turns a journal's stored states, in order, into those that were shown."""

    def __init__(self, edits: Iterable[Change]) -> None:
        self._waiting: defaultdict[int | None, deque[Change]] = defaultdict(deque)
        for edit in edits:
            self._waiting[edit.descent].append(edit)
        self._stores: defaultdict[int, AnnotationStore] = defaultdict(
            lambda: AnnotationStore(Setup())
        )
        self._decoder = StateDecoder()
        self._last: dict[int, tuple[int, TrajectoryState]] = {}
        """The checksum and the last fully stored state of each trajectory, by its number."""

    def restore(self, frames: codec.Frames) -> TrajectoryState | None:
        """Return the state that a record stands for, or None if damage has taken it."""
        progress = progress_of(frames)
        state = None
        if frames and frames[0] == STATE:
            with contextlib.suppress(codec.MalformedError):
                state = self._decoder.decode(frames)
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
