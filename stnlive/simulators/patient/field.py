"""The synthetic patient's field potentials: aperiodic noise, drift, mains, and the DLOR's beta.

Amplitudes follow a few real files. The beta lies in the DLOR by construction, and proves nothing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from stnlive.protocol.acquisition import StreamName
from stnlive.simulators.patient import firing
from stnlive.simulators.patient.synthesis import Scene, Signal

RATE_HZ = 1_375.0
MACRO_OFFSET_MM = 3.0
MAINS_HZ = 50.0


@dataclass(frozen=True)
class Pickup:
    """What one kind of contact records."""

    above_tip_mm: float
    density_uv2_per_hz: float
    """The background's density at 1 Hz."""
    exponent: float
    beta_uv: float
    """The amplitude of a burst, for each unit of the scene's `beta_depth`."""
    drift_uv: float
    mains_uv: float


PICKUPS: dict[StreamName, Pickup] = {
    "lfp": Pickup(0.0, 600.0, 1.8, 90.0, 300.0, 10.0),
    "macro_lfp": Pickup(MACRO_OFFSET_MM, 20.0, 1.4, 30.0, 20.0, 3.0),
}


def render_field_uv(rng: Generator, pickup: Pickup, scene: Scene, duration_s: float) -> Signal:
    """Return the field potential of a contact that lies in this scene."""
    length = max(1, round(duration_s * RATE_HZ))
    hz = np.maximum(np.fft.rfftfreq(length, 1 / RATE_HZ), 1.0)
    gain = np.sqrt(pickup.density_uv2_per_hz * hz**-pickup.exponent * RATE_HZ / 2)
    signal_uv = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * gain, length)
    times_s = np.arange(length) / RATE_HZ
    grid_s = np.arange(int(duration_s * firing.GRID_HZ) + 2) / firing.GRID_HZ
    bursts = np.interp(times_s, grid_s, firing.beta_wave(rng, len(grid_s), scene.beta_hz))
    signal_uv += pickup.beta_uv * scene.beta_depth * bursts
    signal_uv += pickup.drift_uv * np.sin(2 * np.pi * (0.2 * times_s + rng.random()))
    signal_uv += pickup.mains_uv * np.sin(2 * np.pi * (MAINS_HZ * times_s + rng.random()))
    return signal_uv.astype(np.float32)
