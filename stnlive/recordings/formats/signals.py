"""The signal files that a manifest may list, all seen as columns of samples."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats import edf, nwb
from stnlive.recordings.formats.brainvision import open_brainvision
from stnlive.recordings.formats.columns import (
    DepthMark,
    SignalColumn,
    channel_count,
    one_run,
    rate_of_clock,
    warn_of_surplus,
)
from stnlive.recordings.formats.mat import open_mat
from stnlive.recordings.formats.matlab.variables import open_variables
from stnlive.recordings.formats.npz import read_array_header
from stnlive.recordings.formats.smr import open_smr
from stnlive.recordings.formats.text import open_text
from stnlive.recordings.formats.wav import open_wav
from stnlive.recordings.neuro_omega import files
from stnlive.recordings.plausibility import is_clock
from stnlive.recordings.segments import SampleRun, check_size

EDF_SUFFIXES = (".edf", ".bdf")
MARKED_SUFFIXES = (*EDF_SUFFIXES, ".nwb")
"""The suffixes of the files that may mark their own depths."""
_OF_NEURO_OMEGA = re.compile(r"C(SPK|RAW)_\d.*_KHz")
"""The pattern of a Neuro Omega's rates. Without them its channels are arrays like any other."""


def _open_npy(path: Path) -> list[SignalColumn]:
    with path.open("rb") as file:
        header = read_array_header(path, file)
    count = channel_count(path, header.shape)
    if path.stat().st_size > header.whole_bytes:
        warn_of_surplus(path, "what follows the first array is not read")
    clocks = {i: row for i in {0, count - 1} if is_clock(row := _npy_row(path, i)[0])}
    clock_hz = next(map(rate_of_clock, clocks.values()), None)
    return [
        SignalColumn(
            i + 1, "", partial(_load_npy, path, i), is_clock=i in clocks, clock_hz=clock_hz
        )
        for i in range(count)
    ]


def _npy_row(path: Path, index: int) -> tuple[NDArray[Any], bool]:
    """Return a channel, and whether it is whole. Time runs along the longer axis."""
    with path.open("rb") as file:
        header = read_array_header(path, file)
    shape = [length for length in header.shape if length > 1] or [1]
    size = math.prod(shape)
    length = max(shape)
    stored = min(size, (path.stat().st_size - header.size_bytes) // header.dtype.itemsize)
    if not stored:
        return np.zeros(0, np.int16), False
    flat = np.memmap(path, header.dtype, "r", header.size_bytes, (stored,))
    if shape[0 if header.by_column else -1] == length:
        values = flat[index * length : (index + 1) * length]
    else:
        values = flat[index :: size // length]
    return values, len(values) == length


def _load_npy(path: Path, index: int) -> list[SampleRun]:
    with explain_errors(path, "an NPY file"):
        values, whole = _npy_row(path, index)
        return one_run(path, np.array(values), whole)


def _open_device(path: Path) -> list[SignalColumn]:
    file = files.open_file(path)
    return [
        SignalColumn(
            c.electrode_id,
            c.name,
            partial(_load_device, file, c.electrode_id),
            c.rate_hz,
            1.0,
            of_device=True,
            lacks_others=not file.contents.whole,
        )
        for c in file.channels
    ]


def _load_device(file: files.DeviceFile, electrode_id: int) -> list[SampleRun]:
    return [run for run in file.load() if run.electrode_id == electrode_id]


def _open_any_mat(path: Path) -> list[SignalColumn]:
    with open_variables(path, nested=True) as variables:
        of_device = any(map(_OF_NEURO_OMEGA.fullmatch, variables.shapes))
    return _open_device(path) if of_device else open_mat(path)


FORMATS: dict[str, tuple[str, Callable[[Path], list[SignalColumn]]]] = {
    ".wav": ("a WAV file", open_wav),
    ".npy": ("an NPY file", _open_npy),
    **dict.fromkeys(EDF_SUFFIXES, ("an EDF file", edf.open_edf)),
    ".vhdr": ("a BrainVision header", open_brainvision),
    ".nwb": ("an NWB file", nwb.open_nwb),
    ".smr": ("a Spike2 file", open_smr),
    **dict.fromkeys((".txt", ".csv", ".tsv"), ("columns of numbers", open_text)),
    **dict.fromkeys(files.SUFFIXES, ("a Neuro Omega file", _open_device)),
    ".mat": ("a MATLAB file", _open_any_mat),
}


def open_columns(path: Path) -> list[SignalColumn]:
    """Return the channels of a file with one of the suffixes of `FORMATS`."""
    kind, opener = FORMATS[path.suffix.lower()]
    with explain_errors(path, kind):
        if not path.stat().st_size:
            raise refusal(path, "is empty")
        check_size(path)
        columns = opener(path)
    if all(column.is_clock for column in columns):
        raise refusal(path, "holds times alone, and no signal" if columns else "holds no signal")
    return columns


def depth_marks(path: Path, heading: str | None) -> list[DepthMark]:
    """Return the depths that a long recording marks itself, in NWB under any `heading`."""
    suffix = path.suffix.lower()
    if suffix == ".nwb":
        return nwb.depth_marks(path, heading)
    return list(edf.depth_marks(path))
