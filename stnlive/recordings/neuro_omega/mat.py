"""The converter's `.mat` files, as it writes them (MAT 5) or saved again as MAT 7.3."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import StreamName
from stnlive.recordings.errors import explain_errors, log, refusal, warn
from stnlive.recordings.formats.matlab.variables import Variables, open_variables
from stnlive.recordings.neuro_omega.contents import (
    DEFAULT_GAIN,
    UV_PER_BIT,
    DeviceChannel,
    FileContents,
    best_signals,
    best_streams,
)
from stnlive.recordings.segments import Channel, SampleRun, as_samples

_SIGNAL = re.compile(r"C(SPK|RAW|Raw|Electrode)_?0*([1-9]\d{0,2})(?:_+(.*))?", re.ASCII)
"""The pattern of a signal's name.

`CElectrode1` and `CRaw1` are the older systems' names, and their band is not known.
"""
_STREAM = re.compile(r"C(Macro_)?(LFP|RAW)_?0*([1-9]\d{0,2})(?:_+.*)?", re.ASCII)
_USED_FIELDS = ("_KHz", "_BitResolution", "_Gain", "_TimeBegin")
_FIELDS = (*_USED_FIELDS, "_KHz_Orig", "_TimeEnd")


def survey(path: Path) -> FileContents:
    """Return what a `.mat` file holds, without reading its signal."""
    with open_variables(path) as variables:
        shapes = variables.shapes
        found = [m for name in shapes if (m := _SIGNAL.fullmatch(name))]
        numbers = {m[0]: variables.number(m[0]) for m in found if m[0].endswith(_USED_FIELDS)}
        streams = list(_streams(variables))
    signals = []
    unrated = []
    for match in found:
        name = match[0]
        size = math.prod(shapes[name])
        if name.endswith(_FIELDS) or not size or size != max(shapes[name], default=1):
            continue
        rate_khz = numbers.get(name + "_KHz")
        uv_per_bit = numbers.get(name + "_BitResolution")
        gain = numbers.get(name + "_Gain")
        if not variables.whole and not (rate_khz and uv_per_bit and gain):
            continue
        if not rate_khz:
            if size > 1:
                unrated.append(f"there is no {name}_KHz to give the rate of {name}")
            continue
        if not (uv_per_bit and gain):
            warn(path, f"{name} has no _BitResolution or _Gain; the default scale is assumed")
        track = (match[3] or "").replace("_", " ").strip()
        channel = Channel(int(match[2]), track, round(rate_khz * 1000, 2))
        uv_per_count = (uv_per_bit or UV_PER_BIT) / (gain or DEFAULT_GAIN)
        signals.append(DeviceChannel(name, channel, match[1] != "SPK", uv_per_count))
    if unrated and not signals:
        raise refusal(path, unrated[0])
    for cause in unrated:
        warn(path, f"{cause}, which is left out")
    best = best_signals(path, signals, variables.whole)
    start_s = numbers.get(f"{best[0].key}_TimeBegin")
    seconds = (math.prod(shapes[str(best[0].key)]) - 1) / max(best[0].channel.rate_hz, 1.0)
    span_s = None if start_s is None else (start_s, start_s + seconds)
    return FileContents(best, span_s, variables.whole, tuple(best_streams(streams, best)))


def _streams(variables: Variables) -> Iterator[tuple[StreamName, DeviceChannel]]:
    """Yield the channels that can give a field potential, and that state their rate and scale."""
    for name, shape in variables.shapes.items():
        match = _STREAM.fullmatch(name)
        if not match or name.endswith(_FIELDS) or math.prod(shape) != max(shape, default=0):
            continue
        with suppress(StnliveError, ValueError, TypeError):
            rate_khz, uv_per_bit, gain = (variables.number(name + f) for f in _USED_FIELDS[:3])
            if rate_khz and uv_per_bit and gain:
                channel = Channel(int(match[3]), "", round(rate_khz * 1000, 2))
                signal = DeviceChannel(name, channel, match[2] == "RAW", uv_per_bit / gain)
                yield "macro_lfp" if match[1] else "lfp", signal


def load(path: Path, contents: FileContents) -> list[SampleRun]:
    """Return the samples of the channels that `survey` found."""
    with open_variables(path) as variables:
        if not variables.whole:
            warn(path, "is truncated or damaged; the channels that it still holds are read")
        runs = [_run(path, variables, signal) for signal in contents.signals]
        for name, signal in contents.streams:
            try:
                with explain_errors(path, "a field potential"):
                    run = _run(path, variables, signal)
                runs.append(replace(run, stream=(name, signal.channel.rate_hz)))
            except StnliveError as error:
                log.warning("%s. That channel is left out", error)
    return runs


def _run(path: Path, variables: Variables, signal: DeviceChannel) -> SampleRun:
    channel = signal.channel
    values = variables.get(str(signal.key))
    if values.dtype.kind not in "iuf":
        raise refusal(path, f"{signal.key} does not hold real numbers")
    start_s = variables.number(f"{signal.key}_TimeBegin")
    clock = None if start_s is None else round(start_s * channel.rate_hz)
    samples = as_samples(values.ravel())
    return SampleRun(channel.electrode_id, samples, signal.uv_per_count, signal.wide_band, clock)
