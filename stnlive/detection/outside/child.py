"""The process in which an outside method runs. `host.py` starts it, and names the method.

Each message is a pickled pair of a word and a value.
"""

import functools
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from stnlive.core.arrays import Doubles
from stnlive.detection.method import Method
from stnlive.detection.outside.answers import MethodError, rows_found

READY, ROWS, FAILED, SAMPLES = "ready", "rows", "failed", "samples"


def send(pipe: IO[bytes], value: object) -> None:
    """Write one message to a pipe."""
    pickle.dump(value, pipe)
    pipe.flush()


def main(reference: str) -> None:
    """Answer each track that comes on standard input, until that closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = _take_pipes()
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        method = _load(reference)
    except (Exception, SystemExit) as error:  # noqa: BLE001 (a module may raise anything)
        send(answers, (FAILED, (f"{type(error).__name__}: {error}", "")))
        inbox.get()
        return
    send(answers, (READY, None))

    def read_samples(row: int) -> Doubles:
        send(answers, (SAMPLES, row))
        samples_uv: Doubles = inbox.get()
        return samples_uv

    while True:
        track = inbox.get()
        if track.rate_hz is not None:
            track = replace(track, _read_samples=read_samples)
        try:
            send(answers, (ROWS, rows_found(method, track)))
        except MethodError as error:
            send(answers, (FAILED, (str(error), error.trace)))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Return standard input and output, and keep the method's own `print` and `input` off them."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, answers


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """Pass the messages on. When stnlive has gone, end the process, even if the method hangs."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _load(reference: str) -> Method:
    module, _, attributes = reference.partition(":")
    # Last, so that no file in the folder takes the place of a library.
    sys.path.append(str(Path.cwd()))
    found: Any = importlib.import_module(module)
    method: Method = functools.reduce(getattr, attributes.split("."), found)
    if not callable(method):
        raise TypeError(f"{attributes} is not a function")
    return method


if __name__ == "__main__":
    main(sys.argv[1])
