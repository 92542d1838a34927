"""A `Feed`'s field potentials, gathered into chunks of about a second."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from stnlive.core.errors import StnliveError
from stnlive.core.masks import runs
from stnlive.protocol import limits
from stnlive.protocol.acquisition import StreamChunk, StreamName
from stnlive.recordings.low_band import LowBand
from stnlive.recordings.trajectory import STREAM_CHUNK_S, Stream, Stretch, stream_chunks


@dataclass
class _OpenStream:
    """One stream at the open site."""

    rate_hz: float
    next_sample: int = 0
    sent_sample: int = 0
    waiting: dict[int, list[Stretch]] = field(default_factory=dict)

    def add(self, electrode_id: int, first_sample: int, samples_uv: NDArray[np.float32]) -> None:
        runs = self.waiting.setdefault(electrode_id, [])
        if runs and runs[-1].first_sample + len(runs[-1].samples) == first_sample:
            last = runs.pop()
            samples_uv = np.concatenate([last.samples, samples_uv])
            first_sample = last.first_sample
        runs.append(Stretch(electrode_id, samples_uv.copy(), 1.0, first_sample))
        self.next_sample = max(self.next_sample, first_sample + len(samples_uv))


class LiveStreams:
    """The field potentials of one trajectory: given by the caller, or derived from a wide band."""

    def __init__(self, rate_hz: float, electrodes: int) -> None:
        self._bands = [LowBand(rate_hz) for _ in range(electrodes)]
        self._is_given = False
        """Whether the caller gives the micro tips' field potential, so that none is derived."""
        self._derived: _OpenStream | None = None
        self._given: dict[StreamName, _OpenStream] = {}

    def derive(self, rows: NDArray[np.float32], first_sample: int) -> None:
        """Take the low band of the microelectrodes' own signal, if it has slow waves."""
        for number, band in enumerate(() if self._is_given else self._bands, 1):
            first, means = band.push(rows[number - 1], first_sample)
            if len(means):
                self._derived = self._derived or _OpenStream(band.rate_hz)
                self._derived.add(number, first, means.astype(np.float32))

    def give(
        self, name: StreamName, rows: NDArray[np.float32], rate_hz: float, missed: int
    ) -> None:
        """Take the next samples of a stream. NaN and infinite samples are gaps."""
        stream = self._given.setdefault(name, _OpenStream(rate_hz))
        if rate_hz != stream.rate_hz:
            raise StnliveError(f"the rate changed from {stream.rate_hz:g} Hz within a site")
        self._is_given |= name == "lfp"
        first = stream.next_sample + missed
        for number, row in enumerate(rows, 1):
            for start, stop in runs(np.isfinite(row)):
                stream.add(number, first + start, row[start:stop])
        stream.next_sample = first + rows.shape[1]

    def due(self, at_end: bool = False) -> list[StreamChunk]:
        """Return the chunks to send now. With `at_end` that is all, and the site is over."""
        streams = dict(self._given)
        # Once some of the derived signal has gone out, the site keeps to it.
        if self._derived and (self._derived.sent_sample or "lfp" not in streams):
            streams["lfp"] = self._derived
        full = []
        for name, stream in streams.items():
            if at_end or stream.next_sample - stream.sent_sample >= STREAM_CHUNK_S * stream.rate_hz:
                last = int(limits.MAX_SITE_S * stream.rate_hz)
                runs = [part.until(last) for parts in stream.waiting.values() for part in parts]
                full.append(Stream(name, stream.rate_hz, runs))
                stream.waiting = {}
                stream.sent_sample = stream.next_sample
        if at_end:
            self._given = {}
            self._derived = None
            for band in self._bands:
                band.restart()
        return stream_chunks(full)
