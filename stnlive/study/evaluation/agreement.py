"""How well two sets of borders agree: a method's with the labels, or one rater's with another's."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Estimate
from stnlive.study.evaluation.metrics import MISS_MM, is_near
from stnlive.study.evaluation.resampling import Estimated, PatientResampler
from stnlive.study.labels.track import LabelledTrack
from stnlive.study.truth import Truth

LIMIT_SDS = 1.96
UNNAMED = "unnamed"


@dataclass(frozen=True)
class Agreement:
    """Bland and Altman's figures for one border, on the tracks where both sides have it."""

    pairs_mm: list[tuple[float, float]]
    bias_mm: Estimated
    """The mean of the first less the second. It is positive if the first lies higher."""
    limits_mm: tuple[Estimated, Estimated] | None
    """The lower and upper limit that hold 95 % of the differences, or None with one track."""
    distance_mm: Estimated
    """The mean distance, in which a border that only one side has counts as a miss."""
    within_1_mm: Estimated
    disputed: int
    """The number of tracks on which only one side has the border."""


@dataclass(frozen=True)
class RaterAgreement:
    """The agreement of two raters on one border."""

    first: str
    second: str
    kind: str
    agreement: Agreement


def as_truth(estimate: Estimate) -> Truth:
    """Return an estimate's borders in the form of labels."""
    return Truth(estimate.stn_entry_mm, estimate.dlor_exit_mm, estimate.stn_exit_mm)


def agreement_of(
    sides: Sequence[tuple[Truth | None, Truth | None]], kind: str, resampler: PatientResampler
) -> Agreement | None:
    """Return the agreement on one border, given two sets of borders for each track.

    It is None if no track has that border.
    """
    pairs_mm = []
    differences_mm: list[float | None] = [None] * len(sides)
    distances_mm: list[float | None] = [None] * len(sides)
    for index, (first, second) in enumerate(sides):
        if not (first and second and first.is_known(kind) and second.is_known(kind)):
            continue
        first_mm = first.border_mm(kind)
        second_mm = second.border_mm(kind)
        if first_mm is not None and second_mm is not None:
            pairs_mm.append((first_mm, second_mm))
            differences_mm[index] = first_mm - second_mm
            distances_mm[index] = abs(first_mm - second_mm)
        elif first_mm is not None or second_mm is not None:
            distances_mm[index] = MISS_MM
    if not pairs_mm:
        return None
    distance_mm = resampler.sum_of_means([distances_mm])
    near = [None if mm is None else float(is_near(mm)) for mm in distances_mm]
    return Agreement(
        pairs_mm,
        resampler.sum_of_means([differences_mm]),
        _limits(differences_mm, len(pairs_mm), resampler),
        distance_mm,
        resampler.sum_of_means([near]),
        distance_mm.count - len(pairs_mm),
    )


def _limits(
    differences_mm: Sequence[float | None], count: int, resampler: PatientResampler
) -> tuple[Estimated, Estimated] | None:
    if count < 2:
        return None
    bias_mm = resampler.means(differences_mm)
    squares = resampler.means([None if mm is None else mm**2 for mm in differences_mm])
    reach_mm = LIMIT_SDS * np.sqrt(np.maximum(squares - bias_mm**2, 0) * count / (count - 1))
    lower, upper = (
        resampler.estimated(limit, differences_mm)
        for limit in (bias_mm - reach_mm, bias_mm + reach_mm)
    )
    return lower, upper


def raters_of(tracks: Sequence[LabelledTrack]) -> list[str]:
    """Return the names of those who marked these tracks."""
    return sorted({rater for track in tracks for rater in track.by_rater})


def between_raters(tracks: Sequence[LabelledTrack]) -> Iterator[RaterAgreement]:
    """Yield the agreement of each two raters on each border that both have placed somewhere."""
    resampler = PatientResampler([track.patient for track in tracks])
    for first, second in itertools.combinations(raters_of(tracks), 2):
        sides = [(track.by_rater.get(first), track.by_rater.get(second)) for track in tracks]
        for kind in BORDER_KINDS:
            agreement = agreement_of(sides, kind, resampler)
            if agreement is not None:
                yield RaterAgreement(first or UNNAMED, second or UNNAMED, kind, agreement)
