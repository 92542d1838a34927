"""Reads the points of 3D Slicer's markups files, `.mrk.json` and `.fcsv`."""

import csv
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stnlive.planning.geometry import Point
from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.tables.table import LARGEST_BYTES, Row, decode

SUFFIXES = (".json", ".fcsv")
_KIND = "a markups file of 3D Slicer"
_FCSV_SYSTEMS = {"0": "RAS", "1": "LPS"}
"""The coordinate systems that older files give by number."""
_FCSV_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_FCSV_DEFINED = "2"


@dataclass(frozen=True)
class ControlPoint:
    """One point of a markup."""

    label: str
    position_mm: Point | None
    """None for a point that was listed, and never placed."""


@dataclass(frozen=True)
class Markup:
    """A list of points, or the two ends of a line."""

    name: str
    is_line: bool
    space: str
    """`ras` or `lps`, in which its positions are given."""
    points: tuple[ControlPoint, ...]


def read_markups(path: Path) -> list[Markup]:
    """Return a file's markups. One with no name has the file's, as it has in Slicer."""
    name = path.stem.removesuffix(".mrk")
    with explain_errors(path, _KIND):
        if path.stat().st_size > LARGEST_BYTES:
            raise refusal(path, f"is too large to be {_KIND}")
        text, _ = decode(path.read_bytes())
        if path.suffix.lower() == ".fcsv":
            return [_of_fcsv(path, name, text.splitlines())]
        contents = json.loads(text)
        if not isinstance(contents, dict) or not contents.get("markups"):
            raise refusal(path, f"is not {_KIND}: it lists no markups")
        return [_of_json(path, name, markup) for markup in contents["markups"]]


def _of_json(path: Path, name: str, markup: dict[str, Any]) -> Markup:
    unit = markup.get("coordinateUnits", "mm")
    # A unit may come as a DICOM code, whose first part is its symbol.
    symbol = unit[0] if isinstance(unit, list) else unit
    if symbol != "mm":
        raise refusal(path, f"its coordinateUnits are {symbol!r}, and only mm can be read")
    space = _space(path, "coordinateSystem", markup.get("coordinateSystem"))
    points = tuple(_json_point(path, point) for point in markup.get("controlPoints", []))
    return Markup(str(markup.get("name") or name), markup.get("type") == "Line", space, points)


def _json_point(path: Path, point: dict[str, Any]) -> ControlPoint:
    label = str(point.get("label", ""))
    position = point.get("position")
    if point.get("positionStatus", "defined") != "defined" or not position:
        return ControlPoint(label, None)
    if len(position) != 3 or any(type(number) not in (int, float) for number in position):
        raise refusal(path, f"the position of the point {label!r} is not three numbers")
    x, y, z = map(float, position)
    return ControlPoint(label, (x, y, z))


def _of_fcsv(path: Path, name: str, lines: list[str]) -> Markup:
    stated = (re.match(r"\s*#\s*(\w+)\s*=(.*)", line) for line in lines)
    header = {found[1].lower(): found[2].strip(" \t,") for found in stated if found}
    system = header.get("coordinatesystem", "")
    space = _space(path, "CoordinateSystem", _FCSV_SYSTEMS.get(system, system))
    columns = [column.strip() for column in header.get("columns", _FCSV_COLUMNS).split(",")]
    points = []
    for number, line in enumerate(lines, 1):
        if not line.strip(" \t,") or line.lstrip().startswith("#"):
            continue
        cells = [cell.strip() for cell in next(csv.reader([line]))]
        row = Row(path, number, dict(zip(columns, cells, strict=False)))
        # Slicer 5 adds two cells with no heading. The first says whether the point is placed.
        unnamed = cells[len(columns) :]
        if len(unnamed) > 2:
            raise row.refusal("has more cells than a point has. Is there a decimal comma?")
        if len(unnamed) == 2 and unnamed[0] != _FCSV_DEFINED:
            points.append(ControlPoint(row.text("label"), None))
        else:
            x, y, z = (row.required_number(axis, "mm") for axis in "xyz")
            points.append(ControlPoint(row.text("label"), (x, y, z)))
    return Markup(name, is_line=False, space=space, points=tuple(points))


def _space(path: Path, key: str, system: object) -> str:
    if not system:
        raise refusal(path, f"does not say its space: it has no {key}, which must be LPS or RAS")
    if str(system).upper() not in ("RAS", "LPS"):
        raise refusal(path, f"its {key} is {system!r}, and only LPS and RAS can be read")
    return str(system).lower()
