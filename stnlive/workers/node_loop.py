"""The loop that both nodes share: reach the streamer, show life, and answer its requests."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar, NoReturn, Protocol

import zmq

import stnlive
from stnlive.protocol import codec, sockets
from stnlive.protocol.base import Message
from stnlive.protocol.delivery import HEARTBEAT_S
from stnlive.protocol.link import Link, Port
from stnlive.protocol.work import Answer, Failure, NodeStatus, Reset, Role

log = logging.getLogger(__name__)

QUEUE = 64
RECONNECT_S = 3.0
_RESET = codec.by_type(Reset)


class RequestHandler(Protocol):
    """A node's work between two resets."""

    ROLE: ClassVar[Role]
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]]

    def handle(self, request: Message) -> Iterator[Answer]:
        """Yield the answers to one request."""


Begin = Callable[[Reset, Callable[[], None]], RequestHandler]
"""The maker of a handler, from a reset and the call by which it shows life during a long wait."""


def serve(
    link: Link,
    name: str,
    kind: type[RequestHandler],
    ready: Callable[[], None],
    alive: Callable[[], None],
    begin: Begin,
) -> NoReturn:
    """Answer the streamer's requests for as long as the process lives.

    Calls `ready` when the streamer takes the node on, and `alive` twice a second.
    """
    status = codec.encode(NodeStatus(name=name, role=kind.ROLE, software=stnlive.__version__))
    with zmq.Context() as context:
        while True:
            with sockets.connect(context, zmq.DEALER, link, Port.NODES, QUEUE) as socket:
                heartbeat = _Heartbeat(socket, status, alive)
                _converse(socket, heartbeat, _Session(kind, begin, ready, heartbeat))


class _Heartbeat:
    def __init__(
        self, socket: sockets.Socket, status: codec.Frames, alive: Callable[[], None]
    ) -> None:
        self._socket = socket
        self._status = status
        self._alive = alive
        self.due_at = 0.0
        self.has_greeted = False

    def beat(self) -> None:
        """Show life to the supervisor and the streamer, if that is due."""
        now = time.monotonic()
        if now >= self.due_at or not self.has_greeted:
            self._alive()
            self.due_at = now + HEARTBEAT_S
            self.has_greeted = sockets.try_send(self._socket, self._status)


class _Session:
    def __init__(
        self,
        kind: type[RequestHandler],
        begin: Begin,
        ready: Callable[[], None],
        heartbeat: _Heartbeat,
    ) -> None:
        self._kind = kind
        self._begin = begin
        self._heartbeat = heartbeat
        self._ready = ready
        self._handler: RequestHandler | None = None
        self._id = ""

    def answers(self, frames: codec.Frames) -> Iterator[codec.Frames]:
        try:
            reset = codec.decode(frames, _RESET)
            if reset is not None:
                self._id = reset.session
                self._handler = self._begin(reset, self._heartbeat.beat)
                self._ready()
            elif self._handler and (request := codec.decode(frames, self._kind.REQUESTS)):
                for answer in self._handler.handle(request):
                    yield codec.encode(answer, session=self._id)
        except Exception as error:
            # Dying would only bring the same site back to the next node.
            log.exception("the %s failed", self._kind.ROLE)
            self._handler = None
            yield codec.encode(Failure(reason=type(error).__name__), session=self._id)


def _converse(socket: sockets.Socket, heartbeat: _Heartbeat, session: _Session) -> None:
    """Answer requests until the connection is in doubt.

    A new connection makes the streamer start afresh.
    """
    last_seen_at = time.monotonic()
    while True:
        heartbeat.beat()
        wait_ms = sockets.milliseconds(heartbeat.due_at - time.monotonic())
        awaited = zmq.POLLIN if heartbeat.has_greeted else zmq.POLLIN | zmq.POLLOUT
        if not socket.poll(wait_ms, awaited):
            if time.monotonic() > last_seen_at + RECONNECT_S:
                return
            continue
        for frames in sockets.waiting(socket, 1):
            if not all(sockets.try_send(socket, answer) for answer in session.answers(frames)):
                return
            last_seen_at = time.monotonic()
