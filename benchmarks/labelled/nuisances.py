"""Everyday nuisances of a theatre, to add to spliced tracks. None of them moves a border.

Each takes a site's times in seconds, and whether the tip is below the depth at which equipment was
switched on. It returns what to add, in units of the track's quiet RMS.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import signal

from benchmarks.data import RATE_HZ
from benchmarks.labelled.material import Array, Material, Sites, excerpt

CASES = (
    *("plain", "nigra_gap", "thalamus", "no_stn"),
    *("plain", "nigra_direct", "floor_step", "no_stn"),
)
RMS_SCATTER = 0.05
"""The scatter of the RMS from site to site, as above the STN in real profiles."""

_MS = np.arange(int(0.002 * RATE_HZ)) / RATE_HZ * 1e3
_SPIKE = -np.exp(-(((_MS - 0.6) / 0.12) ** 2) / 2) + 0.4 * np.exp(-(((_MS - 1) / 0.25) ** 2) / 2)
_POP = signal.sosfilt(signal.butter(2, [200, 3000], "band", fs=RATE_HZ, output="sos"), np.ones(300))
_POP /= _POP.max()


def _pulses(t: Array, at_s: ArrayLike, shape: Array, height: ArrayLike) -> Array:
    train = np.zeros(len(t))
    train[(np.asarray(at_s) * RATE_HZ).astype(int) % len(t)] = height
    return signal.oaconvolve(train, shape)[: len(t)]


def _noise(rng: Generator, t: Array, low_hz: float, high_hz: float) -> Array:
    band = signal.butter(2, [low_hz, high_hz], "band", fs=RATE_HZ, output="sos")
    x = signal.sosfilt(band, rng.standard_normal(len(t)))
    return x / x.std()


def _spell(rng: Generator, t: Array, seconds: float) -> Array:
    """Return 1 during one random time span, and 0 outside it."""
    start_s = rng.uniform(0, t[-1] - seconds)
    return ((start_s <= t) & (t < start_s + seconds)).astype(float)


def none(rng: Generator, t: Array, begun: bool) -> Array:
    """Return zeros, for the track that the others are compared with."""
    return 0 * t


def click(rng: Generator, t: Array, begun: bool) -> Array:
    """Return a step at the electrode, as the spike filter passes it."""
    return _pulses(t, rng.uniform(0, t[-1], rng.poisson(0.7)), _POP, rng.uniform(20, 45))


def lone_cell(rng: Generator, t: Array, begun: bool) -> Array:
    """Return one slow cell near the tip, at a third of the sites."""
    count = rng.poisson(rng.uniform(2, 10) * t[-1]) * (rng.random() < 0.35)
    return _pulses(t, rng.uniform(0, t[-1], count), _SPIKE, rng.uniform(6, 16))


def speech(rng: Generator, t: Array, begun: bool) -> Array:
    """Return the patient's speech, with the electrode as a microphone."""
    pitch = np.cumsum(rng.uniform(110, 210) * (1 + 0.1 * np.sin(2 * np.pi * 0.9 * t))) / RATE_HZ
    if rng.random() > 0.4:
        return 0 * t
    voice = sum(np.sin(2 * np.pi * k * pitch) / k for k in range(3, 12))
    syllables = np.maximum(np.sin(2 * np.pi * (3.7 * t + rng.random())), 0)
    return rng.uniform(0.6, 2) * syllables * voice / voice.std()


def dimmer(rng: Generator, t: Array, begun: bool) -> Array:
    """Return the noise of equipment with a pulse in each half cycle of the mains."""
    return begun * _pulses(t, np.arange(0, t[-1], 0.01), _SPIKE[::3], 5)


def crackle(rng: Generator, t: Array, begun: bool) -> Array:
    """Return the clicks of a loose connector: many, of all sizes, at some sites."""
    count = rng.poisson(10) * (rng.random() < 0.4)
    return _pulses(t, rng.uniform(0, t[-1], count), _POP, rng.uniform(-25, 25, count))


def rustle(rng: Generator, t: Array, begun: bool) -> Array:
    """Return a hand on the cable: broad noise for part of a site, too faint to be cut out."""
    loudness = rng.uniform(1, 2.5) * (rng.random() < 0.4)
    return loudness * _spell(rng, t, rng.uniform(0.3, 1.4)) * _noise(rng, t, 300, 3000)


def phone(rng: Generator, t: Array, begun: bool) -> Array:
    """Return a mobile phone's bursts, 217 a second, during some sites."""
    buzz = _pulses(t, np.arange(0, t[-1], 1 / 216.7), _POP[:80], rng.uniform(2, 6))
    return (rng.random() < 0.3) * buzz * _spell(rng, t, rng.uniform(0.8, 2.4))


def hiss(rng: Generator, t: Array, begun: bool) -> Array:
    """Return broad, steady noise from equipment."""
    return begun * 0.9 * _noise(rng, t, 300, 7000)


def rumble(rng: Generator, t: Array, begun: bool) -> Array:
    """Return steady noise from equipment, at the pitch of cells."""
    return begun * 0.9 * _noise(rng, t, 400, 1600)


def suction(rng: Generator, t: Array, begun: bool) -> Array:
    """Return gurgling noise throughout some sites."""
    swell = np.abs(np.interp(t, np.arange(0, 4, 0.12), rng.standard_normal(34)))
    return (rng.random() < 0.3) * rng.uniform(0.6, 1.5) * swell * _noise(rng, t, 400, 2500)


def monitor(rng: Generator, t: Array, begun: bool) -> Array:
    """Return the beep of a pulse oximeter."""
    return begun * 2.5 * ((t + rng.random()) % 0.8 < 0.15) * np.sin(2 * np.pi * 880 * t)


def pump(rng: Generator, t: Array, begun: bool) -> Array:
    """Return the ticks of an infusion pump's motor, at a rate within the beta band."""
    return begun * _pulses(t, np.arange(rng.random() / 16, t[-1], 1 / 16), _POP, 7)


def muscle(rng: Generator, t: Array, begun: bool) -> Array:
    """Return bursts of muscle activity with a tremor, at some sites."""
    bursts = np.maximum(np.sin(2 * np.pi * (5 * t + rng.random())), 0) ** 2
    return (rng.random() < 0.35) * rng.uniform(1, 2.5) * bursts * _noise(rng, t, 300, 1200)


def injury(rng: Generator, t: Array, begun: bool) -> Array:
    """Return a cell that the tip has hurt, which fires fast and fades, at a fifth of the sites."""
    at_s = np.cumsum(0.005 * 1.04 ** np.arange(50))
    return (rng.random() < 0.2) * _pulses(t, at_s, _SPIKE, np.linspace(rng.uniform(8, 18), 4, 50))


def lamp(rng: Generator, t: Array, begun: bool) -> Array:
    """Return a lamp's buzz on 60 Hz mains, throughout some sites."""
    buzz = _pulses(t, np.arange(0, t[-1], 1 / 120), _POP, rng.uniform(2, 5))
    return (rng.random() < 0.4) * buzz


Nuisance = Callable[[Generator, Array, bool], Array]
TUNED_ON: tuple[Nuisance, ...] = (
    click,
    lone_cell,
    speech,
    dimmer,
    crackle,
    rustle,
    phone,
    hiss,
    rumble,
)
HELD_OUT: tuple[Nuisance, ...] = (suction, monitor, pump, muscle, injury, lamp)
ADDED = {nuisance.__name__: nuisance for nuisance in (none, *TUNED_ON, *HELD_OUT)}
NAMES = (*ADDED, "way_back")


def spoilt(rng: Generator, sites: Sites, name: str, material: Material) -> Sites:
    """Return the track with a nuisance. The same `rng` state gives the same track beneath it."""
    sites = [(depth_mm, x * rng.lognormal(0, RMS_SCATTER)) for depth_mm, x in sites]
    floor, onset_mm = min(x.std() for _, x in sites), rng.uniform(5.5, 8)
    if name == "way_back":
        # Stops for test stimulation, with the micro tip in its sleeve, where it records no cells.
        depths_mm = np.arange(sites[-1][0] + 1.013, 5.5, rng.choice([0.5, 1.0])).tolist()
        stops = (excerpt(rng, material.background[0], 3 * RATE_HZ) for _ in depths_mm)
        return sites + [(mm, x / x.std() * floor) for mm, x in zip(depths_mm, stops, strict=True)]
    return [
        (mm, x + floor * ADDED[name](rng, np.arange(len(x)) / RATE_HZ, mm < onset_mm))
        for mm, x in sites
    ]
