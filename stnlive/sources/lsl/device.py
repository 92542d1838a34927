"""A signal stream and a depth stream, lined up as one device."""

import importlib
import logging
from collections.abc import Sequence
from typing import Any

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode
from stnlive.recordings.low_band import samples_per_mean
from stnlive.settings.lsl import TYPED, LslSettings
from stnlive.sources.live.device import (
    CheckResult,
    Device,
    DriveReading,
    Poll,
    SignalFormat,
    named_electrodes,
)
from stnlive.sources.lsl.connection import Connection
from stnlive.sources.lsl.depth import DepthStream
from stnlive.sources.lsl.streams import (
    BUFFER_S,
    Description,
    Directory,
    Subscription,
    UnusableStreamError,
    named,
)

log = logging.getLogger(__name__)

STEP_S = 0.05
"""The most signal in one poll, in s.

Short steps let a backlog be matched with the depths of its time.
"""
LOSS_SHOWN_S = 10.0


class LslDevice(Device):
    """Lab Streaming Layer as a device. Its ticks are those of the signal that has been read."""

    KIND = "lsl"
    TAKES_TYPED_DEPTH = True
    WARM_UP_S = 1.0

    def __init__(self, pylsl: Any, settings: LslSettings) -> None:
        super().__init__(SignalFormat(limits.MIN_RATE_HZ), chosen=settings.electrodes is not None)
        # Loading the filter's library takes seconds, in which no heartbeat could be sent.
        importlib.import_module("scipy.signal")
        self._pylsl = pylsl
        self._settings = settings
        self._directory = Directory(pylsl)
        rule = named(settings.stream) if settings.stream else _is_fast
        self._signal = Subscription(pylsl, self._directory, "signal", rule)
        self._depth: DepthStream | None = None
        self.no_depth = "" if settings.depth_stream == TYPED else "no depth yet"
        if self.no_depth:
            depths = Subscription(pylsl, self._directory, "depth", named(settings.depth_stream))
            self._depth = DepthStream(depths, settings)
        self._connection: Connection | None = None
        self._under_way = False
        """Whether signal has flowed. A case may then be open, so no trouble may end the program."""
        self._told: set[str] = set()

    @property
    def progress(self) -> str:
        """The device's activity while `poll` gives nothing, in words."""
        return "waiting for signal" if self._connection else "looking for the signal's stream"

    @property
    def electrodes(self) -> tuple[Electrode, ...]:
        """The channels in use, named by the settings or by their labels."""
        names = self._settings.names
        return named_electrodes({n: names.get(n, label) for n, label in self.channel_names.items()})

    def poll(self, now_s: float) -> Poll | None:
        """Return the next signal, with the depth at its time.

        Until signal has flowed, a stream that cannot be used raises `StnliveError`.
        """
        now_s = self._pylsl.local_clock()
        try:
            if self._depth:
                self._depth.read(now_s)
        except UnusableStreamError as error:
            self._refuse(error)
        try:
            connection = self._read(now_s)
        except UnusableStreamError as error:
            self._refuse(error)
            connection = None
            self.fault = str(error)
        if connection is None:
            if self._depth:
                self._depth.at(now_s - BUFFER_S)
            return None
        self._under_way = True
        rate_hz = self.format.rate_hz
        blocks = connection.advance(round(STEP_S * rate_hz))
        tick = connection.tick
        live = frozenset(n for n, at in connection.electrode_ticks.items() if tick - at < rate_hz)
        drive = self._drive(connection.clock.origin_s + tick / rate_hz + self._signal.offset_s)
        low_blocks = connection.band.low_blocks
        connection.band.low_blocks = []
        note = self._note(connection, now_s)
        return Poll(tick, tick, tick, drive, blocks, live, note, [("lfp", b) for b in low_blocks])

    def close(self) -> None:
        """Let go of the streams."""
        self._signal.close()
        if self._depth:
            self._depth.subscription.close()
        self._directory.close()

    def examine(self, polls: Sequence[Poll]) -> CheckResult:
        """Return how the streams are read, and how small a loss would be found."""
        connection = self._connection
        if connection is None:
            return CheckResult()
        band = connection.band
        scales = dict.fromkeys(connection.band.uv_per_count.values())
        return CheckResult(
            [
                f"Stream  {connection.stream.name}",
                f"Delay   {1000 * connection.age_s:.0f} ms from a sample's stamp to its arrival",
                f"Losses  found from {1000 * connection.clock.tolerance_s:.2f} ms",
                f"Scale   {', '.join(f'{uv:g}' for uv in scales)} uV per count",
                f"Band    {'filtered to the spike band' if band.filtered else 'taken as it is'}",
            ]
        )

    def _read(self, now_s: float) -> Connection | None:
        """Read what has come, and return the connection, unless its signal cannot be used now."""
        pulled = self._signal.pull(now_s)
        stream = self._signal.description
        connection = self._connection
        if stream is None or connection is None or connection.stream is not stream:
            self._connection = None
            if stream is not None:
                self._connect(stream, now_s)
            elif self._under_way:
                self.fault = "the signal's stream has gone"
            elif self._signal.overdue(now_s):
                self.fault = "no stream matches the signal"
            return None
        if pulled:
            connection.add(*pulled, self._signal.offset_s, now_s)
        self.fault = connection.trouble(now_s)
        if self.fault:
            connection.discard()
        return None if self.fault or not connection.clock.started else connection

    def _connect(self, stream: Description, now_s: float) -> None:
        self._connection = Connection(stream, self._settings, now_s)
        self.channel_names = self._connection.band.labels
        self.fault = ""
        layout = repr((sorted(self.channel_names.items()), self._settings.depth_sign))
        self.format = SignalFormat(stream.rate_hz, 1.0, layout, samples_per_mean(stream.rate_hz))

    def _drive(self, time_s: float) -> DriveReading | None:
        if self._depth is None:
            return None
        depth_mm = self._depth.at(time_s)
        self.no_depth = self._depth.missing or self.no_depth
        return None if depth_mm is None else DriveReading(depth_mm)

    def _note(self, connection: Connection, now_s: float) -> str:
        notes = [connection.band.doubt, self._depth.doubt if self._depth else ""]
        if now_s - connection.lost_s < LOSS_SHOWN_S:
            notes.append("samples were lost on their way through LSL")
        if now_s - connection.dropped_s < LOSS_SHOWN_S:
            notes.append("samples that were stamped in the past were dropped")
        if self._signal.rivals or (self._depth and self._depth.subscription.rivals):
            notes.append("a second stream matches by now, and the first is kept")
        return "; ".join(filter(None, notes))

    def _refuse(self, error: UnusableStreamError) -> None:
        if not self._under_way:
            raise StnliveError(error.in_full) from None
        if error.in_full not in self._told:
            log.error("%s", error.in_full)
            self._told.add(error.in_full)


def _is_fast(info: Any) -> bool:
    return bool(info.nominal_srate() >= limits.MIN_RATE_HZ)
