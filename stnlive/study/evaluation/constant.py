"""The baseline that ignores the signal: each border at the median of other patients' labels."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from statistics import median

import numpy as np

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Estimate, Status
from stnlive.settings.choices import CONSTANT
from stnlive.study.evaluation.metrics import site_labels
from stnlive.study.evaluation.playback import Playback, ShownEstimate, SiteValues
from stnlive.study.truth import Truth

Guess = tuple[float | None, ...]
"""The entry, the DLOR's exit and the exit in mm, each None if no other patient has a label."""
NEAR_SD_MM = 0.5
"""The SD of the bell that weighs other patients' sites by their distance in depth."""
_LEAST_WEIGHT = 1e-9


def constant_playbacks(
    patients: Sequence[str], truths: Sequence[Truth], depths_mm: Sequence[Sequence[float]]
) -> list[Playback]:
    """Return what depth alone shows along each track, given its patient, labels and sites."""
    playbacks = map(play_constant, constant_guesses(patients, truths), depths_mm)
    probabilities = depth_probabilities(patients, truths, depths_mm)
    return [
        replace(playback, probabilities=of_sites)
        for playback, of_sites in zip(playbacks, probabilities, strict=True)
    ]


def depth_probabilities(
    patients: Sequence[str], truths: Sequence[Truth], depths_mm: Sequence[Sequence[float]]
) -> list[SiteValues]:
    """Return for each site the share of other patients' sites near its depth that are STN.

    A track gets none if no other patient has a labelled site.
    """
    labelled = [
        (patient, depth_mm, is_inside)
        for patient, truth, track_mm in zip(patients, truths, depths_mm, strict=True)
        for depth_mm, is_inside in site_labels(truth, track_mm).items()
    ]
    owners = np.array([site[0] for site in labelled], str)
    labelled_mm, is_inside = np.array([site[1:] for site in labelled], float).reshape(-1, 2).T

    def along(patient: str, track_mm: Sequence[float]) -> SiteValues:
        is_other = owners != patient
        if not is_other.any():
            return ()
        sds = np.subtract.outer(track_mm, labelled_mm[is_other]) / NEAR_SD_MM
        weights = np.exp(-(sds**2) / 2) + _LEAST_WEIGHT
        shares = weights @ is_inside[is_other] / weights.sum(axis=1)
        return tuple(zip(track_mm, shares.tolist(), strict=True))

    return [along(patient, track_mm) for patient, track_mm in zip(patients, depths_mm, strict=True)]


def constant_guesses(patients: Sequence[str], truths: Sequence[Truth]) -> list[Guess]:
    """Return the guess for each track, given each track's patient and labels."""

    def guess(patient: str, kind: str) -> float | None:
        others = (t for own, t in zip(patients, truths, strict=True) if own != patient)
        labels_mm = [truth.border_mm(kind) for truth in others if truth.is_known(kind)]
        crossed_mm = [mm for mm in labels_mm if mm is not None]
        return median(crossed_mm) if crossed_mm else None

    guesses = {own: tuple(guess(own, kind) for kind in BORDER_KINDS) for own in set(patients)}
    return [guesses[patient] for patient in patients]


def play_constant(guess: Guess, depths_mm: Sequence[float]) -> Playback:
    """Return what a guess shows along these depths. Its last estimate has all of its borders."""
    entry_mm, _, exit_mm = guess
    shown = []
    for depth_mm, reached_mm in zip(depths_mm, accumulate(depths_mm, min), strict=True):
        entered_mm, left_mm = (
            mm if mm is not None and reached_mm <= mm else None for mm in (entry_mm, exit_mm)
        )
        shown.append(ShownEstimate(depth_mm, _status(entered_mm, left_mm), entered_mm, left_mm))
    last = Estimate.model_validate(
        {"trajectory": "", "electrode": "", "method": CONSTANT, "final": False}
        | {"status": _status(entry_mm, exit_mm)}
        | {f"{kind}_mm": mm for kind, mm in zip(BORDER_KINDS, guess, strict=True)}
    )
    return Playback(tuple(shown), last)


def _status(entry_mm: float | None, exit_mm: float | None) -> Status:
    if entry_mm is None:
        return "no_stn"
    return "in_stn" if exit_mm is None else "past_stn"
