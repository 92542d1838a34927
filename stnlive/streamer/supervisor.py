"""The supervisor, which starts every node as a process, and again when it dies or hangs."""

import contextlib
import json
import logging
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO
from urllib.parse import urlsplit

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.link import Link
from stnlive.settings.theatre import Settings
from stnlive.streamer import supervisor_pipe
from stnlive.streamer.roles import analysis_nodes
from stnlive.theatre.launch import Launch

log = logging.getLogger(__name__)

CHECK_S = 0.25
WARM_UP_S = 600.0
"""The time that a node has to become ready, in s.

A first start compiles, which takes long on a slow machine.
"""
STEADY_S = 10.0
"""A node that dies within this time, in s, is restarted after a pause that grows each time."""
MAX_PAUSE_S = 5.0
STOP_S = 5.0
_ENDED = "ended"
_TITLES = {
    "streamer": "the streamer",
    "worker": "a worker",
    "detector": "the detector",
    "display": "the page's server",
    "source": "the source",
}


@dataclass(eq=False)
class _Child:
    name: str
    role: str
    process: "subprocess.Popen[bytes] | None" = None
    listener: threading.Thread | None = None
    started_at: float = 0.0
    last_seen_at: float = 0.0
    ready: str | None = None
    """The text that the node sent when it became ready."""
    error: str | None = None
    pause_s: float = 0.0
    restart_at: float = 0.0
    failure: str | None = None
    """How the node failed, in words for the journal, until it is back."""
    failed_at: float = 0.0
    is_reloading: bool = False
    """Whether the node is being ended on purpose, to take new settings."""


@dataclass(frozen=True)
class Theatre:
    """What the supervisor needs in order to run the source too."""

    launch: Launch
    load_settings: Callable[[], Settings]
    """The function that reads the settings again, once the page has changed them."""


def supervise(
    settings: Settings, ready: Callable[[str], None], theatre: Theatre | None = None
) -> None:
    """Run the nodes until a signal comes. Call `ready` with the display's URL once all are warm."""
    with stop_signals() as received:
        supervisor = _Supervisor(settings, lambda: bool(received), theatre)
        try:
            while not received:
                if supervisor.step():
                    ready(supervisor.url)
        finally:
            supervisor.stop()
        error = supervisor.last_error()
        if error:
            raise StnliveError(error)


class _Supervisor:
    def __init__(
        self, settings: Settings, stopping: Callable[[], bool], theatre: Theatre | None
    ) -> None:
        self._settings = settings
        self._stopping = stopping
        self._theatre = theatre
        roles = {"streamer": "streamer", **analysis_nodes(settings), "display": "display"}
        self._children = [_Child(name, role) for name, role in roles.items()]
        self._streamer = self._children[0]
        self._display = self._children[-1]
        self._source = _Child("source", "source")
        if theatre:
            self._children.append(self._source)
        self._news: queue.SimpleQueue[tuple[_Child, str, str]] = queue.SimpleQueue()
        self._up = False
        self._stepped_at = time.monotonic()

    @property
    def url(self) -> str:
        return self._display.ready or ""

    def step(self) -> bool:
        """Tend the nodes once. Return True the one time that every node has become ready."""
        self._check()
        with contextlib.suppress(queue.Empty):
            self._take(*self._news.get(timeout=CHECK_S))
        if self._up or any(child.ready is None for child in self._children):
            return False
        self._up = True
        if self._theatre:
            self._settings = self._on_the_same_port(self._settings)
        return True

    def stop(self) -> None:
        self._stop_source()
        running = [child.process for child in self._children if child.process is not None]
        streamer = self._streamer.process
        if sys.platform == "win32" and streamer is not None and self._streamer.ready is not None:
            # On Windows `terminate` cannot be caught, and the streamer must close its journal.
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                _tell(streamer, supervisor_pipe.STOP)
                streamer.wait(STOP_S)
        # The streamer goes first, so that it does not raise alarms about the others.
        for group in (running[:1], running[1:]):
            for process in group:
                process.terminate()
            deadline = time.monotonic() + STOP_S
            for process in group:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
                _reap(process)

    def last_error(self) -> str | None:
        """Return what the streamer said as it was stopped, such as that signal was not stored."""
        if self._streamer.listener is not None:
            self._streamer.listener.join(STOP_S)
        while not self._news.empty():
            child, word, text = self._news.get()
            if word == supervisor_pipe.ERROR:
                child.error = text
        return self._streamer.error

    def _stop_source(self) -> None:
        """Let the source end its site while the streamer can still store that."""
        if self._theatre is None or self._source.process is None or self._source.ready is None:
            return
        from stnlive.theatre import channel, messages

        # Windows has no signal that a process without a window of its own can catch.
        with contextlib.suppress(channel.NoAnswerError, subprocess.TimeoutExpired):
            channel.ask(self._theatre.launch.channel_file, messages.ASK_TO_STOP, CHECK_S * 4)
            self._source.process.wait(STOP_S)

    def _on_the_same_port(self, settings: Settings) -> Settings:
        """Return the settings with the page's present port, so that an open page finds it again."""
        port = urlsplit(self.url).port or self._settings.display.port
        display = settings.display.model_copy(update={"port": port})
        return settings.model_copy(update={"display": display})

    def _reload(self) -> None:
        """Start the nodes that read the page's setup again, with the settings as they now are."""
        assert self._theatre is not None
        try:
            loaded = self._theatre.load_settings()
        except StnliveError as error:
            log.error("the settings stay as they were: %s", error)
            loaded = self._settings
        # The other tables may have been changed by hand. They hold from the next start.
        tables = {name: getattr(loaded, name) for name in ("bridge", "lsl", "case", "lead")}
        service = self._settings.service.model_copy(update={"source": loaded.service.source})
        self._settings = self._settings.model_copy(update={**tables, "service": service})
        self._source.is_reloading = True
        for child in (self._streamer, self._display):
            if child.process is not None:
                child.is_reloading = True
                child.process.terminate()

    def _check(self) -> None:
        """Start the nodes that are due to restart, and kill those that have hung."""
        now = time.monotonic()
        # If the supervisor itself was suspended, the silence of its nodes proves nothing.
        suspended = now - self._stepped_at > 4 * CHECK_S
        self._stepped_at = now
        for child in self._children:
            timeout_s = WARM_UP_S if child.ready is None else self._settings.service.hung_after_s
            if child.process is None:
                if now >= child.restart_at:
                    self._start(child)
            elif suspended:
                child.last_seen_at = now
            elif now - child.last_seen_at > timeout_s:
                log.error("%s has hung", child.name)
                self._note_failure(child, "hung")
                child.last_seen_at = now
                child.process.kill()

    def _start(self, child: _Child) -> None:
        node = ["node", child.role, "--name", child.name, "--supervised"]
        if self._theatre:
            node += ["--theatre", self._theatre.launch.model_dump_json()]
        child.ready = child.error = None
        child.started_at = child.last_seen_at = time.monotonic()
        try:
            with _sigint_blocked():
                child.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "stnlive", *node],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    # On Windows a new group ignores Ctrl-C, which is for the supervisor alone.
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
        except OSError as error:
            self._ended(child, f"could not be started: {error.strerror}")
            return
        with contextlib.suppress(OSError):
            _tell(child.process, self._settings.model_dump_json())
        may_connect = self._up or self._streamer.ready is not None
        if may_connect and child is not self._streamer:
            _give_go_ahead(child.process)
        arguments = child, child.process.stdout
        child.listener = threading.Thread(target=self._listen, args=arguments, daemon=True)
        child.listener.start()

    def _listen(self, child: _Child, lines: IO[bytes]) -> None:
        with lines:
            for line in lines:
                word, _, rest = line.decode(errors="replace").strip().partition(" ")
                if word == supervisor_pipe.ALIVE:
                    child.last_seen_at = time.monotonic()
                elif word in (supervisor_pipe.READY, supervisor_pipe.ERROR, supervisor_pipe.RELOAD):
                    self._news.put((child, word, json.loads(rest)))
        self._news.put((child, _ENDED, ""))

    def _take(self, child: _Child, word: str, text: str) -> None:
        """Handle a line from a node's pipe: an error, "ready", or the end of its output."""
        if word == supervisor_pipe.ERROR:
            child.error = text
        elif word == supervisor_pipe.RELOAD:
            self._reload()
        elif word == supervisor_pipe.READY:
            child.ready = text
            child.last_seen_at = time.monotonic()
            if self._up:
                log.info("%s is back%s", child.name, f" at {text}" if text else "")
                self._report_failure(child)
            elif child is self._streamer:
                # Only now is the address known to be ours, and not another service's.
                for other in self._children:
                    if other is not self._streamer:
                        _give_go_ahead(other.process)
        # A signal to the whole group, as systemd sends it, ends the nodes too. That is no failure.
        elif child.process is not None and not self._stopping():
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(CHECK_S)
            self._ended(child, f"ended with code {_reap(child.process)}")

    def _note_failure(self, child: _Child, how: str) -> None:
        if child.failure is None:
            child.failure = f"{_TITLES[child.role]} {how}, and was restarted"
            child.failed_at = child.last_seen_at

    def _report_failure(self, child: _Child) -> None:
        """Have the journal say why a node was away. Nothing waits for that."""
        if child.failure is None:
            return
        # The streamer times every other absence itself.
        away_s = time.monotonic() - child.failed_at if child is self._display else 0.0
        arguments = self._settings.link, child.failure, min(away_s, limits.MAX_SITE_S)
        child.failure = None
        threading.Thread(target=_report_fault, args=arguments, daemon=True).start()

    def _ended(self, child: _Child, how: str) -> None:
        child.process = None
        if child.is_reloading:
            child.is_reloading = False
            return
        self._note_failure(child, "failed" if child.error else how)
        if not self._up:
            raise StnliveError(child.error or f"{child.name} {how} before it was ready")
        now = time.monotonic()
        if now - child.started_at > STEADY_S:
            child.pause_s = 0.0
        cause = f"failed: {child.error}" if child.error else how
        log.error("%s %s; restarting it", child.name, cause)
        child.restart_at = now + child.pause_s
        child.pause_s = min(max(2 * child.pause_s, CHECK_S), MAX_PAUSE_S)


def _report_fault(link: Link, cause: str, seconds: float) -> None:
    from stnlive.protocol.annotator import Annotator, deliver, new_edit
    from stnlive.protocol.edits import ReportFault

    # With no case open there is no journal to tell.
    with contextlib.suppress(StnliveError), Annotator(link, STOP_S) as annotator:
        deliver(annotator, new_edit(ReportFault, cause=cause, seconds=seconds))


def _tell(process: "subprocess.Popen[bytes]", line: str) -> None:
    assert process.stdin is not None
    process.stdin.write(f"{line}\n".encode())
    process.stdin.flush()


def _give_go_ahead(process: "subprocess.Popen[bytes] | None") -> None:
    if process is not None and process.stdin is not None:
        with contextlib.suppress(OSError):
            process.stdin.close()


def _reap(process: "subprocess.Popen[bytes]") -> int:
    process.kill()
    _give_go_ahead(process)
    return process.wait()


@contextlib.contextmanager
def stop_signals() -> Iterator[list[int]]:
    """Give a list that collects the signals to stop, in place of their default effect."""
    received: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT.

    A child inherits the block, so Ctrl-C reaches only the supervisor, which ends it.
    """
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
