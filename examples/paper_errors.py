"""Redraws the paper's bars of errors for a labelled folder: medians, with interquartile ranges.

python examples/paper_errors.py FOLDER errors.png [METHOD ...]
"""

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stnlive.api import evaluate

PANELS = {
    "A. STN entry": ("stn_exit", ["stn_entry"]),
    "B. STN exit": ("stn_exit", ["stn_exit"]),
    "C. STN overall": ("stn_exit", ["stn_entry", "stn_exit"]),
    "D. DLOR exit": ("dlor_exit", ["dlor_exit"]),
    "E. DLOR overall": ("dlor_exit", ["stn_entry", "dlor_exit"]),
}
"""Each panel's region, by the border that ends it, and the borders whose errors it adds up."""


def error_percent(row: dict[str, Any], end: str, borders: list[str]) -> float | None:
    """Return a track's error as a share of the labelled region. A missed border counts 100 %."""
    top_mm, bottom_mm = row["label_stn_entry_mm"], row[f"label_{end}_mm"]
    if top_mm is None or bottom_mm is None or top_mm == bottom_mm:
        return None
    return sum(
        100
        if row[f"{border}_mm"] is None
        else 100 * row[f"{border}_error_mm"] / (top_mm - bottom_mm)
        for border in borders
    )


folder, out, *methods = sys.argv[1:]
found = evaluate(folder, methods=methods or ["paper-literal", "paper", "hmm", "constant"])
figure = Figure(figsize=(14, 4.5), layout="constrained")
for axes, (title, panel) in zip(figure.subplots(1, 5, sharey=True), PANELS.items(), strict=True):
    for place, method in enumerate(found.scores):
        errors = [error_percent(row, *panel) for row in found.tracks if row["method"] == method]
        errors = [percent for percent in errors if percent is not None]
        if errors:
            low, median, high = np.percentile(errors, [25, 50, 75])
            axes.bar(place, median, yerr=[[median - low], [high - median]], color="tab:blue")
    axes.set_xticks(range(len(found.scores)), found.scores, rotation=30, ha="right")
    axes.set_title(f"{title}, {len(errors)} tracks")
figure.supylabel("Error, % of the region's length")
figure.savefig(out)
