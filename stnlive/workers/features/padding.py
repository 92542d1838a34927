"""The search for zeros with which a sender pads lost samples. They are gaps, and not signal.

The Neuro Omega's library pads so, and any program that passes its samples on. Left in, short gaps
would read as a rhythm.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LONG_RUN = 55
"""The length of a run of zeros that no signal has, in samples.

Real quiet sites, with an SD of 3 counts, reach 22.
"""
SHORT_RUN = 12
STEEP_COUNTS = 8
"""The least summed magnitude, in counts, of the samples on both sides of a short run of zeros.

A steeper edge marks the run as padding. Real sites reach 4.
"""
LIVELY_COUNTS = 1.5
"""The mean size of the samples, in counts, below which rounding alone gives long runs of zeros."""


def padding_spans(samples: NDArray[Any]) -> list[range]:
    """Return the runs of zeros that are padding. An input that is flat throughout has none."""
    is_zero = samples == 0
    runs = _long_enough_runs(is_zero)
    if not runs or is_zero.all():
        return []
    count = count_size(samples)
    has_long_run = max(map(len, runs)) >= LONG_RUN
    is_lively = has_long_run and _mean_size(samples[~is_zero]) >= LIVELY_COUNTS * count
    spans = []
    for run in runs:
        before = float(samples[run.start - 1]) if run.start else 0.0
        after = float(samples[run.stop]) if run.stop < len(samples) else 0.0
        is_steep = abs(before) + abs(after) >= STEEP_COUNTS * count
        if is_steep or (is_lively and len(run) >= LONG_RUN):
            spans.append(run)
    return spans


def count_size(samples: NDArray[Any]) -> float:
    """Return the size of one count: the least step between samples, or infinity if none moves."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.subtract(samples[1:], samples[:-1], dtype=np.float32))
    # Positive floats sort as their bits do. Less one, zero wraps round to the greatest.
    infinity = np.float32(np.inf).view(np.uint32)
    least = (steps.view(np.uint32) - np.uint32(1)).min(initial=infinity - 1)
    return float((least + np.uint32(1)).view(np.float32))


def _mean_size(samples: NDArray[Any]) -> float:
    return float(np.abs(samples, dtype=np.float64).mean())


def _long_enough_runs(is_zero: NDArray[np.bool_]) -> list[range]:
    """Return the runs of `SHORT_RUN` or more. Quiet signal has thousands of shorter ones."""
    begins_run = is_zero
    length = 1
    while length < SHORT_RUN:
        shift = min(length, SHORT_RUN - length)
        begins_run = begins_run[:-shift] & begins_run[shift:]
        length += shift
    if not begins_run.any():
        return []
    edges = np.flatnonzero(np.diff(begins_run, prepend=False, append=False))
    return [range(start, stop + SHORT_RUN - 1) for start, stop in edges.reshape(-1, 2).tolist()]
