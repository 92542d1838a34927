"""A tremor's harmonics in a field potential. They keep in step with the tremor; beta does not."""

import math

import numpy as np
from scipy import fft

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import BETA_HZ
from stnlive.workers.features.field.spectra import HZ, Complex, Transform, densities

TREMOR_HZ = (3.0, 9.0)
"""The range of a tremor's own frequency."""
PROMINENCE = 3.0
"""The least ratio of the power at a tremor or its harmonic to that halfway to its neighbours."""
WANDER_HZ = 1.3
"""The half-width of the band in which a tremor's phase is followed."""
LOCKED_RATIO = 10.0
"""The least ratio of a harmonic's power in step with the tremor to that which chance gives."""
FIRST_ORDERS = (2, 3)
"""The harmonics of which one must be in step. A higher one alone may be beta."""
DRIFT_HZ = 0.7
"""The rate at which a high harmonic may seem to slip, since the tremor's phase is not exact."""
DRIFTING_RATIO = 1.8
"""The least ratio to chance of the power that is in step but for such a slip."""
TOP_HZ = 44.0
_CHANCE_HZ = 2.6
_USUAL_EXPONENT = 1.5
_COMB_WINDOWS = 7
"""The number of windows from which noise seldom makes a comb of that `PROMINENCE`."""


def tremor_harmonics(samples_uv: Doubles, rate_hz: float) -> Doubles | None:
    """Return the signal of a tremor and its harmonics, or None if none keeps in step with one."""
    tremor_hz, prominence = _likeliest_tremor(np.median(densities(samples_uv, rate_hz), axis=0))
    if prominence < PROMINENCE:
        return None
    transform = Transform(samples_uv, rate_hz)
    tremor = transform.band(np.exp(-(((transform.hz - tremor_hz) / WANDER_HZ) ** 4)))
    size = np.abs(tremor)
    phase = np.angle(tremor)
    # The harmonics are fitted to the slope, in which slow swings count for little.
    slope = np.gradient(samples_uv - tremor.real)
    first_waves = (size * np.exp(1j * order * phase) for order in FIRST_ORDERS)
    if all(_ratios_to_chance(slope * w.conj(), rate_hz)[0] < LOCKED_RATIO for w in first_waves):
        return None
    parts = [_excess(prominence) * tremor.real]
    for order in range(2, int(TOP_HZ / tremor_hz) + 1):
        wave = size * np.exp(1j * order * phase)
        in_step = slope * wave.conj()
        steady, drifting = _ratios_to_chance(in_step, rate_hz)
        if steady < LOCKED_RATIO and drifting < DRIFTING_RATIO:
            continue
        weight = 2 * _smoothed(in_step, rate_hz) / _smoothed(size**2 + 0j, rate_hz).real
        weight *= _excess(drifting)
        slope = slope - (weight * wave).real
        slope_gain = 1j * np.sin(2 * np.pi * order * tremor_hz / rate_hz)
        parts.append((weight * wave / slope_gain).real)
        if steady >= LOCKED_RATIO:
            # A harmonic's phase runs faster, and so tells the tremor's more finely.
            phase = phase + np.angle(weight * weight.mean().conj()) / order / 2
    return np.asarray(np.sum(parts, axis=0))


def _excess(ratio_to_chance: float) -> float:
    """Return the share of a wave to subtract so that its band is left at the level of chance.

    A hole in the spectrum would pull the aperiodic fit down, and so make peaks elsewhere.
    """
    return 1 - 1 / math.sqrt(max(ratio_to_chance, 1))


def _ratios_to_chance(in_step: Complex, rate_hz: float) -> tuple[float, float]:
    """Return the power that is exactly and that is nearly in step, over that which is well out."""
    power = np.abs(fft.fft(in_step)) ** 2
    slip_hz = np.abs(fft.fftfreq(len(power), 1 / rate_hz))
    # The median of a noise's power is ln 2 times its mean, and ignores a harmonic's own skirts.
    chance = np.median(power[(slip_hz > DRIFT_HZ) & (slip_hz <= _CHANCE_HZ)]) / math.log(2)
    return power[0] / chance, power[slip_hz <= DRIFT_HZ].mean() / chance


def _smoothed(values: Complex, rate_hz: float) -> Complex:
    """Return a running mean that follows changes up to about `DRIFT_HZ`."""
    size = fft.next_fast_len(len(values) + round(2 * rate_hz))
    gain = np.exp(-((fft.fftfreq(size, 1 / rate_hz) / (1.3 * DRIFT_HZ)) ** 2))
    return np.asarray(fft.ifft(gain * fft.fft(values, size))[: len(values)])


def has_comb(density: Doubles, windows: int) -> bool:
    """Return whether three multiples of one frequency stand out, and one of them lies in beta."""
    # The noise of a log density falls with the root of the number of windows.
    least = PROMINENCE ** math.sqrt(max(_COMB_WINDOWS / windows, 1))
    spacings_hz = np.arange(TREMOR_HZ[0], BETA_HZ[0], 0.1)[:, None]
    teeth_hz = spacings_hz * np.arange(1, TOP_HZ / TREMOR_HZ[0])
    is_tooth = (teeth_hz <= TOP_HZ) & (_prominences(density, teeth_hz, spacings_hz / 2) > least)
    in_beta = is_tooth & (BETA_HZ[0] <= teeth_hz) & (teeth_hz <= BETA_HZ[1])
    return bool(np.any((is_tooth.sum(axis=1) >= 3) & in_beta.any(axis=1)))


def _likeliest_tremor(density: Doubles) -> tuple[float, float]:
    """Return the frequency in a tremor's range that stands out most, and its prominence."""
    level = density[: len(HZ)] * HZ**_USUAL_EXPONENT
    # A gentler tilt, or the second harmonic would often be taken for the tremor.
    top = int((density[: len(HZ)] * HZ)[TREMOR_HZ[1] >= HZ].argmax())
    near = slice(max(top - 1, 0), top + 2)
    tremor_hz = float(np.average(HZ[near], weights=density[near]))
    return tremor_hz, float(level[top] / level[top + 2 : top + 4].min())


def _prominences(density: Doubles, teeth_hz: Doubles, distance_hz: Doubles) -> Doubles:
    """Return the power at each frequency over the greater of that a distance below and above.

    The spectrum's fall is allowed for. Below its first frequency, only the upper side counts.
    """
    log_level = np.log(density[: len(HZ)] * HZ**_USUAL_EXPONENT)
    at, below, above = (
        np.interp(teeth_hz + shift_hz, HZ, log_level, left=-np.inf)
        for shift_hz in (0 * distance_hz, -distance_hz, distance_hz)
    )
    return np.asarray(np.exp(at - np.maximum(below, above)))
