"""Quick looks for padding, which spare most signal the searches of `padding` and `field.gaps`.

Those are also the readers' and the bridge's, and so cannot be compiled. A look may raise a false
alarm, but misses nothing that its search would find.
"""

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.workers.features.field.gaps import FLAT_S, JUMP_STEPS, ORDINARY_SHARE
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


def may_lack_samples(samples: Doubles, rate_hz: float) -> bool:
    """Return whether a field potential may have samples that are NaN, flat or padding."""
    return _may_lack_samples(samples, FLAT_S * rate_hz, JUMP_STEPS, ORDINARY_SHARE)


@jit()
def _may_lack_samples(samples: Doubles, longest: float, jump_steps: float, share: float) -> bool:
    # First comes the greatest jump at which some run of equal samples would still be padding.
    jump = 0.0
    start = 0
    for stop in range(1, len(samples) + 1):
        level = samples[np.uint64(stop - 1)]
        if stop < len(samples) and samples[np.uint64(stop)] == level:
            continue
        length = stop - start
        if length > longest or not np.isfinite(level):
            return True
        if length > 2 or level == 0:
            # Past an end of the signal, the other edge stands for both.
            before = samples[start - 2 if start >= 2 else min(stop + 1, len(samples) - 1)] - level
            after = samples[stop + 1] - level if stop + 1 < len(samples) else before
            if before * after >= 0:
                jump = max(jump, min(abs(before), abs(after)) / 2)
            if length > 2 and level == 0:
                jump = max(jump, max(abs(before), abs(after)))
        start = stop
    # If enough steps are large beside it, so is an ordinary one.
    large_count = 0
    for i in range(len(samples) - 1):
        large_count += jump_steps * abs(samples[i + 1] - samples[i]) >= jump
    return large_count <= (1 - share) * len(samples) + 1
