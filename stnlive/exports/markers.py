"""The table of markers, with the columns that Lead-DBS keeps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stnlive.analysis.borders import BORDERS
from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.wording import BORDER_NAMES, rehearsal_text, team, tissue
from stnlive.exports.positions import border_label
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.planning.regions import team_regions
from stnlive.protocol.annotation import acting_depth_mm
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.kinds import kind_of

COLUMNS = (
    *("side", "tract_label", "depth", "type", "session", "notes"),
    *("implanted_tract_label", "implanted_depth"),
)
"""A marker's own fields, and those of the lead, from which Lead-DBS measures each marker."""
_GENERIC = "Generic"
_TYPES = {border.kind: border.marker_type for border in BORDERS}


class _Marker(NamedTuple):
    depth_mm: float
    kind: str
    notes: str


def markers_csv(case: Sequence[SurveyedTrajectory]) -> bytes:
    """Return a CSV file with our borders and changes, and all that the team has marked."""
    return csv_table(COLUMNS, (row for trajectory in case for row in _rows(trajectory)))


def _rows(trajectory: SurveyedTrajectory) -> Iterator[tuple[object, ...]]:
    """Yield one row for each marked depth of a track, since Lead-DBS keeps no more."""
    setup = trajectory.setup
    tracts = {e.name: setup.holes.get(e.name, e.name) for e in trajectory.start.electrodes}
    # Another pass's lead is no origin for this one, since the frame may have been shifted.
    lead = next((said for said in trajectory.annotations if said.kind == "lead"), None)
    implanted = (tracts.get(lead.electrode or ""), lead.depth_mm) if lead else (None, None)
    caution = rehearsal_text(trajectory.start.purpose)
    for estimate in trajectory.state.estimates:
        by_depth: dict[float, list[_Marker]] = {}
        for marker in _markers(estimate):
            by_depth.setdefault(round(marker.depth_mm, 3), []).append(marker)
        for markers in by_depth.values():
            # The team's come last, and their border counts for more than ours.
            types = [_TYPES.get(marker.kind, _GENERIC) for marker in reversed(markers)]
            marker_type = next((name for name in types if name != _GENERIC), _GENERIC)
            notes = ". ".join(filter(None, (caution, *(marker.notes for marker in markers))))
            position = setup.side, tracts[estimate.electrode], markers[0].depth_mm
            yield *position, marker_type, trajectory.start.trajectory, notes, *implanted


def _markers(estimate: Estimate) -> Iterator[_Marker]:
    """Yield each border, change, region, observation and implanted lead of a track."""
    for border in BORDERS:
        depth_mm = border.depth_mm(estimate)
        if depth_mm is not None:
            yield _Marker(depth_mm, border.kind, border_label(border, estimate))
    for change, below in zip(estimate.changes, estimate.stretches[1:], strict=True):
        notes = (
            f"stnlive: change of tissue, {change.strength:g} SD, to {tissue.stretch_text(below)}"
        )
        yield _Marker(change.depth_mm, "change", notes)
    for region in team_regions(estimate):
        yield _Marker(region.top_mm, "region", f"Team: top of {region.name}")
        if region.end == "marked":
            yield _Marker(region.bottom_mm, "region", f"Team: base of {region.name}")
    for annotation in estimate.annotations:
        depth_mm = acting_depth_mm(annotation)
        is_marked = kind_of(annotation.kind).is_at_tip or annotation.kind == "lead"
        if depth_mm is not None and is_marked:
            text = team.annotation_text(annotation)
            parts = (BORDER_NAMES.get(annotation.kind, text.kind), text.detail, annotation.text)
            yield _Marker(depth_mm, annotation.kind, f"Team: {', '.join(filter(None, parts))}")
