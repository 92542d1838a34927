"""The contents of both file formats: a spike-band and a wide-band signal for each electrode."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from stnlive.recordings.errors import refusal
from stnlive.recordings.segments import Channel

UV_PER_BIT = 2_500_000 / 65_536
USUAL_GAIN = 20.0


@dataclass(frozen=True)
class DeviceChannel:
    """One electrode's SPK or RAW channel in a file."""

    key: int | str
    """The id or name by which the file refers to the channel."""
    channel: Channel
    wide_band: bool
    uv_per_count: float


@dataclass(frozen=True)
class FileContents:
    """The channels and time span of a file, found without reading its signal."""

    signals: tuple[DeviceChannel, ...]
    """The best channel of each electrode."""
    span_s: tuple[float, float] | None
    """The times of the file's first and last sample on the device's clock, in s."""
    whole: bool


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
