"""kymatio's filters, restated in Hz so that every sampling rate gives the same features."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from kymatio.scattering1d import filter_bank
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.workers.scattering.paths import FIRST_ORDER_HZ, REFERENCE_RATE_HZ, SECOND_ORDER_HZ

# The arguments of kymatio's Scattering1D that hold these filters at the reference rate.
J = 13
Q = (2, 1)
T = 2048
_SIGMA0 = 0.1
_ALPHA = 5.0

SUPPORT_SIGMAS = 3.0
"""The distance at which taps are cut off, in sigmas. The Gaussian has fallen to 1 % there."""


@dataclass(frozen=True)
class Filter:
    """A Morlet wavelet, or with a centre of zero the Gaussian low-pass."""

    centre_hz: float
    sigma_hz: float
    j: int
    """The log2 of the factor by which kymatio subsamples the output at the reference rate."""

    def response(self, length: int, rate_hz: float) -> Doubles:
        """Return the filter in the Fourier domain."""
        return np.asarray(
            filter_bank.morlet_1d(length, self.centre_hz / rate_hz, self.sigma_hz / rate_hz)
        )

    def half_length(self, rate_hz: float) -> int:
        """Return the number of taps on each side of the centre."""
        return math.ceil(SUPPORT_SIGMAS * rate_hz / (2 * math.pi * self.sigma_hz))

    def taps(self, rate_hz: float, half: int) -> NDArray[np.complex128]:
        """Return the filter in time, from -half to half."""
        taps = np.roll(np.fft.ifft(self.response(8 * half, rate_hz)), half)[: 2 * half + 1]
        if not self.centre_hz:
            return np.asarray(taps / taps.sum())
        # Envelopes have a large mean, which a wavelet must still reject once it is cut off.
        return np.asarray(taps - taps.sum() * np.abs(taps) / np.abs(taps).sum())


@dataclass(frozen=True)
class Bank:
    """The wavelets of both orders, and the low-pass that averages their moduli."""

    first: tuple[Filter, ...]
    second: tuple[Filter, ...]
    low_pass: Filter


@cache
def bank() -> Bank:
    """Return the filter bank."""
    return Bank(
        first=_pick(Q[0], FIRST_ORDER_HZ),
        second=_pick(Q[1], SECOND_ORDER_HZ),
        low_pass=Filter(0.0, _SIGMA0 / T * REFERENCE_RATE_HZ, int(math.log2(T))),
    )


def hop_samples(rate_hz: float) -> int:
    """Return the samples from one frame to the next: the power of two nearest to 46.5 ms."""
    return 1 << round(math.log2(T * rate_hz / REFERENCE_RATE_HZ))


def _pick(per_octave: int, centres_hz: tuple[float, ...]) -> tuple[Filter, ...]:
    xis, sigmas, js = filter_bank.compute_params_filterbank(_SIGMA0 / 2**J, per_octave, _ALPHA)
    return tuple(
        Filter(xi * REFERENCE_RATE_HZ, sigma * REFERENCE_RATE_HZ, j)
        for xi, sigma, j in zip(xis, sigmas, js, strict=True)
        if any(math.isclose(xi * REFERENCE_RATE_HZ, hz) for hz in centres_hz)
    )
