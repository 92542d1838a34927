"""The connection's life cycle: connect, list the channels, read, and start over after a fault.

Nothing here waits. The caller polls with its own clock, and stays free to send heartbeats.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Literal

from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.live.device import (
    CheckResult,
    Device,
    DriveReading,
    Poll,
    SampleBlock,
    SignalFormat,
    named_electrodes,
)
from stnlive.sources.live.padding import PaddingRemover
from stnlive.sources.live.segmenter import LATE_S
from stnlive.sources.neuro_omega.clock import unwrap
from stnlive.sources.neuro_omega.field_potentials import TICKS, FieldPotentials
from stnlive.sources.neuro_omega.sdk import NO_ANSWER, DeviceError, Sdk

FIRST_SPK_CHANNEL = 10_256
CONNECT_S = 10.0
RETRY_S = 1.0
LIST_STEADY_S = 1.0
"""The time without growth after which the channel list is taken as whole, in s.

The list fills gradually.
"""
SILENT_S = 1.0
GIVE_UP_S = 5.0
"""The time without any signal after which the link is made anew, in s."""
MAX_AGE_S = 2.0
MAX_READS = 2_000
"""The most reads of one channel in a poll: enough for a full buffer in the smallest bursts."""


@dataclass
class _Stream:
    """The state that holds for one connection only."""

    tick: int
    first_tick: int
    last_seen_s: float
    listed_s: float
    newest_tick: int
    last_seen_tick: int
    electrode_ticks: dict[int, int] = field(default_factory=dict)
    removers: dict[int, PaddingRemover] = field(default_factory=dict)


class DeviceConnection(Device):
    """The connection to the device, which `poll` makes, reads and makes anew."""

    KIND = "neuro-omega"

    def __init__(self, sdk: Sdk, mac: str, settings: BridgeSettings) -> None:
        signal_format = SignalFormat(settings.rate_hz, settings.uv_per_count, stream_ticks=TICKS)
        super().__init__(signal_format, chosen=settings.electrodes is not None)
        self._sdk = sdk
        self._mac = mac
        self._settings = settings
        self._phase: Literal["down", "connecting", "listing", "reading"] = "down"
        self._since_s = -math.inf
        self._opened = False
        self._channel_count = 0
        self._stream = _Stream(0, 0, 0.0, 0.0, 0, 0)
        self._potentials = FieldPotentials(sdk, settings.rate_hz)

    @property
    def progress(self) -> str:
        """The device's activity while `poll` gives nothing, in words."""
        if self._phase == "listing":
            return "reading the device's channel list"
        return "waiting for signal" if self._phase == "reading" else "connecting to the device"

    @property
    def electrodes(self) -> tuple[Electrode, ...]:
        """The electrodes that the settings ask for, or else those the device lists."""
        return named_electrodes(
            {
                number: self._settings.names.get(number)
                or self.channel_names.get(number, "").partition("/")[2].strip()
                for number in self._settings.electrodes or self.channel_names
            }
        )

    def poll(self, now_s: float) -> Poll | None:
        """Return the device's new signal and depth, or None while no signal flows."""
        try:
            if self._sdk.searching():
                self._since_s = now_s
                return None
            up = self._sdk.connected()
            if self._phase == "down":
                self._connect(now_s)
            elif self._phase == "connecting":
                self._await_link(up, now_s)
            elif not up:
                raise DeviceError("the link to the device is down")
            elif self._phase == "listing":
                self._await_channels(now_s)
            else:
                return self._read(now_s)
        except DeviceError as error:
            # Closing can be slow, so it waits until the caller has passed the news on.
            self.fault = str(error)
            self._phase = "down"
            self._since_s = now_s
        return None

    def close(self) -> None:
        """Disconnect from the device."""
        if self._opened:
            self._opened = False
            self._sdk.disconnect()

    def examine(self, polls: Sequence[Poll]) -> CheckResult:
        """Return the signal's delay and scale, and the state of the drive and the link."""
        result = CheckResult()
        target_mm = self._settings.target_mm
        drive = polls[-1].drive
        if drive:
            result.lines += [
                f"Drive   at {target_mm - drive.depth_mm:.3f}, target at {target_mm:.3f}",
                f"Motor   start and stop times {'in use' if drive.motor_stamps else 'not in use'}",
            ]
        received = {(name, block.electrode_id) for p in polls for name, block in p.stream_blocks}
        counts = [sum(name == stream for stream, _ in received) for name in ("lfp", "macro_lfp")]
        result.lines.append(
            f"LFP     from {counts[0]} micro tip(s) and {counts[1]} macro contact(s)"
        )
        ages = [poll.tick - poll.newest_tick for poll in polls if poll.blocks] or [0]
        delay_s = median(ages) / self.format.rate_hz
        result.lines += [
            f"Delay   {1000 * delay_s:.0f} ms from the clock to the newest sample",
            f"Scale   {self.format.uv_per_count:.4f} uV per count",
            f"Link    {self._sdk.link_quality() or 'unknown'} quality",
        ]
        if abs(delay_s) > LATE_S:
            result.problems.append("the signal is out of step with the clock, so moves may leak in")
        return result

    def _connect(self, now_s: float) -> None:
        if now_s - self._since_s >= RETRY_S:
            self._sdk.connect(self._mac, close_first=self._opened)
            self._opened = True
            self._phase = "connecting"
            self._since_s = now_s

    def _await_link(self, up: bool, now_s: float) -> None:
        if up:
            self._phase = "listing"
            self._since_s = now_s
            self._channel_count = 0
        elif now_s - self._since_s > CONNECT_S:
            raise DeviceError(NO_ANSWER)

    def _await_channels(self, now_s: float) -> None:
        """Start reading once the device's list of channels has stopped growing."""
        count = self._sdk.channel_count()
        if count != self._channel_count:
            self._channel_count = count
            self._since_s = now_s
        if now_s - self._since_s < (LIST_STEADY_S if count else CONNECT_S):
            return
        self.channel_names = {}
        self._potentials = FieldPotentials(self._sdk, self._settings.rate_hz)
        self._buffer_new_channels()
        if not self.channel_names:
            if now_s - self._since_s < CONNECT_S:
                return
            raise DeviceError("the device lists no SPK channel for the chosen electrodes")
        self._sdk.clear_buffers()
        tick = self._sdk.clock()
        self._phase, self._stream = "reading", _Stream(tick, tick, now_s, now_s, tick, tick)

    def _buffer_new_channels(self) -> None:
        listed = self._sdk.channels()
        for number in self._settings.electrodes or range(1, limits.MAX_ELECTRODES + 1):
            if _channel(number) in listed and number not in self.channel_names:
                self._sdk.buffer(_channel(number))
                self.channel_names[number] = listed[_channel(number)]
        self._potentials.buffer(self.channel_names, listed)

    def _read(self, now_s: float) -> Poll | None:
        """Return the new signal and the depth, or None if the electrodes are silent."""
        stream = self._stream
        silent_ticks = SILENT_S * self._settings.rate_hz
        if now_s - stream.listed_s > LIST_STEADY_S:
            stream.listed_s, count = now_s, self._sdk.channel_count()
            if count != self._channel_count:
                self._channel_count = count
                self._buffer_new_channels()

        # The clock comes first: the drive then stood where it says at least until that tick.
        tick = unwrap(self._sdk.clock(), near=stream.tick)
        if tick < stream.tick - silent_ticks:
            raise DeviceError("the device's clock went back, as after a restart")
        stream.tick = max(tick, stream.tick)
        blocks = [block for number in self.channel_names for block in self._read_blocks(number)]
        # Last, so that the depth is at least as fresh as the signal.
        drive = self._read_drive()

        if blocks:
            stream.newest_tick = max(block.end_tick for block in blocks)
            # Read afresh: this process may have been held up, and a backlog sets the clock back.
            fresh_tick = unwrap(self._sdk.clock(), stream.tick)
            self._check_stamps(fresh_tick - stream.newest_tick)
            stream.last_seen_tick = min(tick, fresh_tick)
            stream.last_seen_s = now_s
            stream.electrode_ticks.update((block.electrode_id, stream.tick) for block in blocks)
        elif now_s - stream.last_seen_s > GIVE_UP_S:
            raise DeviceError("the device sends no signal")
        blocks = [part for block in blocks for part in self._without_padding(block)]
        live = frozenset(n for n, at in stream.electrode_ticks.items() if tick - at < silent_ticks)
        if tick - stream.first_tick < silent_ticks and len(live) < len(self.channel_names):
            return None  # too early to call any electrode silent
        if not live or now_s - stream.last_seen_s > SILENT_S:
            self.fault = "the device sends no signal"
            return None
        self.fault = ""
        ticks = stream.tick, stream.last_seen_tick, stream.newest_tick
        return Poll(*ticks, drive, blocks, live, stream_blocks=self._potentials.read(stream.tick))

    def _without_padding(self, block: SampleBlock) -> list[SampleBlock]:
        removers = self._stream.removers
        if block.electrode_id not in removers:
            removers[block.electrode_id] = PaddingRemover(self._settings.rate_hz)
        return removers[block.electrode_id].push(block)

    def _read_drive(self) -> DriveReading | None:
        travel_um = self._sdk.drive_um()
        if travel_um is None:
            return None
        depth_mm = round(self._settings.target_mm - travel_um / 1000, 4)
        if abs(depth_mm) > limits.MAX_DEPTH_MM:
            return None
        stamps = self._sdk.motor_stamps() if self._settings.motor_stamps else None
        return DriveReading(depth_mm, stamps)

    def _read_blocks(self, number: int) -> list[SampleBlock]:
        blocks: list[SampleBlock] = []
        while len(blocks) < MAX_READS and (read := self._sdk.read(_channel(number))):
            first_tick = unwrap(read[0], near=self._stream.tick)
            blocks.append(SampleBlock(number, first_tick, read[1]))
        return blocks

    def _check_stamps(self, age_ticks: int) -> None:
        """Raise `DeviceError` unless the signal's stamps follow the device's clock.

        They are undocumented, and signal on another clock would get wrong depths.
        """
        age_s = age_ticks / self._settings.rate_hz
        if abs(age_s) > MAX_AGE_S:
            raise DeviceError(
                "the signal's time stamps do not follow the device's clock:"
                f" they are {abs(age_s):.0f} s {'behind' if age_s > 0 else 'ahead'}"
            )


def _channel(electrode_number: int) -> int:
    return FIRST_SPK_CHANNEL + electrode_number - 1
