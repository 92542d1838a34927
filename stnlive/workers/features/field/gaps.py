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


def find_padding(samples: NDArray[Any], rate_hz: float) -> Mask:
    """Return a mask of the zeros that stand for lost samples."""
    is_zero = np.asarray(samples == 0)
    return is_zero & _find_level(samples.astype(np.float64), rate_hz) if is_zero.any() else is_zero


def find_missing(samples: Doubles, rate_hz: float) -> Mask:
    """Return a mask of the samples that are NaN, flat or padding, and of those next to them.

    A change of rate may have mixed those neighbours with the padding.
    """
    is_lost = ~np.isfinite(samples) | _find_level(samples, rate_hz)
    is_missing = is_lost.copy()
    is_missing[1:] |= is_lost[:-1]
    is_missing[:-1] |= is_lost[1:]
    return np.asarray(is_missing)


def bridged_parts(is_missing: Mask, longest_gap: float) -> list[slice]:
    """Return the parts that begin and end with signal, and hold no gap longer than this."""
    parts: list[slice] = []
    for start, stop in runs(~is_missing):
        is_near = bool(parts) and start - parts[-1].stop <= longest_gap
        parts.append(slice(parts.pop().start if is_near else start, stop))
    return parts


def _find_level(samples: Doubles, rate_hz: float) -> Mask:
    """Return a mask of the runs of equal samples that are long, or that the signal jumps into."""
    steps = np.abs(np.diff(samples))
    moves = np.sort(steps[steps > 0])
    jump = JUMP_STEPS * moves[int(ORDINARY_SHARE * len(moves))] if len(moves) else np.inf
    edges = np.concatenate([[0], np.flatnonzero(steps != 0) + 1, [len(samples)]])
    lengths = np.diff(edges)
    levels = samples[edges[:-1]]
    # An edge is measured past its first sample, which may be half padding. At an end it is NaN.
    framed = np.concatenate([[np.nan] * 2, samples, [np.nan] * 2])
    before = framed[edges[:-1]] - levels
    after = framed[edges[1:] + 3] - levels
    # Signal that passes quickly through a value lies on both sides of it, and padding does not.
    is_pulse = (np.fmin(np.abs(before), np.abs(after)) > 2 * jump) & ~(before * after < 0)
    has_jump = np.fmax(np.abs(before), np.abs(after)) > jump
    is_padding = np.where(
        levels == 0, is_pulse | (has_jump & (lengths > 2)), is_pulse & (lengths > 2)
    )
    return np.repeat(is_padding | (lengths > FLAT_S * rate_hz), lengths)
