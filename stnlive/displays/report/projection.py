"""The projection of lines in a head onto paper, at one scale in all directions and views."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from stnlive.planning.geometry import Point, to_ras

OnPaper = tuple[float, float]

PLOT_WIDTH = 310
"""The width of a view's grid, in units that are about a pixel on A4 or Letter paper."""
LEFT, TOP, RIGHT, BOTTOM = 40, 44, 14, 38
"""The margins around the grid, which hold its labels."""
GRID_MM = 5
CLEARANCE_MM = 1.0
CROSSING_MM = 0.9
"""How far a border's line reaches to either side of its track."""
NUMBER_WIDTH = 18


@dataclass(frozen=True)
class Segment:
    """A straight piece of a track, in RAS."""

    style: str
    bottom: Point
    top: Point
    width_mm: float


@dataclass
class Scene:
    """All that is drawn of a side, in RAS."""

    below: list[Segment] = field(default_factory=list)
    above: list[Segment] = field(default_factory=list)
    """The segments that nothing may cover."""
    crossings: list[Segment] = field(default_factory=list)
    """The segments that stand for a line across their bottom end."""
    targets: list[Point] = field(default_factory=list)
    tops: list[Point] = field(default_factory=list)
    """The top end of each track, which gets the track's number."""


@dataclass(frozen=True)
class Line:
    """A line on paper."""

    style: str
    start: OnPaper
    end: OnPaper
    width: float = 1.0


@dataclass(frozen=True)
class Text:
    """Words on paper."""

    style: str
    at: OnPaper
    words: str


@dataclass(frozen=True)
class View:
    """One picture."""

    title: str
    width: float
    height: float
    lines: list[Line]
    texts: list[Text]


@dataclass(frozen=True)
class _Direction:
    """A direction of view. Its axis of RAS grows towards the left of the paper."""

    title: str
    axis: int
    at_left: str
    at_right: str


_DIRECTIONS = (
    _Direction("From the front", 0, "← Patient's right", "Patient's left →"),
    _Direction("From the side", 1, "← Anterior", "Posterior →"),
)


@dataclass(frozen=True)
class _Grid:
    """The part of the head that a view shows, by the lines of its grid in RAS."""

    axis: int
    columns_mm: range
    rows_mm: range
    per_mm: float

    def on_paper(self, across_mm: float, z_mm: float) -> OnPaper:
        x = LEFT + (self.columns_mm[-1] - across_mm) * self.per_mm
        y = TOP + (self.rows_mm[-1] - z_mm) * self.per_mm
        return round(x, 2), round(y, 2)

    def projected(self, point: Point) -> OnPaper:
        return self.on_paper(point[self.axis], point[2])


def views_of(scene: Scene, space: str) -> list[View]:
    """Return the views from the front and from the side. Their grids count in the named space."""
    segments = [*scene.below, *scene.above, *scene.crossings]
    points = [*scene.targets, *(end for own in segments for end in (own.bottom, own.top))]
    x_lines, y_lines, z_lines = (_grid_lines([p[axis] for p in points]) for axis in range(3))
    # A grid that is much higher than wide would not fit on a page.
    squares = max(len(x_lines) - 1, len(y_lines) - 1, math.ceil((len(z_lines) - 1) / 1.5))
    views = []
    for direction, lines in zip(_DIRECTIONS, (x_lines, y_lines), strict=True):
        first_mm = lines[0] - (squares + 1 - len(lines)) // 2 * GRID_MM
        columns_mm = range(first_mm, first_mm + squares * GRID_MM + 1, GRID_MM)
        grid = _Grid(direction.axis, columns_mm, z_lines, PLOT_WIDTH / (squares * GRID_MM))
        _, foot = grid.on_paper(0, z_lines[0])
        numbers = list(_numbers(scene, grid))
        drawn = [*_rulings(grid), *(leader for leader, _ in numbers), *_lines(scene, grid)]
        texts = [*_labels(direction, grid, space), *(number for _, number in numbers)]
        views.append(View(direction.title, LEFT + PLOT_WIDTH + RIGHT, foot + BOTTOM, drawn, texts))
    return views


def _grid_lines(values_mm: list[float]) -> range:
    first = math.floor((min(values_mm) - CLEARANCE_MM) / GRID_MM)
    last = math.ceil((max(values_mm) + CLEARANCE_MM) / GRID_MM)
    return range(first * GRID_MM, last * GRID_MM + 1, GRID_MM)


def _rulings(grid: _Grid) -> Iterator[Line]:
    columns, rows = grid.columns_mm, grid.rows_mm
    for mm in columns:
        yield Line("ruling", grid.on_paper(mm, rows[0]), grid.on_paper(mm, rows[-1]))
    for mm in rows:
        yield Line("ruling", grid.on_paper(columns[0], mm), grid.on_paper(columns[-1], mm))


def _labels(direction: _Direction, grid: _Grid, space: str) -> Iterator[Text]:
    _, foot = grid.on_paper(0, grid.rows_mm[0])
    sign = to_ras((1, 1, 1), space)[grid.axis]
    for mm in grid.columns_mm:
        x, _ = grid.on_paper(mm, 0)
        yield Text("", (x, foot + 15), f"{sign * mm:g}")
    for mm in grid.rows_mm:
        _, y = grid.on_paper(0, mm)
        yield Text("at-right", (LEFT - 6, y + 4), f"{mm:g}")
    yield Text("", (LEFT + PLOT_WIDTH / 2, foot + 32), f"{'xy'[grid.axis]}, mm")
    yield Text("at-left", (0, TOP - 14), "z, mm")
    yield Text("heavy at-left", (LEFT, 14), direction.at_left)
    yield Text("heavy at-right", (LEFT + PLOT_WIDTH, 14), direction.at_right)


def _lines(scene: Scene, grid: _Grid) -> Iterator[Line]:
    for segment in (*scene.below, *scene.above):
        width = round(segment.width_mm * grid.per_mm, 2)
        yield Line(
            segment.style, grid.projected(segment.bottom), grid.projected(segment.top), width
        )
    for segment in scene.crossings:
        (x, y), (top_x, top_y) = grid.projected(segment.bottom), grid.projected(segment.top)
        angle = math.atan2(top_y - y, top_x - x) + math.pi / 2
        dx, dy = (CROSSING_MM * grid.per_mm * part for part in (math.cos(angle), math.sin(angle)))
        start, end = ((round(x + way * dx, 2), round(y + way * dy, 2)) for way in (-1, 1))
        yield Line(segment.style, start, end, round(segment.width_mm * grid.per_mm, 2))
    for x, y in map(grid.projected, scene.targets):
        yield Line("aim", (x - 4, y - 4), (x + 4, y + 4), 1.5)
        yield Line("aim", (x - 4, y + 4), (x + 4, y - 4), 1.5)


def _numbers(scene: Scene, grid: _Grid) -> Iterator[tuple[Line, Text]]:
    """Yield each track's number above the grid, with a line to it. Tracks may hide each other."""
    tops = sorted((grid.projected(top), number) for number, top in enumerate(scene.tops, 1))
    taken_x = -math.inf
    for index, (top, number) in enumerate(tops):
        last_free_x = LEFT + PLOT_WIDTH - (len(tops) - 1 - index) * NUMBER_WIDTH
        taken_x = round(min(max(top[0], taken_x + NUMBER_WIDTH), last_free_x), 2)
        yield (
            Line("leader", top, (taken_x, TOP - 4)),
            Text("heavy", (taken_x, TOP - 8), f"{number}"),
        )
