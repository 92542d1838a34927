"""The wording that confirms or asks about an edit: what it did, where, and what it replaced."""

from collections.abc import Iterable

from stnlive.analysis.wording import signed_mm
from stnlive.analysis.wording.coordinates import plan_text
from stnlive.analysis.wording.depths import shift_text
from stnlive.analysis.wording.sides import side_and_name_text
from stnlive.analysis.wording.team import annotation_text, field_name, number_text, value_text
from stnlive.annotations.history import Step
from stnlive.journal.folder import journal_name
from stnlive.protocol.annotation import Annotation, Setup, TrajectoryPlan, shift_of
from stnlive.protocol.annotation_store import AnnotationStore
from stnlive.protocol.edits import CorrectDepth
from stnlive.protocol.kinds import DEPTH, FIELDS, kind_of
from stnlive.settings.targets import target_title

REMOVED_MEANWHILE = "Someone removed this meanwhile, and saving would bring it back."
_FIELD_NAMES = {
    "depth_mm": "depth",
    "electrode": "track",
    "ben_gun": "Ben-gun",
    "anaesthesia": "patient",
    "macro_offset_mm": "macro offset",
    **{name: field_name(field) for name, field in FIELDS.items()},
}
_UNSPOKEN = (
    *("id", "sites", "lead", "macro_depth_mm", "before_reveal"),
    *(name for name, field in FIELDS.items() if field.is_filled_in),
)
"""The fields that follow from others."""


def step_text(step: Step, trajectory: str, store: AnnotationStore) -> str:
    """Return the confirmation of an edit to this trajectory."""
    setup = step.after if isinstance(step.after, Setup) else store.setup
    done, undone = _verbs(step)
    where = _on(trajectory, setup)
    head = f"Undone {where}; {undone}" if step.edit.undoes else f"{done} {where}"
    if isinstance(step.edit, CorrectDepth):
        shift_mm = shift_of(setup)
        how = f"{shift_text(shift_mm)} than recorded" if shift_mm else "as they were recorded"
        return f"{head}: its depths are {how}"
    if _changed_fields(step) == ["plan"]:
        return f"{head}: " + (f"its plan, {plan_text(setup.plan)}" if setup.plan else "no plan")
    if step.annotation is None:
        what = f"the setup of {trajectory}"
    else:
        what = annotation_text(store.with_macro_depth(step.annotation)).line()
    sentences = [f"{head}: {what}"]
    if step.before is not None and step.after is not None:
        names = _changed_fields(step)
        old = _values_text(step.before, names)
        if old:
            sentences.append(f"It is now {_values_text(step.after, names)}, and was {old}")
    sentences += [f"It replaces {_brief(old)}" for old in step.superseded]
    sentences += [f"{_brief(old)} stands again" for old in step.revealed]
    sentences += [f"The {new.region} is now {_span(new)}" for _, new in moved_neighbours(step)]
    return ". ".join(sentences)


def _changed_fields(step: Step) -> list[str]:
    """Return the names of the fields that a step changed, if it changed a stored version."""
    if step.before is None or step.after is None:
        return []
    after = vars(step.after)
    return [name for name, value in vars(step.before).items() if value != after[name]]


def moved_neighbours(step: Step) -> list[tuple[Annotation, Annotation]]:
    """Return the other regions of which a step moves an end, each before and after."""
    kept = ((old, new) for old, new in step.neighbours if old and new)
    return [(old, new) for old, new in kept if _span(old) != _span(new)]


def moves_neighbour_text(old: Annotation, new: Annotation) -> str:
    """Return the prompt for a region that an edit of another would change."""
    return f"This also changes the {old.region}: {_span(new)}, and no longer {_span(old)}."


def removes_neighbour_text(old: Annotation) -> str:
    """Return the prompt for a region of which an edit of another would leave nothing."""
    return f"This removes the {old.region}, {_span(old)}."


def reveals_text(old: Annotation) -> str:
    """Return the prompt for an annotation that a removal would bring back into force."""
    return f"The earlier {_brief(old)} would stand again."


def already_text(annotation: Annotation, trajectory: str, setup: Setup) -> str:
    """Return the answer to a writer whose annotation someone has just saved."""
    return f"it is in the record already {_on(trajectory, setup)}: {_brief(annotation)}"


def clash_text(present: Annotation | Setup, names: Iterable[str]) -> str:
    """Return the prompt for fields that another writer has changed meanwhile."""
    values = _values_text(present, names) or "other sites"
    return f"Someone changed this meanwhile, to {values}, which would be lost."


def unseen_text(old: Annotation) -> str:
    """Return the prompt for an annotation that would be replaced by a writer who never saw it."""
    return f"Someone saved {_brief(old)} meanwhile, which this would replace."


def not_undone_text(step: Step, trajectory: str, setup: Setup, cause: str) -> str:
    """Return why a writer's last edit stays."""
    what = "the setup" if step.annotation is None else _brief(step.annotation)
    if isinstance(step.edit, CorrectDepth):
        what = "the depths"
    return (
        f"your edit to {what} {_on(trajectory, setup)} was not undone. "
        f"{cause[:1].upper()}{cause[1:].rstrip('.')}. Undo again for the edit before it"
    )


def closed_text(number: int) -> str:
    """Return the confirmation that a case is closed."""
    return f"Case {number} is closed. Its journal is {journal_name(number)}"


def next_target_text(target: str | None) -> str:
    """Return the confirmation of the next trajectory's target."""
    if target is None:
        return "The choice of the next trajectory's target is taken back"
    return f"The next trajectory will aim at the {target_title(target)}"


def trajectories_text(setups: Iterable[tuple[str, Setup]]) -> str:
    """Return a case's trajectories, each with its side."""
    return ", ".join(side_and_name_text(name, setup) for name, setup in setups)


def _on(trajectory: str, setup: Setup) -> str:
    side_and_name = side_and_name_text(trajectory, setup)
    return f"on the {side_and_name}" if setup.side else f"on {trajectory} (side not set)"


def _verbs(step: Step) -> tuple[str, str]:
    """Return the words for a step, and for the same step as an undo."""
    if step.after is None:
        return "Removed", "taken back"
    if step.before is None:
        return "Saved", "put back"
    return "Saved", "change taken back"


def _span(region: Annotation) -> str:
    top = signed_mm(region.depth_mm or 0.0)
    if region.open_end:
        return f"from {top} mm with an open end"
    return f"{top} to {signed_mm(region.bottom_mm or 0.0)} mm"


def _brief(annotation: Annotation) -> str:
    text = annotation_text(annotation)
    model = f" ({annotation.lead.title or annotation.lead.name})" if annotation.lead else ""
    if annotation.region:
        model = f" ({annotation.region})"
    return f"{text.kind}{model}, {text.track}" + (f" at {text.depth}" if text.depth else "")


def _values_text(version: Annotation | Setup, names: Iterable[str]) -> str:
    spoken = (name for name in names if name not in _UNSPOKEN)
    if isinstance(version, Annotation) and version.open_end:
        version = version.model_copy(update={"bottom_mm": None})
    return ", ".join(
        f"{_FIELD_NAMES.get(name, name.replace('_', ' '))} {_value(name, getattr(version, name))}"
        for name in spoken
    )


def _value(name: str, value: object) -> str:
    if value is None or value in ("", {}):
        return "not set"
    if isinstance(value, TrajectoryPlan):
        return plan_text(value)
    if isinstance(value, dict):
        return " and ".join(f"{electrode} {hole}" for electrode, hole in value.items())
    if name == "depth_mm" and isinstance(value, float):
        return number_text(value, DEPTH)
    if name == "macro_offset_mm":
        return f"{value:g} mm"
    if name in FIELDS:
        return value_text(FIELDS[name], value)
    if name == "target":
        return target_title(str(value))
    if name == "kind":
        return kind_of(str(value)).title
    return f'"{value}"' if name == "text" else str(value)
