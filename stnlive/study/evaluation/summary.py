"""A study's figures with their intervals by patient."""

from collections.abc import Iterator, Sequence
from typing import get_args

from stnlive.analysis.borders import BORDERS, Border
from stnlive.protocol.estimate import Confidence, Uncertainty
from stnlive.settings.choices import CONSTANT
from stnlive.study.evaluation.agreement import Agreement, agreement_of, as_truth
from stnlive.study.evaluation.metrics import MISS_MM, Scored, error_mm, holds, is_near
from stnlive.study.evaluation.resampling import Estimated, PatientResampler
from stnlive.study.evaluation.scoring import Scores


class Summary:
    """The figures of some of a study's methods, by their titles.

    A figure with no tracks behind it is left out.
    """

    def __init__(self, scores: Scores, methods: Sequence[str] | None = None) -> None:
        self._by_method = {
            scores.title(m): scores.by_method[m] for m in methods or scores.by_method
        }
        self._methods = [method for method in self._by_method if method != CONSTANT]
        self._patients = scores.study.patients
        self._resampler = PatientResampler(self._patients)

    @property
    def errors(self) -> dict[str, dict[str, Estimated]]:
        """The mean errors in mm, by the border's name and by method."""
        return {
            border.name: {
                method: self._resampler.mean_distance(self._errors_mm(method, border), MISS_MM)
                for method in self._by_method
                if self._has_errors(method, border)
            }
            for border in BORDERS
            if any(self._has_errors(method, border) for method in self._by_method)
        }

    @property
    def gains(self) -> dict[str, dict[str, Estimated | None]]:
        """The constant guess's error minus each method's, in mm, by border and method."""
        return {
            border.name: {method: self._gain_mm(method, border) for method in self._methods}
            for border in (BORDERS if CONSTANT in self._by_method and self._methods else ())
            if self._has_errors(CONSTANT, border)
        }

    @property
    def agreements(self) -> dict[str, dict[str, Agreement]]:
        """The agreement with the labels, by method and by the border's name."""
        return {method: self._agreement(method) for method in self._methods or [CONSTANT]}

    @property
    def certainties(self) -> dict[str, dict[str, dict[str, Estimated]]]:
        """How often each method's intervals and grades are right."""
        return {method: self._certainty(method) for method in self._methods}

    def _agreement(self, method: str) -> dict[str, Agreement]:
        sides = [(as_truth(playback.last), truth) for truth, playback in self._by_method[method]]
        found = {b.name: agreement_of(sides, b.kind, self._resampler) for b in BORDERS}
        return {name: agreement for name, agreement in found.items() if agreement is not None}

    def _certainty(self, method: str) -> dict[str, dict[str, Estimated]]:
        held: dict[str, list[tuple[str, bool]]] = {border.name: [] for border in BORDERS}
        near: dict[str, list[tuple[str, bool]]] = {g: [] for g in reversed(get_args(Confidence))}
        for patient, scored in zip(self._patients, self._by_method[method], strict=True):
            for border, interval, true_mm, found_mm in _graded(scored):
                held[border.name].append((patient, holds(interval, true_mm)))
                is_right = true_mm is not None and is_near(abs(found_mm - true_mm))
                near[interval.confidence].append((patient, is_right))
        groups = {"Intervals that hold the label": held, "Within 1 mm, by confidence": near}
        return {
            heading: {name: _share(outcomes) for name, outcomes in group.items() if outcomes}
            for heading, group in groups.items()
            if any(group.values())
        }

    def _gain_mm(self, method: str, border: Border) -> Estimated | None:
        pairs = zip(self._errors_mm(CONSTANT, border), self._errors_mm(method, border), strict=True)
        gains_mm = [None if usual is None or own is None else usual - own for usual, own in pairs]
        return (
            self._resampler.sum_of_means([gains_mm]) if self._has_errors(method, border) else None
        )

    def _has_errors(self, method: str, border: Border) -> bool:
        return any(mm is not None for mm in self._errors_mm(method, border))

    def _errors_mm(self, method: str, border: Border) -> list[float | None]:
        return [
            error_mm(truth, border.kind, border.depth_mm(playback.last))
            for truth, playback in self._by_method[method]
        ]


def worst_error(scored: Scored) -> tuple[float, str]:
    """Return a track's largest error in mm, and in words. An invented border counts as a miss."""
    truth, playback = scored
    errors = []
    for border in BORDERS:
        true_mm = truth.border_mm(border.kind)
        found_mm = border.depth_mm(playback.last)
        if not truth.is_known(border.kind) or (true_mm is None and found_mm is None):
            continue
        if true_mm is None or found_mm is None:
            errors.append((MISS_MM, f"{border.name} {'invented' if true_mm is None else 'missed'}"))
        else:
            distance_mm = abs(found_mm - true_mm)
            errors.append((distance_mm, f"{border.name} off by {distance_mm:.2f} mm"))
    if not truth.entry_known and not errors:
        return -1.0, "no border is labelled"
    worst = max(errors, key=lambda error: error[0], default=(0.0, "no STN, as labelled"))
    return worst if worst[0] or not errors else (0.0, "as labelled")


def _graded(scored: Scored) -> Iterator[tuple[Border, Uncertainty, float | None, float]]:
    """Yield each border that has an interval and a label, with both depths."""
    truth, playback = scored
    for border in BORDERS:
        interval = border.interval(playback.last)
        found_mm = border.depth_mm(playback.last)
        if interval is not None and found_mm is not None and truth.is_known(border.kind):
            yield border, interval, truth.border_mm(border.kind), found_mm


def _share(outcomes: list[tuple[str, bool]]) -> Estimated:
    resampler = PatientResampler([patient for patient, _ in outcomes])
    return resampler.share([is_right for _, is_right in outcomes])
