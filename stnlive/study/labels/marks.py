"""What a rater says of one track in `review`, and the borders that follow from it."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.study.truth import Truth

REGION = "region"
NO_STN = "no STN"
NO_DLOR = "no DLOR"
NOT_CROSSED = "not crossed"
CANNOT_TELL = "cannot tell"
ANSWERS = {
    "stn_entry": (NO_STN, CANNOT_TELL),
    "dlor_exit": (NO_DLOR, NOT_CROSSED, CANNOT_TELL),
    "stn_exit": (NOT_CROSSED, CANNOT_TELL),
}
"""The answers that may stand in place of each border's depth."""
_NAMES = dict(zip(BORDER_KINDS, ("the entry", "the DLOR's exit", "the exit"), strict=True))


@dataclass(frozen=True)
class Mark:
    """A border with its depth or an answer, or the first site of a region with its name."""

    kind: str
    depth_mm: float | None = None
    answer: str = ""
    blind: bool = False
    """Whether it was made with none of stnlive's findings on show."""


Marks = tuple[Mark, ...]


def check_marks(marks: Marks) -> None:
    """Raise `StnliveError` unless one track's marks can all be true."""
    for mark in marks:
        _check_mark(mark)
    borders = {mark.kind: mark for mark in marks if mark.kind != REGION}
    regions_mm = {mark.depth_mm for mark in marks if mark.kind == REGION}
    if len(borders) + len(regions_mm) < len(marks):
        raise StnliveError("a border, or a region's first site, is marked twice")
    answers = {kind: mark.answer for kind, mark in borders.items()}
    depths_mm = {k: borders[k].depth_mm for k in BORDER_KINDS if k in borders}
    placed = [(kind, mm) for kind, mm in depths_mm.items() if mm is not None]
    if answers.get("stn_entry") == NO_STN and len(borders) > 1:
        raise StnliveError("a track with no STN has no other border")
    if answers.get("dlor_exit") == NOT_CROSSED and depths_mm.get("stn_exit") is not None:
        raise StnliveError("a track that leaves the STN has left its DLOR too, at the exit at most")
    for (upper, upper_mm), (lower, lower_mm) in itertools.combinations(placed, 2):
        is_empty_stn = (upper, lower) == ("stn_entry", "stn_exit") and upper_mm == lower_mm
        if lower_mm > upper_mm or is_empty_stn:
            raise StnliveError(
                f"{_NAMES[lower]} at {lower_mm:+.2f} must lie below "
                f"{_NAMES[upper]} at {upper_mm:+.2f}"
            )


def _check_mark(mark: Mark) -> None:
    has_depth = mark.depth_mm is not None
    if mark.kind == REGION:
        if not mark.answer or has_depth == (mark.answer == CANNOT_TELL):
            raise StnliveError(f"a region needs a depth and a name, or else {CANNOT_TELL!r}")
    elif mark.kind not in ANSWERS:
        raise StnliveError(f"{mark.kind!r} is none of {', '.join((*ANSWERS, REGION))}")
    elif mark.answer not in (("",) if has_depth else ANSWERS[mark.kind]):
        answers = " or ".join(map(repr, ANSWERS[mark.kind]))
        raise StnliveError(f"{_NAMES[mark.kind]} needs either a depth, or the answer {answers}")


def is_complete(marks: Marks) -> bool:
    """Return whether nothing is left to mark on a track."""
    kinds = {mark.kind for mark in marks}
    has_no_stn = any(mark.answer == NO_STN for mark in marks if mark.kind == "stn_entry")
    return has_no_stn or REGION in kinds or kinds >= set(BORDER_KINDS)


def labels_of(marks: Marks) -> Marks:
    """Return the marks that settle a border."""
    return tuple(mark for mark in marks if mark.kind != REGION and mark.answer != CANNOT_TELL)


def truth_of(marks: Marks) -> Truth:
    """Return the borders that a rater's marks give. A border that is not marked is unknown."""
    settled = {mark.kind: mark for mark in labels_of(marks)}
    if any(mark.answer == NO_STN for mark in settled.values()):
        return Truth(None, None, None)
    depths_mm = {kind: mark.depth_mm for kind, mark in settled.items()}
    if "dlor_exit" in settled and settled["dlor_exit"].answer == NO_DLOR:
        # With no DLOR, its exit is put at the STN's entry.
        depths_mm["dlor_exit"] = depths_mm.get("stn_entry")
        if depths_mm["dlor_exit"] is None:
            del depths_mm["dlor_exit"]
    return _truth(depths_mm)


def joint_truth(truths: Sequence[Truth]) -> Truth:
    """Return the mean of several raters' borders.

    A border that only some think crossed is unknown.
    """
    depths_mm: dict[str, float | None] = {}
    for kind in BORDER_KINDS:
        given_mm = [truth.border_mm(kind) for truth in truths if truth.is_known(kind)]
        crossed_mm = [mm for mm in given_mm if mm is not None]
        if crossed_mm and len(crossed_mm) == len(given_mm):
            depths_mm[kind] = round(statistics.fmean(crossed_mm), 4)
        elif given_mm and not crossed_mm:
            depths_mm[kind] = None
    has_no_stn = [truth.entry_known and truth.stn_entry_mm is None for truth in truths]
    has_border = any(t.border_mm(kind) is not None for t in truths for kind in BORDER_KINDS)
    return _truth({} if any(has_no_stn) and has_border else depths_mm)


def _truth(depths_mm: dict[str, float | None]) -> Truth:
    """Return the borders with these depths. A missing one is unknown, and None is not crossed."""
    return Truth(
        depths_mm.get("stn_entry"),
        depths_mm.get("dlor_exit"),
        depths_mm.get("stn_exit"),
        entry_known="stn_entry" in depths_mm,
        dlor_known="dlor_exit" in depths_mm,
        exit_known="stn_exit" in depths_mm,
    )
