"""Keeps each site's samples in a temporary file, for a method that may ask for them later."""

import os
import tempfile
import weakref
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.protocol.acquisition import Chunk


@dataclass(frozen=True)
class _Run:
    """The place of one electrode's row of a chunk, in the site and in the file."""

    first_sample: int
    length: int
    offset: int
    dtype: str
    uv_per_count: float


class SampleFile:
    """The samples of one trajectory. The file has no name, and goes with its last reader."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it outlives this call)
        weakref.finalize(self, self._file.close)

    def append(self, chunk: Chunk, row: int) -> _Run:
        """Store one row of a chunk, and return its place."""
        counts = chunk.samples[row]
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(counts.tobytes())
        scale = chunk.uv_per_count[row]
        return _Run(chunk.first_sample, len(counts), offset, counts.dtype.str, scale)

    def read_uv(self, run: _Run) -> Doubles:
        """Return a stored row."""
        self._file.seek(run.offset)
        stored = self._file.read(run.length * np.dtype(run.dtype).itemsize)
        return np.frombuffer(stored, run.dtype).astype(np.float64) * run.uv_per_count


class KeptSamples:
    """One electrode's spike band at one site."""

    def __init__(self, file: SampleFile, electrode_id: int, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._file = file
        self._electrode_id = electrode_id
        self._runs: list[_Run] = []

    def push(self, chunk: Chunk) -> None:
        """Keep the electrode's row of a chunk, if it has one."""
        if self._electrode_id in chunk.electrodes:
            row = chunk.electrodes.index(self._electrode_id)
            self._runs.append(self._file.append(chunk, row))

    def read(self) -> Doubles:
        """Return the samples in µV, with NaN for each that was lost."""
        length = max((run.first_sample + run.length for run in self._runs), default=0)
        samples_uv = np.full(length, np.nan)
        for run in self._runs:
            samples_uv[run.first_sample : run.first_sample + run.length] = self._file.read_uv(run)
        return samples_uv
