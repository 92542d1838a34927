"""A terminal takes a command's log, copies it to a file, and can be made to stop taking it."""

import contextlib
import os
import threading

from tests.support.windows import WINDOWS

CTRL_S, CTRL_Q = b"\x13", b"\x11"


class _PseudoTerminal:
    """The system's own terminal stops at Ctrl-S, and goes on at Ctrl-Q."""

    def __init__(self, path):
        self._keyboard, self.descriptor = os.openpty()
        threading.Thread(target=self._copy, args=[path], daemon=True).start()

    def press(self, key):
        with contextlib.suppress(OSError, TypeError):
            os.write(self._keyboard, key)

    def close(self):
        os.close(self.descriptor)

    def _copy(self, path):
        with path.open("ab", buffering=0) as file, contextlib.suppress(OSError):
            while data := os.read(self._keyboard, 4096):
                file.write(data.replace(b"\r", b""))
        keyboard, self._keyboard = self._keyboard, None
        os.close(keyboard)


class _Pipe:
    """A full pipe blocks its writers, as a console on Windows does while text is selected in it."""

    _FILLER = b"\0"
    _MORE_THAN_IT_HOLDS = 1_000_000

    def __init__(self, path):
        self._screen, self.descriptor = os.pipe()
        self._flowing = threading.Event()
        self._flowing.set()
        threading.Thread(target=self._copy, args=[path], daemon=True).start()

    def press(self, key):
        if key == CTRL_S:
            self._flowing.clear()
            threading.Thread(target=self._fill, args=[os.dup(self.descriptor)], daemon=True).start()
        elif key == CTRL_Q:
            self._flowing.set()

    def close(self):
        self._flowing.set()
        os.close(self.descriptor)

    def _fill(self, descriptor):
        with os.fdopen(descriptor, "wb") as pipe:
            pipe.write(self._FILLER * self._MORE_THAN_IT_HOLDS)

    def _copy(self, path):
        with path.open("ab", buffering=0) as file:
            while data := os.read(self._screen, 4096):
                self._flowing.wait()
                file.write(data.replace(self._FILLER, b""))
        os.close(self._screen)


Terminal = _Pipe if WINDOWS else _PseudoTerminal
