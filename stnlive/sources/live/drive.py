"""Finds, from polled depths, the spans of time in which the drive stood still."""

from dataclasses import dataclass
from statistics import median_low

from stnlive.settings.live import LiveSettings
from stnlive.sources.live.device import DriveReading

DOUBT_S = 1.0
"""The wait, in s, to see whether a slightly different depth is jitter or the start of a move."""
CENTRE = 0.25
"""The share of `jitter_mm` by which a depth may differ without that wait."""
BLIND_S = 0.5
"""The gap between two polls, in s, from which the drive could have moved and returned unseen."""
ROUNDING_MM = 1e-6


@dataclass(frozen=True)
class Standstill:
    """A span of ticks in which the drive is known to have stood settled at one depth."""

    depth_mm: float
    since_tick: int
    until_tick: int
    motor_ran: bool
    """Whether the motor brought the drive here.

    If not, the previous standstill may have been ended by a stray reading.
    """


class DriveMonitor:
    """A monitor that finds the drive's standstills in its polled readings."""

    def __init__(self, settings: LiveSettings, rate_hz: float) -> None:
        self.motor_running = False
        self._settings = settings
        self._rate_hz = rate_hz
        self._stamps: tuple[int, int] | None = None
        self._motor_ran = False
        self._tick = 0
        self._standstill: Standstill | None = None
        self._steady_mm: list[float] = []
        self._steady_since_tick = 0

    def forget(self) -> None:
        """Forget the standstill, because the drive cannot be read. It then has to settle again."""
        self._unsettle()
        self._stamps = None
        self.motor_running = False

    def blind(self, tick: int) -> bool:
        """Return whether the last reading is too old to say what the drive did until `tick`."""
        return tick - self._tick > self._ticks(BLIND_S)

    def update(self, tick: int, last_seen_tick: int, reading: DriveReading) -> Standstill | None:
        """Return the standstill that the drive is in, or None while it moves or settles.

        The reading vouches for nothing after `last_seen_tick`, when the device last sent signal.
        """
        unwitnessed = self.blind(tick) and reading.motor_stamps is None
        self._tick = tick
        motor_moved = self._follow_motor(reading.motor_stamps) or reading.moving
        self._motor_ran |= motor_moved
        if motor_moved or unwitnessed:
            self._unsettle()
        elif self._standstill is None:
            self._settle(reading.depth_mm)
        else:
            self._extend(self._standstill, reading.depth_mm, min(tick, last_seen_tick))
        return self._standstill

    def _follow_motor(self, stamps: tuple[int, int] | None) -> bool:
        """Return whether the motor's stamps show a move.

        They do so even where the depth is only updated at the move's end.
        """
        before = self._stamps
        self._stamps = stamps
        if stamps is None or before is None:
            self.motor_running = False
            return False
        started = stamps[0] != before[0]
        stopped = stamps[1] != before[1]
        if started and stopped:
            self.motor_running = 0 < (stamps[0] - stamps[1]) % 2**32 < 2**31
        elif started or stopped:
            self.motor_running = started
        return self.motor_running or started or stopped

    def _unsettle(self) -> None:
        self._standstill = None
        self._steady_mm = []

    def _settle(self, depth_mm: float) -> None:
        readings = [*self._steady_mm, depth_mm]
        spread_mm = max(readings) - min(readings)
        if not self._steady_mm or spread_mm > self._settings.jitter_mm + ROUNDING_MM:
            readings = [depth_mm]
            self._steady_since_tick = self._tick
        self._steady_mm = readings
        if self._tick - self._steady_since_tick >= self._ticks(self._settings.settle_s):
            self._standstill = Standstill(
                median_low(readings), self._tick, self._tick, self._motor_ran
            )
            self._motor_ran = False

    def _extend(self, standstill: Standstill, depth_mm: float, known_tick: int) -> None:
        off_mm = abs(depth_mm - standstill.depth_mm) - ROUNDING_MM
        if off_mm > self._settings.jitter_mm:
            self._unsettle()
            return
        doubt_s = DOUBT_S if off_mm > CENTRE * self._settings.jitter_mm else 0.0
        until_tick = known_tick - self._ticks(self._settings.depth_lag_s + doubt_s)
        until_tick = max(standstill.until_tick, until_tick)
        self._standstill = Standstill(
            standstill.depth_mm, standstill.since_tick, until_tick, standstill.motor_ran
        )

    def _ticks(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)
