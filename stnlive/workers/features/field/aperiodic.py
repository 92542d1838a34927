"""The aperiodic (1/f) component of a field potential's spectrum, and the peak above it.

The component is a line on log axes, which may be bent by a high-pass and by a low-pass filter. A
gentle low-pass is also the knee that the brain's own spectra have.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from stnlive.core.arrays import Doubles, Mask
from stnlive.protocol.estimate import PEAK_HZ, LfpPeak
from stnlive.workers.features.field.spectra import HZ


@dataclass(frozen=True)
class PeakTuning:
    """What counts as a peak."""

    half_width_hz: float = 4.0
    """Distance from a peak within which the aperiodic component is not fitted."""
    chance_sds: float = 3.9
    """The least height of a peak above the fit, in SDs of the spectrum's noise.

    It allows for the search over all frequencies and for the error of the fit: noise alone passes
    at about one site in fifty.
    """
    least_db: float = 3.0
    """The least height of a peak in dB.

    A long site has so little noise that any ripple would pass.
    """
    bend_cost: float = 8.0
    """The squared error that a bend must save, in variances of the spectrum's noise."""
    rival_cost: float = 3.0
    """The further error within which another fit is as good. A peak must stand above them all."""


PEAKS = PeakTuning()
HIGH_PASS_HZ = (3, 4, 5, 6, 7, 8, 9, 10, 11.5, 13, 15, 17, 20)
LOW_PASS_HZ = (26, 28, 30, 33, 36, 40, 45)
"""The corners of steep low-pass filters. A lower one would swallow a broad peak of beta."""
KNEE_HZ = (7, 10, 14, 20)
_SMOOTHING = np.full(3, 1 / 3)
_BINS_WORTH = 1.8
"""The effective number of independent values in three neighbouring bins of a Hann window."""
_WINDOW_WORTH = 0.95
"""The effective number of independent values for each window, at half overlap."""
_DB_PER_LOG = 10 / math.log(10)
_LOG_HZ = np.log(HZ)
_IN_RANGE = np.flatnonzero((PEAK_HZ[0] <= HZ) & (PEAK_HZ[1] >= HZ))


@dataclass(frozen=True)
class AperiodicFit:
    """The aperiodic component, as a line and its bend, and the clearest peak above it."""

    exponent: float
    offset_db: float
    bend_db: tuple[int, ...]
    peak: LfpPeak | None


def fit_aperiodic(density: Doubles, windows: int) -> AperiodicFit:
    """Return the aperiodic fit and the peak of a power density that averages `windows` windows."""
    looks = _WINDOW_WORTH * windows
    # The log of a noisy mean lies below the log of its true value.
    log_density = np.log(density) + 1 / (2 * looks) + 1 / (12 * looks**2)
    variance = 1 / looks + 1 / (2 * looks**2)
    everywhere = np.ones(len(HZ), bool)
    whole = _backgrounds(log_density, everywhere, variance)[0]
    gradient, offset = _line(log_density, everywhere)
    # A bend may have swallowed a broad peak, and a line may have put one at a bend.
    tops = {_top(density / np.exp(fit)) for fit in (whole, offset + gradient * _LOG_HZ)}
    best = _least_ratio(_BINS_WORTH * looks)
    fit = _described(whole, everywhere, None)
    for top in sorted(tops):
        is_apart = np.abs(HZ - HZ[top]) > PEAKS.half_width_hz
        backgrounds = _backgrounds(log_density, is_apart, variance)
        near = slice(top - 1, top + 2)
        over_each = density[near] / np.exp(backgrounds[:, near])
        least = over_each.mean(axis=1).min()
        if least >= best:
            best = least
            ratios = over_each[0]
            frequency_hz = float(np.average(HZ[near], weights=np.maximum(ratios - 1, 0)))
            height_db = _DB_PER_LOG * math.log(ratios.max())
            peak = LfpPeak(frequency_hz=round(frequency_hz, 1), height_db=round(height_db, 1))
            fit = _described(backgrounds[0], is_apart, peak)
    return fit


def _top(ratios: Doubles) -> int:
    return int(_IN_RANGE[np.convolve(ratios, _SMOOTHING, "same")[_IN_RANGE].argmax()])


def _described(background: Doubles, is_fitted: Mask, peak: LfpPeak | None) -> AperiodicFit:
    gradient, offset = _line(background, is_fitted)
    bend_db = np.rint(_DB_PER_LOG * (background - offset - gradient * _LOG_HZ)).astype(int)
    bend = tuple(bend_db.tolist()) if bend_db.any() else ()
    return AperiodicFit(-gradient, _DB_PER_LOG * offset, bend, peak)


def _backgrounds(log_density: Doubles, is_fitted: Mask, variance: float) -> Doubles:
    """Return the log of the background that fits these frequencies best, and then of its rivals."""
    gains, squared_gains, bends = _filters()
    # Two orthonormal vectors span the lines, so the fits behind all filters take one product.
    level = np.full(len(HZ), 1 / math.sqrt(is_fitted.sum()))
    tilt = _LOG_HZ - _LOG_HZ[is_fitted].mean()
    tilt /= np.linalg.norm(tilt[is_fitted])
    vectors = np.array([level, tilt, log_density]) * is_fitted
    own = vectors @ log_density
    of_gains = vectors @ gains.T
    levels = own[0] - of_gains[0]
    # Unfiltered, no field potential rises with frequency.
    tilts = np.minimum(own[1] - of_gains[1], np.where(bends > 0, 0, np.inf))
    squares = own[2] - 2 * of_gains[2] + squared_gains @ is_fitted.astype(float)
    errors = squares - levels**2 - tilts * (2 * (own[1] - of_gains[1]) - tilts)
    costs = errors / variance + PEAKS.bend_cost * bends
    rivals = np.flatnonzero(costs <= costs.min() + PEAKS.rival_cost)
    rivals = rivals[np.argsort(costs[rivals])]
    lines = np.outer(levels[rivals], level) + np.outer(tilts[rivals], tilt)
    return np.asarray(gains[rivals] + lines)


@cache
def _filters() -> tuple[Doubles, Doubles, Doubles]:
    """Return each Butterworth band's log power gain, the square of that, and its count of bends."""
    fine_hz = HZ[:, None] + np.linspace(-1.5, 1.5, 7)
    # A Hann window lets this much through from the frequencies beside its own.
    leakage = np.array([0.029, 0.25, 0.72, 1, 0.72, 0.25, 0.029])

    def log_gain(ratio: Doubles, order: int, passes: int) -> Doubles:
        gain = (1 + ratio ** (2 * order)) ** -passes
        return np.asarray(np.log(gain @ leakage / leakage.sum()))

    kinds = ((1, 1), (2, 1), (4, 1), (2, 2), (4, 2))
    flat = np.zeros(len(HZ))
    highs = [flat, *(log_gain(hz / fine_hz, *kind) for hz in HIGH_PASS_HZ for kind in kinds)]
    lows = [flat, *(log_gain(fine_hz / hz, *kind) for hz in LOW_PASS_HZ for kind in kinds[1:])]
    lows += [log_gain(fine_hz / hz, 1, 1) for hz in KNEE_HZ]
    gains = np.array(highs)[:, None] + np.array(lows)
    bends = np.add.outer(np.arange(len(highs)) > 0, np.arange(len(lows)) > 0, dtype=float)
    gains = gains.reshape(-1, len(HZ))
    return gains, gains**2, bends.ravel()


def _line(values: Doubles, is_fitted: Mask) -> tuple[float, float]:
    """Return the gradient and the offset against log frequency, by least squares."""
    x, y = _LOG_HZ[is_fitted], values[is_fitted]
    centred = x - x.mean()
    gradient = float(centred @ y / (centred @ centred))
    return gradient, float(y.mean() - gradient * x.mean())


def _least_ratio(looks: float) -> float:
    """Return the least ratio of power to the aperiodic fit that counts as a peak.

    A mean of `looks` independent powers is chi-squared, and its upper quantile comes from the
    Wilson-Hilferty approximation.
    """
    variance = 1 / (9 * looks)
    by_chance = (1 - variance + PEAKS.chance_sds * math.sqrt(variance)) ** 3
    return max(by_chance, math.exp(PEAKS.least_db / _DB_PER_LOG))
