"""Draws the borders found when real profiles of level against depth drive the simulator.

STNLIVE_TEST_DATA=DIR python -m benchmarks.real_shapes PICTURE.png
"""

import argparse
import math
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.data import level_profiles
from stnlive.analysis.evaluation.playback import Trial, run_trial, summarise_track
from stnlive.analysis.parallel import ordered_map
from stnlive.simulators.patient import trajectory_from_levels

COLUMNS = 7


def play(rows: list[tuple[float, float]]) -> Trial:
    return run_trial(summarise_track(trajectory_from_levels(*np.transpose(rows))), "adaptive")


def draw(axes: Axes, name: str, rows: list[tuple[float, float]], trial: Trial) -> None:
    """The band is the final STN. Dots mark the sites after which `in_stn` was shown."""
    depths_mm, rms_uv = np.transpose(rows)
    axes.plot(depths_mm, rms_uv / np.percentile(rms_uv, 20), ".-")
    last, title = trial.last, f"{name}: {trial.last.status}"
    if last.stn_entry_interval:
        title += f", {last.stn_entry_interval.confidence}"
        bottom_mm = -5 if last.stn_exit_mm is None else last.stn_exit_mm
        axes.axvspan(last.stn_entry_mm, bottom_mm, color="tab:green", alpha=0.25)
    inside_mm = [moment.depth_mm for moment in trial.moments if moment.status == "in_stn"]
    axes.plot(inside_mm, [0.6] * len(inside_mm), "r.")
    axes.set(xlim=(10.5, -4), ylim=(0.4, 5), title=title)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path)
    picture, profiles = parser.parse_args().picture, level_profiles()
    trials = list(ordered_map(play, profiles.values()))
    figure = Figure((22, 18), layout="constrained")
    grid = figure.subplots(math.ceil(len(profiles) / COLUMNS), COLUMNS)
    for axes, (name, rows), trial in zip(grid.flat, profiles.items(), trials, strict=False):
        draw(axes, name, rows, trial)
    figure.savefig(picture, dpi=85)
    print("Final status:", dict(Counter(trial.last.status for trial in trials)))
    shown = [trial for trial in trials if any(m.status == "in_stn" for m in trial.moments)]
    print("Shown and then withdrawn:", sum(trial.last.status == "no_stn" for trial in shown))


if __name__ == "__main__":
    main()
