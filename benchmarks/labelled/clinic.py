"""Spliced signal in the geometry that clinicians labelled in real surgeries."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from benchmarks.data import RATE_HZ
from benchmarks.labelled.material import Array, Borders, Material, Sites, excerpt, with_cells


def clinic_track(
    rng: Generator, rows: list[dict[str, str]], ragged: bool, material: Material
) -> tuple[Sites, Borders]:
    """Return a track that is active where the clinicians said STN. They labelled no DLOR.

    If `ragged`, activity follows the probability that ML-STIM gave the patient's own signal at
    each site, which brings real ramps, pockets and loud neighbours.
    """
    depths_mm = [float(row["depth_mm"]) for row in rows]
    inside = [index for index, row in enumerate(rows) if row["in_stn"] == "1"]
    activity = np.isin(range(len(rows)), inside) * rng.lognormal(0, 0.25, len(rows))
    if ragged:
        activity = _ragged_activity(rows, depths_mm)
    sites = _spliced(rng, depths_mm, activity, material)
    if not inside:
        return sites, (None, None, None)
    return sites, (depths_mm[inside[0]], None, [*depths_mm, None][inside[-1] + 1])


def patchy_track(
    rng: Generator, rows: list[dict[str, str]], material: Material
) -> tuple[Sites, Borders]:
    """Return a ragged track in fine steps, whose activity also scatters from site to site.

    Each site takes the label of the nearest one that the clinicians labelled.
    """
    labelled_mm = np.array([float(row["depth_mm"]) for row in rows])
    depths_mm = np.arange(labelled_mm[0], labelled_mm[-1], -rng.uniform(0.25, 0.5)).round(3)
    activity = _ragged_activity(rows, depths_mm) * rng.lognormal(0, 0.4, len(depths_mm))
    sites = _spliced(rng, depths_mm.tolist(), activity, material)
    nearest = np.abs(depths_mm[:, None] - labelled_mm).argmin(axis=1)
    inside = [index for index, row in enumerate(nearest) if rows[row]["in_stn"] == "1"]
    if not inside:
        return sites, (None, None, None)
    past_mm = [*depths_mm.tolist(), None]
    return sites, (past_mm[inside[0]], None, past_mm[inside[-1] + 1])


def _ragged_activity(rows: list[dict[str, str]], depths_mm: ArrayLike) -> Array:
    known = [row for row in reversed(rows) if row["mlstim_probability"]]
    known_mm = [float(row["depth_mm"]) for row in known]
    probability = np.interp(depths_mm, known_mm, [float(r["mlstim_probability"]) for r in known])
    return np.clip(probability - 0.1, 0, 1) / 0.7


def _spliced(rng: Generator, depths_mm: list[float], activity: Array, material: Material) -> Sites:
    peak = rng.uniform(1.7, 3.0)
    background = material.background[rng.integers(len(material.background))]
    sites = []
    for depth_mm, share in zip(depths_mm, activity, strict=True):
        quiet = excerpt(rng, background, int(rng.uniform(2.5, 3.0) * RATE_HZ))
        pool = material.dorsal if rng.random() < 0.3 else material.ventral
        x = with_cells(rng, quiet, pool, 1 + (peak - 1) * share)
        sites.append((depth_mm, x * rng.lognormal(0, 0.05)))
    return sites
