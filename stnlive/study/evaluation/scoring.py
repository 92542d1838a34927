"""The scoring of a study's tracks by each method, and by the constant guess."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.core.errors import StnliveError
from stnlive.protocol.detection import DetectorConfig
from stnlive.settings.choices import CONSTANT, METHODS
from stnlive.settings.theatre import Settings
from stnlive.study.evaluation.agreement import RaterAgreement, between_raters
from stnlive.study.evaluation.constant import constant_playbacks
from stnlive.study.evaluation.metrics import Metric, Scored, error_mm, measure, middle_error_mm
from stnlive.study.evaluation.playback import Playback
from stnlive.study.evaluation.resampling import PatientResampler
from stnlive.study.evaluation.study import Study

log = logging.getLogger(__name__)

Played = Study[dict[str, Playback]]
_ONE_PATIENT = "the constant guess comes from other patients' labels, and all tracks are of one"


@dataclass(frozen=True)
class Scores:
    """Each method's results on the tracks of one study, in their order."""

    study: Played
    by_method: dict[str, list[Scored]]
    notes: tuple[str, ...]
    raters: list[RaterAgreement]
    macro_offset_mm: float | None
    """The offset of the tracks that state none of their own."""

    def metrics(self) -> dict[str, dict[str, Metric]]:
        """Return every metric, by method and by name."""
        return {method: measure(scored) for method, scored in self.by_method.items()}


def configs_of(settings: Settings, methods: Sequence[str] | None) -> list[DetectorConfig]:
    """Return the detector's settings for each of these methods that looks at the signal."""
    chosen = dict.fromkeys(methods or METHODS)
    return [settings.detector.model_copy(update={"method": m}) for m in chosen if m != CONSTANT]


def score(study: Played, settings: Settings, methods: Sequence[str] | None) -> Scores:
    """Return the scores of these methods, or of all with the constant guess last."""
    chosen = list(dict.fromkeys(methods or (*METHODS, CONSTANT)))
    notes = list(study.notes())
    if CONSTANT in chosen and len(set(study.patients)) < 2:
        chosen.remove(CONSTANT)
        if not chosen:
            raise StnliveError(_ONE_PATIENT)
        notes.append(f"There is no baseline: {_ONE_PATIENT}.")
    truths = [track.truth for track, _ in study.tracks]
    by_method = {
        method: list(zip(truths, _playbacks(study, method), strict=True)) for method in chosen
    }
    calibration = settings.detector.model_copy(update={"method": METHODS[0]}).calibration
    if calibration and METHODS[0] in chosen:
        notes.append(f"The {METHODS[0]} method uses calibration {calibration}.")
        seen = study.count_among(settings.calibration.fitted_to)
        if seen:
            warning = (
                f"Calibration {calibration} was fitted to {seen} of these {len(truths)} tracks, so "
                "its figures here flatter it. `stnlive calibrate` prints the cross-validated ones."
            )
            log.warning("%s", warning)
            notes[-1] = warning
    leading = next((method for method in chosen if method != CONSTANT), None)
    if leading and (verdict := _dlor_verdict(leading, by_method[leading], study.patients)):
        notes.append(verdict)
    raters = list(between_raters([track for track, _ in study.tracks]))
    return Scores(study, by_method, tuple(notes), raters, settings.case.macro_offset_mm)


def _playbacks(study: Played, method: str) -> list[Playback]:
    if method != CONSTANT:
        return [outcome.result[method] for _, outcome in study.tracks]
    truths = [track.truth for track, _ in study.tracks]
    depths_mm = [outcome.depths_mm for _, outcome in study.tracks]
    return constant_playbacks(study.patients, truths, depths_mm)


def _dlor_verdict(method: str, scored: list[Scored], patients: Sequence[str]) -> str | None:
    """Return in words whether a method's DLOR beats cutting its own STN in half, if labelled."""
    found_mm = [error_mm(truth, "dlor_exit", shown.last.dlor_exit_mm) for truth, shown in scored]
    if all(mm is None for mm in found_mm):
        return None
    middle_mm = [middle_error_mm(item) for item in scored]
    gain_mm = PatientResampler(patients).sum_of_means([middle_mm], less=[found_mm])
    verb = "does not clearly beat" if round(gain_mm.value, 2) > 0 else "does not beat"
    if gain_mm.is_clearly_positive:
        verb = "beats"
    return (
        f"The DLOR exit of {method} {verb} the middle of its own STN: "
        f"it gains {gain_mm.text()} mm over that."
    )
