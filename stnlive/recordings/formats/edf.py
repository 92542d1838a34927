"""EDF and BDF files. edfio reads them, once the harmless faults of their headers are repaired."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.columns import (
    MOST_CHANNELS,
    DepthMark,
    SignalColumn,
    one_run,
    uv_per,
    warn_of_surplus,
)
from stnlive.recordings.segments import SampleRun

_BLOCK = 256
"""The size in bytes of the header's first part, and of each signal's share of the rest."""
_UNIT, _RANGES, _SAMPLES = 96, (104, 112, 120, 128), 216
"""Where each list of per-signal fields starts: this many bytes times the number of signals."""
_DEPTH = re.compile(r"\W*(?:depth|edt|dtt)[\s:=_]*(\S.*)", re.IGNORECASE | re.DOTALL)


def open_edf(path: Path) -> list[SignalColumn]:
    """Return the channels of an EDF or BDF file."""
    edf, surplus_records = _read(path)
    if surplus_records > 0:
        warn_of_surplus(path, "all its whole records are read")
    if edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous:
        raise refusal(path, "is a discontinuous EDF+ file. Export each part by itself")
    return [
        SignalColumn(
            i + 1,
            s.label,
            partial(_load, path, i),
            s.sampling_frequency,
            uv_per(s.physical_dimension),
        )
        for i, s in enumerate(edf.signals)
    ]


def depth_marks(path: Path) -> Iterator[DepthMark]:
    """Yield each annotation that gives a depth."""
    with explain_errors(path, "an EDF file"):
        for mark in _read(path)[0].annotations:
            found = _DEPTH.fullmatch(mark.text.strip())
            if found:
                yield DepthMark(mark.onset, mark.duration, found[1])


def _load(path: Path, index: int) -> list[SampleRun]:
    with explain_errors(path, "an EDF file"):
        edf, surplus_records = _read(path)
        whole = surplus_records >= 0
        signal = edf.signals[index]
        (low, high), (least, most) = signal.physical_range, signal.digital_range
        gain = (high - low) / (most - least)
        counts = np.array(signal.digital)
        if gain > 0 and abs(low - least * gain) <= gain:
            return one_run(path, counts, whole, gain)
        return one_run(
            path, (counts.astype(float) - least) * np.sign(gain) + low / abs(gain), whole, abs(gain)
        )


def _read(path: Path) -> tuple[Any, float]:
    """Return the file, and how many more records it has than it should."""
    import edfio

    data = bytearray(path.read_bytes())
    is_bdf = data[0] == 0xFF
    surplus_records = _repair(path, data, 3 if is_bdf else 2)
    with warnings.catch_warnings(action="ignore"):
        read = edfio.read_bdf if is_bdf else edfio.read_edf
        return read(io.BytesIO(data), header_encoding="latin-1"), surplus_records


def _repair(path: Path, data: bytearray, sample_bytes: int) -> float:
    """Rewrite the header as the standard has it.

    Return how many more records the file has than it should, which is negative if it is truncated.
    """

    def number(at: int, width: int = 8) -> float | None:
        text = data[at : at + width].replace(b",", b".").strip(b" \0")
        return float(text) if text else None

    def put(at: int, value: object) -> None:
        data[at : at + 8] = str(value).encode().ljust(8)

    count = int(number(252, 4) or 0)
    end = _BLOCK * (count + 1)
    if not 0 < count <= MOST_CHANNELS or len(data) < end:
        raise refusal(path, "is not an EDF file, or is truncated inside its header")
    data[:end] = data[:end].replace(b"\0", b" ")
    data[244:252] = data[244:252].replace(b",", b".")
    # The date and the time are never used.
    data[8:184] = b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80) + b"01.01.8500.00.00"
    stated_end = int(data[184:192]) if data[184:192].strip().isdigit() else end
    put(184, end)
    record_bytes = 0
    for signal in range(count):
        unit, samples, low, high, least, most = (
            _BLOCK + start * count + 8 * signal for start in (_UNIT, _SAMPLES, *_RANGES)
        )
        for at in (samples, least, most):
            put(at, round(number(at) or 0))
        if number(least) == number(most):
            put(least, -(2 ** (8 * sample_bytes - 1)))
            put(most, 2 ** (8 * sample_bytes - 1) - 1)
            put(low, "")
        if None in (number(low), number(high)) or number(low) == number(high):
            # With no range there is no scale, whatever the unit: the values are counts.
            data[low : low + 8], data[high : high + 8] = (
                data[least : least + 8],
                data[most : most + 8],
            )
            put(unit, "")
        for at in (low, high):
            data[at : at + 8] = data[at : at + 8].replace(b",", b".")
        record_bytes += sample_bytes * int(number(samples) or 0)
    stated = number(236) or 0
    if stated_end > end and len(data) - stated_end == stated * record_bytes:
        # The header is padded. Reading that as samples would shift them to other channels.
        del data[end:stated_end]
    records = (len(data) - end) / max(record_bytes, 1)
    if records < 1:
        raise refusal(path, "is truncated before the end of its first record")
    put(236, int(records))
    return records - (stated if stated > 0 else math.ceil(records))
