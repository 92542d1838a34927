"""Turns the sites' activity into each tissue's log likelihood ratio against white matter."""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.detection.activity import Activity
from stnlive.detection.anatomy import ANATOMY, AnatomyPrior
from stnlive.detection.probability import log_mixture, log_sum_exp, running_sum
from stnlive.workers.arrays import Doubles


@dataclass(frozen=True)
class TissueTuning:
    """What each tissue sounds like. Shares of activity run from the floor to the track's STN."""

    stn_share: float = 0.55
    """The activity at which a site is as likely inside the STN as not. The level ramps up to about
    half of the STN's before the border."""
    snr_share: float = 0.4
    """The same for the SNr, whose background is lower."""
    blur_share: float = 0.1
    """The rise in activity by which those likelihood ratios grow e-fold."""
    pocket_share: float = 0.15
    """Share of sites that are quiet although they lie inside a nucleus."""


TISSUES = TissueTuning()


@dataclass(frozen=True)
class TissueScores:
    """The running sums of the tissues' scores over the rows."""

    irregular: Doubles
    """The scores of the STN or the thalamus, which only their depth tells apart."""
    snr: Doubles
    snr_by_level: Doubles
    """The scores of an SNr whose firing is not regular."""


def score_tissues(activity: Activity) -> TissueScores:
    """Return the running scores of each tissue against white matter."""
    active = (activity.relative - TISSUES.stn_share) / TISSUES.blur_share
    snr_active = (activity.relative - TISSUES.snr_share) / TISSUES.blur_share
    # Otherwise, middling activity would make an SNr of every ramp.
    snr_active = np.minimum(snr_active, np.logaddexp(active, 0))
    firing = [
        active - np.maximum(activity.regular, 0),
        snr_active + np.minimum(activity.regular, 0),
        snr_active,
    ]
    with_pockets = log_mixture(TISSUES.pocket_share, 0, firing)
    white_with_lone_cells = log_mixture(ANATOMY.exception_share, active, 0)
    return TissueScores(*running_sum(activity.weight * (with_pockets - white_with_lone_cells)))


def score_above(scores: TissueScores, anatomy: AnatomyPrior) -> Doubles:
    """Return, as item k, the score of the rows before k, with or without a thalamus."""
    begun = np.logaddexp.accumulate(anatomy.thalamus_start - scores.irregular[:-1])
    ended = np.logaddexp.accumulate(begun + scores.irregular[1:] + anatomy.thalamus_last)
    return np.concatenate([[0], np.logaddexp(0, ended)])


class SnrModel:
    """The scores of all that lies below the STN: white matter, and perhaps the SNr."""

    def __init__(self, scores: TissueScores, anatomy: AnatomyPrior) -> None:
        rare = math.log(ANATOMY.exception_share)
        # Few tracks go on through the SNr.
        self._ends = scores.snr[1:] + rare
        self._ends[-1] = scores.snr[-1]
        regular = np.logaddexp.accumulate(self._ends[::-1])[::-1] - scores.snr[:-1]
        by_level = scores.snr_by_level[-1] - scores.snr_by_level[:-1]
        self._starts = anatomy.snr_after_exit + np.logaddexp(regular, by_level + rare)
        # With no gap before it, only its firing can give the SNr away.
        np.fill_diagonal(self._starts, anatomy.snr_after_exit.diagonal() + regular)
        self._reached = log_sum_exp(self._starts, axis=1)
        self._unreached = anatomy.snr_unreached
        self.after_exit: Doubles = np.logaddexp(self._reached, self._unreached)
        """The score of all below an STN, by its exit row."""
        self.without_stn: Doubles = anatomy.snr_without_stn + regular
        """The score of an SNr with no STN above it, by its first row."""

    def rows_after(self, exit_row: int) -> range:
        """Return the likeliest rows of the SNr below an STN exit."""
        if self._reached[exit_row] < self._unreached[exit_row]:
            return range(0)
        return self.rows_from(exit_row + int(self._starts[exit_row, exit_row:].argmax()))

    def rows_from(self, first: int) -> range:
        """Return the likeliest rows of an SNr that begins at `first`."""
        return range(first, first + int(self._ends[first:].argmax()) + 1)
