"""Tracks with the awkward shapes of real ones: faint, jagged, high, or above something louder.

A shape says how loud each site is, and what makes it so. The ranges follow the 63 real profiles of
`rms-profiles.csv`, and the levels and entries of Valencia's public set.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.data import RATE_HZ
from benchmarks.labelled.material import Array, Borders, Material, Sites, excerpt, with_cells

FAINT_CASES = ("faint", "masked", "high", "jagged", "no_stn")
SITE_S = 2.6


@dataclass(frozen=True)
class Shape:
    """A track before it has a signal. Each array has an item for each site, from the top down."""

    depths_mm: Array
    levels: Array
    """The RMS over that of the floor."""
    origins: list[str]
    """What raises each site's level: `stn` or `snr` for those cells, or `noise`."""
    is_inside: np.ndarray

    @property
    def borders(self) -> Borders:
        rows = np.flatnonzero(self.is_inside)
        if not len(rows):
            return None, None, None
        depths_mm = [*self.depths_mm.tolist(), None]
        return depths_mm[rows[0]], None, depths_mm[rows[-1] + 1]


def faint_shape(rng: Generator, case: str) -> Shape:
    """Return a shape with sharp borders and one difficulty. These are scored, and never fitted."""
    top_mm = rng.uniform(*((5.3, 6.8) if case == "high" else (2.0, 4.5)))
    bottom_mm = top_mm - rng.uniform(3.8, 5.8)
    depths_mm = _depths_mm(coarse_mm=0.5, fine_from_mm=7.2, fine_mm=0.3, last_mm=bottom_mm - 2.8)
    count = len(depths_mm)
    levels = _with_lone_cells(rng, rng.lognormal(0.02, 0.03, count), 0.05)
    is_inside = _between(depths_mm, top_mm, bottom_mm) & (case != "no_stn")
    usual = rng.uniform(*((1.3, 1.6) if case in ("faint", "masked") else (1.4, 2.0)))
    scatter = 0.3 if case in ("jagged", "high") else 0.15
    levels = np.where(is_inside, usual * rng.lognormal(0, scatter, count), levels)
    has_snr = case == "masked" or (case == "no_stn" and rng.random() < 0.5)
    is_snr = has_snr & (depths_mm < bottom_mm - 1.5)
    levels = np.where(is_snr, rng.uniform(3, 5, count), levels)
    return Shape(depths_mm, levels, np.where(is_snr, "snr", "stn").tolist(), is_inside)


def awkward_shape(rng: Generator) -> Shape:
    """Return a shape with any mixture of difficulties. A fifth of them have no STN."""
    is_planned_at_lower_border = rng.random() < 0.3
    top_mm = rng.normal(5.8, 1.1) if is_planned_at_lower_border else rng.normal(3.2, 1.3)
    top_mm = min(top_mm, 8.0)
    bottom_mm = top_mm - np.clip(rng.normal(4.8, 1.0), 2.5, 7.0)
    # A quarter of them end inside.
    last_mm = bottom_mm - rng.uniform(-1.2, 3.6)
    fine_mm = rng.choice([0.2, 0.25, 0.3, 0.4, 0.5, 0.5, 0.75])
    fine_from_mm = min(top_mm + rng.uniform(0.5, 3.0), 9.0)
    depths_mm = _depths_mm(rng.choice([0.5, 1.0]), fine_from_mm, fine_mm, last_mm)

    has_stn = rng.random() < 0.8
    is_inside = _between(depths_mm, top_mm, bottom_mm) & has_stn
    usual = 1 + np.exp(rng.uniform(np.log(0.28), np.log(1.9)))
    levels = _surroundings(rng, depths_mm, top_mm)
    if has_stn:
        levels *= _ramps(rng, depths_mm, top_mm, bottom_mm) * (usual - 1) + 1
        levels = np.where(is_inside, usual * _jags(rng, depths_mm, usual), levels)

    origins = np.full(len(depths_mm), "stn", dtype=object)
    # A track that misses the STN has no reason to meet the SNr high.
    snr_mm = (bottom_mm if has_stn else min(bottom_mm, 0.0)) - rng.uniform(0.4, 2.2)
    if rng.random() < 0.5:
        is_snr = depths_mm < snr_mm
        levels[is_snr] = rng.uniform(1.4, 5.0) * rng.lognormal(0, 0.2, is_snr.sum())
        # Some SNr fires as irregularly as the STN.
        origins[is_snr] = "snr" if rng.random() < 0.7 else "stn"
    if rng.random() < 0.3:
        at_end = slice(-int(rng.integers(1, 4)), None)
        rows = at_end if rng.random() < 0.6 else [rng.integers(len(depths_mm))]
        levels[rows] = np.exp(rng.uniform(np.log(3), np.log(15)))
        origins[rows] = rng.choice(["noise", "stn"])
    return Shape(depths_mm, levels, origins.tolist(), is_inside)


def spliced_shape(rng: Generator, shape: Shape, material: Material) -> Sites:
    """Return the shape's sites, made of real background and real cells."""
    background = material.background[rng.integers(len(material.background))]
    sites = []
    for depth_mm, level, origin in zip(shape.depths_mm, shape.levels, shape.origins, strict=True):
        quiet = excerpt(rng, background, int(SITE_S * RATE_HZ))
        stn = material.dorsal if rng.random() < 0.3 else material.ventral
        if origin == "noise" or level <= 1:
            samples = quiet * max(level, 1)
        else:
            samples = with_cells(rng, quiet, material.snr if origin == "snr" else stn, level)
        sites.append((float(depth_mm), samples))
    return sites


def _depths_mm(coarse_mm: float, fine_from_mm: float, fine_mm: float, last_mm: float) -> Array:
    coarse = np.arange(10, fine_from_mm + 0.1, -coarse_mm)
    return np.concatenate([coarse, np.arange(fine_from_mm, last_mm, -fine_mm)]).round(3)


def _between(depths_mm: Array, top_mm: float, bottom_mm: float) -> np.ndarray:
    return (bottom_mm < depths_mm) & (depths_mm <= top_mm)


def _with_lone_cells(rng: Generator, levels: Array, share: float) -> Array:
    has_cell = rng.random(len(levels)) < share
    return np.where(has_cell, rng.uniform(1.3, 2.0, len(levels)), levels)


def _surroundings(rng: Generator, depths_mm: Array, top_mm: float) -> Array:
    """Return the levels with no STN: a floor that may creep up, lone cells, and some thalamus."""
    creep = rng.uniform(0, 0.018) * (rng.random() < 0.5) * (10 - depths_mm)
    levels = (1 + creep) * rng.lognormal(0.02, rng.uniform(0.02, 0.06), len(depths_mm))
    thalamus_mm = max(rng.uniform(5.5, 8.0), top_mm + 1.5)
    is_thalamus = _between(depths_mm, thalamus_mm + rng.uniform(0.8, 3.0), thalamus_mm)
    if rng.random() < 0.25:
        levels[is_thalamus] *= rng.uniform(1.15, 1.7) * rng.lognormal(0, 0.1, is_thalamus.sum())
    return _with_lone_cells(rng, levels, rng.uniform(0, 0.1))


def _ramps(rng: Generator, depths_mm: Array, top_mm: float, bottom_mm: float) -> Array:
    """Return the share of the STN's excess level that reaches each site outside it."""
    above = rng.uniform(0, 0.35) * np.exp((top_mm - depths_mm) / rng.uniform(0.4, 1.5))
    below = rng.uniform(0, 0.35) * np.exp((depths_mm - bottom_mm) / rng.uniform(0.4, 2.5))
    return np.where(depths_mm > top_mm, above, below) * (rng.random() < 0.6)


def _jags(rng: Generator, depths_mm: Array, usual: float) -> Array:
    """Return the scatter of an STN's level: from site to site, and over a millimetre or two."""
    swell = np.sin(2 * np.pi * (depths_mm / rng.uniform(3, 8) + rng.random()))
    slow = rng.uniform(0, 0.3) * np.log(usual) * swell
    return np.exp(slow) * rng.lognormal(0, rng.uniform(0.1, 0.3), len(depths_mm))
