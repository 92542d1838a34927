"""Statistics of one unbroken piece of a site, taken from its clean runs alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from stnlive.core.arrays import Doubles, Floats, Mask
from stnlive.core.masks import runs
from stnlive.workers.features.blocks import WINDOW_BLOCKS, Blocks, measure_blocks
from stnlive.workers.features.covariance import Increments
from stnlive.workers.features.incremental import IncrementalPiece
from stnlive.workers.features.lines import find_lines
from stnlive.workers.features.spikes import Spikes, find_spikes
from stnlive.workers.features.summary import MODULATION_BINS
from stnlive.workers.features.transients import find_transients
from stnlive.workers.scattering.engine import start_scattering


@dataclass(frozen=True)
class PieceTuning:
    """The least amounts of clean signal, and the quantile that sums up a piece's frames."""

    min_run_s: float = 0.3
    """The shortest clean run between artifacts, in s. It must hold several beta cycles."""
    min_site_s: float = 0.8
    """The least clean signal at a site, in s.

    Less says too little about rhythm: the site is listed, but not used.
    """
    frame_share: float = 0.25
    """The quantile of its frames that sums up each path.

    Tissue is active all the time, so it raises even the low frames, whereas clicks, speech and a
    slow cell raise only some.
    """


PIECES = PieceTuning()
Runs = list[tuple[int, int]]
"""The first window of each run, and the one after its last."""


@dataclass(frozen=True)
class Statistics:
    """The statistics that the clean runs of one piece add to its site's features."""

    used_s: float
    power_uv2: float
    modulation: Doubles
    paths: Doubles
    mean_paths: Doubles
    increments: Increments
    spikes: Spikes


@dataclass(frozen=True)
class Piece:
    """One unbroken piece of a site: its outline, its flags and its statistics."""

    seconds: float
    flags: frozenset[str]
    low_uv: Floats
    high_uv: Floats
    used: Mask
    """The mask of the windows that were used. `low_uv` and `high_uv` also have an item for each."""
    statistics: Statistics | None


def measure_piece(
    samples: Floats, rate_hz: float, engine: str, incremental: IncrementalPiece | None = None
) -> Piece:
    """Clean and measure a piece. `incremental`, already given its samples, saves time."""
    raw = incremental.blocks(samples) if incremental else measure_blocks(samples, rate_hz)
    known_spectra = incremental.spectra if incremental else []
    cleaned, blocks, used, flags = _clean(samples, raw, known_spectra)
    clean_runs = []
    for start, stop in runs(used):
        if (stop - start) * blocks.window_s >= PIECES.min_run_s:
            clean_runs.append((start, stop))
        else:
            used[start:stop] = False
    statistics = None
    if clean_runs:
        if incremental and not flags:
            frames_by_run = [incremental.finish_scattering(samples)]
        else:
            frames_by_run = _scatter_runs(cleaned, blocks, clean_runs, engine)
        statistics = _statistics(frames_by_run, blocks, used, clean_runs)
    # Copied, so that the table of blocks does not outlive the piece.
    low_uv, high_uv = raw.window_low.copy(), raw.window_high.copy()
    return Piece(len(samples) / rate_hz, frozenset(flags), low_uv, high_uv, used, statistics)


def _scatter_runs(samples: Floats, blocks: Blocks, clean_runs: Runs, engine: str) -> list[Floats]:
    """Return the scattering frames of each clean run, transformed by itself.

    An artifact leaks half a second each way through the slow wavelets, and scattering is cheap
    enough to do again.
    """
    frames_by_run = []
    for start, stop in clean_runs:
        scattering = start_scattering(engine, blocks.rate_hz)
        end = stop * blocks.window_samples if stop < len(blocks.power) else None
        scattering.push(samples[start * blocks.window_samples : end])
        frames_by_run.append(scattering.finish())
    return frames_by_run


def _clean(
    samples: Floats, blocks: Blocks, spectra: list[Floats]
) -> tuple[Floats, Blocks, Mask, set[str]]:
    """Return the samples less any steady hum, their blocks, the good windows, and the flags."""
    used, flags = _without_transients(samples, blocks)
    lines = find_lines(samples, blocks, used, spectra)
    if lines is None:
        return samples, blocks, used, flags
    flags.add(lines.kind)
    quiet = used & ~lines.windows
    enough_is_quiet = quiet.sum() * blocks.window_s >= PIECES.min_site_s
    if enough_is_quiet or not lines.removable:
        return samples, blocks, quiet, flags
    # Hum may last the whole trajectory, so dropping its sites would leave nothing.
    samples = samples.copy()
    for start, stop in runs(used):
        run = samples[start * blocks.window_samples : stop * blocks.window_samples]
        run[:] = lines.remove(run, blocks.rate_hz)
    blocks = measure_blocks(samples, blocks.rate_hz)
    used &= _without_transients(samples, blocks)[0]
    remaining = find_lines(samples, blocks, used)
    if remaining is not None:
        used &= ~remaining.windows
    return samples, blocks, used, flags


def _without_transients(samples: Floats, blocks: Blocks) -> tuple[Mask, set[str]]:
    used = np.ones(len(blocks.power), bool)
    flags = set()
    if len(used):
        for flag, windows in find_transients(samples, blocks).items():
            used &= ~windows
            flags.add(flag)
    return used, flags


def _statistics(
    frames_by_run: list[Floats], blocks: Blocks, used: Mask, clean_runs: Runs
) -> Statistics:
    used_count = sum(stop - start for start, stop in clean_runs)
    powers = (blocks.power[start:stop].sum(dtype=np.float64) for start, stop in clean_runs)
    power_uv2 = float(sum(powers)) / (used_count * WINDOW_BLOCKS)
    # The offset keeps the logarithm finite, and scales with gain like everything else.
    offset = 1e-5 * math.sqrt(power_uv2)
    logs = [np.log(frames.astype(np.float64) + offset) for frames in frames_by_run]
    ordered = np.concatenate(logs)
    ordered.sort(axis=0)
    quantile_row = round(PIECES.frame_share * (len(ordered) - 1))
    return Statistics(
        spikes=find_spikes(blocks, used),
        used_s=used_count * blocks.window_s,
        power_uv2=power_uv2,
        modulation=_modulation(blocks, clean_runs, used_count),
        paths=ordered[quantile_row].copy(),
        mean_paths=ordered.sum(axis=0) / len(ordered),
        increments=Increments.of(logs),
    )


def _modulation(blocks: Blocks, clean_runs: Runs, used_count: int) -> Doubles:
    """Return the power spectrum of the rectified signal over its mean, per Hz, in bins of 1 Hz."""
    rate_hz = blocks.rate_hz / blocks.block_samples
    rectified = blocks.rectified.ravel()
    # Padding gives every bin several points, however short the piece.
    length = fft.next_fast_len(max(len(rectified), round(4 * rate_hz)), real=True)
    envelope = np.zeros(length, np.float32)
    for start, stop in clean_runs:
        span = slice(start * WINDOW_BLOCKS, stop * WINDOW_BLOCKS)
        run = rectified[span]
        envelope[span] = run / (run.sum() / len(run)) - 1
    bins, counts = _bins_of_1_hz(length, rate_hz)
    power = np.square(np.abs(fft.rfft(envelope, overwrite_x=True)[: len(bins)]))
    return np.bincount(bins, power) / counts * (2 / (rate_hz * used_count * WINDOW_BLOCKS))


@lru_cache(maxsize=32)
def _bins_of_1_hz(length: int, rate_hz: float) -> tuple[NDArray[np.intp], Doubles]:
    """Return the bin of each frequency of a transform that has one, and the number in each bin."""
    bins = np.rint(np.arange(length // 2 + 1) * (rate_hz / length)).astype(np.intp)
    bins = bins[bins < MODULATION_BINS]
    return bins, np.bincount(bins).astype(np.float64)
