"""Checks that turn a writer's request into the change to journal, or say why it cannot be."""

from collections.abc import Sequence

from stnlive.analysis.wording.sides import place_text
from stnlive.annotations import merging
from stnlive.annotations import wording as words
from stnlive.annotations.annotation_checks import completed, electrode_name
from stnlive.annotations.case import AnnotatedCase, AnnotatedTrajectory
from stnlive.annotations.history import Step, annotation_id_of, step_of
from stnlive.annotations.slips import likely_slips
from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.annotation import Setup
from stnlive.protocol.changes import Annotate, Change, SetUp, Undo, Withdraw
from stnlive.protocol.logbook import ben_gun_of
from stnlive.settings.choices import target_name
from stnlive.settings.targets import Target, find_target
from stnlive.settings.theatre import Settings

_KEPT = {"request_id", "descent", "writer", "undoes", "annotation", "annotation_id", "setup"}
"""The fields that a journal keeps. The rest would be judged again if it were replayed."""


class QueriedError(StnliveError):
    """The error for a change that is stored only if its writer confirms it."""

    def __init__(self, queries: Sequence[str], place: str) -> None:
        super().__init__(f"{place}: {' '.join(queries)}")
        self.queries = tuple(queries)


def checked(change: Change, case: AnnotatedCase, settings: Settings) -> Change:
    """Return the change to store. Raises `StnliveError`, or `QueriedError` for the user."""
    if isinstance(change, Undo):
        stored = _undoing(change, case, settings)
    else:
        stored = _checked(change, case, settings)
    kept = {name: value for name, value in vars(stored).items() if name in _KEPT}
    return type(stored)(**kept, case_id=case.id)


def _checked(change: Change, case: AnnotatedCase, settings: Settings) -> Change:
    trajectory = _trajectory(change, case)
    change = change.model_copy(update={"descent": trajectory.number})
    change, queries = merging.merged(change, trajectory.logbook, case.history)
    change_in_full = _completed(change, trajectory, settings)
    step = step_of(change_in_full, trajectory.logbook)
    _check_in_force(step, trajectory)
    queries += merging.unseen_replacements(step, case.history)
    if change.ask:
        queries += likely_slips(step, trajectory, _target_of(trajectory, settings))
    if not set(queries) <= set(change.confirmed):
        heading = place_text(trajectory.start.trajectory, trajectory.logbook.setup)
        raise QueriedError(queries, heading)
    return step.change


def _undoing(request: Undo, case: AnnotatedCase, settings: Settings) -> Change:
    history = case.history
    if request.of is None:
        step = history.last_of(request.writer, request.descent)
    else:
        step = history.steps.get(request.of)
    if step is None or request.writer is None or step.change.writer != request.writer:
        raise StnliveError("there is no change of yours to take back")
    if history.is_spent(step):
        raise StnliveError("that change has been taken back already")
    trajectory = _trajectory(step.change, case)
    is_back = step.after is None and annotation_id_of(step.change) in trajectory.logbook.entries
    try:
        if is_back:
            raise StnliveError("someone has put it back meanwhile")
        return _checked(merging.inverse(step, request), case, settings)
    except StnliveError as error:
        # Otherwise it would block all of this writer's earlier changes.
        history.pass_over(step)
        name = trajectory.start.trajectory
        setup = trajectory.logbook.setup
        cause = " ".join(error.queries) if isinstance(error, QueriedError) else str(error)
        raise StnliveError(words.not_undone_text(step, name, setup, cause)) from None


def _completed(change: Change, trajectory: AnnotatedTrajectory, settings: Settings) -> Change:
    entries = trajectory.logbook.entries
    filled: dict[str, object] = {}
    match change:
        case Annotate():
            annotation = change.annotation
            is_new = annotation.id not in entries
            if is_new and len(entries) >= limits.MAX_ANNOTATIONS:
                raise StnliveError(
                    f"a trajectory holds {limits.MAX_ANNOTATIONS} annotations at most"
                )
            named = annotation.model_copy(update={"id": annotation.id or change.request_id})
            target = _target_of(trajectory, settings)
            is_undo = change.undoes is not None
            filled["annotation"] = completed(named, trajectory, settings.lead, target, is_undo)
        case Withdraw():
            filled["annotation_id"] = change.annotation_id or next(reversed(entries), None)
            if filled["annotation_id"] not in entries:
                raise StnliveError("there is no such annotation to take back")
        case SetUp():
            setup = _checked_setup(change.setup, trajectory)
            if change.base is None and setup.target is None:
                # A writer that knows of no target must not turn a pallidal track into an STN's.
                setup = setup.model_copy(update={"target": trajectory.logbook.setup.target})
            filled["setup"] = setup
    return change.model_copy(update=filled)


def _check_in_force(step: Step, trajectory: AnnotatedTrajectory) -> None:
    """Refuse a correction that would be confirmed and yet never be seen."""
    change = step.change
    if not isinstance(change, Annotate) or change.base is None or change.undoes is not None:
        return
    in_force = trajectory.logbook.after(change).annotations()
    if all(annotation.id != change.annotation.id for annotation in in_force):
        raise StnliveError("a later annotation stands in its place. Correct or remove that one")


def _trajectory(change: Change, case: AnnotatedCase) -> AnnotatedTrajectory:
    named = annotation_id_of(change)
    owner = next((t for t in case.trajectories if named in t.logbook.entries), None)
    if owner is None and isinstance(change, Annotate) and change.base is not None:
        # One that was removed must not come back on another trajectory.
        owners = (t for t in case.trajectories if any(case.history.about(t.number, named)))
        owner = next(owners, None)
    if owner is not None and change.descent not in (None, owner.number):
        raise StnliveError("that annotation is of another trajectory")
    trajectory = owner or case.trajectory(change.descent)
    if trajectory is None:
        raise StnliveError(f"the case has no trajectory number {change.descent}")
    return trajectory


def _checked_setup(setup: Setup, trajectory: AnnotatedTrajectory) -> Setup:
    holes = {electrode_name(name, trajectory.start): hole for name, hole in setup.holes.items()}
    if len(set(holes.values())) < len(holes):
        raise StnliveError("two electrodes cannot share a hole")
    ben_guns = {setup.ben_gun, *map(ben_gun_of, holes.values())} - {None}
    if len(ben_guns) > 1:
        raise StnliveError("the holes are not all of that Ben-gun")
    return setup.model_copy(update={"holes": holes, "target": checked_target(setup.target)})


def checked_target(name: str | None) -> str | None:
    """Return a target's name as it is stored. Raises `StnliveError` if it is not one short word."""
    try:
        return name and target_name(name)
    except ValueError as error:
        raise StnliveError(str(error)) from None


def _target_of(trajectory: AnnotatedTrajectory, settings: Settings) -> Target | None:
    """Return the list of regions that applies to a trajectory, if there is one."""
    usual = settings.detector.aimed_at(trajectory.start.targets).target
    return find_target(trajectory.logbook.setup.target or usual, settings.targets)
