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
    WIDE,
    evens,
    fma,
    load,
    load_wide,
    modulus,
    odds,
    splat,
    splat_wide,
    store,
    store_pairs,
    zero,
    zero_wide,
)

Table = NDArray[np.int64]

BLOCK = 8192
"""The number of input samples in each pass, so that all streams stay in the processor's cache."""

# Kinds of stage.
HALVE_SIGNAL, FIRST_ORDER, HALVE_ENVELOPES, SECOND_ORDER, AVERAGE = range(5)
# Columns of the stage table. TARGET and LANE place the output; AVERAGE writes to the frames.
KIND, SOURCE, TARGET, LANE, HALF, STEP, TAPS = range(7)
# Columns of the stream table. ORIGIN is where item 0 would lie in the arena, had none been dropped.
# KEPT is the number of items that stay once they have been read.
START, STOP, WIDTH, MARGIN, KEPT, ORIGIN, COUNT, MIRRORED = range(8)

FRAME_WIDTH = LANES * LANES


@jit()
def _halve_signal(x: Floats, at: int, h: Floats, tap: int, out: int, count: int) -> None:
    # Writes whole vectors, so up to fifteen items too many; the next pass overwrites them.
    h5, h3 = splat_wide(h, tap), splat_wide(h, tap + 2)
    h1, h0 = splat_wide(h, tap + 4), splat_wide(h, tap + 5)
    for n in range(0, count, WIDE):
        i = at + 2 * n
        low = high = zero_wide()
        for offset, weight in ((0, h5), (10, h5), (2, h3), (8, h3), (4, h1), (6, h1), (5, h0)):
            low = fma(weight, load_wide(x, i + offset), low)
            high = fma(weight, load_wide(x, i + offset + WIDE), high)
        store(x, out + n, evens(low, high))


@jit()
def _first_order(
    x: Floats, at: int, step: int, h: Floats, tap: int, length: int,
    out: int, count: int, scratch: int,
) -> None:  # fmt: skip
    """Write the moduli of two first-order wavelets at `count` instants.

    `x` is the arena, read from index `at`, written from `out`, and free from `scratch`. `h` holds
    the filters, with these `length` taps from index `tap`. `step` is the subsampling factor.
    """
    # The samples are dealt out into `step` rows, so that successive instants lie side by side.
    # Each round of dealing parts the even ones from the odd, and so doubles the rows.
    columns = ((count + length // step) // WIDE + 2) * WIDE
    size = step * columns
    rounds = 0
    while 1 << rounds < step:
        dealt = scratch + size * (rounds & 1)
        for i in range(0, size // 2, WIDE):
            low, high = load_wide(x, at + 2 * i), load_wide(x, at + 2 * i + WIDE)
            store(x, dealt + i, evens(low, high))
            store(x, dealt + size // 2 + i, odds(low, high))
        at = dealt
        rounds += 1
    offsets = np.empty(length, np.int64)
    for k in range(length):
        offsets[k] = at + (k & (step - 1)) * columns + (k >> rounds)
    # The wavelets' real parts are even and their imaginary parts odd, so the two samples that lie
    # k from the centre share each multiplication.
    for n in range(0, count, WIDE):
        r0 = r1 = i0 = i1 = zero_wide()
        for k in range(length // 2 + 1):
            early = load_wide(x, n + offsets[np.uint64(k)])
            late = load_wide(x, n + offsets[np.uint64(length - 1 - k)])
            even, odd = early + late, early - late
            r0 = fma(splat_wide(h, tap + 4 * k), even, r0)
            r1 = fma(splat_wide(h, tap + 4 * k + 1), even, r1)
            i0 = fma(splat_wide(h, tap + 4 * k + 2), odd, i0)
            i1 = fma(splat_wide(h, tap + 4 * k + 3), odd, i1)
        store_pairs(x, out + n * LANES, modulus(r0, i0), modulus(r1, i1))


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
    whole = count - count % WIDE
    for i in range(0, whole, WIDE):
        store(target, out + i, load_wide(source, at + i))
    for i in range(whole, count):
        target[out + i] = source[at + i]


@jit()
def _mirror(arena: Floats, stream: Table, first: int) -> None:
    """Fill the margin that starts at item `first` by reflection."""
    origin, width, count = stream[ORIGIN], stream[WIDTH], stream[COUNT]
    period = max(2 * count - 2, 1)
    for item in range(first, first + stream[MARGIN]):
        folded = abs(item) if abs(item) < period else abs(item) % period
        inside = min(folded, period - folded)
        if width == LANES:
            store(arena, origin + item * LANES, load(arena, origin + inside * LANES))
        else:
            arena[origin + item] = arena[origin + inside]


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
            # The width comes from the table, since numba would compile anew for each constant.
            frame_width = LANES * source[WIDTH]
            out = first * frame_width + stage[LANE]
            _low_pass(arena, at, step, h, tap, length, frames, out, frame_width, count)
            continue
        out = target[ORIGIN] + first * target[WIDTH] + stage[LANE]
        if out + (count + target[MARGIN] + WIDE) * target[WIDTH] > target[STOP]:
            raise OverflowError("a scattering stream outgrew its plan")
        if kind == HALVE_SIGNAL:
            _halve_signal(arena, at, h, tap, out, count)
        elif kind == FIRST_ORDER:
            _first_order(arena, at, step, h, tap, length, out, count, streams[-1, STOP])
        elif kind == HALVE_ENVELOPES:
            _low_pass(arena, at, step, h, tap, length, arena, out, target[WIDTH], count)
        else:
            _second_order(arena, at, step, h, tap, length, out, count)
        target[COUNT] = ready


@jit()
def _drop_consumed(stages: Table, done: Table, streams: Table, arena: Floats) -> None:
    unread = np.empty(len(streams), np.int64)
    for index in range(len(streams)):
        unread[index] = streams[index, COUNT]
    for index in range(len(stages)):
        source = stages[index, SOURCE]
        unread[source] = min(unread[source], done[index] * stages[index, STEP])
    for index in range(len(streams)):
        stream = streams[index]
        needed = unread[index] - stream[KEPT]
        at = stream[ORIGIN] + needed * stream[WIDTH]
        if at > stream[START]:
            _copy(arena, at, arena, stream[START], (stream[COUNT] - needed) * stream[WIDTH])
            stream[ORIGIN] -= at - stream[START]


@jit()
def advance(
    samples: Floats, last: bool,
    stages: Table, done: Table, streams: Table, taps: Floats, arena: Floats, frames: Floats,
) -> None:  # fmt: skip
    """Take the samples, and run the stages on each `BLOCK` that they fill.

    With `last`, the signal ends after them.
    """
    signal = streams[0]
    end = signal[COUNT] + len(samples)
    while True:
        room = BLOCK - signal[COUNT] % BLOCK
        left = end - signal[COUNT]
        count = min(room, left)
        _copy(samples, len(samples) - left, arena, signal[ORIGIN] + signal[COUNT], count)
        signal[COUNT] += count
        is_full = count == room
        if is_full or last:
            _run_stages(stages, done, streams, taps, arena, frames, not is_full)
        if not is_full:
            return
        _drop_consumed(stages, done, streams, arena)
