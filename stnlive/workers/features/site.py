"""The summary of one electrode at one site, built up as the samples come."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol.acquisition import Chunk, Samples
from stnlive.protocol.estimate import Trace
from stnlive.workers.features.cues import LOG_RMS
from stnlive.workers.features.incremental import IncrementalPiece
from stnlive.workers.features.lfp import warm_up_lfp
from stnlive.workers.features.padding import padding_spans
from stnlive.workers.features.piece import PIECES, Piece, Statistics, measure_piece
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
        while len(counts):
            room = self._buffer[self._filled : self._filled + len(counts)]
            self._convert(counts[: len(room)], uv_per_count, room)
            self._filled += len(room)
            if self._works_ahead:
                if self._incremental is None:
                    self._incremental = IncrementalPiece(self._rate_hz, self._engine)
                self._incremental.advance(self._buffer[: self._filled])
            counts = counts[len(room) :]
            if self._filled == len(self._buffer):
                self._close_piece()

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
        measured, is_padded = self._measure(recent)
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
        self, samples: NDArray[np.float32], incremental: IncrementalPiece | None = None
    ) -> tuple[list[Piece], bool]:
        """Return the pieces between any padding, and whether there was some."""
        longest = LONGEST_PADDING_S * self._rate_hz
        gaps = [span for span in padding_spans(samples) if len(span) <= longest]
        if not gaps:
            return [measure_piece(samples, self._rate_hz, self._engine, incremental)], False
        starts = [0, *(gap.stop for gap in gaps)]
        stops = [*(gap.start for gap in gaps), len(samples)]
        parts = (samples[start:stop] for start, stop in zip(starts, stops, strict=True))
        return [measure_piece(part, self._rate_hz, self._engine) for part in parts], True

    @staticmethod
    def _convert(counts: Samples, uv_per_count: float, out: Samples) -> None:
        scale = np.float32(min(uv_per_count, _LIMIT_UV))
        with np.errstate(over="ignore"):
            np.multiply(counts, scale, out=out)
        may_pass_limit = counts.dtype != np.int16 or scale > _LIMIT_UV / 2**15
        if may_pass_limit:
            np.clip(out, -_LIMIT_UV, _LIMIT_UV, out=out)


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
    weights = np.array([part.used_s for part in parts])
    used_s = float(weights.sum())
    weights /= used_s
    increments = sum((part.increments for part in parts[1:]), parts[0].increments)
    return Features(
        used_s=used_s,
        spike_rate_hz=sum(part.spikes.count for part in parts) / used_s,
        interval_cv=interval_cv(part.spikes for part in parts),
        rms_uv=math.sqrt(weights @ [part.power_uv2 for part in parts]),
        paths=(weights @ np.array([part.paths for part in parts])).astype(np.float32),
        mean_paths=(weights @ np.array([part.mean_paths for part in parts])).astype(np.float32),
        # The floor is for signals with no noise at all.
        precision=increments.precision(least_variance=1e-8).astype(np.float32),
        modulation=(weights @ np.array([part.modulation for part in parts])).astype(np.float32),
    )


def _trace(pieces: Sequence[Piece], kept: list[Statistics]) -> Trace:
    """Return the site's trace: each column's minimum, maximum and whether it was used."""
    seconds = sum(piece.seconds for piece in pieces)
    windows = sum(len(piece.used) for piece in pieces)
    if not windows:
        return Trace(seconds=seconds, low_uv=(), high_uv=(), used=())
    columns = min(windows, TRACE_COLUMNS)
    starts = np.arange(columns) * windows // columns
    kept_ids = set(map(id, kept))
    used = np.concatenate([piece.used & (id(piece.statistics) in kept_ids) for piece in pieces])
    low = np.minimum.reduceat(np.concatenate([piece.low_uv for piece in pieces]), starts)
    high = np.maximum.reduceat(np.concatenate([piece.high_uv for piece in pieces]), starts)
    longest = max(kept, key=lambda part: part.used_s, default=None)
    return Trace(
        seconds=seconds,
        low_uv=low.tolist(),
        high_uv=high.tolist(),
        used=np.logical_and.reduceat(used, starts).tolist(),
        threshold_uv=longest.spikes.threshold_uv if longest else None,
    )
