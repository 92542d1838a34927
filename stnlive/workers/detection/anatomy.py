"""How likely each place is for each boundary, before any signal is heard.

A boundary "at" a row lies in the step above that row. Its chance grows with the step's length, so
uneven steps need no special case, and no boundary falls between two visits to one depth.
"""

import numpy as np

from stnlive.workers import constants
from stnlive.workers.detection.distance import Doubles
from stnlive.workers.detection.odds import below

_SOFT_MM = 1.0
"""The SD of a soft limit."""
_OFF_TARGET = 0.03
"""The weight left above the highest entry, for a target that was planned or entered wrongly."""
_STRAY_SNR_PER_MM = 0.015
"""Below the target, on a track that missed the STN."""


class Anatomy:
    def __init__(self, depth_mm: Doubles) -> None:
        self._depth_mm = depth_mm
        # A track may start inside a nucleus, whose top is then somewhere above it.
        self._previous_mm = np.concatenate([[depth_mm[0] + constants.CORE_MM], depth_mm[:-1]])
        self.step_mm: Doubles = self._previous_mm - depth_mm
        self.boundary_mm: Doubles = depth_mm + self.step_mm / 2
        self._travel_mm = np.subtract.outer(self.boundary_mm, depth_mm)
        """From the boundary at each row down to each site."""

    def entry(self) -> Doubles:
        top, bottom = (below(d, constants.ENTRY_MM) for d in (self._previous_mm, self._depth_mm))
        fitting = 1 - below(self.boundary_mm, (constants.HIGHEST_ENTRY_MM, _SOFT_MM))
        return (1 - constants.MISS_SHARE) * (top - bottom) * (fitting + _OFF_TARGET)

    def no_entry(self) -> float:
        """The track misses the STN, or has not reached it yet."""
        deeper = float(below(self._depth_mm[-1], constants.ENTRY_MM))
        return constants.MISS_SHARE + (1 - constants.MISS_SHARE) * deeper

    def exit_after_entry(self) -> Doubles:
        """By entry row and exit row. One more column is for an exit that is still to come."""
        too_short = below(constants.SHORTEST_MM, constants.LENGTH_MM)
        ended = np.maximum(below(self._travel_mm, constants.LENGTH_MM) - too_short, 0)
        chance = np.zeros((len(ended), len(ended) + 1))
        fitting = 1 - below(self._depth_mm[1:], (constants.HIGHEST_EXIT_MM, _SOFT_MM))
        chance[:, 1:-1] = np.diff(ended, axis=1) * fitting
        chance[:, -1] = below(-self._travel_mm[:, -1], _mirrored(constants.LENGTH_MM))
        return np.triu(chance, 1)

    def thalamus_start(self) -> Doubles:
        return constants.THALAMUS_PER_MM * self.step_mm

    def thalamus_last(self) -> Doubles:
        """That each row is the thalamus's last. It may run on past the end of the track."""
        leaves = np.append(np.minimum(self.step_mm[1:] / 2, 1), 1)
        return np.asarray(below(self._depth_mm, constants.THALAMUS_END_MM) * leaves)

    def snr_after_exit(self) -> tuple[Doubles, Doubles]:
        """By exit row and first SNr row, after a gap; and by exit row, that none is reached."""
        gapped = constants.SNR_SHARE * (1 - constants.NO_GAP_SHARE)
        still_open = gapped * np.exp(np.maximum(self._travel_mm, 0) / -constants.GAP_MM)
        closes = -np.diff(still_open, axis=1, prepend=gapped)
        return np.triu(closes), 1 - constants.SNR_SHARE + still_open[:, -1]

    def stray_snr(self) -> Doubles:
        deep = 1 - below(self._depth_mm, (0, 2 * _SOFT_MM))
        return _STRAY_SNR_PER_MM * deep * self.step_mm


def _mirrored(law: tuple[float, float]) -> tuple[float, float]:
    """The law of the negative, whose lower tail keeps the digits that `1 - below` would lose."""
    return -law[0], law[1]
