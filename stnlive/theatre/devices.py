"""The theatre's device: opening it, and checking it before a case."""

import contextlib
import logging
import math
from collections.abc import Callable

from stnlive.core.errors import StnliveError
from stnlive.recordings.errors import without_controls
from stnlive.settings.bridge import VENDOR_LIBRARY
from stnlive.settings.live import LiveSettings
from stnlive.settings.theatre import Settings
from stnlive.sources.live import check
from stnlive.sources.live.device import CheckResult, Device, Poll, SignalFormat
from stnlive.sources.live.state import StateFile
from stnlive.theatre.messages import Check

log = logging.getLogger(__name__)

RETRY_S = 5.0
UNUSABLE = "the device cannot be used: the check on the page says why"
Opener = Callable[[contextlib.ExitStack], Device]
"""A function that opens a device, and leaves with the stack whatever must be held beside it."""


def open_configured(settings: Settings, held: contextlib.ExitStack) -> Device:
    """Return the device that the settings name. Raises `StnliveError`."""
    if settings.live_source == "lsl":
        from stnlive.sources.lsl import library
        from stnlive.sources.lsl.device import LslDevice

        held.enter_context(StateFile(settings.lsl).claimed("LSL source"))
        try:
            return LslDevice(library.load(), settings.lsl)
        except ImportError:
            raise StnliveError("LSL needs the package pylsl, which is not installed") from None

    from stnlive.sources.neuro_omega.connection import DeviceConnection
    from stnlive.sources.neuro_omega.sdk import Sdk

    bridge = settings.bridge
    if bridge.mac is None:
        raise StnliveError("the device's MAC address is not set. Give it under Setup")
    held.enter_context(StateFile(bridge).claimed("bridge"))
    return DeviceConnection(Sdk(bridge.library or VENDOR_LIBRARY), bridge.mac, bridge)


class _Unopened(Device):
    def __init__(self, fault: str) -> None:
        super().__init__(SignalFormat(rate_hz=1.0))
        self.fault = fault

    def poll(self, now_s: float) -> Poll | None:
        return None

    def close(self) -> None:
        pass


class DeviceHolder:
    """The holder of the device, or of a silent stand-in while that cannot be opened."""

    def __init__(self, opener: Opener | None) -> None:
        """Hold the stand-in. With no `opener` it stays."""
        self.device: Device = _Unopened("")
        self.problem = ""
        """Why the device is not open. It may name a path or a stream, so only the page gets it."""
        self._opener = opener
        self._held = contextlib.ExitStack()
        self._retry_s = -math.inf

    def open_if_due(self, now_s: float) -> bool:
        """Try to open the device, if it is time. Return whether `device` is now another one."""
        if self._opener is None or now_s < self._retry_s:
            return False
        try:
            self.device = self._opener(self._held)
        except StnliveError as error:
            self.give_up(error, now_s)
        else:
            self._held.callback(self.device.close)
            self._retry_s = math.inf
            self.problem = ""
        return True

    def give_up(self, error: StnliveError, now_s: float) -> None:
        """Close a device that cannot be used, and try again in a while."""
        self.close()
        if str(error) != self.problem:
            log.error("%s", error)
        self.problem = without_controls(str(error))
        self.device = _Unopened(UNUSABLE)
        self._retry_s = now_s + RETRY_S

    def close(self) -> None:
        """Let go of the device."""
        self._held.close()


class RollingCheck:
    """`--check`, done again and again on the latest few seconds."""

    def __init__(self, holder: DeviceHolder, settings: LiveSettings) -> None:
        self._holder = holder
        self._settings = settings
        self._polls: list[tuple[float, Poll]] = []
        self._latest: Poll | None = None
        self._warm_s = math.inf
        self._result: CheckResult | None = None

    def add(self, poll: Poll | None, now_s: float) -> None:
        """Take a poll. None says that no signal flows, so that the last result no longer holds."""
        device = self._holder.device
        self._latest = poll
        if poll is None:
            self._polls = []
            self._warm_s = math.inf
            self._result = None
            return
        self._warm_s = min(self._warm_s, now_s + device.WARM_UP_S)
        if now_s >= self._warm_s:
            self._polls.append((now_s, poll))
        if self._polls and now_s - self._polls[0][0] >= check.LISTEN_S:
            self._result = check.examine(device, self._polls, self._settings)
            self._polls = []

    def report(self) -> Check:
        """Return the latest result, with the depth as it is now."""
        device = self._holder.device
        drive = self._latest.drive if self._latest else None
        if self._latest is None:
            problem = self._holder.problem or device.fault
            return Check(problems=(problem,)) if problem else Check(progress=device.progress)
        result = self._result or CheckResult()
        return Check(
            lines=tuple(map(without_controls, result.lines)),
            problems=tuple(result.problems),
            progress="" if self._result else f"listening for {check.LISTEN_S:.0f} s",
            depth_mm=drive.depth_mm if drive else None,
            is_depth_typed=device.TAKES_TYPED_DEPTH and not device.no_depth,
        )
