"""The table of markers, with the columns that Lead-DBS keeps."""

from collections.abc import Iterator, Sequence

from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.wording import team
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Estimate, is_doubtful

COLUMNS = ("side", "tract_label", "depth", "type", "session", "notes")
_TYPES = {"stn_entry": "Top border", "stn_exit": "Bottom border"}
_NAMES = {"stn_entry": "STN entry", "dlor_exit": "DLOR exit", "stn_exit": "STN exit"}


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
    for kind in BORDER_KINDS:
        if (depth_mm := getattr(estimate, f"{kind}_mm")) is not None:
            interval = getattr(estimate, f"{kind}_interval")
            notes = f"stnlive ({estimate.method}): {_NAMES[kind]}"
            notes += f", {interval.confidence} confidence" if interval else ""
            yield depth_mm, kind, notes + (", on a doubtful track" if is_doubtful(estimate) else "")
    for said in estimate.annotations:
        depth_mm = said.macro_depth_mm if said.kind == "stimulation" else said.depth_mm
        if depth_mm is not None and said.kind in (*BORDER_KINDS, "response", "stimulation", "note"):
            text = team.annotation_text(said)
            parts = (_NAMES.get(said.kind, text.kind), text.detail, said.text)
            yield depth_mm, said.kind, f"Team: {', '.join(filter(None, parts))}"
