"""Keeps an outside method in a process of its own, where a hang or a crash costs nothing else."""

import atexit
import contextlib
import functools
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from stnlive.detection.method import Track
from stnlive.detection.outside import child
from stnlive.detection.outside.answers import MethodError, Rows

IMPORT_S = 120.0
"""The time that a method's module has to load, in s. It may import a large library."""
_PULSE_S = 0.25


@dataclass(frozen=True)
class Patience:
    """How long a method may take over a track, and what is done meanwhile."""

    limit_s: float = 60.0
    pulse: Callable[[], None] = lambda: None
    """The call by which a node shows life while it waits."""


class MethodLostError(MethodError):
    """A hang or a crash, which has ended the method's process."""


class MethodHost:
    """The process of one method. It is started when needed, and again after it is lost."""

    def __init__(self, reference: str) -> None:
        self._reference = reference
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self.close)

    def start(self, patience: Patience) -> None:
        """Have the method loaded, or raise `MethodError` with the cause."""
        if self._process is not None and self._process.poll() is None:
            return
        self.close()
        command = [sys.executable, "-P", "-m", child.__name__, self._reference]
        if sys.flags.isolated:
            command.insert(1, "-I")
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        word, value = self._exchange(None, replace(patience, limit_s=IMPORT_S))
        if word == child.FAILED:
            self.close()
            raise MethodError(*value)

    def rows_found(self, track: Track, patience: Patience) -> Rows:
        """Return the rows of the method's borders, or raise `MethodError`."""
        try:
            self.start(patience)
        except MethodError as error:
            raise MethodLostError("could not be loaded", str(error)) from error
        word, value = self._exchange(track, patience)
        if word == child.FAILED:
            raise MethodError(*value)
        rows: Rows = value
        return rows

    def close(self) -> None:
        """End the process, whatever it is doing."""
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with contextlib.suppress(OSError), process:
                pass

    def _exchange(self, track: Track | None, patience: Patience) -> tuple[str, Any]:
        """Return the process's answer. A thread waits on the pipes, which have no time limit."""
        answers: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        arguments = self._process, track, answers
        threading.Thread(target=_converse, args=arguments, daemon=True).start()
        deadline = time.monotonic() + patience.limit_s
        cause = f"gave no answer in {patience.limit_s:g} s"
        while time.monotonic() < deadline:
            patience.pulse()
            with contextlib.suppress(queue.Empty):
                if answer := answers.get(timeout=_PULSE_S):
                    return answer
                cause = "crashed"
                break
        self.close()
        raise MethodLostError(cause)


def _converse(
    process: "subprocess.Popen[bytes]",
    track: Track | None,
    answers: "queue.SimpleQueue[tuple[str, Any] | None]",
) -> None:
    """Send a track and the samples that are asked for. Put the answer, or None if none comes."""
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        if track is not None:
            child.send(process.stdin, replace(track, _read_samples=None))
        word, value = pickle.load(process.stdout)
        while word == child.SAMPLES and track is not None:
            child.send(process.stdin, track.samples_uv(value))
            word, value = pickle.load(process.stdout)
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        answers.put(None)
    else:
        answers.put((word, value))


@functools.cache
def host_of(reference: str) -> MethodHost:
    """Return this process's one host of a method, so that its module is loaded once."""
    return MethodHost(reference)
