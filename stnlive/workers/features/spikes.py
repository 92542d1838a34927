"""Counts threshold crossings. They are unsorted: cells add up, and small ones are missed."""

import numpy as np

from stnlive.protocol.estimate import SPIKE_SDS
from stnlive.workers.arrays import Mask
from stnlive.workers.features.blocks import Blocks


def count_spikes(blocks: Blocks, used: Mask) -> tuple[int, float]:
    """Return the crossings in the used windows, of either sign, and the threshold in µV.

    The noise is the median millisecond's RMS, which spikes hardly raise. Crossings in neighbouring
    milliseconds are one spike.
    """
    power = blocks.power[used].ravel()
    threshold_uv = SPIKE_SDS * float(np.sqrt(np.partition(power, len(power) // 2)[len(power) // 2]))
    over = blocks.peak[used].ravel() > threshold_uv
    return int(over[0] + np.count_nonzero(over[1:] > over[:-1])), threshold_uv
