"""Prompts about the likely errors in an edit, such as a depth far from every site."""

import itertools
from collections.abc import Iterator, Sequence

from stnlive.analysis.wording import BORDER_NAMES, signed_mm
from stnlive.analysis.wording.sides import side_and_name_text, side_text
from stnlive.annotations.case import AnnotatedCase, AnnotatedTrajectory
from stnlive.annotations.history import Step
from stnlive.planning.geometry import SPACES, plan_doubts
from stnlive.protocol.annotation import BORDER_KINDS, LEAD_KINDS, Annotation, Setup, team_borders
from stnlive.protocol.annotation_store import of_track
from stnlive.protocol.kinds import CURRENT, DEPTH, FIELDS, KINDS
from stnlive.protocol.names import is_side_disputed, named_side
from stnlive.settings.targets import Target

BEYOND_TRACK_MM = 3.0
"""The furthest that a depth may lie beyond the sites and the target, in mm: about two contacts."""
DEFAULT_TOP_MM = 15.0
"""The top of a track that has no site yet, in mm."""
LEAD_FROM_TARGET_MM = 8.0
"""The furthest that a lead may lie from the target, in mm: more than the length of an STN."""
HIGH_CURRENT_MA = 8.0
"""The highest current that raises no prompt, in mA. Test stimulation seldom goes beyond 5 mA."""
_DEPTHS = [
    "depth_mm",
    *(name for name, field in FIELDS.items() if field.quantity == DEPTH and not field.is_filled_in),
]
_CURRENTS = [field.name for field in KINDS["stimulation"].fields if field.quantity == CURRENT]


def likely_errors(step: Step, trajectory: AnnotatedTrajectory, target: Target | None) -> list[str]:
    """Return the doubts that a step raises, and that its former version did not."""
    earlier = set(_doubts(step.before, trajectory, target))
    return [doubt for doubt in _doubts(step.after, trajectory, target) if doubt not in earlier]


def second_lead(step: Step, trajectory: AnnotatedTrajectory, case: AnnotatedCase) -> list[str]:
    """Return a doubt for each implanted lead that a new one's side already has."""
    is_new_lead = isinstance(step.after, Annotation) and step.after.kind == "lead"
    if not is_new_lead or _implanted(trajectory):
        return []
    return [
        f"The {side_and_name_text(other.start.trajectory, other.annotation_store.setup)} already "
        f"has an implanted lead, {lead.electrode} at {signed_mm(lead.depth_mm or 0.0)} mm. "
        "This would be a second one on that side."
        for other in case.trajectories
        if trajectory.annotation_store.setup.side and _side_of(other) == _side_of(trajectory)
        if (lead := _implanted(other))
    ]


def other_origins(step: Step, trajectory: AnnotatedTrajectory, case: AnnotatedCase) -> list[str]:
    """Return a doubt for each other trajectory whose plan has another origin than a new one."""
    plan = step.after.plan if isinstance(step.after, Setup) else None
    if plan is None or plan == trajectory.annotation_store.setup.plan:
        return []
    origin = SPACES[plan.space].origin
    return [
        f"This plan is from the {origin}, but that of {other.start.trajectory} is from the "
        f"{SPACES[other_plan.space].origin}."
        for other in case.trajectories
        if other is not trajectory and (other_plan := other.annotation_store.setup.plan)
        if SPACES[other_plan.space].origin != origin
    ]


def sides_without_lead(case: AnnotatedCase) -> list[str]:
    """Return a doubt for each side that has a trajectory, and no implanted lead."""
    by_side: dict[str, list[AnnotatedTrajectory]] = {}
    for trajectory in case.trajectories:
        by_side.setdefault(_side_of(trajectory), []).append(trajectory)
    return [
        f"No implanted lead is entered for {', '.join(t.start.trajectory for t in trajectories)}, "
        f"{side}."
        for side, trajectories in by_side.items()
        if not any(map(_implanted, trajectories))
    ]


def undecided_side(trajectories: Sequence[AnnotatedTrajectory]) -> list[str]:
    """Return a doubt for each thing that the team has yet to enter before a side is revealed."""
    kinds = {a.kind for t in trajectories for a in t.annotation_store.annotations()}
    doubts = []
    if kinds.isdisjoint((*BORDER_KINDS, "no_stn", "region")):
        doubts.append("No border is marked on this side, and a later mark will not be blind.")
    if "lead" not in kinds:
        doubts.append("No implanted lead is entered on this side.")
    return doubts


def _side_of(trajectory: AnnotatedTrajectory) -> str:
    return side_text(trajectory.start.trajectory, trajectory.annotation_store.setup)


def _implanted(trajectory: AnnotatedTrajectory) -> Annotation | None:
    return next((a for a in trajectory.annotation_store.annotations() if a.kind == "lead"), None)


def _doubts(
    version: Annotation | Setup | None, trajectory: AnnotatedTrajectory, target: Target | None
) -> Iterator[str]:
    name = trajectory.start.trajectory
    if isinstance(version, Setup) and is_side_disputed(name, version):
        yield f"The name {name} says {named_side(name)}, but this sets the {version.side} side."
    if isinstance(version, Setup) and version.plan is not None:
        yield from plan_doubts(version.plan, version.side)
    if isinstance(version, Annotation):
        for depth_name in _DEPTHS:
            yield from _far_depth(getattr(version, depth_name), version.kind, trajectory)
        yield from _odd_region(version, target)
        yield from _out_of_order(version, trajectory)
        yield from _odd_stimulation(version)


def _far_depth(depth_mm: float | None, kind: str, trajectory: AnnotatedTrajectory) -> Iterator[str]:
    if depth_mm is None:
        return
    sites_mm = [site.start.depth_mm for site in trajectory.sites]
    top_mm = max(sites_mm, default=DEFAULT_TOP_MM)
    deepest_mm = min([*sites_mm, 0.0])
    depth = f"The depth {signed_mm(depth_mm)} mm"
    # The sentences hold no site's depth, so that a confirmed one stays true while the drive moves.
    if depth_mm < deepest_mm - BEYOND_TRACK_MM:
        yield f"{depth} lies far below the target and every recorded site."
    elif depth_mm > max(top_mm, 0.0) + BEYOND_TRACK_MM:
        yield f"{depth} lies far above every recorded site."
    elif kind in LEAD_KINDS and abs(depth_mm) > LEAD_FROM_TARGET_MM:
        yield f"{depth} is far from the target for a lead's lowest contact."


def _out_of_order(annotation: Annotation, trajectory: AnnotatedTrajectory) -> Iterator[str]:
    if annotation.kind not in BORDER_KINDS or annotation.depth_mm is None:
        return
    on_track = of_track(trajectory.annotation_store.annotations(), annotation.electrode or "")
    others = (other for other in on_track if other.id != annotation.id)
    marked = team_borders([*others, annotation])
    for upper, lower in itertools.combinations(BORDER_KINDS, 2):
        if annotation.kind not in (upper, lower) or not {upper, lower} <= marked.keys():
            continue
        # The DLOR may be empty or fill the STN, but the STN must have a length.
        has_no_length = marked[upper] == marked[lower] and "dlor_exit" not in (upper, lower)
        if marked[upper] < marked[lower] or has_no_length:
            yield (
                f"The borders would be out of order: the {BORDER_NAMES[upper]} at "
                f"{signed_mm(marked[upper])} is not above the {BORDER_NAMES[lower]} at "
                f"{signed_mm(marked[lower])} mm."
            )


def _odd_region(annotation: Annotation, target: Target | None) -> Iterator[str]:
    if annotation.region is None:
        return
    if target is None:
        yield "This trajectory's target has no list of regions."
    elif annotation.region not in target.regions:
        yield f"The name is not on the list for the {target.title}: {', '.join(target.regions)}."


def _odd_stimulation(annotation: Annotation) -> Iterator[str]:
    if annotation.kind != "stimulation":
        return
    given_ma = [getattr(annotation, name) for name in _CURRENTS]
    currents_ma = [ma for ma in given_ma if ma is not None]
    has_words = annotation.benefit or annotation.side_effect or annotation.text.strip()
    if not currents_ma and not has_words:
        yield "This test has no current and no result."
    elif max(currents_ma, default=0) > HIGH_CURRENT_MA:
        yield f"A current of {max(currents_ma):g} mA is far above the usual ones."
