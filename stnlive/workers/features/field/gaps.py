"""The search for samples of a field potential that are no signal: padding, or a flat input.

A field potential carries an offset of up to some mV, so each run of padding is a pulse that high.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles, Mask
from stnlive.core.masks import runs

FLAT_S = 0.05
"""The duration of equal samples that marks padding, clipping or a dead input."""
JUMP_STEPS = 5.0
"""The least jump at an edge of a shorter run of zeros, as a multiple of an ordinary step.

Other values, and one or two zeros, need twice that at both edges.
"""
ORDINARY_SHARE = 0.75
"""The quantile of the steps between samples that is taken as an ordinary one."""
_BEYOND = np.full(2, np.nan)


def find_padding(samples: NDArray[Any], rate_hz: float) -> Mask:
    """Return a mask of the zeros that stand for lost samples."""
    is_zero = np.asarray(samples == 0)
    return _find_level(samples.astype(np.float64), is_zero, rate_hz) if is_zero.any() else is_zero


def find_missing(samples: Doubles, rate_hz: float) -> Mask:
    """Return a mask of the samples that are NaN, flat or padding, and of those next to them.

    A change of rate may have mixed those neighbours with the padding.
    """
    is_suspect = samples == 0
    begins_three_equal = (samples[:-2] == samples[1:-1]) & (samples[1:-1] == samples[2:])
    is_suspect[:-2] |= begins_three_equal
    is_suspect[1:-1] |= begins_three_equal
    is_suspect[2:] |= begins_three_equal
    is_lost = _find_level(samples, is_suspect, rate_hz)
    is_lost |= ~np.isfinite(samples)
    is_missing = is_lost.copy()
    is_missing[1:] |= is_lost[:-1]
    is_missing[:-1] |= is_lost[1:]
    return is_missing


def bridged_parts(is_missing: Mask, longest_gap: float) -> list[slice]:
    """Return the parts that begin and end with signal, and hold no gap longer than this."""
    parts: list[slice] = []
    for start, stop in runs(~is_missing):
        is_near = bool(parts) and start - parts[-1].stop <= longest_gap
        parts.append(slice(parts.pop().start if is_near else start, stop))
    return parts


def _find_level(samples: Doubles, is_suspect: Mask, rate_hz: float) -> Mask:
    """Return a mask of the runs of equal samples that are long, or that the signal jumps into.

    Only the runs in `is_suspect` are judged: those of zeros, or of three or more of another value.
    """
    is_level = np.zeros(len(samples), bool)
    if not is_suspect.any():
        return is_level
    jump = JUMP_STEPS * _ordinary_step(samples)
    if not _may_be_level(samples, is_suspect, jump, rate_hz):
        return is_level
    is_edge = np.ones(len(samples) + 1, bool)
    np.not_equal(samples[1:], samples[:-1], out=is_edge[1:-1])
    starts = (is_edge[:-1] & is_suspect).nonzero()[0]
    stops = (is_edge[1:] & is_suspect).nonzero()[0] + 1
    lengths = stops - starts
    levels = samples[starts]
    # An edge is measured past its first sample, which may be half padding. At an end it is NaN.
    framed = np.concatenate((_BEYOND, samples, _BEYOND))
    before = framed[starts] - levels
    after = framed[stops + 3] - levels
    sizes = np.abs(before), np.abs(after)
    # Signal that passes quickly through a value lies on both sides of it, and padding does not.
    is_pulse = (np.fmin(*sizes) > 2 * jump) & ~(before * after < 0)
    is_jump_to_zeros = (np.fmax(*sizes) > jump) & (levels == 0) & (lengths > 2)
    for run in (is_pulse | is_jump_to_zeros | (lengths > FLAT_S * rate_hz)).nonzero()[0]:
        is_level[starts[run] : stops[run]] = True
    return is_level


def _may_be_level(samples: Doubles, is_suspect: Mask, jump: float, rate_hz: float) -> bool:
    """Return whether suspects lie at a jump or in a long row. In coarse signal, most do not."""
    is_jump = np.abs(samples[2:] - samples[:-2]) > jump
    long_row = b"\1" * (int(FLAT_S * rate_hz) + 1)
    is_at_jump = is_jump & (is_suspect[2:] | is_suspect[:-2])
    return bool(np.count_nonzero(is_at_jump)) or long_row in is_suspect.tobytes()


def _ordinary_step(samples: Doubles) -> float:
    """Return the size of an ordinary step between unequal samples, or infinity if none moves."""
    steps = np.abs(samples[1:] - samples[:-1])
    move_count = np.count_nonzero(steps > 0)
    if not move_count:
        return np.inf
    rank = np.count_nonzero(steps == 0) + int(ORDINARY_SHARE * move_count)
    steps.partition(rank)
    return float(steps[rank])
