"""The default method: weighs every ordered layout of thalamus, STN, gap and SNr, and no STN too.

A layout's log odds are its anatomy's plus its sites', all against a track of white matter.
Summing over layouts gives each border's chance at each row. docs/method.md explains the model.
"""

import math

import numpy as np

from stnlive.workers import constants
from stnlive.workers.arrays import Doubles
from stnlive.workers.detection.anatomy import AnatomyPrior, anatomy_of
from stnlive.workers.detection.cues import Cues, read_cues
from stnlive.workers.detection.dlor import find_dlor_exit
from stnlive.workers.detection.evidence import Evidence, SnrModel, weigh_sites
from stnlive.workers.detection.odds import border_from, exp, running, total
from stnlive.workers.detection.profile import Profile, Segmentation


def segment(profile: Profile) -> Segmentation:
    """Return the track's borders, each the median of its posterior over sites."""
    depth_mm, count = profile.depth_mm, len(profile)
    cues, anatomy = read_cues(profile), anatomy_of(depth_mm)
    evidence = weigh_sites(cues)
    above, snr = _above(evidence, anatomy), SnrModel(evidence, anatomy)
    scores = _stn_scores(cues, evidence, anatomy, above, snr)
    stray = above[:-1] + snr.stray
    no_stn = np.logaddexp(above[-1] + anatomy.no_entry, total(stray))

    top = max(scores.max(), no_stn)
    odds = exp(scores - top)
    chance = odds.sum() / (odds.sum() + math.exp(no_stn - top))
    if chance < constants.SHOWN_CHANCE:
        in_snr = total(stray) - no_stn > math.log(0.5)
        return Segmentation(snr=snr.rows_from(int(stray.argmax())) if in_snr else range(0))

    if cues.contrast < math.log(constants.CLEAR_RATIO):
        chance = min(chance, constants.FAINT_CHANCE)
    entries = odds.sum(axis=1)
    if np.average(depth_mm, weights=entries) < constants.DEEP_ENTRY_MM:
        chance = min(chance, constants.DEEP_CHANCE)
    entry = border_from(entries, depth_mm, chance)
    exits = odds[np.abs(depth_mm - depth_mm[entry.row]) <= constants.SAME_ENTRY_MM].sum(axis=0)
    exits[: entry.row + 1] = 0
    exits[1:count] *= constants.EDGE_ODDS ** np.clip(-np.diff(cues.activity), 0, 1)
    crossed = exits[:count].sum() / exits.sum()
    exit_ = border_from(exits[:count], depth_mm, chance * crossed) if crossed > 0.5 else None
    dlor_exit = find_dlor_exit(profile, cues.weight, entry, exit_, chance)
    return Segmentation(entry, dlor_exit, exit_, snr.rows_after(exit_.row) if exit_ else range(0))


def _above(evidence: Evidence, anatomy: AnatomyPrior) -> Doubles:
    """Item k scores the rows before k as white matter, with or without a thalamus in it."""
    sums = evidence.thalamus
    begun = np.logaddexp.accumulate(anatomy.thalamus_start - sums[:-1])
    ended = np.logaddexp.accumulate(begun + sums[1:] + anatomy.thalamus_last)
    return np.concatenate([[0], np.logaddexp(0, ended)])


def _stn_scores(
    cues: Cues, evidence: Evidence, anatomy: AnatomyPrior, above: Doubles, snr: SnrModel
) -> Doubles:
    """By entry row and exit row. The last column is for a tip that is still inside."""
    apart = np.concatenate([[0], above[:-2]])
    before = np.logaddexp(apart, above[:-1] + math.log(constants.NO_ZONA_INCERTA_SHARE))
    # An entry on a ramp loses, where one at a jump does not gain: else any jump would be an STN.
    ramp = np.minimum(np.diff(cues.activity, prepend=-1) - 0.5, 0) * math.log(constants.EDGE_ODDS)
    starts = before + anatomy.entry + ramp - evidence.stn[:-1]
    ends = evidence.stn + np.append(snr.after_exit, 0)
    return np.asarray(starts[:, None] + ends + anatomy.exit_after_entry + _contrast_scores(cues))


def _contrast_scores(cues: Cues) -> Doubles:
    """Activity is relative to the track's best stretch. This asks whether that is an STN at all."""
    sums, weights = running(cues.weight * cues.strength), running(cues.weight)
    seen = np.maximum(weights - weights[:-1, None], 1e-9)
    contrast = (sums - sums[:-1, None]) / seen - cues.floor[:, None]
    knots = np.log([1, constants.WEAK_RATIO, constants.STRONG_RATIO])
    scores = np.interp(contrast, knots, constants.CONTRAST_SCORES)
    # A glimpse may rule an STN out, but it takes two full sites to speak for one.
    return np.asarray(np.minimum(scores, scores * np.minimum(seen / 2, 1)))
