"""A signal reduced to one row for each millisecond."""

from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Floats
from stnlive.workers.jit import jit
from stnlive.workers.scattering.simd import (
    LANES,
    fma,
    greatest,
    least,
    load,
    magnitude,
    maximum,
    minimum,
    splat,
    total,
    zero,
)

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
    window_low: Floats
    window_high: Floats
    """The greatest sample of each whole window, as `window_low` is the least."""

    @property
    def window_samples(self) -> int:
        """The length of a window in samples."""
        return self.block_samples * WINDOW_BLOCKS

    @property
    def window_s(self) -> float:
        """The length of a window in seconds."""
        return self.window_samples / self.rate_hz

    def window_rms(self) -> Floats:
        """Return the lower quartile of each window's RMS: what is left between the spikes."""
        quartile_power = np.sort(self.power, axis=1)[:, WINDOW_BLOCKS // 4]
        return np.sqrt(quartile_power)


class BlockTable:
    """The blocks of a signal that is still growing. Each window is measured once."""

    def __init__(self, rate_hz: float, most_samples: int) -> None:
        self._rate_hz = rate_hz
        self._size = round(rate_hz * BLOCK_S)
        most_windows = most_samples // (self._size * WINDOW_BLOCKS)
        self._by_block = np.empty((5, most_windows, WINDOW_BLOCKS), np.float32)
        self._by_window = np.empty((3, most_windows), np.float32)
        self._measured = 0

    def advance(self, samples: Floats) -> int:
        """Measure the whole windows that are new, and return the number in these samples."""
        windows = len(samples) // (self._size * WINDOW_BLOCKS)
        if windows > self._by_window.shape[1]:
            raise OverflowError("a signal outgrew its table of blocks")
        if windows > self._measured:
            _measure(samples, self._size, self._measured, windows, self._by_block, self._by_window)
            self._measured = windows
        return windows

    def blocks(self, samples: Floats) -> Blocks:
        """Return the blocks of the signal so far, or of any beginning of it."""
        windows = self.advance(samples)
        power, rectified, low, high, peak = self._by_block[:, :windows]
        _, window_low, window_high = self._by_window[:, :windows]
        return Blocks(
            self._size, self._rate_hz, power, rectified, low, high, peak, window_low, window_high
        )


def measure_blocks(samples: Floats, rate_hz: float) -> Blocks:
    """Return the signal's blocks. Samples past the last whole window are ignored."""
    return BlockTable(rate_hz, len(samples)).blocks(samples)


@jit(fastmath={"nnan", "nsz"})
def _measure(
    samples: Floats, size: int, first: int, stop: int, by_block: Floats, by_window: Floats
) -> None:
    """Fill the tables for the windows from `first` up to `stop`, with blocks of `size` samples.

    A block has a power, mean magnitude, minimum, maximum and peak, and a window a mean, minimum and
    maximum. Samples go in whole vectors, and the few that are left over one by one.
    """
    length = size * WINDOW_BLOCKS
    for window in range(first, stop):
        start = window * length
        sums = zero()
        for i in range(start, start + length - LANES + 1, LANES):
            sums = sums + load(samples, i)
        mean = total(sums)
        for i in range(start + length - length % LANES, start + length):
            mean += samples[np.uint64(i)]
        mean /= np.float32(length)
        by_window[0, window] = mean
        means = splat(by_window, window)
        window_low = window_high = samples[start]
        for block in range(WINDOW_BLOCKS):
            at = start + block * size
            squares = magnitudes = zero()
            lows = highs = splat(samples, at)
            for i in range(at, at + size - LANES + 1, LANES):
                values = load(samples, i)
                squares = fma(values - means, values - means, squares)
                magnitudes = magnitudes + magnitude(values - means)
                lows, highs = minimum(lows, values), maximum(highs, values)
            power, rectified = total(squares), total(magnitudes)
            low, high = least(lows), greatest(highs)
            for i in range(at + size - size % LANES, at + size):
                value = samples[np.uint64(i)]
                power += (value - mean) * (value - mean)
                rectified += abs(value - mean)
                low, high = min(low, value), max(high, value)
            by_block[0, window, block] = power / np.float32(size) if high > low else np.float32(0)
            by_block[1, window, block] = rectified / np.float32(size)
            by_block[2, window, block] = low
            by_block[3, window, block] = high
            by_block[4, window, block] = max(high - mean, mean - low)
            window_low, window_high = min(window_low, low), max(window_high, high)
        by_window[1, window] = window_low
        by_window[2, window] = window_high
