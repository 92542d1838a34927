"""Finds the windows that hold an artifact: a dead input, clipping, ringing or a click."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from stnlive.core.arrays import Floats, Mask
from stnlive.core.masks import runs
from stnlive.workers.features.blocks import Blocks
from stnlive.workers.features.cues import DEAD_RATIO

_NARROW_BINS = 5  # of 50 Hz
_RAIL_BLOCKS = 5
"""The least number of blocks that must reach an extreme value for it to count as clipping."""
_RAIL_STEPS = 8
"""The least magnitude of a clipping limit, in counts."""


@dataclass(frozen=True)
class TransientTuning:
    """The thresholds that set an artifact apart from tissue.

    Ratios are of amplitudes, so gain does not matter.
    """

    quiet_share: float = 0.25
    """The quantile of its windows' RMS that is taken as a piece's background RMS.

    It is low, so that artifacts may cover most of the piece.
    """
    loud_ratio: float = 3.0
    """The ratio to the piece's background RMS above which a window is loud.

    Beta swells and injury discharges in real recordings stay below it.
    """
    burst_s: float = 0.2
    """The longest time that a cell fires so fast that its spikes run together, in s."""
    raised_ratio: float = 1.5
    """The ratio to the piece's background RMS above which a window is raised.

    That is enough for a narrow-band sound, and is where an artifact's tail ends.
    """
    narrow_share: float = 0.6
    """The share of a window's power within 250 Hz that makes it narrow-band.

    Spikes spread theirs over more than 1 kHz.
    """
    click_ratio: float = 80.0
    """The ratio of a peak to the piece's background RMS above which it is no spike.

    That is 400 µV on a quiet background.
    """
    dead_ratio: float = DEAD_RATIO


TRANSIENTS = TransientTuning()


def find_transients(samples: Floats, blocks: Blocks) -> dict[str, Mask]:
    """Return a mask of the affected windows for each kind of artifact that is there."""
    rms = blocks.window_rms()
    alive_count = np.count_nonzero(rms)
    if not alive_count:
        return {"dead": np.ones(len(rms), bool)}
    alive = np.sort(rms)[-alive_count:]
    quiet = alive[int(TRANSIENTS.quiet_share * alive_count)]
    windows = samples[: len(rms) * blocks.window_samples].reshape(len(rms), -1)
    masks = {
        "dead": rms < TRANSIENTS.dead_ratio * quiet,
        "clipping": _clipped(windows, blocks),
        **_sounds(windows, blocks, rms, quiet),
    }
    return {flag: mask for flag, mask in masks.items() if np.count_nonzero(mask)}


def _sounds(windows: Floats, blocks: Blocks, rms: Floats, quiet: np.float32) -> dict[str, Mask]:
    """Return the masks of tones and of transients, given the background RMS."""
    raised = rms > TRANSIENTS.raised_ratio * quiet
    span = blocks.window_high - blocks.window_low
    least_click = 2 * TRANSIENTS.click_ratio * quiet
    if not np.count_nonzero(raised) and span.max() <= least_click:
        return {}
    loud = rms > TRANSIENTS.loud_ratio * quiet
    quiet_spans = np.sort(span[~raised])
    spike_span = quiet_spans[int(0.95 * len(quiet_spans))]
    click = span > max(least_click, 2 * spike_span)

    # One narrow window may be chance, so a window that is raised alone is not even looked at.
    suspects = [
        (start, stop)
        for start, stop in runs(raised | click)
        if stop - start > 1 or click[start] or loud[start]
    ]
    if not suspects:
        return {}
    narrow = np.zeros(len(rms), bool)
    rows = [row for start, stop in suspects for row in range(start, stop) if raised[row]]
    if rows:
        narrow[rows] = _narrow_share(windows[rows]) > TRANSIENTS.narrow_share

    tone = np.zeros(len(rms), bool)
    transient = np.zeros(len(rms), bool)
    for start, stop in suspects:
        # A burst is brief, and no taller than the cell's other spikes.
        loud_count = np.count_nonzero(loud[start:stop])
        is_brief = loud_count * blocks.window_s < TRANSIENTS.burst_s
        is_spike_high = span[start:stop].max() < TRANSIENTS.raised_ratio * spike_span
        is_burst = is_brief and is_spike_high
        is_loud_artifact = loud_count > 0 and not is_burst
        is_ringing = np.count_nonzero(narrow[start:stop]) > 1
        if is_ringing or is_loud_artifact or click[start:stop].any():
            mask = tone if _is_steady(rms[start:stop], narrow[start:stop]) else transient
            mask[max(start - 1, 0) : stop + 1] = True
    return {"tone": tone, "transient": transient}


def _narrow_share(windows: Floats) -> Floats:
    """Return the share of each window's power that lies in its strongest few bins."""
    centred = windows - windows.mean(axis=1, keepdims=True)
    power = np.abs(fft.rfft(centred)) ** 2
    cumulative = np.cumsum(power, axis=1)
    band_power = cumulative[:, _NARROW_BINS:] - cumulative[:, :-_NARROW_BINS]
    return np.asarray(band_power.max(axis=1) / cumulative[:, -1])


def _is_steady(rms: Floats, narrow: Mask) -> bool:
    """Return whether a sound is a tone, which holds its RMS, whereas a ring dies away."""
    is_mostly_narrow = narrow.mean() > 0.5
    if not is_mostly_narrow or len(rms) <= 3:
        return False
    return bool(np.median(rms) > 0.8 * rms.max())


def _clipped(windows: Floats, blocks: Blocks) -> Mask:
    """Return a mask of the clipped windows, which stay at the piece's greatest or least value."""
    clipped = np.zeros(len(windows), bool)
    rails = (blocks.high, blocks.window_high.max()), (blocks.low, blocks.window_low.min())
    for extremes, rail in rails:
        reached = extremes == rail
        if np.count_nonzero(reached) < _RAIL_BLOCKS:
            continue
        suspects = reached.any(axis=1)
        steps = np.abs(np.diff(windows[suspects], axis=1))
        # A signal of a few counts reaches its extreme often, and is not clipped.
        is_few_counts = steps.any() and abs(rail) < _RAIL_STEPS * steps[steps > 0].min()
        if is_few_counts:
            continue
        at_rail = windows[suspects] == rail
        resting = at_rail[:, 2:] & at_rail[:, 1:-1] & at_rail[:, :-2]
        if resting.sum() >= _RAIL_BLOCKS:
            clipped |= suspects
    return clipped
