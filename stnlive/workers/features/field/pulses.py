"""Pulses in a field potential: the heart's QRS, an electrode's pops, and a stimulator's pulses.

A pulse is over within a cycle of beta, whereas a burst of beta lasts for several.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles, Mask
from stnlive.workers.features.field.spectra import (
    Complex,
    Transform,
    beta_power,
    densities,
    frequencies,
    median,
    power_of,
)
from stnlive.workers.jit import jit


@dataclass(frozen=True)
class PulseTuning:
    """What counts as a pulse. Ratios are of the power in a band that is shaped like a QRS."""

    centre_hz: float = 19.0
    """The frequency that this band passes best."""
    flank_s: tuple[float, float] = (0.04, 0.11)
    """The times before and after a pulse at which it must be over."""
    brief_ratio: float = 6.0
    """The least ratio of a pulse to its flanks."""
    least_ratio: float = 6.0
    """The least ratio of a pulse to the background."""
    spoiling_ratio: float = 22.0
    """The ratio to the background at which one pulse doubles the beta of its window."""
    likeness: float = 0.75
    """The least correlation of a beat with the most typical one."""
    train_excess: float = 12.0
    """The least sum by which the ratios of a train's pulses exceed `least_ratio`."""
    shortest_pause_s: float = 0.25
    """The shortest time between two beats."""
    beat_s: float = 0.12
    """The time on either side of a beat's middle that is subtracted."""
    longest_pause_s: float = 2.0
    """The longest time between two beats."""
    sharp_s: float = 0.004
    """The duration up to which a pulse is sharp. A running median takes such a pulse out."""
    sharp_steps: float = 6.0
    """The least step of a sharp pulse, as a multiple of the median step."""


PULSES = PulseTuning()
Indices = NDArray[np.intp]
_BELOW_MAINS_HZ = 49.0


class PulseSearch:
    """The pulses of a signal: where the power in a band that is shaped like a QRS rises briefly."""

    def __init__(self, transform: Transform) -> None:
        self._samples_uv = transform.samples_uv
        self._rate_hz = transform.rate_hz
        self._band = transform.band(_pulse_gain(transform.size, self._rate_hz))
        self._middles, self._ratios = _pulses(self._band, self._rate_hz)

    def heartbeats(self) -> Doubles | None:
        """Return the signal of pulses that repeat with one shape, or None if there are none."""
        if len(self._middles) < 2:
            return None
        band_uv = self._band.real
        beats = _beats(band_uv, self._middles, self._ratios, self._rate_hz)
        if not _is_train(beats, len(band_uv), self._rate_hz):
            return None
        return _train(self._samples_uv, band_uv, beats, self._rate_hz)

    def spoilt_windows(self, starts: range, length: int, step: int) -> Mask:
        """Return a mask of the windows in which the pulses make much of the beta.

        The windows are those of the signal that this one took each `step`th sample of.
        """
        if self._ratios.sum() <= PULSES.spoiling_ratio:
            return np.zeros(len(starts), bool)
        offsets = step * self._middles - np.array(starts)[:, None]
        hann = np.sin(np.pi * np.clip(offsets / (length - 1), 0, 1)) ** 2
        return np.asarray(hann**2 @ self._ratios > PULSES.spoiling_ratio)


def _train(samples_uv: Doubles, band_uv: Doubles, beats: Indices, rate_hz: float) -> Doubles | None:
    """Return the mean beat fitted to each beat, or None if too few are whole."""
    reach = round(PULSES.beat_s * rate_hz)
    # A beat that an end cuts short is subtracted too, but does not shape the mean.
    whole = beats[(beats >= reach // 2) & (beats < len(samples_uv) - reach // 2)]
    if len(whole) < 2:
        return None
    # Slopes are averaged, since the level under each beat is another.
    slopes = _around(np.diff(samples_uv, prepend=samples_uv[0]), whole, reach)
    shape = np.cumsum(slopes.mean(axis=0))
    shape -= np.linspace(shape[0], shape[-1], len(shape))
    shape *= np.minimum(2 * np.hanning(len(shape)), 1)
    # Each beat has a size, and a shift of less than a sample, which adds some of the slope.
    in_band = _around(band_uv, whole, reach // 2).mean(axis=0)
    shifted = np.gradient(in_band)
    recorded = _around(band_uv, beats, reach // 2)
    sizes = recorded @ in_band / (in_band @ in_band)
    shifts = np.clip(recorded @ shifted / (shifted @ shifted), -1, 1)
    train_uv = np.zeros(len(samples_uv) + 2 * reach)
    shape_slope = np.gradient(shape)
    for beat, size, shift in zip(beats, sizes, shifts, strict=True):
        train_uv[beat : beat + len(shape)] += size * shape + shift * shape_slope
    return train_uv[reach:-reach]


def sharply_pulsed_windows(samples_uv: Doubles, with_pulses: Doubles, rate_hz: float) -> Mask:
    """Return a mask of the windows that lose a third of their beta with their sharp pulses.

    `with_pulses` are the densities of the signal as it is.
    """
    edges = _sharp_edges(samples_uv)
    if not len(edges):
        return np.zeros(len(with_pulses), bool)
    reach = math.ceil(PULSES.sharp_s * rate_hz)
    is_near = np.zeros(len(samples_uv), bool)
    is_near.put(edges[:, None] + np.arange(-reach, reach + 2), True, mode="clip")
    near = is_near.nonzero()[0]
    smooth_uv = samples_uv.copy()
    smooth_uv[near] = median(_around(samples_uv, near, reach, "edge").T)
    return beta_power(with_pulses) > 1.5 * beta_power(densities(smooth_uv, rate_hz))


def _sharp_edges(samples_uv: Doubles) -> Indices:
    """Return the samples from which the signal takes a step far beyond its median one."""
    steps = np.abs(samples_uv[1:] - samples_uv[:-1])
    is_move = steps > 0
    # Mostly even the greatest step is not sharp, which a count shows sooner than the median.
    near_greatest = np.count_nonzero(PULSES.sharp_steps * steps >= steps.max())
    if 2 * near_greatest > np.count_nonzero(is_move):
        return np.zeros(0, np.intp)
    return (steps > PULSES.sharp_steps * median(steps[is_move])).nonzero()[0]


@lru_cache(maxsize=16)
def _pulse_gain(size: int, rate_hz: float) -> Doubles:
    """Return the gain of a band that is broad enough to keep a pulse brief."""
    hz = frequencies(size, rate_hz)
    hz = hz[hz < _BELOW_MAINS_HZ]
    squared = (hz / PULSES.centre_hz) ** 2
    below_mains = np.sin(np.pi / 2 * np.minimum((_BELOW_MAINS_HZ - hz) / 12, 1))
    return np.asarray(squared * np.exp(-squared) * below_mains)


def _pulses(band: Complex, rate_hz: float) -> tuple[Indices, Doubles]:
    """Return where the band's power rises briefly, and its ratio to the background there."""
    power = power_of(band)
    # The median of a noise's power is ln 2 times its mean.
    background = float(median(power)) / math.log(2)
    near, far = (round(s * rate_hz) for s in PULSES.flank_s)
    tops = _brief_tops(power, PULSES.least_ratio * background, near, far, PULSES.brief_ratio)
    return tops, power[tops] / background


@jit()
def _brief_tops(power: Doubles, least: float, near: int, far: int, brief_ratio: float) -> Indices:
    """Return the maxima above `least` that nothing within `far` exceeds, and that are brief.

    The flanks of each lie beyond `near`, and are mirrored at the signal's ends.
    """
    last = len(power) - 1
    tops = np.empty(len(power), np.intp)
    count = 0
    for top in range(1, last):
        if power[top] <= least or power[top] <= power[top - 1] or power[top] < power[top + 1]:
            continue
        flanks = highest = 0.0
        for offset in range(-far, far + 1):
            value = power[last - abs(last - abs(top + offset))]
            highest = max(highest, value)
            if abs(offset) > near:
                flanks += value / (2 * (far - near))
        if power[top] >= highest and power[top] > brief_ratio * flanks:
            tops[count] = top
            count += 1
    return tops[:count]


def _beats(band_uv: Doubles, found: Indices, ratios: Doubles, rate_hz: float) -> Indices:
    """Return the middles of all pulses that are like the most typical one, the weaker too."""
    reach = round(PULSES.beat_s * rate_hz / 2)
    found = _at_extremes(band_uv, found, reach // 4)
    shapes = _around(band_uv, found, reach)
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    are_alike = units @ units.T > PULSES.likeness
    is_typical = are_alike[(are_alike @ np.log(ratios)).argmax()]
    excess = np.sum(ratios[is_typical] - PULSES.least_ratio)
    if is_typical.sum() < 2 or excess < PULSES.train_excess:
        return found[:0]
    mean = shapes[is_typical].mean(axis=0)
    sizes = np.correlate(band_uv, mean, "same") / (mean @ mean)
    noise_sd = float(median(np.abs(sizes))) / 0.6745
    tops = _tops(sizes, max(0.5, min(3 * noise_sd, 0.7)))
    beats: list[int] = []
    for top in tops[np.argsort(-sizes[tops])].tolist():
        if all(abs(top - beat) > PULSES.shortest_pause_s * rate_hz for beat in beats):
            beats.append(top)
    return np.sort(np.array(beats, np.intp))


def _at_extremes(band_uv: Doubles, middles: Indices, reach: int) -> Indices:
    """Return the middles moved to the nearest crest, or to the trough if troughs are the larger."""
    around = _around(band_uv, middles, reach)
    sign = 1 if around.max(axis=1).sum() > -around.min(axis=1).sum() else -1
    moved = middles + (sign * around).argmax(axis=1) - reach
    return np.asarray(np.clip(moved, 0, len(band_uv) - 1))


def _is_train(beats: Indices, length: int, rate_hz: float) -> bool:
    """Return whether beats go on throughout, with no longer pause than a slow heart makes."""
    if len(beats) < 2:
        return False
    pauses = np.diff(beats, prepend=0, append=length)
    return bool(pauses.max() < PULSES.longest_pause_s * rate_hz)


def _tops(values: Doubles, least: float) -> Indices:
    """Return the indices of the local maxima above a value."""
    inner = values[1:-1]
    return ((inner > least) & (inner > values[:-2]) & (inner >= values[2:])).nonzero()[0] + 1


def _around(
    values: Doubles,
    middles: Indices,
    reach: int,
    beyond: Literal["constant", "edge"] = "constant",
) -> Doubles:
    """Return a row of the values around each middle. `beyond` says what lies past the ends."""
    indices = middles[:, None] + np.arange(-reach, reach + 1)
    rows = values.take(indices, mode="clip")
    if beyond == "constant":
        rows[(indices < 0) | (indices >= len(values))] = 0
    return rows
