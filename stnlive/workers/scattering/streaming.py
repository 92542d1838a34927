"""The numba engine: frames are computed while the signal is still coming."""

import copy
from typing import Self

import numpy as np

from stnlive.core.arrays import Floats
from stnlive.workers.scattering import kernel
from stnlive.workers.scattering.paths import PATHS
from stnlive.workers.scattering.plan import plan_for
from stnlive.workers.scattering.simd import LANES, aligned_empty

_COLUMNS = np.array(
    [first + (0 if second is None else (second + 1) * LANES) for first, second in PATHS]
)
_FIRST_FRAMES = 128
"""The number of frames for which there is room at first: about 6 s."""


class StreamingScattering:
    """The transform of one unbroken signal, computed as it comes.

    The frames are the same, bit for bit, however it is cut into chunks.
    """

    def __init__(self, rate_hz: float) -> None:
        self._plan = plan_for(rate_hz)
        self._done = np.zeros(len(self._plan.stages), np.int64)
        self._streams = self._plan.streams.copy()
        self._arena = aligned_empty(self._plan.arena_size)
        self._arena.fill(0)
        self._frames = np.zeros(_FIRST_FRAMES * kernel.FRAME_WIDTH, np.float32)
        self._samples = 0

    def push(self, samples: Floats) -> None:
        """Add the next samples."""
        self._advance(samples, last=False)

    def copy(self) -> Self:
        """Return a transform that has had the same samples, and goes on by itself."""
        twin = copy.copy(self)
        twin._done, twin._streams = self._done.copy(), self._streams.copy()
        twin._frames = self._frames.copy()
        twin._arena = aligned_empty(len(self._arena))
        twin._arena[:] = self._arena
        return twin

    def finish(self) -> Floats:
        """Return a row for each frame and a column for each of `PATHS`.

        Nothing may be pushed after it.
        """
        rows = -(-self._samples // self._plan.hop_samples)
        end = self._streams[0, kernel.ORIGIN] + self._samples
        tail = self._arena[end - min(self._plan.reflected_samples + 1, self._samples) : end]
        self._advance(tail[-2::-1].copy(), last=True)
        return self._frames.reshape(-1, kernel.FRAME_WIDTH)[:rows].take(_COLUMNS, axis=1)

    def _advance(self, samples: Floats, last: bool) -> None:
        plan = self._plan
        self._samples += len(samples)
        # The kernel writes four frames at a time.
        size = (self._samples // plan.hop_samples + 5) * kernel.FRAME_WIDTH
        if size > len(self._frames):
            self._frames = np.concatenate([self._frames, np.zeros(size, np.float32)])
        # Any other type or layout, or a read-only array, would make numba compile a second version.
        if samples.dtype != np.float32 or not samples.flags.carray:
            samples = np.array(samples, np.float32)
        streams, arena = self._streams, self._arena
        kernel.advance(
            samples, last, plan.stages, self._done, streams, plan.taps, arena, self._frames
        )
