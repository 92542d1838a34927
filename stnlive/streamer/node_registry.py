"""The workers and detectors that the streamer can reach."""

import logging
import secrets
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import zmq

import stnlive
from stnlive.protocol import codec, sockets
from stnlive.protocol.base import Message
from stnlive.protocol.delivery import SILENCE_S
from stnlive.protocol.published import NodeHealth
from stnlive.protocol.work import (
    Answer,
    Failure,
    JobResult,
    NodeStatus,
    PackedResult,
    Ping,
    ProvisionalSummary,
    Reset,
    Role,
    SiteRows,
    SpikeSummary,
)
from stnlive.settings.theatre import Settings
from stnlive.streamer.refusals import RefusalLog

log = logging.getLogger(__name__)

BATCH = 64
_FROM_NODES = codec.by_type(
    NodeStatus, Failure, ProvisionalSummary, SpikeSummary, JobResult, PackedResult, SiteRows
)
_PING = codec.encode(Ping())


@dataclass(eq=False)
class Node:
    """A connected worker or detector."""

    name: str
    role: Role
    route: bytes
    last_seen_at: float = field(default_factory=time.monotonic)
    session: str | None = None
    """The id of the node's last `Reset`, or None until it has been sent one."""
    lost: bool = False


class NodeRegistry:
    """The connected nodes, and the socket that reaches them."""

    def __init__(
        self,
        socket: sockets.Socket,
        settings: Settings,
        expected: Sequence[str],
        refusals: RefusalLog,
    ) -> None:
        """Set up the registry.

        `expected` names the nodes that a supervisor keeps up. Others may come and go.
        """
        self.socket = socket
        socket.router_mandatory = True
        self._settings = settings
        self._expected = expected
        self._refusals = refusals
        self._nodes: dict[bytes, Node] = {}
        self._arrivals = dict.fromkeys(expected, 0)

    def of(self, role: Role) -> list[Node]:
        """Return the connected nodes of one role."""
        return [node for node in self._nodes.values() if node.role == role]

    def read(self) -> Iterator[tuple[Node, Answer]]:
        """Yield the answers that are waiting, and register nodes that are new."""
        for route, *frames in sockets.waiting(self.socket, BATCH):
            try:
                message = codec.decode(frames, _FROM_NODES)
            except codec.MalformedError as error:
                self._refusals.add(f"from a node: {error}")
                continue
            node = self._nodes.get(route)
            if node is None:
                if isinstance(message, NodeStatus):
                    self._enrol(route, message)
                continue
            node.last_seen_at = time.monotonic()
            if isinstance(message, Answer) and message.session == node.session:
                yield node, message

    def send(self, node: Node, message: Message | codec.Frames) -> bool:
        """Send to a node. Return False if its queue is full, or it is gone."""
        if node.session is None:
            session = secrets.token_hex(4)
            settings = self._settings
            reset = Reset(
                session=session, detector=settings.detector, engine=settings.service.engine
            )
            if not self._try_send(node, codec.encode(reset)):
                return False
            node.session = session
        return self._try_send(
            node, codec.encode(message) if isinstance(message, Message) else message
        )

    def check(self) -> None:
        """Drop the nodes that have hung, and ping the rest, which fails on a dead one."""
        for node in list(self._nodes.values()):
            if time.monotonic() - node.last_seen_at > self._settings.service.hung_after_s:
                self._drop(node)
            else:
                self.send(node, _PING)

    def health(self) -> tuple[NodeHealth, ...]:
        """Return the state of each node that is connected or expected."""
        now = time.monotonic()
        alive = dict.fromkeys(self._expected, False)
        alive.update((n.name, now - n.last_seen_at < SILENCE_S) for n in self._nodes.values())
        if not self._expected:
            roles: tuple[Role, ...] = ("worker", "detector")
            alive.update((role, False) for role in roles if not self.of(role))
        return tuple(
            NodeHealth(name=name, alive=up, restarts=max(self._arrivals.get(name, 0) - 1, 0))
            for name, up in alive.items()
        )

    def _enrol(self, route: bytes, status: NodeStatus) -> None:
        if status.software != stnlive.__version__:
            self._refusals.add(f"a node of stnlive {status.software!r}, not {stnlive.__version__}")
            return
        for namesake in [node for node in self._nodes.values() if node.name == status.name]:
            self._drop(namesake)
        self._arrivals[status.name] = self._arrivals.get(status.name, 0) + 1
        node = self._nodes[route] = Node(status.name, status.role, route)
        self.send(node, _PING)

    def _try_send(self, node: Node, frames: codec.Frames) -> bool:
        try:
            return not node.lost and sockets.try_send(self.socket, [node.route, *frames])
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            self._drop(node)
            return False

    def _drop(self, node: Node) -> None:
        log.warning("lost the node %r; its work will be done again from the journal", node.name)
        node.lost = True
        del self._nodes[node.route]
