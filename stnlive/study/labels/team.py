"""The borders that the team marked in theatre, as journals and exports hold them."""

from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.protocol.annotation import BORDER_KINDS, Annotation
from stnlive.study.truth import Truth, is_in_order, truth_of_borders

_NO_STN = "no_stn"


@dataclass(frozen=True)
class TeamMarks:
    """The team's labels of one track."""

    truth: Truth | None = None
    blind: tuple[bool, ...] = ()
    """Whether each was made in shadow, before the reveal."""
    doubt: str = ""
    """Why some or all of the marks are not scored."""


def team_marks(
    electrode: str, annotations: Sequence[Annotation], at_reveal: Sequence[Annotation] = ()
) -> TeamMarks:
    """Return the team's labels of a track. A border that is not marked is not known.

    A mark that stood at the reveal is scored as it stood: our answer may have swayed a change.
    """
    blind = _labels(at_reveal, electrode)
    last = _labels(annotations, electrode)
    merged = last | blind
    is_consistent = is_in_order(_depths_mm(merged)) and (_NO_STN not in merged or len(merged) == 1)
    scored = blind if blind and not is_consistent else merged
    if not scored:
        return TeamMarks()
    depths_mm = _depths_mm(scored)
    borders_mm = {kind: mm for kind, mm in depths_mm.items() if kind != _NO_STN}
    if not is_in_order(borders_mm):
        return TeamMarks(doubt="the team's borders are out of order, and are not scored")
    doubt = ""
    if depths_mm != _depths_mm(last):
        doubt = "the team changed its marks after the reveal, and the earlier ones are scored"
    truth = truth_of_borders(borders_mm) if borders_mm else Truth(None, None, None)
    is_blind = (kind in blind or bool(mark.before_reveal) for kind, mark in scored.items())
    return TeamMarks(truth, tuple(is_blind), doubt)


def _labels(annotations: Sequence[Annotation], electrode: str) -> dict[str, Annotation]:
    on_track = (annotation for annotation in annotations if annotation.electrode == electrode)
    return {mark.kind: mark for mark in on_track if mark.kind in (*BORDER_KINDS, _NO_STN)}


def _depths_mm(labels: dict[str, Annotation]) -> dict[str, float | None]:
    return {kind: None if kind == _NO_STN else mark.depth_mm for kind, mark in labels.items()}
