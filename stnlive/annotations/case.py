"""The parts of a case that an edit is checked against. The service's live case has them all."""

from collections.abc import Sequence
from typing import Protocol

from stnlive.annotations.history import History
from stnlive.protocol.acquisition import SiteEnd, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation_store import AnnotationStore


class AnnotatedSite(Protocol):
    """A site, which has no end while it is being recorded."""

    start: SiteStart
    end: SiteEnd | None


class AnnotatedTrajectory(Protocol):
    """A trajectory, with what the team has entered so far."""

    number: int
    start: TrajectoryStart
    end: TrajectoryEnd | None
    annotation_store: AnnotationStore

    @property
    def sites(self) -> Sequence[AnnotatedSite]:
        """The sites in recorded order."""


class AnnotatedCase(Protocol):
    """A case, with the history of the team's edits."""

    id: str
    history: History

    @property
    def trajectories(self) -> Sequence[AnnotatedTrajectory]:
        """The trajectories in recorded order."""

    def trajectory(self, number: int | None) -> AnnotatedTrajectory | None:
        """Return the trajectory with this number, or with None the latest."""
