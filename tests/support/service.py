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
import time
from pathlib import Path

import psutil

from stnlive.protocol.client import Client
from stnlive.protocol.link import Link, Port
from stnlive.protocol.published import TrajectoryState
from tests.support import windows
from tests.support.terminals import CTRL_Q as CTRL_Q
from tests.support.terminals import CTRL_S as CTRL_S
from tests.support.terminals import Terminal

TIMEOUT_S = 120.0
"""Room for a first start, which compiles, on a busy machine."""
SAVE_COVERAGE_S = 10.0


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


def wait_until(condition, what="the condition", timeout_s=TIMEOUT_S):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def wait_for(client, kind, condition=lambda _: True, timeout_s=TIMEOUT_S):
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


def _read_output(path):
    """Return what a command wrote. Windows has it use the code page, except for JSON."""
    try:
        return path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return path.read_text(encoding="locale")


def _is_wrapper(process):
    """Return whether this is one of the two processes that Windows adds to one of Python."""
    if not windows.WINDOWS:
        return False
    try:
        program = Path(process.cmdline()[0])
    except (psutil.Error, OSError, IndexError):
        # It is starting or ending, and cannot be told yet.
        return True
    # A virtual environment's python.exe only starts the real one, and waits for it.
    is_launcher = sys.prefix != sys.base_prefix and program == Path(sys.executable)
    return is_launcher or program.name.lower() == "conhost.exe"


class Command:
    """A running `stnlive` command, its output in files so that it never blocks on a pipe."""

    def __init__(self, arguments, stem, prefix=(), terminal=False, **options):
        """With `terminal`, the log goes by way of one, at which `press` can type Ctrl-S."""
        self._stdout, self._stderr = stem.with_suffix(".out"), stem.with_suffix(".err")
        command = [*prefix, sys.executable, "-m", "stnlive", *map(str, arguments)]
        options = {"stdin": subprocess.DEVNULL, **options}
        self._has_own_group = options.get("start_new_session", False)
        if windows.WINDOWS:
            # Ctrl-C reaches all that share a console, so each command gets a hidden one.
            options["creationflags"] = subprocess.CREATE_NO_WINDOW
        with self._stdout.open("wb") as out, self._stderr.open("wb") as err:
            self._terminal = Terminal(self._stderr) if terminal else None
            log = self._terminal.descriptor if terminal else err
            self.process = subprocess.Popen(command, stdout=out, stderr=log, **options)

    def press(self, key):
        if self._terminal is not None:
            self._terminal.press(key)

    def interrupt(self):
        """Press Ctrl-C. It reaches the children too on Windows, or with `start_new_session`."""
        if self.process.poll() is not None:
            return
        if windows.WINDOWS:
            windows.press_ctrl_c(self.process.pid)
        elif self._has_own_group:
            os.killpg(self.process.pid, signal.SIGINT)
        else:
            self.process.send_signal(signal.SIGINT)

    @property
    def stdout(self):
        return _read_output(self._stdout)

    @property
    def stderr(self):
        return _read_output(self._stderr)

    def wait(self):
        return self.process.wait(TIMEOUT_S)

    def wait_for_log(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.stderr)
            assert match or not ended, f"ended without saying {pattern!r}:\n{self.stderr}"
            return match

        return wait_until(found, repr(pattern))

    def family(self):
        """Return the process and its descendants, without the wrappers that Windows adds."""
        return [process for process in self._all_processes() if not _is_wrapper(process)]

    def _all_processes(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                parent = psutil.Process(self.process.pid)
                return [parent, *parent.children(recursive=True)]
        return []

    def kill(self):
        """`kill -9` of the process and all its descendants."""
        family = self._all_processes()
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        if self.process.stdin:
            with contextlib.suppress(BrokenPipeError):
                self.process.stdin.close()
        wait_until(lambda: all(map(is_gone, family)), "killed processes to go")
        if self._terminal is not None:
            self._terminal.close()
            self._terminal = None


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
        if "COVERAGE_PROCESS_START" in os.environ and self.serve is not None:
            # The nodes can only save their coverage if they are not killed.
            self.serve.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.serve.process.wait(SAVE_COVERAGE_S)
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
        """Press Ctrl-C, and return the exit code."""
        self.serve.interrupt()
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
