"""Reads the plans of trajectories from a table, or from 3D Slicer's markups."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from stnlive.core.errors import StnliveError
from stnlive.planning import markups
from stnlive.planning.geometry import (
    SPACES,
    STEEPEST_DEGREES,
    TWO_POINTS_HINT,
    Point,
    check_plan,
    tilt_degrees,
    to_ras,
)
from stnlive.planning.markups import ControlPoint, Markup
from stnlive.protocol.annotation import Hole, TrajectoryPlan
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.manifests.grouping import side_of
from stnlive.recordings.tables.headings import MANIFEST, Vocabulary
from stnlive.recordings.tables.table import Row, column_name, has_value, read_table

_ROLES = ("target", "entry")
_COORDINATES = [f"{role}_{axis}" for role in _ROLES for axis in "xyz"]
_VOCABULARY: Vocabulary = {
    "trajectory": MANIFEST["trajectory"],
    "side": MANIFEST["side"],
    "space": (("coordinatesystem", "coordinatespace"), ""),
    "ben_gun": ((), ""),
    "unit": (("units",), ""),
    **{f"{role}_{axis}": ((f"{axis}{role}",), "mm") for role in _ROLES for axis in "xyz"},
}
_SPACE_NAMES = {
    **{name: name for name in SPACES},
    **{f"{kind}{axes}": axes for kind in ("scanner", "scan", "image") for axes in ("ras", "lps")},
    "midcommissuralpoint": "mcp",
    "anteriorcommissure": "acpc",
}
_KNOWN_SPACES = (
    "mcp (RAS from the mid-commissural point), acpc (RAS from the anterior commissure), "
    "or ras or lps (of the planning image)"
)
_BEN_GUNS = {"+": "+", "plus": "+", "x": "x", "×": "x"}
_ROLE_IN_LABEL = re.compile(r"(target|entry)(?:[ _-]?point)?", re.IGNORECASE)
_NUMBERED_PASS = re.compile(r"(?<![a-z])(?:[lr]?t|left|right|pass|tra[a-z]*)[ _-]*\d", re.I)
_LABEL_HINT = "Label the points with the trajectory's name, as in `LT1 target` and `LT1 entry`"


@dataclass(frozen=True)
class FiledPlan:
    """A plan as a file gives it, with all that the file says of its trajectory."""

    location: str
    """The file, and for a table the line."""
    name: str
    plan: TrajectoryPlan
    needs_same_name: bool
    """Whether it is only for a trajectory of its name, and not for the only one of its side."""
    side: str | None = None
    ben_gun: str | None = None
    holes: dict[str, str] = field(default_factory=dict)
    """The holes that replace those of the setup, by the electrode as the file names it."""


def read_plans(paths: Sequence[Path]) -> list[FiledPlan]:
    """Return the checked plans in these files. Raises `StnliveError` with the file and cause."""
    found: list[FiledPlan] = []
    for path in paths:
        is_markups = path.suffix.lower() in markups.SUFFIXES
        found += _of_markups(path) if is_markups else _of_table(path)
    return found


def _checked_plan(location: str, space: str, target: Point, entry: Point) -> TrajectoryPlan:
    """Return a plan, with all checks made that need no trajectory."""
    try:
        plan = TrajectoryPlan.model_validate(
            {"space": space, "target_mm": target, "entry_mm": entry}
        )
        check_plan(plan, side=None)
    except ValidationError:
        raise refusal(location, "a coordinate is no position in a head. Is it in mm?") from None
    except StnliveError as error:
        raise refusal(location, str(error)) from None
    return plan


def _of_table(path: Path) -> list[FiledPlan]:
    # One familiar heading finds the header, so that a table of angles gets its own refusal.
    familiar = ("trajectory", "space", "side", "target_x_mm", "ring", "arc")
    rows = read_table(path, "a plan", [familiar], _VOCABULARY)
    for row in rows:
        _check_columns(path, list(row.cells))
    return [_of_row(row) for row in rows]


def _check_columns(path: Path, columns: list[str]) -> None:
    missing = [name for name in _COORDINATES if f"{name}_mm" not in columns]
    in_other_unit = [column for column in columns if column.rpartition("_")[0] in missing]
    if in_other_unit:
        raise refusal(path, f"has the column {in_other_unit[0]}, and only mm can be read")
    if missing:
        raise refusal(path, f"has no column {', '.join(missing)}. {TWO_POINTS_HINT}")
    if "space" not in columns:
        raise refusal(path, f"does not say its space. Add a column space, with {_KNOWN_SPACES}")
    if "trajectory" not in columns:
        raise refusal(path, "has no column trajectory, to say whose plan each row is")


def _of_row(row: Row) -> FiledPlan:
    name = row.required("trajectory")
    space = _space(row)
    if row.text("unit").lower() not in ("", "mm"):
        raise row.refusal(f"the unit is {row.text('unit')!r}, and only mm can be read")
    target, entry = (_point(row, role) for role in _ROLES)
    is_only_a_side = side_of(name) is not None and not re.search(r"\d", name)
    return FiledPlan(
        row.location,
        name,
        _checked_plan(row.location, space, target, entry),
        needs_same_name=not is_only_a_side,
        side=_side(row) or (side_of(name) if is_only_a_side else None),
        ben_gun=_ben_gun(row),
        holes=_holes(row),
    )


def _point(row: Row, role: str) -> Point:
    columns = [f"{role}_{axis}_mm" for axis in "xyz"]
    if not any(has_value(row.text(column)) for column in columns):
        raise row.refusal(f"has no {role}. {TWO_POINTS_HINT}")
    x, y, z = (row.required_number(column, "mm") for column in columns)
    return x, y, z


def _space(row: Row) -> str:
    given = row.text("space")
    if not has_value(given):
        raise row.refusal(f"does not say its space, which must be {_KNOWN_SPACES}")
    space = _SPACE_NAMES.get(column_name(given).replace("_", ""))
    if space is None:
        raise row.refusal(f"the space {given!r} is not {_KNOWN_SPACES}. {TWO_POINTS_HINT}")
    axes = SPACES[space].axes
    if row.text("axes").upper() not in ("", axes):
        raise row.refusal(f"the axes are {row.text('axes')!r}, but the space {space} is in {axes}")
    return space


def _side(row: Row) -> str | None:
    given = row.text("side")
    if has_value(given) and side_of(given) is None:
        raise row.refusal(f"the side is {given!r}, which is neither left nor right")
    return side_of(given)


def _ben_gun(row: Row) -> str | None:
    # A spreadsheet wants an apostrophe before a +, and may save it too.
    given = row.text("ben_gun").removeprefix("'")
    if has_value(given) and given.lower() not in _BEN_GUNS:
        raise row.refusal(f"ben_gun is {given!r}, which is neither + nor x")
    return _BEN_GUNS.get(given.lower())


def _holes(row: Row) -> dict[str, str]:
    """Return the holes in a cell such as `Electrode 1=central; Electrode 2=lateral`."""
    holes = {}
    given = row.text("holes")
    for pair in filter(str.strip, re.split("[;,]", given) if has_value(given) else ()):
        electrode, _, hole = (part.strip() for part in pair.rpartition("="))
        if not electrode or electrode in holes:
            raise row.refusal("holes must name each electrode once, as in `A=central; B=lateral`")
        if hole.lower() not in get_args(Hole):
            raise row.refusal(f"the hole {hole!r} is not one of {', '.join(get_args(Hole))}")
        holes[electrode] = hole.lower()
    return holes


def _of_markups(path: Path) -> list[FiledPlan]:
    listed = markups.read_markups(path)
    # A file of findings has its plans as lines, and many other points that are some entry.
    lines = [m for m in listed if m.is_line and any(_role(p) == "target" for p in m.points)]
    pairs = list(_labelled_pairs(path, lines or listed))
    if not pairs:
        pairs = [_unlabelled_pair(path, markup) for markup in listed]
    return pairs


def _role(point: ControlPoint) -> str | None:
    """Return `target` or `entry`, if a point's label has just one of those words."""
    roles = {role.lower() for role in _ROLE_IN_LABEL.findall(point.label)}
    return roles.pop() if len(roles) == 1 else None


def _labelled_pairs(path: Path, listed: list[Markup]) -> Iterator[FiledPlan]:
    """Yield a plan for each name that the labels have beside `target` and `entry`."""
    groups: dict[str, list[tuple[str, Markup, ControlPoint]]] = {}
    for number, markup in enumerate(listed):
        for point in markup.points:
            if _role(point) is not None:
                words = _ROLE_IN_LABEL.sub(" ", point.label, count=1).split()
                name = " ".join(words).strip(" _-:,")
                own_pair = f"markup {number}" if len(markup.points) > 1 else ""
                groups.setdefault(column_name(name) or own_pair, []).append((name, markup, point))
    for group in groups.values():
        name, markup, _ = group[0]
        ends = []
        for role in _ROLES:
            found = [(own, point) for _, own, point in group if _role(point) == role]
            if len(found) != 1:
                of_name = f" of {name!r}" if name else ""
                cause = f"has {len(found) or 'no'} points labelled {role}{of_name}, and needs one"
                raise refusal(path, f"{cause}. {_LABEL_HINT}")
            own, point = found[0]
            in_ras = to_ras(_position(path, point), own.space)
            ends.append(to_ras(in_ras, markup.space))
        yield _of_pair(path, markup, name, *ends)


def _unlabelled_pair(path: Path, markup: Markup) -> FiledPlan:
    cause = f"does not say which point is the target. {_LABEL_HINT}"
    if len(markup.points) != 2:
        raise refusal(path, cause)
    positions = (_position(path, point) for point in markup.points)
    lower, upper = sorted(positions, key=lambda position: position[2])
    # Slicer labels points by their markup, as `LT1-1`. Its own names, such as `L`, say nothing.
    names = (re.sub(r"-\d+$", "", point.label) for point in markup.points)
    name = next((own for own in names if _NUMBERED_PASS.search(own) or _side_in_words(own)), "")
    if tilt_degrees(lower, upper) > STEEPEST_DEGREES:
        # They may be the two commissures, or both sides' targets.
        raise refusal(path, cause)
    warn(path, "no point is labelled target, so the lower of the two is taken as the target")
    return _of_pair(path, markup, name, lower, upper)


def _position(path: Path, point: ControlPoint) -> Point:
    if point.position_mm is None:
        raise refusal(
            path, f"the point {point.label!r} has no defined position. Place it in Slicer"
        )
    return point.position_mm


def _of_pair(path: Path, markup: Markup, labelled: str, target: Point, entry: Point) -> FiledPlan:
    """Return the plan of two points. `labelled` is the name in their labels, if they have one."""
    has_number = bool(re.search(r"\d", labelled))
    is_file_numbered = bool(_NUMBERED_PASS.search(markup.name))
    # Labels such as `STN target` say less than a file's name such as `LT2`.
    is_telling = has_number or side_of(labelled) is not None or not is_file_numbered
    name = labelled if labelled and is_telling else markup.name
    is_numbered = has_number or bool(_NUMBERED_PASS.search(name))
    side = side_of(labelled) or (None if has_number else _side_in_words(markup.name))
    location = f"{path}, {labelled}" if labelled else str(path)
    plan = _checked_plan(location, markup.space, target, entry)
    return FiledPlan(location, name, plan, is_numbered, side)


def _side_in_words(name: str) -> str | None:
    """Return the side in a markup's name. A single letter is none: Slicer calls each line `L`."""
    words = [word for word in column_name(name).split("_") if not word.isdecimal()]
    return None if words in (["l"], ["r"]) else side_of(name)
