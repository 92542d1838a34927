"""Who changed what in a case, so that writers can undo their own changes and spare others'."""

from collections.abc import Iterator
from dataclasses import dataclass

from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.changes import Annotate, Change, SetUp, Withdraw
from stnlive.protocol.logbook import SUPERSEDING_KINDS, Logbook


@dataclass(frozen=True)
class Step:
    """One change to a trajectory, with what it did."""

    change: Change
    before: Annotation | Setup | None
    after: Annotation | Setup | None
    superseded: tuple[Annotation, ...] = ()
    """The other annotations that were in force before it, and are not after it."""
    revealed: tuple[Annotation, ...] = ()
    """The other annotations that it brought back into force."""

    @property
    def annotation(self) -> Annotation | None:
        """The annotation that it stored or withdrew."""
        version = self.after or self.before
        return version if isinstance(version, Annotation) else None


def step_of(change: Change, logbook: Logbook) -> Step:
    """Return what a filled-in change would do to this logbook."""
    if isinstance(change, SetUp):
        return Step(change, logbook.setup, change.setup)
    own_id = annotation_id_of(change)
    before = logbook.entries.get(own_id or "")
    after = change.annotation if isinstance(change, Annotate) else None
    if not any(version and version.kind in SUPERSEDING_KINDS for version in (before, after)):
        return Step(change, before, after)
    earlier = {a.id: a for a in logbook.annotations() if a.id != own_id}
    later = {a.id: a for a in logbook.after(change).annotations() if a.id != own_id}
    return Step(
        change,
        before,
        after,
        superseded=tuple(a for a in earlier.values() if a.id not in later),
        revealed=tuple(a for a in later.values() if a.id not in earlier),
    )


def annotation_id_of(change: Change) -> str | None:
    """Return the id of the annotation that a change names, if it names one."""
    if isinstance(change, Annotate):
        return change.annotation.id or None
    return change.annotation_id if isinstance(change, Withdraw) else None


class History:
    """The steps of one case, oldest first. Its journal's changes give it again."""

    def __init__(self) -> None:
        self.steps: dict[str, Step] = {}
        """By request id."""
        self._spent: set[str] = set()
        """The requests that are undone, or that cannot be."""

    def add(self, step: Step) -> None:
        """Note a step that was stored."""
        self.steps[step.change.request_id] = step
        if undone := self.steps.get(step.change.undoes or ""):
            self.pass_over(undone)
            # To undo an undo is to do the first change again.
            self._spent.discard(undone.change.undoes or "")

    def pass_over(self, step: Step) -> None:
        """Let its writer's next undo go to the step before this one."""
        self._spent.add(step.change.request_id)

    def is_spent(self, step: Step) -> bool:
        """Return whether a step is undone, or was passed over."""
        return step.change.request_id in self._spent

    def last_of(self, writer: str | None, descent: int | None = None) -> Step | None:
        """Return a writer's last step that can be undone, in one trajectory or in any."""
        for step in reversed(self.steps.values()):
            change = step.change
            is_own = writer is not None and change.writer == writer
            is_there = descent in (None, change.descent)
            if is_own and is_there and change.undoes is None and not self.is_spent(step):
                return step
        return None

    def about(self, descent: int | None, annotation_id: str | None) -> Iterator[Step]:
        """Yield the steps of one annotation, or with None of the setup, the newest first."""
        for step in reversed(self.steps.values()):
            if step.change.descent == descent and annotation_id_of(step.change) == annotation_id:
                yield step
