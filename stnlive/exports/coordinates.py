"""The table of a case's coordinates, and its markups for 3D Slicer."""

import itertools
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from stnlive.analysis.csv_table import csv_table
from stnlive.analysis.measures import LFP_FLAG_COLUMNS, MEASURES, meanings
from stnlive.analysis.wording import rehearsal_text
from stnlive.core.errors import StnliveError
from stnlive.core.staging import publish, staged, tidy
from stnlive.exports.positions import (
    POSITION_COLUMNS,
    SITE_KINDS,
    SPACE_COLUMNS,
    Landmark,
    landmarks,
    position_cells,
    space_cells,
)
from stnlive.planning.geometry import SPACES, Point, track_position_mm
from stnlive.planning.matching import unique_name
from stnlive.protocol.annotation import Setup
from stnlive.protocol.names import printable
from stnlive.protocol.published import TrajectoryState

STEM = "stnlive-coordinates"
SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/"
    "Schema/markups-schema-v1.0.3.json#"
)
"""The name by which Slicer knows the format. Nothing fetches it."""
COLUMNS = (
    *("trajectory", "electrode", "kind", "depth_mm", *POSITION_COLUMNS, *SPACE_COLUMNS),
    *("side", "hole", "descent", "purpose", "label"),
    *("index", "region", "quality", "flags", *meanings(MEASURES), *LFP_FLAG_COLUMNS),
)
Case = Sequence[tuple[TrajectoryState, Setup]]
"""The trajectories that have a plan, each with the setup that holds it."""


def coordinates_csv(case: Case) -> bytes:
    """Return a CSV file with a row for each landmark of each track."""
    rows = (row for state, setup in case for row in _rows(state, setup))
    return csv_table(COLUMNS, ([row.get(column) for column in COLUMNS] for row in rows))


def _rows(state: TrajectoryState, setup: Setup) -> Iterator[dict[str, Any]]:
    for estimate in state.estimates:
        electrode = estimate.electrode
        track: dict[str, Any] = {
            "trajectory": state.trajectory,
            "electrode": electrode,
            "descent": state.descent,
        }
        track |= {"side": setup.side, "hole": setup.holes[electrode], "purpose": state.purpose}
        for landmark in landmarks(estimate, setup):
            position = position_cells(setup, electrode, landmark.depth_mm)
            yield {**track, **vars(landmark), **landmark.measures, **position, **space_cells(setup)}


def _check_one_origin(case: Case) -> None:
    """Refuse plans from different origins, since one file would show them as of one."""
    origins = sorted({SPACES[setup.plan.space].origin for _, setup in case if setup.plan})
    if len(origins) > 1:
        raise StnliveError(
            f"the plans are from the {' and from the '.join(origins)}, but a markups file has one "
            "origin. Give all of them in one space"
        )


def markups_json(case: Case) -> bytes:
    """Return a markups file with each plan and track as a line, and each landmark as a point."""
    _check_one_origin(case)
    names = [state.trajectory for state, _ in case]
    markups: list[dict[str, Any]] = []
    for state, setup in case:
        markups += _markups(unique_name(state.trajectory, state.descent, names), state, setup)
    return f"{json.dumps({'@schema': SCHEMA, 'markups': markups}, indent=1)}\n".encode()


def _markups(name: str, state: TrajectoryState, setup: Setup) -> Iterator[dict[str, Any]]:
    plan = setup.plan
    assert plan is not None
    space = SPACES[plan.space]
    description = ". ".join(
        filter(None, (rehearsal_text(state.purpose), f"In {space.description}"))
    )

    def markup(kind: str, title: str, points: list[tuple[str, Point]]) -> dict[str, Any]:
        control_points = [
            {"id": str(number), "label": printable(label), "description": description}
            | {"position": position, "positionStatus": "defined"}
            for number, (label, position) in enumerate(points, 1)
        ]
        return {
            "type": kind,
            "name": printable(f"{title} (mm from the {space.origin})"),
            "coordinateSystem": space.axes,
            "coordinateUnits": "mm",
            # A slip of the mouse must not move a finding.
            "locked": True,
            "controlPoints": control_points,
        }

    def placed(electrode: str, found: list[Landmark]) -> list[tuple[str, Point]]:
        return [
            (
                f"{own.label or own.kind} at {own.depth_mm:+g} mm",
                track_position_mm(setup, electrode, own.depth_mm),
            )
            for own in found
        ]

    ends = [(f"{name} target", plan.target_mm), (f"{name} entry", plan.entry_mm)]
    yield markup("Line", f"{name} plan", ends)
    for estimate in state.estimates:
        track = f"{name} {estimate.electrode}"
        found = list(landmarks(estimate, setup))
        sites = [own for own in found if own.kind == "site"]
        findings = [own for own in found if own.kind not in SITE_KINDS]
        if sites:
            by_depth = sorted(sites, key=lambda site: -site.depth_mm)
            yield markup("Line", track, placed(estimate.electrode, [by_depth[0], by_depth[-1]]))
            yield markup("Fiducial", f"{track} sites", placed(estimate.electrode, sites))
        if findings:
            yield markup("Fiducial", f"{track} findings", placed(estimate.electrode, findings))


def write_coordinates(case: Case, folder: Path) -> list[Path]:
    """Write the table and the markups under the first free number, and return their paths."""
    contents = {".csv": coordinates_csv(case), ".mrk.json": markups_json(case)}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tidy(folder)
        for number in itertools.count(1):
            files = {folder / f"{STEM}-{number}{suffix}": data for suffix, data in contents.items()}
            with staged(folder, f"{STEM}-{number}") as drafts:
                if drafts is not None and not any(map(os.path.lexists, files)):
                    moves = {drafts / str(index): path for index, path in enumerate(files)}
                    for draft, path in moves.items():
                        draft.write_bytes(files[path])
                    publish(drafts, moves)
                    break
    except OSError as error:
        cause = (
            "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        )
        raise StnliveError(f"cannot write coordinates into {folder}: {cause}") from None
    return list(files)
