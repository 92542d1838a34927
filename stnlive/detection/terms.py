"""The terms whose weighted sum scores a layout. docs/method.md gives each as an equation.

A layout is an entry row and an exit row, or no STN. The exit one past the last row stands for a tip
that is still inside. Most terms part into what depends on the entry and what on the exit.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles, Floats, Mask
from stnlive.detection.activity import Activity
from stnlive.detection.anatomy import AnatomyPrior
from stnlive.detection.depth_embedding import DepthEmbedding
from stnlive.detection.profile import NEAR_MM, Profile, step_across
from stnlive.protocol.detection import TERMS
from stnlive.workers.jit import jit


class TermTuning(NamedTuple):
    """The reach of the terms. Beyond a cap, more is no further evidence."""

    log_rms_cap: float = 0.7
    """Mean log RMS of an STN that is twice as loud as the floor."""
    regular_margin: float = 0.5
    """Regularity at which half of a site's activity counts as the SNr's. Faint cells have none."""
    edge_log_rms_cap: float = 1.0
    """Log RMS up to which a rise or a fall counts. Above it, near cells make the RMS jump."""
    strength_cap: float = 10.0
    """Strength of a change of tissue, in SDs. Nine in ten of those that were fitted are weaker."""
    window_groups: int = 4
    """Number of sites on either side of a border whose mean coordinates are compared."""
    distance_unit: float = 4.0
    """Squared distance in the embedding, over its variance, that chance seldom exceeds."""


TERM_TUNING = TermTuning()
# Each term's place in `TERMS`.
ENTRY_PRIOR, LENGTH_PRIOR, EXIT_PRIOR, ANY_STN, STARTS_INSIDE = range(5)
SITES, ACTIVITY, THALAMUS, REGULAR_FIRING, MEAN_LEVEL, ENTRY_RISE, EXIT_FALL = range(5, 12)
ENTRY_DISTANCE, EXIT_DISTANCE, ENTRY_CHANGE, EXIT_CHANGE = range(12, len(TERMS))
_OF_PAIR = np.array([LENGTH_PRIOR, THALAMUS, MEAN_LEVEL])


@dataclass(frozen=True)
class Terms:
    """Every term of every layout of one track. The first axis follows `TERMS`."""

    by_entry: Doubles
    by_exit: Doubles
    by_pair: Floats
    """The three terms that do not part, by entry row and exit row."""
    of_no_stn: Doubles
    is_possible: Mask

    def scores(self, weights: Doubles) -> tuple[Doubles, float]:
        """Return the scores by entry row and exit row, and the score of no STN."""
        of_entry, of_exit = weights @ self.by_entry, weights @ self.by_exit
        scores = np.empty(self.is_possible.shape)
        _add_up(scores, of_entry, of_exit, weights[_OF_PAIR], self.by_pair, self.is_possible)
        return scores, float(weights @ self.of_no_stn)

    def of_layouts(self, entries: NDArray[np.intp], exits: NDArray[np.intp]) -> Doubles:
        """Return the terms of these layouts, with a column for each."""
        terms = self.by_entry[:, entries] + self.by_exit[:, exits]
        terms[_OF_PAIR] = self.by_pair[:, entries, exits]
        return terms


def terms_of(profile: Profile, activity: Activity, anatomy: AnatomyPrior) -> Terms:
    """Return the terms of a track's layouts."""
    count = len(profile)
    by_entry = np.zeros((len(TERMS), count))
    by_exit = np.zeros((len(TERMS), count + 1))
    of_no_stn = np.zeros(len(TERMS))
    by_entry[ENTRY_PRIOR] = anatomy.entry
    of_no_stn[ENTRY_PRIOR] = anatomy.no_entry
    by_exit[EXIT_PRIOR] = anatomy.exit
    by_entry[ANY_STN] = 1
    by_entry[STARTS_INSIDE, 0] = 1 - anatomy.too_high[0]
    u, log_rms = activity.weight, activity.log_rms
    _fill_from_activity(by_entry, by_exit, u, log_rms, activity.relative, activity.regular)
    distance = _distance_across(profile.along_depth)
    by_entry[ENTRY_DISTANCE] = by_exit[EXIT_DISTANCE, :-1] = distance
    for change in profile.changes:
        log_strength = math.log(min(change.strength, TERM_TUNING.strength_cap))
        by_exit[EXIT_CHANGE, change.row] = log_strength
        if step_across(log_rms, profile.depth_mm, change.row, NEAR_MM) > 0:
            by_entry[ENTRY_CHANGE, change.row] = log_strength

    by_pair = np.zeros((len(_OF_PAIR), count, count + 1), np.float32)
    by_pair[0] = anatomy.exit_after_entry
    _fill_pairs(by_pair, u, log_rms, activity.relative, anatomy.ends_high)
    return Terms(by_entry, by_exit, by_pair, of_no_stn, anatomy.is_possible)


@jit()
def _fill_from_activity(
    by_entry: Doubles, by_exit: Doubles, u: Doubles, log_rms: Doubles, a: Doubles, r: Doubles
) -> None:
    """Fill in the rise and the fall, and the sums over the sites inside.

    Such a sum is that over all sites above the exit, less that over all sites above the entry.
    """
    capped_above = 0.0
    for k in range(len(u)):
        regular_share = 1 / (1 + math.exp(TERM_TUNING.regular_margin - r[k]))
        by_exit[SITES, k + 1] = by_exit[SITES, k] + u[k]
        by_exit[ACTIVITY, k + 1] = by_exit[ACTIVITY, k] + u[k] * a[k]
        by_exit[REGULAR_FIRING, k + 1] = by_exit[REGULAR_FIRING, k] + u[k] * a[k] * regular_share
        for term in (SITES, ACTIVITY, REGULAR_FIRING):
            by_entry[term, k] = -by_exit[term, k]
        capped = min(log_rms[k], TERM_TUNING.edge_log_rms_cap)
        by_entry[ENTRY_RISE, k] = capped - capped_above
        by_exit[EXIT_FALL, k] = capped_above - capped
        capped_above = capped


@jit()
def _fill_pairs(by_pair: Floats, u: Doubles, log_rms: Doubles, a: Doubles, g: Doubles) -> None:
    """Fill in `thalamus` and `mean_level`, for each entry i and each exit j below it."""
    for i in range(len(u)):
        sum_u = sum_u_a = sum_u_log_rms = 0.0
        for j in range(i + 1, len(u) + 1):
            sum_u += u[j - 1]
            sum_u_a += u[j - 1] * a[j - 1]
            sum_u_log_rms += u[j - 1] * log_rms[j - 1]
            by_pair[1, i, j] = g[j] * sum_u_a
            by_pair[2, i, j] = min(sum_u_log_rms / sum_u, TERM_TUNING.log_rms_cap)


@jit()
def _add_up(
    scores: Doubles,
    of_entry: Doubles,
    of_exit: Doubles,
    pair_weights: Doubles,
    by_pair: Floats,
    is_possible: Mask,
) -> None:
    of_length, of_thalamus, of_level = pair_weights[0], pair_weights[1], pair_weights[2]
    for i in range(len(of_entry)):
        for j in range(len(of_exit)):
            score = of_entry[i] + of_exit[j] + of_length * by_pair[0, i, j]
            score += of_thalamus * by_pair[1, i, j] + of_level * by_pair[2, i, j]
            scores[i, j] = score if is_possible[i, j] else -np.inf


def _distance_across(embedding: DepthEmbedding) -> Doubles:
    """Return how far apart the sites on either side of each row's boundary lie in the embedding."""
    by_group = _distance_above_groups(embedding.phi)
    if len(by_group) == embedding.first_rows[-1]:
        return by_group
    distance = np.zeros(embedding.first_rows[-1])
    distance[embedding.first_rows[:-1]] = by_group
    return distance


@jit()
def _distance_above_groups(phi: Doubles) -> Doubles:
    distance = np.zeros(len(phi))
    for k in range(1, len(phi)):
        m = min(k, TERM_TUNING.window_groups)
        n = min(len(phi) - k, TERM_TUNING.window_groups)
        squared = 0.0
        for coordinate in range(phi.shape[1]):
            gap = 0.0
            for near in range(k - m, k + n):
                gap += phi[near, coordinate] / (m if near < k else -n)
            squared += gap * gap
        distance[k] = math.log1p(squared / (1 / m + 1 / n) / TERM_TUNING.distance_unit)
    return distance
