"""Rebuilds the site and trajectory starts that damage has destroyed.

Each stored state lists its sites' depths, so signal that has lost its `site_start` can be given its
depth again. Signal that cannot be matched to a depth for sure is left out, and its sites are
flagged as having lost signal.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import BinaryIO, TypeVar

from stnlive.journal import records
from stnlive.journal.messages import CachedSummary, Mark, StoredSiteStart
from stnlive.journal.records import Record
from stnlive.journal.states import SITE_TABLE, STATE, StoredStates, progress_of, table_of
from stnlive.protocol import codec
from stnlive.protocol.acquisition import (
    Chunk,
    Electrode,
    SiteEnd,
    StreamChunk,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.annotation import shift_of
from stnlive.protocol.base import Message, shifted_mm
from stnlive.protocol.published import Findings, SiteTrace, TrajectoryBorders, TrajectoryState

M = TypeVar("M", bound=Message)
_Position = tuple[int, float]
"""A site's trajectory, by number, and its depth in mm as it was recorded."""

_FRAMING = codec.by_type(TrajectoryStart, StoredSiteStart, SiteEnd, TrajectoryEnd)
_START, _SITE_START, _SITE_END, _END = _FRAMING
_CHUNK = codec.by_type(Chunk)
_STREAM_CHUNK = codec.by_type(StreamChunk)


def decoded(file: BinaryIO, record: Record, models: Mapping[bytes, type[M]]) -> M | None:
    """Return a record's message, or None if it is damaged or not among `models`."""
    if record.type in models:
        with contextlib.suppress(codec.MalformedError):
            return codec.decode(records.read(file, record) or (), models)
    return None


def repaired(file: BinaryIO, index: list[Record]) -> list[Record]:
    """Return the index with rebuilt records beside the damaged ones. The file is not changed."""
    checked = [
        Record(records.DAMAGED, record.offset, record.size)
        if record.type in _FRAMING and decoded(file, record, _FRAMING) is None
        else record
        for record in index
    ]
    if all(record.type != records.DAMAGED for record in checked[:-1]):
        return checked
    return list(_Repair(file, checked).run())


@dataclass
class _Span:
    """The records from one whole `site_start` to the next."""

    position: _Position | None
    records: list[Record]


@dataclass
class _Listing:
    """A state's findings, and its sites' depths in recorded order."""

    state: Findings
    depths_mm: list[float]


class _Repair:
    def __init__(self, file: BinaryIO, index: list[Record]) -> None:
        self._file = file
        self._index = index
        self._descent = 0
        listings = _last_listings(file, index)
        self._states = {number: listing.state for number, listing in listings.items()}
        self._listed: list[_Position] = [
            (number, shifted_mm(depth_mm, -shift_of(listing.state.setup)))
            for number, listing in sorted(listings.items())
            for depth_mm in listing.depths_mm
        ]
        self._next = 0
        """The index of the first listed site that has not been passed."""

    def run(self) -> Iterator[Record]:
        spans = [_Span(None, [])]
        for record in self._index:
            start = decoded(self._file, record, codec.by_type(StoredSiteStart))
            if start:
                spans.append(_Span(self._position_of(start), []))
            spans[-1].records.append(record)
        for span, following in zip(spans, [*spans[1:], None], strict=True):
            if span.position is not None:
                yield from self._open_trajectory(span.position[0], span.records[0])
            yield from self._repair(span, following.position if following else None)

    def _position_of(self, start: StoredSiteStart) -> _Position:
        """Return a site's position, rounded as a correction has rounded the listed ones."""
        state = self._states.get(start.descent)
        shift_mm = shift_of(state.setup) if state else 0.0
        return start.descent, shifted_mm(shifted_mm(start.depth_mm, shift_mm), -shift_mm)

    def _repair(self, span: _Span, following: _Position | None) -> Iterator[Record]:
        """Yield a span's records, with a rebuilt start for each site that lost its own.

        The sites found in the chunks are matched in order with the depths that the states list. If
        the counts differ, the chunks are dropped and the listed sites are marked as lost.
        `following` is the position of the next site whose start is intact.
        """
        damaged = any(record.type == records.DAMAGED for record in span.records)
        heads, doubts = self._site_heads(span) if damaged else (set(), set())
        missing = self._take_missing(following, len(heads))
        # Before a depth that is listed twice, one more site may have been lost whole.
        ambiguous = bool(doubts) and self._listed[self._next : self._next + 1] == [following]
        matched = missing is not None and len(missing) == len(heads) and not ambiguous
        pending = missing or []
        trusted = True
        is_placed = False
        for record in span.records:
            # Nothing tells which site a stream's chunk is of until the spike band has shown that.
            if record.type == records.DAMAGED:
                is_placed = False
            elif record.type in (*_CHUNK, _SITE_START):
                is_placed = True
            elif record.type in _STREAM_CHUNK and not (is_placed and trusted):
                continue
            if record.offset in heads and matched:
                yield from self._open_site(pending.pop(0), record)
            elif record.offset in heads or (record.offset in doubts and not matched):
                trusted = False
            if record.type in (_START, _END):
                while pending and not matched and pending[0][0] == self._descent:
                    yield from self._lost_site(pending.pop(0), record)
                if record.type == _START:
                    self._descent += 1
            if trusted or record.type not in (*_CHUNK, _SITE_END):
                yield record
        for position in pending:
            yield from self._lost_site(position, span.records[-1])

    def _site_heads(self, span: _Span) -> tuple[set[int], set[int]]:
        """Return the offsets of the chunks that begin a site, and of those that might."""
        heads = set()
        doubts = set()
        next_sample: dict[int, int] | None = None if span.position is None else {}
        last_seq = 0
        after_damage = False
        for record in span.records:
            event = decoded(self._file, record, {**_FRAMING, **_CHUNK})
            if isinstance(event, Chunk):
                if next_sample is None or any(
                    event.first_sample < next_sample.get(e, 0) for e in event.electrodes
                ):
                    heads.add(record.offset)
                    next_sample = {}
                elif after_damage and event.seq > last_seq + 2:
                    # It takes two lost events to end one site and begin another.
                    doubts.add(record.offset)
                end = event.first_sample + event.samples.shape[1]
                next_sample |= dict.fromkeys(event.electrodes, end)
            elif event is not None and record.type != _SITE_START:
                next_sample = None
            if event is not None:
                last_seq = event.seq
                after_damage = False
            after_damage |= record.type == records.DAMAGED
        return heads, doubts

    def _take_missing(self, following: _Position | None, found: int) -> list[_Position] | None:
        """Return the sites that the states list before `following`, the next intact site start.

        `found` is how many the chunks suggest. Returns None if the states do not reach that far.
        """
        ahead = self._listed[self._next :]
        if following is not None and following in ahead:
            # A depth may be listed twice in a row. Then the number of sites found decides.
            count = found if ahead[found : found + 1] == [following] else ahead.index(following)
            self._next += count + 1
            return ahead[:count]
        if following is not None:
            ahead = [position for position in ahead if position[0] <= following[0]]
        self._next += len(ahead)
        last = self._states.get(ahead[-1][0] if ahead else self._descent)
        return ahead if ahead or (last and last.estimates[0].final) else None

    def _lost_site(self, position: _Position, at: Record) -> Iterator[Record]:
        yield from self._open_site(position, at)
        yield _rebuilt(SiteEnd(signal_lost=True), at)

    def _open_site(self, position: _Position, at: Record) -> Iterator[Record]:
        yield from self._open_trajectory(position[0], at)
        yield _rebuilt(StoredSiteStart(descent=position[0], depth_mm=position[1]), at)
        chunk = decoded(self._file, at, _CHUNK)
        if chunk is not None and chunk.first_sample:
            yield _rebuilt(Mark(signal_lost=True), at)

    def _open_trajectory(self, number: int, at: Record) -> Iterator[Record]:
        if number != self._descent and (start := self._start_of(number, at)):
            before = self._states.get(self._descent)
            if before and before.estimates[0].final:
                yield _rebuilt(TrajectoryEnd(interrupted=before.interrupted), at)
            yield _rebuilt(start, at)
        self._descent = number

    def _start_of(self, number: int, at: Record) -> TrajectoryStart | None:
        """Return a trajectory's start, rebuilt from later records, or None if they do not tell.

        A trace names an electrode, and the summary that follows it has that electrode's id.
        """
        state = self._states.get(number)
        if state is None:
            return None
        ids: dict[str, int] = {}
        rate_hz = None
        later = (record for record in self._index if record.offset >= at.offset)
        for record, following in itertools.pairwise(later):
            if rate_hz is None and (chunk := decoded(self._file, record, _CHUNK)):
                rate_hz = chunk.rate_hz
            trace = decoded(self._file, record, codec.by_type(SiteTrace))
            summary = trace and decoded(self._file, following, codec.by_type(CachedSummary))
            if trace and summary and trace.descent == number:
                ids[trace.electrode] = summary.electrode_id
            if rate_hz is not None and len(ids) == len(state.estimates):
                names = [estimate.electrode for estimate in state.estimates]
                return TrajectoryStart(
                    case_id=state.case_id,
                    trajectory=state.trajectory,
                    rate_hz=rate_hz,
                    electrodes=tuple(Electrode(id=ids[name], name=name) for name in names),
                    unit=state.estimates[0].unit,
                    purpose=state.purpose,
                )
        return None


def _last_listings(file: BinaryIO, index: list[Record]) -> dict[int, _Listing]:
    """Return what the last readable state of each trajectory lists, by the trajectory's number."""
    stored = StoredStates(file, index)
    listings: dict[int, _Listing] = {}
    for record in reversed(index):
        frames = records.read(file, record) if record.type in (STATE, SITE_TABLE) else None
        progress = progress_of(frames)
        if frames is None or progress is None or progress.descent in listings:
            continue
        with contextlib.suppress(codec.MalformedError):
            listings[progress.descent] = _listing(frames, stored)
    return listings


def _listing(frames: codec.Frames, stored: StoredStates) -> _Listing:
    """Return what a stored state lists. Raises `MalformedError` if that cannot be read."""
    table = table_of(frames)
    if table is None:
        state = codec.build(TrajectoryState, codec.unpack(frames), ())
        sites = sorted(state.estimates[0].sites, key=lambda site: site.index)
        return _Listing(state, [site.depth_mm for site in sites])
    borders = codec.build(TrajectoryBorders, codec.unpack(stored.borders_of(table) or ()), ())
    return _Listing(borders, table.depths_mm.table().ravel().tolist())


def _rebuilt(message: Message, at: Record) -> Record:
    frames = codec.encode(message)
    return Record(frames[0], at.offset, 0, frames)
