"""Statistics of one unbroken piece of a site, taken from its clean runs alone."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from stnlive.core.arrays import Doubles, Floats, Mask
from stnlive.core.masks import runs
from stnlive.workers.features.blocks import Blocks, measure_blocks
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
    for start, stop in runs(used):
        is_long_enough = (stop - start) * blocks.window_s >= PIECES.min_run_s
        used[start:stop] = is_long_enough
    statistics = None
    if used.any():
        if incremental and not flags:
            frames_by_run = [incremental.scattering.finish()]
        else:
            frames_by_run = _scatter_runs(cleaned, blocks, used, engine)
        statistics = _statistics(frames_by_run, blocks, used)
    low_uv, high_uv = raw.outline
    return Piece(len(samples) / rate_hz, frozenset(flags), low_uv, high_uv, used, statistics)


def _scatter_runs(samples: Floats, blocks: Blocks, used: Mask, engine: str) -> list[Floats]:
    """Return the scattering frames of each clean run, transformed by itself.

    An artifact leaks half a second each way through the slow wavelets, and scattering is cheap
    enough to do again.
    """
    frames_by_run = []
    for start, stop in runs(used):
        scattering = start_scattering(engine, blocks.rate_hz)
        end = stop * blocks.window_samples if stop < len(used) else None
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
            if windows.any():
                used &= ~windows
                flags.add(flag)
    return used, flags


def _statistics(frames_by_run: list[Floats], blocks: Blocks, used: Mask) -> Statistics:
    power_uv2 = float(blocks.power[used].mean(dtype=np.float64))
    # The offset keeps the logarithm finite, and scales with gain like everything else.
    offset = 1e-5 * np.sqrt(power_uv2)
    logs = [np.log(frames + offset, dtype=np.float64) for frames in frames_by_run]
    ordered = np.sort(np.concatenate(logs), axis=0)
    quantile_row = round(PIECES.frame_share * (len(ordered) - 1))
    return Statistics(
        spikes=find_spikes(blocks, used),
        used_s=float(used.sum() * blocks.window_s),
        power_uv2=power_uv2,
        modulation=_modulation(blocks, used),
        paths=ordered[quantile_row].copy(),
        mean_paths=ordered.mean(axis=0),
        increments=Increments.of(logs),
    )


def _modulation(blocks: Blocks, used: Mask) -> Doubles:
    """Return the power spectrum of the rectified signal over its mean, per Hz, in bins of 1 Hz."""
    envelope = np.zeros_like(blocks.rectified)
    for start, stop in runs(used):
        run = blocks.rectified[start:stop]
        envelope[start:stop] = run / run.mean() - 1
    rate_hz = blocks.rate_hz / blocks.block_samples
    # Padding gives every bin several points, however short the piece.
    length = fft.next_fast_len(max(envelope.size, round(4 * rate_hz)), real=True)
    power = np.abs(fft.rfft(envelope.ravel(), length)) ** 2
    power *= 2 / (rate_hz * used.sum() * envelope.shape[1])
    bins, counts = _bins_of_1_hz(length, rate_hz)
    mean_power = np.bincount(bins, power) / counts
    return np.asarray(mean_power)[:MODULATION_BINS]


@lru_cache(maxsize=32)
def _bins_of_1_hz(length: int, rate_hz: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the bin of each frequency of a transform, and the number of them in each bin."""
    bins = np.rint(np.arange(length // 2 + 1) * (rate_hz / length)).astype(np.intp)
    return bins, np.bincount(bins)
