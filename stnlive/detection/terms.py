"""The terms whose weighted sum scores a layout. docs/method.md gives each as an equation.

A layout is an entry row and an exit row, or no STN. The exit one past the last row stands for a tip
that is still inside. Most terms part into what depends on the entry and what on the exit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from stnlive.core.arrays import Doubles, Floats, Mask
from stnlive.detection.activity import Activity
from stnlive.detection.anatomy import AnatomyPrior
from stnlive.detection.depth_embedding import DepthEmbedding
from stnlive.detection.probability import running_sum
from stnlive.detection.profile import NEAR_MM, Profile, either_side
from stnlive.protocol.detection import TERMS


@dataclass(frozen=True)
class TermTuning:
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
_PLACES = {name: place for place, name in enumerate(TERMS)}
_OF_PAIR = [_PLACES[name] for name in ("length_prior", "thalamus", "mean_level")]
_LEAST_WEIGHT = 1e-9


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
        of_pairs = weights[_OF_PAIR].astype(np.float32) @ self.by_pair.swapaxes(0, 1)
        scores = of_pairs + (weights @ self.by_entry)[:, None] + weights @ self.by_exit
        return np.where(self.is_possible, scores, -np.inf), float(weights @ self.of_no_stn)

    def of_layouts(self, entries: NDArray[np.intp], exits: NDArray[np.intp]) -> Doubles:
        """Return the terms of these layouts, with a column for each."""
        terms = self.by_entry[:, entries] + self.by_exit[:, exits]
        terms[_OF_PAIR] = self.by_pair[:, entries, exits]
        return terms


def terms_of(profile: Profile, activity: Activity, anatomy: AnatomyPrior) -> Terms:
    """Return the terms of a track's layouts."""
    count = len(profile)
    weight = activity.weight
    active = weight * activity.relative
    inside = {
        "sites": weight,
        "activity": active,
        "regular_firing": active * expit(activity.regular - TERM_TUNING.regular_margin),
    }
    rise = np.diff(np.minimum(activity.log_rms, TERM_TUNING.edge_log_rms_cap), prepend=0)
    distance = _distance_across(profile.along_depth)
    change = np.zeros(count)
    upward_change = np.zeros(count)
    for found in profile.changes:
        change[found.row] = np.log(min(found.strength, TERM_TUNING.strength_cap))
        if _is_louder_below(found.row, profile.depth_mm, activity):
            upward_change[found.row] = change[found.row]
    at_entry: dict[str, Doubles | float] = {
        "entry_prior": anatomy.entry,
        "any_stn": 1.0,
        "entry_rise": rise,
        "entry_distance": distance,
        "entry_change": upward_change,
    }
    at_exit: dict[str, Doubles | float] = {
        "exit_fall": -rise,
        "exit_distance": distance,
        "exit_change": change,
    }

    by_entry = np.zeros((len(TERMS), count))
    by_exit = np.zeros((len(TERMS), count + 1))
    summed = [_PLACES[name] for name in inside]
    by_exit[summed] = running_sum(np.array(list(inside.values())))
    by_entry[summed] = -by_exit[summed, :-1]
    for name, values in at_entry.items():
        by_entry[_PLACES[name]] = values
    for name, values in at_exit.items():
        by_exit[_PLACES[name], :-1] = values
    by_entry[_PLACES["starts_inside"], 0] = 1 - anatomy.too_high[0]
    by_exit[_PLACES["exit_prior"]] = anatomy.exit
    of_no_stn = np.zeros(len(TERMS))
    of_no_stn[_PLACES["entry_prior"]] = anatomy.no_entry
    return Terms(by_entry, by_exit, _by_pair(activity, anatomy), of_no_stn, anatomy.is_possible)


def _by_pair(activity: Activity, anatomy: AnatomyPrior) -> Floats:
    """Return each length's log prior, the activity that may be thalamus, and the mean RMS."""
    values = [np.ones_like(activity.log_rms), activity.log_rms, activity.relative]
    sums = running_sum(activity.weight * np.array(values)).astype(np.float32)
    summed_weight, summed_log_rms, summed_activity = sums[:, None, :] - sums[:, :-1, None]
    mean_log_rms = summed_log_rms / np.maximum(summed_weight, _LEAST_WEIGHT)
    capped_log_rms = np.minimum(mean_log_rms, TERM_TUNING.log_rms_cap)
    thalamus = summed_activity * anatomy.ends_high
    return np.array([anatomy.exit_after_entry, thalamus, capped_log_rms], np.float32)


def _distance_across(embedding: DepthEmbedding) -> Doubles:
    """Return how far apart the sites on either side of each row's boundary lie in the embedding."""
    sums = running_sum(embedding.phi.T)
    groups = np.arange(1, len(embedding.phi))
    above = np.minimum(groups, TERM_TUNING.window_groups)
    below = above[::-1]
    upper = (sums[:, groups] - sums[:, groups - above]) / above
    lower = (sums[:, groups + below] - sums[:, groups]) / below
    squared = np.square(upper - lower).sum(axis=0) / (1 / above + 1 / below)
    distance = np.zeros(embedding.first_rows[-1])
    distance[embedding.first_rows[1:-1]] = np.log1p(squared / TERM_TUNING.distance_unit)
    return distance


def _is_louder_below(row: int, depth_mm: Doubles, activity: Activity) -> bool:
    above, below = either_side(activity.log_rms, depth_mm, row, NEAR_MM)
    return bool(below.mean() > above.mean())
