"""Reads the envelope's spectrum, whose item k is at k Hz."""

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.protocol.estimate import ENVELOPE_HZ

_BROAD_HZ = (3, 200)
_EDGES_HZ = np.ceil(np.convolve([2, *ENVELOPE_HZ, 230], [0.5, 0.5], "valid")).astype(int)
_WIDTHS_HZ = np.diff(_EDGES_HZ)


def band_power(modulation: Floats, band_hz: tuple[float, float]) -> Doubles:
    """Return the mean over a band, both ends included."""
    band = modulation[..., round(band_hz[0]) : round(band_hz[1]) + 1]
    return np.asarray(np.einsum("...i->...", band).astype(np.float64) / band.shape[-1] + 1e-20)


def relative(modulation: Floats) -> Floats:
    """Return the spectrum over its broad mean, which grows with spike size whatever the rhythm."""
    return np.asarray(modulation / band_power(modulation, _BROAD_HZ)[..., None], np.float32)


def envelope_db(modulation: Floats) -> tuple[float, ...]:
    """Return the envelope's relative power at `ENVELOPE_HZ`, in dB."""
    bands = np.add.reduceat(relative(modulation), _EDGES_HZ, dtype=float)[:-1] / _WIDTHS_HZ
    return tuple(np.round(10 * np.log10(bands + 1e-6), 1).tolist())
