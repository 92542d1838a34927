"""Pulses in a field potential: the heart's QRS, an electrode's pops, and a stimulator's pulses.

A pulse is over within a cycle of beta, whereas a burst of beta lasts for several.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles, Mask
from stnlive.workers.features.field.spectra import (
    Complex,
    Transform,
    beta_power,
    densities,
    windows_of,
)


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


def heartbeats(samples_uv: Doubles, rate_hz: float) -> Doubles | None:
    """Return the signal of pulses that repeat with one shape, or None if there are none."""
    band = _pulse_band(samples_uv, rate_hz)
    reach = round(PULSES.beat_s * rate_hz)
    beats = _beats(band, rate_hz)
    if not _is_train(beats, len(samples_uv), rate_hz):
        return None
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
    in_band = _around(band.real, whole, reach // 2).mean(axis=0)
    shifted = np.gradient(in_band)
    recorded = _around(band.real, beats, reach // 2)
    sizes = recorded @ in_band / (in_band @ in_band)
    shifts = np.clip(recorded @ shifted / (shifted @ shifted), -1, 1)
    train_uv = np.zeros(len(samples_uv) + 2 * reach)
    for beat, size, shift in zip(beats, sizes, shifts, strict=True):
        train_uv[beat : beat + len(shape)] += size * shape + shift * np.gradient(shape)
    return train_uv[reach:-reach]


def pulse_ratios(samples_uv: Doubles, rate_hz: float) -> Doubles:
    """Return each pulse's ratio to the background at its middle, and 0 at all other samples."""
    found, ratios = _pulses(_pulse_band(samples_uv, rate_hz), rate_hz)
    marks = np.zeros(len(samples_uv))
    marks[found] = ratios
    return marks


def pulsed_windows(samples_uv: Doubles, ratios: Doubles, rate_hz: float) -> Mask:
    """Return a mask of the windows in which pulses make much of the beta."""
    weights = np.hanning(round(rate_hz)) ** 2
    is_pulsed = np.vecdot(windows_of(ratios, rate_hz), weights) > PULSES.spoiling_ratio
    return np.asarray(is_pulsed | _has_sharp_pulses(samples_uv, rate_hz))


def _has_sharp_pulses(samples_uv: Doubles, rate_hz: float) -> Mask:
    """Return a mask of the windows that lose a third of their beta with their sharp pulses."""
    steps = np.abs(np.diff(samples_uv))
    least_step = PULSES.sharp_steps * np.median(steps[steps > 0])
    edges = np.flatnonzero(steps > least_step)
    if not len(edges):
        return np.zeros(len(windows_of(samples_uv, rate_hz)), bool)
    reach = math.ceil(PULSES.sharp_s * rate_hz)
    is_near = np.convolve(steps > least_step, np.ones(2 * reach + 2), "full")[reach:-reach] > 0
    near = np.flatnonzero(is_near)
    smooth_uv = samples_uv.copy()
    smooth_uv[near] = np.median(_around(samples_uv, near, reach, "edge"), axis=1)
    with_pulses, without = (beta_power(densities(uv, rate_hz)) for uv in (samples_uv, smooth_uv))
    return np.asarray(with_pulses > 1.5 * without)


def _pulse_band(samples_uv: Doubles, rate_hz: float) -> Complex:
    """Return the analytic signal in a band that is broad enough to keep a pulse brief."""
    transform = Transform(samples_uv, rate_hz)
    squared = np.minimum(transform.hz / PULSES.centre_hz, 5) ** 2
    below_mains = np.sin(np.pi / 2 * np.clip((49 - transform.hz) / 12, 0, 1))
    return transform.band(squared * np.exp(-squared) * below_mains)


def _pulses(band: Complex, rate_hz: float) -> tuple[Indices, Doubles]:
    """Return where the band's power rises briefly, and its ratio to the background there."""
    power = band.real**2 + band.imag**2
    # The median of a noise's power is ln 2 times its mean.
    background = np.median(power) / math.log(2)
    tops = _tops(power, PULSES.least_ratio * background)
    near, far = (round(s * rate_hz) for s in PULSES.flank_s)
    around = _around(power, tops, far, "reflect")
    flanks = (around[:, : far - near].mean(axis=1) + around[:, near - far :].mean(axis=1)) / 2
    is_brief = power[tops] > PULSES.brief_ratio * flanks
    found = tops[is_brief & (power[tops] >= around.max(axis=1))]
    return found, power[found] / background


def _beats(band: Complex, rate_hz: float) -> Indices:
    """Return the middles of all pulses that are like the most typical one, the weaker too."""
    found, ratios = _pulses(band, rate_hz)
    if len(found) < 2:
        return found[:0]
    reach = round(PULSES.beat_s * rate_hz / 2)
    found = _at_extremes(band.real, found, reach // 4)
    shapes = _around(band.real, found, reach)
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    are_alike = units @ units.T > PULSES.likeness
    is_typical = are_alike[(are_alike @ np.log(ratios)).argmax()]
    excess = np.sum(ratios[is_typical] - PULSES.least_ratio)
    if is_typical.sum() < 2 or excess < PULSES.train_excess:
        return found[:0]
    mean = shapes[is_typical].mean(axis=0)
    sizes = np.correlate(band.real, mean, "same") / (mean @ mean)
    noise_sd = np.median(np.abs(sizes)) / 0.6745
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
    pauses = np.diff(beats, prepend=0, append=length)
    return len(beats) >= 2 and bool(pauses.max() < PULSES.longest_pause_s * rate_hz)


def _tops(values: Doubles, least: float) -> Indices:
    """Return the indices of the local maxima above a value."""
    inner = values[1:-1]
    return np.flatnonzero((inner > least) & (inner > values[:-2]) & (inner >= values[2:])) + 1


def _around(
    values: Doubles,
    middles: Indices,
    reach: int,
    beyond: Literal["constant", "edge", "reflect"] = "constant",
) -> Doubles:
    """Return a row of the values around each middle. `beyond` says what lies past the ends."""
    padded = np.pad(values, reach, beyond)
    return np.asarray(padded[middles[:, None] + np.arange(2 * reach + 1)])
