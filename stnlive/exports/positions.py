"""The position of each site, border, observation and contact of a trajectory that has a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from stnlive.analysis.borders import BORDERS, Border
from stnlive.analysis.measures import site_cells
from stnlive.analysis.wording import BORDER_NAMES, outside_mark, team
from stnlive.planning.geometry import SPACES, track_position_mm
from stnlive.planning.placement import lay
from stnlive.planning.regions import team_regions
from stnlive.planning.spans import rounded
from stnlive.protocol.annotation import (
    BORDER_KINDS,
    LEAD_KINDS,
    Annotation,
    Setup,
    acting_depth_mm,
    macro_depth_mm,
)
from stnlive.protocol.estimate import Estimate, is_doubtful
from stnlive.protocol.kinds import kind_of
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.errors import warn

POSITION_COLUMNS = ("x_mm", "y_mm", "z_mm")
SPACE_COLUMNS = ("space", "axes", "origin")
SITE_KINDS = ("site", "macro_site")
_OBSERVED_KINDS = ("response", "stimulation")


@dataclass(frozen=True)
class Landmark:
    """Something that has a depth on a track."""

    kind: str
    depth_mm: float
    label: str = ""
    """Its description, which has no free text but a region's or a contact's name."""
    measures: dict[str, Any] = field(default_factory=dict)


def position_cells(setup: Setup, electrode: str, depth_mm: float | None) -> dict[str, float | None]:
    """Return x, y and z by heading. They are None without a plan or a depth."""
    if setup.plan is None or depth_mm is None:
        return dict.fromkeys(POSITION_COLUMNS)
    point = track_position_mm(setup, electrode, depth_mm)
    return dict(zip(POSITION_COLUMNS, point, strict=True))


def space_cells(setup: Setup) -> dict[str, str | None]:
    """Return the name, the axes and the origin of the plan's space, by heading."""
    if setup.plan is None:
        return dict.fromkeys(SPACE_COLUMNS)
    space = SPACES[setup.plan.space]
    return {"space": setup.plan.space, "axes": space.axes, "origin": space.origin}


def landmarks(estimate: Estimate, setup: Setup) -> Iterator[Landmark]:
    """Yield all that has a known depth on a track, but for the team's notes."""
    yield from _sites(estimate, setup.macro_offset_mm)
    yield from _findings(estimate)
    for region in team_regions(estimate):
        yield Landmark("team_region_top", region.top_mm, f"Team: top of {region.name}")
        if region.end == "marked":
            yield Landmark("team_region_base", region.bottom_mm, f"Team: base of {region.name}")
    for annotation in estimate.annotations:
        yield from _entered(annotation, estimate)


def warn_of_unplaced(state: TrajectoryState, setup: Setup) -> None:
    """Warn if anything at a trajectory's macro contacts has no depth, and so no position."""
    sites = (site for estimate in state.estimates for site in estimate.sites)
    annotations = (said for estimate in state.estimates for said in estimate.annotations)
    has_signal = any(lfp.contact == "macro" for site in sites for lfp in site.lfp)
    has_test = any(kind_of(said.kind).acts_at_macro for said in annotations)
    if setup.macro_offset_mm is None and (has_signal or has_test):
        cause = "has no macro offset, so its test stimulations and macro contacts get no position"
        warn(state.trajectory, f"{cause}. Set it under Case, or `macro_offset_mm` under [case]")


def _sites(estimate: Estimate, offset_mm: float | None) -> Iterator[Landmark]:
    """Yield each site, and then each at the macro contact, which recorded somewhere else."""
    at_macro = []
    for site in estimate.sites:
        cells = site_cells(site)
        del cells["depth_mm"]
        macro = {name: cells.pop(name) for name in list(cells) if name.startswith("macro_")}
        yield Landmark("site", site.depth_mm, measures=cells)
        if offset_mm is not None and any(lfp.contact == "macro" for lfp in site.lfp):
            depth_mm = macro_depth_mm(site.depth_mm, offset_mm)
            at_macro.append(
                Landmark("macro_site", depth_mm, measures={"index": site.index} | macro)
            )
    yield from at_macro


def _findings(estimate: Estimate) -> Iterator[Landmark]:
    for border in BORDERS:
        depth_mm = border.depth_mm(estimate)
        if depth_mm is not None:
            yield Landmark(border.kind, depth_mm, border_label(border, estimate))
    for change in estimate.changes:
        label = f"stnlive: change of tissue, {change.strength:g} SD"
        yield Landmark("change", change.depth_mm, label)


def border_label(border: Border, estimate: Estimate) -> str:
    """Return the words for one of our borders, with its method and any doubt."""
    calibration = f", calibration {estimate.calibration}" if estimate.calibration else ""
    method = estimate.method + outside_mark(estimate.method)
    label = f"stnlive ({method}{calibration}): {border.name}"
    if interval := border.interval(estimate):
        label += f", {interval.confidence} confidence"
    if is_doubtful(estimate):
        label += ", on a doubtful track"
    return label


def _entered(annotation: Annotation, estimate: Estimate) -> Iterator[Landmark]:
    kind = annotation.kind
    depth_mm = acting_depth_mm(annotation)
    if depth_mm is None:
        return
    text = team.annotation_text(annotation)
    if kind in BORDER_KINDS:
        yield Landmark(f"team_{kind}", depth_mm, f"Team: {BORDER_NAMES[kind]}")
    elif kind in _OBSERVED_KINDS:
        scope = "" if annotation.electrode else "not of one track"
        yield Landmark(kind, depth_mm, ", ".join(filter(None, (text.kind, text.detail, scope))))
    elif kind in LEAD_KINDS and (lead := annotation.lead) is not None:
        title = f"{text.kind} ({lead.title or lead.name})"
        yield Landmark(f"{kind}_tip", rounded(depth_mm - lead.tip_mm), f"{title}: tip")
        for level in lay(estimate, lead, depth_mm):
            centre_mm = rounded((level.bottom_mm + level.top_mm) / 2)
            label = f"{title}: centre of contact {' '.join(level.contacts)}"
            yield Landmark(f"{kind}_contact", centre_mm, label)
