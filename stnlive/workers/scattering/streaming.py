"""The numba engine: frames are computed while the signal is still coming."""

import numpy as np

from stnlive.core.arrays import Floats
from stnlive.workers.scattering import kernel
from stnlive.workers.scattering.paths import PATHS
from stnlive.workers.scattering.plan import plan_for
from stnlive.workers.scattering.simd import LANES

_COLUMNS = [first + (0 if second is None else (second + 1) * LANES) for first, second in PATHS]
_BATCH = 3 * kernel.BLOCK
"""The number of samples in each call of the kernel.

A call costs as much as a thousand samples, whatever its length.
"""
_REFLECTED_S = 0.2
"""The length of signal that is reflected at the end, in s.

The kernel mirrors each stream about its last item, which at the slowest rates lies up to a frame
from the signal's end. Reflecting this much first keeps the last frames right.
"""


class StreamingScattering:
    """The transform of one unbroken signal, computed as it comes.

    The frames are the same, bit for bit, however it is cut into chunks.
    """

    def __init__(self, rate_hz: float) -> None:
        self._plan = plan_for(rate_hz)
        self._done = np.zeros(len(self._plan.stages), np.int64)
        self._streams = self._plan.streams.copy()
        self._arena = _aligned_zeros(self._plan.arena_size)
        self._frames = np.zeros(0, np.float32)
        self._samples = 0
        self._reflected = round(_REFLECTED_S * rate_hz)
        self._input = np.empty(self._reflected + 1 + _BATCH, np.float32)
        """The input buffer: the end of what the kernel has had, up to `_given`, then what waits."""
        self._given = self._filled = 0

    def push(self, samples: Floats) -> None:
        """Add the next samples."""
        while (room := len(self._input) - self._filled) <= len(samples):
            self._input[self._filled :], samples = samples[:room], samples[room:]
            self._advance(self._input[self._given :], last=False)
            self._given = self._filled = self._reflected + 1
            self._input[: self._filled] = self._input[-self._filled :]
        self._input[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)

    def finish(self) -> Floats:
        """Return a row for each frame and a column for each of `PATHS`.

        Nothing may be pushed after it.
        """
        self._advance(self._input[self._given : self._filled], last=False)
        rows = -(-self._samples // self._plan.hop_samples)
        tail = self._input[max(self._filled - self._reflected - 1, 0) : self._filled]
        self._advance(tail[-2::-1], last=True)
        return self._frames.reshape(-1, kernel.FRAME_WIDTH)[:rows, _COLUMNS]

    def _advance(self, samples: Floats, last: bool) -> None:
        self._samples += len(samples)
        # The kernel writes four frames at a time.
        size = (self._samples // self._plan.hop_samples + 5) * kernel.FRAME_WIDTH
        if size > len(self._frames):
            self._frames = np.concatenate([self._frames, np.zeros(size, np.float32)])
        # Any other layout, or a read-only array, would make numba compile a second version.
        samples = np.require(samples, np.float32, ["C", "A", "W"])
        stages = self._plan.stages
        taps = self._plan.taps
        kernel.advance(
            samples, last, stages, self._done, self._streams, taps, self._arena, self._frames
        )


def _aligned_zeros(size: int) -> Floats:
    """Return zeros that begin on a cache line. Vectors that straddle two load at half speed."""
    spare = np.zeros(size + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:size]
