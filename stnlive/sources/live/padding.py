"""Removes, as samples come, the zeros with which a live sender pads lost ones."""

import math
from typing import cast

import numpy as np

from stnlive.protocol.acquisition import Samples
from stnlive.sources.live.device import SampleBlock
from stnlive.workers.features.padding import LONG_RUN, SHORT_RUN, STEEP_COUNTS, count_size

FLAT_S = 3.0
"""The duration of zeros, in s, from which they are passed on as a flat input, and not removed.

No loss on a live link lasts so long.
"""


class PaddingRemover:
    """One electrode's blocks, less their padding. The last few zeros wait until they are judged."""

    def __init__(self, rate_hz: float) -> None:
        self._flat_run = round(FLAT_S * rate_hz)
        self._end_tick: int | None = None
        self._zeros = 0
        """The number of zeros in the run that the last block ended with."""
        self._before = 0.0
        """The size of the sample before that run."""
        self._count = math.inf
        """The size of one count, as far as the samples have shown it."""

    def push(self, block: SampleBlock) -> list[SampleBlock]:
        """Return the unbroken runs of signal that this block completes."""
        if block.first_tick != self._end_tick:
            self._zeros = 0
            self._before = 0.0
        self._end_tick = block.end_tick
        if self._zeros >= self._flat_run and not block.samples.any():
            return [block]
        held = min(self._zeros, LONG_RUN)
        samples = cast(Samples, np.pad(block.samples, (held, 0)))
        is_counts = samples.dtype == np.int16
        self._count = 1 if is_counts else min(self._count, count_size(samples))
        whole = SampleBlock(block.electrode_id, block.first_tick - held, samples)
        edges = np.flatnonzero(np.diff(samples == 0, prepend=False, append=False))
        starts = edges[0::2]
        stops = edges[1::2]
        sizes = np.concatenate([[self._before], np.abs(samples, dtype=np.float64), [0]])
        steep = sizes[starts] + sizes[stops + 1] >= STEEP_COUNTS * self._count
        cut = (stops - starts >= np.where(steep, SHORT_RUN, LONG_RUN)) | (stops == len(samples))

        trailing = len(samples) - int(starts[-1]) if samples[-1] == 0 else 0
        self._zeros = self._zeros + len(block.samples) if trailing == len(samples) else trailing
        self._before = float(sizes[len(samples) - trailing])
        ticks = whole.first_tick + np.array([[0, *stops[cut]], [*starts[cut], len(samples)]])
        return [whole.cut(first, last) for first, last in ticks.T.tolist() if last > first]
