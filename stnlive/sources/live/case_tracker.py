"""The rules of when the trajectories of one surgery begin and end."""

import logging
from functools import partial

from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode, Event, TrajectoryEnd, TrajectoryStart
from stnlive.settings.live import LiveSettings
from stnlive.sources.live.device import SignalFormat
from stnlive.sources.live.state import CaseState, SavedTrajectory

log = logging.getLogger(__name__)

NEAR_TOP_MM = 0.5


class CaseTracker:
    """The tracker that begins and ends one case's trajectories, by the drive and by commands."""

    def __init__(self, state: CaseState, settings: LiveSettings) -> None:
        self.state = state
        self._settings = settings
        self._announced = False
        """Whether the service has been told of the trajectory.

        A resumed one must be announced again.
        """
        self._stood_mm: float | None = None

    @property
    def under_way(self) -> TrajectoryStart | None:
        """The start of the trajectory that the service knows to be open, if any."""
        return self.state.descent.start if self.state.descent and self._announced else None

    @property
    def next_name(self) -> str:
        """The name that the next trajectory will have."""
        # Never a guess such as LT2 after LT1: the next one may be on the other side.
        return self.state.next_name or f"T{self.state.descents + 1}"

    def stand_at(
        self,
        depth_mm: float,
        electrodes: tuple[Electrode, ...],
        signal_format: SignalFormat,
        target_mm: float | None = None,
    ) -> list[Event]:
        """Return the events that are due while the drive stands here with no site open.

        `target_mm` is the reading that the depth counts from, if not that of the settings.
        """
        target_mm = self._settings.target_mm if target_mm is None else target_mm
        begin = partial(self._begin, depth_mm, electrodes, signal_format, target_mm)
        stood_mm = self._stood_mm
        self._stood_mm = depth_mm
        descent = self.state.descent
        if descent is None:
            advanced = stood_mm is not None and stood_mm - depth_mm > self._settings.jitter_mm
            if self.state.begin == "at_once" or (self.state.begin == "on_advance" and advanced):
                return begin()
            return []
        if descent.target_mm != target_mm:
            log.warning("the reading at target has changed, so a new trajectory begins")
            self._update(next_name=descent.start.trajectory)
            return self._end() + begin()
        if self._withdrawn(descent, depth_mm):
            log.warning(
                "the drive was wound back from %.2f to %.2f mm", descent.bottom_mm, depth_mm
            )
            return self.await_next(None)
        if (descent.start.rate_hz, descent.layout) != (signal_format.rate_hz, signal_format.layout):
            log.warning("the rate or the channels have changed, so a new trajectory begins")
            return self._end() + begin()
        if descent.sites >= limits.MAX_SITES:
            log.warning("a trajectory holds %d sites at most", limits.MAX_SITES)
            return self.await_next(None)
        return self._announce()

    def count_site(self, depth_mm: float) -> None:
        """Note a new site of the open trajectory."""
        descent = self.state.descent
        if descent:
            self._update_descent(
                top_mm=max(descent.top_mm, depth_mm),
                bottom_mm=min(descent.bottom_mm, depth_mm),
                sites=descent.sites + 1,
            )

    def await_next(self, name: str | None) -> list[Event]:
        """End the trajectory, and begin the next only once the drive advances.

        Until then the electrodes may be out of the brain.
        """
        events = self._end()
        self._update(begin="on_advance", next_name=name or self.state.next_name)
        return events

    def forget_standstill(self) -> None:
        """Let no move that is under way count as the advance that begins a trajectory."""
        self._stood_mm = None

    def hold(self) -> list[Event]:
        """End the trajectory, and begin no other until told to."""
        events = self._end()
        self._update(begin="on_command")
        return events

    def begin_at_once(self) -> None:
        """Let the next trajectory begin without waiting for the drive to advance."""
        self._update(begin="at_once")

    def begin_new_case(self) -> list[Event]:
        """Forget a case that the team has closed. A trajectory that is under way is ended."""
        events = self.hold() if self.state.descent else []
        self.state = CaseState(begin=self.state.begin, next_name=self.state.next_name)
        return events

    def leave(self) -> list[Event]:
        """End the trajectory for the service, but keep it in the state for `--resume`."""
        if self.under_way is None:
            return []
        self._announced = False
        self._update_descent(ended=True)
        return [TrajectoryEnd()]

    def _withdrawn(self, descent: SavedTrajectory, depth_mm: float) -> bool:
        """Return whether the drive was wound back far enough to end the trajectory.

        Two tracks taken for one give wrong borders, whereas one track taken for two only loses
        some.
        """
        rise_mm = depth_mm - descent.bottom_mm
        far_mm = self._settings.withdrawal_mm
        at_top = depth_mm >= descent.top_mm - NEAR_TOP_MM
        return rise_mm >= (far_mm / 2 if at_top else far_mm)

    def _begin(
        self,
        depth_mm: float,
        electrodes: tuple[Electrode, ...],
        signal_format: SignalFormat,
        target_mm: float,
    ) -> list[Event]:
        start = TrajectoryStart(
            case_id=self.state.case_id,
            trajectory=self.next_name,
            rate_hz=signal_format.rate_hz,
            electrodes=electrodes,
            macro_offset_mm=signal_format.macro_offset_mm,
            study_code=self.state.study_code,
            purpose=self.state.purpose,
            shadow=self.state.shadow,
            chosen_target=None if self.state.descents else self.state.target,
            reading_at_target_mm=target_mm if self._settings.has_reading else None,
            reading_rises=self._settings.reading_rises,
        )
        descent = SavedTrajectory(
            start=start,
            top_mm=depth_mm,
            bottom_mm=depth_mm,
            target_mm=target_mm,
            layout=signal_format.layout,
        )
        self._update(
            descent=descent,
            descents=self.state.descents + 1,
            next_name=None,
            names=tuple(dict.fromkeys([*self.state.names, start.trajectory])),
        )
        return self._announce()

    def _announce(self) -> list[Event]:
        if self.state.descent is None or self._announced:
            return []
        self._announced = True
        start = self.state.descent.start
        self._update_descent(ended=False)
        log.info("%s: %s", start.trajectory, ", ".join(e.name for e in start.electrodes))
        return [start]

    def _end(self) -> list[Event]:
        if self.state.descent is None:
            return []
        # A resumed trajectory may still be open at the service, which needs its start to close it.
        events = [] if self.state.descent.ended else [*self._announce(), TrajectoryEnd()]
        log.info("%s ended", self.state.descent.start.trajectory)
        self._announced = False
        self._update(descent=None)
        return events

    def _update(self, **fields: object) -> None:
        self.state = self.state.model_copy(update=fields)

    def _update_descent(self, **fields: object) -> None:
        if self.state.descent is not None:
            self._update(descent=self.state.descent.model_copy(update=fields))
