"""A case's record with no journal or socket, which the service's own checks write to."""

import itertools
from dataclasses import dataclass, field
from types import SimpleNamespace

from stnlive.annotations.edit_checks import NeedsConfirmationError, checked
from stnlive.annotations.history import History, step_of
from stnlive.annotations.wording import step_text
from stnlive.protocol.acquisition import SiteStart, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import AnnotationStore, first_setup
from stnlive.protocol.edits import Annotate, Undo
from stnlive.settings.theatre import Settings
from tests.support import surgery

SETTINGS = Settings()


@dataclass
class Trajectory:
    number: int
    start: TrajectoryStart
    annotation_store: AnnotationStore
    end: object = None
    sites: list = field(default_factory=list)


class Record:
    def __init__(self, target=None):
        self.id, self.history, self.trajectories = "case", History(), []
        self.target = target
        self.journal = []
        self._requests = itertools.count()
        self.begin("LT1")

    def begin(self, name):
        start = surgery.start(trajectory=name)
        store = AnnotationStore(first_setup(start, Setup(target=self.target)))
        self.trajectories.append(Trajectory(len(self.trajectories) + 1, start, store))

    def trajectory(self, number):
        return self.trajectories[(number or 0) - 1]

    @property
    def store(self):
        return self.trajectories[-1].annotation_store

    def record_sites(self, *depths_mm):
        starts = (SiteStart(depth_mm=mm) for mm in depths_mm)
        self.trajectories[-1].sites += [SimpleNamespace(start=s, end=None) for s in starts]

    def take(self, request):
        """The text of the request's receipt."""
        edit = checked(request, self, SETTINGS)
        trajectory = self.trajectory(edit.descent)
        step = step_of(edit, trajectory.annotation_store)
        self.history.add(step)
        trajectory.annotation_store.apply(edit)
        self.journal.append(edit)
        return step_text(step, trajectory.start.trajectory, trajectory.annotation_store)

    def request(self, model, **fields):
        return model(**{"request_id": f"r{next(self._requests)}", "writer": "a", **fields})

    def confirm(self, request):
        """Stores the request, and gives the prompts that had to be confirmed for that."""
        try:
            self.take(request)
        except NeedsConfirmationError as error:
            self.take(request.model_copy(update={"confirmed": error.prompts}))
            return error.prompts
        return ()

    def annotate(self, kind, **fields):
        """As the page does: it asks, and says what it has seen. It gives the prompts."""
        head = {"ask": True, "replaces": tuple(a.id for a in self.store.annotations())}
        head |= {name: fields.pop(name) for name in Annotate.model_fields if name in fields}
        annotation = Annotation(**{"kind": kind, "electrode": "Central", **fields})
        return self.confirm(self.request(Annotate, annotation=annotation, **head))

    def undo(self, **fields):
        return self.take(self.request(Undo, **fields))
