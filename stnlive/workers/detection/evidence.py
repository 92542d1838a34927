"""From cues to the log odds of each tissue against white matter."""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.workers import constants
from stnlive.workers.arrays import Doubles
from stnlive.workers.detection.anatomy import AnatomyPrior
from stnlive.workers.detection.cues import Cues
from stnlive.workers.detection.odds import either, running, total


@dataclass(frozen=True)
class Evidence:
    """Running sums over the rows."""

    thalamus: Doubles
    stn: Doubles
    snr: Doubles
    snr_by_level: Doubles


def weigh_sites(cues: Cues) -> Evidence:
    """Return the running log odds of each tissue against white matter."""
    active, nigral_active = (
        (cues.activity - middle) / constants.ACTIVITY_BLUR
        for middle in (constants.STN_ACTIVITY, constants.SNR_ACTIVITY)
    )
    # Otherwise, middling activity would make an SNr of every ramp.
    nigral_active = np.minimum(nigral_active, np.logaddexp(active, 0))
    irregular = active + np.minimum(-cues.nigral, 0)
    white = either(constants.LONE_SHARE, active, 0)

    def tissue(quiet_share: float, firing: Doubles) -> Doubles:
        return running(cues.weight * (either(quiet_share, 0, firing) - white))

    return Evidence(
        thalamus=tissue(
            constants.THALAMUS_POCKET_SHARE,
            irregular - cues.beating * math.log(constants.BETA_ODDS),
        ),
        stn=tissue(constants.POCKET_SHARE, irregular),
        snr=tissue(constants.SNR_POCKET_SHARE, nigral_active + np.minimum(cues.nigral, 0)),
        snr_by_level=tissue(constants.SNR_POCKET_SHARE, nigral_active),
    )


class SnrModel:
    """Scores all that lies below the STN: white matter, and perhaps the SNr."""

    def __init__(self, evidence: Evidence, anatomy: AnatomyPrior) -> None:
        self._ends = evidence.snr[1:] + math.log(constants.SNR_END_SHARE)
        self._ends[-1] = evidence.snr[-1]
        regular = np.logaddexp.accumulate(self._ends[::-1])[::-1] - evidence.snr[:-1]
        by_level = evidence.snr_by_level[-1] - evidence.snr_by_level[:-1]
        after_gap = np.logaddexp(regular, by_level + math.log(constants.IRREGULAR_SNR_SHARE))
        self._starts = anatomy.snr_after_gap + after_gap
        np.fill_diagonal(self._starts, anatomy.snr_at_exit + regular)
        self._reached, self._unreached = total(self._starts, axis=1), anatomy.snr_unreached

        self.after_exit: Doubles = np.logaddexp(self._reached, self._unreached)
        """By exit row."""
        self.stray: Doubles = anatomy.stray_snr + regular
        """By its first row, for an SNr with no STN above it."""

    def rows_after(self, exit_row: int) -> range:
        """Return the likeliest rows of the SNr below an STN exit."""
        if self._reached[exit_row] < self._unreached[exit_row]:
            return range(0)
        return self.rows_from(exit_row + int(self._starts[exit_row, exit_row:].argmax()))

    def rows_from(self, first: int) -> range:
        """Return the likeliest rows of an SNr that begins at `first`."""
        return range(first, first + int(self._ends[first:].argmax()) + 1)
