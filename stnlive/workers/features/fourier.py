"""The power spectrum of a long frame, up to the top of the spike band.

SciPy's transform takes about twice as long, since it works out every frequency with short vectors.
Here the frame is dealt out into sixteen phases, which are transformed side by side in the lanes of
a vector: eight as real parts, and eight as imaginary parts. Only the wanted bins are put together.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Floats
from stnlive.workers.jit import jit
from stnlive.workers.scattering.simd import (
    LANES,
    WIDE,
    aligned_empty,
    fma,
    load,
    load_wide,
    splat,
    store,
    total,
)

Indices = NDArray[np.int64]


def power_spectra(samples: Floats, starts: Indices, size: int, bins: int) -> Floats:
    """Return the first bins of the power spectrum of the frame at each start.

    `size` is a power of two. Each frame gets a Hann window that is divided by it, so that the
    square of any sum of samples fits in float32.
    """
    power = np.empty((len(starts), bins), np.float32)
    _fill_spectra(samples, starts, *_tables(size, bins), aligned_empty(size), power)
    return power


@lru_cache(maxsize=2)
def _tables(size: int, bins: int) -> tuple[Floats, Indices, Floats, Floats, Floats]:
    """Return the window, the bit-reversed order, and three tables of cosines and sines.

    They are the transform's, and for each bin those of the eight lanes and of the late phases.
    """
    length = size // WIDE
    order = np.zeros(1, np.int64)
    while len(order) < length:
        order = np.concatenate([2 * order, 2 * order + 1])
    turns = np.exp(-2j * np.pi * np.arange(length // 2) / length).astype(np.complex64)
    # Each phase lags the one before by a sample, and so turns by this much at each bin.
    lag = np.exp(-2j * np.pi * np.arange(bins) / size)[:, None]
    by_lane = lag ** np.arange(LANES) / 2
    lane_turns = aligned_empty(bins * WIDE)
    lane_turns[:] = np.hstack([by_lane.real, by_lane.imag]).ravel()
    half_turns = (lag**LANES).astype(np.complex64).ravel()
    window = aligned_empty(size)
    window[:] = np.hanning(size) / size
    return window, order, turns.view(np.float32), lane_turns, half_turns.view(np.float32)


@jit()
def _fill_spectra(
    samples: Floats, starts: Indices, window: Floats, order: Indices,
    turns: Floats, lane_turns: Floats, half_turns: Floats, work: Floats, power: Floats,
) -> None:  # fmt: skip
    """Fill each row of `power`. An item of `work` is eight real and then eight imaginary parts."""
    length = len(order)
    for row in range(len(starts)):
        start = starts[row]
        if start < 0 or start + len(window) > len(samples):
            raise IndexError("a frame lies outside the signal")
        for n in range(length):
            windowed = load_wide(samples, start + n * WIDE) * load_wide(window, n * WIDE)
            store(work, order[n] * WIDE, windowed)
        _transform(work, turns, length)
        for k in range(power.shape[1]):
            # The sum and the difference of opposite bins part the early phases from the late.
            at, opposite = (k & (length - 1)) * WIDE, (-k & (length - 1)) * WIDE
            a, b = load(work, at), load(work, at + LANES)
            c, d = load(work, opposite), load(work, opposite + LANES)
            cosine, sine = splat(half_turns, 2 * k), splat(half_turns, 2 * k + 1)
            real = fma(cosine, b + d, fma(sine, a - c, a + c))
            imaginary = fma(sine, b + d, b - d) - cosine * (a - c)
            cosine, sine = load(lane_turns, k * WIDE), load(lane_turns, k * WIDE + LANES)
            x = total(cosine * real - sine * imaginary)
            y = total(fma(cosine, imaginary, sine * real))
            power[row, k] = x * x + y * y


@jit()
def _transform(work: Floats, turns: Floats, length: int) -> None:
    """Transform items that are in bit-reversed order, in place, by Cooley and Tukey's method.

    Two halves are joined as soon as both are done, while they are still in the processor's cache.
    """
    for end in range(2, length + 1, 2):
        half, stride = 1, length
        while not end & half:
            for k in range(half):
                early, late = (end - 2 * half + k) * WIDE, (end - half + k) * WIDE
                cosine, sine = splat(turns, k * stride), splat(turns, k * stride + 1)
                c, d = load(work, late), load(work, late + LANES)
                c, d = cosine * c - sine * d, fma(cosine, d, sine * c)
                a, b = load(work, early), load(work, early + LANES)
                store(work, early, a + c)
                store(work, early + LANES, b + d)
                store(work, late, a - c)
                store(work, late + LANES, b - d)
            half, stride = 2 * half, stride // 2
