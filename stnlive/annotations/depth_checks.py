"""Checks of a correction of depths, and of edits that were begun before one."""

from stnlive.analysis.wording import signed_mm
from stnlive.analysis.wording.depths import example_text, shift_text
from stnlive.annotations.annotation_checks import AlreadySoError
from stnlive.annotations.case import AnnotatedTrajectory
from stnlive.annotations.history import History
from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.annotation import DEPTH_FIELDS, Annotation, Setup
from stnlive.protocol.edits import Annotate, Change, CorrectDepth

CORRECTED_MEANWHILE = (
    "the trajectory's depths were corrected meanwhile, so this could land at the wrong depth. "
    "Look at the new depths, and enter it again"
)


def check_same_depths(edit: Change, trajectory: AnnotatedTrajectory, history: History) -> None:
    """Refuse a merged edit whose depths its writer took from before a correction."""
    store = trajectory.annotation_store
    if not isinstance(edit, Annotate | CorrectDepth):
        return
    if edit.depth_shift_mm not in (None, store.shift_mm):
        raise StnliveError(CORRECTED_MEANWHILE)
    if not isinstance(edit, Annotate) or edit.base is None or edit.depth_shift_mm is not None:
        return
    # The writer does not say which depths it saw, but the version that it corrects does.
    steps = history.about(edit.descent, edit.annotation.id)
    knows_present_depths = any(_depths(step.after) == _depths(edit.base) for step in steps)
    moves_it = _depths(edit.annotation) != _depths(store.entries.get(edit.annotation.id))
    if moves_it and history.has_correction(edit.descent) and not knows_present_depths:
        raise StnliveError(CORRECTED_MEANWHILE)


def completed_shift_mm(edit: CorrectDepth, trajectory: AnnotatedTrajectory) -> float | None:
    """Return the shift that a correction asks for. Only an undo may leave the depths unsettled."""
    if edit.undoes is not None:
        return edit.shift_mm
    shift_mm = round(_asked_shift_mm(edit, trajectory), 4) + 0.0
    store = trajectory.annotation_store
    if shift_mm == store.setup.depth_shift_mm:
        raise AlreadySoError(f"the depths of {trajectory.start.trajectory} are so already")
    depths_mm = [site.start.depth_mm for site in trajectory.sites]
    depths_mm += [mm for entry in store.entries.values() for mm in _depths(entry) if mm is not None]
    moved_mm = [shift_mm, *(mm + shift_mm - store.shift_mm for mm in depths_mm)]
    if max(map(abs, moved_mm)) > limits.MAX_DEPTH_MM:
        raise StnliveError(f"a depth would lie over {limits.MAX_DEPTH_MM:g} mm from the target")
    return shift_mm


def correction_prompts(edit: Change, trajectory: AnnotatedTrajectory) -> list[str]:
    """Return the prompt that shows a correction's direction, since a sign is easily mistaken."""
    if not isinstance(edit, CorrectDepth):
        return []
    old_mm = trajectory.annotation_store.shift_mm
    new_mm = edit.shift_mm or 0.0
    if new_mm == old_mm:
        return []
    # The first site stays the same while the drive moves, and so does a confirmed prompt.
    example = f"a depth of {signed_mm(0.0)} becomes {signed_mm(new_mm - old_mm)} mm"
    if trajectory.sites:
        recorded_mm = trajectory.sites[0].start.depth_mm - old_mm
        example = f"the first site's {example_text(recorded_mm, old_mm, new_mm)}"
    return [
        "Every site, border, annotation and lead of this trajectory moves "
        f"{shift_text(round(new_mm - old_mm, 4))}: {example}. Later sites follow. "
        "Other trajectories stay as they are."
    ]


def _asked_shift_mm(edit: CorrectDepth, trajectory: AnnotatedTrajectory) -> float:
    right_mm = edit.reading_at_target_mm
    if edit.shift_mm is not None and right_mm is None:
        return edit.shift_mm
    if edit.shift_mm is not None or right_mm is None:
        raise StnliveError("give either the right reading at target, or the shift of the depths")
    used_mm = trajectory.start.reading_at_target_mm
    if used_mm is None:
        raise StnliveError("the source did not say its reading at target, so give the shift")
    return right_mm - used_mm if trajectory.start.reading_rises else used_mm - right_mm


def _depths(version: Annotation | Setup | None) -> list[float | None]:
    return [getattr(version, name, None) for name in DEPTH_FIELDS if name != "macro_depth_mm"]
