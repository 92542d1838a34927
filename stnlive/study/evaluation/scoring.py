"""The scoring of a study's tracks by each method, and by the constant guess."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.analysis.wording import outside_mark
from stnlive.core.errors import StnliveError
from stnlive.planning.proposals import propose
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import method_failure
from stnlive.settings.choices import CONSTANT, METHODS
from stnlive.settings.leads import LeadSettings
from stnlive.settings.theatre import Settings
from stnlive.study.columns import SHOWN, UNANALYSED
from stnlive.study.evaluation.agreement import RaterAgreement, between_raters
from stnlive.study.evaluation.constant import constant_playbacks
from stnlive.study.evaluation.metrics import (
    Metric,
    Scored,
    error_mm,
    judged,
    measure,
    middle_error_mm,
)
from stnlive.study.evaluation.playback import NOT_PLAYED, Playback
from stnlive.study.evaluation.resampling import LEAST_PATIENTS, PatientResampler, comparison_text
from stnlive.study.evaluation.study import Study
from stnlive.study.labels.track import LabelledTrack
from stnlive.study.omissions import Omission
from stnlive.study.surgeries import ImplantedSide, Surgery

log = logging.getLogger(__name__)

Played = Study[dict[str, Playback]]
_NO_PROPOSAL = "no depth was proposed on an implanted track, so that depth is not compared"
_ONE_PATIENT = "the constant guess comes from other patients' labels, and all tracks are of one"


@dataclass(frozen=True)
class Scores:
    """Each method's results on the tracks of one study, in their order."""

    study: Played
    by_method: dict[str, list[Scored]]
    """A track that a method lacks has no label there, and `NOT_PLAYED`."""
    notes: tuple[str, ...]
    raters: list[RaterAgreement]
    macro_offset_mm: float | None
    """The offset of the tracks that state none of their own."""
    lead: LeadSettings
    """The rule for a lead's depth in the cases whose journals state none."""

    @property
    def leading(self) -> str:
        """The method that the verdict is on."""
        return next((method for method in self.by_method if method != CONSTANT), CONSTANT)

    @property
    def omissions(self) -> list[Omission]:
        """All that is left out of the study, or of one of its columns."""
        lacking = [
            Omission(track.title, f"is not in the column {method}, which lacks it", track.name)
            for method, scored in self.by_method.items()
            for (track, _), (_, playback) in zip(self.study.tracks, scored, strict=True)
            if playback is NOT_PLAYED
        ]
        surgeries = self.study.surgeries if self.leading == SHOWN else []
        of_leads = [omission for surgery in surgeries for omission in surgery.omissions]
        of_leads += [
            Omission(surgery.title, _NO_PROPOSAL, surgery.name)
            for surgery in surgeries
            if any(self.proposed_mm(surgery, side) is None for side in surgery.sides)
        ]
        return list(dict.fromkeys([*self.study.omissions, *of_leads, *lacking]))

    def lead_rule(self, surgery: Surgery) -> tuple[str, float]:
        """Return the rule for a lead's depth that held in a case, and its shift in mm."""
        return surgery.lead_rule or (self.lead.rule, self.lead.shift_mm)

    def proposed_mm(self, surgery: Surgery, side: ImplantedSide) -> float | None:
        """Return the depth that stnlive proposed for a lead on its track, if it did."""
        return propose(side.estimate, side.lead, *self.lead_rule(surgery)).lowest_contact_mm

    def title(self, method: str) -> str:
        """Return a column's heading, which says if it is a new analysis of what a journal holds."""
        is_analysed = any(method in outcome.result for _, outcome in self.study.tracks)
        is_again = is_analysed and any(SHOWN in track.given for track, _ in self.study.tracks)
        name = method if method in UNANALYSED else method + outside_mark(method)
        return f"{name}, analysed again" if is_again else name

    @property
    def failures(self) -> dict[str, int]:
        """The number of tracks on which each outside method gave no answer, if there are any."""
        return _failures(self.by_method)

    def metrics(self) -> dict[str, dict[str, Metric]]:
        """Return every metric, by method and by name."""
        return {method: measure(scored) for method, scored in self.by_method.items()}


def configs_of(settings: Settings, methods: Sequence[str] | None) -> list[DetectorConfig]:
    """Return the detector's settings for each of these methods that analyses the signal."""
    chosen = dict.fromkeys(_analysing_methods(settings) if methods is None else methods)
    return [settings.detector_with(method) for method in chosen if method not in UNANALYSED]


def check_methods(tracks: Sequence[LabelledTrack], methods: Sequence[str] | None) -> None:
    """Raise `StnliveError` if what was shown is asked for, and no journal has it."""
    if SHOWN in (methods or ()) and not any(SHOWN in track.given for track in tracks):
        raise StnliveError(
            f"the method {SHOWN} scores the estimates that journals hold, and no labelled track "
            f"here has any. The method {METHODS[0]} analyses the signal"
        )


def score(
    study: Played, settings: Settings, methods: Sequence[str] | None, predicted: Sequence[str] = ()
) -> Scores:
    """Return the scores of these methods, or of the usual ones, and of tables of predictions."""
    tracks = [track for track, _ in study.tracks]
    chosen = list(dict.fromkeys([*(methods or _default_methods(tracks, settings)), *predicted]))
    notes = list(study.notes())
    patients = len(set(study.patients))
    if patients < LEAST_PATIENTS:
        notes.append(f"No interval is given with fewer than {LEAST_PATIENTS} patients.")
    if CONSTANT in chosen and patients < 2:
        chosen.remove(CONSTANT)
        if not chosen:
            raise StnliveError(_ONE_PATIENT)
        notes.append(f"There is no baseline: {_ONE_PATIENT}.")
    by_method = {
        method: [
            (judged(track.truth, playback), playback)
            for track, playback in zip(tracks, _playbacks(study, method), strict=True)
        ]
        for method in chosen
    }
    for method, count in _failures(by_method).items():
        notes.append(
            f"The method {method} failed on {count} track(s), which count as no STN found."
        )
    if METHODS[0] in chosen and (note := _calibration_note(study, settings)):
        notes.append(note)
    leading = next((method for method in chosen if method != CONSTANT), None)
    if leading and (verdict := _dlor_verdict(leading, by_method[leading], study.patients)):
        notes.append(verdict)
    raters = list(between_raters(tracks))
    offset_mm = settings.case.macro_offset_mm
    return Scores(study, by_method, tuple(notes), raters, offset_mm, settings.lead)


def _failures(by_method: dict[str, list[Scored]]) -> dict[str, int]:
    counts = {
        method: sum(method_failure([playback.last]) is not None for _, playback in scored)
        for method, scored in by_method.items()
    }
    return {method: count for method, count in counts.items() if count}


def _analysing_methods(settings: Settings) -> list[str]:
    """Return the usual methods, after the settings' own if it is not among them."""
    own = settings.service.method
    return list(METHODS) if own in METHODS else [own, *METHODS]


def _default_methods(tracks: Sequence[LabelledTrack], settings: Settings) -> list[str]:
    """Return all columns. What was shown comes first, unless most tracks have no journal."""
    methods = [*_analysing_methods(settings), CONSTANT]
    shown = sum(SHOWN in track.given for track in tracks)
    if shown:
        methods.insert(0 if 2 * shown >= len(tracks) else 1, SHOWN)
    return methods


def _playbacks(study: Played, method: str) -> list[Playback]:
    if method != CONSTANT:
        results = (track.given | outcome.result for track, outcome in study.tracks)
        return [by_method.get(method, NOT_PLAYED) for by_method in results]
    truths = [track.truth for track, _ in study.tracks]
    depths_mm = [outcome.depths_mm for _, outcome in study.tracks]
    return constant_playbacks(study.patients, truths, depths_mm)


def _calibration_note(study: Played, settings: Settings) -> str | None:
    calibration = settings.detector.model_copy(update={"method": METHODS[0]}).calibration
    if not calibration:
        return None
    seen = study.count_among(settings.calibration.fitted_to)
    if not seen:
        return f"The {METHODS[0]} method uses calibration {calibration}."
    warning = (
        f"Calibration {calibration} was fitted to {seen} of these {len(study.tracks)} tracks, so "
        "its figures here flatter it. `stnlive calibrate` prints the cross-validated ones."
    )
    log.warning("%s", warning)
    return warning


def _dlor_verdict(method: str, scored: list[Scored], patients: Sequence[str]) -> str | None:
    """Return in words whether a method's DLOR beats cutting its own STN in half, if labelled."""
    found_mm = [error_mm(truth, "dlor_exit", shown.last.dlor_exit_mm) for truth, shown in scored]
    if all(mm is None for mm in found_mm):
        return None
    middle_mm = [middle_error_mm(item) for item in scored]
    gain_mm = PatientResampler(patients).sum_of_means([middle_mm], less=[found_mm])
    whose = "that was shown" if method == SHOWN else f"of {method}"
    return f"The DLOR exit {whose} {comparison_text(gain_mm, 'the middle of its own STN')}."
