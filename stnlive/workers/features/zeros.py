"""A quick look for padding, which spares most signal the search in `padding.py`.

That search is also the readers' and the bridge's, and so cannot be compiled.
"""

import numpy as np

from stnlive.core.arrays import Floats
from stnlive.workers.features.padding import LONG_RUN, SHORT_RUN, STEEP_COUNTS
from stnlive.workers.jit import jit


def may_hold_padding(samples: Floats) -> bool:
    """Return whether a run of zeros is long, or short with steep edges. If not, none is padding."""
    longest, steepest, count = _survey(samples, SHORT_RUN)
    return longest >= LONG_RUN or steepest >= STEEP_COUNTS * count


@jit()
def _survey(samples: Floats, shortest: int) -> tuple[int, float, float]:
    """Return the greatest length and edges of the runs of so many zeros, and the size of a count.

    With no such run, the count is not measured, and is given as infinite.
    """
    longest, steepest = 0, 0.0
    probe = shortest - 1
    while probe < len(samples):
        stop = probe
        if samples[probe] == 0:
            start = probe
            while start > 0 and samples[start - 1] == 0:
                start -= 1
            while stop < len(samples) and samples[stop] == 0:
                stop += 1
            if stop - start >= shortest:
                before = np.float64(samples[start - 1]) if start else 0.0
                after = np.float64(samples[stop]) if stop < len(samples) else 0.0
                longest = max(longest, stop - start)
                steepest = max(steepest, abs(before) + abs(after))
        probe = stop + shortest
    # Positive floats sort as their bits do. Less one, zero wraps round to the greatest.
    least = np.uint32(np.float32(np.inf).view(np.uint32) - 1)
    for i in range(len(samples) - 1 if longest else 0):
        step = np.float32(abs(samples[i + 1] - samples[i]))
        least = min(least, np.uint32(step.view(np.uint32) - np.uint32(1)))
    return longest, steepest, np.float64(np.uint32(least + 1).view(np.float32))
