"""The form that every format is read into, before it becomes a trajectory."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol import limits
from stnlive.protocol.acquisition import Samples, StreamName
from stnlive.recordings.errors import refusal

LARGEST_FILE_BYTES = 4_000_000_000
MOST_VALUES = 500_000_000
"""The most values in one array of a file: three hours of one electrode at 44 kHz."""
RATE_TOLERANCE = 0.002
"""The relative difference within which two sampling rates count as equal.

Rates that are worked out from times differ slightly. It moves no filter noticeably, and still tells
44,000 from 44,100 Hz.
"""


@dataclass(frozen=True)
class Channel:
    """An electrode and its sampling rate, as one file states them."""

    electrode_id: int
    name: str
    """The electrode's name, which is empty if the file gives none."""
    rate_hz: float


@dataclass(frozen=True)
class SampleRun:
    """Consecutive samples of one electrode, as a file holds them. NaN marks a missing one."""

    electrode_id: int
    samples: Samples
    uv_per_count: float
    wide_band: bool
    clock: int | None = None
    """The first sample's number on the device's clock, if that is known."""
    cut_short: bool = False
    stream: tuple[StreamName, float] | None = None
    """The name and rate in Hz of the field potential that it belongs to.

    None for the spike band.
    """


@dataclass(frozen=True)
class FileSegment:
    """The signal of one file at one depth."""

    path: Path
    depth_mm: float
    channels: tuple[Channel, ...]
    load: Callable[[], Sequence[SampleRun]]
    how: tuple[str, ...] = ()
    """The notes for the user on how the file is read: its scale, band and depths."""
    has_scale: bool = True
    """Whether multiplying by its runs' `uv_per_count` gives true µV."""
    targets: tuple[str, ...] = ()
    """The nuclei that its trajectory may have been aimed at, if a table says."""
    macro_offset_mm: float | None = None
    """The macro offset in mm, if the file states it."""


def as_samples(values: NDArray[Any]) -> Samples:
    """Return the values as int16 if they are whole counts that fit, and else as float32."""
    if values.dtype.kind in "iu" and (
        values.dtype == np.int16
        or not values.size
        or -32768 <= values.min() <= values.max() < 32768
    ):
        return np.ascontiguousarray(values, np.int16)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(values, np.float32)


def check_size(path: Path, most_bytes: int = LARGEST_FILE_BYTES) -> None:
    """Refuse a file that is too large to be read."""
    if path.stat().st_size > most_bytes:
        raise refusal(
            path, f"is larger than the {most_bytes // 10**6} MB that can be read. Split it"
        )


def check_count(path: Path, values: int) -> None:
    """Refuse an array that is too large to be read, before any of it is."""
    if values > MOST_VALUES:
        raise refusal(path, f"holds {values} values in one array, and {MOST_VALUES} can be read")


def is_same_rate(one_hz: float, other_hz: float) -> bool:
    """Return whether two sampling rates differ only by rounding."""
    return math.isclose(one_hz, other_hz, rel_tol=RATE_TOLERANCE)


def nominal_rate_hz(rate_hz: float) -> float:
    """Return a rate with any rounding error removed that would spoil it or put it out of range."""
    supported_hz = min(max(rate_hz, limits.MIN_RATE_HZ), limits.MAX_RATE_HZ)
    if not is_same_rate(rate_hz, supported_hz):
        return rate_hz
    is_whole = math.isclose(supported_hz, round(supported_hz), rel_tol=1e-9)
    return float(round(supported_hz) if is_whole else supported_hz)


def is_fast(rate_hz: float | None) -> bool:
    """Return whether a rate, if it is known, is high enough for a microelectrode."""
    return not rate_hz or nominal_rate_hz(rate_hz) >= limits.MIN_RATE_HZ


def check_rate(where: Path | str, rate_hz: float) -> None:
    """Refuse a sampling rate outside the supported range."""
    if not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
        in_khz = limits.MIN_RATE_HZ <= rate_hz * 1000 <= limits.MAX_RATE_HZ
        raise refusal(
            where,
            f"a sampling rate of {rate_hz:g} Hz is outside the supported "
            f"{limits.MIN_RATE_HZ:g} to {limits.MAX_RATE_HZ:g} Hz"
            + (". It looks like kHz: give it in Hz" if in_khz else ""),
        )
