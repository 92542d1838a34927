"""Made artifacts and rhythms for field potentials, each with parameters that are drawn at random.

An artifact is a function of a generator, a clean signal in µV and the RMS of that signal's beta
band, and returns what is recorded. Sizes go by that RMS, so that tips and macro contacts are alike.
"""

import numpy as np
from scipy import signal

from tests.support.lfp import RATE_HZ


def times_s(signal_uv):
    return np.arange(len(signal_uv)) / RATE_HZ


def between(rng, low, high):
    """A value that is as likely to be in one octave as in another."""
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def band_noise(rng, length, low_hz, high_hz):
    """Noise with an RMS of 1."""
    hz = np.fft.rfftfreq(4 * length, 1 / RATE_HZ)
    white = np.fft.rfft(rng.standard_normal(4 * length))
    noise = np.fft.irfft(white * ((low_hz <= hz) & (hz <= high_hz)))[:length]
    return noise / noise.std()


def rhythm(rng, length, hz):
    """Beta with an RMS of 1: a band of noise, or bursts of 0.15 to 0.8 s."""
    if rng.random() < 0.5:
        half_hz = rng.uniform(1, 2.5)
        return band_noise(rng, length, hz - half_hz, hz + half_hz)
    wave, at = np.zeros(length + RATE_HZ), 0
    while at < length:
        size = round(between(rng, 0.15, 0.8) * RATE_HZ)
        cycles = (hz + rng.normal(0, 0.7)) * np.arange(size) / RATE_HZ + rng.random()
        wave[at : at + size] = rng.uniform(0.6, 1.4) * np.hanning(size) * np.sin(2 * np.pi * cycles)
        at += size + round(rng.exponential(0.2) * RATE_HZ)
    return wave[:length] / wave[:length].std()


def untouched(rng, signal_uv, beta_uv):
    return signal_uv


def padding(rng, signal_uv, beta_uv):
    """Zeros for 1 to 45 ms, about each 0.2 to 3 s, in a signal with an offset."""
    padded = signal_uv - signal_uv.mean() + rng.choice([-1, 1]) * between(rng, 100, 1_500)
    every_s, size = between(rng, 0.2, 3), round(between(rng, 0.001, 0.045) * RATE_HZ)
    for at_s in every_s * (np.cumsum(rng.uniform(0.9, 1.1, 100)) - rng.random() * 0.9):
        padded[round(at_s * RATE_HZ) :][:size] = 0
    return padded


def heartbeat(rng, signal_uv, beta_uv):
    """An ECG of either sign, at 50 to 120 a minute, regular or not, and swelling with breath."""
    width = rng.uniform(0.7, 1.6)
    waves = [
        (-0.025 * width, -rng.uniform(0, 0.3), 0.008 * width),
        (0, 1, 0.009 * width),
        (0.028 * width, -rng.uniform(0, 0.9), 0.009 * width),
        (0.25, rng.uniform(0, 0.3), 0.04),
    ]
    height_uv = rng.choice([-1, 1]) * between(rng, 5, 60) * beta_uv
    spread = rng.choice([0.03, 0.25])
    intervals_s = 60 / rng.uniform(50, 120) * rng.uniform(1 - spread, 1 + spread, 40)
    for beat_s in np.cumsum(intervals_s) - rng.uniform(1.5, 3):
        size_uv = height_uv * (1 + 0.15 * np.sin(1.5 * beat_s))
        for lag_s, share, sd_s in waves:
            distance = (times_s(signal_uv) - beat_s - lag_s) / sd_s
            signal_uv = signal_uv + size_uv * share * np.exp(-np.minimum(distance**2, 99) / 2)
    return signal_uv


def tremor(rng, signal_uv, beta_uv):
    """A tremor of 3.5 to 7.5 Hz that wanders and swells, with harmonics that fall off."""
    length = len(signal_uv)
    wander_hz = rng.uniform(0, 0.25) * band_noise(rng, length, 0.05, 0.6)
    phase = 2 * np.pi * np.cumsum(rng.uniform(3.5, 7.5) + wander_hz) / RATE_HZ
    size_uv = between(rng, 4, 25) * beta_uv * (1 + 0.2 * band_noise(rng, length, 0.05, 0.6))
    fall = rng.uniform(0.7, 1.8)
    orders = range(1, rng.integers(4, 9))
    return signal_uv + size_uv * sum(
        np.sin(k * phase + rng.uniform(0, 7)) / k**fall for k in orders
    )


def _tone(rng, signal_uv, beta_uv, hz):
    swell = 1 + rng.uniform(0, 0.15) * band_noise(rng, len(signal_uv), 0.02, 0.3)
    wave = np.sin(2 * np.pi * (hz * times_s(signal_uv) + rng.random()))
    return signal_uv + between(rng, 1, 15) * beta_uv * swell * wave


def railway(rng, signal_uv, beta_uv):
    return _tone(rng, signal_uv, beta_uv, rng.uniform(16.6, 16.8))


def other_tone(rng, signal_uv, beta_uv):
    return _tone(rng, signal_uv, beta_uv, rng.uniform(11, 32))


def stimulation(rng, signal_uv, beta_uv):
    """Pulses at 2 to 185 Hz with a tail, in means of 16 samples as of a wide band."""
    fine_hz = 16 * RATE_HZ
    pulses = np.zeros(16 * len(signal_uv))
    hz = rng.choice([between(rng, 2, 60), rng.choice([125, 130, 140, 160, 180, 185])])
    pulses[np.arange(rng.random() / hz * fine_hz, len(pulses), fine_hz / hz).astype(int)] = 1
    decay = np.exp(-1 / (between(rng, 0.0001, 0.005) * fine_hz))
    means = signal.lfilter([1], [1, -decay], pulses).reshape(-1, 16).mean(axis=1)
    return signal_uv + between(rng, 20, 500) * beta_uv * means / means.max()


def _filtered(signal_uv, order, hz, kind):
    sections = signal.butter(order, hz, kind, fs=RATE_HZ, output="sos")
    # The amplifier has been running since before the site.
    lead_in = 2 * signal_uv[0] - signal_uv[RATE_HZ:0:-1]
    return signal.sosfilt(sections, np.concatenate([lead_in, signal_uv]))[RATE_HZ:]


def high_pass(rng, signal_uv, beta_uv):
    return _filtered(signal_uv, rng.integers(1, 5), rng.uniform(3, 15), "high")


def low_pass(rng, signal_uv, beta_uv):
    return _filtered(signal_uv, rng.integers(2, 7), rng.uniform(28, 45), "low")


ARTIFACTS = (
    *(untouched, padding, heartbeat, tremor, railway, other_tone),
    *(stimulation, high_pass, low_pass),
)
