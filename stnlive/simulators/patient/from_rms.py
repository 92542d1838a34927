"""Synthetic signal to go with a measured profile of RMS against depth."""

from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.recordings.trajectory import Site, Stretch, Trajectory
from stnlive.simulators.patient.firing import Series, draw_cell
from stnlive.simulators.patient.synthesis import (
    RATE_HZ,
    Scene,
    Unit,
    quantise,
    render_uv,
    unit_rms_uv,
)
from stnlive.simulators.patient.tracks import ELECTRODES, SITE_S, check_settings

FLOOR_PERCENTILE = 20
# As on the device, where quiet tissue measures about this many counts.
FLOOR_COUNTS = 3.5
LOUDEST_COUNTS = 1_000


def trajectory_from_levels(
    depths_mm: ArrayLike,
    rms_uv: ArrayLike,
    seed: int = 0,
    rate_hz: float = RATE_HZ,
    site_s: float = SITE_S,
) -> Trajectory:
    """Return one electrode whose sites, in the order given, have these RMS values.

    Whatever exceeds the track's quiet floor is the activity of STN-like cells. A profile says
    nothing about rhythms, so there are none.
    """
    check_settings(seed, rate_hz, site_s)
    depths = np.asarray(depths_mm, float)
    profile_uv = np.asarray(rms_uv, float)
    if depths.ndim != 1 or depths.shape != profile_uv.shape or not len(depths):
        raise StnliveError("an RMS profile needs at least one depth, and one RMS for each")
    if not np.all(np.abs(depths) <= limits.MAX_DEPTH_MM):
        raise StnliveError(f"a profile's depths must lie within ±{limits.MAX_DEPTH_MM:g} mm")
    if not np.all(np.isfinite(profile_uv) & (profile_uv > 0)):
        raise StnliveError("a profile's RMS values must be positive numbers")
    floor_uv = float(np.percentile(profile_uv, FLOOR_PERCENTILE))
    uv_per_count = max(floor_uv / FLOOR_COUNTS, float(profile_uv.max()) / LOUDEST_COUNTS)
    shared = _shared_with_neighbours(depths, profile_uv)

    def load(site: int) -> list[Stretch]:
        rng = np.random.default_rng([seed, site])
        scene = _scene(rng, profile_uv[site], shared[site], floor_uv)
        signal_uv = render_uv(rng, scene, rate_hz, site_s)
        # Cells fire at random, so the RMS is only right on average until it is set.
        signal_uv *= np.float32(profile_uv[site] / signal_uv.std())
        return [Stretch(ELECTRODES[0].id, quantise(signal_uv, uv_per_count), uv_per_count)]

    sites = [Site(float(depth), partial(load, i)) for i, depth in enumerate(depths)]
    return Trajectory("LT1", float(rate_hz), ELECTRODES[:1], sites)


def _shared_with_neighbours(depths_mm: Series, profile_uv: Series) -> Series:
    """Return each site's RMS, capped at that of its louder neighbour in depth."""
    order = np.argsort(depths_mm, kind="stable")
    padded = np.pad(profile_uv[order], 1, mode="reflect")
    shared = np.empty_like(profile_uv)
    shared[order] = np.minimum(padded[1:-1], np.maximum(padded[:-2], padded[2:]))
    return shared


def _scene(rng: Generator, rms_uv: float, shared_uv: float, floor_uv: float) -> Scene:
    """Return a scene with this RMS.

    Power that neighbouring sites share becomes background and small units. Any excess becomes one
    near cell.
    """
    noise_uv = min(rms_uv, floor_uv)
    shared_power = max(shared_uv**2 - noise_uv**2, 0.0)
    lone_power = max(rms_uv**2 - noise_uv**2 - shared_power, 0.0)
    in_units = rng.uniform(0.15, 0.45)
    powers = in_units * shared_power * rng.dirichlet(np.ones(4))
    powers[0] += lone_power
    cells = [draw_cell(rng, "ventral") for _ in powers]
    units = tuple(
        Unit(cell, np.sqrt(power) / unit_rms_uv(Unit(cell, 1.0)))
        for cell, power in zip(cells, powers, strict=True)
    )
    return Scene(noise_uv, np.sqrt((1 - in_units) * shared_power), units)
