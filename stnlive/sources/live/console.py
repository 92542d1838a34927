"""The operator's typed commands."""

import os
import queue
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args

from stnlive.protocol import limits

Verb = Literal["next", "end", "record", "status", "quit", "moving", "depth"]
HELP = """type a command, then Enter:
  next [NAME]  end this trajectory; the next begins when the drive advances
  end          end this trajectory, and record nothing until `next` or `record`
  record       record at this depth now
  status       say what the source is doing
  quit         end this trajectory and leave, as Ctrl-C does"""
DEPTH_HELP = """where no depth comes from the drive:
  m, moving    end this site; type it before each move
  3.5, -1      the drive now stands this far above the target, in mm"""
MAX_LINE_BYTES = 1_024


@dataclass(frozen=True)
class ConsoleCommand:
    """A command that the operator typed."""

    verb: Verb
    name: str | None = None
    depth_mm: float | None = None


def parse(line: str) -> ConsoleCommand:
    """Return the command in a line, or raise ValueError. No typo can end a trajectory."""
    text = line.strip().lower().replace("−", "-").replace(",", ".")
    number = re.fullmatch(r"(?:depth )?\s*([+-]?(?:\d\d?\.?|\d{0,2}\.\d+))\s*(?:mm)?", text)
    if number:
        return ConsoleCommand("depth", depth_mm=float(number[1]))
    word, *rest = ["moving"] if text == "m" else line.split(maxsplit=1) or ["status"]
    for verb in get_args(Verb):
        if word.lower() == verb != "depth" and (verb == "next" or not rest):
            return ConsoleCommand(verb, trajectory_name(rest[0]) if rest else None)
    raise ValueError(HELP)


def trajectory_name(text: str) -> str:
    """Return a typed name, or raise ValueError if the protocol cannot carry it."""
    name = text.strip()
    if not (0 < len(name) <= limits.MAX_NAME_LENGTH and name.isprintable()):
        raise ValueError(
            f"a trajectory's name has 1 to {limits.MAX_NAME_LENGTH} printable characters"
        )
    return name


class Console:
    """A reader of standard input on a thread, since Windows cannot poll a console.

    The end of input only ends the commands: a source started by a script keeps running.
    """

    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        if sys.stdin is not None:
            threading.Thread(target=self._read, name="console", daemon=True).start()

    def lines(self) -> Iterator[str]:
        """Yield the lines that were typed since the last call."""
        while not self._lines.empty():
            yield self._lines.get()

    def _read(self) -> None:
        # Not through sys.stdin: a thread blocked there holds a lock that Python needs to exit.
        pending = b""
        with suppress(OSError, ValueError):
            descriptor = sys.stdin.fileno()
            encoding = os.device_encoding(descriptor) or "utf-8"
            while data := os.read(descriptor, MAX_LINE_BYTES):
                *lines, pending = (pending[:MAX_LINE_BYTES] + data).split(b"\n")
                for line in lines:
                    self._lines.put(line.decode(encoding, "replace"))
