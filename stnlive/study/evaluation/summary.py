"""A study's figures with their intervals, from resampling its patients."""

from collections.abc import Iterator
from typing import get_args

from stnlive.analysis.borders import BORDERS, Border
from stnlive.protocol.estimate import Confidence, Uncertainty
from stnlive.settings.choices import CONSTANT
from stnlive.study.evaluation.agreement import Agreement, agreement_of, as_truth
from stnlive.study.evaluation.metrics import MISS_MM, Scored, error_mm, holds, is_near
from stnlive.study.evaluation.resampling import Estimated, PatientResampler
from stnlive.study.evaluation.scoring import Scores


class Summary:
    """The figures of one study. A figure with no tracks behind it is left out."""

    def __init__(self, scores: Scores) -> None:
        self._by_method = scores.by_method
        self._patients = scores.study.patients
        self._resampler = PatientResampler(self._patients)

    def errors(self) -> dict[str, dict[str, Estimated]]:
        """Return the mean errors in mm, by the border's name and by method."""
        return {
            border.name: {
                method: self._resampler.sum_of_means([self._errors_mm(method, border)])
                for method in self._by_method
            }
            for border in self._labelled()
        }

    def gains(self) -> dict[str, dict[str, Estimated]]:
        """Return the constant guess's error minus each method's, in mm, by border and method."""
        methods = [method for method in self._by_method if method != CONSTANT]
        return {
            border.name: {
                method: self._resampler.sum_of_means(
                    [self._errors_mm(CONSTANT, border)], less=[self._errors_mm(method, border)]
                )
                for method in methods
            }
            for border in (self._labelled() if CONSTANT in self._by_method and methods else ())
        }

    def agreement(self, method: str) -> dict[str, Agreement]:
        """Return a method's agreement with the labels, by the border's name."""
        sides = [(as_truth(playback.last), truth) for truth, playback in self._by_method[method]]
        found = {b.name: agreement_of(sides, b.kind, self._resampler) for b in BORDERS}
        return {name: agreement for name, agreement in found.items() if agreement is not None}

    def certainty(self, method: str) -> dict[str, dict[str, Estimated]]:
        """Return how often a method's intervals and grades are right."""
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

    def _labelled(self) -> list[Border]:
        method = next(iter(self._by_method))
        return [b for b in BORDERS if any(mm is not None for mm in self._errors_mm(method, b))]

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
    return resampler.sum_of_means([[float(is_right) for _, is_right in outcomes]])
