"""Steady tones in a field potential: a railway's supply, other interference, and stimulation.

A rhythm of the brain slips in phase within a second or so. A machine's tone does not.
"""

import numpy as np
from scipy import fft

from stnlive.core.arrays import Doubles, Mask
from stnlive.protocol.estimate import BETA_HZ, PEAK_HZ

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


def railway_tones(samples_uv: Doubles, rate_hz: float) -> Doubles | None:
    """Return the signal of any railway's supply, or None if there is none."""
    hz, power = _fine_spectrum(samples_uv, rate_hz)
    seconds = len(samples_uv) / rate_hz
    found = []
    for supply_hz in RAILWAY_HZ:
        top = _highest(power, np.abs(hz - supply_hz) <= RAILWAY_DRIFT * supply_hz)
        distance_hz = np.abs(hz - hz[top])
        around = power[(distance_hz > 1.5 / seconds) & (distance_hz <= NEAR_HZ)]
        if power[top] > RAILWAY_RATIO * around.mean():
            found.append(_fitted_tone(samples_uv, rate_hz, hz[top]))
    return np.sum(found, axis=0) if found else None


def has_steady_tone(samples_uv: Doubles, rate_hz: float) -> bool:
    """Return whether a tone that could pass for a peak is steadier than any rhythm."""
    hz, power = _fine_spectrum(samples_uv, rate_hz)
    seconds = len(samples_uv) / rate_hz
    in_range = np.flatnonzero((PEAK_HZ[0] <= hz) & (hz <= PEAK_HZ[1]))
    reach = round(NEAR_HZ / hz[1])
    summed = np.cumsum(power) * hz[1] * seconds
    shares = power[in_range] / (summed[in_range + reach] - summed[in_range - reach])
    return bool(shares.max() > steady_share(seconds))


def steady_share(seconds: float) -> float:
    """Return the share of the power around it that one sinusoid must hold to be a steady tone.

    This is Fisher's test: the largest of n independent powers exceeds a share s of their sum with
    a chance of about n (1 - s)^(n - 1).
    """
    powers = max(NARROWEST_RHYTHM_HZ * seconds, 2.0)
    return float(1 - (STEADY_CHANCE / powers) ** (1 / (powers - 1)))


def has_stimulation(samples_uv: Doubles, rate_hz: float) -> bool:
    """Return whether tones above the spectrum, and not of the mains, outweigh the beta band."""
    steady_uv = samples_uv - np.linspace(samples_uv[0], samples_uv[-1], len(samples_uv))
    size = fft.next_fast_len(len(steady_uv), real=True)
    power = np.abs(fft.rfft(steady_uv * np.hanning(len(steady_uv)), size)) ** 2
    hz = fft.rfftfreq(size, 1 / rate_hz)
    is_tone = (hz >= STIMULATION_FROM_HZ) & (power > STIMULATION_RATIO * _floor(power, hz[1]))
    tones = np.flatnonzero(is_tone)
    for mains_hz in MAINS_HZ:
        distance_hz = np.abs(hz[tones] - mains_hz * np.rint(hz[tones] / mains_hz))
        tones = tones[distance_hz > MAINS_DRIFT * hz[tones] + 3 * hz[1]]
    is_beta = (BETA_HZ[0] <= hz) & (hz <= BETA_HZ[1])
    return bool(power[tones].sum() > power[is_beta].sum())


def _floor(power: Doubles, step_hz: float) -> Doubles:
    """Return the median power around each frequency, or the higher one beside a filter's edge."""
    width = round(_BLOCK_HZ / step_hz)
    blocks = np.pad(power, (0, -len(power) % width), "reflect").reshape(-1, width)
    medians = np.pad(np.sort(blocks, axis=1)[:, width // 2], 1, "edge")
    highest = np.max([medians[:-2], medians[1:-1], medians[2:]], axis=0)
    return np.repeat(highest, width)[: len(power)]


def _fine_spectrum(samples_uv: Doubles, rate_hz: float) -> tuple[Doubles, Doubles]:
    """Return frequencies in fine steps, and the power of the signal's slope at each.

    The slope's spectrum is nearly level, so it needs no taper, which would widen a tone.
    """
    slope = np.diff(samples_uv)
    size = fft.next_fast_len(_OVERSAMPLING * len(slope), real=True)
    return fft.rfftfreq(size, 1 / rate_hz), np.abs(fft.rfft(slope - slope.mean(), size)) ** 2


def _highest(power: Doubles, is_wanted: Mask) -> int:
    return int(np.where(is_wanted, power, 0).argmax())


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
