"""Spliced signal in the geometry that clinicians labelled in real surgeries, in 1 mm steps."""

import numpy as np
from numpy.random import Generator

from benchmarks.data import RATE_HZ
from benchmarks.labelled.material import Borders, Material, Sites, excerpt, with_cells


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
        known = {k: float(p) for k, row in enumerate(rows) if (p := row["mlstim_probability"])}
        probability = np.interp(range(len(rows)), list(known), list(known.values()))
        activity = np.clip(probability - 0.1, 0, 1) / 0.7
    peak = rng.uniform(1.7, 3.0)
    background = material.background[rng.integers(len(material.background))]
    sites = []
    for depth_mm, share in zip(depths_mm, activity, strict=True):
        quiet = excerpt(rng, background, int(rng.uniform(2.5, 3.0) * RATE_HZ))
        pool = material.dorsal if rng.random() < 0.3 else material.ventral
        x = with_cells(rng, quiet, pool, 1 + (peak - 1) * share)
        sites.append((depth_mm, x * rng.lognormal(0, 0.05)))
    if not inside:
        return sites, (None, None, None)
    return sites, (depths_mm[inside[0]], None, [*depths_mm, None][inside[-1] + 1])
