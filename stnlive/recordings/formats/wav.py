"""WAV files, in their 32-bit, 64-bit and big-endian forms.

SciPy reads the samples. The chunks are walked here, since it refuses a file that was cut short.
"""

import io
import re
import struct
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.columns import SignalColumn, channel_count, one_run, warn_of_surplus
from stnlive.recordings.segments import SampleRun

_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">"}
_UNKNOWN = 0xFFFFFFFF
_AFTER_SAMPLES = re.compile(rb"\0*(?:[A-Za-z_][\w ]{2}|.{0,8}\Z)", re.DOTALL)
"""The pattern of what may follow the samples: padding, and then another chunk or a tag."""


@dataclass(frozen=True)
class _Wav:
    order: str
    layout: bytes
    """The content of the format chunk."""
    channels: int
    frame_bytes: int
    start: int
    size: int | None


def open_wav(path: Path) -> list[SignalColumn]:
    """Return a WAV file's channels."""
    with path.open("rb") as file:
        order = _ORDERS.get((riff := file.read(12))[:4])
        if not order or riff[8:] != b"WAVE":
            raise refusal(path, "is not a WAV file")
        layout = b""
        long_size = None
        while len(head := file.read(8)) == 8 and any(head):
            name, size = struct.unpack(f"{order}4sI", head)
            if name == b"data" and layout:
                channels, rate_hz, frame_bytes, bits = struct.unpack_from(
                    f"{order}2xHI4xHH", layout
                )
                if 8 * frame_bytes < channels * bits:
                    cause = f"{channels} channel(s) of {bits} bits in frames of {frame_bytes} bytes"
                    raise refusal(path, f"is damaged: its header states {cause}")
                size = long_size if size == _UNKNOWN else size
                wav = _Wav(order, layout, channels, frame_bytes, file.tell(), size)
                count = channel_count(path, (channels, _UNKNOWN))
                return [
                    SignalColumn(i + 1, "", partial(_load, path, wav, i), rate_hz)
                    for i in range(count)
                ]
            end = file.tell() + size + size % 2
            if name == b"fmt ":
                layout = file.read(min(size, 40) & ~1)
            elif name == b"ds64":
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            file.seek(end)
    raise refusal(path, "is truncated or damaged before any signal")


def _load(path: Path, wav: _Wav, index: int) -> list[SampleRun]:
    """Read one channel. SciPy is given a rebuilt header that states the data's true size."""
    from scipy.io import wavfile

    with explain_errors(path, "a WAV file"):
        data = memoryview(path.read_bytes())[wav.start :]
        # A recorder that was never stopped leaves the size at zero.
        size = min(wav.size or len(data), len(data))
        is_whole = wav.size in (size, None)
        if not _AFTER_SAMPLES.match(data, size):
            warn_of_surplus(path, "all of it is read")
            size = len(data)
        size -= size % wav.frame_bytes
        chunk = struct.Struct(f"{wav.order}4sI").pack
        head = b"WAVE" + chunk(b"fmt ", len(wav.layout)) + wav.layout + chunk(b"data", size)
        plain = (
            chunk(b"RIFF" if wav.order == "<" else b"RIFX", len(head) + size),
            head,
            data[:size],
        )
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            values = wavfile.read(io.BytesIO(b"".join(plain)))[1]
        values = values.reshape(-1, wav.channels)[:, index]
    if values.dtype == np.uint8:
        values = values.astype(np.int16) - 128
    elif wav.frame_bytes == 3 * wav.channels:
        values = values >> 8  # SciPy widens 24 bits to 32
    return one_run(path, values, is_whole)
