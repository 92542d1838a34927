"""A tremor's harmonics in a field potential. They keep in step with the tremor; beta does not."""

import math
import statistics
from functools import lru_cache

import numpy as np
from scipy import fft

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import BETA_HZ, LFP_HZ
from stnlive.workers.features.field.spectra import (
    HZ,
    Complex,
    Transform,
    densities,
    extended,
    frequencies,
    median,
)
from stnlive.workers.jit import jit

TREMOR_HZ = (3.0, 9.0)
"""The range of a tremor's own frequency."""
PROMINENCE = 3.0
"""The least ratio of the power at a tremor or its harmonic to that halfway to its neighbours."""
WANDER_HZ = 1.3
"""The half-width of the band in which a tremor's phase is followed."""
LOCKED_RATIO = 10.0
"""The least ratio of a harmonic's power in step with the tremor to that which chance gives."""
DRIFT_HZ = 0.7
"""The rate at which a high harmonic may seem to slip, since the tremor's phase is not exact."""
DRIFTING_RATIO = 1.8
"""The least ratio to chance of the power that is in step but for such a slip."""
TOP_HZ = 44.0
_CHANCE_HZ = 2.6
_USUAL_EXPONENT = 1.5
_COMB_WINDOWS = 7
"""The number of windows from which noise seldom makes a comb of that `PROMINENCE`."""
_LEVELLING = HZ**_USUAL_EXPONENT
"""The factors that level a usual spectrum."""
_SPACINGS_HZ = np.arange(TREMOR_HZ[0], BETA_HZ[0], 0.1)
_TREMOR_BINS = int(np.count_nonzero(TREMOR_HZ[1] >= HZ))


def tremor_harmonics(transform: Transform) -> Doubles | None:
    """Return the signal of a tremor and its harmonics, or None if none keeps in step with one."""
    samples_uv, rate_hz = transform.samples_uv, transform.rate_hz
    slow_densities = densities(samples_uv, rate_hz)[:, : _TREMOR_BINS + 3]
    tremor_hz, prominence = _likeliest_tremor(median(slow_densities).tolist())
    if prominence < PROMINENCE:
        return None
    hz = frequencies(transform.size, rate_hz)
    # Three half-widths away, the gain is below 1e-35.
    widths = (hz[: hz.searchsorted(tremor_hz + 3 * WANDER_HZ)] - tremor_hz) / WANDER_HZ
    tremor = transform.band(np.exp(-np.square(np.square(widths))))
    size = np.abs(tremor)
    # The harmonics are fitted to the slope, in which slow swings count for little.
    rest_uv = extended(samples_uv - tremor.real, 1, 1, False)
    slope = (rest_uv[2:] - rest_uv[:-2]) / 2
    if not _has_first_harmonic(slope, tremor, size, rate_hz):
        return None
    phase = np.angle(tremor)
    smoothed_power = _smoothed(size**2 + 0j, rate_hz).real
    parts = [_excess(prominence) * tremor.real]
    for order in range(2, int(TOP_HZ / tremor_hz) + 1):
        wave = size * np.exp(1j * order * phase)
        in_step = slope * wave.conj()
        steady, drifting = _ratios_to_chance(in_step, rate_hz)
        if steady < LOCKED_RATIO and drifting < DRIFTING_RATIO:
            continue
        weight = 2 * _smoothed(in_step, rate_hz) / smoothed_power
        weight *= _excess(drifting)
        slope = slope - (weight * wave).real
        slope_gain = 1j * np.sin(2 * np.pi * order * tremor_hz / rate_hz)
        parts.append((weight * wave / slope_gain).real)
        if steady >= LOCKED_RATIO:
            # A harmonic's phase runs faster, and so tells the tremor's more finely.
            phase = phase + np.angle(weight * weight.mean().conj()) / order / 2
    return np.asarray(np.sum(parts, axis=0))


def _has_first_harmonic(slope: Doubles, tremor: Complex, size: Doubles, rate_hz: float) -> bool:
    """Return whether the second or third harmonic is in step. A higher one alone may be beta."""
    turn_back = tremor.conj() / size
    in_step = slope * tremor.conj()
    for _ in (2, 3):
        in_step *= turn_back
        if _ratios_to_chance(in_step, rate_hz)[0] >= LOCKED_RATIO:
            return True
    return False


def _excess(ratio_to_chance: float) -> float:
    """Return the share of a wave to subtract so that its band is left at the level of chance.

    A hole in the spectrum would pull the aperiodic fit down, and so make peaks elsewhere.
    """
    return 1 - 1 / math.sqrt(max(ratio_to_chance, 1))


def _ratios_to_chance(in_step: Complex, rate_hz: float) -> tuple[float, float]:
    """Return the power that is exactly and that is nearly in step, over that which is well out."""
    step_hz = rate_hz / len(in_step)
    near, far = int(DRIFT_HZ / step_hz), int(_CHANCE_HZ / step_hz)
    power = _slip_powers(in_step, far).tolist()
    # The median of a noise's power is ln 2 times its mean, and ignores a harmonic's own skirts.
    chance = np.float64(statistics.median(power[: far - near] + power[near - far :])) / math.log(2)
    return power[far] / chance, statistics.fmean(power[far - near : far + near + 1]) / chance


@jit(fastmath={"contract"})
def _slip_powers(values: Complex, most_turns: int) -> Doubles:
    """Return the power that slips by each whole number of turns, from `-most_turns` up to that.

    These are a few bins of the Fourier transform, each summed by Horner's rule.
    """
    count = 2 * most_turns + 1
    cosines, sines = np.empty(count), np.empty(count)
    real, imaginary = np.empty(count), np.empty(count)
    for k in range(count):
        angle = 2 * math.pi * (k - most_turns) / len(values)
        cosines[k], sines[k], real[k], imaginary[k] = math.cos(angle), math.sin(angle), 0.0, 0.0
    for value in values:
        for k in range(count):
            turned = real[k] * cosines[k] - imaginary[k] * sines[k]
            imaginary[k] = real[k] * sines[k] + imaginary[k] * cosines[k] + value.imag
            real[k] = turned + value.real
    for k in range(count):
        real[k] = real[k] * real[k] + imaginary[k] * imaginary[k]
    return real


def _smoothed(values: Complex, rate_hz: float) -> Complex:
    """Return a running mean that follows changes up to about `DRIFT_HZ`."""
    size = fft.next_fast_len(len(values) + round(2 * rate_hz))
    transform = _smoothing_gain(size, rate_hz) * fft.fft(values, size)
    return np.asarray(fft.ifft(transform)[: len(values)])


@lru_cache(maxsize=2)
def _smoothing_gain(size: int, rate_hz: float) -> Doubles:
    return np.asarray(np.exp(-((fft.fftfreq(size, 1 / rate_hz) / (1.3 * DRIFT_HZ)) ** 2)))


def has_comb(density: Doubles, windows: int) -> bool:
    """Return whether three multiples of one frequency stand out, and one of them lies in beta."""
    # The noise of a log density falls with the root of the number of windows.
    least = math.log(PROMINENCE) * math.sqrt(max(_COMB_WINDOWS / windows, 1))
    return _has_comb(np.log(density[: len(HZ)] * _LEVELLING), HZ[0], _SPACINGS_HZ, least, *BETA_HZ)


@jit()
def _has_comb(
    log_level: Doubles, first_hz: float, spacings_hz: Doubles,
    least: float, beta_from_hz: float, beta_to_hz: float,
) -> bool:  # fmt: skip
    """Search a levelled spectrum, whose bins are 1 Hz apart, for teeth that stand `least` high."""
    for spacing_hz in spacings_hz:
        teeth = beta_teeth = 0
        for order in range(1, int(TOP_HZ / spacing_hz) + 1):
            hz = order * spacing_hz
            at, half = hz - first_hz, spacing_hz / 2
            between = max(_level_at(log_level, at - half), _level_at(log_level, at + half))
            if _level_at(log_level, at) - between > least:
                teeth += 1
                beta_teeth += beta_from_hz <= hz <= beta_to_hz
        if teeth >= 3 and beta_teeth:
            return True
    return False


@jit()
def _level_at(log_level: Doubles, position: float) -> float:
    """Return the level between two bins, or none before the first."""
    if position < 0:
        return -math.inf
    below = min(int(position), len(log_level) - 2)
    fraction = min(position - below, 1.0)
    return float(log_level[below] + fraction * (log_level[below + 1] - log_level[below]))


def _likeliest_tremor(density: list[float]) -> tuple[float, float]:
    """Return the frequency in a tremor's range that stands out most, and its prominence."""
    level = [power * hz**_USUAL_EXPONENT for power, hz in zip(density, LFP_HZ, strict=False)]
    # A gentler tilt, or the second harmonic would often be taken for the tremor.
    top = max(range(_TREMOR_BINS), key=lambda i: density[i] * LFP_HZ[i])
    near = range(max(top - 1, 0), top + 2)
    trough = min(level[top + 2 : top + 4])
    if not trough > 0:
        return LFP_HZ[top], 0.0
    tremor_hz = sum(density[i] * LFP_HZ[i] for i in near) / sum(density[i] for i in near)
    return tremor_hz, level[top] / trough
