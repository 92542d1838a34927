"""The threshold crossings of a site. They are unsorted: cells add up, and small ones are missed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles, Mask
from stnlive.protocol.estimate import SPIKE_SDS
from stnlive.workers.features.blocks import Blocks

LEAST_INTERVALS = 20
"""The number of intervals from which their spread is given. It is then known to about a quarter."""


@dataclass(frozen=True)
class Spikes:
    """The crossings in the used windows of one piece."""

    count: int
    threshold_uv: float
    interval_sums: Doubles
    """The number of intervals, their sum and the sum of their squares, which pieces can add up."""


def find_spikes(blocks: Blocks, used: Mask) -> Spikes:
    """Return the crossings of either sign.

    The noise is the median millisecond's RMS, which spikes hardly raise. Crossings in neighbouring
    milliseconds are one spike.
    """
    power = blocks.power[used].ravel()
    middle = len(power) // 2
    noise_uv = float(np.sqrt(np.partition(power, middle)[middle]))
    threshold_uv = SPIKE_SDS * noise_uv
    is_over = blocks.peak[used].ravel() > threshold_uv
    is_onset = is_over.copy()
    is_onset[1:] &= ~is_over[:-1]
    onsets = np.flatnonzero(is_onset)

    # An interval across signal that was left out has no known length.
    windows_left_out = np.cumsum(~used)[used][onsets // blocks.peak.shape[1]]
    is_unbroken = windows_left_out[1:] == windows_left_out[:-1]
    intervals = (onsets[1:] - onsets[:-1])[is_unbroken]
    sums = np.array([len(intervals), intervals.sum(), intervals @ intervals], float)
    return Spikes(len(onsets), threshold_uv, sums)


def interval_cv(pieces: Iterable[Spikes]) -> float | None:
    """Return the SD of the intervals between spikes over their mean, or None if they are few."""
    count, total, squares = np.sum([piece.interval_sums for piece in pieces], axis=0).tolist()
    if count < LEAST_INTERVALS:
        return None
    return math.sqrt(max(count * squares / total**2 - 1, 0))
