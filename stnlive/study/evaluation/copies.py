"""One surgery counts once, under however many names and in whichever forms an archive has it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from stnlive.study.labels.track import LabelledTrack, label_of
from stnlive.study.omissions import Omission
from stnlive.study.surgeries import Surgery

log = logging.getLogger(__name__)

Shape = tuple[str, ...]
"""Each usable site's depth and relative RMS, which no change of file or scale alters."""

LEAST_SHARED_SITES = 4
"""The number of equal sites from which one track is taken for a copy of another."""


class _Shaped(Protocol):
    @property
    def shapes(self) -> tuple[Shape, ...]: ...

    @property
    def fine_shape(self) -> Shape: ...


Read = TypeVar("Read", bound=_Shaped)


@dataclass(frozen=True)
class Distinct(Generic[Read]):
    """The tracks and surgeries that count, and those that only repeat them."""

    tracks: list[tuple[LabelledTrack, Read]]
    surgeries: list[Surgery]
    omissions: list[Omission]


def without_copies(
    read: Sequence[tuple[LabelledTrack, Read]], surgeries: Sequence[Surgery]
) -> Distinct[Read]:
    """Return the tracks and surgeries without those that repeat another's signal.

    A device's own journal is kept before any other. Then comes the longest, and of equal ones the
    last, which may be a correction. It takes over the marks of any source that it lacks. Cases
    that share a track are one patient's.
    """
    first_hand = {surgery.name for surgery in surgeries if not surgery.is_played_back}

    def rank(index: int) -> tuple[bool, int, bool, int]:
        track, outcome = read[index]
        return track.case in first_hand, len(outcome.shapes[0]), bool(track.given), index

    kept: dict[int, tuple[LabelledTrack, Read]] = {}
    same_patient: dict[str, str] = {}
    omissions = []
    for index in sorted(range(len(read)), key=rank, reverse=True):
        track, _ = read[index]
        at = next((n for n, other in kept.items() if _is_copy(read[index], other)), None)
        if at is None:
            kept[index] = read[index]
            continue
        original, outcome = kept[at]
        log.warning("%s has the signal of %s, which alone is scored", track.name, original.name)
        omissions.append(Omission(track.title, f"has the signal of {original.title}", track.name))
        _join(same_patient, track.patient, original.patient)
        kept[at] = _with_sources_of(original, track), outcome
    distinct = _distinct_surgeries(surgeries, omissions)
    return Distinct(
        [
            (replace(track, patient=same_patient.get(track.patient, track.patient)), outcome)
            for _, (track, outcome) in sorted(kept.items())
        ],
        [replace(s, patient=same_patient.get(s.patient, s.patient)) for s in distinct],
        omissions,
    )


def _join(same_patient: dict[str, str], copy: str, original: str) -> None:
    old, new = (same_patient.get(patient, patient) for patient in (copy, original))
    same_patient.update({key: new for key, value in same_patient.items() if value == old})
    same_patient[old] = new


def _is_copy(one: tuple[LabelledTrack, Read], other: tuple[LabelledTrack, Read]) -> bool:
    (track, outcome), (other_track, other_outcome) = one, other
    if (track.case or track.patient) == (other_track.case or other_track.patient):
        return False
    # A journal or an export may have its samples rounded anew.
    if track.may_be_copy or other_track.may_be_copy:
        return _begin_alike(outcome.shapes[0], other_outcome.shapes[0])
    return _begin_alike(outcome.fine_shape, other_outcome.fine_shape)


def _with_sources_of(kept: LabelledTrack, copy: LabelledTrack) -> LabelledTrack:
    if not kept.sources or copy.sources.keys() <= kept.sources.keys():
        return kept
    team = kept.team or copy.team
    by_rater = copy.by_rater | kept.by_rater
    gains_all = copy.sources.keys().isdisjoint(kept.sources)
    return replace(
        kept,
        truth=label_of(team, by_rater),
        team=team,
        team_blind=kept.team_blind or copy.team_blind,
        by_rater=by_rater,
        blind=(*kept.blind, *copy.blind) if gains_all else kept.blind,
    )


def _distinct_surgeries(surgeries: Sequence[Surgery], omissions: list[Omission]) -> list[Surgery]:
    def rank(surgery: Surgery) -> tuple[bool, int, int]:
        return not surgery.is_played_back, sum(map(len, surgery.shapes)), surgeries.index(surgery)

    kept: list[Surgery] = []
    for surgery in sorted(surgeries, key=rank, reverse=True):
        originals = (
            other
            for other in kept
            if any(_begin_alike(own, shape) for own in surgery.shapes for shape in other.shapes)
        )
        if original := next(originals, None):
            reason = f"is the same surgery as {original.title}"
            omissions.append(Omission(surgery.title, reason, surgery.name))
        else:
            kept.append(surgery)
    return [surgery for surgery in surgeries if surgery in kept]


def _begin_alike(one: Shape, other: Shape) -> bool:
    shorter, longer = sorted((one, other), key=len)
    # A replay that was stopped has only a part of its last site.
    shared = shorter[:-1] if len(shorter) < len(longer) else shorter
    return len(shared) >= LEAST_SHARED_SITES and longer[: len(shared)] == shared
