"""Real background and real cells, spliced into a geometry that is drawn at random."""

import numpy as np
from numpy.random import Generator

from benchmarks.data import RATE_HZ
from benchmarks.labelled.material import Array, Borders, Material, Sites, excerpt, with_cells

CASES = (
    "plain",
    "nigra_gap",
    "nigra_direct",
    "thalamus",
    "ends_inside",
    "no_stn",
    "artifacts",
    "floor_step",
)
LOUD_THALAMUS_CASES = ("plain", "no_stn", "nigra_gap")


def with_loud_thalamus(
    rng: Generator, sites: Sites, entry_mm: float | None, material: Material
) -> Sites:
    """Return the track under a thalamus with sharp edges, which may be as loud as an STN."""
    bottom_mm = max(rng.uniform(5.0, 7.8), (entry_mm or 0) + 1.2)
    top_mm = bottom_mm + rng.uniform(1.2, 5.0)
    nrms = rng.uniform(1.3, 2.2)
    return [
        (mm, with_cells(rng, x, material.ventral, 1 + (nrms - 1) * rng.lognormal(0, 0.3)))
        if bottom_mm < mm < top_mm
        else (mm, x)
        for mm, x in sites
    ]


def spliced_track(rng: Generator, case: str, material: Material) -> tuple[Sites, Borders]:
    """Return a track of the named case, in steps of 0.2 to 0.4 mm."""
    entry = rng.uniform(1.0, 4.5)
    length = rng.uniform(3.2, 6.2)
    bottom, dlor = entry - length, entry - length * rng.uniform(0.35, 0.65)
    snr = {"nigra_gap": bottom - rng.uniform(0.5, 1.4), "nigra_direct": bottom}.get(case, -99)
    last = bottom + 0.2 * length if case == "ends_inside" else bottom - rng.uniform(2.0, 2.8)
    depths = np.r_[np.arange(10, 5.6, -0.4), np.arange(5.4, last, -rng.choice([0.2, 0.25, 0.3]))]
    depths = np.round(depths + rng.uniform(-0.02, 0.02, len(depths)), 3)
    peak, drift, halo = rng.uniform(1.7, 3.0), rng.uniform(0, 0.015), rng.uniform(0.05, 0.25)
    background = material.background[rng.integers(len(material.background))]
    sites = []
    for depth in depths.tolist():
        x = excerpt(rng, background, int(rng.uniform(2.5, 3.0) * RATE_HZ))
        floor = x.std()
        x *= (1 + drift * (10 - depth)) * (1.45 if case == "floor_step" and depth < 8.6 else 1)
        pool, nrms = None, 1.0
        if case != "no_stn" and bottom < depth <= entry:
            edge = min(1.0, 0.55 + min(entry - depth, depth - bottom))
            pool = material.dorsal if depth > dlor else material.ventral
            nrms = 1 + (peak - 1) * edge
        elif depth <= snr:
            pool, nrms = material.snr, 1 + (peak - 1) * 0.8
        elif case in ("thalamus", "no_stn") and 6.0 < depth < 7.5:
            pool, nrms = material.ventral, 1.4
        elif case != "no_stn":  # as in real tracks, the NRMS ramps up and back down
            distance = max(depth - entry, bottom - depth)
            pool, nrms = material.ventral, 1 + halo * (peak - 1) * np.exp(-distance)
        if pool:
            x = with_cells(rng, x, pool, 1 + (nrms - 1) * rng.lognormal(0, 0.3))
        if rng.random() < (0.3 if case == "artifacts" else 0.04):
            x += floor * _artifact(rng, len(x))
        sites.append((depth, x))
    past = (depths[depths <= border] for border in (entry, dlor, bottom))
    return sites, tuple(float(d[0]) if len(d) and case != "no_stn" else None for d in past)


def _artifact(rng: Generator, n: int) -> Array:
    """Return a drive ring or an impedance tone, in units of the background's RMS."""
    length = int(rng.uniform(0.1, 0.8) * RATE_HZ)
    t = np.arange(length) / RATE_HZ
    ring = np.exp(-4 * t / t[-1]) * np.sin(2 * np.pi * rng.uniform(400, 2500) * t)
    burst = ring if rng.random() < 0.7 else np.sin(2 * np.pi * 1000 * t)
    start = rng.integers(n - length)
    return np.pad(rng.uniform(10, 60) * burst, (start, n - length - start))
