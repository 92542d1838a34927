"""The record of who changed what, so that writers can undo their edits and spare others'."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from stnlive.protocol.annotation import Annotation, Setup, shifted_annotation
from stnlive.protocol.annotation_store import AnnotationStore
from stnlive.protocol.edits import Annotate, Change, CorrectDepth, SetUp, Withdraw
from stnlive.protocol.kinds import kind_of


@dataclass(frozen=True)
class Step:
    """One edit to a trajectory, with what it did."""

    edit: Change
    before: Annotation | Setup | None
    after: Annotation | Setup | None
    superseded: tuple[Annotation, ...] = ()
    """The other annotations that were in force before this step, and are not after it."""
    revealed: tuple[Annotation, ...] = ()
    """The other annotations that this step brought back into force."""
    neighbours: tuple[tuple[Annotation | None, Annotation | None], ...] = ()
    """The other regions that this step changed, each before and after."""

    @property
    def annotation(self) -> Annotation | None:
        """The annotation that this step stored or withdrew."""
        version = self.after or self.before
        return version if isinstance(version, Annotation) else None


def step_of(edit: Change, store: AnnotationStore) -> Step:
    """Return what a filled-in edit would do to this store."""
    if isinstance(edit, SetUp):
        return Step(edit, store.setup, edit.setup)
    if isinstance(edit, CorrectDepth):
        return Step(edit, store.setup, store.after(edit).setup)
    changed_id = annotation_id_of(edit)
    before = store.entries.get(changed_id or "")
    after = edit.annotation if isinstance(edit, Annotate) else None
    if not any(version and kind_of(version.kind).supersedes for version in (before, after)):
        return Step(edit, before, after)
    earlier = {a.id: a for a in store.annotations() if a.id != changed_id}
    later = {a.id: a for a in store.after(edit).annotations() if a.id != changed_id}
    return Step(
        edit,
        before,
        after,
        superseded=tuple(a for a in earlier.values() if a.id not in later),
        revealed=tuple(a for a in later.values() if a.id not in earlier),
        neighbours=_neighbours(edit, store),
    )


def _neighbours(
    edit: Change, store: AnnotationStore
) -> tuple[tuple[Annotation | None, Annotation | None], ...]:
    removes = edit.removes if isinstance(edit, Annotate) else ()
    changed = edit.neighbours if isinstance(edit, Annotate | Withdraw) else ()
    return (
        *((store.entries.get(removed_id), None) for removed_id in removes),
        *((store.entries.get(region.id), region) for region in changed),
    )


def _shifted_step(step: Step, by_mm: float) -> Step:
    """Return a step of an annotation at corrected depths. Its edit stays as it was journaled."""

    def moved(version: Annotation | Setup | None) -> Annotation | None:
        return shifted_annotation(version, by_mm) if isinstance(version, Annotation) else None

    return replace(
        step,
        before=moved(step.before),
        after=moved(step.after),
        superseded=tuple(shifted_annotation(old, by_mm) for old in step.superseded),
        revealed=tuple(shifted_annotation(old, by_mm) for old in step.revealed),
        neighbours=tuple((moved(old), moved(new)) for old, new in step.neighbours),
    )


def annotation_id_of(edit: Change) -> str | None:
    """Return the id of the annotation that an edit names, if it names one."""
    if isinstance(edit, Annotate):
        return edit.annotation.id or None
    return edit.annotation_id if isinstance(edit, Withdraw) else None


class History:
    """The steps of one case, oldest first. The edits in its journal rebuild it."""

    def __init__(self) -> None:
        self.steps: dict[str, Step] = {}
        """The steps, by request id."""
        self._spent: set[str] = set()
        """The ids of the requests that are undone, or that cannot be undone."""

    def add(self, step: Step) -> None:
        """Note a step that was stored."""
        self.steps[step.edit.request_id] = step
        undone = self.steps.get(step.edit.undoes or "")
        if undone:
            self.pass_over(undone)
            # To undo an undo is to do the first edit again.
            self._spent.discard(undone.edit.undoes or "")

    def shift(self, descent: int, by_mm: float) -> None:
        """Move what a trajectory's steps did, so that an undo puts it back at the right depth."""
        for request_id, step in self.steps.items():
            if step.edit.descent == descent and step.annotation is not None:
                self.steps[request_id] = _shifted_step(step, by_mm)

    def has_correction(self, descent: int | None) -> bool:
        """Return whether a trajectory's depths were ever corrected."""
        return any(isinstance(step.edit, CorrectDepth) for step in self.about(descent, None))

    def pass_over(self, step: Step) -> None:
        """Make the writer's next undo go to the step before this one."""
        self._spent.add(step.edit.request_id)

    def is_spent(self, step: Step) -> bool:
        """Return whether a step is undone, or was passed over."""
        return step.edit.request_id in self._spent

    def last_of(self, writer: str | None, descent: int | None = None) -> Step | None:
        """Return a writer's last step that can be undone, in one trajectory or in any."""
        for step in reversed(self.steps.values()):
            edit = step.edit
            is_by_writer = writer is not None and edit.writer == writer
            is_in_trajectory = descent in (None, edit.descent)
            if (
                is_by_writer
                and is_in_trajectory
                and edit.undoes is None
                and not self.is_spent(step)
            ):
                return step
        return None

    def about(self, descent: int | None, annotation_id: str | None) -> Iterator[Step]:
        """Yield the steps of one annotation, or with None of the setup, the newest first."""
        for step in reversed(self.steps.values()):
            if step.edit.descent != descent:
                continue
            if annotation_id_of(step.edit) == annotation_id:
                yield step
            for before, after in step.neighbours:
                if any(version and version.id == annotation_id for version in (before, after)):
                    yield Step(step.edit, before, after)
