"""The table of markers, with the columns that Lead-DBS keeps."""

from collections.abc import Iterator, Sequence

from stnlive.analysis.borders import BORDERS
from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.wording import BORDER_NAMES, outside_mark, rehearsal_text, team, tissue
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.planning.regions import team_regions
from stnlive.protocol.annotation import acting_depth_mm
from stnlive.protocol.estimate import Estimate, is_doubtful
from stnlive.protocol.kinds import kind_of

COLUMNS = ("side", "tract_label", "depth", "type", "session", "notes")
_TYPES = {border.kind: border.marker_type for border in BORDERS}


def markers_csv(case: Sequence[SurveyedTrajectory]) -> bytes:
    """Return a CSV file with our borders and changes, and all that the team has marked."""
    rows = [
        (
            *(
                trajectory.setup.side,
                trajectory.setup.holes.get(estimate.electrode, estimate.electrode),
            ),
            *(depth_mm, _TYPES.get(kind, "Generic"), trajectory.start.trajectory),
            ". ".join(filter(None, (rehearsal_text(trajectory.start.purpose), notes))),
        )
        for trajectory in case
        for estimate in trajectory.state.estimates
        for depth_mm, kind, notes in _markers(estimate)
    ]
    return csv_table(COLUMNS, rows)


def _markers(estimate: Estimate) -> Iterator[tuple[float, str, str]]:
    """Yield the depth, kind and note of each border, change, region and annotation of a track."""
    for border in BORDERS:
        depth_mm = border.depth_mm(estimate)
        if depth_mm is None:
            continue
        calibration = f", calibration {estimate.calibration}" if estimate.calibration else ""
        method = estimate.method + outside_mark(estimate.method)
        notes = f"stnlive ({method}{calibration}): {border.name}"
        if interval := border.interval(estimate):
            notes += f", {interval.confidence} confidence"
        if is_doubtful(estimate):
            notes += ", on a doubtful track"
        yield depth_mm, border.kind, notes
    for change, below in zip(estimate.changes, estimate.stretches[1:], strict=True):
        notes = (
            f"stnlive: change of tissue, {change.strength:g} SD, to {tissue.stretch_text(below)}"
        )
        yield change.depth_mm, "change", notes
    for region in team_regions(estimate):
        yield region.top_mm, "region", f"Team: top of {region.name}"
        if region.end == "marked":
            yield region.bottom_mm, "region", f"Team: base of {region.name}"
    for annotation in estimate.annotations:
        depth_mm = acting_depth_mm(annotation)
        if depth_mm is not None and kind_of(annotation.kind).is_at_tip:
            text = team.annotation_text(annotation)
            parts = (BORDER_NAMES.get(annotation.kind, text.kind), text.detail, annotation.text)
            yield depth_mm, annotation.kind, f"Team: {', '.join(filter(None, parts))}"
