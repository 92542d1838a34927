"""The spectra that the other steps share: Welch's windows, and one transform of a whole part."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import BETA_HZ, LFP_HZ

HZ = np.array(LFP_HZ, float)
TOP_HZ = 95
"""The highest frequency of a window's density. Those past `HZ` only help to judge the window."""
Complex = NDArray[np.complex128]
_BETA = np.flatnonzero((BETA_HZ[0] <= HZ) & (BETA_HZ[1] >= HZ))
_MIRRORED_S = 0.5
COARSE_HZ = 250.0
"""The least rate of the coarse signal, in which artifacts are modelled at less cost."""


def windows_of(samples: NDArray[Any], rate_hz: float) -> NDArray[Any]:
    """Return a row for each whole window of 1 s. The windows overlap by half."""
    length = round(rate_hz)
    return np.lib.stride_tricks.sliding_window_view(samples, length)[:: length // 2]


def densities(samples_uv: Doubles, rate_hz: float) -> Doubles:
    """Return each window's power density from 3 Hz to `TOP_HZ`, with its drift taken out."""
    windows_uv = windows_of(samples_uv, rate_hz)
    ramp, taper = _shapes(windows_uv.shape[1])
    steady_uv = windows_uv - windows_uv.mean(axis=1, keepdims=True)
    steady_uv -= np.vecdot(windows_uv, ramp)[:, None] * ramp
    transform = fft.rfft(steady_uv * taper)[:, LFP_HZ[0] : TOP_HZ + 1]
    return np.asarray(2 * (transform.real**2 + transform.imag**2) / rate_hz)


def beta_power(density: Doubles) -> Doubles:
    """Return the power at 13 to 30 Hz of a density, or of each row of them."""
    return np.asarray(np.trapezoid(density[..., _BETA]))


def coarse(samples: Doubles, rate_hz: float) -> tuple[Doubles, int]:
    """Return every nth sample of the signal below about 100 Hz, and that n."""
    step = int(rate_hz / COARSE_HZ)
    if step < 2:
        return samples, 1
    weights = _low_pass(step)
    extended = np.pad(samples, 4 * step, "reflect", reflect_type="odd")
    rows = np.lib.stride_tricks.sliding_window_view(extended, len(weights))[::step]
    return np.vecdot(rows, weights), step


def refined(samples: Doubles, step: int) -> Doubles:
    """Return a coarse signal at the rate that it came from."""
    if step < 2:
        return samples
    spaced = np.zeros((len(samples) + 8) * step)
    spaced[::step] = step * np.pad(samples, 4, "reflect", reflect_type="odd")
    return np.convolve(spaced, _low_pass(step), "valid")


@lru_cache(maxsize=4)
def _low_pass(step: int) -> Doubles:
    offsets = np.arange(-4 * step, 4 * step + 1)
    weights = np.sinc(0.9 * offsets / step) * np.blackman(len(offsets))
    return np.asarray(weights / weights.sum())


class Transform:
    """A part's Fourier transform, from which bands are cut with no delay."""

    def __init__(self, samples: Doubles, rate_hz: float) -> None:
        self._margin = round(_MIRRORED_S * rate_hz)
        self._length = len(samples)
        self._size = fft.next_fast_len(len(samples) + 2 * self._margin, real=True)
        margins = self._margin, self._size - len(samples) - self._margin
        # Mirrored through its ends, and brought to one level there, the signal has no step.
        extended = np.pad(samples, margins, "reflect", reflect_type="odd")
        extended -= np.linspace(extended[0], extended[-1], self._size)
        self._values = fft.rfft(extended)
        self.hz: Doubles = fft.rfftfreq(self._size, 1 / rate_hz)

    def band(self, gain: Doubles) -> Complex:
        """Return the analytic signal after a filter with this gain at each of `hz`."""
        analytic = fft.ifft(2 * gain * self._values, self._size)
        return np.asarray(analytic[self._margin : self._margin + self._length])


@lru_cache(maxsize=4)
def _shapes(length: int) -> tuple[Doubles, Doubles]:
    """Return a zero-mean ramp for detrending and a Hann window, each with a squared sum of 1."""
    ramp = np.arange(length) - (length - 1) / 2
    taper = np.hanning(length + 1)[:-1]
    return ramp / np.linalg.norm(ramp), taper / np.linalg.norm(taper)
