"""The rules of who may connect: ZeroMQ's ZAP handler, answered from the streamer's loop."""

import zmq

from stnlive.protocol import keys, sockets
from stnlive.protocol.link import Port
from stnlive.settings.theatre import KeySettings
from stnlive.streamer.refusals import RefusalLog

WRITER = "writer"
"""The ZAP user id of a peer that may edit the case."""


class Authenticator:
    """A check of each peer's key against its port's list, so that a reader cannot also send."""

    def __init__(
        self, context: sockets.Context, settings: KeySettings, refusals: RefusalLog
    ) -> None:
        self._refusals = refusals
        self._allowed: dict[bytes, set[bytes]] | None = None
        self._writers: set[bytes] = set()
        if settings.own is not None:
            self._writers = {keys.read_public(path) for path in (settings.own, *settings.writers)}
            listed = {
                Port.SOURCE: settings.sources,
                Port.PUBLISH: (*settings.displays, *settings.writers),
                Port.SNAPSHOT: (*settings.displays, *settings.writers),
                Port.NODES: settings.nodes,
            }
            self._allowed = {
                port.name.encode(): {keys.read_public(path) for path in (settings.own, *paths)}
                for port, paths in listed.items()
            }
        self.socket = context.socket(zmq.REP)
        self.socket.linger = 0
        self.socket.bind("inproc://zeromq.zap.01")

    def answer(self) -> None:
        """Admit or refuse the peer that is waiting."""
        version, request, domain, address, _, _, *credentials = self.socket.recv_multipart()
        admitted = self._allowed is None or not self._allowed[domain].isdisjoint(credentials)
        if not admitted:
            port = domain.decode().lower()
            self._refusals.add(f"the key from {address.decode()} is not allowed on the {port} port")
        writes = self._allowed is None or not self._writers.isdisjoint(credentials)
        user = WRITER.encode() if writes else b"reader"
        status = b"200" if admitted else b"400"
        self.socket.send_multipart([version, request, status, b"", user, b""])
