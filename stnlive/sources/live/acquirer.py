"""Turns polls of the device and the operator's commands into events and a status.

It uses no sockets.
"""

import logging
from dataclasses import dataclass

from stnlive.protocol.acquisition import Electrode, Event, SiteStart, SourceState
from stnlive.settings.live import LiveSettings
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.console import ConsoleCommand
from stnlive.sources.live.device import Device, DriveReading, Poll, SignalFormat
from stnlive.sources.live.drive import DriveMonitor, Standstill
from stnlive.sources.live.segmenter import LATE_S, Segmenter
from stnlive.sources.live.typed_depth import TypedDepth

log = logging.getLogger(__name__)

BEHIND_S = 0.04
RESTLESS_S = 60.0
"""The time after which a drive that has not settled is reported, in s. No move takes so long."""


@dataclass(frozen=True)
class Hints:
    """The words that tell the team where to give a command."""

    type_depth: str
    record: str
    next_or_record: str


WITH_A_CONSOLE = Hints(
    type_depth="type the depth in the source's window, or on the page",
    record="type `record`",
    next_or_record="type `next` or `record` in the source's window",
)
ON_THE_PAGE = Hints(
    type_depth="type the depth on the page",
    record="press Record here",
    next_or_record="press Next side, or close the case",
)


@dataclass(frozen=True)
class SourceStatus:
    """The present activity of a source, for its operator and its heartbeats."""

    state: SourceState
    detail: str = ""
    depth_mm: float | None = None

    @property
    def troubled(self) -> bool:
        """Whether the detail describes a fault."""
        return bool(self.detail) and self.state not in ("connecting", "idle")


class Acquirer:
    """A live source's state machine, from polls of the device to events."""

    def __init__(
        self,
        device: Device,
        case: CaseTracker,
        settings: LiveSettings,
        hints: Hints = WITH_A_CONSOLE,
    ) -> None:
        self.status = SourceStatus("connecting", device.progress)
        self.behind = False
        """Whether signal built up between the last two polls, so that the next should not wait."""
        self.takes_depth = device.TAKES_TYPED_DEPTH and not device.no_depth
        """Whether the depth can be typed now."""
        self.last_poll: Poll | None = None
        self._hints = hints
        self._device = device
        self._case = case
        self._settings = settings
        self._typed = TypedDepth()
        self._stood_s: float | None = None
        self._tick = self._last_seen_tick = 0
        self._adopt(device.format)

    def step(self, now_s: float) -> list[Event]:
        """Poll the device once, update `status`, and return the events that are due."""
        poll = self.last_poll = self._device.poll(now_s)
        if poll is None:
            return self._lose_sight(poll)
        if self._device.format != self._format:
            self._adopt(self._device.format)
        self.behind = poll.tick - self._tick > BEHIND_S * self._format.rate_hz
        drive = self._reading(poll)
        if drive is None:
            self._tick = poll.tick
            return self._lose_sight(poll)
        signal_is_late = self._tick - self._last_seen_tick > LATE_S * self._format.rate_hz
        self._tick = poll.tick
        self._last_seen_tick = poll.last_seen_tick
        start = self._case.under_way
        if start:
            wanted = {electrode.id for electrode in start.electrodes}
            self._segmenter.push(block for block in poll.blocks if block.electrode_id in wanted)
            streams = (
                (name, block) for name, block in poll.stream_blocks if block.electrode_id in wanted
            )
            self._segmenter.streams.push(streams)

        blind = self._drive.blind(poll.tick)
        standstill = self._drive.update(poll.tick, poll.last_seen_tick, drive)
        if standstill is not None or self._stood_s is None:
            self._stood_s = now_s
        if standstill is None:
            # After a blind spell the move may have come much later than the last good reading.
            events = self._segmenter.stop(poll.tick, signal_lost=blind or signal_is_late)
            self.status = self._moving(poll, drive, now_s - self._stood_s)
        else:
            events = self._record(poll, standstill)
            self.status = self._current_status(poll, standstill)
        return self._counted(events)

    def obey(self, command: ConsoleCommand) -> list[Event]:
        """Carry out an operator's command, and return its events."""
        if command.verb == "record":
            self._case.begin_at_once()
            self._segmenter.renew()
        elif command.verb == "next":
            # The drive may be on its way down, in the track that is being left.
            self._case.forget_standstill()
            return self.end_site() + self._case.await_next(command.name)
        elif command.verb == "end":
            return self.end_site() + self._case.hold()
        elif command.verb == "moving":
            self.type_depth(None)
        elif command.depth_mm is not None:
            taken = not self.takes_depth or self._typed.confirmed(command.depth_mm)
            # A depth that is doubted still shows that the drive has left the last one.
            self.type_depth(command.depth_mm if taken else None)
        return []

    def type_depth(self, depth_mm: float | None) -> None:
        """Take the depth at which the drive now stands, or None as it begins to move."""
        if self.takes_depth:
            self._typed.enter(depth_mm)
        else:
            log.warning("NOT taken: the depth comes from the drive")

    def begin_new_case(self) -> list[Event]:
        """Return the events that end what is left of a case that the team has closed."""
        return self.end_site() + self._case.begin_new_case()

    def follow(self, case: CaseTracker, with_open_site: bool = False) -> None:
        """Record for another case from now on. The open site is dropped, unless it goes along."""
        self._case = case
        if not with_open_site:
            self._segmenter = Segmenter(self._settings, self._format)
            self._segmenter.stop(self._tick)

    def end_site(self) -> list[Event]:
        """Return the events that end the open site, if there is one."""
        return self._counted(self._segmenter.stop(self._tick))

    def finish(self) -> list[Event]:
        """Return the events that end the open site and trajectory."""
        return self.end_site() + self._case.leave()

    def _adopt(self, signal_format: SignalFormat) -> None:
        self._format = signal_format
        self._drive = DriveMonitor(self._settings, signal_format.rate_hz)
        self._segmenter = Segmenter(self._settings, signal_format)
        self._tick = self._last_seen_tick = 0

    def _reading(self, poll: Poll) -> DriveReading | None:
        self.takes_depth = self._device.TAKES_TYPED_DEPTH and poll.drive is None
        if self.takes_depth:
            return self._typed.read(self.behind)
        self._typed = TypedDepth()
        return poll.drive

    def _record(self, poll: Poll, standstill: Standstill) -> list[Event]:
        events: list[Event] = []
        if not self._segmenter.site_open:
            events = self._case.stand_at(standstill.depth_mm, self._electrodes(poll), self._format)
        if self._case.under_way is not None and not events:
            return self._segmenter.record(standstill)
        # A trajectory's signal begins after all that has been read without it.
        self._segmenter = Segmenter(self._settings, self._format)
        newest_tick = max([poll.tick, *(block.end_tick for block in poll.blocks)])
        return events + self._segmenter.stop(newest_tick)

    def _lose_sight(self, poll: Poll | None) -> list[Event]:
        if poll is not None:
            self.status = self._depthless()
        elif self._device.fault:
            self.status = SourceStatus("fault", self._device.fault)
        else:
            self.status = SourceStatus("connecting", self._device.progress)
        self.behind &= poll is not None
        self._stood_s = None
        self._drive.forget()
        return self._counted(self._segmenter.interrupt())

    def _depthless(self) -> SourceStatus:
        cause = self._device.no_depth
        if not cause:
            return SourceStatus("connecting", self._hints.type_depth)
        remedy = f". Or {self._hints.type_depth}" if self.takes_depth else ""
        return SourceStatus("fault", cause + remedy)

    def _counted(self, events: list[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, SiteStart):
                self._case.count_site(event.depth_mm)
        return events

    def _electrodes(self, poll: Poll) -> tuple[Electrode, ...]:
        """Return a new trajectory's electrodes: all that were chosen, or else those with signal."""
        asked = self._device.chosen
        return tuple(e for e in self._device.electrodes if asked or e.id in poll.live)

    def _moving(self, poll: Poll, drive: DriveReading, for_s: float) -> SourceStatus:
        depth_mm = drive.depth_mm
        if self._case.under_way is None and self._case.state.begin != "at_once":
            return SourceStatus("idle", self._awaited(), depth_mm)
        if for_s < RESTLESS_S:
            return SourceStatus("moving", self._trouble(poll), depth_mm)
        if drive.moving:
            return SourceStatus("idle", self._hints.type_depth, depth_mm)
        if self._drive.motor_running:
            return SourceStatus(
                "fault", "the motor never reports a stop: see motor_stamps", depth_mm
            )
        return SourceStatus("fault", "the depth never settles: see jitter_mm", depth_mm)

    def _current_status(self, poll: Poll, standstill: Standstill) -> SourceStatus:
        start = self._case.under_way
        if start is None:
            return SourceStatus("idle", self._awaited(), standstill.depth_mm)
        if poll.live.isdisjoint(electrode.id for electrode in start.electrodes):
            detail = "no signal from any electrode of this trajectory"
            return SourceStatus("fault", detail, standstill.depth_mm)
        if self._segmenter.paused:
            detail = f"paused after a long stay: move the drive, or {self._hints.record}"
            return SourceStatus("idle", detail, standstill.depth_mm)
        return SourceStatus("recording", self._trouble(poll), standstill.depth_mm)

    def _awaited(self) -> str:
        if self._case.state.begin == "on_command":
            return f"not recording: {self._hints.next_or_record}"
        return f"{self._case.next_name} begins when the drive advances"

    def _trouble(self, poll: Poll) -> str:
        start = self._case.under_way
        if start is None:
            return ""
        notes = [poll.note] if poll.note else []
        if self.takes_depth and self._device.no_depth:
            notes.append("the depth is a typed one")
        silent = [e.name for e in start.electrodes if e.id not in poll.live]
        if silent:
            notes.append(f"no signal from {', '.join(silent)}")
        extra = sorted(poll.live - {e.id for e in start.electrodes})
        if extra:
            numbers = ", ".join(map(str, extra))
            notes.append(f"electrode {numbers} came on late, and is not in this trajectory")
        return "; ".join(notes)
