"""The receiving end of raw signal."""

import math
import time
from typing import Self

import zmq

from stnlive.core.errors import NotYetError, StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.link import Link, Port
from stnlive.protocol.signal import LEASE_S, Listen, Signal, SignalRequest

_SIGNAL = codec.by_type(Signal)


class Listener:
    """A connection for one electrode's live signal, or for recorded sites. One thread at a time."""

    def __init__(self, link: Link) -> None:
        self._context: sockets.Context = zmq.Context()
        self._asked_at = -math.inf
        try:
            self._socket = sockets.connect(self._context, zmq.DEALER, link, Port.SNAPSHOT, 4)
        except StnliveError:
            self._context.term()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    def live(self, electrode: str, timeout_s: float) -> Signal | None:
        """Return the electrode's next signal, or None if none comes in time."""
        renewing = time.monotonic() > self._asked_at + LEASE_S / 3
        if renewing and self._ask(Listen(electrode=electrode), timeout_s):
            self._asked_at = time.monotonic()
        return self._receive(timeout_s)

    def recorded(self, request: SignalRequest, timeout_s: float) -> Signal:
        """Return a site's signal. Raise `StnliveError` if it cannot be had."""
        signal = self._receive(timeout_s) if self._ask(request, timeout_s) else None
        if signal is None:
            raise StnliveError("the service does not answer")
        if signal.error is not None:
            raise NotYetError(signal.error) if signal.retry else StnliveError(signal.error)
        return signal

    def _ask(self, request: Listen | SignalRequest, timeout_s: float) -> bool:
        ready = self._socket.poll(sockets.milliseconds(timeout_s), zmq.POLLOUT)
        return bool(ready) and sockets.try_send(self._socket, codec.encode(request))

    def _receive(self, timeout_s: float) -> Signal | None:
        if not self._socket.poll(sockets.milliseconds(timeout_s)):
            return None
        return codec.decode(self._socket.recv_multipart(), _SIGNAL)
