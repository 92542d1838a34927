"""A supervised node's line to its supervisor: its standard input and output.

In come the settings, as one line of JSON, and then the end of input, the go-ahead to connect.
The streamer needs no go-ahead, and on Windows is sent a line when it is to stop.
Out go lines that each begin with one of the words below.
"""

import contextlib
import json
import os
import sys
import threading
import time

ALIVE = "alive"
READY = "ready"
ERROR = "error"
RELOAD = "reload"
STOP = "stop"
PULSE_S = 0.2


class SupervisorPipe:
    """A node's end of the pipe to its supervisor."""

    def __init__(self) -> None:
        self._beaten = False
        self._announced = False
        threading.Thread(target=self._pulse, name="supervisor-pipe", daemon=True).start()

    def read_settings(self) -> bytes:
        """Return the settings as a line of JSON."""
        return sys.stdin.buffer.readline()

    def wait_for_go_ahead(self) -> None:
        """Block until the supervisor lets the node connect."""
        sys.stdin.buffer.read()

    def is_told_to_stop(self) -> bool:
        """Return whether a line has come on Windows, where no SIGTERM can be caught."""
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            # A thread that waited on the pipe would hold up the loading of DLLs.
            with contextlib.suppress(OSError):
                return _winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))[0] > 0
        return False

    def alive(self) -> None:
        """Give a sign of life. Call it from the node's own loop, so that a hang shows."""
        self._beaten = True

    def ready(self, detail: str = "") -> None:
        """Say once that the node is at work."""
        if not self._announced:
            self._announced = True
            _say(f"{READY} {json.dumps(detail)}")

    def error(self, text: str) -> None:
        """Say why the node is about to end."""
        _say(f"{ERROR} {json.dumps(text)}")

    def reload(self) -> None:
        """Say that the settings file has changed, and that the node is about to end for that."""
        _say(f"{RELOAD} {json.dumps('')}")

    def _pulse(self) -> None:
        while True:
            beaten = self._beaten
            self._beaten = False
            _say(ALIVE if beaten else "")
            time.sleep(PULSE_S)


def _say(line: str) -> None:
    try:
        os.write(sys.stdout.fileno(), f"{line}\n".encode())
    except OSError:
        # The supervisor is dead, however it died. The journal is made to survive this exit.
        os._exit(1)
