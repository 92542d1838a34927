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

    def __init__(self, reset: Reset) -> None: ...

    def handle(self, request: Message) -> Iterator[Answer]:
        """Yield the answers to one request."""


def serve(
    link: Link,
    name: str,
    kind: type[RequestHandler],
    ready: Callable[[], None],
    alive: Callable[[], None],
) -> NoReturn:
    """Answer the streamer's requests for as long as the process lives.

    Calls `ready` when the streamer takes the node on, and `alive` twice a second.
    """
    status = codec.encode(NodeStatus(name=name, role=kind.ROLE, software=stnlive.__version__))
    with zmq.Context() as context:
        while True:
            with sockets.connect(context, zmq.DEALER, link, Port.NODES, QUEUE) as socket:
                _converse(socket, status, _Session(kind, ready), alive)


class _Session:
    def __init__(self, kind: type[RequestHandler], ready: Callable[[], None]) -> None:
        self._kind = kind
        self._ready = ready
        self._handler: RequestHandler | None = None
        self._id = ""

    def answers(self, frames: codec.Frames) -> Iterator[codec.Frames]:
        try:
            reset = codec.decode(frames, _RESET)
            if reset is not None:
                self._id, self._handler = reset.session, self._kind(reset)
                self._ready()
            elif self._handler and (request := codec.decode(frames, self._kind.REQUESTS)):
                for answer in self._handler.handle(request):
                    yield codec.encode(answer, session=self._id)
        except Exception as error:
            # Dying would only bring the same site back to the next node.
            log.exception("the %s failed", self._kind.ROLE)
            self._handler = None
            yield codec.encode(Failure(reason=type(error).__name__), session=self._id)


def _converse(
    socket: sockets.Socket, status: codec.Frames, session: _Session, alive: Callable[[], None]
) -> None:
    """Answer requests until the connection is in doubt.

    A new connection makes the streamer start afresh.
    """
    last_seen_at = time.monotonic()
    beat_at = 0.0
    greeted = False
    while True:
        now = time.monotonic()
        if now >= beat_at + HEARTBEAT_S or not greeted:
            alive()
            beat_at = now
            greeted = sockets.try_send(socket, status)
        wait_ms = sockets.milliseconds(beat_at + HEARTBEAT_S - now)
        if not socket.poll(wait_ms, zmq.POLLIN if greeted else zmq.POLLIN | zmq.POLLOUT):
            if time.monotonic() > last_seen_at + RECONNECT_S:
                return
            continue
        for frames in sockets.waiting(socket, 1):
            if not all(sockets.try_send(socket, answer) for answer in session.answers(frames)):
                return
            last_seen_at = time.monotonic()
