"""What a rater says of one track in `review`, and the borders that follow from it."""

import itertools
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.study.truth import Truth, truth_of_borders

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
        check_mark(mark)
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


def check_mark(mark: Mark) -> None:
    """Raise `StnliveError` unless a mark has a depth or an answer that fits its kind."""
    has_depth = mark.depth_mm is not None
    if mark.kind == REGION:
        if not mark.answer or has_depth == (mark.answer == CANNOT_TELL):
            raise StnliveError(f"a region needs a depth and a name, or else {CANNOT_TELL!r}")
    elif mark.kind not in ANSWERS:
        raise StnliveError(f"{mark.kind!r} is none of {', '.join((*ANSWERS, REGION))}")
    elif mark.answer not in (("",) if has_depth else ANSWERS[mark.kind]):
        answers = " or ".join(map(repr, ANSWERS[mark.kind]))
        raise StnliveError(f"{_NAMES[mark.kind]} needs either a depth, or the answer {answers}")


def is_complete(marks: Marks, takes_borders: bool | None = None) -> bool:
    """Return whether nothing is left to mark on a track. Its kind of target may be unknown."""
    kinds = {mark.kind for mark in marks}
    has_no_stn = any(mark.answer == NO_STN for mark in marks if mark.kind == "stn_entry")
    has_borders = has_no_stn or kinds >= set(BORDER_KINDS)
    if takes_borders is None:
        return has_borders or REGION in kinds
    return has_borders if takes_borders else REGION in kinds


def in_order(marks: Iterable[Mark]) -> Marks:
    """Return the marks with the borders first, and each kind from the top down."""
    kinds = (*BORDER_KINDS, REGION)
    return tuple(sorted(marks, key=lambda mark: (kinds.index(mark.kind), -(mark.depth_mm or 0))))


def labels_of(marks: Marks) -> Marks:
    """Return the marks that settle a border."""
    borders = (mark for mark in marks if mark.kind in ANSWERS)
    return tuple(mark for mark in borders if mark.answer in ("", NO_STN, NO_DLOR, NOT_CROSSED))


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
    return truth_of_borders(depths_mm)


def joint_truth(truths: Sequence[Truth]) -> Truth:
    """Return the mean of several raters' borders. One that they dispute is unknown."""
    disputed = disputed_kinds(truths)
    depths_mm: dict[str, float | None] = {}
    for kind in BORDER_KINDS:
        given = [truth for truth in truths if truth.is_known(kind)]
        crossed_mm = [mm for truth in given if (mm := truth.border_mm(kind)) is not None]
        if given and kind not in disputed:
            depths_mm[kind] = round(statistics.fmean(crossed_mm), 4) if crossed_mm else None
    if "dlor_exit" in depths_mm and any(truth.has_no_dlor for truth in truths):
        depths_mm["dlor_exit"] = depths_mm.get("stn_entry")
    return truth_of_borders(depths_mm)


def disputed_kinds(truths: Sequence[Truth]) -> list[str]:
    """Return the borders on which raters differ by more than a depth."""
    has_border = any(t.border_mm(kind) is not None for t in truths for kind in BORDER_KINDS)
    if has_border and any(truth.has_no_stn for truth in truths):
        return list(BORDER_KINDS)
    return [
        kind
        for kind in BORDER_KINDS
        if len({answer_of(truth, kind) for truth in truths if truth.is_known(kind)}) > 1
    ]


def answer_of(truth: Truth, kind: str) -> str:
    """Return what labels say of a known border in place of a depth, or "" if they give one."""
    if truth.border_mm(kind) is None:
        return NOT_CROSSED
    return NO_DLOR if truth.placed_mm(kind) is None else ""
