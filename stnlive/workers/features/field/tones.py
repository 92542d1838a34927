"""Steady tones in a field potential: a railway's supply, other interference, and stimulation.

A rhythm of the brain slips in phase within a second or so. A machine's tone does not.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import BETA_HZ, PEAK_HZ
from stnlive.workers.features.field.spectra import extended, frequencies, power_of

RAILWAY_HZ = (50 / 3, 25.0, 100 / 3)
"""The frequencies of railways' supplies, and the second harmonic of the commoner one."""
RAILWAY_DRIFT = 0.012
"""The share of its frequency by which such a supply may be off."""
RAILWAY_RATIO = 9.0
"""The least ratio of a railway's tone to the mean power at the frequencies around it."""
NEAR_HZ = 3.0
"""The distance up to which frequencies count as around a tone."""
NARROWEST_RHYTHM_HZ = 2.0
STEADY_CHANCE = 0.005
"""The chance that a rhythm as narrow as `NARROWEST_RHYTHM_HZ` passes for a steady tone."""
MAINS_HZ = (50 / 3, 60.0)
"""The frequencies whose multiples come from a power supply. Those of 50 Hz are among them."""
MAINS_DRIFT = 0.004
STIMULATION_FROM_HZ = 46.0
STIMULATION_RATIO = 25.0
"""The least ratio of a stimulator's harmonic to the median power around it. Noise reaches 13."""
_BLOCK_HZ = 8.0
_OVERSAMPLING = 6


class ToneSearch:
    """The search for tones in the spectrum of a signal's slope, which is taken in fine steps.

    That spectrum is nearly level, so it needs no taper, which would widen a tone.
    """

    def __init__(self, samples_uv: Doubles, rate_hz: float) -> None:
        self._samples_uv = samples_uv
        self._rate_hz = rate_hz
        slope_count = len(samples_uv) - 1
        self._size = fft.next_fast_len(_OVERSAMPLING * slope_count, real=True)
        self._step_hz = rate_hz / self._size
        self._in_range = _bins_between(*PEAK_HZ, self._size, rate_hz)
        self._reach = round(NEAR_HZ / self._step_hz)
        padded = np.zeros(self._size)
        slope = np.subtract(samples_uv[1:], samples_uv[:-1], out=padded[:slope_count])
        slope -= (samples_uv[-1] - samples_uv[0]) / slope_count
        self._power = power_of(fft.rfft(padded)[: self._in_range.stop + self._reach])
        self._summed = self._power.cumsum()

    def railway_tones(self) -> Doubles | None:
        """Return the signal of any railway's supply, or None if there is none."""
        # A tone's own lobe reaches this far, and what lies around it begins there.
        near = int(1.5 * self._size / len(self._samples_uv))
        far = int(NEAR_HZ * self._size / self._rate_hz)
        summed = self._summed
        found = []
        for supply_hz in RAILWAY_HZ:
            off_hz = RAILWAY_DRIFT * supply_hz
            bins = _bins_between(supply_hz - off_hz, supply_hz + off_hz, self._size, self._rate_hz)
            top = bins.start + int(self._power[bins].argmax())
            below = summed[top - near - 1] - summed[top - far - 1]
            above = summed[top + far] - summed[top + near]
            if self._power[top] > RAILWAY_RATIO * (below + above) / (2 * (far - near)):
                found.append(_fitted_tone(self._samples_uv, self._rate_hz, top * self._step_hz))
        return np.sum(found, axis=0) if found else None

    def has_steady_tone(self) -> bool:
        """Return whether a tone that could pass for a peak is steadier than any rhythm."""
        seconds = len(self._samples_uv) / self._rate_hz
        start, stop, reach = self._in_range.start, self._in_range.stop, self._reach
        around = self._summed[start + reach :] - self._summed[start - reach : stop - reach]
        share = (self._power[self._in_range] / around).max() / (self._step_hz * seconds)
        return bool(share > steady_share(seconds))


def steady_share(seconds: float) -> float:
    """Return the share of the power around it that one sinusoid must hold to be a steady tone.

    This is Fisher's test: the largest of n independent powers exceeds a share s of their sum with
    a chance of about n (1 - s)^(n - 1).
    """
    powers = max(NARROWEST_RHYTHM_HZ * seconds, 2.0)
    return float(1 - (STEADY_CHANCE / powers) ** (1 / (powers - 1)))


def has_stimulation(samples_uv: Doubles, rate_hz: float) -> bool:
    """Return whether tones above the spectrum, and not of the mains, outweigh the beta band."""
    size = fft.next_fast_len(len(samples_uv), real=True)
    padded = np.zeros(size)
    levelled_uv = extended(samples_uv, 0, 0, True)
    np.multiply(levelled_uv, _taper(len(samples_uv)), out=padded[: len(samples_uv)])
    power = power_of(fft.rfft(padded))
    beta = power[_bins_between(*BETA_HZ, size, rate_hz)].sum()
    suspects = _may_be_stimulation(size, rate_hz)
    if power.dot(suspects) <= beta:
        return False
    is_tone = power * suspects > STIMULATION_RATIO * _floor(power, rate_hz / size)
    return bool(power[is_tone].sum() > beta)


@lru_cache(maxsize=2)
def _taper(length: int) -> Doubles:
    return np.hanning(length)


@lru_cache(maxsize=8)
def _may_be_stimulation(size: int, rate_hz: float) -> Doubles:
    """Return 1 for each bin that is above the spectrum and no multiple of the mains, or else 0."""
    hz = frequencies(size, rate_hz)
    is_suspect = hz >= STIMULATION_FROM_HZ
    for mains_hz in MAINS_HZ:
        distance_hz = np.abs(hz - mains_hz * np.rint(hz / mains_hz))
        is_suspect &= distance_hz > MAINS_DRIFT * hz + 3 * hz[1]
    return is_suspect.astype(float)


def _floor(power: Doubles, step_hz: float) -> Doubles:
    """Return the median power around each frequency, or the higher one beside a filter's edge."""
    width = round(_BLOCK_HZ / step_hz)
    mirrored_end = power[-2::-1][: -len(power) % width]
    blocks = np.concatenate((power, mirrored_end)).reshape(-1, width)
    blocks.sort()
    medians = blocks[:, width // 2]
    highest = medians.copy()
    np.maximum(highest[1:], medians[:-1], out=highest[1:])
    np.maximum(highest[:-1], medians[1:], out=highest[:-1])
    return highest.repeat(width)[: len(power)]


@lru_cache(maxsize=256)
def _bins_between(low_hz: float, high_hz: float, size: int, rate_hz: float) -> slice:
    """Return the bins of a transform from one frequency up to and with another."""
    hz = frequencies(size, rate_hz)
    return slice(int(hz.searchsorted(low_hz)), int(hz.searchsorted(high_hz, "right")))


def _fitted_tone(samples_uv: Doubles, rate_hz: float, tone_hz: float) -> Doubles:
    """Return the tone that fits best, with an amplitude and a phase that may drift slowly."""
    length = len(samples_uv)
    turns = np.exp(2j * np.pi * tone_hz / rate_hz * np.arange(length))
    degree = 1 + round(length / rate_hz / 4)
    drifts = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree)
    waves = np.hstack([drifts * turns.real[:, None], drifts * turns.imag[:, None]])
    # Fitted to the slope, in which slow swings count for little.
    slopes = np.diff(waves, axis=0)
    weights = np.linalg.solve(slopes.T @ slopes, slopes.T @ np.diff(samples_uv))
    return np.asarray(waves @ weights)
