"""Runs stnlive's commands as real processes, on free ports, with a settings file of their own."""

import contextlib
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import threading
import time

import psutil

from stnlive.protocol.client import Client
from stnlive.protocol.link import Link, Port
from stnlive.protocol.published import TrajectoryState

CTRL_S, CTRL_Q = b"\x13", b"\x11"
PATIENCE_S = 120.0
"""Room for a first start, which compiles, on a busy machine."""


def free_link():
    """Five free ports in a row: the service's four, then one for the display."""
    # A port is free until its service binds it, so tests that run at once must not share a range.
    lane = int(os.environ.get("PYTEST_XDIST_WORKER", f"gw{os.getpid()}")[2:]) % 4
    while True:
        # Below the range from which the system picks the ports of outgoing connections.
        first = random.SystemRandom().randrange(10_000 + 5_000 * lane, 14_990 + 5_000 * lane)
        with contextlib.ExitStack() as stack, contextlib.suppress(OSError):
            for port in range(first, first + len(Port) + 1):
                stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return Link(port=first)


def wait_until(condition, what="the condition", timeout_s=PATIENCE_S):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def wait_for(client, kind, condition=lambda _: True, timeout_s=PATIENCE_S):
    """The next message of a kind that meets the condition."""
    deadline = time.monotonic() + timeout_s
    while True:
        message = client.receive(deadline - time.monotonic())
        if isinstance(message, kind) and condition(message):
            return message
        assert time.monotonic() < deadline, f"timed out waiting for {kind.__name__}"


def wait_for_final(client):
    return wait_for(client, TrajectoryState, lambda state: state.estimates[0].final)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True


class Command:
    """A running `stnlive` command, its output in files so that it never blocks on a pipe."""

    def __init__(self, arguments, stem, prefix=(), terminal=False, **options):
        """With `terminal`, the log goes by way of one, at which `press` can type Ctrl-S."""
        self._stdout, self._stderr = stem.with_suffix(".out"), stem.with_suffix(".err")
        command = [*prefix, sys.executable, "-m", "stnlive", *map(str, arguments)]
        with self._stdout.open("wb") as out, self._stderr.open("wb") as err:
            options = {"stdin": subprocess.DEVNULL, **options}
            self._keyboard, log = os.openpty() if terminal else (None, err)
            self.process = subprocess.Popen(command, stdout=out, stderr=log, **options)
        if terminal:
            os.close(log)
            threading.Thread(target=self._copy_terminal, daemon=True).start()

    def press(self, key):
        with contextlib.suppress(OSError, TypeError):
            os.write(self._keyboard, key)

    def _copy_terminal(self):
        with self._stderr.open("ab", buffering=0) as file, contextlib.suppress(OSError):
            while data := os.read(self._keyboard, 4096):
                file.write(data.replace(b"\r", b""))
        keyboard, self._keyboard = self._keyboard, None
        os.close(keyboard)

    @property
    def stdout(self):
        return self._stdout.read_text(encoding="utf-8")

    @property
    def stderr(self):
        return self._stderr.read_text(encoding="utf-8")

    def wait(self):
        return self.process.wait(PATIENCE_S)

    def wait_for_log(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.stderr)
            assert match or not ended, f"ended without saying {pattern!r}:\n{self.stderr}"
            return match

        return wait_until(found, repr(pattern))

    def family(self):
        """The process and its descendants."""
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                parent = psutil.Process(self.process.pid)
                return [parent, *parent.children(recursive=True)]
        return []

    def kill(self):
        """`kill -9` of the process and all its descendants."""
        family = self.family()
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        if self.process.stdin:
            with contextlib.suppress(BrokenPipeError):
                self.process.stdin.close()
        wait_until(lambda: all(map(is_gone, family)), "killed processes to go")


class Service:
    """`with Service(tmp_path) as service:` has `stnlive serve` ready, and ends all it started.

    Keywords are tables of the settings file, such as `service={"workers": 2}`.
    """

    def __init__(self, folder, start=True, **tables):
        self.folder = folder
        self.link = free_link()
        self.data_dir = folder / "data"
        self.settings = folder / "settings.toml"
        self.url = None
        self.serve = None
        self._start_on_entry = start
        self._commands = []
        self._tables = {
            "service": {"address": str(self.link), "data_dir": self.data_dir},
            "display": {"port": self.link.port + len(Port)},
        }
        folder.mkdir(parents=True, exist_ok=True)
        self.configure(**tables)

    def __enter__(self):
        try:
            return self.start() if self._start_on_entry else self
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.close()
        for command in self._commands:
            # Pytest shows this beside a failure.
            print(command.stderr, file=sys.stderr)

    def close(self):
        for command in self._commands:
            command.kill()

    def configure(self, **tables):
        lines = []
        for name in {**self._tables, **tables}:
            table = self._tables[name] = {**self._tables.get(name, {}), **tables.get(name, {})}
            lines.append(f"[{name}]")
            lines += [f"{key} = {json.dumps(value, default=str)}" for key, value in table.items()]
        self.settings.write_text("\n".join(lines), encoding="utf-8")

    def spawn(self, *arguments, **options):
        """Starts a command with this service's settings file."""
        stem = self.folder / f"{len(self._commands)}-{arguments[0]}"
        self._commands.append(Command([*arguments, "--settings", self.settings], stem, **options))
        return self._commands[-1]

    def run(self, *arguments, **options):
        """As `spawn`, but waits for the end: see `.process.returncode`, `.stdout`, `.stderr`."""
        command = self.spawn(*arguments, **options)
        command.wait()
        return command

    def start(self, *arguments, **options):
        """Starts `serve`, again if need be, on the same ports and data folder."""
        self.serve = self.spawn("serve", *arguments, **options)
        self.url = self.serve.wait_for_log(r"ready.* (http://\S+)\n")[1]
        return self

    def stop(self):
        """As Ctrl-C does. Gives the exit code."""
        self.serve.process.send_signal(signal.SIGINT)
        return self.serve.wait()

    def kill(self):
        self.serve.kill()

    def node(self, name):
        """The psutil process of `streamer`, `worker-1`, `detector` or `display`."""

        def find():
            for process in self.serve.family()[1:]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    if name in process.cmdline():
                        return process
            return None

        return wait_until(find, name)

    def client(self, **options):
        return Client(self.link, **options)

    def journals(self):
        return sorted(self.data_dir.glob("*.stnj"))
