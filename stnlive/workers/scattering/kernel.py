"""The compiled cascade: FIR stages that read and write streams in one arena.

A stream holds one value for each instant (the signal, halved in rate a few times) or eight (the
envelopes of the eight bands, and all that follows from them). `plan.py` lays out the tables.
Each stream is mirrored at both ends, as kymatio pads its input.
"""

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Floats
from stnlive.workers.jit import jit
from stnlive.workers.scattering.simd import (
    LANES,
    evens,
    fma,
    load,
    modulus,
    splat,
    store,
    store_pairs,
    sum_and_difference,
    zero,
)

Table = NDArray[np.int64]

BLOCK = 8192
"""The number of input samples in each pass, so that all streams stay in the processor's cache."""

# Kinds of stage.
HALVE_SIGNAL, FIRST_ORDER, HALVE_ENVELOPES, SECOND_ORDER, AVERAGE = range(5)
# Columns of the stage table. TARGET and LANE place the output; AVERAGE writes to the frames.
KIND, SOURCE, TARGET, LANE, HALF, STEP, TAPS = range(7)
# Columns of the stream table. ORIGIN is where item 0 would lie in the arena, had none been dropped.
START, STOP, WIDTH, MARGIN, ORIGIN, COUNT, MIRRORED = range(7)

FRAME_WIDTH = LANES * LANES


@jit()
def _halve_signal(x: Floats, at: int, h: Floats, tap: int, out: int, count: int) -> None:
    # Writes whole vectors, so up to seven items too many; the next pass overwrites them.
    h5, h3, h1, h0 = splat(h, tap), splat(h, tap + 2), splat(h, tap + 4), splat(h, tap + 5)
    for n in range(0, count, LANES):
        i = at + 2 * n
        low = high = zero()
        for offset, weight in ((0, h5), (10, h5), (2, h3), (8, h3), (4, h1), (6, h1), (5, h0)):
            low = fma(weight, load(x, i + offset), low)
            high = fma(weight, load(x, i + offset + LANES), high)
        store(x, out + n, evens(low, high))


@jit()
def _first_order(
    x: Floats, at: int, step: int, h: Floats, tap: int, length: int, out: int, count: int
) -> None:
    """Write the moduli of two first-order wavelets at `count` instants.

    `x` is the arena, read from index `at` and written from `out`. `h` holds the filters, with these
    `length` taps from index `tap`. `step` is the subsampling factor.
    """
    # Two wavelets at sixteen instants. Their real parts are even and their imaginary parts odd, so
    # the two samples that lie k from the centre share each multiplication.
    half, columns = length // 2, count + length // step + 2 * LANES
    phases = np.empty(step * columns, np.float32)
    for phase in range(step):
        # Dealt out so that successive instants lie side by side.
        for column in range(columns):
            phases[np.uint64(phase * columns + column)] = x[np.uint64(at + column * step + phase)]
    offsets = np.empty(length, np.int64)
    for k in range(length):
        offsets[k] = k % step * columns + k // step
    for n in range(0, count, 2 * LANES):
        r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = zero()
        for k in range(half + 1):
            early, late = n + offsets[np.uint64(k)], n + offsets[np.uint64(length - 1 - k)]
            even, odd = sum_and_difference(load(phases, early), load(phases, late))
            even2, odd2 = sum_and_difference(
                load(phases, early + LANES), load(phases, late + LANES)
            )
            real, imaginary = splat(h, tap + 4 * k), splat(h, tap + 4 * k + 2)
            r0, r1 = fma(real, even, r0), fma(real, even2, r1)
            i0, i1 = fma(imaginary, odd, i0), fma(imaginary, odd2, i1)
            real, imaginary = splat(h, tap + 4 * k + 1), splat(h, tap + 4 * k + 3)
            r2, r3 = fma(real, even, r2), fma(real, even2, r3)
            i2, i3 = fma(imaginary, odd, i2), fma(imaginary, odd2, i3)
        store_pairs(x, out + n * LANES, modulus(r0, i0), modulus(r2, i2))
        store_pairs(x, out + (n + LANES) * LANES, modulus(r1, i1), modulus(r3, i3))


@jit()
def _second_order(
    x: Floats, at: int, step: int, h: Floats, tap: int, length: int, out: int, count: int
) -> None:
    """Write the modulus of one wavelet over all eight envelopes.

    Arguments are as in `_first_order`.
    """
    stride = step * LANES
    for n in range(0, count, 4):
        r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = zero()
        for k in range(length):
            real, imaginary = splat(h, tap + 2 * k), splat(h, tap + 2 * k + 1)
            i = at + n * stride + k * LANES
            x0, x1 = load(x, i), load(x, i + stride)
            x2, x3 = load(x, i + 2 * stride), load(x, i + 3 * stride)
            r0, i0 = fma(real, x0, r0), fma(imaginary, x0, i0)
            r1, i1 = fma(real, x1, r1), fma(imaginary, x1, i1)
            r2, i2 = fma(real, x2, r2), fma(imaginary, x2, i2)
            r3, i3 = fma(real, x3, r3), fma(imaginary, x3, i3)
        store(x, out + n * LANES, modulus(r0, i0))
        store(x, out + (n + 1) * LANES, modulus(r1, i1))
        store(x, out + (n + 2) * LANES, modulus(r2, i2))
        store(x, out + (n + 3) * LANES, modulus(r3, i3))


@jit()
def _low_pass(
    x: Floats, at: int, step: int, h: Floats, tap: int, length: int,
    y: Floats, out: int, out_stride: int, count: int,
) -> None:  # fmt: skip
    stride = step * LANES
    for n in range(0, count, 4):
        a0 = a1 = a2 = a3 = zero()
        for k in range(length):
            weight, i = splat(h, tap + k), at + n * stride + k * LANES
            a0 = fma(weight, load(x, i), a0)
            a1 = fma(weight, load(x, i + stride), a1)
            a2 = fma(weight, load(x, i + 2 * stride), a2)
            a3 = fma(weight, load(x, i + 3 * stride), a3)
        for k, total in enumerate((a0, a1, a2, a3)):
            store(y, out + (n + k) * out_stride, total)


@jit()
def _copy(source: Floats, at: int, target: Floats, out: int, count: int) -> None:
    # Runs forwards, so it may move items down within one array.
    whole = count - count % LANES
    for i in range(0, whole, LANES):
        store(target, out + i, load(source, at + i))
    for i in range(whole, count):
        target[out + i] = source[at + i]


@jit()
def _mirror(arena: Floats, stream: Table, first: int) -> None:
    """Fill the margin that starts at item `first` by reflection."""
    origin, width, count = stream[ORIGIN], stream[WIDTH], stream[COUNT]
    period = max(2 * count - 2, 1)
    for item in range(first, first + stream[MARGIN]):
        folded = abs(item) % period
        inside = min(folded, period - folded)
        _copy(arena, origin + inside * width, arena, origin + item * width, width)


@jit()
def _run_stages(
    stages: Table, done: Table, streams: Table, h: Floats, arena: Floats, frames: Floats, last: bool
) -> None:
    """Run each stage over its source's new items. `done` counts each stage's outputs so far."""
    for index in range(len(stages)):
        stage = stages[index]
        kind, half, step, tap = stage[KIND], stage[HALF], stage[STEP], stage[TAPS]
        source, target = streams[stage[SOURCE]], streams[stage[TARGET]]
        if not source[MIRRORED]:
            if source[COUNT] <= (0 if last else source[MARGIN]):
                continue
            _mirror(arena, source, -source[MARGIN])
            source[MIRRORED] = 1
        if last:
            _mirror(arena, source, source[COUNT])
        ready = (source[COUNT] - (0 if last else half) + step - 1) // step
        if kind == FIRST_ORDER and stage[LANE] < LANES - 2:
            # The high bands fill in the vectors that the slower low bands have begun.
            ready = min(ready, target[COUNT])
        first, count, length = done[index], ready - done[index], 2 * half + 1
        if count <= 0:
            continue
        done[index] = ready
        at = source[ORIGIN] + (first * step - half) * source[WIDTH]
        if kind == AVERAGE:
            out = first * FRAME_WIDTH + stage[LANE]
            _low_pass(arena, at, step, h, tap, length, frames, out, FRAME_WIDTH, count)
            continue
        out = target[ORIGIN] + first * target[WIDTH] + stage[LANE]
        if out + (count + target[MARGIN] + 2 * LANES) * target[WIDTH] > target[STOP]:
            raise OverflowError("a scattering stream outgrew its plan")
        if kind == HALVE_SIGNAL:
            _halve_signal(arena, at, h, tap, out, count)
        elif kind == FIRST_ORDER:
            _first_order(arena, at, step, h, tap, length, out, count)
        elif kind == HALVE_ENVELOPES:
            _low_pass(arena, at, step, h, tap, length, arena, out, LANES, count)
        else:
            _second_order(arena, at, step, h, tap, length, out, count)
        target[COUNT] = ready


@jit()
def _drop_consumed(stages: Table, done: Table, streams: Table, arena: Floats) -> None:
    for index in range(len(streams)):
        stream = streams[index]
        needed = stream[COUNT]
        for reader in range(len(stages)):
            if stages[reader, SOURCE] == index:
                needed = min(needed, done[reader] * stages[reader, STEP])
        # One more than the margin: the mirror at the end reaches that far back.
        needed -= stream[MARGIN] + 1
        at = stream[ORIGIN] + needed * stream[WIDTH]
        if at > stream[START]:
            _copy(arena, at, arena, stream[START], (stream[COUNT] - needed) * stream[WIDTH])
            stream[ORIGIN] -= at - stream[START]


@jit()
def advance(
    samples: Floats, last: bool,
    stages: Table, done: Table, streams: Table, taps: Floats, arena: Floats, frames: Floats,
) -> None:  # fmt: skip
    """Feed the samples through all stages. With `last`, the signal ends after them."""
    signal = streams[0]
    for start in range(0, max(len(samples), 1), BLOCK):
        count = min(BLOCK, len(samples) - start)
        _drop_consumed(stages, done, streams, arena)
        _copy(samples, start, arena, signal[ORIGIN] + signal[COUNT], count)
        signal[COUNT] += count
        ends = last and start + count == len(samples)
        _run_stages(stages, done, streams, taps, arena, frames, ends)
