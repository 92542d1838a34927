"""Each side's tracks, borders and lead, drawn to scale from the front and from the side."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from stnlive.analysis.borders import BORDERS
from stnlive.analysis.wording import BORDER_NAMES, signed_mm
from stnlive.analysis.wording.coordinates import point_text
from stnlive.analysis.wording.reanalysis import ANALYSED_AGAIN
from stnlive.analysis.wording.sides import dispute_text
from stnlive.displays.report.leads import ReportedLead, side_leads, states_by_side
from stnlive.displays.report.projection import Scene, Segment, View, views_of
from stnlive.planning.geometry import SPACES, Point, Space, needs_side, position_mm, to_ras
from stnlive.planning.matching import unique_name
from stnlive.planning.regions import team_regions
from stnlive.planning.spans import dlor_span, snr_span, stn_span
from stnlive.protocol.annotation import TrajectoryPlan, team_borders
from stnlive.protocol.estimate import Estimate, is_doubtful
from stnlive.protocol.published import TrajectoryState

LEAD_WIDTH_MM = 1.3
"""About the diameter of every lead in the catalogue."""
_KEY = {
    "recorded": "Recorded track",
    "in-dlor": "DLOR",
    "in-stn": "Rest of the STN",
    "in-snr": "SNr",
    "our-border": "stnlive's border",
    "team-border": "Team's border",
    "lead-contact": "Lead's contact",
}


@dataclass(frozen=True)
class _Track:
    """A track whose plan and hole are known."""

    name: str
    estimate: Estimate
    plan: TrajectoryPlan
    side: str | None
    hole: str
    leads: list[ReportedLead]

    def in_plan(self, depth_mm: float) -> Point:
        return position_mm(self.plan, self.side, self.hole, depth_mm)

    def in_ras(self, depth_mm: float) -> Point:
        return to_ras(self.in_plan(depth_mm), self.plan.space)

    def segment(self, style: str, ends_mm: Iterable[float], width_mm: float) -> Segment:
        bottom, top = map(self.in_ras, sorted(ends_mm))
        return Segment(style, bottom, top, width_mm)


@dataclass
class SideDrawing:
    """The two views of one side's tracks, with the points that they show."""

    side: str
    space: Space
    views: list[View] = field(default_factory=list)
    key: dict[str, str] = field(default_factory=dict)
    """The meaning of each style of line that is drawn."""
    rows: list[tuple[str, str, str, str]] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def side_drawings(states: Iterable[TrajectoryState]) -> list[SideDrawing]:
    """Return a drawing for each side that has a plan. Plans in two spaces never share one."""
    return [
        _drawing(side, space, own)
        for side, own in states_by_side(states).items()
        for space in dict.fromkeys(s.setup.plan.space for s in own if s.setup and s.setup.plan)
    ]


def _drawing(side: str, space: str, states: list[TrajectoryState]) -> SideDrawing:
    drawing = SideDrawing(side, SPACES[space])
    scene = Scene()
    leads = side_leads(states)
    names = [state.trajectory for state in states]
    for state in states:
        name = unique_name(state.trajectory, state.descent, names)
        setup = state.setup
        if setup is None or setup.plan is None:
            drawing.cautions.append(f"{name} has no plan, and is not drawn.")
        if setup is None or setup.plan is None or setup.plan.space != space:
            continue
        plan = setup.plan
        drawing.cautions += filter(None, [dispute_text(state.trajectory, setup)])
        if state.as_shown is not None:
            drawing.cautions.append(f"{name}: {ANALYSED_AGAIN}. These are the new borders.")
        scene.targets.append(to_ras(plan.target_mm, space))
        entry_mm = math.dist(plan.target_mm, plan.entry_mm)
        drawing.rows.append((name, "Planned target, ✕", signed_mm(0), point_text(plan.target_mm)))
        drawing.rows.append((name, "Planned entry", signed_mm(entry_mm), point_text(plan.entry_mm)))
        for index, estimate in enumerate(state.estimates):
            track_name = f"{name} {estimate.electrode}"
            hole = setup.holes.get(estimate.electrode)
            if hole is None or (setup.side is None and needs_side(hole)):
                lacking = "hole" if hole is None else "side"
                drawing.cautions.append(f"{track_name} is not drawn: its {lacking} is not set.")
                continue
            own = [lead for owner, lead in leads if owner is state and lead.track_index == index]
            _add(_Track(track_name, estimate, plan, setup.side, hole, own), scene, drawing)
    drawing.views = views_of(scene, space)
    styles = {line.style for line in drawing.views[0].lines}
    drawing.key = {style: name for style, name in _KEY.items() if style in styles}
    return drawing


def _add(track: _Track, scene: Scene, drawing: SideDrawing) -> None:
    """Add a track to the scene, and its points to the table."""
    estimate = track.estimate
    depths_mm = [site.depth_mm for site in estimate.sites] or [0.0]
    recorded = track.segment("recorded", (min(depths_mm), max(depths_mm)), 0.15)
    scene.tops.append(recorded.top)
    title = f"{len(scene.tops)}. {track.name}, {track.hole} hole"
    points = [("Deepest site", min(depths_mm))] if estimate.sites else []
    for lead in track.leads:
        top_mm = max(*depths_mm, lead.levels[-1].top_mm)
        scene.below.append(track.segment("lead-body", (lead.tip_mm, top_mm), LEAD_WIDTH_MM))
        for level in lead.levels:
            ends_mm = level.bottom_mm, level.top_mm
            scene.below.append(track.segment("lead-contact", ends_mm, LEAD_WIDTH_MM))
            name = f"{lead.kind}: centre of contact {' '.join(level.contacts)}"
            points.append((name, sum(ends_mm) / 2))
    scene.below.append(recorded)
    spans = {"in-snr": snr_span, "in-stn": stn_span, "in-dlor": dlor_span}
    for style, span_of in spans.items():
        if span := span_of(estimate):
            scene.above.append(track.segment(style, span, 0.5))
    for style, name, depth_mm in _borders(estimate):
        scene.crossings.append(track.segment(style, (depth_mm, depth_mm + 1), 0.15))
        points.append((name, depth_mm))
    for name, depth_mm in sorted(points, key=lambda point: -point[1]):
        drawing.rows.append((title, name, signed_mm(depth_mm), point_text(track.in_plan(depth_mm))))
        title = ""


def _borders(estimate: Estimate) -> Iterator[tuple[str, str, float]]:
    """Yield the style, name and depth of each border of ours and of the team's."""
    doubt = ", on a doubtful track" if is_doubtful(estimate) else ""
    for border in BORDERS:
        if (depth_mm := border.depth_mm(estimate)) is not None:
            yield "our-border", f"{border.name}{doubt}", depth_mm
    for kind, depth_mm in team_borders(estimate.annotations).items():
        yield "team-border", f"Team's {BORDER_NAMES[kind]}", depth_mm
    for region in team_regions(estimate):
        yield "team-border", f"Team's top of {region.name}", region.top_mm
        if region.end == "marked":
            yield "team-border", f"Team's base of {region.name}", region.bottom_mm
