"""How honest the probabilities are, beside those of depth alone: Brier scores and their figure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stnlive.study.evaluation.metrics import Forecast

BIN_EDGES = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1)
LEAST_IN_BIN = 5
MARKERS = "os^Dv"
Forecasts = dict[str, Sequence[Forecast]]
"""Probabilities with their outcomes, by the name of a curve."""


def other_patients_share(patients: Sequence[str], has_stn: Sequence[bool]) -> list[Forecast]:
    """Return as each track's probability the share of other patients' tracks with an STN."""
    owners, outcomes = np.array(patients), np.array(has_stn)
    return [
        (float(outcomes[owners != patient].mean()), outcome)
        for patient, outcome in zip(patients, has_stn, strict=True)
    ]


def draw_reliability(panels: dict[str, Forecasts], path: Path) -> None:
    """Draw how often each stated probability came true, in a panel for each title."""
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    all_axes = figure.subplots(1, len(panels), sharey=True)
    for axes, (title, curves) in zip(all_axes, panels.items(), strict=True):
        axes.plot([0, 1], [0, 1], ":", color="#555555", lw=1)
        for marker, (name, forecasts) in zip(MARKERS, curves.items(), strict=False):
            _draw_curve(axes, forecasts, name, marker)
        axes.set(title=title, xlabel="Stated probability")
    all_axes[0].set(ylabel="Share that was STN")
    labels = all_axes[0].get_legend_handles_labels()
    figure.legend(*labels, loc="outside lower center", ncols=len(MARKERS))
    figure.suptitle("Spliced and synthetic tracks that were not fitted. None is a patient's")
    figure.savefig(path, dpi=110)


def _draw_curve(axes: Axes, forecasts: Sequence[Forecast], name: str, marker: str) -> None:
    stated, outcomes = np.array(forecasts, float).T
    bins = np.digitize(stated, BIN_EDGES[1:-1])
    members = [bins == n for n in np.unique(bins) if np.count_nonzero(bins == n) >= LEAST_IN_BIN]
    points = [(stated[member].mean(), outcomes[member].mean()) for member in members]
    axes.plot(*np.transpose(points), marker=marker, ms=4, lw=1, label=name)
