"""The spectra that the other steps share: Welch's windows, and one transform of a whole part."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from stnlive.core.arrays import Doubles
from stnlive.protocol.estimate import BETA_HZ, LFP_HZ
from stnlive.workers.jit import jit

HZ = np.array(LFP_HZ, float)
TOP_HZ = 95
"""The highest frequency of a window's density. Those past `HZ` only help to judge the window."""
Complex = NDArray[np.complex128]
_BETA_WEIGHTS = ((BETA_HZ[0] <= HZ) & (BETA_HZ[1] >= HZ)) - np.isin(HZ, BETA_HZ) / 2
"""The weights of the trapezoid rule over the beta band."""
_MIRRORED_S = 0.5
COARSE_HZ = 250.0
"""The least rate of the coarse signal, in which artifacts are modelled at less cost."""
_LOW_PASS_REACH = 4
"""The reach of the filter that makes the coarse signal, in coarse samples on either side."""


def window_starts(sample_count: int, rate_hz: float) -> range:
    """Return the first sample of each whole window of 1 s. The windows overlap by half."""
    length = round(rate_hz)
    return range(0, sample_count - length + 1, length // 2)


def densities(samples_uv: Doubles, rate_hz: float) -> Doubles:
    """Return each window's power density from 3 Hz to `TOP_HZ`, with its drift taken out."""
    starts = window_starts(len(samples_uv), rate_hz)
    windows_uv = np.empty((len(starts), round(rate_hz)))
    _fill_windows(samples_uv, starts.step, *_shapes(rate_hz), windows_uv)
    return power_of(fft.rfft(windows_uv)[:, LFP_HZ[0] : TOP_HZ + 1])


@jit(fastmath=True)
def _fill_windows(samples: Doubles, hop: int, ramp: Doubles, taper: Doubles, out: Doubles) -> None:
    """Fill each row with a window of the samples, detrended and tapered."""
    count, length = out.shape
    for row in range(count):
        window = samples[row * hop :]
        total = drift = 0.0
        for i in range(length):
            total += window[i]
            drift += window[i] * ramp[i]
        for i in range(length):
            out[row, i] = (window[i] - total / length - drift * ramp[i]) * taper[i]


def power_of(values: Complex) -> Doubles:
    """Return the square of each value's magnitude."""
    squares = np.square(values.view(np.float64))
    return np.asarray(squares[..., ::2] + squares[..., 1::2])


def beta_power(density: Doubles) -> Doubles:
    """Return the power at 13 to 30 Hz of a density, or of each row of them."""
    return density[..., : len(HZ)] @ _BETA_WEIGHTS


def median(values: Doubles) -> Doubles:
    """Return the median along the first axis, in a fifth of the time that `np.median` takes."""
    ordered = np.sort(values, axis=0)
    middle: Doubles = (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
    return middle


def coarse(samples: Doubles, rate_hz: float) -> tuple[Doubles, int]:
    """Return every nth sample of the signal below about 100 Hz, and that n."""
    step = int(rate_hz / COARSE_HZ)
    if step < 2:
        return samples, 1
    margin = _LOW_PASS_REACH * step
    coarse_samples = np.empty(-(-len(samples) // step))
    _decimate(extended(samples, margin, margin, False), step, _low_pass(step), coarse_samples)
    return coarse_samples, step


@jit(fastmath=True)
def _decimate(samples: Doubles, step: int, weights: Doubles, out: Doubles) -> None:
    """Fill `out` with the weighted sum of the samples from each multiple of `step` on."""
    for n in range(len(out)):
        total = 0.0
        for k in range(len(weights)):
            total += weights[k] * samples[np.uint64(n * step + k)]
        out[n] = total


def refined(samples: Doubles, step: int) -> Doubles:
    """Return a coarse signal at the rate that it came from."""
    if step < 2:
        return samples
    # Each of the instants from one coarse sample to the next has a column of the filter's weights.
    weights = np.append(np.zeros(step - 1), step * _low_pass(step)).reshape(-1, step)[:, ::-1]
    longer = extended(samples, _LOW_PASS_REACH, _LOW_PASS_REACH, False)
    return np.ravel(sliding_window_view(longer, len(weights)) @ weights)


@lru_cache(maxsize=4)
def _low_pass(step: int) -> Doubles:
    offsets = np.arange(-_LOW_PASS_REACH * step, _LOW_PASS_REACH * step + 1)
    weights = np.sinc(0.9 * offsets / step) * np.blackman(len(offsets))
    return np.asarray(weights / weights.sum())


@jit()
def extended(samples: Doubles, before: int, after: int, is_levelled: bool) -> Doubles:
    """Return the samples extended at both ends, by mirroring through the first and the last.

    With `is_levelled`, the line from one new end to the other is then taken out.
    """
    last = len(samples) - 1
    if before > last or after > last:
        raise IndexError("a signal is shorter than its mirror")
    out = np.empty(before + len(samples) + after)
    for i in range(before):
        out[i] = 2 * samples[0] - samples[before - i]
    for i in range(len(samples)):
        out[np.uint64(before + i)] = samples[i]
    for i in range(1, after + 1):
        out[before + last + i] = 2 * samples[last] - samples[last - i]
    if is_levelled:
        first, rise = out[0], (out[-1] - out[0]) / (len(out) - 1)
        for i in range(len(out)):
            out[i] -= first + rise * i
    return out


@lru_cache(maxsize=8)
def frequencies(size: int, rate_hz: float) -> Doubles:
    """Return the frequency of each bin in the transform of so many real samples."""
    return np.asarray(fft.rfftfreq(size, 1 / rate_hz))


class Transform:
    """A part's Fourier transform, from which bands are cut with no delay."""

    def __init__(self, samples_uv: Doubles, rate_hz: float) -> None:
        self.samples_uv = samples_uv
        self.rate_hz = rate_hz
        self._margin = round(_MIRRORED_S * rate_hz)
        self.size = fft.next_fast_len(len(samples_uv) + 2 * self._margin, real=True)
        # Mirrored through its ends, and brought to one level there, the signal has no step.
        after = self.size - len(samples_uv) - self._margin
        self._values = fft.rfft(extended(samples_uv, self._margin, after, True))

    def band(self, gain: Doubles) -> Complex:
        """Return the analytic signal after a filter with this gain at the first `frequencies`."""
        spectrum = np.zeros(self.size, complex)
        spectrum[: len(gain)] = 2 * gain * self._values[: len(gain)]
        analytic: Complex = fft.ifft(spectrum, overwrite_x=True)
        return analytic[self._margin : self._margin + len(self.samples_uv)]


@lru_cache(maxsize=4)
def _shapes(rate_hz: float) -> tuple[Doubles, Doubles]:
    """Return a zero-mean ramp of unit length, and a Hann window scaled to give densities."""
    length = round(rate_hz)
    ramp = np.arange(length) - (length - 1) / 2
    taper = np.hanning(length + 1)[:-1]
    return ramp / np.linalg.norm(ramp), taper * np.sqrt(2 / rate_hz) / np.linalg.norm(taper)
