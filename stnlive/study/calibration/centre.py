"""A centre's calibration, and how well it does on the patients that it was not fitted to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.detection import adaptive
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.detection import TERMS, DetectorConfig, Priors
from stnlive.settings.weights import shipped_errors
from stnlive.study.calibration.examples import FittedTrack, examples_of
from stnlive.study.calibration.priors import fit_priors
from stnlive.study.calibration.weights import fit_weights
from stnlive.study.evaluation.constant import constant_guesses
from stnlive.study.evaluation.metrics import MISS_MM, error_mm
from stnlive.study.evaluation.resampling import Estimated, PatientResampler, comparison_text
from stnlive.study.truth import Truth

LEAST_TRACKS = 10
LEAST_WITH_STN = 5
LEAST_PATIENTS = 2
FOLDS = 5
PATIENT_TRACKS = 2.0
"""The most weight that one patient's tracks have together, in tracks.

They are not independent: they share an anatomy, and the error of one surgical plan.
"""
FREEDOM = 1.0
"""The SD of the prior on each weight, in standard errors of its default."""
GUESSES = ("constant", "before", "after")

Borders = tuple[float | None, ...]


@dataclass(frozen=True)
class Validation:
    """Mean errors in mm, each track judged by a fit that saw none of its patient's tracks."""

    errors: dict[str, dict[str, Estimated]]
    """The errors by border and by one of `GUESSES`. A border with no label is left out."""
    gain_mm: Estimated
    """The fall in the summed errors of entry and exit, from the defaults to the calibration."""
    over_constant_mm: Estimated
    """The fall in those errors from the constant guess to the calibration."""

    def verdicts(self) -> list[str]:
        """Return in words whether the calibration beats the defaults, and the constant guess."""
        if self.gain_mm.finding == "better":
            first = f"Entry and exit together gain {self.gain_mm.text()} mm over the defaults."
        elif round(self.gain_mm.value, 2) > 0:
            first = (
                f"There is no clear gain: entry and exit together gain {self.gain_mm.text()} mm "
                "over the defaults, which may be chance."
            )
        else:
            against = comparison_text(self.gain_mm, "the defaults")
            first = (
                f"There is no gain: for entry and exit together it {against}. Keep the defaults."
            )
        return [first, f"It {comparison_text(self.over_constant_mm, 'the constant guess')}."]


def check_enough(truths: Sequence[Truth], patients: Sequence[str]) -> None:
    """Raise `StnliveError` if these tracks are too few to fit, or to judge a fit by."""
    with_stn = sum(truth.stn_entry_mm is not None for truth in truths)
    count = len(set(patients))
    if len(truths) < LEAST_TRACKS or with_stn < LEAST_WITH_STN or count < LEAST_PATIENTS:
        raise StnliveError(
            f"a calibration needs at least {LEAST_TRACKS} labelled tracks, {LEAST_WITH_STN} of "
            f"them with an entry, from {LEAST_PATIENTS} patients or more. There are "
            f"{len(truths)}, {with_stn} with an entry, from {count}"
        )


def calibrate(tracks: Sequence[FittedTrack], defaults: Priors) -> DetectorConfig:
    """Return the priors and the weights for these tracks, drawn toward the defaults."""
    counts = Counter(track.patient for track in tracks)
    tracks = [
        replace(track, weight=min(1.0, PATIENT_TRACKS / counts[track.patient])) for track in tracks
    ]
    priors = fit_priors(tracks, defaults)
    examples = [example for track in tracks for example in examples_of(track, priors)]
    spread = FREEDOM * np.array([shipped_errors()[name] for name in TERMS])
    weights = fit_weights(examples, adaptive.weights_of(DetectorConfig()), spread).weights
    by_term = dict(zip(TERMS, weights.round(3).tolist(), strict=True))
    return DetectorConfig(priors=priors, weights=by_term)


def cross_validate(tracks: Sequence[FittedTrack], defaults: Priors) -> Validation:
    """Return the errors before and after, with the patients dealt into a few folds."""
    patients = [track.patient for track in tracks]
    fold_of = {patient: n % FOLDS for n, patient in enumerate(dict.fromkeys(patients))}
    fitted = {
        fold: calibrate([track for track in tracks if fold_of[track.patient] != fold], defaults)
        for fold in set(fold_of.values())
    }
    found: dict[str, list[Borders]] = {
        "constant": constant_guesses(patients, [track.truth for track in tracks]),
        "before": [_borders(track, DetectorConfig(priors=defaults)) for track in tracks],
        "after": [_borders(track, fitted[fold_of[track.patient]]) for track in tracks],
    }
    resampler = PatientResampler(patients)
    errors_mm = {
        (kind, guess): [
            error_mm(track.truth, kind, borders[index])
            for track, borders in zip(tracks, found[guess], strict=True)
        ]
        for index, kind in enumerate(BORDER_KINDS)
        for guess in GUESSES
    }
    labelled = [k for k in BORDER_KINDS if any(e is not None for e in errors_mm[k, "after"])]
    both = [kind for kind in labelled if kind != "dlor_exit"]

    def gain_over(guess: str) -> Estimated:
        added = [errors_mm[kind, guess] for kind in both]
        return resampler.sum_of_means(added, less=[errors_mm[kind, "after"] for kind in both])

    errors = {
        kind: {guess: resampler.mean_distance(errors_mm[kind, guess], MISS_MM) for guess in GUESSES}
        for kind in labelled
    }
    return Validation(errors, gain_over("before"), gain_over("constant"))


def _borders(track: FittedTrack, config: DetectorConfig) -> Borders:
    found = adaptive.segment(track.whole, config)
    borders = found.entry, found.dlor_exit, found.exit
    return tuple(
        None if border is None else float(track.whole.depth_mm[border.row]) for border in borders
    )
