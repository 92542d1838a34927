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

from benchmarks.data import rms_profiles
from stnlive.analysis.parallel import ordered_map
from stnlive.protocol.detection import DetectorConfig
from stnlive.simulators.patient import trajectory_from_levels
from stnlive.study.evaluation.playback import Playback, play_track, summarise_track

COLUMNS = 7


def play(rows: list[tuple[float, float]]) -> Playback:
    return play_track(
        summarise_track(trajectory_from_levels(*np.transpose(rows))), DetectorConfig()
    )


def draw(axes: Axes, name: str, rows: list[tuple[float, float]], playback: Playback) -> None:
    """Draw one track.

    The band is the final STN, and dots mark the sites after which `in_stn` was shown.
    """
    depths_mm, rms_uv = np.transpose(rows)
    axes.plot(depths_mm, rms_uv / np.percentile(rms_uv, 20), ".-")
    last, title = playback.last, f"{name}: {playback.last.status}"
    if last.stn_entry_interval:
        title += f", {last.stn_entry_interval.confidence}"
        bottom_mm = -5 if last.stn_exit_mm is None else last.stn_exit_mm
        axes.axvspan(last.stn_entry_mm, bottom_mm, color="tab:green", alpha=0.25)
    inside_mm = [estimate.depth_mm for estimate in playback.shown if estimate.status == "in_stn"]
    axes.plot(inside_mm, [0.6] * len(inside_mm), "r.")
    axes.set(xlim=(10.5, -4), ylim=(0.4, 5), title=title)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path)
    picture, profiles = parser.parse_args().picture, rms_profiles()
    trials = list(ordered_map(play, profiles.values()))
    figure = Figure((22, 18), layout="constrained")
    grid = figure.subplots(math.ceil(len(profiles) / COLUMNS), COLUMNS)
    for axes, (name, rows), playback in zip(grid.flat, profiles.items(), trials, strict=False):
        draw(axes, name, rows, playback)
    figure.savefig(picture, dpi=85)
    print("Final status:", dict(Counter(playback.last.status for playback in trials)))
    shown = [playback for playback in trials if any(m.status == "in_stn" for m in playback.shown)]
    print("Shown and then withdrawn:", sum(playback.last.status == "no_stn" for playback in shown))


if __name__ == "__main__":
    main()
