"""The default method: scores every pair of an entry and an exit, and no STN too.

A layout's probability grows with the exponential of a weighted sum of its terms. The weights are
fitted to labelled tracks. docs/method.md has the whole model.
"""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.activity import measure_activity
from stnlive.detection.anatomy import AnatomyPrior, anatomy_of, may_be_snr
from stnlive.detection.borders import BORDERS, border_from, graded_by_contrast
from stnlive.detection.dlor import find_dlor_exit
from stnlive.detection.probability import NEGLIGIBLE_SCORE
from stnlive.detection.profile import Border, Profile, Segmentation
from stnlive.detection.snr import find_snr
from stnlive.detection.terms import Terms, terms_of
from stnlive.protocol.detection import TERMS, DetectorConfig
from stnlive.settings.weights import weights_with
from stnlive.workers.jit import jit


@dataclass(frozen=True)
class ShowingTuning:
    """What each mistake costs, as a multiple of the cost of not showing an STN that is there."""

    early_cost: float = 24.0
    """Cost of showing one that has not been reached. A false entry is worse than a late one."""
    invented_cost: float = 1.0
    """Cost of showing one on a track that has passed where it could be."""


SHOWING = ShowingTuning()


def segment(profile: Profile, config: DetectorConfig) -> Segmentation:
    """Return the track's borders, each the median of its probabilities over the sites."""
    depth_mm = profile.depth_mm
    priors = config.priors
    anatomy = anatomy_of(depth_mm, priors)
    activity = measure_activity(profile, anatomy.may_start_inside)
    terms = terms_of(profile, activity, anatomy)
    layouts, no_stn = probabilities(terms, weights_of(config))
    by_entry, by_exit, inside_shares, mean_entry_mm = _margins(layouts, depth_mm)
    stn_probability = 1 - no_stn
    # Some SNr sounds just like STN, and no track with a change of gain was fitted.
    is_deep = may_be_snr(mean_entry_mm, priors)
    if is_deep or profile.gain_steps:
        stn_probability = min(stn_probability, BORDERS.doubted_probability)
    by_site = stn_probability * inside_shares
    if not _is_shown(no_stn, anatomy):
        snr = find_snr(depth_mm, activity, priors, None)
        return Segmentation(None, None, None, snr, stn_probability, by_site)

    entry = border_from(by_entry, depth_mm, stn_probability)
    exit_ = _find_exit(by_exit, entry, depth_mm, stn_probability)
    entry = graded_by_contrast(entry, activity.log_rms, depth_mm, is_entry=True)
    exit_ = exit_ and graded_by_contrast(exit_, activity.log_rms, depth_mm, is_entry=False)
    dlor_exit = find_dlor_exit(profile, priors, activity.weight, entry, exit_, stn_probability)
    snr = find_snr(depth_mm, activity, priors, exit_.row) if exit_ else range(0)
    return Segmentation(entry, dlor_exit, exit_, snr, stn_probability, by_site)


def weights_of(config: DetectorConfig) -> Doubles:
    """Return the weights in the order of `TERMS`: a calibration's, or else those that ship."""
    weights = weights_with(config.weights)
    return np.array([weights[name] for name in TERMS])


def probabilities(terms: Terms, weights: Doubles) -> tuple[Doubles, float]:
    """Return the probabilities by entry row and exit row, and that of no STN."""
    scores, no_stn_score = terms.scores(weights)
    no_stn = _turn_into_probabilities(scores, no_stn_score, NEGLIGIBLE_SCORE)
    return scores, no_stn


@jit()
def _turn_into_probabilities(scores: Doubles, no_stn_score: float, negligible: int) -> float:
    """Replace each score by its probability, and return that of no STN."""
    entries, exits = scores.shape
    top_score = no_stn_score
    for i in range(entries):
        for j in range(i + 1, exits):
            top_score = max(top_score, scores[i, j])
    # No possible layout falls to zero, so that a track with no STN still has a likeliest one.
    least = math.exp(negligible)
    total = no_stn = math.exp(no_stn_score - top_score)
    for i in range(entries):
        for j in range(exits):
            score = scores[i, j] - top_score
            if score > negligible:
                scores[i, j] = math.exp(score)
            else:
                scores[i, j] = least if score > -np.inf else 0.0
            total += scores[i, j]
    share = 1 / total
    for i in range(entries):
        for j in range(exits):
            scores[i, j] *= share
    return no_stn / total


@jit()
def _margins(layouts: Doubles, depth_mm: Doubles) -> tuple[Doubles, Doubles, Doubles, float]:
    """Return the probabilities by entry and by exit.

    Then, given that there is an STN, that of each row to lie inside, and the entry's mean depth.
    """
    by_entry = np.zeros(len(depth_mm))
    by_exit = np.zeros(len(depth_mm) + 1)
    total = 0.0
    for i in range(len(by_entry)):
        of_entry = 0.0
        for j in range(i + 1, len(by_exit)):
            of_entry += layouts[i, j]
            by_exit[j] += layouts[i, j]
        by_entry[i] = of_entry
        total += of_entry
    inside_shares = np.zeros(len(depth_mm))
    entered_and_not_left = mean_entry_mm = 0.0
    for row in range(len(depth_mm)):
        entered_and_not_left += by_entry[row] - by_exit[row]
        inside_shares[row] = min(max(entered_and_not_left / total, 0.0), 1.0)
        mean_entry_mm += depth_mm[row] * by_entry[row] / total
    return by_entry, by_exit, inside_shares, mean_entry_mm


def _is_shown(no_stn: float, anatomy: AnatomyPrior) -> bool:
    """Return whether showing an STN is expected to cost less than not showing one."""
    ahead = anatomy.ahead_share
    cost = ahead * SHOWING.early_cost + (1 - ahead) * SHOWING.invented_cost
    return no_stn * cost < 1 - no_stn


def _find_exit(
    by_exit: Doubles, entry: Border, depth_mm: Doubles, stn_probability: float
) -> Border | None:
    """Return the exit below this entry, once it is more likely crossed than not."""
    by_exit[: entry.row + 1] = 0
    crossed, still_inside = by_exit[:-1].sum(), by_exit[-1]
    if crossed <= still_inside:
        return None
    probability = stn_probability * crossed / (crossed + still_inside)
    return border_from(by_exit[:-1], depth_mm, probability)
