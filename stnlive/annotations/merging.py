"""The merging of a writer's edit with what others changed meanwhile, and their clashes."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from stnlive.annotations import wording as words
from stnlive.annotations.history import History, Step, annotation_id_of
from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import Annotation, Setup, shift_of
from stnlive.protocol.annotation_store import AnnotationStore
from stnlive.protocol.edits import Annotate, Change, CorrectDepth, SetUp, Withdraw
from stnlive.protocol.kinds import kind_of

Version = TypeVar("Version", Annotation, Setup)

_FILLED_IN = ("id", "macro_depth_mm", "before_reveal", "depth_shift_mm")
_HOLE = "hole of "
_TOGETHER = (("depth_mm", "sites"), ("lead_model", "lead"), ("bottom_mm", "open_end"))
"""The pairs of fields that say one thing, and so never come from two writers."""


def merged(edit: Change, store: AnnotationStore, history: History) -> tuple[Change, list[str]]:
    """Return the edit as it applies to the store now, and its clashes as sentences.

    Where they clash, the result has this writer's values. An edit with no base is kept as it is.
    """
    steps = list(history.about(edit.descent, annotation_id_of(edit)))
    if isinstance(edit, SetUp) and edit.base is not None:
        named = (name for name in edit.changed if name in _values(edit.setup))
        meant = [*_differing(edit.base, edit.setup), *named]
        clashing = _changed_by_others(edit, edit.base, store.setup, steps, meant)
        setup = _with_fields(store.setup, edit.setup, meant)
        clashes = _clashes(store.setup, setup, clashing)
        return edit.model_copy(update={"setup": setup}), clashes
    if isinstance(edit, Annotate) and edit.base is not None:
        return _merged_correction(edit, edit.base, store, steps)
    if isinstance(edit, Withdraw) and edit.base is not None:
        present = store.entries.get(edit.annotation_id or "", edit.base)
        clashing = _changed_by_others(edit, edit.base, present, steps, Annotation.model_fields)
        if clashing:
            return edit, [words.clash_text(present, clashing)]
    return edit, []


def unseen_replacements(step: Step, history: History) -> list[str]:
    """Return a clash for each annotation of another writer's that the step supersedes unseen."""
    edit = step.edit
    if not isinstance(edit, Annotate) or edit.replaces is None:
        return []
    clashes = []
    for old in step.superseded:
        last = next(history.about(edit.descent, old.id), None)
        if old.id not in edit.replaces and not _is_same_writer(last, edit):
            clashes.append(words.unseen_text(old))
    return clashes


def inverse(step: Step, request: Change) -> Change:
    """Return the edit that takes a step back, on behalf of the request to undo it."""
    before = step.before
    after = step.after
    head = request.model_dump(include={"request_id", "case_id", "writer"})
    head |= {"descent": step.edit.descent, "undoes": step.edit.request_id}
    if isinstance(before, Setup) and isinstance(after, Setup):
        if isinstance(step.edit, CorrectDepth):
            return CorrectDepth(
                **head, shift_mm=before.depth_shift_mm, depth_shift_mm=shift_of(after)
            )
        return SetUp(**head, setup=before, base=after)
    assert not isinstance(before, Setup)
    assert not isinstance(after, Setup)
    head["neighbours"] = tuple(old for old, _ in step.neighbours if old)
    if before is None:
        return Withdraw(**head, annotation_id=annotation_id_of(step.edit), base=after)
    revealed = tuple(annotation.id for annotation in step.revealed)
    added = tuple(new.id for old, new in step.neighbours if new and not old)
    return Annotate(**head, annotation=before, base=after, replaces=revealed, removes=added)


def check_neighbours_untouched(step: Step, store: AnnotationStore) -> None:
    """Raise `StnliveError` if a region that a step changed has been changed again since."""
    for before, after in step.neighbours:
        region = before or after
        if region is not None and store.entries.get(region.id) != after:
            raise StnliveError(f"someone has changed the {region.region} beside it meanwhile")


def is_already_said(step: Step, store: AnnotationStore, history: History) -> bool:
    """Return whether a new annotation only repeats one that is in force.

    A second note or test may well equal the first, unless its writer never saw that one.
    """
    edit = step.edit
    if not isinstance(edit, Annotate) or edit.replaces is None or edit.undoes or step.before:
        return False
    kind = kind_of(edit.annotation.kind)
    holds_once = bool(kind.supersedes) or kind.depth == "sites"
    for old in store.annotations():
        if set(_differing(old, edit.annotation)) <= {"named_at_mm"} and kind.depth != "phase":
            last = next(history.about(edit.descent, old.id), None)
            is_unseen = old.id not in edit.replaces and not _is_same_writer(last, edit)
            if holds_once or is_unseen:
                return True
    return False


def _merged_correction(
    edit: Annotate, base: Annotation, store: AnnotationStore, steps: list[Step]
) -> tuple[Change, list[str]]:
    present = store.entries.get(edit.annotation.id)
    if present is None and not steps:
        raise StnliveError("the annotation that it corrects is not of this case")
    if present is None:
        removed_by_this_writer = _is_same_writer(steps[0], edit)
        clashes = [] if removed_by_this_writer else [words.REMOVED_MEANWHILE]
        return edit, clashes
    named = (name for name in edit.changed if name in _values(base))
    meant = _with_partners([*_differing(base, edit.annotation), *named])
    annotation = _with_fields(present, edit.annotation, meant)
    clashing = _changed_by_others(edit, base, present, steps, meant)
    clashes = _clashes(present, annotation, clashing)
    return edit.model_copy(update={"annotation": annotation}), clashes


def _values(version: Annotation | Setup | None) -> dict[str, object]:
    """Return the fields that a writer sets. Each electrode's hole is a field of its own."""
    values = dict(vars(version)) if version else {}
    holes = {f"{_HOLE}{electrode}": hole for electrode, hole in values.pop("holes", {}).items()}
    return {name: value for name, value in values.items() if name not in _FILLED_IN} | holes


def _differing(one: Annotation | Setup | None, other: Annotation | Setup | None) -> list[str]:
    ones = _values(one)
    others = _values(other)
    return [name for name in ones | others if ones.get(name, ()) != others.get(name, ())]


def _with_partners(names: Sequence[str]) -> list[str]:
    partners = (name for pair in _TOGETHER if set(pair) & set(names) for name in pair)
    return [*names, *partners]


def _with_fields(present: Version, wanted: Version, names: Iterable[str]) -> Version:
    values = _values(present) | {name: _values(wanted).get(name) for name in names}
    fields = {name: value for name, value in values.items() if not name.startswith(_HOLE)}
    if isinstance(present, Setup):
        holes = ((name, hole) for name, hole in values.items() if name not in fields and hole)
        fields["holes"] = {name.removeprefix(_HOLE): hole for name, hole in holes}
    return present.model_copy(update=fields)


def _changed_by_others(
    edit: Change, base: Version, present: Version, steps: list[Step], among: Iterable[str]
) -> list[str]:
    """Return the fields that differ from the base, and that another writer set last."""
    found = []
    for name in _differing(base, present):
        setters = (s for s in steps if name in _differing(s.before, s.after))
        if name in among and not _is_same_writer(next(setters, None), edit):
            found.append(name)
    return found


def _clashes(present: Version, result: Version, changed_by_others: list[str]) -> list[str]:
    """Return the clashes as sentences. Two writers who set the same value do not clash."""
    overwritten = [name for name in _differing(present, result) if name in changed_by_others]
    fields = dict.fromkeys("holes" if name.startswith(_HOLE) else name for name in overwritten)
    return [words.clash_text(present, fields)] if fields else []


def _is_same_writer(step: Step | None, edit: Change) -> bool:
    return step is not None and edit.writer is not None and step.edit.writer == edit.writer
