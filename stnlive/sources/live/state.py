"""The state that a restarted source needs in order to go on with its case."""

import logging
import math
import secrets
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

import filelock
import platformdirs
from pydantic import Field, ValidationError

from stnlive.core.errors import StnliveError
from stnlive.core.files import read_small, write_atomically
from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.protocol.base import DepthMm, Model, Name
from stnlive.settings.live import LiveSettings

log = logging.getLogger(__name__)

MAX_AGE_H = 6
"""The age in hours beyond which a state is more likely the last patient's than this one's."""
_MOST_COUNTED = 1_000_000
_MOST_BYTES = 1 << 20


class SavedTrajectory(Model):
    """The trajectory under way, as the state file keeps it."""

    start: TrajectoryStart
    top_mm: DepthMm
    bottom_mm: DepthMm
    target_mm: float
    sites: int = Field(default=0, ge=0, le=_MOST_COUNTED)
    ended: bool = False
    """Whether the source ended the trajectory on leaving."""
    layout: str = Field(default="", exclude_if=lambda layout: not layout)
    """The `layout` of the trajectory's `SignalFormat`."""


class CaseState(Model):
    """The contents of `bridge.json`, or of another source's state file."""

    version: Literal[1] = 1
    case_id: Name = Field(default_factory=lambda: secrets.token_hex(8))
    descents: int = Field(default=0, ge=0, le=_MOST_COUNTED)
    descent: SavedTrajectory | None = None
    """The trajectory under way."""
    next_name: Name | None = None
    begin: Literal["at_once", "on_advance", "on_command"] = "at_once"
    """The condition on which the next trajectory begins."""
    names: tuple[Name, ...] = ()
    """The names that its trajectories have had."""
    study_code: Name | None = None
    purpose: Name | None = None
    """`bench` if there is no patient."""
    shadow: bool | None = None
    """Whether the case is in shadow. With None, the service's setting says."""
    target: Name | None = None
    """The nucleus that the team chose for the first trajectory. Later ones inherit theirs."""


class StateFile:
    """The file in which a source keeps its case for `--resume`."""

    def __init__(self, settings: LiveSettings, path: Path | None = None) -> None:
        default = platformdirs.user_state_path("stnlive", appauthor=False) / settings.STATE_NAME
        self.path = path or settings.state_file or default
        self._settings = settings
        self._warned = False

    @contextmanager
    def claimed(self, program: str = "bridge") -> Iterator[None]:
        """Keep a second source from this file, and from the device.

        The Neuro Omega's SDK gives all its clients one Ethernet address, so two might collide.
        """
        with ExitStack() as held:
            try:
                held.enter_context(filelock.FileLock(f"{self.path}.lock", timeout=0))
            except filelock.Timeout:
                raise StnliveError(
                    f"another {program} is running on this PC. Use its window, or stop it first"
                ) from None
            except OSError as error:
                log.warning("%s: cannot be locked (%s). Start no second one", self.path, error)
            yield

    def read(self) -> CaseState:
        """Return the saved case, however old it is. Raises `StnliveError`."""
        try:
            state = CaseState.model_validate_json(read_small(self.path, _MOST_BYTES))
        except OSError as error:
            raise StnliveError(f"{self.path}: no case to resume ({error.strerror})") from error
        except ValidationError as error:
            raise StnliveError(f"{self.path}: damaged, or written by a newer stnlive") from error
        if "case_id" not in state.model_fields_set:
            raise StnliveError(f"{self.path}: not a state file of stnlive")
        return state

    def age_s(self) -> float:
        """Return the time since the case was last saved, or infinity if the file has gone."""
        try:
            return time.time() - self.path.stat().st_mtime
        except OSError:
            return math.inf

    def load(self) -> CaseState:
        """Return the saved case. One that is old, damaged or of other settings is refused."""
        advice = "Start without --resume for a new case."
        try:
            state = self.read()
        except StnliveError as error:
            raise StnliveError(f"{error}. {advice}") from error
        age_h = self.age_s() / 3600
        if abs(age_h) > MAX_AGE_H:
            when = f"{age_h:.0f} hours ago" if age_h > 0 else "before the clock was set back"
            raise StnliveError(
                f"{self.path}: its case was last active {when}, and may be"
                f" another patient's. {advice}"
            )
        descent = state.descent
        settings = self._settings
        if descent and (
            descent.target_mm != settings.target_mm
            or settings.fixed_rate_hz not in (None, descent.start.rate_hz)
        ):
            raise StnliveError(
                f"{self.path}: its trajectory ran with target_mm = {descent.target_mm:g} and"
                f" rate_hz = {descent.start.rate_hz:g}. Resume it with the same settings."
            )
        return state

    @contextmanager
    def saving(self) -> Iterator[Callable[[CaseState], None]]:
        """Give a function that saves each new state in the background, in order.

        A disk may take seconds to sync, while the device must be polled. Leaving the `with` block
        waits for the last save.
        """
        latest: CaseState | None = None

        def save_soon(state: CaseState) -> None:
            nonlocal latest
            if state is not latest:
                latest = state
                writer.submit(self.save, state)

        with ThreadPoolExecutor(max_workers=1, thread_name_prefix="state-file") as writer:
            yield save_soon

    def save(self, state: CaseState) -> None:
        """Write the state. It never raises: recording matters more than resuming."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self.path, state.model_dump_json().encode())
        except OSError as error:
            if not self._warned:
                log.warning("%s: cannot be written (%s). Do not use --resume", self.path, error)
            self._warned = True
