"""`.mpx` files of format 4: a chain of little-endian blocks, each led by its length and type."""

import math
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from stnlive.protocol.acquisition import StreamName
from stnlive.protocol.base import MAX_MACRO_OFFSET_MM
from stnlive.protocol.limits import MIN_RATE_HZ
from stnlive.recordings.errors import explain_errors, refusal, warn
from stnlive.recordings.neuro_omega.contents import (
    UV_PER_BIT,
    DeviceChannel,
    FileContents,
    best_signals,
    best_streams,
)
from stnlive.recordings.segments import Channel, SampleRun

FORMAT = 4
SPK_IDS = range(10256, 10261)
RAW_IDS = range(10384, 10389)
STREAM_IDS: dict[range, StreamName] = {
    range(10000, 10005): "lfp",
    range(10005, 10010): "macro_lfp",
    range(10389, 10394): "macro_lfp",
}
"""The channels that give only a field potential: LFP, Macro LFP and Macro RAW."""
# Every channel that is being saved shows up within the first few blocks of any other.
SURVEY_SAMPLES = 4 * 4096
SURVEY_BYTES = 1 << 19
SETTINGS_BYTES = 1 << 22
"""The part of a file that holds the console's settings, which come about a second into it."""

_END = 0xFFFF
_DATA, _DEFINITION = b"52"
_BLOCK = struct.Struct("<HB")
_HEADER = struct.Struct("<2xc17xdd4xB")
_ANALOG = struct.Struct("<8xh2xh4xhff8xh")
_TRAJECTORY_SETTINGS = re.compile(rb"M.\x0a\x02", re.S)
"""Bytes 10 to 13 of the device's message with a trajectory's settings: command 522."""
_SETTINGS = struct.Struct("<Hc45xf")
_DEFAULT_NAME = re.compile(r"(SPK|RAW)[ _]*0*([1-9]\d{0,2})\b[ /_-]*(.*)", re.I | re.S | re.A)


@dataclass
class _Scan:
    span_s: tuple[float, float] | None
    signals: dict[int, DeviceChannel] = field(default_factory=dict)
    blocks: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    """The offsets at which the samples of each data block start and stop, in bytes, by channel id.
    """
    stopped_at: int | None = None
    """The offset in bytes at which the chain broke off, if it did."""

    @property
    def recorded(self) -> list[DeviceChannel]:
        """The channels with data that can give the spike band."""
        return [self.signals[key] for key in self.blocks if self.signals[key].stream is None]

    @property
    def streams(self) -> Iterator[tuple[StreamName, DeviceChannel]]:
        """The channels with data that can give a field potential."""
        for key in self.blocks:
            signal = self.signals[key]
            name = signal.stream or ("lfp" if signal.wide_band else None)
            if name is not None:
                yield name, signal


def survey(path: Path) -> FileContents:
    """Return what an `.mpx` file holds, from its first blocks and its end mark."""
    with explain_errors(path, "an .mpx file"), path.open("rb") as file:
        data = file.read(SURVEY_BYTES)
        scan = _scan(path, data, SURVEY_SAMPLES)
        if scan.stopped_at is not None:
            scan = _scan(path, data + file.read(), SURVEY_SAMPLES)
        file.seek(-4, os.SEEK_END)
        whole = scan.stopped_at is None and file.read() == b"\xff" * 4
        file.seek(0)
        offset_mm = _macro_offset_mm(file.read(SETTINGS_BYTES))
    signals = best_signals(path, scan.recorded, whole)
    return FileContents(signals, scan.span_s, whole, macro_offset_mm=offset_mm)


def load(path: Path, contents: FileContents) -> list[SampleRun]:
    """Return the samples of the channels that `survey` found, split at any gaps."""
    with explain_errors(path, "an .mpx file"):
        data = path.read_bytes()
    scan = _scan(path, data, math.inf)
    if scan.stopped_at is not None:
        warn(path, f"is truncated or damaged at byte {scan.stopped_at}; what precedes it is read")
    rates_hz = {s.channel.electrode_id: s.channel.rate_hz for s in contents.signals}
    usable = [s for s in scan.recorded if rates_hz.get(s.channel.electrode_id) == s.channel.rate_hz]
    for number in sorted({s.channel.electrode_id for s in scan.recorded} - rates_hz.keys()):
        warn(path, f"electrode {number} starts in the middle of the file, and is left out of it")
    runs = []
    best = best_signals(path, usable, scan.stopped_at is None)
    for signal in best:
        channel_runs = _runs(data, scan, signal)
        if len(channel_runs) > 1:
            warn(
                path, f"electrode {signal.channel.electrode_id} has {len(channel_runs) - 1} gap(s)"
            )
        runs += channel_runs
    for name, signal in best_streams(scan.streams, best):
        stream = name, signal.channel.rate_hz
        runs += [replace(run, stream=stream) for run in _runs(data, scan, signal)]
    return runs


def _macro_offset_mm(data: bytes) -> float | None:
    """Return the macro offset of the first message with a trajectory's settings, if it has one."""
    for match in _TRAJECTORY_SETTINGS.finditer(data, 10):
        start = match.start() - 10
        if start + _SETTINGS.size > len(data):
            break
        length, kind, offset_mm = _SETTINGS.unpack_from(data, start)
        # Samples can hold the same four bytes, but hardly a message's start as well.
        is_message = kind == b"E" and _SETTINGS.size <= length < 256
        if is_message:
            return round(float(offset_mm), 3) if 0 < offset_mm <= MAX_MACRO_OFFSET_MM else None
    return None


def _stream_of(key: int) -> StreamName | None:
    return next((name for ids, name in STREAM_IDS.items() if key in ids), None)


def _scan(path: Path, data: bytes, enough_samples: float) -> _Scan:
    """Index the file's blocks. It stops early once a spike-band channel has `enough_samples`."""
    scan = _Scan(_read_header(path, data))
    counts: dict[int, int] = {}
    offset = 0
    size = len(data)
    chatter = _chatter(())
    while offset + _BLOCK.size <= size:
        skipped = chatter.match(data, offset)
        if skipped:
            offset = skipped.end()
            continue
        length, kind = _BLOCK.unpack_from(data, offset)
        stop = offset + length
        if length == _END or length < _BLOCK.size or stop > size:
            break
        if kind == _DATA and length >= 12:
            key = data[offset + 4] | data[offset + 5] << 8
            if key in scan.signals:
                if length % 2 == 0:
                    scan.blocks.setdefault(key, []).append((offset + 6, stop - 4))
                elif scan.signals[key].stream is None:
                    break
                counts[key] = counts.get(key, 0) + (length - 10) // 2
                if counts[key] >= enough_samples and scan.signals[key].stream is None:
                    return scan
        elif kind == _DEFINITION and (defined := _read_definition(data[offset:stop])):
            scan.signals.setdefault(*defined)
            chatter = _chatter(tuple(scan.signals))
        offset = stop
    # Damage can look like the end mark, but then more than padding follows it.
    if data[offset : offset + 2] != b"\xff\xff" or len(data[offset:].strip(b"\xff\0")) > 8:
        scan.stopped_at = offset
    return scan


@lru_cache
def _chatter(wanted_ids: tuple[int, ...]) -> re.Pattern[bytes]:
    """Return a pattern for a run of the commonest blocks of no interest.

    Those are device messages and data of slow channels. They are over nine blocks in ten, and a
    pattern steps over them faster than a loop can.
    """
    not_wanted = b"".join(b"(?!%s)" % re.escape(struct.pack("<H", key)) for key in wanted_ids)
    blocks = [rb"\x%02x\0E.{%d}" % (length, length - 3) for length in (24, 36, 22, 40)]
    blocks.append(rb"\x8a\x005.%s.{134}" % not_wanted)
    return re.compile(b"(?:%s){1,1000}" % b"|".join(blocks), re.DOTALL)


def _read_header(path: Path, data: bytes) -> tuple[float, float] | None:
    """Check the header, and return the file's start and end time in s, if it has them."""
    if not data:
        raise refusal(path, "is empty")
    if data[2:3] not in (b"h", b""):
        raise refusal(path, "is not a Neuro Omega .mpx file: it does not start with their header")
    if len(data) < _HEADER.size:
        raise refusal(path, "is truncated inside its header")
    _, start_s, end_s, version = _HEADER.unpack_from(data)
    if version != FORMAT:
        raise refusal(
            path,
            f"is not an .mpx file of format {FORMAT} (its header says {version}). "
            "If the device wrote it, convert it to .mat with the vendor's converter",
        )
    # A file that was never closed has no end time.
    return (start_s, end_s if end_s >= start_s else start_s) if 0 <= start_s < math.inf else None


def _read_definition(block: bytes) -> tuple[int, DeviceChannel] | None:
    """Return the id and channel that a definition block describes, or None if it is of no use."""
    if len(block) < _ANALOG.size:
        return None
    analog, key, mode, uv_per_bit, rate_khz, gain_percent = _ANALOG.unpack_from(block)
    if not analog or mode != 0 or gain_percent <= 0 or not math.isfinite(uv_per_bit + rate_khz):
        return None
    name = _decode(block[_ANALOG.size :].split(b"\0")[0]).strip()
    default = _DEFAULT_NAME.fullmatch(name)
    stream = None if default else _stream_of(key)
    # Names can be edited, so the id decides. Sister devices number more channels.
    if key in SPK_IDS or key in RAW_IDS:
        wide_band = key in RAW_IDS
        number = key - (RAW_IDS if wide_band else SPK_IDS).start + 1
    elif stream is not None:
        wide_band = 1000 * rate_khz >= MIN_RATE_HZ
        number = next(ids.index(key) + 1 for ids in STREAM_IDS if key in ids)
    elif default:
        wide_band = default[1].upper() == "RAW"
        number = int(default[2])
    else:
        return None
    track = default[3] if default else name.rpartition("/")[2].strip()
    # Some versions of the device's software leave a placeholder in place of the resolution.
    uv_per_count = (uv_per_bit if uv_per_bit > 5 else UV_PER_BIT) / (gain_percent / 100)
    channel = Channel(number, track, round(rate_khz * 1000, 2))
    return key, DeviceChannel(key, channel, wide_band, uv_per_count, stream)


def _decode(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def _runs(data: bytes, scan: _Scan, signal: DeviceChannel) -> list[SampleRun]:
    """Return a channel's runs. Blocks join wherever each one's index follows on from the last."""
    view = memoryview(data)
    groups: list[tuple[int, list[memoryview]]] = []
    expected = 0
    for start, stop in scan.blocks[int(signal.key)]:
        index = int.from_bytes(view[stop : stop + 4], "little")
        if not groups or index != expected % 2**32:
            if groups and stop + 4 == scan.stopped_at and index == 0:
                break  # The zeros that a power cut leaves began inside this block.
            groups.append((index, []))
            expected = index
        groups[-1][1].append(view[start:stop])
        expected += (stop - start) // 2
    first_s, last_s = scan.span_s or (0.0, 0.0)
    reaches_end = first_s < last_s <= (expected + 1) / max(signal.channel.rate_hz, 1.0)
    cut_short = scan.stopped_at is not None and not reaches_end
    return [
        SampleRun(
            signal.channel.electrode_id,
            np.frombuffer(b"".join(parts), "<i2"),
            signal.uv_per_count,
            signal.wide_band,
            clock,
            cut_short=cut_short and parts is groups[-1][1],
        )
        for clock, parts in groups
    ]
