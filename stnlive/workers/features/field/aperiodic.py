"""The aperiodic (1/f) component of a field potential's spectrum, and the peak above it.

The component is a line on log axes, which may be bent by a high-pass and by a low-pass filter. A
gentle low-pass is also the knee that the brain's own spectra have.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import PEAK_HZ, LfpPeak
from stnlive.workers.features.field.spectra import HZ
from stnlive.workers.jit import jit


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
_BINS_WORTH = 1.8
"""The effective number of independent values in three neighbouring bins of a Hann window."""
_WINDOW_WORTH = 0.95
"""The effective number of independent values for each window, at half overlap."""
_DB_PER_LOG = 10 / math.log(10)
_LOG_HZ = np.log(HZ)
_IN_RANGE = np.flatnonzero((PEAK_HZ[0] <= HZ) & (PEAK_HZ[1] >= HZ))
_SUMS_OF_THREE = (np.abs(_IN_RANGE[:, None] - np.arange(len(HZ))) <= 1).astype(float)
"""The matrix that sums each frequency at which a peak may lie with its two neighbours."""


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
    log_density = np.log(density) + (1 / (2 * looks) + 1 / (12 * looks**2))
    variance = 1 / looks + 1 / (2 * looks**2)
    fitter = _fitter(None)
    background = fitter.backgrounds(log_density, variance)[0]
    # A bend may have swallowed a broad peak, and a line may have put one at a bend.
    tops = {_top(density / np.exp(fit)) for fit in (background, fitter.line(log_density))}
    best = _least_ratio(_BINS_WORTH * looks)
    peak = None
    for top in sorted(tops):
        backgrounds = _fitter(top).backgrounds(log_density, variance)
        near = slice(top - 1, top + 2)
        over_each = density[near] / np.exp(backgrounds[:, near])
        least = over_each.sum(axis=1).min() / 3
        if least >= best:
            best = least
            fitter, background, peak = _fitter(top), backgrounds[0], _peak(HZ[near], over_each[0])
    gradient, offset = fitter.gradient_and_offset(background)
    bend_db = np.rint(_DB_PER_LOG * (background - fitter.line(background))).astype(int).tolist()
    bend = tuple(bend_db) if any(bend_db) else ()
    return AperiodicFit(-gradient, _DB_PER_LOG * offset, bend, peak)


def _top(ratios: Doubles) -> int:
    return int(_IN_RANGE[(_SUMS_OF_THREE @ ratios).argmax()])


def _peak(hz: Doubles, ratios: Doubles) -> LfpPeak:
    """Return the peak that has these ratios to the background at these frequencies."""
    excess = np.maximum(ratios - 1, 0)
    frequency_hz = float(hz @ excess / excess.sum())
    height_db = _DB_PER_LOG * math.log(ratios.max())
    return LfpPeak(frequency_hz=round(frequency_hz, 1), height_db=round(height_db, 1))


class _Fitter:
    """The least-squares fit of a line behind each pair of a high-pass and a low-pass.

    A pair's log gain is the sum of its two filters', so a spectrum is multiplied with each filter,
    and not with each pair. All else that a pair's error needs is worked out once.
    """

    def __init__(self, left_out_top: int | None) -> None:
        """Fit all frequencies, or those that lie apart from the peak at this index."""
        self._is_fitted = np.ones(len(HZ))
        if left_out_top is not None:
            self._is_fitted[np.abs(HZ - HZ[left_out_top]) <= PEAKS.half_width_hz] = 0
        # The lines are sums of a level and a tilt, which are orthonormal where they are fitted.
        shapes = np.array([np.ones(len(HZ)), _LOG_HZ - np.average(_LOG_HZ, None, self._is_fitted)])
        self._shapes = shapes / np.sqrt(shapes**2 @ self._is_fitted)[:, None]
        self._to_weights = self._shapes * self._is_fitted
        self._to_gradient_and_offset = np.polyfit(_LOG_HZ, self._shapes.T, 1) @ self._to_weights
        highs, lows = ((gains - self.line(gains)) * self._is_fitted for gains in _filters())
        self._squares = np.add.outer(np.vecdot(highs, highs), np.vecdot(lows, lows))
        self._squares += 2 * highs @ lows.T
        high_tilts, low_tilts = (gains @ self._to_weights[1] for gains in _filters())
        self._tilts = np.add.outer(high_tilts, low_tilts)

    def line(self, values: Doubles) -> Doubles:
        """Return the line that fits these values, or each row of them."""
        return np.asarray(values.dot(self._to_weights.T).dot(self._shapes))

    def gradient_and_offset(self, values: Doubles) -> tuple[float, float]:
        """Return that line's gradient and offset against log frequency."""
        gradient, offset = self._to_gradient_and_offset.dot(values).tolist()
        return gradient, offset

    def backgrounds(self, log_density: Doubles, variance: float) -> Doubles:
        """Return the log of the background that fits best, and then of its rivals."""
        highs, lows = _filters()
        departure = (log_density - self.line(log_density)) * self._is_fitted
        costs, rises = _pair_costs(
            self._squares, highs.dot(departure), lows.dot(departure),
            self._tilts, log_density.dot(self._to_weights[1]), PEAKS.bend_cost * variance,
        )  # fmt: skip
        rivals = (costs <= costs[costs.argmin()] + PEAKS.rival_cost * variance).nonzero()[0]
        rivals = rivals[costs[rivals].argsort()]
        high, low = np.divmod(rivals, len(lows))
        gains = highs.take(high, axis=0) + lows.take(low, axis=0)
        lines = self.line(log_density - gains) - rises[rivals][:, None] * self._shapes[1]
        return np.asarray(gains + lines)


_fitter = cache(_Fitter)


@jit()
def _pair_costs(
    squares: Doubles, high_products: Doubles, low_products: Doubles,
    tilts: Doubles, own_tilt: float, bend_cost: float,
) -> tuple[Doubles, Doubles]:  # fmt: skip
    """Return each pair's squared error with the cost of its bends, and the tilt that it is denied.

    Of what a line leaves, `squares` are each pair's with itself, and the products each filter's
    with the spectrum. The spectrum's own square is the same for all pairs, and is left out.
    """
    costs, rises = np.empty(squares.size), np.empty(squares.size)
    for high in range(len(high_products)):
        for low in range(len(low_products)):
            bends = (high > 0) + (low > 0)
            # Unfiltered, no field potential rises with frequency: such a tilt counts as error.
            rise = max(own_tilt - tilts[high, low], 0.0) if bends else 0.0
            error = squares[high, low] - 2 * (high_products[high] + low_products[low]) + rise * rise
            pair = np.uint64(high * len(low_products) + low)
            costs[pair], rises[pair] = error + bend_cost * bends, rise
    return costs, rises


@cache
def _filters() -> tuple[Doubles, Doubles]:
    """Return the log power gain of each Butterworth high-pass and low-pass, after a flat one."""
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
    return np.array(highs), np.array(lows)


def _least_ratio(looks: float) -> float:
    """Return the least ratio of power to the aperiodic fit that counts as a peak.

    A mean of `looks` independent powers is chi-squared, and its upper quantile comes from the
    Wilson-Hilferty approximation.
    """
    variance = 1 / (9 * looks)
    by_chance = (1 - variance + PEAKS.chance_sds * math.sqrt(variance)) ** 3
    return max(by_chance, math.exp(PEAKS.least_db / _DB_PER_LOG))
