"""A whole surgery: two trajectories of up to five parallel electrodes, each through one nucleus."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from stnlive.core.errors import StnliveError
from stnlive.recordings.trajectory import Trajectory
from stnlive.simulators.patient.anatomy import Anatomy, Nucleus, Rhythms, draw_rhythms, draw_snr
from stnlive.simulators.patient.cases import TrackPlan, descent_mm, occasional_artifacts
from stnlive.simulators.patient.synthesis import RATE_HZ
from stnlive.simulators.patient.tissue import Floor
from stnlive.simulators.patient.tracks import (
    ELECTRODES,
    SITE_S,
    TrackSynthesizer,
    check_settings,
    trajectory_of,
)

# Positions across the descent are (anterior, lateral), from the central electrode.
HOLES_MM = ((0, 0), (2, 0), (-2, 0), (0, -2), (0, 2))
CENTRES_MM = {"LT1": (0.45, 0.3), "RT1": (-0.28, -0.2)}
RADII_MM = (2.35, 2.3)
SHORTEST_CUT_MM = 1.0


def demo_surgery(
    seed: int = 0, electrodes: int = 3, rate_hz: float = RATE_HZ, site_s: float = SITE_S
) -> list[Trajectory]:
    """Return LT1 and RT1 of a patient with a lively STN and clear beta."""
    return surgery_of(demo_plans, seed, electrodes, rate_hz, site_s)


def surgery_of(
    plan: Callable[[int, float], dict[str, list[TrackPlan]]],
    seed: int,
    electrodes: int,
    rate_hz: float,
    site_s: float,
) -> list[Trajectory]:
    """Return the trajectories that `plan` makes from the seed and the length of a site."""
    check_settings(seed, rate_hz, site_s)
    if not 1 <= electrodes <= len(ELECTRODES):
        raise StnliveError(f"a surgery has 1 to {len(ELECTRODES)} electrodes, not {electrodes}")
    trajectories = []
    for side, (name, plans) in enumerate(plan(seed, site_s).items()):
        tracks = [
            TrackSynthesizer(track_plan, (seed, side, hole), rate_hz, site_s)
            for hole, track_plan in enumerate(plans[:electrodes])
        ]
        trajectories.append(trajectory_of(name, tracks, rate_hz))
    return trajectories


def demo_plans(seed: int, site_s: float = SITE_S) -> dict[str, list[TrackPlan]]:
    """Return the truth behind `demo_surgery`: the plans of each trajectory's five electrodes."""
    rng = np.random.default_rng(seed)
    rhythms = replace(
        draw_rhythms(rng), beta_hz=rng.uniform(16, 24), beta_depth=rng.uniform(0.4, 0.5)
    )
    return {name: _side(rng, rhythms, centre, site_s) for name, centre in CENTRES_MM.items()}


def _side(
    rng: Generator, rhythms: Rhythms, centre_mm: tuple[float, float], site_s: float
) -> list[TrackPlan]:
    """Return the plans of one side. The STN is a tilted ellipsoid, and the SNr a sheet below it."""
    middle_mm = rng.uniform(1.0, 1.8)
    half_mm = rng.uniform(2.6, 2.9)
    nrms = rng.uniform(2.2, 2.5)
    gap_mm = rng.uniform(1.0, 1.3)
    depths_mm = tuple(descent_mm(rng, middle_mm - half_mm - 2.3, fine_mm=0.25, wide_mm=0.5))
    plans = []
    for offset_mm in np.subtract(HOLES_MM, centre_mm + rng.uniform(-0.03, 0.03, 2)):
        anterior_mm, lateral_mm = offset_mm.tolist()
        cut_mm = 2 * half_mm * float(np.sqrt(max(0, 1 - np.sum((offset_mm / RADII_MM) ** 2))))
        anatomy = Anatomy(rhythms)
        if cut_mm >= SHORTEST_CUT_MM:
            top_mm = middle_mm + 0.2 * lateral_mm + 0.1 * anterior_mm + cut_mm / 2
            anatomy = Anatomy(
                rhythms,
                stn=Nucleus(top_mm, top_mm - cut_mm, nrms),
                # The motor part lies to the back and to the side.
                dlor_share=0.52 - 0.05 * anterior_mm + 0.05 * lateral_mm,
                snr=draw_snr(rng, min(middle_mm - half_mm, top_mm - cut_mm) - gap_mm, nrms),
            )
        floor = Floor(rng.uniform(6.2, 8.5), rng.uniform(0, 0.008))
        artifacts = occasional_artifacts(rng, len(depths_mm), site_s)
        plans.append(TrackPlan(anatomy, floor, depths_mm, artifacts))
    return plans
