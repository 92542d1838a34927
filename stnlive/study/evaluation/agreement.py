"""How well two sets of borders agree: a method's with the labels, or one rater's with another's."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Estimate
from stnlive.study.evaluation.metrics import is_near
from stnlive.study.evaluation.resampling import Estimated, PatientResampler
from stnlive.study.labels.marks import answer_of
from stnlive.study.labels.track import TEAM, LabelledTrack
from stnlive.study.truth import Truth

UNNAMED = "unnamed"


@dataclass(frozen=True)
class Agreement:
    """Bland and Altman's figures for one border, on the tracks where both sides placed it.

    They are None if there is no such track.
    """

    pairs_mm: list[tuple[float, float]]
    disputed: int
    """The number of tracks on which the sides differ on whether the border is there."""
    bias_mm: Estimated | None = None
    """The mean of the first less the second. It is positive if the first lies higher."""
    limits_mm: tuple[Estimated, Estimated] | None = None
    """The lower and upper limit that hold 95 % of the differences, or None with one track."""
    distance_mm: Estimated | None = None
    within_1_mm: Estimated | None = None


@dataclass(frozen=True)
class RaterAgreement:
    """The agreement of two raters, or of the team and a rater, on one border."""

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

    It is None if neither side has that border on any track that both have labelled.
    """
    pairs_mm = []
    disputed = 0
    differences_mm: list[float | None] = [None] * len(sides)
    for index, (first, second) in enumerate(sides):
        if not (first and second and first.is_known(kind) and second.is_known(kind)):
            continue
        first_mm = first.placed_mm(kind)
        second_mm = second.placed_mm(kind)
        if first_mm is not None and second_mm is not None:
            pairs_mm.append((first_mm, second_mm))
            differences_mm[index] = first_mm - second_mm
        else:
            disputed += answer_of(first, kind) != answer_of(second, kind)
    if not pairs_mm:
        return Agreement([], disputed) if disputed else None
    distances_mm = [None if mm is None else abs(mm) for mm in differences_mm]
    return Agreement(
        pairs_mm,
        disputed,
        resampler.sum_of_means([differences_mm]),
        resampler.limits(differences_mm),
        resampler.mean_distance(distances_mm),
        resampler.share([None if mm is None else is_near(mm) for mm in distances_mm]),
    )


def sources_of(tracks: Sequence[LabelledTrack]) -> list[str]:
    """Return the names of those who marked these tracks, with the team first."""
    names = {source for track in tracks for source in track.sources}
    return sorted(names, key=lambda name: (name != TEAM, name))


def between_raters(tracks: Sequence[LabelledTrack]) -> Iterator[RaterAgreement]:
    """Yield the agreement of each two sources on each border that either has placed somewhere."""
    resampler = PatientResampler([track.patient for track in tracks])
    pairs = itertools.combinations(sources_of(tracks), 2)
    for first, second in sorted(pairs, key=lambda pair: TEAM in pair):
        sides = [(track.sources.get(first), track.sources.get(second)) for track in tracks]
        for kind in BORDER_KINDS:
            agreement = agreement_of(sides, kind, resampler)
            if agreement is not None:
                yield RaterAgreement(first or UNNAMED, second or UNNAMED, kind, agreement)
