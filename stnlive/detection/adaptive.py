"""The default method: weighs every ordered layout of thalamus, STN, gap and SNr, and no STN too.

A layout's score is its log prior plus its sites' log likelihood ratios against white matter.
Summing over layouts gives each border's posterior. docs/method.md explains the model.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from stnlive.detection.activity import ACTIVITY, Activity, measure_activity
from stnlive.detection.anatomy import AnatomyPrior, anatomy_of, may_be_snr
from stnlive.detection.borders import BORDERS, border_from, is_clear_cut
from stnlive.detection.dlor import find_dlor_exit
from stnlive.detection.probability import bounded_exp, log_sum_exp, running_sum
from stnlive.detection.profile import NEAR_MM, Border, Profile, Segmentation
from stnlive.detection.tissues import SnrModel, score_above, score_tissues
from stnlive.protocol.detection import Priors
from stnlive.workers.arrays import Doubles


@dataclass(frozen=True)
class LayoutTuning:
    """What a candidate STN gains or loses as a whole, beside the scores of its sites."""

    score_per_level: float = 17.0
    """Score for each unit of log level by which it exceeds a weak STN. This is the absolute scale
    that an eigenvector lacks."""
    contrast_ratio: float = 7.0
    """Greatest likelihood ratio that a loud stretch gains so, since a thalamus may be loud too."""
    edge_ratio: float = 20.0
    """Likelihood ratio of a border at a full jump in activity against one on a ramp. Nuclei have
    edges."""


LAYOUTS = LayoutTuning()


def segment(profile: Profile, priors: Priors) -> Segmentation:
    """Return the track's borders, each the median of its posterior over sites."""
    depth_mm = profile.depth_mm
    anatomy = anatomy_of(depth_mm, priors)
    activity = measure_activity(profile, anatomy)
    tissues = score_tissues(activity)
    above = score_above(tissues, anatomy)
    snr = SnrModel(tissues, anatomy)

    stn_scores = _stn_scores(activity, tissues.irregular, anatomy, above, snr)
    snr_alone_scores = above[:-1] + snr.without_stn
    snr_alone_score = log_sum_exp(snr_alone_scores)
    no_stn_score = np.logaddexp(above[-1] + anatomy.no_entry, snr_alone_score)
    top_score = max(stn_scores.max(), no_stn_score)
    weights = bounded_exp(stn_scores - top_score)
    stn_probability = weights.sum() / (weights.sum() + math.exp(no_stn_score - top_score))
    if stn_probability < BORDERS.shown_probability:
        has_snr = snr_alone_score - no_stn_score > math.log(0.5)
        snr_rows = snr.rows_from(int(snr_alone_scores.argmax())) if has_snr else range(0)
        return Segmentation(snr=snr_rows)

    entry_weights = weights.sum(axis=1)
    if may_be_snr(float(np.average(depth_mm, weights=entry_weights)), priors):
        # Some SNr sounds just like STN.
        stn_probability = BORDERS.shown_probability
    is_clear_entry = partial(is_clear_cut, activity.level, depth_mm, stn_lies_below=True)
    entry = border_from(entry_weights, depth_mm, stn_probability, is_clear_entry)
    exit_ = _find_exit(weights, entry, depth_mm, activity, stn_probability)
    dlor_exit = find_dlor_exit(profile, priors, activity.weight, entry, exit_, stn_probability)
    snr_rows = snr.rows_after(exit_.row) if exit_ else range(0)
    return Segmentation(entry, dlor_exit, exit_, snr_rows)


def _find_exit(
    weights: Doubles, entry: Border, depth_mm: Doubles, activity: Activity, stn_probability: float
) -> Border | None:
    """Return the exit of the layouts that begin near this entry, once it is probably crossed."""
    count = len(depth_mm)
    is_near_entry = np.abs(depth_mm - depth_mm[entry.row]) <= NEAR_MM
    exit_weights = weights[is_near_entry].sum(axis=0)
    exit_weights[: entry.row + 1] = 0
    falls = np.maximum(-np.diff(activity.relative), 0)
    exit_weights[1:count] *= LAYOUTS.edge_ratio**falls
    crossed_probability = exit_weights[:count].sum() / exit_weights.sum()
    if not crossed_probability > 0.5:
        return None
    is_clear_exit = partial(is_clear_cut, activity.level, depth_mm, stn_lies_below=False)
    probability = stn_probability * crossed_probability
    return border_from(exit_weights[:count], depth_mm, probability, is_clear_exit)


def _stn_scores(
    activity: Activity, inside: Doubles, anatomy: AnatomyPrior, above: Doubles, snr: SnrModel
) -> Doubles:
    """Return the scores by entry row and exit row. The last column is for a tip still inside."""
    # The zona incerta keeps the thalamus at least a site away.
    before = np.concatenate([[0], above[:-2]])
    # An entry on a ramp loses, where one at a jump does not gain: else any jump would be an STN.
    ramp = np.minimum(np.diff(activity.relative, prepend=-1) - 0.5, 0)
    starts = before + anatomy.entry + ramp * math.log(LAYOUTS.edge_ratio) - inside[:-1]
    ends = inside + np.append(snr.after_exit, 0)
    return np.asarray(starts[:, None] + ends + anatomy.exit_after_entry + _contrast(activity))


def _contrast(activity: Activity) -> Doubles:
    """Return each stretch's score for being loud enough for an STN, by entry and exit row."""
    level_sums = running_sum(activity.weight * activity.sustained)
    weight_sums = running_sum(activity.weight)
    full_sites = np.maximum(weight_sums - weight_sums[:-1, None], 1e-9)
    mean_level = (level_sums - level_sums[:-1, None]) / full_sites
    excess = mean_level - math.log(ACTIVITY.weak_stn_ratio)
    scores = np.minimum(LAYOUTS.score_per_level * excess, math.log(LAYOUTS.contrast_ratio))
    # One short site may rule an STN out, but it takes two full ones to speak for it.
    return np.asarray(np.minimum(scores, scores * np.minimum(full_sites / 2, 1)))
