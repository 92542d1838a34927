"""The reader of a journal, even one that is damaged or still being written."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from stnlive.core.errors import StnliveError
from stnlive.journal import records, repair
from stnlive.journal.messages import FORMAT, UNKNOWN, Header, Mark, StoredSiteStart
from stnlive.journal.states import STATE_TYPES, StateRestorer, StoredStates
from stnlive.protocol import codec
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    SiteEnd,
    SiteStart,
    StreamChunk,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.annotation_store import annotation_stores
from stnlive.protocol.base import shifted_mm
from stnlive.protocol.edits import EDITS, Change, CloseCase
from stnlive.protocol.published import Findings, SiteTrace, TrajectoryBorders, TrajectoryState
from stnlive.protocol.validator import EventValidator, RefusedError

log = logging.getLogger(__name__)

RECORDED = codec.by_type(
    TrajectoryStart, StoredSiteStart, Chunk, StreamChunk, SiteEnd, TrajectoryEnd, Mark
)
_TRACE = codec.by_type(SiteTrace)
CHUNK = Chunk.TYPE.encode()
STREAM_CHUNK = StreamChunk.TYPE.encode()


def is_journal(path: Path) -> bool:
    """Return whether the path is a journal, perhaps a damaged one."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return records.is_journal_file(file, path.name)
    except OSError:
        return False


def read_header(path: Path) -> Header:
    """Return a journal's header, or rebuild it from the other records if it is damaged.

    Raises `StnliveError` if the file is no journal, or has no intact record.
    """
    with opened(path) as file:
        if not records.is_journal_file(file, path.name):
            raise StnliveError(f"{path}: not a stnlive journal")
        first = next(records.scan(file), None)
        is_header = first is not None and first.type == Header.TYPE.encode()
        if first is not None and is_header and (frames := records.read(file, first)):
            version = codec.peek(frames, "format").get("format")
            if version != FORMAT:
                raise StnliveError(
                    f"{path}: journal format {version} needs a later stnlive; "
                    f"this one reads {FORMAT}"
                )
            with contextlib.suppress(codec.MalformedError):
                return codec.build(Header, codec.unpack(frames), frames)
        header = _header_from_records(file)
        if header is None:
            raise StnliveError(
                f"{path}: the journal's header is damaged, and nothing else is whole"
            )
    return header


def _header_from_records(file: BinaryIO) -> Header | None:
    header = None
    unknown = Header(
        software=UNKNOWN, case_id="", method=UNKNOWN, engine=UNKNOWN, features_version=0
    )
    models: dict[bytes, type[TrajectoryStart | Findings]]
    models = codec.by_type(TrajectoryStart, TrajectoryBorders, TrajectoryState)
    for record in records.scan(file):
        message = repair.decoded(file, record, models)
        if message:
            header = unknown.model_copy(update={"case_id": message.case_id})
        if header and isinstance(message, Findings):
            first = message.estimates[0]
            return header.model_copy(update={"method": first.method, "target": first.target})
    return header


def read_events(path: Path) -> Iterator[Event]:
    """Return a journal's events, with losses marked, and sites at their corrected depths.

    An unusable file is refused at once. Field potentials are left out, since released programs rely
    on the kinds of event given.
    """
    events = (item for item in read_record(path, hindsight=True) if isinstance(item, Event))
    return (event for event in events if not isinstance(event, StreamChunk))


def read_record(path: Path, hindsight: bool = False) -> Iterator[Event | Change]:
    """Return a journal's events and the team's edits.

    An unusable file is refused at once. With `hindsight`, all the edits to a trajectory come right
    after its start, and its sites have their corrected depths. Without, they are as recorded.
    """
    return _record(path, read_header(path).case_id, hindsight)


def read_edits(path: Path) -> list[Change]:
    """Return every edit that the team made to a trajectory, in order."""
    with opened(path) as file:
        return [edit for record in records.scan(file) if (edit := _edit(file, record))]


def read_shown(path: Path) -> Iterator[TrajectoryState | SiteTrace]:
    """Return what was published, in order. An unusable file is refused at once."""
    read_header(path)
    return _shown(path)


def is_closed(path: Path) -> bool:
    """Return whether the journal says that the team has closed its case."""
    with opened(path) as file:
        return any(record.type == CloseCase.TYPE.encode() for record in records.scan(file))


def count_sites(path: Path) -> int:
    """Return the number of sites that were recorded to their end."""
    with opened(path) as file:
        return sum(record.type == SiteEnd.TYPE.encode() for record in records.scan(file))


def load(file: BinaryIO, record: records.Record) -> Event | Mark | None:
    """Return the event or mark that a record holds, or None if it is damaged."""
    message = repair.decoded(file, record, RECORDED)
    return message if isinstance(message, Event | Mark) else None


def enter(validator: EventValidator, message: Event | Mark | None) -> list[Event]:
    """Pass a stored message through the validator, and return the events that result.

    A `message` of None is a damaged record, which flags the open site as having lost signal.
    """
    if isinstance(message, StoredSiteStart):
        if message.descent != validator.descent:
            validator.descent = message.descent
            return validator.close()
        message = SiteStart.model_validate(message.model_dump())
    if isinstance(message, Event):
        # Only damage before it can make a stored event break a rule.
        with contextlib.suppress(RefusedError):
            return validator.accept(message)
    elif message is None or message.signal_lost:
        validator.mark_lost()
    return []


def corrected(start: SiteStart, shift_mm: float) -> SiteStart:
    """Return a site's start, as it was recorded, at its corrected depth."""
    return start.model_copy(update={"depth_mm": shifted_mm(start.depth_mm, shift_mm)})


def _edit(file: BinaryIO, record: records.Record) -> Change | None:
    edit = repair.decoded(file, record, EDITS)
    return None if isinstance(edit, CloseCase) else edit


def _record(path: Path, case_id: str, hindsight: bool) -> Iterator[Event | Change]:
    """Yield the events and edits for `read_record`, and warn of each damaged record."""
    validator = EventValidator(case_id)
    with opened(path) as file:
        index = repair.repaired(file, list(records.scan(file)))
        edits = {r.offset: _edit(file, r) for r in index if r.type in EDITS}
        stores = annotation_stores(filter(None, edits.values())) if hindsight else {}
        for record in index:
            if record.type in RECORDED or record.type == records.DAMAGED:
                message = load(file, record)
                if message is None:
                    warn_of_damage(path, record)
                    if record.type == STREAM_CHUNK:
                        continue
                for event in enter(validator, message):
                    if isinstance(event, SiteStart) and validator.descent in stores:
                        event = corrected(event, stores[validator.descent].shift_mm)
                    yield event
                    if hindsight and isinstance(event, TrajectoryStart):
                        yield from (
                            c for c in edits.values() if c and c.descent == validator.descent
                        )
            elif record.type in EDITS:
                edit = edits[record.offset]
                if edit and not hindsight:
                    yield edit
                elif not edit and records.read(file, record) is None:
                    warn_of_damage(path, record)
    yield from validator.close()


def _shown(path: Path) -> Iterator[TrajectoryState | SiteTrace]:
    """Yield the states and traces for `read_shown`, and warn of each damaged record."""
    with opened(path) as file:
        index = list(records.scan(file))
        restorer = StateRestorer(edit for r in index if (edit := _edit(file, r)))
        states = StoredStates(file, index)
        for record in index:
            message: TrajectoryState | SiteTrace | None
            if record.type in STATE_TYPES:
                message = restorer.restore(states.whole(records.read(file, record)) or ())
            elif record.type in _TRACE or record.type == records.DAMAGED:
                message = repair.decoded(file, record, _TRACE)
            else:
                continue
            if message is None:
                warn_of_damage(path, record)
            else:
                yield message


def warn_of_damage(path: Path, record: records.Record) -> None:
    """Log that a record cannot be read."""
    log.warning("%s: %d bytes at %d are damaged or cut short", path, record.size, record.offset)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a journal for reading, and turn the system's errors into refusals."""
    try:
        with path.open("rb", buffering=0) as file:
            yield file
    except OSError as error:
        raise StnliveError(f"{path}: cannot be read: {error.strerror}") from None
