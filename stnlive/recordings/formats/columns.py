"""One channel of a signal file, whatever its format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol import limits
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.segments import SampleRun, as_samples, is_fast
from stnlive.recordings.tables.table import column_name

MOST_CHANNELS = 2_000
_UV_PER_PREFIX = {"n": 1e-3, "nano": 1e-3, "u": 1.0, "micro": 1.0, "m": 1e3, "milli": 1e3, "": 1e6}


@dataclass(frozen=True)
class SignalColumn:
    """One channel of a signal file, with what the file states about it."""

    number: int
    label: str
    load: Callable[[], list[SampleRun]]
    """The function that reads the channel's runs.

    They are in the file's unit, and lack their electrode.
    """
    rate_hz: float | None = None
    uv_per_unit: float | None = None
    of_device: bool = False
    """Whether the channel is from a Neuro Omega.

    Its band is then known, and its number and label identify the electrode.
    """
    is_clock: bool = False
    clock_hz: float | None = None
    """The rate by a column of times, which is only as exact as their digits."""
    interval_error_us: float = 0.0
    """How far the file's sampling interval can be off, since it is written with few digits."""
    needs_whole_file: bool = False
    """Whether it would get another channel's samples if the file were truncated unnoticed."""
    lacks_others: bool = False
    """Whether its file is damaged, and may have lost other channels."""
    macro: "SignalColumn | None" = None
    """The channel of the macro contact on the same electrode."""

    def at_rate(self, stated_hz: float | None) -> "SignalColumn":
        """Return the column with a rate stated elsewhere, if its own is that one rounded."""
        if not stated_hz or not self.rate_hz:
            return self
        is_rounded = abs(1e6 / stated_hz - 1e6 / self.rate_hz) < self.interval_error_us
        return replace(self, rate_hz=stated_hz) if is_rounded else self


@dataclass(frozen=True)
class DepthMark:
    """A site that is marked inside a long recording, such as by an EDF annotation."""

    start_s: float
    duration_s: float | None
    depth: str
    """The depth as it is written."""
    column: str = "depth"
    """The column of a manifest that the depth would stand in, which may state its unit."""


def microelectrodes(columns: Sequence[SignalColumn]) -> list[SignalColumn]:
    """Return the columns that can be microelectrode signal.

    Times and slow channels, such as an LFP's or the drive's, may be stored beside it.
    """
    signals = [column for column in columns if not column.is_clock]
    return [column for column in signals if is_fast(column.rate_hz)] or signals


def channel_list(columns: Sequence[SignalColumn]) -> str:
    """Return the numbers and labels of the first few columns, for a message."""
    return ", ".join(f"{column.number} {column.label}".strip() for column in columns[:16])


def uv_per(unit: str) -> float | None:
    """Return the microvolts in a unit such as `mV` or `microvolts`, or None if it is no voltage."""
    # A micro sign in UTF-8 is often read as two letters of Latin-1.
    name = column_name(unit.replace("Â", "").replace("Î¼", "u")).replace("_", "")
    prefix = next((name.removesuffix(v) for v in ("volts", "volt", "v") if name.endswith(v)), "?")
    return _UV_PER_PREFIX.get(prefix)


def one_run(path: Path, values: Any, whole: bool = True, per_count: float = 1.0) -> list[SampleRun]:
    """Return a channel's values as its only run."""
    if not whole:
        warn(path, "is truncated; what it still holds is read")
    return [SampleRun(0, as_samples(values), per_count, wide_band=True, cut_short=not whole)]


def warn_of_surplus(path: Path, outcome: str) -> None:
    """Warn of a file that is longer than its header says, and say what is done about it."""
    warn(path, f"is longer than its header says; {outcome}")


def channel_count(path: Path, shape: tuple[int, ...]) -> int:
    """Return the number of channels of an array, whose longest axis is time."""
    if not shape or 0 in shape or sum(length > 1 for length in shape) > 2:
        raise refusal(path, f"has the shape {shape}: expected a vector or a matrix of samples")
    count = int(np.prod(shape, dtype=float) / max(shape))
    if count > MOST_CHANNELS:
        raise refusal(path, f"has {count} channels, and {MOST_CHANNELS} can be read")
    return count


def rate_of_clock(times: NDArray[Any]) -> float | None:
    """Return the rate of times in s, ms or µs. Only one of these can give a usable rate."""
    # In halves, since the times may have too few digits for single steps.
    half = len(times) // 2
    step = float(np.mean(np.asarray(times[half : 2 * half], float) - times[:half])) / half
    for per_s in (1, 1e3, 1e6):
        if step > 0 and limits.MIN_RATE_HZ - 5 <= (rate_hz := per_s / step) <= limits.MAX_RATE_HZ:
            return round(rate_hz, -2) if abs(rate_hz - round(rate_hz, -2)) < 8 else round(rate_hz)
    return None
