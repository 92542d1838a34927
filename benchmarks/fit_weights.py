"""The fit of the adaptive method's default weights. It rewrites stnlive/settings/weights.toml.

STNLIVE_TEST_DATA=DIR python -m benchmarks.fit_weights

It is seeded, takes about eight minutes, and sees the tuning part alone.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.labelled import nuisances
from benchmarks.labelled.material import labelled_geometry
from benchmarks.labelled.recipes import Recipe
from stnlive.analysis.parallel import ordered_map
from stnlive.protocol.detection import TERMS, Priors
from stnlive.settings import weights
from stnlive.study.calibration.examples import FittedTrack, examples_of, profiles_of
from stnlive.study.calibration.file import toml_table
from stnlive.study.calibration.weights import Fit, fit_weights
from stnlive.study.evaluation.playback import summarise_track

TRACK_WEIGHTS = {
    "ragged": 2.0,
    "synthetic": 2.0,
    "thalamic": 3.0,
    "patchy": 0.5,
    "awkward": 0.75,
    "awkward synthetic": 0.75,
}
"""The weight of a track of each origin, if not 1.

Patchy tracks have the loosest labels. Thalamic ones are few, and must outweigh the high STNs.
"""
NUISANCE_TRACKS = 16
REGULAR_SHARES = (0.0, 0.1, 0.2)
"""Some STN cells fire regularly, and those of the tuning part happen not to."""
LEAST_LATE_SITES = 6
LATE_START_EVERY = 5
LATE_START_MM = (1.0, 7.0)
"""Every fifth track begins at a depth in this range, since teams do not all start at 10 mm."""
SPREAD = 10.0
"""The SD of every weight before any track is seen: wide enough to have next to no say."""
LEFT_OUT_SPREAD = 1e-6
HEAD = """\
# The default weights of the adaptive method. docs/method.md explains each term.
# `python -m benchmarks.fit_weights` fitted them on spliced and synthetic tracks alone.
"""


def recipes() -> list[Recipe]:
    geometries = len(labelled_geometry("tuning"))
    counts = {"ragged": 4 * geometries, "clinic": 2 * geometries, "patchy": 2 * geometries}
    counts |= {"spliced": 120, "synthetic": 170, "thalamic": 120}
    plain = [Recipe(origin, "tuning", n) for origin, count in counts.items() for n in range(count)]
    spoilt = [
        Recipe("nuisance", "tuning", NUISANCE_TRACKS * place + n, nuisance.__name__)
        for place, nuisance in enumerate(nuisances.TUNED_ON)
        for n in range(NUISANCE_TRACKS)
    ]
    shapes = {"awkward": 360, "awkward synthetic": 120}
    awkward = [
        Recipe(origin, "tuning", n) for origin, count in shapes.items() for n in range(count)
    ]
    listed = plain + spoilt + awkward
    shares = np.random.default_rng(0).choice(REGULAR_SHARES, len(listed)).tolist()
    return [replace(own, regular_share=share) for own, share in zip(listed, shares, strict=True)]


def fitted_track(recipe: Recipe, may_start_late: bool = True) -> FittedTrack:
    trajectory, truth = recipe.make()
    sites = summarise_track(trajectory)
    if may_start_late and recipe.index % LATE_START_EVERY == 0:
        start_mm = np.random.default_rng(recipe.index).uniform(*LATE_START_MM)
        late = [(depth_mm, summary) for depth_mm, summary in sites if depth_mm <= start_mm]
        sites = late if len(late) > LEAST_LATE_SITES else sites
    whole, beginnings = profiles_of(sites, recipe.index)
    weight = TRACK_WEIGHTS.get(recipe.origin, 1.0)
    return FittedTrack(recipe.patient, truth, whole, beginnings, weight)


def fit(tracks: Sequence[FittedTrack], without: Collection[str] = ()) -> Fit:
    """Return the weights of these tracks, with some terms held at zero."""
    examples = [example for track in tracks for example in examples_of(track, Priors())]
    spread = np.array([LEFT_OUT_SPREAD if name in without else SPREAD for name in TERMS])
    return fit_weights(examples, np.zeros(len(TERMS)), spread)


def write(found: Fit) -> None:
    tables = {"weights": found.weights, "standard_errors": found.errors}
    texts = [
        toml_table(name, dict(zip(TERMS, values.round(3).tolist(), strict=True)))
        for name, values in tables.items()
    ]
    Path(weights.__file__).with_suffix(".toml").write_text("\n".join([HEAD, *texts]))


if __name__ == "__main__":
    write(fit(list(ordered_map(fitted_track, recipes()))))
