"""The vendor's library, through an allow-list of calls that only read.

The same library can stimulate and move the drive. This is the one module that loads it, and
`bind` hands out the listed calls only, never the library.
"""

import ctypes
import os
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from ctypes import POINTER, byref, c_char, c_char_p, c_float, c_int16, c_int32, c_uint32, c_void_p
from functools import partial
from pathlib import Path
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from stnlive.core.errors import StnliveError

OK = 0
FAIL = -3
MEM_EMPTY = -7
NOT_CONNECTED = 4
CHANNEL_NOT_EXIST = 8
ALREADY_CONNECTED = 10
# Which of these means "no data yet" depends on the library's version.
NO_DATA_YET = (FAIL, MEM_EMPTY, CHANNEL_NOT_EXIST)
# `isConnected` has a scale of its own, on which 2 means "connecting".
LINK_UP = 1

NO_ANSWER = "the device does not answer: check the cable and the MAC address"
SEARCH_WAIT_S = 0.05

BUFFER_S = 20
"""The most signal that the library will queue for a channel."""
READ_SAMPLES = 65_536
MAX_CHANNELS = 4_096

ON_WINDOWS = sys.platform == "win32"
_DRIVER = "wpcap.dll"
_DRIVER_MODE = '"WinPcap API-compatible Mode"'
_NOT_A_64_BIT_DLL = 193
"""Windows' ERROR_BAD_EXE_FORMAT."""


class _Mac(ctypes.Structure):
    _fields_ = (("octets", c_int32 * 6),)


class _Channel(ctypes.Structure):
    _fields_ = (("id", c_int32), ("name", c_char * 30))


# Widths are spelt out: the header's ULONG has 32 bits, and c_ulong has 64 off Windows.
ALLOWED: Mapping[str, tuple[type, ...]] = MappingProxyType(
    {
        "DefaultStartConnection": (POINTER(_Mac), c_void_p),
        "isConnected": (),
        "CloseConnection": (),
        "GetChannelsCount": (POINTER(c_uint32),),
        "GetAllChannels": (POINTER(_Channel), c_int32),
        "AddBufferChannel": (c_int32, c_int32),
        "ClearBuffers": (),
        "GetAlignedData": (
            *(POINTER(c_int16), c_int32, POINTER(c_int32)),
            *(POINTER(c_int32), c_int32, POINTER(c_uint32)),
        ),
        "GetLatestTimeStamp": (POINTER(c_uint32),),
        "GetDriveDepth": (POINTER(c_int32),),
        "GetMoveMotorTS": (POINTER(c_uint32),),
        "GetStopMotorTS": (POINTER(c_uint32),),
        "ErrorHandlingfunc": (POINTER(c_int32), c_char_p, c_int32),
        "CheckQualityConnection": (POINTER(c_int32), POINTER(c_float)),
    }
)
OPTIONAL = frozenset({"GetMoveMotorTS", "GetStopMotorTS", "CheckQualityConnection"})


class DeviceError(Exception):
    """A fault after which the connection cannot be trusted, and must be made anew."""


def bind(path: Path) -> Mapping[str, Callable[..., int]]:
    """Return the allowed calls that the library at `path` exports."""
    if not path.is_file():
        raise StnliveError(
            f"{path}: no such file. The Neuro Omega SDK is missing: install it from its maker, or"
            f" name its DLL with --library, or as `library` under [bridge] in the settings."
            f" {_driver_advice()}"
        )
    try:
        library = ctypes.CDLL(str(path.resolve()))
    except OSError as error:
        raise StnliveError(f"{path}: cannot be loaded. {_why_not_loaded(error)}") from error
    calls: dict[str, Callable[..., int]] = {}
    for name, argument_types in ALLOWED.items():
        try:
            call = library[name]
        except AttributeError:
            if name in OPTIONAL:
                continue
            raise StnliveError(f"{path}: not the Neuro Omega SDK: it lacks {name}") from None
        call.argtypes = argument_types
        call.restype = c_int32
        calls[name] = partial(_guarded, name, call)
    return MappingProxyType(calls)


def _why_not_loaded(error: OSError) -> str:
    """Return why an SDK does not load. Windows itself does not name the DLL that it lacks."""
    if not ON_WINDOWS:
        return f"{error}. {_driver_advice()}"
    if getattr(error, "winerror", None) == _NOT_A_64_BIT_DLL:
        return f"It is not a 64-bit DLL: use the SDK's NeuroOmega_x64.dll. {_driver_advice()}"
    if not _has_driver():
        return f"The Neuro Omega SDK is installed. {_driver_advice()}"
    return f"{_driver_advice()} So the SDK lacks something else, and needs reinstalling: {error}"


def _driver_advice() -> str:
    """Say whether the packet driver that the SDK imports is installed, and if not, what to do."""
    if not ON_WINDOWS:
        return "The vendor's library runs on Windows only, with a WinPcap-compatible driver."
    if _has_driver():
        return "The WinPcap-compatible driver that it needs is installed."
    # Without that mode, Npcap keeps its DLL in a folder where the SDK does not look.
    own_folder = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "Npcap")
    if (own_folder / _DRIVER).is_file():
        return f"Npcap lacks its {_DRIVER_MODE}: an administrator must install it again with that."
    return f"Npcap is missing: an administrator must install it, in its {_DRIVER_MODE}."


def _has_driver() -> bool:
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return True


def _guarded(name: str, call: Callable[..., int], *arguments: object) -> int:
    """Call the library.

    On Windows, ctypes turns a crash inside it into an OSError, which becomes a `DeviceError`.
    """
    try:
        return call(*arguments)
    except OSError as error:
        raise DeviceError(f"the vendor's library crashed in {name}: {error}") from error


class Sdk:
    """The allowed calls in Python's terms.

    The library wants them all on one thread, and holds that thread for a second for each network
    adapter that it searches. So it gets a thread of its own.
    """

    def __init__(self, path: Path) -> None:
        self._thread = ThreadPoolExecutor(1, "vendor-library")
        self._direct = self._thread.submit(bind, path).result()
        self._calls = {name: partial(self._on_thread, call) for name, call in self._direct.items()}
        self._search: Future[None] | None = None
        self._samples = (c_int16 * READ_SAMPLES)()

    def connect(self, mac: str, close_first: bool = False) -> None:
        """Start to connect, and return at once. Make no other call while `searching`."""
        self._search = self._thread.submit(self._connect, mac, close_first)

    def searching(self) -> bool:
        """Return whether the library is still looking for the device. Raises if it found none."""
        if self._search is not None and wait([self._search], SEARCH_WAIT_S).done:
            search = self._search
            self._search = None
            search.result()
        return self._search is not None

    def _connect(self, mac: str, close_first: bool) -> None:
        if close_first:
            with suppress(DeviceError):
                self._direct["CloseConnection"]()
        address = _Mac((c_int32 * 6)(*bytes.fromhex(mac.replace(":", ""))))
        code = self._direct["DefaultStartConnection"](byref(address), None)
        if code not in (OK, ALREADY_CONNECTED):
            raise DeviceError(NO_ANSWER if code == FAIL else f"{NO_ANSWER} (code {code})")

    def _on_thread(self, call: Callable[..., int], *arguments: object) -> int:
        return self._thread.submit(call, *arguments).result()

    def connected(self) -> bool:
        """Return whether the link is up."""
        return self._calls["isConnected"]() == LINK_UP

    def disconnect(self) -> None:
        """Close the link, whatever its state."""
        with suppress(DeviceError):
            self._calls["CloseConnection"]()

    def channel_count(self) -> int:
        """Return the number of channels that the device has listed so far."""
        count = c_uint32()
        self._call("GetChannelsCount", byref(count))
        return count.value

    def channels(self) -> dict[int, str]:
        """Return the channels' names by id."""
        count = min(self.channel_count(), MAX_CHANNELS)
        listed = (_Channel * count)()
        self._call("GetAllChannels", listed, count)
        return {channel.id: _text(channel.name) for channel in listed}

    def buffer(self, channel_id: int) -> None:
        """Ask the library to queue a channel's samples."""
        self._call("AddBufferChannel", channel_id, BUFFER_S * 1000)

    def clear_buffers(self) -> None:
        """Drop all queued samples."""
        self._call("ClearBuffers")

    def read(self, channel_id: int) -> tuple[int, NDArray[np.int16]] | None:
        """Return the clock at the first of a channel's queued samples, and those samples.

        One channel a call, because a call for several fails if any of them is silent.
        """
        got = c_int32()
        first = c_uint32()
        arguments = (READ_SAMPLES, byref(got), byref(c_int32(channel_id)), 1, byref(first))
        code = self._call("GetAlignedData", self._samples, *arguments, allow=NO_DATA_YET)
        if code != OK or got.value == 0:
            return None
        if not 0 < got.value <= READ_SAMPLES:
            raise DeviceError(f"GetAlignedData gave an impossible count, {got.value}")
        return first.value, np.frombuffer(memoryview(self._samples), np.int16, got.value).copy()

    def clock(self) -> int:
        """Return the ticks since the device started, modulo 2**32."""
        tick = c_uint32()
        self._call("GetLatestTimeStamp", byref(tick))
        return tick.value

    def drive_um(self) -> int | None:
        """Return how far the drive has advanced in µm, or None with no drive."""
        travel = c_int32()
        code = self._call("GetDriveDepth", byref(travel), allow=(FAIL,))
        return travel.value if code == OK else None

    def motor_stamps(self) -> tuple[int, int] | None:
        """Return when the motor last started and last stopped, if the library tells."""
        started = c_uint32()
        stopped = c_uint32()
        for name, stamp in (("GetMoveMotorTS", started), ("GetStopMotorTS", stopped)):
            if name not in self._calls or self._calls[name](byref(stamp)) != OK:
                return None
        return started.value, stopped.value

    def link_quality(self) -> str | None:
        """Return `poor`, `medium` or `high`, if the library tells."""
        grade = c_int32()
        percent = c_float()
        call = self._calls.get("CheckQualityConnection")
        with suppress(DeviceError):
            if call is not None and call(byref(grade), byref(percent)) == OK:
                return {1: "poor", 2: "medium", 3: "high"}.get(grade.value)
        return None

    def _call(self, name: str, *arguments: object, allow: tuple[int, ...] = ()) -> int:
        code = self._calls[name](*arguments)
        if code == OK or code in allow:
            return code
        if code == NOT_CONNECTED:
            raise DeviceError("the link to the device is down")
        text = ctypes.create_string_buffer(1000)
        self._calls["ErrorHandlingfunc"](byref(c_int32()), text, len(text) - 1)
        raise DeviceError(f"{name} failed with code {code} {_text(text.value)[:80]}".rstrip())


def _text(raw: bytes) -> str:
    """Return the console's text, with nothing in it that a terminal would obey."""
    text = raw.decode("cp1252", "replace")
    return "".join(c if c.isprintable() else " " for c in text).strip()
