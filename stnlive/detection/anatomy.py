"""The prior: how likely each place is for each boundary, before any signal is heard.

A boundary "at" a row lies in the step above that row. Its probability grows with the step's length,
so uneven steps need no special case, and no boundary falls between two visits to one depth.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stnlive.detection.odds import below, log
from stnlive.detection.profile import NEAR_MM
from stnlive.protocol.detection import Priors
from stnlive.workers.arrays import Doubles


@dataclass(frozen=True)
class AnatomyTuning:
    """The STN's neighbours. They are placed from its prior, so they move with a theatre's own."""

    thalamus_above_mm: float = 2.4
    """From the STN's usual top to the lowest depth that thalamic activity reaches."""
    soft_mm: float = 1.2
    """The SD of that limit. Activity that starts this much above it, or ends less far below it, is
    nearly always thalamus."""
    thalamus_per_mm: float = 0.15
    """How often thalamic activity begins along a track."""
    snr_share: float = 0.8
    """Of passes that go on to the SNr: 43 of 53 at one centre."""
    gap_mm: float = 0.7
    """The mean gap from the STN to the SNr at that centre, counting those with none."""
    exception_share: float = 0.02
    """What is left for each exception, so that clear signal can overrule the model: a target that
    was planned wrongly, an SNr with no STN above it or with irregular firing, a lone cell."""


ANATOMY = AnatomyTuning()


@dataclass(frozen=True)
class AnatomyPrior:
    """Log probabilities by row, unless noted. Tracks share them, so leave them as they are."""

    priors: Priors
    may_start_inside: bool
    """Whether the first site lies where the STN can be."""
    too_high: Doubles
    """The plain probability that activity which starts at each row is too high for the STN."""
    entry: Doubles
    no_entry: float
    """The track misses the STN, or has not reached it yet."""
    exit_after_entry: Doubles
    """By entry row and exit row. One more column is for an exit that is still to come."""
    thalamus_start: Doubles
    thalamus_last: Doubles
    """That each row is the thalamus's last. It may run on past the end of the track."""
    snr_after_exit: Doubles
    """By exit row and first SNr row."""
    snr_unreached: Doubles
    """By exit row."""
    stray_snr: Doubles
    """By its first row, for an SNr with no STN above it."""


def may_be_snr(entry_mm: float, priors: Priors) -> bool:
    """Return whether an entry lies where a track that misses the STN meets the SNr."""
    return entry_mm < priors.entry_mm - priors.length_mm + NEAR_MM


def anatomy_of(depth_mm: Doubles, priors: Priors) -> AnatomyPrior:
    """Return the prior for sites at these depths. It is cached, since tracks share depths."""
    return _anatomy_of(depth_mm.tobytes(), priors)


@lru_cache(maxsize=3)
def _anatomy_of(depths: bytes, priors: Priors) -> AnatomyPrior:
    depth_mm, soft_mm, rare = np.frombuffer(depths), ANATOMY.soft_mm, ANATOMY.exception_share
    # A track may start inside a nucleus, whose top is then somewhere above it.
    previous_mm = np.concatenate([[depth_mm[0] + priors.length_mm / 2], depth_mm[:-1]])
    step_mm = previous_mm - depth_mm
    boundary_mm = depth_mm + step_mm / 2
    travel_mm = np.subtract.outer(boundary_mm, depth_mm)
    entry_law = priors.entry_mm, priors.entry_sd_mm
    crossed, deeper = 1 - priors.miss_share, below(depth_mm, entry_law)
    thalamus_mm = priors.entry_mm + ANATOMY.thalamus_above_mm
    too_high = below(boundary_mm, (thalamus_mm + soft_mm, soft_mm))
    fitting_exit = 1 - below(depth_mm[1:], (thalamus_mm - soft_mm, soft_mm))
    leaves = np.append(np.minimum(step_mm[1:] / 2, 1), 1)
    gap_open = ANATOMY.snr_share * np.exp(np.maximum(travel_mm, 0) / -ANATOMY.gap_mm)
    deep = 1 - below(depth_mm, (priors.entry_mm - priors.length_mm + soft_mm, 2 * soft_mm))
    return AnatomyPrior(
        priors=priors,
        may_start_inside=bool(depth_mm[0] < thalamus_mm),
        too_high=too_high,
        entry=log(crossed * (below(previous_mm, entry_law) - deeper) * (1 - too_high + rare)),
        no_entry=math.log(priors.miss_share + crossed * deeper[-1]),
        exit_after_entry=log(_exit_after_entry(travel_mm, fitting_exit, priors)),
        thalamus_start=log(ANATOMY.thalamus_per_mm * step_mm),
        thalamus_last=log(below(depth_mm, (thalamus_mm, soft_mm)) * leaves),
        snr_after_exit=log(np.triu(-np.diff(gap_open, axis=1, prepend=ANATOMY.snr_share))),
        snr_unreached=log(1 - ANATOMY.snr_share + gap_open[:, -1]),
        stray_snr=log(rare * deep * step_mm),
    )


def _exit_after_entry(travel_mm: Doubles, fitting: Doubles, priors: Priors) -> Doubles:
    """`travel_mm` is from the boundary at each row down to each site."""
    ended = below(travel_mm, (priors.length_mm, priors.length_sd_mm))
    probability = np.zeros((len(ended), len(ended) + 1))
    probability[:, 1:-1] = np.diff(ended, axis=1) * fitting
    # Mirrored, because the lower tail keeps the digits that `1 - below` would lose.
    probability[:, -1] = below(-travel_mm[:, -1], (-priors.length_mm, priors.length_sd_mm))
    return np.triu(probability, 1)
