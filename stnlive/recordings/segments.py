"""What every format is read into, before it becomes a trajectory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol import limits
from stnlive.protocol.acquisition import Samples
from stnlive.recordings.errors import refusal


@dataclass(frozen=True)
class Channel:
    """An electrode and its sampling rate, as one file states them."""

    electrode_id: int
    name: str
    """Empty if the file gives none."""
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


@dataclass(frozen=True)
class FileSegment:
    """The signal of one file at one depth."""

    path: Path
    depth_mm: float
    channels: tuple[Channel, ...]
    load: Callable[[], Sequence[SampleRun]]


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
