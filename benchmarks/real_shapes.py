"""Draws the borders found when real profiles of level against depth are given a signal.

STNLIVE_TEST_DATA=DIR python -m benchmarks.real_shapes PICTURE.png [--spliced]

The signal is simulated, or else spliced from the STN cells that were not fitted.
"""

import argparse
import math
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.data import rms_profiles
from benchmarks.labelled.awkward import Shape, spliced_shape
from benchmarks.labelled.material import material
from benchmarks.labelled.recipes import spliced_trajectory
from stnlive.analysis.parallel import ordered_map
from stnlive.analysis.wording import status_text
from stnlive.protocol.detection import DetectorConfig
from stnlive.simulators.patient import trajectory_from_levels
from stnlive.simulators.patient.from_rms import FLOOR_PERCENTILE
from stnlive.study.evaluation.playback import Playback, play_track, summarise_track

COLUMNS = 7


def play(is_spliced: bool, rows: list[tuple[float, float]]) -> Playback:
    depths_mm, rms_uv = np.transpose(rows)
    if is_spliced:
        levels = rms_uv / np.percentile(rms_uv, FLOOR_PERCENTILE)
        shape = Shape(depths_mm, levels, ["stn"] * len(rows), np.zeros(len(rows), bool))
        trajectory = spliced_trajectory(
            spliced_shape(np.random.default_rng(0), shape, material("held-out"))
        )
    else:
        trajectory = trajectory_from_levels(depths_mm, rms_uv)
    return play_track(summarise_track(trajectory), DetectorConfig())


def draw(axes: Axes, name: str, rows: list[tuple[float, float]], playback: Playback) -> None:
    """Draw one track.

    The band is the final STN, and the shade each site's probability, which is 1 at full height.
    Dots mark the sites after which `in_stn` was shown, and crosses its reversals.
    """
    depths_mm, rms_uv = np.transpose(rows)
    axes.plot(depths_mm, rms_uv / np.percentile(rms_uv, FLOOR_PERCENTILE), ".-")
    last = playback.last
    title = f"{name}: {status_text(last)}"
    if playback.probabilities:
        title += f", {last.stn_probability:.2f}"
        height = axes.get_xaxis_transform()
        axes.fill_between(
            *np.transpose(playback.probabilities), transform=height, color="k", alpha=0.12
        )
    if last.stn_entry_interval:
        bottom_mm = -5 if last.stn_exit_mm is None else last.stn_exit_mm
        axes.axvspan(last.stn_entry_mm, bottom_mm, color="tab:green", alpha=0.25)
    inside_mm = [estimate.depth_mm for estimate in playback.shown if estimate.status == "in_stn"]
    axes.plot(inside_mm, [0.6] * len(inside_mm), "r.")
    reversed_mm = [reversal.deepest_mm for reversal in playback.reversals]
    axes.plot(reversed_mm, [4.5] * len(reversed_mm), "rx", ms=10)
    axes.set(xlim=(10.5, -4), ylim=(0.4, 5), title=title)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path)
    parser.add_argument("--spliced", action="store_true")
    args = parser.parse_args()
    profiles = rms_profiles()
    trials = list(ordered_map(partial(play, args.spliced), profiles.values()))
    figure = Figure((22, 18), layout="constrained")
    grid = figure.subplots(math.ceil(len(profiles) / COLUMNS), COLUMNS)
    for axes, (name, rows), playback in zip(grid.flat, profiles.items(), trials, strict=False):
        draw(axes, name, rows, playback)
    figure.savefig(args.picture, dpi=85)
    print("Findings:", dict(Counter(status_text(playback.last) for playback in trials)))
    print("Tracks with a withdrawal:", sum(any(not r.now for r in p.reversals) for p in trials))
    print("Tracks with a move:", sum(any(r.now for r in p.reversals) for p in trials))


if __name__ == "__main__":
    main()
