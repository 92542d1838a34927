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
    """Of an STN, before one is shown. Above even, since a false entry is worse than a late one."""
    interval_probability: float = 0.92
    """Of the posterior within the interval. Clinicians' borders fall inside a little less often."""
    high_probability: float = 0.95
    """That the border exists and is right, for high confidence."""
    medium_probability: float = 0.75
    """That it exists and is right, for medium confidence."""
    outside_ratio: float = 3.0
    """Level just outside a border counts this many times against level just inside it. Where the
    outside is active too, clinicians often draw the border a site or two further out."""


BORDERS = BorderTuning()


def border_from(
    weights: Doubles,
    depth_mm: Doubles,
    exists: float,
    clear_cut: Callable[[int], bool] = lambda row: True,
) -> Border:
    """Return the median row, which is off by the least on average, with its interval and grade.

    `exists` is the probability that there is such a border at all. Only one that is `clear_cut`
    at its row can have high confidence.
    """
    cumulative = np.cumsum(weights)
    shares = 0.5 + np.array([-0.5, 0, 0.5]) * BORDERS.interval_probability
    first, row, last = np.searchsorted(cumulative, cumulative[-1] * shares).tolist()
    # A boundary lies anywhere in the step above its row. Nothing is known above the first site.
    reach_mm = depth_mm[row] + np.array([-NEAR_MM, NEAR_MM])
    deeper, higher = np.interp(reach_mm, depth_mm[::-1], cumulative[::-1])
    right = exists * (deeper - higher) / cumulative[-1]
    confidence: Confidence = "medium" if right >= BORDERS.medium_probability else "low"
    if right >= BORDERS.high_probability and clear_cut(row):
        confidence = "high"
    return Border(row, RowInterval(first, last, confidence))


def is_clear_cut(level: Doubles, depth_mm: Doubles, row: int, inward: int) -> bool:
    """Return whether the STN is loud on one side of a border, and all is quiet on the other.

    `inward` is 1 if the STN lies below the border, and -1 if above.
    """
    inside_mm = inward * ((depth_mm[max(row - 1, 0)] + depth_mm[row]) / 2 - depth_mm)
    near = np.abs(inside_mm) <= 2 * NEAR_MM
    # Activity right beside the border could not move it far.
    inside, outside = level[near & (inside_mm > 0)], level[near & (inside_mm < -0.4 * NEAR_MM)]
    if not (len(inside) and len(outside)):
        return False
    margin = inside.mean() - BORDERS.outside_ratio * outside.mean()
    loud = inside.mean() >= math.log(ACTIVITY.floor_rise_ratio)
    return bool(loud and margin >= math.log(ACTIVITY.weak_stn_ratio))
