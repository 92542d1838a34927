"""Finds the windows that hold something other than tissue: nothing, a rail, a ring or a click."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from stnlive.workers.arrays import Floats, Mask
from stnlive.workers.features.blocks import Blocks, runs

_NARROW_BINS = 5  # of 50 Hz
_RAIL_BLOCKS, _RAIL_STEPS = 5, 8


@dataclass(frozen=True)
class TransientTuning:
    """What sets an artifact apart from tissue. Ratios are of levels, so gain does not matter."""

    quiet_share: float = 0.25
    """A piece's own level is this quantile of its windows', so artifacts may cover most of it."""
    loud_ratio: float = 3.0
    """Over the piece's level. Beta swells and injury discharges in real recordings stay below
    it."""
    burst_s: float = 0.2
    """The longest that a cell fires so fast that its spikes run together."""
    raised_ratio: float = 1.5
    """Over the piece's level: enough for a narrow-band sound, and where an artifact's tail ends."""
    narrow_share: float = 0.6
    """Of a window's power within 250 Hz. Spikes spread theirs over more than 1 kHz."""
    click_ratio: float = 80.0
    """A peak this far over the piece's level is no spike: 400 µV on a quiet background."""
    dead_ratio: float = 0.25
    """Of the level around it. No tissue is that much quieter than its electrode's own noise."""


TRANSIENTS = TransientTuning()


def find_transients(samples: Floats, blocks: Blocks) -> dict[str, Mask]:
    """For each kind of trouble, the windows that have it."""
    levels = blocks.window_levels()
    flat = levels == 0
    if flat.all():
        return {"dead": flat}
    alive = np.sort(levels[~flat])
    quiet = alive[int(TRANSIENTS.quiet_share * len(alive))]
    raised = levels > TRANSIENTS.raised_ratio * quiet
    windows = samples[: len(levels) * blocks.window_samples].reshape(len(levels), -1)
    span = blocks.outline[1] - blocks.outline[0]
    loud = levels > TRANSIENTS.loud_ratio * quiet
    spike_span = np.sort(span[~raised])[int(0.95 * (~raised).sum())]
    click = span > np.maximum(2 * TRANSIENTS.click_ratio * quiet, 2 * spike_span)
    tone, transient = np.zeros_like(raised), np.zeros_like(raised)
    # One narrow window may be chance, so a window that is raised alone is not even looked at.
    suspects = [(a, b) for a, b in runs(raised | click) if b - a > 1 or click[a] or loud[a]]
    narrow = np.zeros_like(raised)
    if rows := [row for start, stop in suspects for row in range(start, stop) if raised[row]]:
        narrow[rows] = _narrow_share(windows[rows]) > TRANSIENTS.narrow_share
    for start, stop in suspects:
        # A burst is brief, and no taller than the cell's other spikes.
        burst = span[start:stop].max() < TRANSIENTS.raised_ratio * spike_span and (
            loud[start:stop].sum() * blocks.window_s < TRANSIENTS.burst_s
        )
        rings = narrow[start:stop].sum() > 1
        if rings or click[start:stop].any() or (loud[start:stop].any() and not burst):
            kind = tone if _steady(levels[start:stop], narrow[start:stop]) else transient
            kind[max(start - 1, 0) : stop + 1] = True
    return {
        "dead": levels < TRANSIENTS.dead_ratio * quiet,
        "clipping": _clipped(windows, blocks),
        "tone": tone,
        "transient": transient,
    }


def _narrow_share(windows: Floats) -> Floats:
    """The share of each window's power that lies in its strongest few bins."""
    total = np.cumsum(np.abs(fft.rfft(windows - windows.mean(axis=1, keepdims=True))) ** 2, axis=1)
    band = total[:, _NARROW_BINS:] - total[:, :-_NARROW_BINS]
    return np.asarray(band.max(axis=1) / total[:, -1])


def _steady(levels: Floats, narrow: Mask) -> bool:
    """A tone holds its level, where a ring dies away."""
    return bool(narrow.mean() > 0.5 and len(levels) > 3 and np.median(levels) > 0.8 * levels.max())


def _clipped(windows: Floats, blocks: Blocks) -> Mask:
    """Windows that rest on the piece's greatest or least value, if many blocks reach it."""
    clipped = np.zeros(len(windows), bool)
    for extremes, rail in ((blocks.high, blocks.high.max()), (blocks.low, blocks.low.min())):
        reached = extremes == rail
        if reached.sum() < _RAIL_BLOCKS:
            continue
        suspects = reached.any(axis=1)
        steps = np.abs(np.diff(windows[suspects], axis=1))
        # A signal of a few counts reaches its extreme often, and is not clipped.
        if steps.any() and abs(rail) < _RAIL_STEPS * steps[steps > 0].min():
            continue
        at_rail = windows[suspects] == rail
        resting = at_rail[:, 2:] & at_rail[:, 1:-1] & at_rail[:, :-2]
        if resting.sum() >= _RAIL_BLOCKS:
            clipped |= suspects
    return clipped
