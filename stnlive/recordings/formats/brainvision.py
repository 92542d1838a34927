"""BrainVision files. neo reads them, through a copy of the header with missing keys added.

neo takes only UTF-8, needs the file of markers, and leaves out the resolution of floats.
"""

import re
import tempfile
import warnings
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from stnlive.recordings.errors import check_downloaded, explain_errors, refusal
from stnlive.recordings.formats.columns import MOST_CHANNELS, SignalColumn, one_run, uv_per
from stnlive.recordings.segments import SampleRun, check_size
from stnlive.recordings.tables.table import decode, find_file

LARGEST_HEADER_BYTES = 5_000_000
_SETTING = re.compile(r"^(\w+)[ \t]*=(.*)$", re.MULTILINE)
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


@dataclass(frozen=True)
class _Layout:
    data: Path
    channels: int
    header: str
    """The header that neo is given."""


def open_brainvision(path: Path) -> list[SignalColumn]:
    """Return the channels of a `.vhdr` file."""
    check_size(path, LARGEST_HEADER_BYTES)
    settings = _settings(path)
    layout = _layout(path, settings)
    rate_hz = 1e6 / float(settings["samplinginterval"].replace(",", "."))
    columns = []
    for index in range(layout.channels):
        name, _, resolution, unit, *_ = (settings.get(f"ch{index + 1}", "") + ",,,").split(",")
        load = partial(_load, layout, index, abs(float(resolution or 1)))
        label = name.replace("\\1", ",").strip()
        # The format's own default is µV.
        columns.append(SignalColumn(index + 1, label, load, rate_hz, uv_per(unit or "µV")))
    return columns


def _settings(path: Path) -> dict[str, str]:
    """Return a header's settings by their names in lower case. Of two, the first counts."""
    text = decode(path.read_bytes())[0]
    if not re.match(r"\s*Brain ?Vision", text, re.IGNORECASE):
        raise refusal(path, "is not a BrainVision header")
    # `[Coordinates]` uses the channels' keys again.
    found = _SETTING.findall("\n".join(text.splitlines()))
    settings = {name.casefold(): value.strip() for name, value in reversed(found)}
    for name in ("NumberOfChannels", "SamplingInterval"):
        if not settings.get(name.casefold()):
            raise refusal(path, f"has no {name}")
    return settings


def _layout(path: Path, settings: dict[str, str]) -> _Layout:
    """Check a header's settings, and return the data file with a minimal header for neo."""
    kind = settings.get("binaryformat", "INT_16").upper()
    is_binary = settings.get("dataformat", "BINARY").upper() == "BINARY"
    is_big_endian = settings.get("usebigendianorder", "NO").upper() == "YES"
    if not is_binary or is_big_endian or kind not in _SAMPLE_BYTES:
        raise refusal(path, f"its samples must be little-endian {' or '.join(_SAMPLE_BYTES)}")
    channels = int(settings["numberofchannels"])
    if not 0 < channels <= MOST_CHANNELS:
        raise refusal(path, f"has {channels} channels, and {MOST_CHANNELS} can be read")
    data = _data_file(path, settings.get("datafile", ""))
    with explain_errors(data, "BrainVision samples"):
        check_downloaded(data)
        check_size(data)
        size = data.stat().st_size
    if not size or size % (channels * _SAMPLE_BYTES[kind]):
        raise refusal(data, "is truncated inside a sample" if size else "is empty")
    lines = (
        *("[Common Infos]", "DataFile=data", "MarkerFile=markers", "DataFormat=BINARY"),
        f"DataOrientation={settings.get('dataorientation', 'MULTIPLEXED').upper()}",
        *(f"NumberOfChannels={channels}", "SamplingInterval=1"),
        *("[Binary Infos]", f"BinaryFormat={kind}", "[Marker Infos]", "[Channel Infos]"),
        *(f"Ch{number}={number}" for number in range(1, channels + 1)),
    )
    return _Layout(data, channels, "\n".join(lines))


def _data_file(header: Path, named: str) -> Path:
    """Return the file of samples. That with the header's own name comes first.

    Renaming or copying the files leaves the old name in the header, which may be another run's.
    """
    given = Path(named.replace("\\", "/").rpartition("/")[2])
    names = (header.stem + (given.suffix or ".eeg"), given.name)
    for name in filter(None, names):
        found = find_file(header.parent, name)
        if found:
            return found
    raise refusal(header, f"its file of samples, {names[0]}, is missing")


def _load(layout: _Layout, index: int, per_count: float) -> list[SampleRun]:
    with (
        explain_errors(layout.data, "BrainVision samples"),
        tempfile.TemporaryDirectory() as folder,
    ):
        header = Path(folder) / "run.vhdr"
        header.write_text(layout.header, encoding="utf-8")
        reader = _reader_class()(header, layout.data)
        reader.parse_header()
        values = reader.get_analogsignal_chunk(stream_index=0, channel_indexes=[index])
        # A copy, so that the file is not kept open.
        return one_run(layout.data, np.array(values[:, 0]), per_count=per_count)


@cache
def _reader_class() -> Any:
    with warnings.catch_warnings(action="ignore"):
        from neo.rawio.brainvisionrawio import BrainVisionRawIO

    class Reader(BrainVisionRawIO):  # type: ignore[misc]
        """neo's reader, adapted to a temporary header that also serves as the marker file."""

        def __init__(self, header: Path, data: Path) -> None:
            super().__init__(str(header))
            self._files = {"data": str(data), "marker": str(header)}

        def _ensure_filename(self, filename: str, kind: str, entry_name: str) -> str:
            return self._files[kind]

    return Reader
