"""The record of who changed what, so that writers can undo their changes and spare others'."""

from collections.abc import Iterator
from dataclasses import dataclass

from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.changes import Annotate, Change, SetUp, Withdraw
from stnlive.protocol.kinds import kind_of
from stnlive.protocol.logbook import Logbook


@dataclass(frozen=True)
class Step:
    """One change to a trajectory, with what it did."""

    change: Change
    before: Annotation | Setup | None
    after: Annotation | Setup | None
    superseded: tuple[Annotation, ...] = ()
    """The other annotations that were in force before this step, and are not after it."""
    revealed: tuple[Annotation, ...] = ()
    """The other annotations that this step brought back into force."""

    @property
    def annotation(self) -> Annotation | None:
        """The annotation that this step stored or withdrew."""
        version = self.after or self.before
        return version if isinstance(version, Annotation) else None


def step_of(change: Change, logbook: Logbook) -> Step:
    """Return what a filled-in change would do to this logbook."""
    if isinstance(change, SetUp):
        return Step(change, logbook.setup, change.setup)
    changed_id = annotation_id_of(change)
    before = logbook.entries.get(changed_id or "")
    after = change.annotation if isinstance(change, Annotate) else None
    if not any(version and kind_of(version.kind).supersedes for version in (before, after)):
        return Step(change, before, after)
    earlier = {a.id: a for a in logbook.annotations() if a.id != changed_id}
    later = {a.id: a for a in logbook.after(change).annotations() if a.id != changed_id}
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
    """The steps of one case, oldest first. The changes in its journal rebuild it."""

    def __init__(self) -> None:
        self.steps: dict[str, Step] = {}
        """The steps, by request id."""
        self._spent: set[str] = set()
        """The ids of the requests that are undone, or that cannot be undone."""

    def add(self, step: Step) -> None:
        """Note a step that was stored."""
        self.steps[step.change.request_id] = step
        undone = self.steps.get(step.change.undoes or "")
        if undone:
            self.pass_over(undone)
            # To undo an undo is to do the first change again.
            self._spent.discard(undone.change.undoes or "")

    def pass_over(self, step: Step) -> None:
        """Make the writer's next undo go to the step before this one."""
        self._spent.add(step.change.request_id)

    def is_spent(self, step: Step) -> bool:
        """Return whether a step is undone, or was passed over."""
        return step.change.request_id in self._spent

    def last_of(self, writer: str | None, descent: int | None = None) -> Step | None:
        """Return a writer's last step that can be undone, in one trajectory or in any."""
        for step in reversed(self.steps.values()):
            change = step.change
            is_by_writer = writer is not None and change.writer == writer
            is_in_trajectory = descent in (None, change.descent)
            if (
                is_by_writer
                and is_in_trajectory
                and change.undoes is None
                and not self.is_spent(step)
            ):
                return step
        return None

    def about(self, descent: int | None, annotation_id: str | None) -> Iterator[Step]:
        """Yield the steps of one annotation, or with None of the setup, the newest first."""
        for step in reversed(self.steps.values()):
            if step.change.descent == descent and annotation_id_of(step.change) == annotation_id:
                yield step
