"""MATLAB files as people save them: a vector or matrix, perhaps in a struct, perhaps a rate."""

import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from stnlive.recordings.errors import refusal
from stnlive.recordings.formats.columns import SignalColumn, channel_count, one_run, rate_of_clock
from stnlive.recordings.formats.matlab.variables import Variables, open_variables
from stnlive.recordings.plausibility import is_clock
from stnlive.recordings.segments import SampleRun, is_fast
from stnlive.recordings.tables.headings import RATE_NAMES
from stnlive.recordings.tables.table import column_name

SHORTEST = 1_000
"""The fewest samples in a signal.

A shorter array is taken for something else that was saved with the signal.
"""
_INTERVALS = ("dt", "interval", "samplinginterval", "sampleinterval", "samplingperiod")
_DEVICE_CHANNEL = re.compile(r"C(SPK|Electrode|RAW|Raw)_?0*(\d{1,3})(?:___.*)?", re.ASCII)
_BANDS = ("Raw", "RAW", "Electrode", "SPK")
"""The names of a device's bands for one electrode. A later one is preferred."""
_ELEMENT = re.compile(r"([^{]*)\{(\d+)\}(.*)")


def open_mat(path: Path) -> list[SignalColumn]:
    """Return the channels of the arrays that can be microelectrode signal."""
    with open_variables(path, nested=True) as variables:
        if not variables.whole:
            # What is left could take the number of a lost channel, or pass for the only one.
            raise refusal(path, "is truncated or damaged, and has lost some of its variables")
        shapes = variables.shapes
        rates_hz = {
            n: _rate_hz(variables, n) for n, s in shapes.items() if max(s, default=0) >= SHORTEST
        }
        names = [name for name, hz in rates_hz.items() if is_fast(hz)] or list(rates_hz)
        if not names:
            raise refusal(path, _why_no_signal(variables))
        of_device = [found for name in names if (found := _DEVICE_CHANNEL.fullmatch(name))]
        if of_device:
            of_device.sort(key=lambda found: _BANDS.index(found[1]))
            by_number = {int(found[2]): found[0] for found in of_device}
            return [
                SignalColumn(n, name, partial(_load, path, name, 0), rates_hz[name])
                for n, name in sorted(by_number.items())
            ]
        # Spike times and slow channels are far shorter than the signal.
        longest = max(max(shapes[name]) for name in names)
        rows = [
            (name, index)
            for name in names
            if max(shapes[name]) > longest / 4
            for index in range(channel_count(path, shapes[name]))
        ]
        matrices = {name: _matrix(variables, name) for name in dict(rows)}
    clocks = {(name, i): matrices[name][i] for name, i in rows if is_clock(matrices[name][i])}
    clock_hz = next((rate_of_clock(times) for times in clocks.values()), None)
    numbers = _element_numbers([name for name, index in rows if (name, index) not in clocks])
    return [
        SignalColumn(
            # Times that stand beside the elements are no channel, and take no element's number.
            numbers.get(name, 0) if numbers else number,
            name if len(matrices[name]) == 1 else f"{name} {index + 1}",
            partial(_load, path, name, index),
            rates_hz[name],
            is_clock=(name, index) in clocks,
            clock_hz=clock_hz,
        )
        for number, (name, index) in enumerate(rows, 1)
    ]


def _why_no_signal(variables: Variables) -> str:
    held = ", ".join(list(variables.shapes)[:8]) or "no numbers"
    cause = f"holds no signal of {SHORTEST} samples or more, only {held}"
    if variables.has_objects:
        cause += ". Its tables and other objects cannot be read: save the signal as a plain array"
    return cause


def _element_numbers(signals: Sequence[str]) -> dict[str, int]:
    """Return MATLAB's own index of each signal, if all are vectors in one struct or cell array."""
    elements = [found for name in signals if (found := _ELEMENT.fullmatch(name))]
    are_vectors = len(set(signals)) == len(signals)
    in_one_array = len(elements) == len(signals) and len({found[1] for found in elements}) == 1
    are_several = len({found[2] for found in elements}) > 1
    if are_vectors and in_one_array and are_several:
        return {found[0]: int(found[2]) for found in elements}
    return {}


def _rate_hz(variables: Variables, name: str) -> float | None:
    """Return an array's rate in Hz: its own, or one in its struct, or one anywhere in the file."""
    rate_khz = variables.number(f"{name}_KHz")
    if rate_khz:
        return round(1000 * rate_khz, 2)
    parent = name.rpartition(".")[0]
    for near in (True, False):
        rates_hz = set()
        for other in variables.shapes:
            home, _, leaf = other.rpartition(".")
            word = column_name(leaf).replace("_", "")
            is_rate = word.removesuffix("khz").removesuffix("hz") in RATE_NAMES
            if (
                (home == parent or not near)
                and (is_rate or word in _INTERVALS)
                and (value := variables.number(other))
            ):
                rate_hz = value if is_rate else 1 / value
                # No microelectrode is sampled this slowly, so it is in kHz, or of a step in ms.
                rates_hz.add(round(1000 * rate_hz if rate_hz <= 100 else rate_hz, 2))
        if rates_hz:
            return rates_hz.pop() if len(rates_hz) == 1 else None
    return None


def _matrix(variables: Variables, name: str) -> NDArray[Any]:
    """Return a variable as a matrix with a row for each channel."""
    shape = variables.shapes[name]
    values = variables.get(name)
    if values.dtype.kind not in "iuf":
        raise refusal(variables.path, f"{name} does not hold real numbers")
    length = max(shape)
    time_first = math.prod(shape[: shape.index(length)]) == 1
    return values.reshape(-1, length) if time_first else values.reshape(length, -1).T


def _load(path: Path, name: str, index: int) -> list[SampleRun]:
    with open_variables(path, nested=True) as variables:
        return one_run(path, _matrix(variables, name)[index])
