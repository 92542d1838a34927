"""The firing of cells, and the rhythms that they follow."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Series = NDArray[np.float64]
TissueKind = Literal[
    "white", "thalamus", "dlor", "ventral", "snr", "striatum", "gpe", "lamina", "gpi"
]

# Rhythms and firing rates are slow, so they are computed on a grid of their own.
GRID_HZ = 1_000
REFRACTORY_S = 0.003


@dataclass(frozen=True)
class Cell:
    """The firing pattern of one neuron, and the shape of its spike."""

    rate_hz: float
    regularity: float
    """The shape of the gamma distribution of intervals: 1 is Poisson, more is steadier."""
    burst_share: float
    """The share of firing events that are bursts."""
    width_s: float
    """The standard deviation of the spike's main lobe, in s."""
    rebound: float
    """The height of the slow second lobe against the first."""
    beta_locking: float = 0.0
    follows_tremor: bool = False
    pauses: bool = False
    """Whether it falls silent for a fraction of a second now and then, as in the GPe."""


def draw_cell(rng: Generator, region: TissueKind, tremor_share: float = 0.0) -> Cell:
    """Return a cell that is typical of the region."""
    width_s = 0.088e-3 * rng.lognormal(0, 0.2)
    rebound = rng.uniform(0.15, 0.45)
    if region == "white":
        return Cell(rng.uniform(2, 12), rng.uniform(1, 2), 0.0, width_s, rebound)
    if region == "thalamus":
        regularity, bursts = (1.0, 0.7) if rng.random() < 0.5 else (rng.uniform(2, 5), 0.0)
        return Cell(rng.uniform(15, 30), regularity, bursts, 1.15 * width_s, rebound)
    if region == "snr":
        rate_hz = float(np.clip(rng.normal(80, 23), 30, 140))
        return Cell(rate_hz, rng.uniform(2, 7), 0.0, 0.95 * width_s, rebound)
    if region == "striatum":
        return Cell(rng.uniform(2, 10), rng.uniform(1, 3), 0.0, 1.3 * width_s, rebound)
    if region == "gpe" and rng.random() < 0.15:
        return Cell(rng.uniform(10, 20), 1.0, 0.7, width_s, rebound)
    if region == "gpe":
        return Cell(rng.uniform(40, 60), rng.uniform(1.5, 3), 0.0, width_s, rebound, pauses=True)
    if region == "lamina":
        return Cell(rng.uniform(20, 40), rng.uniform(6, 12), 0.0, 1.2 * width_s, rebound)
    if region == "gpi":
        return Cell(rng.uniform(60, 100), rng.uniform(1.5, 3), 0.0, width_s, rebound)
    dorsal = region == "dlor"
    return Cell(
        rate_hz=float(np.clip(rng.normal(35, 14), 10, 85)),
        regularity=rng.uniform(0.9, 2.2),
        burst_share=rng.uniform(0, 0.15 if dorsal else 0.08),
        width_s=width_s,
        rebound=rebound,
        beta_locking=rng.uniform(0.4, 1.3) if rng.random() < 0.4 else 0.0,
        follows_tremor=dorsal and rng.random() < tremor_share,
    )


def spike_times_s(rng: Generator, cell: Cell, gain: Series) -> Series:
    """Return the times of a renewal process whose rate is scaled by `gain`, given on the grid."""
    extra_per_burst = 2.0
    event_hz = cell.rate_hz / (1 + extra_per_burst * cell.burst_share)
    expected = np.cumsum(gain) * (event_hz / GRID_HZ)
    count = int(1.5 * expected[-1]) + 20
    # Starting early keeps steady cells from all firing in step at the start of a site.
    marks = np.cumsum(rng.gamma(cell.regularity, 1 / cell.regularity, count)) - rng.uniform(2, 4)
    marks = marks[(marks > 0) & (marks < expected[-1])]
    events_s = np.interp(marks, expected, np.arange(len(gain)) / GRID_HZ)
    bursts = rng.random(len(events_s)) < cell.burst_share
    sizes = 1 + bursts * rng.geometric(1 / extra_per_burst, len(events_s))
    index_in_burst = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    spacing_s = np.repeat(rng.uniform(0.003, 0.008, len(sizes)), sizes)
    times_s = np.sort(np.repeat(events_s, sizes) + index_in_burst * spacing_s)
    # A spike that comes too soon waits until the cell has recovered.
    shift_s = np.arange(len(times_s)) * REFRACTORY_S
    times_s = np.maximum.accumulate(times_s - shift_s) + shift_s
    return np.asarray(times_s[times_s < len(gain) / GRID_HZ])


def beta_wave(rng: Generator, points: int, peak_hz: float) -> Series:
    """Return beta bursts within ±1.

    They last 0.1 to 1 s, fill about half of the time, and slip in phase.
    """
    return _episodes(rng, points, on_s=0.3, off_s=0.3) * _wave(rng, points, peak_hz, line_hz=2.5)


def tremor_wave(rng: Generator, points: int, peak_hz: float) -> Series:
    """Return tremor within ±1, in episodes of some seconds."""
    return _episodes(rng, points, on_s=3.0, off_s=2.0) * _wave(rng, points, peak_hz, line_hz=0.3)


def unpaused(rng: Generator, points: int) -> Series:
    """Return 1 while a pausing cell fires, and nearly 0 in its pauses of about 0.3 s."""
    return 0.001 + _episodes(rng, points, on_s=0.8, off_s=0.3)


def wander(rng: Generator, points: int, step_s: float) -> Series:
    """Return slow noise with a spread of about 1."""
    position = np.arange(points) / (step_s * GRID_HZ) + rng.random()
    knots = int(position[-1]) + 2
    return np.interp(position, np.arange(knots), rng.normal(0, 1.2, knots))


def _wave(rng: Generator, points: int, peak_hz: float, line_hz: float) -> Series:
    """Return a sine whose diffusing phase gives a spectral line that is `line_hz` wide."""
    steps = rng.normal(
        2 * np.pi * peak_hz / GRID_HZ, np.sqrt(2 * np.pi * line_hz / GRID_HZ), points
    )
    return np.sin(rng.uniform(0, 2 * np.pi) + np.cumsum(steps))


def _episodes(rng: Generator, points: int, on_s: float, off_s: float) -> Series:
    """Return 1 during an episode and 0 between, with soft edges."""
    cycle_s = on_s + off_s
    cycles = int(2 * points / GRID_HZ / cycle_s) + 6
    on, off = rng.lognormal(np.log([[on_s], [off_s]]), 0.6, (2, cycles))
    spans_s = np.column_stack([0.2 * on, 0.8 * on, 0.2 * on, off]).ravel()
    corners_s = np.cumsum(spans_s) - rng.uniform(1, 3) * cycle_s
    heights = np.tile([1.0, 1.0, 0.0, 0.0], cycles)
    return np.asarray(np.interp(np.arange(points) / GRID_HZ, corners_s, heights))
