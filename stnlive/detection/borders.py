"""From a border's posterior over sites to what is shown: a site, an interval and a grade."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stnlive.detection.activity import ACTIVITY
from stnlive.detection.profile import NEAR_MM, Border, RowInterval
from stnlive.protocol.estimate import Confidence
from stnlive.workers.arrays import Doubles


@dataclass(frozen=True)
class BorderTuning:
    """When a border is shown, and how sure it is said to be."""

    shown_probability: float = 0.65
    """Probability from which an STN is shown. A false entry is worse than a late one."""
    interval_probability: float = 0.92
    """Posterior mass within the interval. Clinicians' borders fall inside a little less often."""
    high_probability: float = 0.95
    """Probability that the border exists and is right, from which confidence is high."""
    medium_probability: float = 0.75
    """The same probability, from which confidence is medium."""
    outside_ratio: float = 3.0
    """Weight of the level just outside a border against the level just inside it. Where the
    outside is active too, clinicians often draw the border a site or two further out."""


BORDERS = BorderTuning()


def border_from(
    weights: Doubles,
    depth_mm: Doubles,
    probability: float,
    clear_cut: Callable[[int], bool] = lambda row: True,
) -> Border:
    """Return the median row, which is off by the least on average, with its interval and grade.

    `probability` is that there is such a border at all. Only one that is `clear_cut`
    at its row can have high confidence.
    """
    cumulative = np.cumsum(weights)
    quantiles = 0.5 + np.array([-0.5, 0, 0.5]) * BORDERS.interval_probability
    first, row, last = np.searchsorted(cumulative, cumulative[-1] * quantiles).tolist()
    # A boundary lies anywhere in the step above its row. Nothing is known above the first site.
    reach_mm = depth_mm[row] + np.array([-NEAR_MM, NEAR_MM])
    deeper, higher = np.interp(reach_mm, depth_mm[::-1], cumulative[::-1])
    right_probability = probability * (deeper - higher) / cumulative[-1]
    confidence: Confidence = "low"
    if right_probability >= BORDERS.high_probability and clear_cut(row):
        confidence = "high"
    elif right_probability >= BORDERS.medium_probability:
        confidence = "medium"
    return Border(row, RowInterval(first, last, confidence))


def is_clear_cut(level: Doubles, depth_mm: Doubles, row: int, stn_lies_below: bool) -> bool:
    """Return whether the STN is loud on one side of a border, and all is quiet on the other."""
    boundary_mm = (depth_mm[max(row - 1, 0)] + depth_mm[row]) / 2
    inward_mm = boundary_mm - depth_mm if stn_lies_below else depth_mm - boundary_mm
    is_near = np.abs(inward_mm) <= 2 * NEAR_MM
    inside = level[is_near & (inward_mm > 0)]
    # Activity right beside the border could not move it far.
    outside = level[is_near & (inward_mm < -0.4 * NEAR_MM)]
    if not len(inside) or not len(outside):
        return False
    is_loud = inside.mean() >= math.log(ACTIVITY.floor_rise_ratio)
    margin = inside.mean() - BORDERS.outside_ratio * outside.mean()
    return bool(is_loud and margin >= math.log(ACTIVITY.weak_stn_ratio))
