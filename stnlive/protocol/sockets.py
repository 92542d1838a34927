"""Socket set-up for both ends. Off loopback, nothing opens without keys."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import zmq

from stnlive.core.errors import StnliveError
from stnlive.protocol import keys, limits
from stnlive.protocol.link import Link, Port

Socket: TypeAlias = "zmq.Socket[bytes]"
Context: TypeAlias = "zmq.Context[zmq.Socket[bytes]]"

RECONNECT_MS = 50
KEEPALIVE_S = 10
# Plain integers: arithmetic on pyzmq's enums costs more than sending a small frame.
_NOBLOCK = int(zmq.NOBLOCK)
_SNDMORE = int(zmq.SNDMORE)


def connect(context: Context, kind: int, link: Link, port: Port, queue: int) -> Socket:
    """Return a socket that reaches the service, whenever that comes up."""
    socket = _open(context, kind, link, queue)
    try:
        socket.reconnect_ivl = RECONNECT_MS
        if link.own_key is not None:
            socket.curve_secretkey = keys.read_secret(link.own_key)
            socket.curve_publickey = keys.read_public(link.own_key)
            socket.curve_serverkey = keys.read_public(link.service_key or link.own_key)
        if kind == zmq.DEALER:
            # Nothing piles up for a service that is not there, to reach it later as if fresh.
            socket.immediate = True
        socket.connect(link.connect_endpoint(port))
    except zmq.ZMQError as error:
        socket.close()
        raise StnliveError(f"cannot connect to {link}: {zmq.strerror(error.errno or 0)}") from None
    except StnliveError:
        socket.close()
        raise
    return socket


def bind(context: Context, kind: int, link: Link, port: Port, queue: int) -> Socket:
    """Return one of the service's sockets. Each new peer is put to the context's ZAP handler."""
    socket = _open(context, kind, link, queue)
    try:
        socket.zap_domain = port.name.encode()
        if link.own_key is not None:
            socket.curve_secretkey = keys.read_secret(link.own_key)
            socket.curve_server = True
        socket.bind(link.bind_endpoint(port))
    except zmq.ZMQError as error:
        socket.close()
        cause = zmq.strerror(error.errno or 0)
        if error.errno == zmq.EADDRINUSE:
            cause = "the port is already in use. Is another stnlive running? See --address"
        where = f"{link.host} port {link.port + port}"
        raise StnliveError(f"cannot listen on {where}: {cause}") from None
    except StnliveError:
        socket.close()
        raise
    return socket


def try_send(socket: Socket, frames: Sequence[bytes | zmq.Frame]) -> bool:
    """Send the frames if there is room, without blocking. Return whether they were sent."""
    try:
        for frame in frames[:-1]:
            socket.send(frame, _NOBLOCK | _SNDMORE)
        socket.send(frames[-1], _NOBLOCK)
    except zmq.Again:
        return False
    return True


def waiting(socket: Socket, at_most: int) -> Iterator[list[bytes]]:
    """Yield the messages that have already arrived."""
    with contextlib.suppress(zmq.Again):
        for _ in range(at_most):
            frame = socket.recv(_NOBLOCK, copy=False)
            frames = [frame.bytes]
            while frame.more:
                frame = socket.recv(copy=False)
                frames.append(frame.bytes)
            yield frames


def milliseconds(seconds: float) -> int:
    """Return a poll timeout in ms.

    It is rounded up, or a loop would spin through its last millisecond.
    """
    return max(0, math.ceil(seconds * 1000))


def _open(context: Context, kind: int, link: Link, queue: int) -> Socket:
    if link.own_key is None and not link.is_loopback:
        raise StnliveError(
            f"{link} is not on loopback, and links between hosts need keys: "
            "make them with `stnlive keys`, and name them under [keys] in the settings"
        )
    socket = context.socket(kind)
    socket.linger = 0
    socket.sndhwm = socket.rcvhwm = queue
    socket.maxmsgsize = limits.MAX_FRAME_BYTES
    socket.ipv6 = ":" in link.host
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = KEEPALIVE_S
    return socket
