"""The contents of both file formats: a spike-band and a wide-band signal for each electrode."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from stnlive.protocol.acquisition import StreamName
from stnlive.recordings.errors import refusal
from stnlive.recordings.segments import Channel

UV_PER_BIT = 2_500_000 / 65_536
DEFAULT_GAIN = 20.0


@dataclass(frozen=True)
class DeviceChannel:
    """One electrode's SPK, RAW or LFP channel in a file."""

    key: int | str
    """The id or name by which the file refers to the channel."""
    channel: Channel
    wide_band: bool
    uv_per_count: float
    stream: StreamName | None = None
    """The field potential that it belongs to, or None if it can give the spike band."""


@dataclass(frozen=True)
class FileContents:
    """The channels and time span of a file, found without reading its signal."""

    signals: tuple[DeviceChannel, ...]
    """The best channel of each electrode."""
    span_s: tuple[float, float] | None
    """The times of the file's first and last sample on the device's clock, in s."""
    whole: bool
    streams: tuple[tuple[StreamName, DeviceChannel], ...] = ()
    """The channels with field potentials, if they can be found without reading the signal."""
    macro_offset_mm: float | None = None
    """The macro offset in mm that was set on the device's console, if the file states it."""


def best_streams(
    found: Iterable[tuple[StreamName, DeviceChannel]], spike_band: Iterable[DeviceChannel]
) -> list[tuple[StreamName, DeviceChannel]]:
    """Return each contact's LFP channel, or else its RAW if that is not used for the spike band."""
    best: dict[tuple[StreamName, int], DeviceChannel] = {}
    for name, signal in sorted(found, key=lambda pair: pair[1].wide_band):
        best.setdefault((name, signal.channel.electrode_id), signal)
    used = {signal.key for signal in spike_band}
    return [(name, signal) for (name, _), signal in best.items() if signal.key not in used]


def best_signals(
    path: Path, signals: Iterable[DeviceChannel], whole: bool
) -> tuple[DeviceChannel, ...]:
    """Return the SPK channel of each electrode that has one, and otherwise its RAW."""
    best: dict[int, DeviceChannel] = {}
    for signal in sorted(signals, key=lambda s: (s.channel.electrode_id, s.wide_band)):
        best.setdefault(signal.channel.electrode_id, signal)
    if not best:
        cause = "holds no" if whole else "is truncated or damaged before any usable"
        raise refusal(path, f"{cause} microelectrode signal (SPK or RAW)")
    return tuple(best.values())
