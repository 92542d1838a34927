"""A site's field potentials: their spectra, their beta, and any peak above the aperiodic fit.

Each whole window is transformed as it comes, so little is left to do at the site's end.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.protocol.acquisition import Samples, StreamChunk, StreamName
from stnlive.protocol.estimate import BETA_HZ, LFP_HZ, Contact, SiteLfp
from stnlive.workers.features.aperiodic import fit_aperiodic

CONTACTS: dict[StreamName, Contact] = {"lfp": "micro", "macro_lfp": "macro"}


@dataclass(frozen=True)
class LfpTuning:
    """The thresholds for leaving out a 1 s window.

    Each is compared with the site's quieter ones.
    """

    flat_s: float = 0.05
    """The duration of equal samples that marks padding, clipping or a dead input."""
    broad_top_hz: int = 95
    broad_ratio: float = 2.2
    """The largest rise in a window's geometric mean power up to `broad_top_hz`.

    A burst of beta hardly moves that mean.
    """
    slow_ratio: float = 3.0
    """The same limit over the published spectrum alone, which a movement raises most."""
    quiet_share: float = 0.25
    """The quantile of the windows' power that the others are compared with."""


LFP = LfpTuning()
_BATCH_S = 12.0
"""The seconds of signal that are transformed together offline, where batches are cheaper."""
_HZ = np.array(LFP_HZ, float)
_BETA = (BETA_HZ[0] <= _HZ) & (BETA_HZ[1] >= _HZ)


class _ContactAccumulator:
    """Welch's method for one contact: Hann windows of 1 s, half overlapping, never over a gap."""

    def __init__(self, rate_hz: float, batch_s: float) -> None:
        self._rate_hz = rate_hz
        self._length = round(rate_hz)
        self._batch_length = batch_s * self._length
        self._pending_uv = np.empty(0)
        self._next_sample = 0
        self._starts: list[int] = []
        self._densities: list[Doubles] = []

    def push(self, counts: Samples, uv_per_count: float, first_sample: int) -> None:
        if first_sample != self._next_sample:
            self._transform_pending()
            self._pending_uv = np.empty(0)
        self._pending_uv = np.concatenate([self._pending_uv, counts * np.float64(uv_per_count)])
        self._next_sample = first_sample + len(counts)
        if len(self._pending_uv) >= self._batch_length:
            self._transform_pending()

    def _transform_pending(self) -> None:
        hop = self._length // 2
        offsets = range(0, len(self._pending_uv) - self._length + 1, hop)
        if not offsets:
            return
        windows_uv = np.array([self._pending_uv[at : at + self._length] for at in offsets])
        densities = _densities(windows_uv, self._rate_hz)
        is_flat = _has_flat_run(windows_uv, int(LFP.flat_s * self._rate_hz))
        is_live = ~is_flat & (densities.min(axis=1) > 0)
        first_sample = self._next_sample - len(self._pending_uv)
        self._starts += [first_sample + at for at in compress(offsets, is_live)]
        self._densities.extend(densities[is_live])
        self._pending_uv = self._pending_uv[len(offsets) * hop :]

    def finish(self, contact: Contact) -> SiteLfp | None:
        """Return the spectrum, beta power and peak of the clean windows, or None with no window."""
        self._transform_pending()
        if not self._densities:
            return None
        densities = np.array(self._densities)
        is_clean = _clean_windows(np.log(densities))
        density = densities[is_clean, : len(_HZ)].mean(axis=0)
        starts = np.array(self._starts)[is_clean]
        used = self._length + np.minimum(np.diff(starts), self._length).sum()
        aperiodic = fit_aperiodic(_HZ, density, len(starts))
        return SiteLfp(
            contact=contact,
            used_seconds=round(float(used) / self._rate_hz, 2),
            beta_uv2=float(f"{np.trapezoid(density[_BETA]):.4g}"),
            peak=aperiodic.peak,
            spectrum_db=np.rint(10 * np.log10(density)).astype(int).tolist(),
            exponent=round(aperiodic.exponent, 2),
            offset_db=round(aperiodic.offset_db, 1),
        )


class LfpAccumulator:
    """The field potentials of one electrode at one site."""

    def __init__(self, works_ahead: bool = True) -> None:
        """Begin a site. `works_ahead` shortens the wait at its end, but costs more CPU."""
        self._batch_s = 1.0 if works_ahead else _BATCH_S
        self._streams: dict[StreamName, _ContactAccumulator] = {}

    def push(self, chunk: StreamChunk, row: int) -> None:
        """Take one row of a chunk."""
        if chunk.stream not in self._streams:
            self._streams[chunk.stream] = _ContactAccumulator(chunk.rate_hz, self._batch_s)
        accumulator = self._streams[chunk.stream]
        accumulator.push(chunk.samples[row], chunk.uv_per_count[row], chunk.first_sample)

    def finish(self) -> tuple[SiteLfp, ...]:
        """Return the measures of each contact that has a whole second of live signal."""
        present = (stream for stream in CONTACTS if stream in self._streams)
        found = (self._streams[stream].finish(CONTACTS[stream]) for stream in present)
        return tuple(filter(None, found))


def push_stream_chunk(chunk: StreamChunk, sites: Mapping[int, LfpAccumulator]) -> None:
    """Give each row of a chunk to its electrode's accumulator, if that is among `sites`."""
    for row, electrode_id in enumerate(chunk.electrodes):
        if electrode_id in sites:
            sites[electrode_id].push(chunk, row)


def _densities(windows_uv: Doubles, rate_hz: float) -> Doubles:
    """Return the power density of each row, with its drift taken out."""
    ramp, taper = _shapes(windows_uv.shape[1])
    steady_uv = windows_uv - windows_uv.mean(axis=1, keepdims=True)
    steady_uv -= np.vecdot(windows_uv, ramp)[:, None] * ramp
    transform = np.fft.rfft(steady_uv * taper)[:, LFP_HZ[0] : LFP.broad_top_hz + 1]
    return np.asarray(2 * (transform.real**2 + transform.imag**2) / rate_hz)


def _has_flat_run(windows_uv: Doubles, repeats: int) -> NDArray[np.bool_]:
    """Return whether each row has a sample that is repeated so many times in a row."""
    # NumPy cannot search for a run, and bytes can.
    run = np.ones(repeats, bool).tobytes()
    is_repeat = windows_uv[:, 1:] == windows_uv[:, :-1]
    return np.array([run in row.tobytes() for row in is_repeat])


def _clean_windows(log_densities: Doubles) -> NDArray[np.bool_]:
    broad = log_densities.mean(axis=1)
    slow = log_densities[:, : len(_HZ)].mean(axis=1)
    quiet = int(LFP.quiet_share * (len(broad) - 1))
    is_clean = broad <= np.sort(broad)[quiet] + math.log(LFP.broad_ratio)
    is_clean &= slow <= np.sort(slow)[quiet] + math.log(LFP.slow_ratio)
    # Keep one window, in case the two tests together reject them all.
    is_clean[broad.argmin()] = True
    return np.asarray(is_clean)


@lru_cache(maxsize=4)
def _shapes(length: int) -> tuple[Doubles, Doubles]:
    """Return a zero-mean ramp for detrending and a Hann window, each with a squared sum of 1."""
    ramp = np.arange(length) - (length - 1) / 2
    taper = np.hanning(length + 1)[:-1]
    return ramp / np.linalg.norm(ramp), taper / np.linalg.norm(taper)
