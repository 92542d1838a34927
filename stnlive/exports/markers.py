"""The table of markers, with the columns that Lead-DBS keeps."""

from collections.abc import Iterator, Sequence

from stnlive.analysis.borders import BORDERS
from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.wording import BORDER_NAMES, team
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.protocol.estimate import Estimate, is_doubtful

COLUMNS = ("side", "tract_label", "depth", "type", "session", "notes")
_TYPES = {border.kind: border.marker_type for border in BORDERS}
_MARKED_KINDS = (*BORDER_NAMES, "response", "stimulation", "note")


def markers_csv(case: Sequence[SurveyedTrajectory]) -> bytes:
    """Return a CSV file with our borders, and the team's borders and observations."""
    rows = [
        (
            *(found.setup.side, found.setup.holes.get(estimate.electrode, estimate.electrode)),
            *(depth_mm, _TYPES.get(kind, "Generic"), found.start.trajectory, notes),
        )
        for found in case
        for estimate in found.state.estimates
        for depth_mm, kind, notes in _markers(estimate)
    ]
    return csv_table(COLUMNS, rows)


def _markers(estimate: Estimate) -> Iterator[tuple[float, str, str]]:
    for border in BORDERS:
        depth_mm = border.depth_mm(estimate)
        if depth_mm is None:
            continue
        notes = f"stnlive ({estimate.method}): {border.name}"
        if interval := border.interval(estimate):
            notes += f", {interval.confidence} confidence"
        if is_doubtful(estimate):
            notes += ", on a doubtful track"
        yield depth_mm, border.kind, notes
    for said in estimate.annotations:
        depth_mm = said.macro_depth_mm if said.kind == "stimulation" else said.depth_mm
        if depth_mm is not None and said.kind in _MARKED_KINDS:
            text = team.annotation_text(said)
            parts = (BORDER_NAMES.get(said.kind, text.kind), text.detail, said.text)
            yield depth_mm, said.kind, f"Team: {', '.join(filter(None, parts))}"
