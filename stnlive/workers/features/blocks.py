"""A signal reduced to one row for each millisecond."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stnlive.core.arrays import Floats
from stnlive.workers.jit import jit

BLOCK_S = 0.001
WINDOW_BLOCKS = 20
"""The length of a window, in blocks.

It is ten times a spike's, so spikes cannot raise a window's RMS, but artifacts do.
"""


@dataclass(frozen=True)
class Blocks:
    """Statistics of each millisecond: a row for each window, a column for each block in it."""

    block_samples: int
    rate_hz: float
    """The signal's sampling rate, in Hz."""
    power: Floats
    rectified: Floats
    low: Floats
    high: Floats
    peak: Floats
    """The greatest distance from the window's mean, in µV."""

    @property
    def window_samples(self) -> int:
        """The length of a window in samples."""
        return self.block_samples * WINDOW_BLOCKS

    @property
    def window_s(self) -> float:
        """The length of a window in seconds."""
        return self.window_samples / self.rate_hz

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """The least and the greatest sample of each window."""
        # Across rows, which numpy does several times faster than along short ones.
        least = self.low.T.copy().min(axis=0)
        greatest = self.high.T.copy().max(axis=0)
        return least, greatest

    def window_rms(self) -> Floats:
        """Return the lower quartile of each window's RMS: what is left between the spikes."""
        quartile_power = np.sort(self.power, axis=1)[:, WINDOW_BLOCKS // 4]
        return np.sqrt(quartile_power)


def measure_blocks(samples: Floats, rate_hz: float) -> Blocks:
    """Return the signal's blocks. Samples past the last whole window are ignored."""
    size = round(rate_hz * BLOCK_S)
    windows = len(samples) // (size * WINDOW_BLOCKS)
    table = np.empty((5, windows, WINDOW_BLOCKS), np.float32)
    whole_windows = samples[: windows * WINDOW_BLOCKS * size]
    _measure(whole_windows.reshape(windows, WINDOW_BLOCKS, size), table)
    return Blocks(size, rate_hz, *table)


def join(parts: Sequence[Blocks]) -> Blocks:
    """Return consecutive parts as one."""
    parts = [part for part in parts if len(part.power)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    return Blocks(
        block_samples=parts[0].block_samples,
        rate_hz=parts[0].rate_hz,
        power=np.concatenate([part.power for part in parts]),
        rectified=np.concatenate([part.rectified for part in parts]),
        low=np.concatenate([part.low for part in parts]),
        high=np.concatenate([part.high for part in parts]),
        peak=np.concatenate([part.peak for part in parts]),
    )


@jit(fastmath=True)
def _measure(samples: Floats, table: Floats) -> None:
    """Fill the table with each block's power, mean magnitude, minimum, maximum and peak."""
    windows, blocks, size = samples.shape
    for window in range(windows):
        flat = samples[window].ravel()
        offset = np.float32(0)
        for i in range(len(flat)):
            offset += flat[i]
        offset /= np.float32(len(flat))
        for block in range(blocks):
            power = rectified = np.float32(0)
            low = high = samples[window, block, 0]
            for i in range(size):
                value = samples[window, block, i]
                power += (value - offset) * (value - offset)
                rectified += abs(value - offset)
                low = min(low, value)
                high = max(high, value)
            table[0, window, block] = power / size if high > low else 0
            table[1, window, block] = rectified / size
            table[2, window, block] = low
            table[3, window, block] = high
            table[4, window, block] = max(high - offset, offset - low)
