"""The synthesis of spike-band samples from what surrounds the tip."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from stnlive.simulators.patient import firing
from stnlive.simulators.patient.firing import GRID_HZ, Cell, Series

Signal = NDArray[np.float32]

# The Neuro Omega's spike channel.
RATE_HZ = 44_000.0
BIT_RESOLUTION_UV = 38.14697265625
GAIN = 20.0
UV_PER_COUNT = BIT_RESOLUTION_UV / GAIN
HIGH_PASS_HZ = 290.0
LOW_PASS_HZ = 9_000.0

# Part of the background comes from cells near enough to make it grainy.
GRAIN_SHARE = 0.35
GRAIN_HZ = 300.0

WAVEFORM_S = 0.008
WAVEFORM_LEAD_S = 0.001


@dataclass(frozen=True)
class Unit:
    """A cell close enough for its spikes to be told apart."""

    cell: Cell
    peak_uv: float


@dataclass(frozen=True)
class Scene:
    """The sources that one electrode records at one site."""

    noise_uv: float
    """The RMS of the electrode's own noise, in µV."""
    background_uv: float
    """The RMS of all cells too far away to be told apart, in µV."""
    units: tuple[Unit, ...] = ()
    beta_hz: float = 20.0
    beta_depth: float = 0.0
    """The swing of the background's amplitude during a burst, as a fraction of it."""
    tremor_hz: float = 5.0
    tremor_depth: float = 0.0


def render_uv(rng: Generator, scene: Scene, rate_hz: float, duration_s: float) -> Signal:
    """Return the scene's signal. Spike times and rhythms do not depend on `rate_hz`."""
    length = max(1, round(duration_s * rate_hz))
    points = int(duration_s * GRID_HZ) + 2
    beta = scene.beta_depth * firing.beta_wave(rng, points, scene.beta_hz)
    tremor = firing.tremor_wave(rng, points, scene.tremor_hz)
    trains = [_train(rng, unit, beta, tremor) for unit in scene.units]
    envelope = 1 + beta + scene.tremor_depth * tremor + 0.05 * firing.wander(rng, points, 0.25)
    signal_uv = _hiss(rng, scene, envelope, rate_hz, length)
    for unit, (times_s, peaks_uv) in zip(scene.units, trains, strict=True):
        shape = waveform(unit.cell, rate_hz)
        index = (times_s * rate_hz).astype(np.intp)[:, None] + np.arange(len(shape))
        inside = index < length
        np.add.at(signal_uv, index[inside], np.outer(peaks_uv, shape)[inside])
    return signal_uv


def quantise(signal_uv: Signal, uv_per_count: float = UV_PER_COUNT) -> NDArray[np.int16]:
    """Return the signal in the converter's counts."""
    counts: Signal = np.rint(signal_uv / np.float32(uv_per_count))
    return counts.clip(-32768, 32767).astype(np.int16)


def waveform(cell: Cell, rate_hz: float) -> Signal:
    """Return one spike as it leaves the amplifier, with a peak of about 1."""
    length = round(WAVEFORM_S * rate_hz)
    hz = fft.rfftfreq(length, 1 / rate_hz)
    spectrum = _spike_spectrum(hz, cell.width_s, cell.rebound) * _pass_band(length, rate_hz)
    shape = fft.irfft(spectrum * np.exp(-2j * np.pi * hz * WAVEFORM_LEAD_S), length)
    return np.asarray(shape / np.abs(shape).max(), np.float32)


def unit_rms_uv(unit: Unit) -> float:
    """Return the RMS of this unit's spikes alone."""
    energy_s = float(np.square(waveform(unit.cell, RATE_HZ)).sum()) / RATE_HZ
    return unit.peak_uv * float(np.sqrt(unit.cell.rate_hz * energy_s))


def _train(rng: Generator, unit: Unit, beta: Series, tremor: Series) -> tuple[Series, Signal]:
    """Return the times in s and the peaks in µV of a unit's spikes, under beta and tremor."""
    cell = unit.cell
    # Power goes with the firing rate, so a rate swings twice as far as an amplitude.
    drive = 2 * cell.beta_locking * beta + 0.12 * firing.wander(rng, len(beta), 0.5)
    if cell.follows_tremor:
        drive += 1.5 * tremor
    gain = np.exp(drive)
    if cell.pauses:
        gain *= firing.unpaused(rng, len(gain))
    times_s = firing.spike_times_s(rng, cell, gain / gain.mean())
    # Spikes shrink within a burst, and pulse and breath move the cell against the tip.
    recovered = 1 - 0.4 * np.exp(-np.diff(times_s, prepend=-1.0) / 0.006)
    pulse = rng.uniform(0, 0.08) * np.sin(2 * np.pi * (1.2 * times_s + rng.random()))
    drift = 0.07 * firing.wander(rng, len(beta), 0.4)[(times_s * GRID_HZ).astype(np.intp)]
    sizes = recovered * (1 + pulse + drift + rng.normal(0, 0.04, len(times_s)))
    return times_s, (unit.peak_uv * sizes).astype(np.float32)


def _hiss(rng: Generator, scene: Scene, envelope: Series, rate_hz: float, length: int) -> Signal:
    """Return electrode noise plus the far cells, whose sum is noise with a spike's spectrum."""
    size = fft.next_fast_len(max(length, 256), real=True)
    noise_colour, background_colour = _colours(size, rate_hz)
    # Uniform numbers are cheap, and a Fourier transform makes them Gaussian.
    draws = rng.random(2 * len(noise_colour), np.float32) - np.float32(0.5)
    spectrum = draws.view(np.complex64) * noise_colour
    spectrum *= np.float32(scene.noise_uv * np.sqrt(6 * size))
    if scene.background_uv > 0:
        edges = np.rint(np.linspace(0, len(envelope) * rate_hz / GRID_HZ, len(envelope) + 1))
        scale = scene.background_uv / np.sqrt(np.mean(envelope**2))
        held = np.repeat((scale * envelope).astype(np.float32), np.diff(edges).astype(np.intp))
        held *= _far_spikes(rng, len(held), rate_hz)
        spectrum += fft.rfft(held, size) * background_colour
    return np.asarray(fft.irfft(spectrum, size)[:length], np.float32)


def _far_spikes(rng: Generator, length: int, rate_hz: float) -> Signal:
    """Return white noise with an RMS of 1: countless tiny impulses, and fewer larger ones."""
    impulses = rng.standard_normal(length, np.float32)
    impulses *= np.float32(np.sqrt(1 - GRAIN_SHARE))
    count = rng.poisson(GRAIN_HZ * length / rate_hz)
    size = np.sqrt(GRAIN_SHARE * rate_hz / GRAIN_HZ)
    impulses[rng.integers(length, size=count)] += rng.normal(0, size, count)
    return impulses


@lru_cache(maxsize=8)
def _colours(size: int, rate_hz: float) -> tuple[Signal, Signal]:
    """Return filters for electrode noise and for the background, which keep white noise's RMS."""
    hz = fft.rfftfreq(size, 1 / rate_hz)
    band = np.abs(_pass_band(size, rate_hz))
    noise = band * (1 + hz / 600) ** -0.4
    # Tissue smooths the spikes of far cells.
    background = band / np.sqrt(1 + (hz / 950) ** 2.6)
    first, second = (
        np.asarray(c / np.sqrt(np.mean(c**2)), np.float32) for c in (noise, background)
    )
    return first, second


def _spike_spectrum(hz: Series, width_s: float, rebound: float) -> NDArray[np.complex128]:
    """Return a sharp trough with a slower tail, then a wide lobe of the other sign."""
    omega = 2 * np.pi * hz * width_s
    trough = np.exp(-0.5 * (0.8 * omega) ** 2) / (1 + 0.8j * omega)
    lobe = np.exp(-0.5 * (2 * omega) ** 2 - 4j * omega) / (1 + 1.5j * omega)
    return np.asarray(2 * rebound * lobe - trough, np.complex128)


@lru_cache(maxsize=16)
def _pass_band(size: int, rate_hz: float) -> NDArray[np.complex128]:
    """Return a fourth-order Butterworth high-pass, and a steep low-pass below the Nyquist rate."""
    hz = fft.rfftfreq(size, 1 / rate_hz)
    s = 1j * hz / HIGH_PASS_HZ
    low_pass = 1 / np.sqrt(1 + (hz / min(LOW_PASS_HZ, 0.42 * rate_hz)) ** 14)
    return np.asarray(
        low_pass * s**4 / ((s**2 + 0.765 * s + 1) * (s**2 + 1.848 * s + 1)), np.complex128
    )
