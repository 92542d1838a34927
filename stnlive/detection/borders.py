"""From a border's posterior over sites to what is shown: a site, an interval and a grade."""

import math
from dataclasses import replace
from typing import NamedTuple

from stnlive.core.arrays import Doubles
from stnlive.detection.log_rms import LOG_RMS
from stnlive.detection.profile import NEAR_MM, Border, RowInterval, step_across
from stnlive.protocol.estimate import Confidence
from stnlive.workers.jit import jit


class BorderTuning(NamedTuple):
    """How sure a border is said to be."""

    interval_probability: float = 0.95
    """Posterior mass within the interval. Clinicians' borders fall inside a little less often."""
    high_probability: float = 0.97
    """Probability that the border exists and is right, from which confidence is high."""
    medium_probability: float = 0.7
    """The same probability, from which confidence is medium."""
    doubted_probability: float = 0.65
    """The most that is granted where the model's assumptions fail. It gives low confidence."""
    contrast_reach_mm: float = 2.0
    """Distance on either side of a border over which its contrast is measured."""


BORDERS = BorderTuning()


def border_from(weights: Doubles, depth_mm: Doubles, probability: float) -> Border:
    """Return the median row, which is off by the least on average, with its interval and grade.

    `probability` is that there is such a border at all.
    """
    first, row, last, near_share = _located(weights, depth_mm, NEAR_MM)
    right_probability = probability * near_share
    confidence: Confidence = "low"
    if right_probability >= BORDERS.high_probability:
        confidence = "high"
    elif right_probability >= BORDERS.medium_probability:
        confidence = "medium"
    return Border(row, RowInterval(first, last, confidence))


@jit()
def _located(weights: Doubles, depth_mm: Doubles, near_mm: float) -> tuple[int, int, int, float]:
    """Return the interval's first row, the median, its last row, and the share near the median."""
    total = 0.0
    for weight in weights:
        total += weight
    tail = (1 - BORDERS.interval_probability) / 2
    first = median = last = 0
    so_far = 0.0
    for weight in weights:
        so_far += weight
        first += so_far < tail * total
        median += so_far < total / 2
        last += so_far < (1 - tail) * total

    # A boundary lies anywhere in the step above its row. Nothing is known above the first site.
    top_mm, bottom_mm = depth_mm[median] + near_mm, depth_mm[median] - near_mm
    near = 0.0
    for row in range(1, len(weights)):
        upper_mm, lower_mm = depth_mm[row - 1], depth_mm[row]
        overlap_mm = min(upper_mm, top_mm) - max(lower_mm, bottom_mm)
        if overlap_mm > 0:
            near += weights[row] * overlap_mm / (upper_mm - lower_mm)
        elif upper_mm == lower_mm and bottom_mm < lower_mm <= top_mm:
            near += weights[row]
    return first, median, last, near / total


def graded_by_contrast(
    border: Border, log_rms: Doubles, depth_mm: Doubles, is_entry: bool
) -> Border:
    """Return the border with medium confidence at most, unless the STN stands out beside it.

    A border within active tissue, or of a faint STN, rests on cues that few real cells have tested.
    """
    row = border.row
    if border.interval is None or border.interval.confidence != "high":
        return border
    rise = step_across(log_rms, depth_mm, row, BORDERS.contrast_reach_mm) if row else 0.0
    contrast = rise if is_entry else -rise
    if contrast >= math.log(LOG_RMS.floor_rise_ratio):
        return border
    return replace(border, interval=replace(border.interval, confidence="medium"))
