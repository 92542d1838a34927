"""The streamer's end of the source link: each event once, in order, stored before it is acked."""

import time
from collections.abc import Callable

from stnlive.protocol import codec, limits, sockets
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    Gap,
    SiteEnd,
    SiteStart,
    StreamChunk,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.delivery import Ack, Heartbeat, Leave, Refusal
from stnlive.protocol.source import SourceRefusedError
from stnlive.protocol.validator import RefusedError
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.refusals import RefusalLog
from stnlive.streamer.source_registry import ActiveSource, SourceRegistry

BATCH = 16
"""The number of messages that are read before the nodes get their turn."""
BUSY_SITES = 4
_EVENTS = codec.by_type(TrajectoryStart, SiteStart, Chunk, StreamChunk, SiteEnd, TrajectoryEnd, Gap)
_HEARTBEAT = Heartbeat.TYPE.encode()
_LEAVE = Leave.TYPE.encode()


class Intake:
    """The reader of the source's socket, which has events recorded and acknowledges them."""

    def __init__(
        self,
        socket: sockets.Socket,
        recorder: Recorder,
        refusals: RefusalLog,
        on_chunk: Callable[[Chunk, ActiveSource], None],
    ) -> None:
        """Set up the intake. `on_chunk` gets each chunk once it is stored."""
        self._on_chunk = on_chunk
        self.socket = socket
        self.sources = SourceRegistry()
        self.position: tuple[float, bool] | None = None
        """The tip's depth, and whether it moves."""
        self._recorder = recorder
        self._cases = recorder.cases
        self._refusals = refusals
        self._heartbeats = RateLimiter(limits.MAX_HEARTBEATS_PER_S)
        self._acked: tuple[object, ...] = ()
        self._ack_due = self._resend_due = False
        self._asked_after: tuple[str, int] | None = None
        self._turned_away = ""
        self._lost_before_s = 0.0
        """The seconds of signal that the journals had lost when the active source's record began.
        """
        resume_from = self._cases.resume_from
        if resume_from is not None:
            self.sources.reserve(*resume_from, in_trajectory=recorder.in_trajectory)

    @property
    def busy(self) -> bool:
        """Whether analysis is so far behind that a source should wait, if it can."""
        case = self._cases.shown
        return case is not None and case.backlog >= BUSY_SITES

    @property
    def is_recording(self) -> bool:
        """Whether a source is sending a trajectory now."""
        source = self.sources.active_source
        is_sending = source is not None and source.started and not source.silent
        return is_sending and self._recorder.in_trajectory

    def read(self) -> None:
        """Handle a batch of the messages that are waiting."""
        for route, *frames in sockets.waiting(self.socket, BATCH):
            try:
                self._take(route, frames)
            except codec.MalformedError as error:
                self._refuse(route, str(error), fatal=isinstance(error, codec.VersionError))

    def acknowledge(self) -> None:
        """Send the source an `Ack`, if it asked for one or if its contents have changed."""
        active_source = self.sources.active_source
        case = self._recorder.case
        if active_source is None or active_source.route is None:
            return
        busy = self.busy
        journaled = case is None or case.journal.safe
        lost_s = self._cases.lost_s - self._lost_before_s if active_source.started else 0.0
        closed = self._cases.case_index.closed_for(active_source.id)
        closed_id = closed.source_case_id if closed else self._closed_claim(active_source)
        news = active_source.id, active_source.seq, busy, journaled, lost_s, closed, closed_id
        if self._ack_due or self._resend_due or news != self._acked:
            ack = Ack(
                seq=active_source.seq,
                resend=self._resend_due,
                busy=busy,
                journaled=journaled,
                lost_s=lost_s,
                closed_seq=closed.last_seqs[active_source.id] if closed else 0,
                closed_case_id=closed_id,
            )
            sockets.try_send(self.socket, [active_source.route, *codec.encode(ack)])
            self._acked = news
            self._ack_due = False
            self._resend_due = False

    def _closed_claim(self, active_source: ActiveSource) -> str | None:
        """Return the id of the case that a source means to go on with, if that is closed."""
        claimed = active_source.heartbeat.case_id if active_source.heartbeat else None
        if claimed is None or self._is_latest_case(claimed):
            return None
        return claimed if self._cases.case_index.is_closed(claimed) else None

    def _is_latest_case(self, case_id: str | None) -> bool:
        case = self._recorder.case
        return case is not None and case_id in (case.id, case.source_case_id)

    def _take(self, route: bytes, frames: list[bytes]) -> None:
        """Decode one message from a source, and handle it as a heartbeat, a leave or an event."""
        decode_error = None
        try:
            fields = codec.unpack_request(frames)
        except codec.VersionError:
            raise
        except codec.MalformedError as error:
            # If its number can be made out it must be passed over, or it would be resent forever.
            fields = codec.peek(frames, "source_id", "seq")
            decode_error = error
            if not _is_numbered(fields):
                raise
        if decode_error is None and frames[0] == _HEARTBEAT:
            self._take_heartbeat(route, codec.build(Heartbeat, fields, frames))
        elif decode_error is None and frames[0] == _LEAVE:
            if self.sources.release(codec.build(Leave, fields, frames).source_id):
                self._recorder.close_site()
                self.position = None
        elif _is_numbered(fields):
            active_source = self._admit(route, fields["source_id"])
            if active_source:
                self._take_event(active_source, frames, fields, decode_error)
        elif frames[0] in _EVENTS:
            raise codec.MalformedError("an event needs a source_id, and a seq from 1")

    def _admit(self, route: bytes, source_id: str) -> ActiveSource | None:
        """Return the active source if it is the sender.

        Otherwise return None, and refuse a rival.
        """
        if self._recorder.case is None:
            self.sources.drop_reservation()
        before = self.sources.active_source
        try:
            active_source = self.sources.admit(source_id, route, self._recorder.in_trajectory)
        except SourceRefusedError as error:
            # All that it had queued is turned away too, and counts as one refusal.
            self._refuse(route, str(error), fatal=True, count=source_id != self._turned_away)
            self._turned_away = source_id
            return None
        if active_source is not None and active_source is not before:
            self._greet(active_source)
        elif active_source is not None and self._is_of_latest_case(active_source):
            self._cases.note_known_source()
        return active_source

    def _greet(self, newcomer: ActiveSource) -> None:
        self._cases.note_new_source()
        self._recorder.close_site()
        self.position = None
        closed = self._cases.case_index.closed_for(newcomer.id)
        if closed:
            # It may not know of the closing, and would send the closed case again.
            newcomer.seq = closed.last_seqs[newcomer.id]

    def _is_of_latest_case(self, active_source: ActiveSource) -> bool:
        case = self._recorder.case
        return active_source.started and case is not None and active_source.id in case.last_seqs

    def _take_heartbeat(self, route: bytes, beat: Heartbeat) -> None:
        if not self._heartbeats.allow(route):
            self._refuse(route, f"more than {limits.MAX_HEARTBEATS_PER_S} heartbeats in a second")
            return
        active_source = self._admit(route, beat.source_id)
        if active_source is None:
            return
        if active_source.heartbeat is None or active_source.heartbeat.state != beat.state:
            active_source.signal_at = time.monotonic()
        active_source.heartbeat = beat
        if beat.closed_seq:
            self._recorder.learn_closed(beat.source_id, beat.closed_seq)
        if self._is_latest_case(beat.case_id):
            self._cases.note_known_source()
        if beat.depth_mm is not None:
            self.position = beat.depth_mm, beat.state == "moving"
        self._ack_due = True
        if beat.sent_seq > active_source.seq:
            self._resend_due = True

    def _take_event(
        self,
        active_source: ActiveSource,
        frames: list[bytes],
        fields: codec.Fields,
        decode_error: Exception | None,
    ) -> None:
        """Record the event if it is the next in order.

        A duplicate is only acknowledged. After a missing event the source is asked to resend. A
        refused event still uses up its number.
        """
        seq = last_seq = fields["seq"]
        model = _EVENTS.get(frames[0])
        if model is Gap and _is_seq(fields.get("last_seq")):
            last_seq = max(seq, fields["last_seq"])
        if seq > active_source.seq + 1:
            # Ask once, not for each of the events that were already on their way.
            last_taken = (active_source.id, active_source.seq)
            if self._asked_after != last_taken:
                self._resend_due = True
            self._asked_after = last_taken
            return
        self._ack_due = True
        if last_seq <= active_source.seq:
            return
        active_source.seq = last_seq
        # A field potential that goes on must not hide that the spike band has stopped.
        if model is not StreamChunk:
            active_source.signal_at = time.monotonic()
        try:
            if decode_error is not None:
                raise decode_error
            if model is not None:
                self._record(active_source, codec.build(model, fields, frames), frames)
            elif active_source.started:
                self._recorder.mark(active_source.id, seq)
        except (codec.MalformedError, RefusedError) as error:
            self._refuse(active_source.route or b"", str(error), seq=seq)
            if active_source.started:
                self._contain(active_source, model)

    def _record(self, active_source: ActiveSource, event: Event, frames: list[bytes]) -> None:
        """Store a decoded event, and follow the tip's depth if no heartbeat reports it."""
        if isinstance(event, Gap) and event.closed_case_id is not None:
            self._recorder.learn_closed(active_source.id, event.last_seq, event.closed_case_id)
            return
        if not active_source.started and not isinstance(event, TrajectoryStart):
            raise RefusedError("a source must begin with trajectory_start")
        if isinstance(event, Gap) and event.last_seq < event.seq:
            raise RefusedError("a gap ends before it begins")
        kind = active_source.heartbeat.kind if active_source.heartbeat else ""
        earlier_case = self._recorder.case
        self._recorder.record(event, frames, kind)
        if self._recorder.case is not earlier_case:
            self.sources.forget_restarts()
        if isinstance(event, Chunk):
            self._on_chunk(event, active_source)
        if not active_source.started:
            self._lost_before_s = self._cases.lost_s
        active_source.started = True
        heartbeat = active_source.heartbeat
        reports_depth = heartbeat is not None and heartbeat.depth_mm is not None
        if not reports_depth:
            if isinstance(event, SiteStart):
                self.position = event.depth_mm, False
            elif isinstance(event, TrajectoryStart):
                self.position = None

    def _contain(self, active_source: ActiveSource, refused: type[Event] | None) -> None:
        """End the open site or trajectory if the refused event was a start, an end or a gap.

        Otherwise the signal that follows would be stored at the wrong depth.
        """
        if refused in (SiteStart, SiteEnd):
            self._recorder.close_site()
        elif refused in (TrajectoryStart, TrajectoryEnd, Gap):
            self._recorder.close_trajectory()
        self._recorder.mark(active_source.id, active_source.seq, signal_lost=refused is Chunk)

    def _refuse(
        self,
        route: bytes,
        reason: str,
        seq: int | None = None,
        fatal: bool = False,
        count: bool = True,
    ) -> None:
        if count:
            self._refusals.add(reason)
        refusal = Refusal(reason=reason, seq=seq, fatal=fatal)
        sockets.try_send(self.socket, [route, *codec.encode(refusal)])


def _is_seq(value: object) -> bool:
    return type(value) is int and 1 <= value < 2**63


def _is_numbered(fields: codec.Fields) -> bool:
    source_id = fields.get("source_id")
    named = isinstance(source_id, str) and 0 < len(source_id) <= limits.MAX_NAME_LENGTH
    return named and _is_seq(fields.get("seq"))
