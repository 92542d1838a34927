"""The training of the HMM on the tuning part's spliced and synthetic tracks. It rewrites hmm.json.

STNLIVE_TEST_DATA=DIR python -m benchmarks.train_hmm
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.labelled.recipes import Recipe
from stnlive.analysis.parallel import ordered_map
from stnlive.detection import hmm
from stnlive.detection.profile import Profile
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.study.evaluation.playback import summarise_track

TRACKS = 136
"""The number of tracks of each origin: a whole number of rounds of both sets of cases."""


def labelled_profile(recipe: Recipe) -> tuple[Profile, hmm.Integers]:
    trajectory, truth = recipe.make()
    track = TrackDetector("", "", DetectorConfig(method="hmm"))
    for depth_mm, summary in summarise_track(trajectory):
        track.add(depth_mm, summary)
    profile = track.profile()
    states = np.zeros(len(profile), int)
    for border_mm in (truth.stn_entry_mm, truth.dlor_exit_mm, truth.stn_exit_mm):
        if border_mm is not None:
            states += profile.depth_mm <= border_mm
    return replace(profile, read_distances=None), states


def main() -> None:
    origins = ("spliced", "synthetic")
    recipes = [Recipe(origin, "tuning", index) for origin in origins for index in range(TRACKS)]
    tables = hmm.train(ordered_map(labelled_profile, recipes))
    stored = {name: np.round(table, 5).tolist() for name, table in vars(tables).items()}
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(rows)}" for name, rows in stored.items())
    Path(hmm.__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
