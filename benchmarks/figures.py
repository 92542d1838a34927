"""The pictures of the manual's pages on research. It needs Chromium.

python -m benchmarks.figures docs

Those of docs/accuracy.md need its whole benchmark, so `benchmarks.accuracy --figures` draws them.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.labelled.recipes import Recipe
from stnlive.detection import adaptive
from stnlive.detection.activity import measure_activity
from stnlive.detection.anatomy import anatomy_of
from stnlive.detection.terms import terms_of
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.study.evaluation.playback import summarise_track
from stnlive.study.evaluation.resampling import Estimated

STYLES = {
    "adaptive": ("#0b62a4", "o"),
    "paper": ("#c46a00", "s"),
    "hmm": ("#2e8540", "^"),
    "constant": ("#555555", "x"),
}
TITLES = {"stn_entry": "STN entry", "stn_exit": "STN exit"}


def draw_errors(errors: dict[str, dict[str, dict[str, Estimated]]], path: Path) -> None:
    """Draw mean errors with their intervals, given by kind of track, border and method."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    all_axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (kind, title) in zip(all_axes, TITLES.items(), strict=True):
        for index, (method, (colour, marker)) in enumerate(STYLES.items()):
            method_errors = [by_kind[kind][method] for by_kind in errors.values()]
            rows = np.arange(len(method_errors)) + 0.18 * (index - 1.5)
            axes.hlines(
                rows,
                [e.low for e in method_errors],
                [e.high for e in method_errors],
                color=colour,
                lw=1,
            )
            axes.plot(
                [e.value for e in method_errors], rows, marker, color=colour, ms=5, label=method
            )
        for row in range(0, len(errors), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", zorder=0)
        axes.set(title=title, xlabel="Mean error, mm", ylim=(len(errors) - 0.5, -0.5))
        axes.set_yticks(range(len(errors)), [origin.capitalize() for origin in errors])
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Spliced and synthetic tracks that were not fitted. None is a patient's")
    figure.savefig(path, dpi=110)


def draw_method(path: Path) -> None:
    """Draw one synthetic track on its way from cues to borders."""
    trajectory, truth = Recipe("synthetic", "tuning", 1, "thalamus").make()
    config = DetectorConfig()
    track = TrackDetector("", "", config)
    for depth_mm, summary in summarise_track(trajectory):
        track.add(depth_mm, summary)
    profile = track.profile()
    depths_mm = profile.depth_mm
    anatomy = anatomy_of(depths_mm, config.priors)
    activity = measure_activity(profile, anatomy.may_start_inside)
    terms = terms_of(profile, activity, anatomy)
    layouts, _ = adaptive.probabilities(terms, adaptive.weights_of(config))

    figure = Figure(figsize=(8, 4.2), layout="constrained")
    activity_axes, firing, embedding, borders = all_axes = figure.subplots(1, 4, sharey=True)
    activity_axes.plot(activity.relative, depths_mm, ".-", color="#0b62a4")
    activity_axes.set(title="Activity a", ylabel="Depth, mm above the target")
    firing.plot(activity.regular, depths_mm, ".-", color="#0b62a4")
    firing.set(title="Regularity r")
    embedding.plot(profile.along_depth.by_row(), depths_mm[:, None].repeat(2, 1), ".-")
    embedding.legend(["φ¹", "φ²"], loc="center right")
    for change in profile.changes:
        embedding.plot(1, depths_mm[change.row], "k<", transform=embedding.get_yaxis_transform())
    embedding.set(title="Embedding, changes ◀")
    borders.barh(depths_mm, layouts.sum(axis=1), 0.2, label="entry")
    borders.barh(depths_mm, layouts.sum(axis=0)[:-1], 0.2, label="exit")
    borders.legend(loc="upper right")
    borders.set(title="Probability", xlim=(0, 1))
    for axes in all_axes:
        axes.axhspan(truth.stn_exit_mm, truth.stn_entry_mm, color="#eeeeee", zorder=0)
    figure.suptitle("A synthetic track. Its true STN is shaded")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    # The benchmark of accuracy imports this module, and its workers need no browser.
    from benchmarks.study_pictures import photograph_guides

    draw_method(Path(sys.argv[1]) / "method.png")
    photograph_guides(Path(sys.argv[1]))
