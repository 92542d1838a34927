"""The aperiodic (1/f) component of a field potential's spectrum, and the peak above it."""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import LfpPeak


@dataclass(frozen=True)
class PeakTuning:
    """What counts as a peak."""

    range_hz: tuple[float, float] = (8.0, 35.0)
    """The band that is searched for a peak: beta, with a margin on either side."""
    half_width_hz: float = 4.0
    """Distance from a peak within which the aperiodic component is not fitted."""
    chance_sds: float = 3.9
    """The least height of a peak above the fit, in SDs of the spectrum's noise.

    It allows for the search over all frequencies and for the error of the fit: noise alone passes
    at about one site in fifty.
    """
    least_db: float = 3.0
    """The least height of a peak in dB.

    A long site has so little noise that any bend would pass.
    """


PEAKS = PeakTuning()
_SMOOTHING = np.full(3, 1 / 3)
_BINS_WORTH = 1.8
"""The effective number of independent values in three neighbouring bins of a Hann window."""
_WINDOW_WORTH = 0.95
"""The effective number of independent values for each window, at half overlap."""
_DB_PER_LOG = 10 / math.log(10)


@dataclass(frozen=True)
class AperiodicFit:
    """The aperiodic component, which is a line on log axes, and the clearest peak above it."""

    exponent: float
    offset_db: float
    peak: LfpPeak | None


def fit_aperiodic(hz: Doubles, density: Doubles, windows: int) -> AperiodicFit:
    """Return the aperiodic fit and the peak of a power density that averages `windows` windows."""
    looks = _WINDOW_WORTH * windows
    # The log of a noisy mean lies below the log of its true value.
    log_density = np.log(density) + 1 / (2 * looks) + 1 / (12 * looks**2)
    log_hz = np.log(hz)
    in_range = np.flatnonzero((PEAKS.range_hz[0] <= hz) & (hz <= PEAKS.range_hz[1]))

    def over(gradient: float, offset: float) -> Doubles:
        return np.asarray(density / np.exp(offset + gradient * log_hz))

    whole = _line(log_hz, log_density)
    top = int(in_range[np.convolve(over(*whole), _SMOOTHING, "same")[in_range].argmax()])
    is_apart = np.abs(hz - hz[top]) > PEAKS.half_width_hz
    gradient, offset = _line(log_hz[is_apart], log_density[is_apart])
    ratios = over(gradient, offset)
    near = slice(top - 1, top + 2)
    if ratios[near].mean() < _least_ratio(_BINS_WORTH * looks):
        return AperiodicFit(-whole[0], _DB_PER_LOG * whole[1], None)
    frequency_hz = float(np.average(hz[near], weights=np.maximum(ratios[near] - 1, 0)))
    height_db = _DB_PER_LOG * math.log(ratios[near].max())
    peak = LfpPeak(frequency_hz=round(frequency_hz, 1), height_db=round(height_db, 1))
    return AperiodicFit(-gradient, _DB_PER_LOG * offset, peak)


def _line(x: Doubles, y: Doubles) -> tuple[float, float]:
    """Return the gradient and the offset, by least squares."""
    x_mean = float(x.sum()) / len(x)
    centred = x - x_mean
    gradient = float(centred @ y / (centred @ centred))
    return gradient, float(y.sum()) / len(y) - gradient * x_mean


def _least_ratio(looks: float) -> float:
    """Return the least ratio of power to the aperiodic fit that counts as a peak.

    A mean of `looks` independent powers is chi-squared, and its upper quantile comes from the
    Wilson-Hilferty approximation.
    """
    variance = 1 / (9 * looks)
    by_chance = (1 - variance + PEAKS.chance_sds * math.sqrt(variance)) ** 3
    return max(by_chance, math.exp(PEAKS.least_db / _DB_PER_LOG))
