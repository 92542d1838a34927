"""BrainVision files: a header, a file of samples, and a file of markers.

neo is not used: it ignores the length that a header states, and so takes one channel's samples for
another's in a file that was cut short.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import check_downloaded, explain_errors, refusal, warn
from stnlive.recordings.formats.columns import MOST_CHANNELS, SignalColumn, one_run, uv_per
from stnlive.recordings.segments import SampleRun, check_size
from stnlive.recordings.tables.table import decode, find_file

LARGEST_HEADER_BYTES = 5_000_000
_DATA_SUFFIXES = (".eeg", ".dat", ".seg")
_MARKER_SUFFIX = ".vmrk"
_SETTING = re.compile(r"^(\w+)[ \t]*=(.*)$", re.MULTILINE)
_CHANNEL_KEY = re.compile(r"ch\d+")
_MARKER = re.compile(r"^Mk\d+ *=([^,\n]*),[^,\n]*, *(\d{1,15})", re.MULTILINE | re.IGNORECASE)
_DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_DISK_BLOCK_BYTES = 4_096
_UNPLACED = "Its channels follow one another, so it is not known where each begins"


@dataclass(frozen=True)
class _Layout:
    """Where each channel's samples lie in the file of samples."""

    data: Path
    dtype: np.dtype[Any]
    channels: int
    is_vectorized: bool
    """Whether one whole channel follows another. Otherwise they alternate sample by sample."""
    offset_bytes: int
    size_bytes: int
    stated_length: int
    """The number of samples of each channel by the header, or 0 if it does not say."""
    markers: tuple[tuple[str, int], ...]
    """The type of each marker, and the index of its sample."""

    @property
    def stored_length(self) -> float:
        """The number of samples of each channel, by the size of the file."""
        return self.size_bytes / (self.channels * self.dtype.itemsize)

    @property
    def least_length(self) -> int:
        """The number of samples that each channel had at least, when the file was whole."""
        last_marked = max((index for _, index in self.markers), default=0)
        return self.stated_length or max(last_marked, int(np.ceil(self.stored_length)))

    @property
    def needs_whole_file(self) -> bool:
        """Whether only the file's size says where each channel begins."""
        return self.is_vectorized and not self.stated_length


def open_brainvision(path: Path) -> list[SignalColumn]:
    """Return the channels of a `.vhdr` file."""
    check_size(path, LARGEST_HEADER_BYTES)
    settings = _settings(path)
    layout = _layout(path, settings)
    _check_channel_count(path, settings, layout)
    _check_length(layout)
    interval_us = Decimal(settings["samplinginterval"].replace(",", ".")).normalize()
    last_digit_us = 10.0 ** min(int(interval_us.as_tuple().exponent), 0)
    columns = []
    for index in range(layout.channels):
        name, _, resolution, unit, *_ = (settings.get(f"ch{index + 1}", "") + ",,,").split(",")
        column = SignalColumn(
            index + 1,
            name.replace("\\1", ",").strip(),
            partial(_load, layout, index, abs(float(resolution or 1))),
            1e6 / float(interval_us),
            # The format's own default is µV.
            uv_per(unit or "µV"),
            interval_error_us=last_digit_us,
            needs_whole_file=layout.needs_whole_file,
        )
        columns.append(column)
    return columns


def header_of(path: Path) -> Path:
    """Return the header that a file of samples or markers belongs to, or any other path as is."""
    if path.suffix.lower() not in (*_DATA_SUFFIXES, _MARKER_SUFFIX):
        return path
    header = find_file(path.parent, f"{path.stem}.vhdr")
    # Other makers have files named `.dat` too.
    if not header and path.suffix.lower() in (".eeg", _MARKER_SUFFIX):
        raise refusal(path, f"its BrainVision header, {path.stem}.vhdr, is missing")
    return header or path


def _settings(path: Path) -> dict[str, str]:
    """Return a header's settings by their names in lower case. Of two, the first counts."""
    text = decode(path.read_bytes())[0]
    if not re.match(r"\s*Brain ?Vision", text, re.IGNORECASE):
        raise refusal(path, "is not a BrainVision header")
    # `[Coordinates]` uses the channels' keys again.
    found = _SETTING.findall("\n".join(text.splitlines()))
    settings = {name.casefold(): value.strip() for name, value in reversed(found)}
    for name in ("NumberOfChannels", "SamplingInterval"):
        if not re.fullmatch(r"[0.,]*[1-9][\d.,]*(e[+-]?\d+)?", settings.get(name.casefold(), "")):
            raise refusal(path, f"has no {name} above zero")
    return settings


def _count(path: Path, settings: Mapping[str, str], name: str) -> int:
    """Return a setting that is a whole number, or 0 if the header lacks it."""
    text = settings.get(name.casefold()) or "0"
    if not text.removesuffix(".0").isdecimal():
        raise refusal(path, f"its {name} is {text!r}, which is not a whole number")
    return int(text.removesuffix(".0"))


def _dtype(path: Path, settings: Mapping[str, str]) -> np.dtype[Any]:
    """Return the type of the samples, if they are of a kind that can be read."""
    if settings.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise refusal(path, f"holds no signal over time: its DataType is {settings['datatype']}")
    if settings.get("dataformat", "BINARY").upper() != "BINARY":
        raise refusal(path, "its samples are text. Export them in the binary format")
    if _count(path, settings, "SegmentHeaderSize") or _count(path, settings, "ChannelOffset"):
        raise refusal(path, "has headers between its samples. Export it without them")
    kind = settings.get("binaryformat", "INT_16").upper()
    if kind not in _DTYPES:
        raise refusal(path, f"its BinaryFormat is {kind}, and must be {' or '.join(_DTYPES)}")
    # The setting applies to whole numbers alone.
    is_big_endian = settings.get("usebigendianorder", "NO").upper() == "YES" and "INT" in kind
    return np.dtype((">" if is_big_endian else "<") + _DTYPES[kind])


def _layout(path: Path, settings: Mapping[str, str]) -> _Layout:
    dtype = _dtype(path, settings)
    channels = _count(path, settings, "NumberOfChannels")
    if channels > MOST_CHANNELS:
        raise refusal(path, f"has {channels} channels, and {MOST_CHANNELS} can be read")
    orientation = settings.get("dataorientation", "MULTIPLEXED").upper()
    if orientation not in ("MULTIPLEXED", "VECTORIZED"):
        raise refusal(path, f"its DataOrientation is {orientation!r}, which is not known")
    data = _data_file(path, settings.get("datafile", ""))
    offset_bytes = _count(path, settings, "DataOffset")
    with explain_errors(data, "BrainVision samples"):
        check_downloaded(data)
        check_size(data)
        size_bytes = data.stat().st_size - offset_bytes - _count(path, settings, "TrailerSize")
    if size_bytes < dtype.itemsize:
        raise refusal(data, "is empty")
    return _Layout(
        data,
        dtype,
        channels,
        is_vectorized=orientation == "VECTORIZED" and channels > 1,
        offset_bytes=offset_bytes,
        size_bytes=size_bytes,
        stated_length=_count(path, settings, "DataPoints"),
        markers=_markers(path, settings.get("markerfile", "")),
    )


def _check_channel_count(path: Path, settings: Mapping[str, str], layout: _Layout) -> None:
    """Refuse a header that contradicts itself on its channels, unless the samples bear it out."""
    listed = sum(bool(_CHANNEL_KEY.fullmatch(key)) for key in settings)
    if listed not in (0, layout.channels) and layout.stored_length != layout.stated_length:
        raise refusal(path, f"lists {listed} channel(s), but NumberOfChannels is {layout.channels}")


def _check_length(layout: _Layout) -> None:
    """Refuse samples of another length than is stated, if channels could be mixed up by that."""
    data, stored, stated = layout.data, layout.stored_length, layout.stated_length
    if layout.needs_whole_file:
        if stored < layout.least_length:
            raise refusal(data, f"is truncated, and its header has no DataPoints. {_UNPLACED}")
        if layout.size_bytes % _DISK_BLOCK_BYTES == 0:
            warn(
                data,
                "ends as an interrupted copy does, and its header has no DataPoints to check it "
                "by. If it is truncated, its channels are mixed up",
            )
    if stated in (0, stored):
        return
    sizes = f"holds {int(stored)} samples of each channel, but DataPoints in its header is {stated}"
    fits_other_count = layout.size_bytes % (stated * layout.dtype.itemsize) == 0
    if fits_other_count and not layout.is_vectorized:
        damage = "It is truncated, or the" if stored < stated else "The"
        raise refusal(data, f"{sizes}. {damage} header's NumberOfChannels or BinaryFormat is wrong")
    if stored > stated and layout.is_vectorized:
        raise refusal(data, f"{sizes}. {_UNPLACED}")
    if stored > stated:
        warn(data, f"{sizes}. All are read")


def _companion(header: Path, named: str, suffixes: tuple[str, ...]) -> Path | None:
    """Return a file that goes with a header. That with the header's own name comes first.

    Renaming or copying the files leaves the old name in the header, which may be another run's.
    """
    given = Path(named.replace("\\", "/").rpartition("/")[2])
    names = [header.stem + suffix for suffix in (given.suffix, *suffixes) if suffix]
    has_other_header = find_file(header.parent, f"{given.stem}.vhdr")
    if given.name and not has_other_header:
        names.append(given.name)
    return next(filter(None, (find_file(header.parent, name) for name in names)), None)


def _data_file(header: Path, named: str) -> Path:
    found = _companion(header, named, _DATA_SUFFIXES)
    if not found:
        raise refusal(header, f"its file of samples, {header.stem}.eeg, is missing")
    return found


def _markers(header: Path, named: str) -> tuple[tuple[str, int], ...]:
    """Return the type and the sample of each marker. The file of markers may be missing."""
    path = _companion(header, named, (_MARKER_SUFFIX,))
    if not path or not path.is_file():
        return ()
    check_size(path, LARGEST_HEADER_BYTES)
    text = "\n".join(decode(path.read_bytes())[0].splitlines())
    return tuple((kind.strip().casefold(), int(at) - 1) for kind, at in _MARKER.findall(text))


def _values(layout: _Layout, index: int) -> NDArray[Any]:
    """Return as much of a channel as the file holds."""
    count = layout.size_bytes // layout.dtype.itemsize
    flat = np.memmap(layout.data, layout.dtype, "r", layout.offset_bytes, (count,))
    if layout.is_vectorized:
        values = flat[index * layout.least_length :][: layout.least_length]
    else:
        values = flat[index :: layout.channels][: int(layout.stored_length)]
    # A copy, so that the file is not kept open.
    return np.array(values)


def _load(layout: _Layout, index: int, per_count: float) -> list[SampleRun]:
    """Return a channel's runs. The marker `New Segment` follows each pause in the recording."""
    with explain_errors(layout.data, "BrainVision samples"):
        values = _values(layout, index)
    (run,) = one_run(layout.data, values, len(values) >= layout.least_length, per_count)
    starts = {at for kind, at in layout.markers if kind == "new segment" and 0 < at < len(values)}
    return [
        replace(run, samples=run.samples[first:end], cut_short=run.cut_short and end == len(values))
        for first, end in pairwise([0, *sorted(starts), len(values)])
    ]
