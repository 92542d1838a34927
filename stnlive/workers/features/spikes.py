"""The threshold crossings of a site. They are unsorted: cells add up, and small ones are missed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Floats, Mask
from stnlive.protocol.estimate import SPIKE_SDS
from stnlive.workers.features.blocks import Blocks
from stnlive.workers.jit import jit

LEAST_INTERVALS = 20
"""The number of intervals from which their spread is given. It is then known to about a quarter."""


@dataclass(frozen=True)
class Spikes:
    """The crossings in the used windows of one piece."""

    count: int
    threshold_uv: float
    interval_sums: tuple[int, int, int]
    """The number of intervals, their sum and the sum of their squares, which pieces can add up."""


def find_spikes(blocks: Blocks, used: Mask) -> Spikes:
    """Return the crossings of either sign.

    The noise is the median millisecond's RMS, which spikes hardly raise. Crossings in neighbouring
    milliseconds are one spike.
    """
    power = blocks.power.compress(used, axis=0).ravel()
    middle = len(power) // 2
    power.partition(middle)
    threshold_uv = SPIKE_SDS * float(np.sqrt(power[middle]))
    count, interval_sums = _crossings(blocks.peak, used, np.float32(threshold_uv))
    return Spikes(count, threshold_uv, interval_sums)


@jit()
def _crossings(peak: Floats, used: Mask, threshold: np.float32) -> tuple[int, tuple[int, int, int]]:
    """Return the number of spikes and their `interval_sums`, which are in blocks."""
    count = intervals = total = squares = 0
    was_over = False
    last_onset = -1
    windows, blocks = peak.shape
    for window in range(windows):
        if not used[window]:
            # An interval across signal that was left out has no known length.
            last_onset = -1
            continue
        for block in range(blocks):
            is_over = peak[window, block] > threshold
            if is_over and not was_over:
                onset = window * blocks + block
                count += 1
                if last_onset >= 0:
                    intervals += 1
                    total += onset - last_onset
                    squares += (onset - last_onset) * (onset - last_onset)
                last_onset = onset
            was_over = is_over
    return count, (intervals, total, squares)


def interval_cv(pieces: Iterable[Spikes]) -> float | None:
    """Return the SD of the intervals between spikes over their mean, or None if they are few."""
    count, total, squares = map(sum, zip(*(piece.interval_sums for piece in pieces), strict=True))
    if count < LEAST_INTERVALS:
        return None
    return math.sqrt(max(count * squares / total**2 - 1, 0))
