"""The layout of the filter bank as stages of the kernel, for one sampling rate.

Every filter runs at the lowest rate that holds its band, reached by halving again and again.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from stnlive.core.arrays import Floats
from stnlive.workers.scattering import kernel
from stnlive.workers.scattering.bank import Filter, bank, hop_samples
from stnlive.workers.scattering.kernel import Table
from stnlive.workers.scattering.simd import LANES, WIDE

# Maximally flat: within 0.4 % up to a tenth of its input rate, near where the bands are centred.
HALF_BAND = np.array([3, 0, -25, 0, 150, 256, 150, 0, -25, 0, 3]) / 512
FIRST_ORDER_OVERSAMPLING = 5.2
SECOND_ORDER_OVERSAMPLING = 8.0
"""The least input rate of a wavelet, over its centre frequency."""
ENVELOPE_RATE_HZ = 2700.0
"""The least rate at which the widest band's envelope does not alias into 240 Hz."""
REFLECTED_S = 0.2
"""The length of signal that is reflected at the end, in s.

The kernel mirrors each stream about its last item, which at the slowest rates lies up to a frame
from the signal's end. Reflecting this much first keeps the last frames right.
"""


@dataclass(frozen=True)
class KernelPlan:
    """The tables that the kernel runs from."""

    stages: Table
    streams: Table
    taps: Floats
    arena_size: int
    hop_samples: int
    reflected_samples: int
    multiply_adds_per_sample: float


@dataclass
class _Stream:
    index: int
    width: int
    period: int
    """The number of input samples from one item to the next."""
    margin: int = 0


@dataclass
class _Layout:
    streams: list[_Stream] = field(default_factory=list)
    stages: list[tuple[int, ...]] = field(default_factory=list)
    taps: list[float] = field(default_factory=list)
    multiply_adds: float = 0.0

    def stream(self, width: int, period: int) -> _Stream:
        self.streams.append(_Stream(len(self.streams), width, period))
        return self.streams[-1]

    def stage(
        self,
        kind: int,
        source: _Stream,
        target: _Stream,
        period: int,
        taps: ArrayLike,
        lane: int = 0,
    ) -> None:
        table = np.asarray(taps)
        half = len(table) // 2
        step = period // source.period
        source.margin = max(source.margin, half)
        self.stages.append((kind, source.index, target.index, lane, half, step, len(self.taps)))
        self.taps.extend(table.ravel())
        self.multiply_adds += np.count_nonzero(table) * source.width / period

    def halved(self, pyramid: list[_Stream], longest_period: float) -> _Stream:
        """Return the slowest stream that is still fast enough, added to the pyramid if new."""
        while 2 * pyramid[-1].period <= longest_period:
            source = pyramid[-1]
            pyramid.append(self.stream(source.width, 2 * source.period))
            kind = kernel.HALVE_SIGNAL if source.width == 1 else kernel.HALVE_ENVELOPES
            self.stage(kind, source, pyramid[-1], 2 * source.period, HALF_BAND)
        return next((s for s in reversed(pyramid) if s.period <= longest_period), pyramid[0])


@lru_cache(maxsize=8)
def plan_for(rate_hz: float) -> KernelPlan:
    """Return the kernel's tables for a sampling rate."""
    filters = bank()
    hop = hop_samples(rate_hz)
    layout = _Layout()

    def average(source: _Stream, slot: int) -> None:
        taps = _taps((filters.low_pass,), rate_hz / source.period)[:, 0]
        layout.stage(kernel.AVERAGE, source, source, hop, taps, lane=slot * LANES)

    signal = [layout.stream(1, 1)]
    envelopes = [layout.stream(LANES, 1 << int(math.log2(rate_hz / ENVELOPE_RATE_HZ)))]
    for lane in (6, 4, 2, 0):
        pair = filters.first[lane : lane + 2]
        period = rate_hz / (FIRST_ORDER_OVERSAMPLING * pair[0].centre_hz)
        source = layout.halved(signal, min(period, envelopes[0].period))
        taps = _taps(pair, rate_hz / source.period)
        # The kernel folds the second half onto the first, and so meets the centre twice.
        taps[len(taps) // 2] /= 2
        taps[len(taps) // 2 + 1 :] = 0
        layout.stage(kernel.FIRST_ORDER, source, envelopes[0], envelopes[0].period, taps, lane)
    for slot, wavelet in enumerate(filters.second, start=1):
        source = layout.halved(envelopes, rate_hz / (SECOND_ORDER_OVERSAMPLING * wavelet.centre_hz))
        moduli = layout.stream(LANES, min(4 * source.period, hop))
        taps = _taps((wavelet,), rate_hz / source.period)
        layout.stage(kernel.SECOND_ORDER, source, moduli, moduli.period, taps)
        average(moduli, slot)
    average(layout.halved(envelopes, hop / 2), 0)
    reflected_samples = round(REFLECTED_S * rate_hz)
    streams = _allocate(layout, reflected_samples)
    return KernelPlan(
        stages=np.array(layout.stages, np.int64),
        streams=streams,
        taps=np.array(layout.taps, np.float32),
        arena_size=int(streams[-1, kernel.STOP]) + _scratch_size(layout, streams),
        reflected_samples=reflected_samples,
        hop_samples=hop,
        multiply_adds_per_sample=layout.multiply_adds,
    )


def _taps(filters: tuple[Filter, ...], rate_hz: float) -> Floats:
    """Return a row for each tap: all real parts, then all imaginary parts."""
    half = max(f.half_length(rate_hz) for f in filters)
    taps = np.array([f.taps(rate_hz, half) for f in filters]).T
    return np.hstack([taps.real, taps.imag]).astype(np.float32)


def _allocate(layout: _Layout, reflected_samples: int) -> Table:
    """Size each stream's part of the arena for one pass, plus filter margins and vector overrun."""
    lag = [0] * len(layout.streams)
    for kind, source, target, *_ in layout.stages:
        read = layout.streams[source]
        if kind != kernel.AVERAGE:
            lag[target] = max(lag[target], lag[source] + (read.margin + 2) * read.period)
    longest_step = max(stage[kernel.STEP] for stage in layout.stages)
    rows = []
    start = 0
    for stream in layout.streams:
        # No signal stream waits longer than the envelopes, which are stream 1.
        backlog = (kernel.BLOCK + max(lag[stream.index], lag[1])) // stream.period
        # The mirror at the end reaches one item further back than it is long.
        kept = 1 + (stream.margin if stream.index else max(stream.margin, reflected_samples))
        size = (backlog + kept + 2 * stream.margin + longest_step + WIDE) * stream.width
        stop = start + size + -size % WIDE
        origin = start + stream.margin * stream.width
        rows.append((start, stop, stream.width, stream.margin, kept, origin, 0, 0))
        start = stop
    return np.array(rows, np.int64)


def _scratch_size(layout: _Layout, streams: Table) -> int:
    """Return the room after the last stream.

    The first order deals its samples out there, and a stage's last vectors may be read from there.
    """
    instants = int(streams[1, kernel.STOP] - streams[1, kernel.START]) // LANES
    sizes = []
    for stage in layout.stages:
        step, length = stage[kernel.STEP], 2 * stage[kernel.HALF] + 1
        is_dealt = stage[kernel.KIND] == kernel.FIRST_ORDER
        sizes.append(2 * (step * (instants + 2 * WIDE) + length) if is_dealt else 4 * step * LANES)
    return max(sizes)
