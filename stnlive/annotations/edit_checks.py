"""Checks that turn a writer's request into the edit to journal, or say why it cannot be."""

from collections.abc import Sequence

from stnlive.analysis.wording.sides import side_and_name_text
from stnlive.annotations import merging
from stnlive.annotations import wording as words
from stnlive.annotations.annotation_checks import AlreadySoError, completed, electrode_name
from stnlive.annotations.case import AnnotatedCase, AnnotatedTrajectory
from stnlive.annotations.depth_checks import (
    check_same_depths,
    completed_shift_mm,
    correction_prompts,
)
from stnlive.annotations.history import Step, annotation_id_of, step_of
from stnlive.annotations.likely_errors import (
    likely_errors,
    other_origins,
    second_lead,
    sides_without_lead,
)
from stnlive.annotations.neighbours import check_apart, with_neighbours
from stnlive.core.errors import StnliveError
from stnlive.core.targets import target_name
from stnlive.planning.geometry import check_plan, check_sides_apart
from stnlive.protocol import limits
from stnlive.protocol.annotation import Setup, is_arranged
from stnlive.protocol.annotation_store import ben_gun_of
from stnlive.protocol.edits import Annotate, Change, CloseCase, CorrectDepth, SetUp, Undo, Withdraw
from stnlive.settings.targets import Target, find_target
from stnlive.settings.theatre import Settings

_KEPT = {
    *("request_id", "descent", "writer", "undoes"),
    *("annotation", "annotation_id", "neighbours", "removes", "setup"),
    *("shift_mm", "depth_shift_mm"),
}
"""The fields that a journal keeps. The rest would be judged again if it were replayed."""


class NeedsConfirmationError(StnliveError):
    """The error for an edit that is stored only if its writer confirms the prompts."""

    def __init__(self, prompts: Sequence[str], heading: str) -> None:
        super().__init__(f"{heading}: {' '.join(prompts)}")
        self.prompts = tuple(prompts)


def checked(edit: Change, case: AnnotatedCase, settings: Settings) -> Change:
    """Return the edit to store. Raises `StnliveError`, or `NeedsConfirmationError` for the user."""
    if isinstance(edit, Undo):
        stored = _undoing(edit, case, settings)
    else:
        stored = _checked(edit, case, settings)
    kept = {name: value for name, value in vars(stored).items() if name in _KEPT}
    return type(stored)(**kept, case_id=case.id)


def check_closing(request: CloseCase, case: AnnotatedCase) -> None:
    """Raise `NeedsConfirmationError` if the user is to confirm that a side has no lead."""
    prompts = sides_without_lead(case) if request.ask else []
    if not set(prompts) <= set(request.confirmed):
        raise NeedsConfirmationError(prompts, "closing is final")


def _checked(edit: Change, case: AnnotatedCase, settings: Settings) -> Change:
    trajectory = _trajectory(edit, case)
    edit = edit.model_copy(update={"descent": trajectory.number})
    edit, prompts = merging.merged(edit, trajectory.annotation_store, case.history)
    check_same_depths(edit, trajectory, case.history)
    edit_in_full = _completed(edit, trajectory, settings)
    step = step_of(edit_in_full, trajectory.annotation_store)
    _check_in_force(step, trajectory)
    _check_is_news(step, trajectory, case)
    _check_plan(step, trajectory, case)
    prompts += merging.unseen_replacements(step, case.history)
    if edit.ask:
        prompts += _effects_on_others(step)
        prompts += correction_prompts(step.edit, trajectory)
        prompts += second_lead(step, trajectory, case)
        prompts += other_origins(step, trajectory, case)
        prompts += likely_errors(step, trajectory, _target_of(trajectory, settings))
    if not set(prompts) <= set(edit.confirmed):
        heading = side_and_name_text(trajectory.start.trajectory, trajectory.annotation_store.setup)
        raise NeedsConfirmationError(prompts, heading)
    return step.edit


def _undoing(request: Undo, case: AnnotatedCase, settings: Settings) -> Change:
    history = case.history
    if request.of is None:
        step = history.last_of(request.writer, request.descent)
    else:
        step = history.steps.get(request.of)
    if step is None or request.writer is None or step.edit.writer != request.writer:
        raise StnliveError("there is no edit of yours to take back")
    if history.is_spent(step):
        raise StnliveError("that edit has been taken back already")
    trajectory = _trajectory(step.edit, case)
    is_back = (
        step.after is None and annotation_id_of(step.edit) in trajectory.annotation_store.entries
    )
    try:
        if is_back:
            raise StnliveError("someone has put it back meanwhile")
        merging.check_neighbours_untouched(step, trajectory.annotation_store)
        return _checked(merging.inverse(step, request), case, settings)
    except StnliveError as error:
        # Otherwise it would block all of this writer's earlier edits.
        history.pass_over(step)
        name = trajectory.start.trajectory
        setup = trajectory.annotation_store.setup
        cause = " ".join(error.prompts) if isinstance(error, NeedsConfirmationError) else str(error)
        raise StnliveError(words.not_undone_text(step, name, setup, cause)) from None


def _completed(edit: Change, trajectory: AnnotatedTrajectory, settings: Settings) -> Change:
    entries = trajectory.annotation_store.entries
    filled: dict[str, object] = {"depth_shift_mm": trajectory.annotation_store.shift_mm}
    match edit:
        case CorrectDepth():
            filled["shift_mm"] = completed_shift_mm(edit, trajectory)
        case Annotate():
            annotation = edit.annotation
            is_new = annotation.id not in entries
            if is_new and len(entries) >= limits.MAX_ANNOTATIONS:
                raise StnliveError(
                    f"a trajectory holds {limits.MAX_ANNOTATIONS} annotations at most"
                )
            named = annotation.model_copy(update={"id": annotation.id or edit.request_id})
            target = _target_of(trajectory, settings)
            is_undo = edit.undoes is not None
            is_correction = edit.base is not None
            filled["annotation"] = completed(
                named, trajectory, settings.lead, target, is_undo, is_correction
            )
        case Withdraw():
            filled["annotation_id"] = edit.annotation_id or next(reversed(entries), None)
            if filled["annotation_id"] not in entries:
                raise StnliveError("there is no such annotation to take back")
        case SetUp():
            setup = _checked_setup(edit.setup, trajectory)
            if edit.base is None and setup.target is None:
                # A writer that knows of no target must not turn a pallidal track into an STN's.
                setup = setup.model_copy(
                    update={"target": trajectory.annotation_store.setup.target}
                )
            if edit.base is None and setup.plan is None and "plan" not in edit.changed:
                # Nor must one that knows of no plan remove it.
                setup = setup.model_copy(update={"plan": trajectory.annotation_store.setup.plan})
            filled["setup"] = setup
    edit = edit.model_copy(update=filled)
    if isinstance(edit, Annotate | Withdraw):
        return _with_regions_arranged(edit, trajectory)
    return edit


def _with_regions_arranged(edit: Annotate | Withdraw, trajectory: AnnotatedTrajectory) -> Change:
    """Return the edit with the neighbours that it changes. An undo or a replay brings its own."""
    store = trajectory.annotation_store
    changed = [*edit.neighbours]
    others = [*edit.neighbours]
    if isinstance(edit, Annotate):
        changed.append(edit.annotation)
        others += [store.entries[own_id] for own_id in edit.removes if own_id in store.entries]
        if is_arranged(edit.annotation) and not others and edit.undoes is None:
            return with_neighbours(edit, trajectory)
    for region in others:
        parts = region.id, region.electrode, region.region, region.depth_mm, region.bottom_mm
        if region.kind != "region" or None in parts or not region.id:
            raise StnliveError("only stored regions can change with another")
    check_apart(store.after(edit).annotations(), changed)
    return edit


def _check_is_news(step: Step, trajectory: AnnotatedTrajectory, case: AnnotatedCase) -> None:
    store = trajectory.annotation_store
    if step.annotation is not None and merging.is_already_said(step, store, case.history):
        name = trajectory.start.trajectory
        raise AlreadySoError(words.already_text(step.annotation, name, store.setup))


def _check_plan(step: Step, trajectory: AnnotatedTrajectory, case: AnnotatedCase) -> None:
    """Refuse a plan that cannot be right, and a side that contradicts the stored plan."""
    setup = step.after
    if not isinstance(setup, Setup) or setup.plan is None:
        return
    try:
        check_plan(setup.plan, setup.side)
        for other in case.trajectories:
            if other is not trajectory:
                check_sides_apart(setup, other.annotation_store.setup)
    except StnliveError as error:
        if setup.plan != trajectory.annotation_store.setup.plan:
            raise
        raise StnliveError(
            f"the plan does not fit the {setup.side} side. Remove the plan first, under Case"
        ) from error


def _effects_on_others(step: Step) -> list[str]:
    """Return the prompts for what a step does to annotations that its writer did not name."""
    edit = step.edit
    if isinstance(edit, Withdraw):
        return [words.reveals_text(old) for old in step.revealed if edit.base is not None]
    if not isinstance(edit, Annotate):
        return []
    moved = [
        words.moves_neighbour_text(old, new)
        for old, new in words.moved_neighbours(step)
        # An open end that stays where its writer saw it does not move.
        if (old.depth_mm, edit.open_ends_mm.get(old.id)) != (new.depth_mm, new.bottom_mm)
    ]
    seen_ids = edit.replaces or ()
    seen_regions = (old for old in step.superseded if old.region and old.id in seen_ids)
    return moved + [words.removes_neighbour_text(old) for old in seen_regions]


def _check_in_force(step: Step, trajectory: AnnotatedTrajectory) -> None:
    """Refuse a correction that would be confirmed and yet never be seen."""
    edit = step.edit
    if not isinstance(edit, Annotate) or edit.base is None or edit.undoes is not None:
        return
    in_force = trajectory.annotation_store.after(edit).annotations()
    if all(annotation.id != edit.annotation.id for annotation in in_force):
        raise StnliveError("a later annotation has superseded it. Correct or remove that one")


def _trajectory(edit: Change, case: AnnotatedCase) -> AnnotatedTrajectory:
    named = annotation_id_of(edit)
    owner = next((t for t in case.trajectories if named in t.annotation_store.entries), None)
    if owner is None and isinstance(edit, Annotate) and edit.base is not None:
        # One that was removed must not come back on another trajectory.
        owners = (t for t in case.trajectories if any(case.history.about(t.number, named)))
        owner = next(owners, None)
    if owner is not None and edit.descent not in (None, owner.number):
        raise StnliveError("that annotation is of another trajectory")
    trajectory = owner or case.trajectory(edit.descent)
    if trajectory is None:
        raise StnliveError(f"the case has no trajectory number {edit.descent}")
    return trajectory


def _checked_setup(setup: Setup, trajectory: AnnotatedTrajectory) -> Setup:
    holes = {electrode_name(name, trajectory.start): hole for name, hole in setup.holes.items()}
    if len(set(holes.values())) < len(holes):
        raise StnliveError("two electrodes cannot share a hole")
    ben_guns = {setup.ben_gun, *map(ben_gun_of, holes.values())} - {None}
    if len(ben_guns) > 1:
        raise StnliveError("the holes are not all of that Ben-gun")
    shift_mm = trajectory.annotation_store.setup.depth_shift_mm
    return setup.model_copy(
        update={"holes": holes, "target": checked_target(setup.target), "depth_shift_mm": shift_mm}
    )


def checked_target(name: str | None) -> str | None:
    """Return a target's name as it is stored. Raises `StnliveError` if it is not one short word."""
    try:
        return name and target_name(name)
    except ValueError as error:
        raise StnliveError(str(error)) from None


def _target_of(trajectory: AnnotatedTrajectory, settings: Settings) -> Target | None:
    """Return the list of regions that applies to a trajectory, if there is one."""
    default_target = settings.detector.aimed_at(trajectory.start.targets).target
    return find_target(trajectory.annotation_store.setup.target or default_target, settings.targets)
