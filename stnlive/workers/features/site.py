"""The summary of one electrode at one site, built up as the samples come."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.protocol.acquisition import Chunk, Samples
from stnlive.protocol.estimate import Trace
from stnlive.workers.features.cues import LOG_RMS
from stnlive.workers.features.incremental import IncrementalPiece
from stnlive.workers.features.lfp import warm_up_lfp
from stnlive.workers.features.padding import padding_spans
from stnlive.workers.features.piece import PIECES, Piece, Statistics, measure_piece
from stnlive.workers.features.screening import may_hold_padding
from stnlive.workers.features.spikes import interval_cv
from stnlive.workers.features.summary import Features, SiteSummary
from stnlive.workers.features.transients import TRANSIENTS
from stnlive.workers.jit import progress_shown

PIECE_S = 12.0
"""The length of the pieces in which a site is cleaned, in s.

It bounds memory, and most sites fit in one piece.
"""
TRACE_COLUMNS = 200
PROVISIONAL_S = 4.0
LONGEST_PADDING_S = 0.25
"""The longest padding that is cut out as a gap, in s.

Longer padding is left out as a dead input.
"""
_LIMIT_UV = 1e12
"""The largest sample in µV, far beyond any amplifier. Squares of more would overflow float32."""


class SiteAccumulator:
    """A collector that takes one electrode's chunks at one site, and summarises them.

    The summary depends on the samples and the gaps alone, never on the size of the chunks.
    """

    def __init__(self, rate_hz: float, engine: str = "numba", works_ahead: bool = True) -> None:
        """Begin a site. `works_ahead` shortens the wait at its end, but costs more CPU."""
        self._works_ahead = works_ahead
        self._rate_hz = rate_hz
        self._engine = engine
        self._buffer = np.empty(round(PIECE_S * rate_hz), np.float32)
        self._filled = 0
        self._incremental: IncrementalPiece | None = None
        self._pieces: list[Piece] = []
        self._next_sample = 0
        self._gap = False

    def push(self, counts: Samples, uv_per_count: float, first_sample: int) -> None:
        """Add samples from `first_sample` of the site on. Those seen before are ignored."""
        already_seen = max(self._next_sample - first_sample, 0)
        counts = counts[already_seen:]
        if not len(counts):
            return
        if first_sample > self._next_sample:
            self._gap = True
            self._close_piece()
        self._next_sample = max(first_sample, self._next_sample) + len(counts)
        new_count = len(counts)
        while len(counts):
            room = self._buffer[self._filled : self._filled + len(counts)]
            self._convert(counts[: len(room)], uv_per_count, room)
            self._filled += len(room)
            counts = counts[len(room) :]
            if self._filled == len(self._buffer):
                self._close_piece()
        if self._works_ahead:
            self._work_ahead(new_count)

    def _work_ahead(self, new_count: int) -> None:
        # Provisional summaries end at whole seconds, so work that pauses there serves them too.
        last_second = round(self._next_sample // self._rate_hz * self._rate_hz)
        past_second = self._next_sample - last_second
        end = max(self._filled - past_second, 0) if past_second < new_count else self._filled
        if self._incremental is None:
            self._incremental = IncrementalPiece(self._rate_hz, self._engine, len(self._buffer))
        self._incremental.advance(self._buffer[:end])

    def provisional_summary(self, until_sample: int | None = None) -> SiteSummary:
        """Return a summary of the last `PROVISIONAL_S` before `until_sample`.

        Its duration is that of the whole site up to there.
        """
        later = 0 if until_sample is None else self._next_sample - until_sample
        end = self._filled - min(max(later, 0), self._filled)
        start = max(end - round(PROVISIONAL_S * self._rate_hz), 0)
        recent = self._buffer[start:end]
        is_too_short = len(recent) < PIECES.min_site_s * self._rate_hz
        pieces = self._pieces[-1:] if is_too_short else []
        incremental = self._incremental.cut_off(end) if self._incremental and not start else None
        measured, is_padded = self._measure(recent, incremental)
        seconds = sum(piece.seconds for piece in self._pieces) + end / self._rate_hz
        return _summarise(pieces + measured, seconds, self._gap or is_padded)

    def finish(self, signal_lost: bool = False) -> SiteSummary:
        """Return the summary of the whole site."""
        self._close_piece()
        return _summarise(self._pieces, self._seconds(), self._gap or signal_lost)

    def _seconds(self) -> float:
        return sum(piece.seconds for piece in self._pieces) + self._filled / self._rate_hz

    def _close_piece(self) -> None:
        if self._filled:
            pieces, is_padded = self._measure(self._buffer[: self._filled], self._incremental)
            self._pieces += pieces
            self._gap |= is_padded
        self._filled = 0
        self._incremental = None

    def _measure(
        self, samples: Floats, incremental: IncrementalPiece | None = None
    ) -> tuple[list[Piece], bool]:
        """Return the pieces between any padding, and whether there was some."""
        longest = LONGEST_PADDING_S * self._rate_hz
        spans = padding_spans(samples) if may_hold_padding(samples) else []
        gaps = [span for span in spans if len(span) <= longest]
        if not gaps:
            return [measure_piece(samples, self._rate_hz, self._engine, incremental)], False
        starts = [0, *(gap.stop for gap in gaps)]
        stops = [*(gap.start for gap in gaps), len(samples)]
        parts = (samples[start:stop] for start, stop in zip(starts, stops, strict=True))
        return [measure_piece(part, self._rate_hz, self._engine) for part in parts], True

    @staticmethod
    def _convert(counts: Samples, uv_per_count: float, out: Samples) -> None:
        scale = np.float32(min(uv_per_count, _LIMIT_UV))
        if counts.dtype == np.int16 and uv_per_count <= _LIMIT_UV / 2**15:
            # In two steps, which NumPy does faster than one that also converts.
            out[:] = counts
            out *= scale
            return
        with np.errstate(over="ignore"):
            np.multiply(counts, scale, out=out)
        out.clip(-_LIMIT_UV, _LIMIT_UV, out=out)


def push_chunk(chunk: Chunk, sites: Mapping[int, SiteAccumulator]) -> None:
    """Give each row of a chunk to its electrode's accumulator, if that is among `sites`."""
    rows = zip(chunk.electrodes, chunk.samples, chunk.uv_per_count, strict=True)
    for electrode_id, counts, uv_per_count in rows:
        if electrode_id in sites:
            sites[electrode_id].push(counts, uv_per_count, chunk.first_sample)


def warm_up(engine: str = "numba") -> None:
    """Compile, or load from the cache, everything that a site can need."""
    rate_hz = 44_000.0
    noise = np.random.default_rng(0).standard_normal(round(rate_hz), np.float32)
    site = SiteAccumulator(rate_hz, engine)
    with progress_shown():
        site.push(noise, 1.0, 0)
        SiteSummary.from_bytes(site.finish().to_bytes())
        warm_up_lfp()


def _summarise(pieces: Sequence[Piece], seconds: float, gap: bool) -> SiteSummary:
    flags = {flag for piece in pieces for flag in piece.flags}
    if gap:
        flags.add("gap")
    measured = [piece.statistics for piece in pieces if piece.statistics is not None]
    kept, outlier_flags = _agreeing(measured)
    flags |= outlier_flags
    features = None
    if sum(part.used_s for part in kept) >= PIECES.min_site_s:
        features = _features(kept)
    else:
        kept = []
        if seconds < PIECES.min_site_s or not flags:
            flags.add("short")
    return SiteSummary(seconds, tuple(sorted(flags)), _trace(pieces, kept), features)


def _agreeing(parts: list[Statistics]) -> tuple[list[Statistics], set[str]]:
    """Return the pieces whose amplitudes agree, and the flags of those that are dropped.

    If an artifact fills a whole piece, only a comparison with the other pieces shows it.
    """
    if len(parts) < 2:
        return parts, set()
    parts = sorted(parts, key=lambda part: part.paths @ LOG_RMS)
    amplitudes = np.exp([part.paths @ LOG_RMS for part in parts])
    elapsed = np.cumsum([part.used_s for part in parts])
    weighted_median = amplitudes[int(np.searchsorted(elapsed, elapsed[-1] / 2))]
    amplitudes /= weighted_median
    dead_count = int(np.count_nonzero(amplitudes < TRANSIENTS.dead_ratio))
    loud_count = int(np.count_nonzero(amplitudes > TRANSIENTS.loud_ratio))
    flags = set()
    if dead_count:
        flags.add("dead")
    if loud_count:
        flags.add("transient")
    return parts[dead_count : len(parts) - loud_count], flags


def _features(parts: list[Statistics]) -> Features:
    used_s = sum(part.used_s for part in parts)

    def mean(values: list[Doubles]) -> Floats:
        if len(parts) == 1:
            return values[0].astype(np.float32)
        return np.average(values, 0, [part.used_s for part in parts]).astype(np.float32)

    increments = sum((part.increments for part in parts[1:]), parts[0].increments)
    return Features(
        used_s=used_s,
        spike_rate_hz=sum(part.spikes.count for part in parts) / used_s,
        interval_cv=interval_cv(part.spikes for part in parts),
        rms_uv=math.sqrt(sum(part.used_s / used_s * part.power_uv2 for part in parts)),
        paths=mean([part.paths for part in parts]),
        mean_paths=mean([part.mean_paths for part in parts]),
        # The floor is for signals with no noise at all.
        precision=increments.precision(least_variance=1e-8).astype(np.float32),
        modulation=mean([part.modulation for part in parts]),
    )


def _trace(pieces: Sequence[Piece], kept: list[Statistics]) -> Trace:
    """Return the site's trace: each column's minimum, maximum and whether it was used."""
    seconds = sum(piece.seconds for piece in pieces)
    windows = sum(len(piece.used) for piece in pieces)
    if not windows:
        return Trace(seconds=seconds, low_uv=(), high_uv=(), used=())
    kept_ids = set(map(id, kept))
    used = np.concatenate([piece.used & (id(piece.statistics) in kept_ids) for piece in pieces])
    low = np.concatenate([piece.low_uv for piece in pieces])
    high = np.concatenate([piece.high_uv for piece in pieces])
    if windows > TRACE_COLUMNS:
        starts = np.arange(0, TRACE_COLUMNS * windows, windows) // TRACE_COLUMNS
        low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        used = np.logical_and.reduceat(used, starts)
    longest = max(kept, key=lambda part: part.used_s, default=None)
    return Trace(
        seconds=seconds,
        low_uv=low.tolist(),
        high_uv=high.tolist(),
        used=used.tolist(),
        threshold_uv=longest.spikes.threshold_uv if longest else None,
    )
