"""The sending end, which numbers events, keeps them until safe, and never waits for analysis."""

import logging
import math
import secrets
import time
from collections import deque
from collections.abc import Iterator
from typing import Self

import zmq

from stnlive.core.errors import StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.acquisition import Event, SourceState, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.delivery import (
    HEARTBEAT_S,
    MAX_DETAIL_LENGTH,
    SILENCE_S,
    Ack,
    Command,
    Heartbeat,
    Leave,
    Refusal,
    SetDepth,
)
from stnlive.protocol.limits import MAX_DEPTH_MM
from stnlive.protocol.link import Link, Port
from stnlive.protocol.names import unusual_names
from stnlive.protocol.outbox import Outbox

log = logging.getLogger(__name__)

BUDGET_BYTES = 512 * 1024 * 1024
"""The size of a source's buffer in bytes: about 20 minutes of five electrodes at 44 kHz."""
WINDOW = 32
"""The most events that are on their way at once."""
HELLO_S = 0.05
RECONNECT_S = 3.0
LEAVE_MS = 500
_REPLIES = codec.by_type(Ack, Refusal, SetDepth, Command)
OVERTAKEN = "another trajectory has begun meanwhile"


class SourceRefusedError(StnliveError):
    """The error for a source that the service will not take."""


class Source:
    """A connection that sends events. Call `pump` at least twice a second, from one thread."""

    def __init__(
        self,
        link: Link | None = None,
        kind: str = "custom",
        budget_bytes: int = BUDGET_BYTES,
        takes_commands: bool = False,
    ) -> None:
        self.refused = 0
        """The number of events that the service would not take. Each is logged with its reason."""
        self._link = link or Link()
        self._id = secrets.token_hex(8)
        self._outbox = Outbox(self._id, budget_bytes)
        self._heartbeat = Heartbeat(
            source_id=self._id, kind=kind, state="idle", takes_commands=takes_commands
        )
        self._ack: Ack | None = None
        self._sent_seq = 0
        self._given_up_s = 0.0
        self._beat_at = -math.inf
        self._unanswered_since: float | None = None
        self._warned: set[str] = set()
        self._closed_case_ids: set[str] = set()
        self._start_seq = 0
        """The number of the event that began the open trajectory, or 0 if none is open."""
        self._typed: list[float | None] = []
        self._typed_ids: deque[str] = deque(maxlen=WINDOW)
        self._commands: dict[str, Command] = {}
        """The commands that wait to be obeyed, by request id."""
        self._answers: dict[str, str | None] = {}
        """The reason why each past command was refused, or None if it was obeyed."""
        self._context: sockets.Context = zmq.Context()
        try:
            self._socket = self._connect()
        except StnliveError:
            self._context.term()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        """Whether the service has taken this source, and still answers."""
        return self._ack is not None and self._unanswered_s() < SILENCE_S

    @property
    def unacknowledged(self) -> int:
        """The number of events that the service has not yet acknowledged."""
        return self._outbox.last_seq - self._outbox.acked_seq

    @property
    def stored(self) -> bool:
        """Whether the journal has dealt with every event, so that none needs to be kept."""
        return self._outbox.stored_seq == self._outbox.last_seq

    @property
    def congested(self) -> bool:
        """Whether more events would only queue up. A replay then waits."""
        return self._ack is None or self._ack.busy or self.unacknowledged >= WINDOW

    def is_closed(self, case_id: str) -> bool:
        """Return whether the service has said that the team closed this case.

        A trajectory that began after the closing is in a new case already, and may run to its end.
        """
        return case_id in self._closed_case_ids and self._start_seq <= self._outbox.closed_seq

    def send(self, event: Event) -> None:
        """Number the event and keep it. This never blocks."""
        if isinstance(event, TrajectoryStart):
            self._check_names(event)
            self._start_seq = self._outbox.last_seq + 1
        elif isinstance(event, TrajectoryEnd):
            self._start_seq = 0
        self._outbox.add(event)
        if self._outbox.given_up:
            self._warn("budget", "the buffer is full: the oldest signal is given up, unstored")
        self._transmit()

    def report(
        self,
        state: SourceState,
        detail: str = "",
        depth_mm: float | None = None,
        takes_depth: bool = False,
    ) -> None:
        """Set what heartbeats say. A new status goes out with the next `pump`."""
        if depth_mm is not None and not abs(depth_mm) <= MAX_DEPTH_MM:
            depth_mm = None
        self._say(
            state=state,
            detail=detail[:MAX_DETAIL_LENGTH],
            depth_mm=depth_mm,
            takes_depth=takes_depth,
        )

    def claim(self, case_id: str | None) -> None:
        """Say which case this source goes on with, before any trajectory shows that."""
        self._say(case_id=case_id)

    def commands(self) -> Iterator[Command]:
        """Yield each new command once. It counts as obeyed unless it is given to `refuse`."""
        while self._commands:
            command = self._commands.pop(next(iter(self._commands)))
            if self._start_seq > command.seq:
                self.refuse(command, OVERTAKEN)
            else:
                self._answer(command, None)
                yield command

    def refuse(self, command: Command, reason: str) -> None:
        """Tell a command's writer why it is not obeyed. Call it before the next `pump`."""
        self._answer(command, reason[:MAX_DETAIL_LENGTH])

    def typed_depths(self) -> list[float | None]:
        """Return the depths that were typed since the last call.

        A None means that a move begins.
        """
        typed = self._typed
        self._typed = []
        return typed

    def pump(self, timeout_s: float = 0.0) -> None:
        """Do the I/O, and return once the service has answered or `timeout_s` has passed.

        Raises `SourceRefusedError` if the service turns this source away.
        """
        deadline = time.monotonic() + timeout_s
        while True:
            answered = self._read()
            next_beat = self._beat()
            self._transmit()
            now = time.monotonic()
            if answered or now >= deadline:
                return
            self._socket.poll(sockets.milliseconds(min(deadline, next_beat) - now))

    def drain(self, timeout_s: float = math.inf) -> bool:
        """Pump until every event is acknowledged. Return False if the time ran out first."""
        deadline = time.monotonic() + timeout_s
        self.pump()
        while self.unacknowledged and time.monotonic() < deadline:
            self.pump(deadline - time.monotonic())
        return not self.unacknowledged

    def store(self, timeout_s: float) -> bool:
        """Pump until every event is in the journal. Return False if the time ran out first."""
        deadline = time.monotonic() + timeout_s
        self.pump()
        while not self.stored and time.monotonic() < deadline:
            self.pump(deadline - time.monotonic())
        return self.stored

    def check_stored(self) -> None:
        """Raise `StnliveError`, with the amount, unless all that was sent is in the journal."""
        outbox = self._outbox
        lost_s = outbox.lost_s + self._given_up_s
        if not self.stored:
            cause = (
                f"did not acknowledge the last {self.unacknowledged} events"
                if self.unacknowledged
                else "cannot write its journal"
            )
            # Signal that the service dropped also counts as unstored, so it is not added twice.
            missing_s = outbox.lost_s + max(outbox.unstored_s, self._given_up_s)
            raise StnliveError(f"the service {cause}: {missing_s:.1f} s of signal was not stored")
        if lost_s:
            raise StnliveError(f"{lost_s:.1f} s of signal was lost before it could be stored")

    def close(self) -> None:
        """Take leave of the service. What is not yet stored is dropped, so call `store` first."""
        if not self._context.closed:
            sockets.try_send(self._socket, codec.encode(Leave(source_id=self._id)))
            self._socket.close(LEAVE_MS)
            self._context.term()

    def _say(self, **fields: object) -> None:
        """Change some of what heartbeats say. Any news goes out with the next `pump`."""
        heartbeat = Heartbeat.model_validate(vars(self._heartbeat) | fields)
        if heartbeat != self._heartbeat:
            self._heartbeat = heartbeat
            self._beat_at = -math.inf

    def _answer(self, command: Command, error: str | None) -> None:
        self._answers[command.request_id] = error
        self._say(command_request=command.request_id, command_error=error)

    def _check_names(self, start: TrajectoryStart) -> None:
        names = unusual_names([start.trajectory, *(e.name for e in start.electrodes)])
        if names:
            text = f"the journal and every display get the name(s) {names}"
            self._warn(names, f"{text}. No name may tell of the patient")

    def _connect(self) -> sockets.Socket:
        return sockets.connect(self._context, zmq.DEALER, self._link, Port.SOURCE, 4 * WINDOW)

    def _unanswered_s(self) -> float:
        since = self._unanswered_since
        return 0.0 if since is None else time.monotonic() - since

    def _beat(self) -> float:
        """Send a heartbeat if one is due, and return the time of the next."""
        now = time.monotonic()
        if self._unanswered_s() > RECONNECT_S:
            # After a pulled cable TCP backs off for a long time. A new connection does not.
            keys = " (or it does not know this key)" if self._link.own_key else ""
            self._warn("silent", f"waiting for the service at {self._link}: no answer{keys}")
            self._socket.close()
            self._socket = self._connect()
            self._ack = self._unanswered_since = None
        interval_s = HELLO_S if self._ack is None else HEARTBEAT_S
        if now >= self._beat_at + interval_s:
            numbers = {
                "sent_seq": self._sent_seq,
                "made_seq": self._outbox.last_seq,
                "closed_seq": self._outbox.closed_seq,
            }
            sockets.try_send(self._socket, codec.encode(self._heartbeat, **numbers))
            self._beat_at = now
            self._unanswered_since = self._unanswered_since or now
        return self._beat_at + interval_s

    def _transmit(self) -> None:
        if self._ack is None:
            return
        while self._sent_seq < min(self._outbox.last_seq, self._outbox.acked_seq + WINDOW):
            frames, last_seq = self._outbox.get(self._sent_seq + 1)
            if not sockets.try_send(self._socket, frames):
                return
            self._sent_seq = last_seq

    def _read(self) -> bool:
        answered = False
        for frames in sockets.waiting(self._socket, 4 * WINDOW):
            try:
                reply = codec.decode(frames, _REPLIES)
            except codec.MalformedError as error:
                raise StnliveError(f"{self._link} gave an unreadable answer: {error}") from None
            answered = True
            self._unanswered_since = None
            if isinstance(reply, Ack):
                self._acknowledge(reply)
            elif isinstance(reply, SetDepth):
                self._take_depth(reply)
            elif isinstance(reply, Command):
                self._take_command(reply)
            elif isinstance(reply, Refusal):
                if reply.fatal:
                    raise SourceRefusedError(f"the service refused this source: {reply.reason}")
                self.refused += 1
                self._warn(reply.reason, f"the service refused event {reply.seq}: {reply.reason}")
        return answered

    def _take_command(self, command: Command) -> None:
        if command.request_id in self._answers:
            self._answer(command, self._answers[command.request_id])
        else:
            self._commands.setdefault(command.request_id, command)

    def _take_depth(self, typed: SetDepth) -> None:
        if typed.request_id not in self._typed_ids:
            self._typed_ids.append(typed.request_id)
            self._typed.append(typed.depth_mm)
        self._heartbeat = self._heartbeat.model_copy(update={"depth_request": typed.request_id})
        self._beat_at = -math.inf

    def _acknowledge(self, ack: Ack) -> None:
        """Apply the service's receipt: release what is stored, and rewind for a resend."""
        if "silent" in self._warned:
            log.info("connected to the service at %s", self._link)
            self._warned.discard("silent")
        if not ack.journaled:
            self._warn("disk", "the service cannot write its journal: signal is being kept here")
        elif "disk" in self._warned:
            log.info("the service is writing its journal again")
            self._warned.discard("disk")
        if ack.closed_case_id is not None:
            self._closed_case_ids.add(ack.closed_case_id)
            self._outbox.forget_closed(ack.closed_seq, ack.closed_case_id)
        self._outbox.acknowledge(ack.seq, ack.journaled)
        seq = self._outbox.acked_seq
        self._given_up_s = ack.lost_s
        if ack.resend or self._ack is None or seq > self._sent_seq:
            self._sent_seq = seq
        self._ack = ack

    def _warn(self, topic: str, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning("%s", text)
