"""A live source at work, between its device, the service and the operator."""

import logging
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import Event, SiteEnd, SiteStart
from stnlive.protocol.source import Source
from stnlive.settings.live import LiveSettings
from stnlive.sources.live import console
from stnlive.sources.live.acquirer import Acquirer, SourceStatus
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.device import Device
from stnlive.sources.live.state import CaseState, StateFile

log = logging.getLogger(__name__)

POLL_S = 0.01
"""The time between polls, in s, and so the longest that a move goes unseen.

A Neuro Omega's signal comes in bursts of about 15 ms.
"""
DEPTH_REPORT_S = 0.1
DRAIN_S = 60.0


@dataclass
class Leaving:
    """The operator's wish to leave."""

    requests: int = 0
    """The number of requests to leave.

    The first ends the trajectory, and the second gives up waiting for the service.
    """


def run(
    device: Device,
    source: Source,
    state: CaseState,
    state_file: StateFile,
    settings: LiveSettings,
) -> None:
    """Acquire until the operator leaves, then end the trajectory and wait for its receipt."""
    case = CaseTracker(state, settings)
    acquirer = Acquirer(device, case, settings)
    with catch_signals() as leaving, state_file.saving() as save_soon:
        reporter = Reporter(source)
        keyboard = console.Console()
        log.info("research use only; %s", console.HELP)
        if device.TAKES_TYPED_DEPTH:
            log.info("%s", console.DEPTH_HELP)
        while not leaving.requests:
            if source.is_closed(case.state.case_id):
                log.info("the team has closed the case; the next trajectory begins a new one")
                reporter.send(acquirer.begin_new_case())
            for line in keyboard.lines():
                _obey(line, acquirer, reporter, leaving)
            obey_commands(source, lambda command: reporter.send(acquirer.obey(command)))
            for depth_mm in source.typed_depths():
                acquirer.type_depth(depth_mm)
            now_s = time.monotonic()
            reporter.send(acquirer.step(now_s))
            reporter.report(acquirer.status, acquirer.takes_depth, now_s)
            source.pump()
            save_soon(case.state)
            if not acquirer.behind:
                source.pump(POLL_S)
        reporter.send(acquirer.finish())
        save_soon(case.state)
        source.report("idle", "the source is closing")
        _drain(source, leaving)
        log.info("closed, with nothing left to send")


def obey_commands(source: Source, obey: Callable[[console.ConsoleCommand], None]) -> None:
    """Carry out the commands that came from the page. An `StnliveError` refuses one."""
    for command in source.commands():
        try:
            name = None if command.name is None else console.trajectory_name(command.name)
            obey(console.ConsoleCommand(command.verb, name))
        except (StnliveError, ValueError) as error:
            source.refuse(command, str(error))


def _obey(line: str, acquirer: Acquirer, reporter: "Reporter", leaving: Leaving) -> None:
    try:
        command = console.parse(line)
    except ValueError as error:
        log.warning("not understood; %s", error)
        return
    if command.verb == "quit":
        leaving.requests = 1
    elif command.verb == "status":
        reporter.tell(acquirer.status)
    else:
        reporter.send(acquirer.obey(command))


def _drain(source: Source, leaving: Leaving) -> None:
    deadline_s = time.monotonic() + DRAIN_S
    if not source.store(1.0):
        log.warning(
            "waiting up to %.0f s for the service to store it all; Ctrl-C gives up", DRAIN_S
        )
    while not source.store(0.1) and leaving.requests <= 1 and time.monotonic() < deadline_s:
        pass
    try:
        source.check_stored()
    except StnliveError as error:
        raise StnliveError(f"{error}. It is only in the device's own recording.") from None


class Reporter:
    """A reporter that tells the service and the operator the same things."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._status = SourceStatus("idle")
        self._reported_s = -math.inf

    def send(self, events: list[Event]) -> None:
        """Send events, and log each site."""
        for event in events:
            self._source.send(event)
            if isinstance(event, SiteStart):
                log.info("site at %.3f mm", event.depth_mm)
            elif isinstance(event, SiteEnd) and event.signal_lost:
                log.warning("signal is missing at the end of that site")

    def report(self, status: SourceStatus, takes_depth: bool, now_s: float) -> None:
        """Put the status into the heartbeats, and log what has changed."""
        before = self._status
        if before.troubled and not status.troubled and status.state != "idle":
            log.info("cleared: %s", before.detail)
        if status.detail and status.detail != before.detail:
            log.log(logging.WARNING if status.troubled else logging.INFO, "%s", status.detail)
        changed = (status.state, status.detail) != (before.state, before.detail)
        if changed or now_s - self._reported_s >= DEPTH_REPORT_S:
            self._source.report(status.state, status.detail, status.depth_mm, takes_depth)
            self._status = status
            self._reported_s = now_s

    def tell(self, status: SourceStatus) -> None:
        """Log the whole status."""
        depth = "" if status.depth_mm is None else f" at {status.depth_mm:.3f} mm"
        detail = f" ({status.detail})" if status.detail else ""
        service = "connected" if self._source.connected else "NOT connected"
        log.info("%s%s%s; the service is %s", status.state, depth, detail, service)


@contextmanager
def catch_signals(with_ctrl_c: bool = True) -> Iterator[Leaving]:
    """Count requests to stop, so that none can land in the middle of a step."""
    leaving = Leaving()

    def count(*_: object) -> None:
        leaving.requests += 1

    # Ignoring SIGTTIN keeps a source in a shell's background from being stopped for its input.
    wanted = {"SIGINT": count, "SIGTERM": count, "SIGBREAK": count, "SIGTTIN": signal.SIG_IGN}
    if not with_ctrl_c:
        del wanted["SIGINT"]
    previous = {
        number: signal.signal(number, wanted[number.name])  # type: ignore[arg-type]
        for number in signal.Signals
        if number.name in wanted
    }
    try:
        yield leaving
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
