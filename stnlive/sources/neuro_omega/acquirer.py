"""Turns polls of the device and the operator's commands into events and a status. No sockets."""

from dataclasses import dataclass

from stnlive.protocol.acquisition import Electrode, Event, SiteStart, SourceState
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.neuro_omega.case_tracker import CaseTracker
from stnlive.sources.neuro_omega.connection import DeviceConnection, Poll
from stnlive.sources.neuro_omega.console import ConsoleCommand
from stnlive.sources.neuro_omega.drive import DriveMonitor, Standstill
from stnlive.sources.neuro_omega.segmenter import LATE_S, Segmenter

BEHIND_S = 0.04
RESTLESS_S = 60.0
"""Longer than any move of the drive."""


@dataclass(frozen=True)
class BridgeStatus:
    """What the bridge is doing, for its operator and its heartbeats."""

    state: SourceState
    detail: str = ""
    depth_mm: float | None = None

    @property
    def troubled(self) -> bool:
        """Whether the detail describes a fault."""
        return bool(self.detail) and self.state not in ("connecting", "idle")


class Acquirer:
    """The bridge's state machine, from polls of the device to events."""

    def __init__(
        self, connection: DeviceConnection, case: CaseTracker, settings: BridgeSettings
    ) -> None:
        self.status = BridgeStatus("connecting", connection.progress)
        self.behind = False
        """The device's clock ran far between the last two polls, so the next should not wait."""
        self._connection = connection
        self._case = case
        self._settings = settings
        self._drive = DriveMonitor(settings)
        self._segmenter = Segmenter(settings)
        self._tick = self._heard_tick = 0
        self._stood_s: float | None = None

    def step(self, now_s: float) -> list[Event]:
        """Poll the device once, update `status`, and return the events that are due."""
        poll = self._connection.poll(now_s)
        if poll is None or poll.drive is None:
            return self._lose_sight(poll)
        self.behind = poll.tick - self._tick > BEHIND_S * self._settings.rate_hz
        unheard = self._tick - self._heard_tick > LATE_S * self._settings.rate_hz
        self._tick, self._heard_tick = poll.tick, poll.heard_tick
        if start := self._case.under_way:
            wanted = {electrode.id for electrode in start.electrodes}
            self._segmenter.push(block for block in poll.blocks if block.electrode_id in wanted)

        blind = self._drive.blind(poll.tick)
        standstill = self._drive.update(poll.tick, poll.heard_tick, poll.drive)
        if standstill is not None or self._stood_s is None:
            self._stood_s = now_s
        if standstill is None:
            # After a blind spell the move may have come much later than the last good reading.
            events = self._segmenter.stop(poll.tick, signal_lost=blind or unheard)
            self.status = self._moving(poll, poll.drive.depth_mm, now_s - self._stood_s)
        else:
            events = self._record(poll, standstill)
            self.status = self._standing(poll, standstill)
        return self._counted(events)

    def obey(self, command: ConsoleCommand) -> list[Event]:
        """Carry out an operator's command, and return its events."""
        if command.verb == "record":
            self._case.begin_at_once()
            self._segmenter.renew()
        elif command.verb == "next":
            return self._end_site() + self._case.await_next(command.name)
        elif command.verb == "end":
            return self._end_site() + self._case.hold()
        return []

    def finish(self) -> list[Event]:
        """Return the events that end the open site and trajectory."""
        return self._end_site() + self._case.leave()

    def _record(self, poll: Poll, standstill: Standstill) -> list[Event]:
        events: list[Event] = []
        if not self._segmenter.site_open:
            events = self._case.stand_at(standstill.depth_mm, self._electrodes(poll))
        if self._case.under_way is not None and not events:
            return self._segmenter.record(standstill)
        # A trajectory's signal begins after all that has been read without it.
        self._segmenter = Segmenter(self._settings)
        newest_tick = max([poll.tick, *(block.end_tick for block in poll.blocks)])
        return events + self._segmenter.stop(newest_tick)

    def _end_site(self) -> list[Event]:
        return self._counted(self._segmenter.stop(self._tick))

    def _lose_sight(self, poll: Poll | None) -> list[Event]:
        if poll is not None:
            self.status = BridgeStatus("fault", "no drive: the device reports no depth")
        elif self._connection.fault:
            self.status = BridgeStatus("fault", self._connection.fault)
        else:
            self.status = BridgeStatus("connecting", self._connection.progress)
        self.behind = False
        self._stood_s = None
        self._drive.forget()
        return self._counted(self._segmenter.interrupt())

    def _counted(self, events: list[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, SiteStart):
                self._case.count_site(event.depth_mm)
        return events

    def _electrodes(self, poll: Poll) -> tuple[Electrode, ...]:
        """For a new trajectory: all that were asked for, or else those with signal."""
        asked = self._settings.electrodes is not None
        return tuple(e for e in self._connection.electrodes if asked or e.id in poll.live)

    def _moving(self, poll: Poll, depth_mm: float, for_s: float) -> BridgeStatus:
        if self._case.under_way is None and self._case.state.begin != "at_once":
            return BridgeStatus("idle", self._awaited(), depth_mm)
        if for_s < RESTLESS_S:
            return BridgeStatus("moving", self._electrode_trouble(poll), depth_mm)
        if self._drive.motor_running:
            return BridgeStatus(
                "fault", "the motor never reports a stop: see motor_stamps", depth_mm
            )
        return BridgeStatus("fault", "the depth never settles: see jitter_mm", depth_mm)

    def _standing(self, poll: Poll, standstill: Standstill) -> BridgeStatus:
        start = self._case.under_way
        if start is None:
            return BridgeStatus("idle", self._awaited(), standstill.depth_mm)
        if poll.live.isdisjoint(electrode.id for electrode in start.electrodes):
            detail = "no signal from any electrode of this trajectory"
            return BridgeStatus("fault", detail, standstill.depth_mm)
        if self._segmenter.paused:
            detail = "paused after a long stay: move the drive, or type `record`"
            return BridgeStatus("idle", detail, standstill.depth_mm)
        return BridgeStatus("recording", self._electrode_trouble(poll), standstill.depth_mm)

    def _awaited(self) -> str:
        if self._case.state.begin == "on_command":
            return "not recording: type `next` or `record` at the bridge"
        return f"{self._case.next_name} begins when the drive advances"

    def _electrode_trouble(self, poll: Poll) -> str:
        start = self._case.under_way
        if start is None:
            return ""
        notes = []
        if silent := [e.name for e in start.electrodes if e.id not in poll.live]:
            notes.append(f"no signal from {', '.join(silent)}")
        if extra := sorted(poll.live - {e.id for e in start.electrodes}):
            numbers = ", ".join(map(str, extra))
            notes.append(f"electrode {numbers} came on late, and is not in this trajectory")
        return "; ".join(notes)
