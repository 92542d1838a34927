"""The count of threshold crossings. They are unsorted: cells add up, and small ones are missed."""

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
    middle = len(power) // 2
    noise_uv = float(np.sqrt(np.partition(power, middle)[middle]))
    threshold_uv = SPIKE_SDS * noise_uv
    is_over = blocks.peak[used].ravel() > threshold_uv
    spikes = int(np.count_nonzero(is_over[1:] & ~is_over[:-1]))
    if is_over[0]:
        spikes += 1
    return spikes, threshold_uv
