"""The prior: how likely each place is for each boundary, before any signal is recorded.

A boundary "at" a row lies in the step above that row. Its probability grows with the step's length,
so uneven steps need no special case, and no boundary falls between two visits to one depth.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stnlive.core.arrays import Doubles, Floats, Mask
from stnlive.detection.probability import finite_log, logistic_cdf
from stnlive.detection.profile import NEAR_MM
from stnlive.protocol.detection import Priors


@dataclass(frozen=True)
class AnatomyTuning:
    """The STN's neighbours. They are placed from its prior, so they move with a theatre's own."""

    thalamus_above_mm: float = 2.4
    """Distance from the STN's usual top to the lowest depth that thalamic activity reaches."""
    soft_mm: float = 1.2
    """The SD of that limit. Activity that starts this much above it, or ends less far below it, is
    nearly always thalamus."""
    exception_share: float = 0.02
    """Probability that an STN begins above that limit all the same, as when a target is wrong."""


ANATOMY = AnatomyTuning()
_TRACKS = 5
"""The number of priors that are kept. Each track may have lost other sites."""


@dataclass(frozen=True)
class AnatomyPrior:
    """The prior for one set of depths. Tracks share it, so leave its arrays as they are."""

    priors: Priors
    may_start_inside: bool
    """Whether the first site lies where the STN can be."""
    too_high: Doubles
    """The plain probability that activity which starts at each row is too high for the STN."""
    ends_high: Doubles
    """The same for activity that ends at each row, with a last item for no end yet."""
    entry: Doubles
    """The log probability that the STN begins at each row."""
    no_entry: float
    """The log probability that the track misses the STN, or has not reached it yet."""
    ahead_share: float
    """The share of that probability which is for an STN that has not been reached yet."""
    exit_after_entry: Floats
    """The exit's log probability by entry row and exit row, with a last column for no exit yet."""
    exit: Doubles
    """The exit's log probability by its own depth alone, with a last item for no exit yet."""
    is_possible: Mask
    """Whether each pair of an entry and an exit is in order, with neither between two visits."""


def may_be_snr(entry_mm: float, priors: Priors) -> bool:
    """Return whether an entry lies where a track that misses the STN meets the SNr."""
    return entry_mm < priors.entry_mm - priors.length_mm + NEAR_MM


def anatomy_of(depth_mm: Doubles, priors: Priors) -> AnatomyPrior:
    """Return the prior for sites at these depths. It is cached, since tracks share depths."""
    return _anatomy_of(depth_mm.tobytes(), priors)


@lru_cache(maxsize=_TRACKS)
def _anatomy_of(depths: bytes, priors: Priors) -> AnatomyPrior:
    depth_mm = np.frombuffer(depths)
    soft_mm = ANATOMY.soft_mm
    # A track may start inside a nucleus, whose top is then somewhere above it.
    previous_mm = np.concatenate([[depth_mm[0] + priors.length_mm / 2], depth_mm[:-1]])
    step_mm = previous_mm - depth_mm
    boundary_mm = depth_mm + step_mm / 2
    travel_mm = np.subtract.outer(boundary_mm, depth_mm)

    thalamus_mm = priors.entry_mm + ANATOMY.thalamus_above_mm
    too_high = logistic_cdf(boundary_mm, thalamus_mm + soft_mm, soft_mm)
    hit_share = 1 - priors.miss_share
    entry_is_deeper = logistic_cdf(depth_mm, priors.entry_mm, priors.entry_sd_mm)
    entry_in_step = logistic_cdf(previous_mm, priors.entry_mm, priors.entry_sd_mm) - entry_is_deeper
    ahead = hit_share * float(entry_is_deeper[-1])

    ends_high = logistic_cdf(depth_mm, thalamus_mm - soft_mm, soft_mm)
    # Activity that has not ended may yet go on downward, so its limit lies higher.
    is_still_high = logistic_cdf(depth_mm[-1:], thalamus_mm, soft_mm)
    exit_is_low_enough = 1 - ends_high[1:]
    exit_is_deeper = logistic_cdf(depth_mm, priors.entry_mm - priors.length_mm, priors.exit_sd_mm)
    exit_after_entry = finite_log(_exit_after_entry(travel_mm, exit_is_low_enough, priors))
    has_step = np.append(step_mm > 0, True)
    return AnatomyPrior(
        priors=priors,
        may_start_inside=bool(depth_mm[0] < thalamus_mm),
        too_high=too_high,
        ends_high=np.append(ends_high, is_still_high),
        entry=finite_log(hit_share * entry_in_step * (1 - too_high + ANATOMY.exception_share)),
        no_entry=math.log(priors.miss_share + ahead),
        ahead_share=ahead / (priors.miss_share + ahead),
        exit_after_entry=exit_after_entry.astype(np.float32),
        exit=finite_log(-np.diff(exit_is_deeper, prepend=1, append=0)),
        is_possible=np.triu(has_step[:-1, None] & has_step, 1),
    )


def _exit_after_entry(travel_mm: Doubles, is_low_enough: Doubles, priors: Priors) -> Doubles:
    """Return the exit's probabilities. `travel_mm` runs from each row's boundary to each site."""
    has_ended = logistic_cdf(travel_mm, priors.length_mm, priors.length_sd_mm)
    probability = np.zeros((len(has_ended), len(has_ended) + 1))
    probability[:, 1:-1] = np.diff(has_ended, axis=1) * is_low_enough
    # Mirrored, because the lower tail keeps the digits that a subtraction from 1 would lose.
    probability[:, -1] = logistic_cdf(-travel_mm[:, -1], -priors.length_mm, priors.length_sd_mm)
    return probability
