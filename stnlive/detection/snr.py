"""Marks the SNr for the displays. It moves no border: the term for regular firing does that."""

from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.activity import Activity
from stnlive.detection.probability import expit, running_sum
from stnlive.protocol.detection import Priors


@dataclass(frozen=True)
class SnrTuning:
    """What counts as the SNr."""

    active_share: float = 0.4
    """Activity from which a site speaks for it. Its background is lower than the STN's."""
    least_excess: float = 0.7
    """Sum of the activity above that which it needs: more than any one site can give."""


SNR = SnrTuning()


def find_snr(depth_mm: Doubles, activity: Activity, priors: Priors, exit_row: int | None) -> range:
    """Return the rows of the most active run below an STN's exit.

    With no STN above it, the run must lie below the STN's usual middle, and fire regularly.
    """
    active = activity.relative
    first = exit_row
    if first is None:
        first = int(np.count_nonzero(depth_mm > priors.entry_mm - priors.length_mm / 2))
        active = active * expit(activity.regular)
    sums = running_sum((activity.weight * (active - SNR.active_share))[first:])
    excess = sums - np.minimum.accumulate(sums)
    stop = int(excess.argmax())
    if excess[stop] < SNR.least_excess:
        return range(0)
    return range(first + int(sums[:stop].argmin()), first + stop)
