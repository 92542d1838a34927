"""A surgery aimed at the pallidum: striatum, GPe, a quiet lamina, GPi, and white matter below.

Its lengths and firing rates are textbook figures. No labelled pallidal track has checked them.
"""

import numpy as np
from numpy.random import Generator

from stnlive.recordings.trajectory import Trajectory
from stnlive.simulators.patient.anatomy import Anatomy, Nucleus, Rhythms, draw_rhythms
from stnlive.simulators.patient.cases import TrackPlan, occasional_artifacts
from stnlive.simulators.patient.demo import HOLES_MM, surgery_of
from stnlive.simulators.patient.synthesis import RATE_HZ
from stnlive.simulators.patient.tissue import Floor
from stnlive.simulators.patient.tracks import SITE_S

START_MM = 15.0
END_MM = -3.0
STEP_MM = 0.35


def pallidal_surgery(
    seed: int = 0, electrodes: int = 3, rate_hz: float = RATE_HZ, site_s: float = SITE_S
) -> list[Trajectory]:
    """Return LT1 and RT1, each aimed at the base of the GPi."""
    return surgery_of(pallidal_plans, seed, electrodes, rate_hz, site_s)


def pallidal_plans(seed: int, site_s: float = SITE_S) -> dict[str, list[TrackPlan]]:
    """Return the truth behind `pallidal_surgery`: the plans of each trajectory's electrodes."""
    rng = np.random.default_rng(seed)
    rhythms = draw_rhythms(rng)
    return {name: _side(rng, rhythms, site_s) for name in ("LT1", "RT1")}


def _side(rng: Generator, rhythms: Rhythms, site_s: float) -> list[TrackPlan]:
    """Return a random plan for each of the five electrodes of one side."""
    steps_mm = np.arange(START_MM, END_MM, -STEP_MM)
    depths_mm = tuple((steps_mm + rng.uniform(-0.02, 0.02, len(steps_mm))).round(3).tolist())
    base_mm = rng.uniform(-0.8, 0.3)
    gpi_mm = rng.uniform(5.5, 6.8)
    lamina_mm = rng.uniform(1.3, 1.9)
    gpe_mm = rng.uniform(3.3, 4.3)
    plans = []
    for anterior_mm, lateral_mm in HOLES_MM:
        # The GPi is a wedge, which an outer track leaves sooner and enters later.
        off_centre_mm = 0.25 * np.hypot(anterior_mm, lateral_mm)
        gpi_top_mm = base_mm + gpi_mm - off_centre_mm - 0.2 * lateral_mm
        gpe_bottom_mm = gpi_top_mm + lamina_mm
        gpe_top_mm = gpe_bottom_mm + gpe_mm
        anatomy = Anatomy(
            rhythms,
            layers=(
                ("striatum", Nucleus(START_MM + 1, gpe_top_mm, 1.05)),
                ("gpe", Nucleus(gpe_top_mm, gpe_bottom_mm, rng.uniform(1.6, 1.9))),
                ("lamina", Nucleus(gpe_bottom_mm, gpi_top_mm, 1.05)),
                ("gpi", Nucleus(gpi_top_mm, base_mm + off_centre_mm, rng.uniform(2.0, 2.4))),
            ),
        )
        floor = Floor(rng.uniform(6.2, 8.5), rng.uniform(0, 0.008))
        artifacts = occasional_artifacts(rng, len(depths_mm), site_s)
        plans.append(TrackPlan(anatomy, floor, depths_mm, artifacts))
    return plans
