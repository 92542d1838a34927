"""A device with a synthetic patient, and a drive that a team would turn as the buttons ask."""

from collections.abc import Callable
from functools import cache

import numpy as np

from stnlive.protocol.acquisition import Samples
from stnlive.protocol.names import named_side
from stnlive.recordings.trajectory import Stretch, Trajectory, streams_of
from stnlive.settings.live import LiveSettings
from stnlive.simulators.patient import field
from stnlive.simulators.patient.cases import START_MM
from stnlive.simulators.patient.demo import demo_surgery
from stnlive.simulators.patient.pallidum import pallidal_surgery
from stnlive.simulators.patient.synthesis import RATE_HZ, UV_PER_COUNT
from stnlive.simulators.patient.tracks import ELECTRODES
from stnlive.sources.live.device import Device, DriveReading, Poll, SampleBlock, SignalFormat
from stnlive.sources.live.state import CaseState

ELECTRODE_COUNT = 3
STAY_S = 4.8
"""The length of a stop, in s, of which about 4 s become the site."""
MOVE_S = 0.4
WIND_BACK_S = 3.0
WOUND_BACK_MM = START_MM + 1.0
LONGEST_POLL_S = 0.1
STREAM_TICKS = round(RATE_HZ / field.RATE_HZ)
FORMAT = SignalFormat(
    RATE_HZ, UV_PER_COUNT, stream_ticks=STREAM_TICKS, macro_offset_mm=field.MACRO_OFFSET_MM
)
SETTINGS = LiveSettings(target_mm=25.0, site_s=4.2, sites_per_stay=1)
"""A stop gives one site at most, so that the drive can wait at the bottom for the team."""
CABLE_OUT = "the link to the device is down"


@cache
def _surgery(target: str | None) -> list[Trajectory]:
    surgery = pallidal_surgery if target == "gpi" else demo_surgery
    return surgery(electrodes=ELECTRODE_COUNT, site_s=STAY_S)


class RehearsalDevice(Device):
    """The stand-in for the device and for the hand on its drive. Its clock can run fast."""

    KIND = "rehearsal"

    def __init__(self, speed: float, may_hurry: Callable[[], bool], depth_mm: float | None) -> None:
        """Stand the drive at a depth, or else at the top.

        Time runs at `speed` while the drive has somewhere to go and `may_hurry` allows it.
        """
        super().__init__(FORMAT)
        self.channel_names = {e.id: e.name for e in ELECTRODES[:ELECTRODE_COUNT]}
        self.is_cable_out = False
        self._speed = speed
        self._may_hurry = may_hurry
        self._case: CaseState | None = None
        self._side = _surgery(None)[0]
        self._polled_s: float | None = None
        self._owed_s = 0.0
        self._tick = 0
        self._from_mm = self._to_mm = START_MM if depth_mm is None else depth_mm
        self._left_tick = self._arrival_tick = 0
        self._signal: tuple[object, list[Stretch]] | None = None

    @property
    def is_at_bottom(self) -> bool:
        """Whether a trajectory is under way, and has no site left."""
        return bool(self._case and self._case.descent) and self._next_stop_mm() is None

    def follow(self, case: CaseState | None) -> None:
        """Turn the drive from now on as this case calls for. With none, it goes to the top."""
        was_descending = self._case is not None and self._case.descent is not None
        self._case = case
        if case is not None and case.descent is not None and not was_descending:
            # However long the drive has waited here, this stop is yet to be recorded.
            self._arrival_tick = self._tick - round(SETTINGS.settle_s * RATE_HZ)
            side = named_side(case.descent.start.trajectory)
            is_right = side == "right" if side else case.descents % 2 == 0
            self._side = _surgery(case.target)[is_right]

    def poll(self, now_s: float) -> Poll | None:
        """Return the signal since the last poll, or None while the cable is out."""
        first_tick = self._tick
        self._tick += self._ticks_due(now_s)
        self.fault = CABLE_OUT if self.is_cable_out else ""
        if self.is_cable_out:
            # The team stops the drive, and gives this site its full time afterwards.
            self._left_tick = self._arrival_tick = self._tick
            return None
        self._turn_drive()
        runs = self._site_signal()
        blocks = [self._block(run, first_tick, 1) for run in runs]
        stream_blocks = [
            (stream.name, self._block(run, first_tick, STREAM_TICKS))
            for stream in streams_of(runs)
            for run in stream.stretches
        ]
        has_signal = self._tick > first_tick
        return Poll(
            tick=self._tick,
            last_seen_tick=self._tick,
            newest_tick=self._tick,
            drive=DriveReading(self._depth_mm()),
            blocks=blocks if has_signal else [],
            live=frozenset(self.channel_names),
            stream_blocks=stream_blocks if has_signal else [],
        )

    def close(self) -> None:
        """Do nothing, since nothing is connected."""

    def _ticks_due(self, now_s: float) -> int:
        """Return the ticks that this poll covers: a whole number of a field potential's samples."""
        elapsed_s = 0.0 if self._polled_s is None else now_s - self._polled_s
        self._polled_s = now_s
        is_busy = self._tick < self._arrival_tick or self._next_stop_mm() is not None
        if is_busy and not self.is_cable_out and (self._speed < 1 or self._may_hurry()):
            # A machine that cannot keep up plays more slowly, and owes nothing.
            self._owed_s = min(self._owed_s + max(elapsed_s, 1e-6) * self._speed, 1.0)
        else:
            self._owed_s += elapsed_s
        ticks = int(min(self._owed_s, LONGEST_POLL_S) * RATE_HZ) // STREAM_TICKS * STREAM_TICKS
        self._owed_s -= ticks / RATE_HZ
        return ticks

    def _next_stop_mm(self) -> float | None:
        """Return the depth that the drive goes to next, or None if it waits for a button."""
        case = self._case
        if case is None:
            return None if self._to_mm == START_MM else START_MM
        if case.descent is not None:
            below = (site.depth_mm for site in self._side.sites if site.depth_mm < self._to_mm)
            return next(below, None)
        if case.begin != "on_advance":
            return None
        return START_MM if self._to_mm == WOUND_BACK_MM else WOUND_BACK_MM

    def _turn_drive(self) -> None:
        stop_mm = self._next_stop_mm()
        if stop_mm is None:
            return
        # The first stop after winding back is given its time to begin the trajectory.
        is_at_first_stop = self._from_mm == WOUND_BACK_MM
        is_winding_back = stop_mm > self._to_mm and not is_at_first_stop
        if is_winding_back or self._tick >= self._arrival_tick + STAY_S * RATE_HZ:
            self._from_mm = self._depth_mm()
            self._to_mm = stop_mm
            self._left_tick = self._tick
            move_s = WIND_BACK_S if is_winding_back else MOVE_S
            self._arrival_tick = self._tick + round(move_s * RATE_HZ)

    def _depth_mm(self) -> float:
        if self._tick >= self._arrival_tick:
            return self._to_mm
        share = (self._tick - self._left_tick) / (self._arrival_tick - self._left_tick)
        return round(self._from_mm + share * (self._to_mm - self._from_mm), 3)

    def _site_signal(self) -> list[Stretch]:
        site = min(self._side.sites, key=lambda site: abs(site.depth_mm - self._to_mm))
        if self._signal is None or self._signal[0] is not site:
            loaded = site.load()
            assert isinstance(loaded, list)
            self._signal = site, loaded
        return self._signal[1]

    def _block(self, run: Stretch, first_tick: int, ticks_per_sample: int) -> SampleBlock:
        """Return this poll's part of a site's signal, which plays forth and back without end."""
        first, end = first_tick // ticks_per_sample, self._tick // ticks_per_sample
        length = len(run.samples)
        played = (np.arange(first, end) - self._arrival_tick // ticks_per_sample) % (2 * length)
        samples: Samples = run.samples[np.minimum(played, 2 * length - 1 - played)]
        return SampleBlock(run.electrode_id, first, samples)
