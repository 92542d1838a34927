"""A log that cannot hold up the program that writes it.

Ctrl-S in a terminal, a click in a Windows console, and a pipe that nobody reads each block whoever
writes to standard error. So only a thread of its own does.
"""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable

KEPT_LINES = 1_000
EXIT_WAIT_S = 1.0


class BackgroundHandler(logging.Handler):
    """A handler that queues lines for standard error.

    If too many wait, it drops the newest and says how many.
    """

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str] = queue.Queue(KEPT_LINES)
        self._dropped = 0
        self._descriptor = 2
        threading.Thread(target=self._write_lines, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        """Queue a record's line."""
        note = f"stnlive: warning: {self._dropped} lines of log were dropped\n"
        try:
            self._lines.put_nowait(f"{note if self._dropped else ''}{self.format(record)}\n")
            self._dropped = 0
        except queue.Full:
            self._dropped += 1

    def flush(self) -> None:
        """Give the waiting lines a moment to be written. `logging` calls this at exit."""
        deadline = time.monotonic() + EXIT_WAIT_S
        while self._lines.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.005)

    def take_native_log(self, log_line: Callable[[str], None]) -> None:
        """Send what compiled libraries write to standard error through `log_line` instead."""

        def read(descriptor: int) -> None:
            with open(descriptor, encoding="utf-8", errors="replace") as pipe:
                for line in pipe:
                    log_line(line.rstrip())

        with contextlib.suppress(OSError):
            self._descriptor = os.dup(2)
            read_end, write_end = os.pipe()
            os.dup2(write_end, 2)
            os.close(write_end)
            threading.Thread(target=read, args=[read_end], name="native log", daemon=True).start()

    def _write_lines(self) -> None:
        while True:
            data = self._lines.get().encode(sys.stderr.encoding, "backslashreplace")
            # Unbuffered: a thread stuck inside `sys.stderr` would hold its lock, and so the exit.
            with (
                contextlib.suppress(OSError),
                os.fdopen(os.dup(self._descriptor), "wb", buffering=0) as stream,
            ):
                while data:
                    data = data[stream.write(data) or len(data) :]
            self._lines.task_done()
