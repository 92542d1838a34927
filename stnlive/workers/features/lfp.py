"""A site's field potentials: their spectra, their beta, and any peak above the aperiodic fit.

A long site is cleaned piece by piece as it comes, so that little is left to do at its end.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.protocol.acquisition import Samples, StreamChunk, StreamName
from stnlive.protocol.estimate import Contact, LfpPeak, SiteLfp
from stnlive.workers.features.field.aperiodic import fit_aperiodic
from stnlive.workers.features.field.cleaning import Window, clean_windows
from stnlive.workers.features.field.spectra import HZ, beta_power
from stnlive.workers.features.field.tremor import has_comb

CONTACTS: dict[StreamName, Contact] = {"lfp": "micro", "macro_lfp": "macro"}


@dataclass(frozen=True)
class LfpTuning:
    """The thresholds for leaving out a 1 s window, which is compared with the site's others."""

    broad_ratio: float = 2.2
    """The largest rise in a window's geometric mean power up to 95 Hz.

    A burst of beta hardly moves that mean.
    """
    slow_ratio: float = 3.0
    """The same limit over the published spectrum alone, which a movement raises most."""
    quiet_share: float = 0.25
    """The quantile of the windows' power that the others are compared with."""
    unflagged_share: float = 0.3
    """The least share of windows with no flag that stands for the site. With less it is flagged."""


LFP = LfpTuning()
RESIDUE = {"line": 0.01, "pulses": 0.05, "harmonics": 0.15}
"""The share of each kind of artifact's power that its subtraction may leave behind."""
PIECE_WINDOWS = 16
"""The number of windows in a piece of a long site."""
_PEAK_REACH_HZ = 2.5
_LEAST_LAST_S = 3.0
"""The signal that is kept back for the last piece, in s. Artifacts are hard to tell in less."""


class _ContactAccumulator:
    """Welch's method for one contact: Hann windows of 1 s, which overlap by half."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._length = round(rate_hz)
        self._pending_uv: list[Doubles] = []
        """The samples that are not yet in any window, in parts, with NaN for missing ones."""
        self._first_sample = self._end_sample = 0
        self._windows: list[Window] = []

    def push(self, counts: Samples, uv_per_count: float, first_sample: int) -> None:
        missed = first_sample - self._end_sample
        if not self._pending_uv or not 0 <= missed < self._length:
            self._clean_the_rest()
            self._first_sample = first_sample
        elif missed:
            self._pending_uv.append(np.full(missed, np.nan))
        self._pending_uv.append(np.multiply(counts, uv_per_count, dtype=np.float64))
        self._end_sample = first_sample + len(counts)
        hop = self._length // 2
        advance = PIECE_WINDOWS * hop
        while self._end_sample - self._first_sample >= advance + _LEAST_LAST_S * self._length:
            pending_uv = self._joined()
            self._clean(pending_uv[: advance - hop + self._length])
            self._pending_uv = [pending_uv[advance:]]
            self._first_sample += advance

    def _joined(self) -> Doubles:
        parts = self._pending_uv
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _clean(self, piece_uv: Doubles) -> None:
        if len(piece_uv) >= self._length:
            self._windows += clean_windows(piece_uv, self._rate_hz, self._first_sample)

    def _clean_the_rest(self) -> None:
        if self._pending_uv:
            self._clean(self._joined())
        self._pending_uv = []

    def finish(self, contact: Contact, known_flags: set[str]) -> SiteLfp | None:
        """Return the spectrum, beta power and peak of the clean windows, or None with no window."""
        self._clean_the_rest()
        if not self._windows:
            return None
        windows = _usable(self._windows)
        density = np.add.reduce([window.density for window in windows])[: len(HZ)] / len(windows)
        starts = sorted([window.first_sample for window in windows])
        used = self._length + sum(min(b - a, self._length) for a, b in pairwise(starts))
        aperiodic = fit_aperiodic(density, len(windows))
        return SiteLfp(
            contact=contact,
            used_seconds=round(used / self._rate_hz, 2),
            beta_uv2=float(f"{beta_power(density):.4g}"),
            peak=aperiodic.peak,
            spectrum_db=np.rint(10 * np.log10(density)).astype(int).tolist(),
            exponent=round(aperiodic.exponent, 2),
            offset_db=round(aperiodic.offset_db, 1),
            bend_db=aperiodic.bend_db,
            flags=tuple(sorted(known_flags | _flags(windows, density, aperiodic.peak))),
        )


class LfpAccumulator:
    """The field potentials of one electrode at one site."""

    def __init__(self) -> None:
        self._streams: dict[StreamName, _ContactAccumulator] = {}

    def push(self, chunk: StreamChunk, row: int) -> None:
        """Take one row of a chunk."""
        if chunk.stream not in self._streams:
            self._streams[chunk.stream] = _ContactAccumulator(chunk.rate_hz)
        accumulator = self._streams[chunk.stream]
        accumulator.push(chunk.samples[row], chunk.uv_per_count[row], chunk.first_sample)

    def finish(self, site_flags: Collection[str] = ()) -> tuple[SiteLfp, ...]:
        """Return the measures of each contact that has a whole second of live signal.

        `site_flags` are those of the spike band, which shows stimulation that a filter hides here.
        """
        known = {"stimulation"}.intersection(site_flags)
        present = (stream for stream in CONTACTS if stream in self._streams)
        found = (self._streams[stream].finish(CONTACTS[stream], known) for stream in present)
        return tuple(filter(None, found))


def push_stream_chunk(chunk: StreamChunk, sites: Mapping[int, LfpAccumulator]) -> None:
    """Give each row of a chunk to its electrode's accumulator, if that is among `sites`."""
    for row, electrode_id in enumerate(chunk.electrodes):
        if electrode_id in sites:
            sites[electrode_id].push(chunk, row)


def warm_up_lfp() -> None:
    """Measure a made tremor, which takes every compiled step, and fills the tables."""
    rate_hz = 1_375
    contact = _ContactAccumulator(rate_hz)
    noise = np.random.default_rng(0).standard_normal(2 * rate_hz, np.float32)
    tremor = np.sin(2 * np.pi * 5 / rate_hz * np.arange(len(noise), dtype=np.float32))
    contact.push(noise + 10 * tremor, 1.0, 0)
    contact.finish("micro", set())


def _usable(windows: Sequence[Window]) -> list[Window]:
    """Return the quieter ones of the windows with no flag, or of all if too few have none."""
    unflagged = [window for window in windows if not window.flags]
    if len(unflagged) >= LFP.unflagged_share * len(windows):
        windows = unflagged
    log_densities = np.log([window.density for window in windows])
    broad = (log_densities.sum(axis=1) / log_densities.shape[1]).tolist()
    slow = (log_densities[:, : len(HZ)].sum(axis=1) / len(HZ)).tolist()
    quiet = int(LFP.quiet_share * (len(windows) - 1))
    most_broad = sorted(broad)[quiet] + math.log(LFP.broad_ratio)
    most_slow = sorted(slow)[quiet] + math.log(LFP.slow_ratio)
    is_quiet = [b <= most_broad and s <= most_slow for b, s in zip(broad, slow, strict=True)]
    # Keep one window, in case the two tests together reject them all.
    is_quiet[broad.index(min(broad))] = True
    return list(compress(windows, is_quiet))


def _flags(windows: Sequence[Window], density: Doubles, peak: LfpPeak | None) -> set[str]:
    """Return the artifacts that are still in the windows, or that may have left their peak."""
    flags = {flag for window in windows for flag in window.flags}
    for flag, share in RESIDUE.items():
        subtracted = [w.subtracted[flag][: len(HZ)] for w in windows if flag in w.subtracted]
        if subtracted:
            residue = share * np.sum(subtracted, axis=0) / len(windows)
            at_peak = np.abs(HZ - (peak.frequency_hz if peak else 0)) <= _PEAK_REACH_HZ
            may_be_peak = residue[at_peak].sum() > density[at_peak].sum()
            if may_be_peak or beta_power(residue) > beta_power(density):
                flags.add(flag)
    if not flags and has_comb(density, len(windows)):
        flags.add("harmonics")
    return flags
