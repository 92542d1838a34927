"""The line between the page's server and the theatre's source, which never leaves the machine.

The source listens on a free loopback port. It leaves that port and a token in a file that only
its user can read.
"""

import contextlib
import hmac
import json
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path

import zmq

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits, sockets
from stnlive.protocol.private_file import create_private

REQUESTS_AT_ONCE = 16
LINGER_MS = 200


class NoAnswerError(StnliveError):
    """The error for a source that is not there, as while it restarts."""


@contextlib.contextmanager
def listening(file: Path, answer: Callable[[bytes], bytes]) -> Iterator[Callable[[], None]]:
    """Give a function that answers the requests that have come, and never waits for one."""
    token = secrets.token_hex(16).encode()

    def answer_waiting() -> None:
        for route, *frames in sockets.waiting(socket, REQUESTS_AT_ONCE):
            if len(frames) == 2 and hmac.compare_digest(frames[0], token):
                sockets.try_send(socket, [route, answer(frames[1])])

    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.linger = LINGER_MS
        socket.maxmsgsize = limits.MAX_REQUEST_BYTES
        socket.bind("tcp://127.0.0.1:*")
        address = {"endpoint": socket.getsockopt_string(zmq.LAST_ENDPOINT), "token": token.decode()}
        write_private(file, json.dumps(address).encode())
        yield answer_waiting


def ask(file: Path, request: bytes, timeout_s: float) -> bytes:
    """Return the source's answer to a request. Raises `NoAnswerError`."""
    context: sockets.Context = zmq.Context.instance()
    with (
        contextlib.suppress(OSError, ValueError, KeyError, zmq.ZMQError),
        context.socket(zmq.DEALER) as socket,
    ):
        socket.linger = 0
        address = json.loads(file.read_bytes())
        socket.connect(address["endpoint"])
        socket.send_multipart([address["token"].encode(), request])
        if socket.poll(sockets.milliseconds(timeout_s)):
            return socket.recv()
    raise NoAnswerError("the source does not answer. It is being restarted")


def write_private(path: Path, data: bytes) -> None:
    """Write a small file anew, so that only this user can read it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with create_private(path) as file:
            file.write(data)
    except OSError as error:
        raise StnliveError(f"{path}: cannot be written: {error.strerror}") from None
