"""How likely each place is for each boundary, before any signal is heard.

A boundary "at" a row lies in the step above that row. Its chance grows with the step's length, so
uneven steps need no special case, and no boundary falls between two visits to one depth.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stnlive.workers import constants
from stnlive.workers.arrays import Doubles
from stnlive.workers.detection.odds import below, log


@dataclass(frozen=True)
class AnatomyPrior:
    """Logarithms of chances, by row. They are shared between tracks, so leave them as they are."""

    entry: Doubles
    no_entry: float
    """The track misses the STN, or has not reached it yet."""
    exit_after_entry: Doubles
    """By entry row and exit row. One more column is for an exit that is still to come."""
    thalamus_start: Doubles
    thalamus_last: Doubles
    """That each row is the thalamus's last. It may run on past the end of the track."""
    snr_after_gap: Doubles
    """By exit row and first SNr row."""
    snr_at_exit: Doubles
    snr_unreached: Doubles
    """By exit row."""
    stray_snr: Doubles


def anatomy_of(depth_mm: Doubles) -> AnatomyPrior:
    """Return the prior for sites at these depths. It is cached, since readings share depths."""
    return _anatomy_of(depth_mm.tobytes())


@lru_cache(maxsize=3)
def _anatomy_of(depths: bytes) -> AnatomyPrior:
    depth_mm = np.frombuffer(depths)
    # A track may start inside a nucleus, whose top is then somewhere above it.
    previous_mm = np.concatenate([[depth_mm[0] + constants.CORE_MM], depth_mm[:-1]])
    step_mm = previous_mm - depth_mm
    boundary_mm = depth_mm + step_mm / 2
    travel_mm = np.subtract.outer(boundary_mm, depth_mm)

    crossed, deeper = 1 - constants.MISS_SHARE, below(depth_mm, constants.ENTRY_MM)
    fitting = (
        1
        - below(boundary_mm, (constants.HIGHEST_ENTRY_MM, constants.SOFT_MM))
        + constants.OFF_TARGET_SHARE
    )
    leaves = np.append(np.minimum(step_mm[1:] / 2, 1), 1)
    gapped = constants.SNR_SHARE * (1 - constants.NO_GAP_SHARE)
    gap_open = gapped * np.exp(np.maximum(travel_mm, 0) / -constants.GAP_MM)
    gap_closes = np.triu(-np.diff(gap_open, axis=1, prepend=gapped))
    return AnatomyPrior(
        entry=log(crossed * (below(previous_mm, constants.ENTRY_MM) - deeper) * fitting),
        no_entry=math.log(constants.MISS_SHARE + crossed * deeper[-1]),
        exit_after_entry=log(_exit_after_entry(depth_mm, travel_mm)),
        thalamus_start=log(constants.THALAMUS_PER_MM * step_mm),
        thalamus_last=log(below(depth_mm, constants.THALAMUS_END_MM) * leaves),
        snr_after_gap=log(gap_closes),
        # A gap that no site fell into is as good as none.
        snr_at_exit=log(gap_closes.diagonal() + constants.SNR_SHARE * constants.NO_GAP_SHARE),
        snr_unreached=log(1 - constants.SNR_SHARE + gap_open[:, -1]),
        stray_snr=log(
            constants.STRAY_SNR_PER_MM * (1 - below(depth_mm, (0, 2 * constants.SOFT_MM))) * step_mm
        ),
    )


def _exit_after_entry(depth_mm: Doubles, travel_mm: Doubles) -> Doubles:
    """`travel_mm` is from the boundary at each row down to each site."""
    too_short = below(constants.SHORTEST_MM, constants.LENGTH_MM)
    ended = np.maximum(below(travel_mm, constants.LENGTH_MM) - too_short, 0)
    chance = np.zeros((len(ended), len(ended) + 1))
    fitting = 1 - below(depth_mm[1:], (constants.HIGHEST_EXIT_MM, constants.SOFT_MM))
    chance[:, 1:-1] = np.diff(ended, axis=1) * fitting
    # Mirrored, because the lower tail keeps the digits that `1 - below` would lose.
    mean_mm, deviation_mm = constants.LENGTH_MM
    chance[:, -1] = below(-travel_mm[:, -1], (-mean_mm, deviation_mm))
    return np.triu(chance, 1)
