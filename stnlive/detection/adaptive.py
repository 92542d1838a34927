"""The default method: weighs every ordered layout of thalamus, STN, gap and SNr, and no STN too.

A layout's log odds are its prior's plus its sites', all against a track of white matter. Summing
over layouts gives each border's posterior. docs/method.md explains the model.
"""

import math
from dataclasses import dataclass

import numpy as np

from stnlive.detection.activity import ACTIVITY, Activity, measure_activity
from stnlive.detection.anatomy import AnatomyPrior, anatomy_of, may_be_snr
from stnlive.detection.borders import BORDERS, border_from, is_clear_cut
from stnlive.detection.dlor import find_dlor_exit
from stnlive.detection.odds import exp, running, total
from stnlive.detection.profile import NEAR_MM, Profile, Segmentation
from stnlive.detection.tissues import SnrModel, score_above, score_tissues
from stnlive.protocol.detection import Priors
from stnlive.workers.arrays import Doubles


@dataclass(frozen=True)
class LayoutTuning:
    """What a candidate STN gains or loses as a whole, beside the odds of its sites."""

    odds_per_level: float = 17.0
    """Log odds for each unit of log level by which it exceeds a weak STN. This is the absolute
    scale that an eigenvector lacks."""
    contrast_odds: float = 7.0
    """The most that a loud stretch can gain by that, since a thalamus may be loud too."""
    edge_odds: float = 20.0
    """For a border at a full jump in activity, against one on a ramp. Nuclei have edges."""


LAYOUTS = LayoutTuning()


def segment(profile: Profile, priors: Priors) -> Segmentation:
    """Return the track's borders, each the median of its posterior over sites."""
    depth_mm, count = profile.depth_mm, len(profile)
    anatomy = anatomy_of(depth_mm, priors)
    activity = measure_activity(profile, anatomy)
    tissues = score_tissues(activity)
    above, snr = score_above(tissues, anatomy), SnrModel(tissues, anatomy)
    scores = _stn_scores(activity, tissues.irregular, anatomy, above, snr)
    stray = above[:-1] + snr.stray
    no_stn = np.logaddexp(above[-1] + anatomy.no_entry, total(stray))
    top = max(scores.max(), no_stn)
    odds = exp(scores - top)
    exists = odds.sum() / (odds.sum() + math.exp(no_stn - top))
    if exists < BORDERS.shown_probability:
        in_snr = total(stray) - no_stn > math.log(0.5)
        return Segmentation(snr=snr.rows_from(int(stray.argmax())) if in_snr else range(0))

    entries = odds.sum(axis=1)
    if may_be_snr(float(np.average(depth_mm, weights=entries)), priors):
        # Some SNr sounds just like STN.
        exists = BORDERS.shown_probability
    entry = border_from(
        entries, depth_mm, exists, lambda row: is_clear_cut(activity.level, depth_mm, row, 1)
    )
    exits = odds[np.abs(depth_mm - depth_mm[entry.row]) <= NEAR_MM].sum(axis=0)
    exits[: entry.row + 1] = 0
    exits[1:count] *= LAYOUTS.edge_odds ** np.maximum(-np.diff(activity.relative), 0)
    exit_ = None
    if (crossed := exits[:count].sum() / exits.sum()) > 0.5:
        exit_ = border_from(
            exits[:count],
            depth_mm,
            exists * crossed,
            lambda row: is_clear_cut(activity.level, depth_mm, row, -1),
        )
    dlor_exit = find_dlor_exit(profile, priors, activity.weight, entry, exit_, exists)
    return Segmentation(entry, dlor_exit, exit_, snr.rows_after(exit_.row) if exit_ else range(0))


def _stn_scores(
    activity: Activity, inside: Doubles, anatomy: AnatomyPrior, above: Doubles, snr: SnrModel
) -> Doubles:
    """Return log odds by entry row and exit row. The last column is for a tip still inside."""
    # The zona incerta keeps the thalamus at least a site away.
    before = np.concatenate([[0], above[:-2]])
    # An entry on a ramp loses, where one at a jump does not gain: else any jump would be an STN.
    ramp = np.minimum(np.diff(activity.relative, prepend=-1) - 0.5, 0)
    starts = before + anatomy.entry + ramp * math.log(LAYOUTS.edge_odds) - inside[:-1]
    ends = inside + np.append(snr.after_exit, 0)
    return np.asarray(starts[:, None] + ends + anatomy.exit_after_entry + _contrast(activity))


def _contrast(activity: Activity) -> Doubles:
    """Return each stretch's log odds of being loud enough for an STN, by entry and exit row."""
    sums, weights = running(activity.weight * activity.sustained), running(activity.weight)
    seen = np.maximum(weights - weights[:-1, None], 1e-9)
    excess = (sums - sums[:-1, None]) / seen - math.log(ACTIVITY.weak_stn_ratio)
    scores = np.minimum(LAYOUTS.odds_per_level * excess, math.log(LAYOUTS.contrast_odds))
    # One short site may rule an STN out, but it takes two full ones to speak for it.
    return np.asarray(np.minimum(scores, scores * np.minimum(seen / 2, 1)))
