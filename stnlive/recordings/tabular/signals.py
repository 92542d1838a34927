"""The signal files that a manifest may list, all seen as columns of samples."""

import io
import math
import struct
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.neuro_omega import files
from stnlive.recordings.segments import SampleRun, as_samples
from stnlive.recordings.tabular import text
from stnlive.recordings.tabular.npz import read_array_header

_UV_PER_UNIT = {"nv": 1e-3, "uv": 1.0, "µv": 1.0, "mv": 1e3, "v": 1e6}


@dataclass(frozen=True)
class SignalColumn:
    """One channel of a signal file, with what the file states about it."""

    number: int
    label: str
    load: Callable[[], list[SampleRun]]
    """The runs lack their electrode, and whatever else the file does not state."""
    rate_hz: float | None = None
    knows_scale: bool = False
    of_device: bool = False
    """A Neuro Omega's: it knows its band, and its number and label are its electrode's."""


def _unscaled(
    path: Path, values: Any, whole: bool = True, uv_per_count: float = 1.0
) -> list[SampleRun]:
    if not whole:
        warn(path, "is truncated; what it still holds is read")
    return [SampleRun(0, as_samples(values), uv_per_count, wide_band=True, cut_short=not whole)]


@dataclass(frozen=True)
class _Wav:
    channels: int
    rate_hz: int
    frame_bytes: int
    start: int
    size: int


def _open_wav(path: Path) -> list[SignalColumn]:
    with path.open("rb") as file:
        if not (riff := file.read(12)).startswith(b"RIFF") or riff[8:] != b"WAVE":
            raise refusal(path, "is not a WAV file")
        layout = None
        while len(head := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data" and layout:
                wav = _Wav(layout[0], layout[1], layout[2], file.tell(), size)
                return [
                    SignalColumn(i + 1, "", partial(_load_wav, path, wav, i), wav.rate_hz)
                    for i in range(wav.channels)
                ]
            end = file.tell() + size + size % 2
            if name == b"fmt ":
                layout = struct.unpack("<2xHI4xH", file.read(14))
            file.seek(end)
    raise refusal(path, "is truncated or damaged before any signal")


def _load_wav(path: Path, wav: _Wav, index: int) -> list[SampleRun]:
    from scipy.io import wavfile

    with explain_errors(path, "a WAV file"):
        data = path.read_bytes()
        # A recorder that was never stopped leaves the size at zero.
        size = min(wav.size or len(data), len(data) - wav.start)
        size -= size % wav.frame_bytes
        # SciPy wants whole frames, and sizes that are true.
        parts = [b"RIFF", struct.pack("<I", wav.start + size - 8), data[8 : wav.start - 4]]
        parts += [struct.pack("<I", size), data[wav.start : wav.start + size]]
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            values = wavfile.read(io.BytesIO(b"".join(parts)))[1]
        values = values.reshape(-1, wav.channels)[:, index]
    if values.dtype == np.uint8:
        values = values.astype(np.int16) - 128
    elif wav.frame_bytes == 3 * wav.channels:
        values = values >> 8  # SciPy widens 24 bits to 32
    return _unscaled(path, values, whole=size == wav.size)


def _open_npy(path: Path) -> list[SignalColumn]:
    with path.open("rb") as file:
        shape = read_array_header(path, file).shape
    if len(shape) not in (1, 2) or not math.prod(shape):
        raise refusal(path, f"has the shape {shape}: expected a vector or a matrix of samples")
    count = math.prod(shape) // max(shape)
    return [SignalColumn(i + 1, "", partial(_load_npy, path, i)) for i in range(count)]


def _load_npy(path: Path, index: int) -> list[SampleRun]:
    """Time runs along the longer axis."""
    with explain_errors(path, "an NPY file"), path.open("rb") as file:
        header = read_array_header(path, file)
        data = file.read()
    size, length = math.prod(header.shape), max(header.shape)
    flat = np.frombuffer(data, header.dtype, min(size, len(data) // header.dtype.itemsize))
    if header.shape[0 if header.by_column else -1] == length:
        values = flat[index * length : (index + 1) * length]
    else:
        values = flat[index :: size // length]
    return _unscaled(path, values, whole=len(values) == length)


def _read_edf(path: Path) -> tuple[Any, bool]:
    import edfio

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = edfio.read_edf(path, header_encoding="latin-1")
    return edf, not any("record" in str(warning.message) for warning in caught)


def _open_edf(path: Path) -> list[SignalColumn]:
    edf, _ = _read_edf(path)
    if edf.reserved == "EDF+D" and not edf.is_continuous:
        raise refusal(path, "is a discontinuous EDF+ file. Export each part by itself")
    return [
        SignalColumn(
            i + 1,
            signal.label,
            partial(_load_edf, path, i),
            signal.sampling_frequency,
            knows_scale=signal.physical_dimension.lower() in _UV_PER_UNIT,
        )
        for i, signal in enumerate(edf.signals)
    ]


def _load_edf(path: Path, index: int) -> list[SampleRun]:
    with explain_errors(path, "an EDF file"):
        edf, whole = _read_edf(path)
        signal = edf.signals[index]
        uv_per_unit = _UV_PER_UNIT.get(signal.physical_dimension.lower(), 1.0)
        (low, high), (least, most) = signal.physical_range, signal.digital_range
        gain = (high - low) / (most - least)
        if gain > 0 and abs(low - least * gain) <= gain:
            return _unscaled(path, np.array(signal.digital), whole, gain * uv_per_unit)
        return _unscaled(path, signal.data, whole, uv_per_unit)


def _open_text(path: Path) -> list[SignalColumn]:
    layout = text.survey(path)
    return [
        SignalColumn(i + 1, label, partial(_load_text, path, layout, i))
        for i, label in enumerate(layout.labels)
    ]


def _load_text(path: Path, layout: text.TextLayout, index: int) -> list[SampleRun]:
    with explain_errors(path, "columns of numbers"):
        return _unscaled(path, text.load(path, layout, index))


def _open_device(path: Path) -> list[SignalColumn]:
    file = files.open_file(path)
    return [
        SignalColumn(
            channel.electrode_id,
            channel.name,
            partial(_load_device, file, channel.electrode_id),
            channel.rate_hz,
            knows_scale=True,
            of_device=True,
        )
        for channel in file.channels
    ]


def _load_device(file: files.DeviceFile, electrode_id: int) -> list[SampleRun]:
    return [run for run in file.load() if run.electrode_id == electrode_id]


FORMATS: dict[str, tuple[str, Callable[[Path], list[SignalColumn]]]] = {
    ".wav": ("a WAV file", _open_wav),
    ".npy": ("an NPY file", _open_npy),
    ".edf": ("an EDF file", _open_edf),
    **dict.fromkeys((".txt", ".csv", ".tsv"), ("columns of numbers", _open_text)),
    **dict.fromkeys(files.SUFFIXES, ("a Neuro Omega file", _open_device)),
}


def open_columns(path: Path) -> list[SignalColumn]:
    """What a file with one of the suffixes of `FORMATS` holds, without reading its signal."""
    kind, opener = FORMATS[path.suffix.lower()]
    with explain_errors(path, kind):
        if not path.stat().st_size:
            raise refusal(path, "is empty")
        columns = opener(path)
    if not columns:
        raise refusal(path, "holds no signal")
    return columns
