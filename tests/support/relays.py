"""Unreliable links between a source and a service."""

import contextlib
import select
import socket
import threading

import zmq

from stnlive.protocol.link import Link, Port


class _Relay:
    """Sources connect to `link`."""

    def __enter__(self):
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()


class Cable(_Relay):
    """While `cut`, bytes vanish and no end is told. A connection that lost any stays dead."""

    def __init__(self, target):
        self.cut = False
        self._target = target.host, target.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.link = Link(port=self._listener.getsockname()[1])

    def _run(self):
        with contextlib.ExitStack() as opened, self._listener:
            other_end = {}
            while not self._closing.is_set():
                for ready in select.select([self._listener, *other_end], [], [], 0.02)[0]:
                    if ready is self._listener:
                        near = opened.enter_context(ready.accept()[0])
                        try:
                            far = opened.enter_context(socket.create_connection(self._target))
                            other_end |= {near: far, far: near}
                        except ConnectionError:
                            near.close()
                    elif ready in other_end and (self.cut or not _copy(ready, other_end[ready])):
                        del other_end[other_end.pop(ready)]


class Meddler(_Relay):
    """Hands on `meddle(frames)`, a list of messages, for each message of one source."""

    def __init__(self, target, meddle):
        self._meddle = meddle
        self._context = zmq.Context()
        self._near = self._context.socket(zmq.DEALER)
        self.link = Link(port=self._near.bind_to_random_port("tcp://127.0.0.1"))
        self._far = self._context.socket(zmq.DEALER)
        self._far.connect(target.connect_endpoint(Port.SOURCE))

    def _run(self):
        ready = []
        while ready or not self._closing.is_set():
            ready = zmq.select([self._near, self._far], [], [], 0.02)[0]
            if self._near in ready:
                for frames in self._meddle(self._near.recv_multipart()):
                    self._far.send_multipart(frames)
            if self._far in ready:
                with contextlib.suppress(zmq.Again):
                    self._near.send_multipart(self._far.recv_multipart(), zmq.NOBLOCK)
        self._near.close(0)
        self._context.destroy(1_000)


def _copy(source, sink):
    with contextlib.suppress(OSError):
        data = source.recv(1 << 16)
        sink.sendall(data)
        return bool(data)
    return False
