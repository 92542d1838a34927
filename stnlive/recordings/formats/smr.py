"""Spike2's 32-bit `.smr` files, through neo."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.columns import SignalColumn, one_run, uv_per
from stnlive.recordings.segments import SampleRun, check_count


def open_smr(path: Path) -> list[SignalColumn]:
    """Return the waveform channels of a Spike2 file, under Spike2's own numbers."""
    return [
        SignalColumn(
            int(channel["id"]) + 1,
            str(channel["name"]).strip(),
            partial(_load, path, stream),
            round(float(channel["sampling_rate"]), 3),
            uv_per(str(channel["units"])),
        )
        for stream, channel in enumerate(_reader(path).header["signal_channels"])
    ]


def _reader(path: Path) -> Any:
    with warnings.catch_warnings(action="ignore"):
        from neo.rawio.spike2rawio import Spike2RawIO

        # Each channel by itself, since they may differ in rate and length.
        reader = Spike2RawIO(str(path), try_signal_grouping=False)
        try:
            reader.parse_header()
        except (IndexError, ValueError):
            cause = "is truncated or damaged: its blocks lead past its end, so none can be read"
            raise refusal(path, cause) from None
    # neo fails on a file that ends inside a sample, which takes 2 or 4 bytes.
    reader._memmap = reader._memmap[: len(reader._memmap) // 4 * 4]
    return reader


def _load(path: Path, stream: int) -> list[SampleRun]:
    """Return a channel's samples.

    A pause in the recording is kept at its length, as missing samples.
    """
    with explain_errors(path, "a Spike2 file"):
        reader = _reader(path)
        channel = reader.header["signal_channels"][stream]
        stored = _stored_length(reader, channel)
        is_whole = True
        parts = list[Any]()
        length = 0
        for segment in range(reader.segment_count(0)):
            start_s = reader.get_signal_t_start(0, segment, stream) - reader.get_signal_t_start(
                0, 0, stream
            )
            pause = max(round(start_s * channel["sampling_rate"]) - length, 1) if segment else 0
            size = int(reader.get_signal_size(0, segment, stream))
            is_whole = size <= stored
            size = min(size, stored)
            stored -= size
            length += pause + size
            check_count(path, length)
            parts += [np.full(pause, np.nan, np.float32)] if pause else []
            if size:
                parts.append(reader.get_analogsignal_chunk(0, segment, 0, size, stream)[:, 0])
        return one_run(path, np.concatenate(parts), is_whole, abs(float(channel["gain"])))


def _stored_length(reader: Any, channel: Any) -> int:
    """Return how many of a channel's samples the file holds. neo fills the rest with zeros."""
    blocks = reader._all_data_blocks[int(channel["id"])]
    room = (len(reader._memmap) - blocks["pos"].astype(int)) // np.dtype(channel["dtype"]).itemsize
    return int(np.clip(room, 0, blocks["size"]).sum())
