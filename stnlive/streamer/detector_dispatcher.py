"""Takes the detector through each trajectory site by site, and publishes its states in order."""

from dataclasses import dataclass

from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.work import (
    AddSite,
    AddTrajectory,
    Answer,
    Failure,
    PackedResult,
    ReadingRequest,
    SetAnnotations,
    StateRequest,
)
from stnlive.recordings.journal.messages import Progress
from stnlive.recordings.journal.records import Record
from stnlive.streamer.live_case import LiveCase, LiveSite, LiveTrajectory
from stnlive.streamer.node_registry import Node, NodeRegistry
from stnlive.streamer.publisher import Publisher

SITES_PER_TURN = 16


@dataclass(frozen=True)
class _PendingReading:
    site: LiveSite
    electrode: Electrode


class DetectorDispatcher:
    """Sends summaries and requests to the detector, and publishes its answers.

    One question is open at a time, so a finished site waits behind one reading at most.
    """

    def __init__(self, case: LiveCase, registry: NodeRegistry, publisher: Publisher) -> None:
        self._case = case
        self._registry = registry
        self._publisher = publisher
        self._node: Node | None = None
        self._trajectory: LiveTrajectory | None = None
        """The one that the node holds, with its first `_added` sites."""
        self._added = 0
        self._revision = -1
        """Of the logbook that the node has."""
        self._given: dict[int, Record] = {}
        """The summaries that it has of the next site, by electrode."""
        self._asked: Progress | _PendingReading | None = None

    def advance(self, provisional_summaries: dict[Electrode, tuple[LiveSite, int, bytes]]) -> bool:
        """Sends what can be sent. True if more is waiting."""
        if self._node is not None and self._node.lost:
            self._blame_crash()
            self._node = None
        if self._node is None:
            if not (detectors := self._registry.of("detector")):
                return False
            self._node = detectors[0]
            self._start_again(self._node)
        if self._asked is not None or (trajectory := self._due()) is None:
            return False
        node = self._node
        if not (self._catch_up(node, trajectory) and self._annotate(node, trajectory)):
            return True
        caught_up = self._added == trajectory.shown_sites and not self._given
        final = caught_up and self._added == len(trajectory.sites) and bool(trajectory.end)
        if final or self._added > trajectory.shown_sites or (caught_up and trajectory.outdated):
            interrupted = final and trajectory.end is not None and trajectory.end.interrupted
            if not self._registry.send(node, StateRequest(final=final, interrupted=interrupted)):
                return True
            self._asked = Progress(
                descent=trajectory.number, sites=self._added, final=final, revision=self._revision
            )
        for electrode, (site, second, summary) in list(provisional_summaries.items()):
            current = site.trajectory is trajectory and site.index == self._added
            if site.end is not None or site.suspect:
                del provisional_summaries[electrode]
            elif current and self._asked is None:
                del provisional_summaries[electrode]
                self._request_reading(node, electrode, site, second, summary)
        return False

    def take(self, node: Node, answer: Answer) -> None:
        """Store and publish the detector's answer, or handle its failure."""
        asked, trajectory = self._asked, self._trajectory
        if node is not self._node or trajectory is None:
            return
        self._asked = None
        if isinstance(answer, Failure):
            if isinstance(asked, _PendingReading):
                self._case.blame_error(asked.site, provisional=True)
            elif (site := self._latest_site()) is not None:
                self._case.blame_error(site)
            else:
                self._case.fail(trajectory)
            self._start_again(node)
        elif isinstance(answer, PackedResult) and isinstance(asked, Progress):
            self._case.store_state(trajectory, asked, answer.data, answer.bare)
            self._publisher.state(answer.data)
        elif (
            isinstance(answer, PackedResult)
            and isinstance(asked, _PendingReading)
            and asked.site.end is None
        ):
            self._publisher.reading(asked.site, asked.electrode, answer.data)

    def _due(self) -> LiveTrajectory | None:
        """A finished trajectory that the team has changed goes first, unless a site is waiting."""
        live = next(iter(self._case.unfinished), None)
        ready = [t for t in self._case.revised if all(site.summarised for site in t.sites)]
        if self._trajectory in ready:
            return self._trajectory
        return ready[0] if ready and not self._case.lag_s() else live

    def _annotate(self, node: Node, trajectory: LiveTrajectory) -> bool:
        """Gives the node the team's changes. False if it could not."""
        logbook = trajectory.logbook
        if self._revision != logbook.revision:
            request = SetAnnotations(annotations=logbook.annotations(), setup=logbook.setup)
            if not self._registry.send(node, request):
                return False
            self._revision = logbook.revision
        return True

    def _start_again(self, node: Node) -> None:
        node.session = self._trajectory = self._asked = None

    def _blame_crash(self) -> None:
        if isinstance(self._asked, _PendingReading):
            self._case.blame_crash(self._asked.site)
        elif (self._asked or self._given) and (site := self._latest_site()) is not None:
            self._case.blame_crash(site)

    def _latest_site(self) -> LiveSite | None:
        """The last that the node has been given any part of."""
        index = self._added if self._given else self._added - 1
        return None if self._trajectory is None or index < 0 else self._trajectory.sites[index]

    def _catch_up(self, node: Node, trajectory: LiveTrajectory) -> bool:
        """Gives the node all that was shown, and one site more. False if it is not there yet."""
        if self._trajectory is not trajectory:
            start = AddTrajectory(
                descent=trajectory.number, start=trajectory.start, config=self._case.config
            )
            if not self._registry.send(node, start):
                return False
            self._trajectory, self._added, self._given, self._revision = trajectory, 0, {}, -1
        for count, site in enumerate(trajectory.sites[self._added : trajectory.shown_sites + 1]):
            if count == SITES_PER_TURN or not self._add(node, site):
                return False
            if not site.summarised:
                break
            self._added, self._given = self._added + 1, {}
        return True

    def _add(self, node: Node, site: LiveSite) -> bool:
        """Sends the summaries that have come since the last call. False if it could not."""
        if any(site.summaries.get(number) is not given for number, given in self._given.items()):
            # The site was given up half way, and they no longer count.
            self._start_again(node)
            return False
        for electrode_id in site.summaries.keys() - self._given.keys():
            record = site.summaries[electrode_id]
            if (frames := self._case.journal.read(record)) is None:
                self._case.blame_error(site)
                return False
            request = AddSite(
                electrode_id=electrode_id,
                depth_mm=site.start.depth_mm,
                summary=frames[2],
                state_follows=site.index == site.trajectory.shown_sites,
            )
            if not self._registry.send(node, request):
                return False
            self._given[electrode_id] = record
        return True

    def _request_reading(
        self, node: Node, electrode: Electrode, site: LiveSite, second: int, summary: bytes
    ) -> None:
        request = ReadingRequest(
            electrode=electrode,
            index=site.index,
            second=second,
            depth_mm=site.start.depth_mm,
            summary=summary,
        )
        if self._registry.send(node, request):
            self._asked = _PendingReading(site, electrode)
