"""Periodic interference, which shows as sharp lines in the spectrum: mains, stimulation, tones.

No neuron keeps time well enough to make such lines in the spike band.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from stnlive.core.arrays import Doubles, Floats, Mask
from stnlive.core.masks import runs
from stnlive.workers.features.blocks import Blocks
from stnlive.workers.features.fourier import power_spectra

_FRAME_S = 0.37
_GROUP_BINS = 32
"""The width of a line's neighbourhood, in bins.

It is about 90 Hz, wider than the spacing of mains harmonics.
"""
_TOP_HZ = 5500.0
_MAINS_HZ = (50.0, 60.0)
_MAINS_TOLERANCE = 0.004
_MOST = 0.8


@dataclass(frozen=True)
class LineTuning:
    """The thresholds at which spectral lines count as interference."""

    line_ratio: float = 10.0
    """The least ratio of a line's power to its neighbourhood's.

    Noise gets there in one bin of a thousand at worst.
    """
    line_share: float = 0.1
    """The least share of the power in lines.

    Less raises the RMS by under 5 %, and is left alone.
    """


LINES = LineTuning()


@dataclass(frozen=True)
class Lines:
    """The spectral lines in a piece: their kind, where they occur, and how to remove them."""

    kind: str
    """The kind of interference: `mains`, `stimulation` or `tone`."""
    windows: Mask
    """The mask of the windows in which the lines occur."""
    share: float
    """The lines' share of all power."""
    bin_hz: float
    gain: Floats
    """The gain for each bin that brings a line down to its neighbourhood."""

    @property
    def removable(self) -> bool:
        """Whether the signal is still of use once the lines are filtered out.

        Stimulation changes the tissue's own firing, and a loud tone is an impedance test.
        """
        is_soft_tone = self.kind == "tone" and self.share < 0.5
        return self.kind == "mains" or is_soft_tone

    def remove(self, samples: Floats, rate_hz: float) -> Floats:
        """Return the samples with the lines brought down to their neighbourhood."""
        # Padded, so that the two ends do not ring into each other.
        length = fft.next_fast_len(len(samples) + round(_FRAME_S * rate_hz), real=True)
        bins = fft.rfftfreq(length, 1 / rate_hz) / self.bin_hz
        gain = np.interp(bins, np.arange(len(self.gain)), self.gain, right=1).astype(np.float32)
        filtered = fft.irfft(fft.rfft(samples, length) * gain, length)
        return np.asarray(filtered[: len(samples)])


def frame_samples(rate_hz: float) -> int:
    """Return the length of the frames whose spectra are searched for lines."""
    return 1 << round(math.log2(_FRAME_S * rate_hz))


def frame_spectra(samples: Floats, starts: Sequence[int], rate_hz: float) -> Floats:
    """Return the power spectrum of the frame at each start."""
    size = frame_samples(rate_hz)
    bins = int(_TOP_HZ * size / rate_hz) // _GROUP_BINS * _GROUP_BINS
    spectra = power_spectra(samples, np.array(starts, np.int64), size, bins)
    spectra[:, :3] = 0  # an offset is no line
    return spectra


def find_lines(
    samples: Floats, blocks: Blocks, usable: Mask, known: Sequence[Floats] = ()
) -> Lines | None:
    """Return the piece's lines, if they matter. `known` has the first frames' spectra."""
    size = frame_samples(blocks.rate_hz)
    samples = samples[: len(usable) * blocks.window_samples]
    usable_count = np.count_nonzero(usable)
    if len(samples) < size or not usable_count:
        return None
    if usable_count < len(usable):
        samples = samples * np.repeat(usable, blocks.window_samples)
        known = ()
    # The last frame ends with the signal, and so overlaps the one before.
    starts = [*range(0, len(samples) - size, size), len(samples) - size]
    known = known[: len(starts) - 1]
    rest = frame_spectra(samples, starts[len(known) :], blocks.rate_hz)
    spectra = np.array([*known, *rest]) if len(known) else rest
    bin_hz = blocks.rate_hz / size
    power = spectra.sum(axis=0, dtype=np.float64) / len(starts)
    groups = power.reshape(-1, _GROUP_BINS)
    medians = np.sort(groups)[:, _GROUP_BINS // 2]
    # Outside the spike band the floor is so low that harmless ripples would count.
    least_lines = LINES.line_ratio * np.maximum(medians, 0.01 * medians.sum() / len(medians))
    is_line = (groups > least_lines[:, None]).ravel()
    if not np.count_nonzero(is_line):
        return None
    floor = medians.repeat(_GROUP_BINS)
    excess = np.where(is_line, power - floor, 0)
    if excess.sum() <= LINES.line_share * power.sum():
        return None

    has_lines = spectra[:, is_line].sum(axis=1) > 0.2 * power[is_line].sum()
    windows = np.zeros_like(usable)
    frame_windows = size // blocks.window_samples
    # A frame's tapered ends can hide a line, so half a frame on each side is left out too.
    margin = frame_windows // 2
    for start in np.array(starts)[has_lines] // blocks.window_samples:
        windows[max(start - margin, 0) : start + frame_windows + margin] = True

    near_line = np.convolve(is_line, np.ones(3), "same") > 0
    line_power = np.maximum(_neighbourhood_max(power), floor + 1e-300)
    gain = np.where(near_line, np.sqrt(floor / line_power), 1)
    share = float(excess.sum() / power.sum())
    return Lines(_kind(excess, bin_hz), windows, share, bin_hz, gain.astype(np.float32))


def _neighbourhood_max(power: Doubles) -> Doubles:
    """Return the greatest of each bin and its two neighbours."""
    return np.asarray(np.maximum.reduce([np.roll(power, shift) for shift in (-1, 0, 1)]))


def _kind(excess: Doubles, bin_hz: float) -> str:
    """Return the kind of interference, from the power of each bin above its floor."""
    peaks = runs(excess > 0)
    power = np.array([excess[start:stop].sum() for start, stop in peaks])
    centres = [
        np.average(np.arange(start, stop), weights=excess[start:stop]) for start, stop in peaks
    ]
    hz = bin_hz * np.array(centres)
    most_power = _MOST * power.sum()
    # 1 kHz is a multiple of 50 Hz too, but mains never has one high harmonic alone.
    is_one_high_line = power.max() > most_power and hz[power.argmax()] > 380
    if is_one_high_line:
        return "tone"
    for mains_hz in _MAINS_HZ:
        harmonic = np.maximum(np.round(hz / mains_hz), 1)
        for drift in np.linspace(-_MAINS_TOLERANCE, _MAINS_TOLERANCE, 17):
            fits = np.abs(hz - harmonic * mains_hz * (1 + drift)) < bin_hz
            # Pulses at 150 or 180 Hz fall on every third harmonic, where mains fills in between.
            if power[fits].sum() > most_power:
                spacing = np.gcd.reduce(harmonic[fits].astype(int))
                is_pulse_train = spacing > 2 and np.count_nonzero(fits) >= 4
                return "stimulation" if is_pulse_train else "mains"
    return "stimulation" if len(peaks) > 3 else "tone"
