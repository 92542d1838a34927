"""Takes the detector through each trajectory site by site, and publishes its states in order.

The detector's node holds one trajectory at a time. In each turn of the streamer's loop, the
dispatcher chooses a trajectory, sends what the node still lacks of it, and asks one question: for
the trajectory's borders, for the sites that make those a whole state, or else for a provisional
reading. One question is open at a time, so a finished site waits behind one reading at most.

The borders are asked for before the site's field potentials are known. Until their state is whole,
the node gets no edit and no other site.

A send fails when the node's queue is full. Each step then stops, and goes on in the next turn.
"""

from dataclasses import dataclass, field

from stnlive.journal.messages import Progress
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.work import (
    AddLfp,
    AddSite,
    AddTrajectory,
    Answer,
    BordersRequest,
    Failure,
    PackedResult,
    ReadingRequest,
    SetAnnotations,
    SiteRows,
    SitesRequest,
)
from stnlive.streamer import restating
from stnlive.streamer.live_case import LiveCase, LiveSite, LiveTrajectory
from stnlive.streamer.node_registry import Node, NodeRegistry
from stnlive.streamer.publisher import Publisher
from stnlive.streamer.state_builder import StateBuilder

SITES_PER_TURN = 16
"""The most sites that the detector is sent in one turn, so that signal is still taken meanwhile."""

ProvisionalSummaries = dict[Electrode, tuple[LiveSite, int, bytes]]
"""Each electrode's newest provisional summary: its site, the second it reaches, and its bytes."""


@dataclass
class _Sent:
    """What the detector's node has been sent of the trajectory that it holds."""

    trajectory: LiveTrajectory
    shift_mm: float
    """The correction that the depths of its sites include."""
    states: StateBuilder
    whole_sites: int = 0
    """The number of sites for which it has every electrode's whole summary."""
    next_site: dict[int, bool] = field(default_factory=dict)
    """The electrodes that it has of the site after those, and whether each summary is whole."""
    next_was_given_up: bool = False
    """Whether that site had been given up when those summaries were made."""
    owed: Progress | None = None
    """The progress of the state whose borders have been asked for, until that state is whole."""
    revision: int | None = None
    """The revision of the annotation store that it was last sent."""

    @property
    def latest_site(self) -> LiveSite | None:
        """The last site that it has any part of."""
        index = self.whole_sites if self.next_site else self.whole_sites - 1
        return self.trajectory.sites[index] if index >= 0 else None

    @property
    def is_all_shown(self) -> bool:
        """Whether the latest state holds just the sites that the node has."""
        return self.whole_sites == self.trajectory.shown_sites and not self.next_site

    @property
    def is_complete(self) -> bool:
        """Whether the trajectory has ended, and each of its sites has had its state."""
        has_every_site = self.whole_sites == len(self.trajectory.sites)
        return self.trajectory.end is not None and has_every_site and self.is_all_shown

    @property
    def sites(self) -> int:
        """The number of sites for which it has all that the borders need."""
        has_next = len(self.next_site) == len(self.trajectory.start.electrodes)
        return self.whole_sites + has_next

    @property
    def needs_state(self) -> bool:
        """Whether a state would say anything new."""
        has_new_site = self.sites > self.trajectory.shown_sites
        has_new_edits = self.is_all_shown and self.trajectory.outdated
        return has_new_site or has_new_edits or self.is_complete


@dataclass(frozen=True)
class _ReadingQuestion:
    site: LiveSite
    electrode: Electrode


_Question = BordersRequest | SitesRequest | _ReadingQuestion


class DetectorDispatcher:
    """Sends summaries and requests to the detector, and publishes its answers."""

    def __init__(self, case: LiveCase, registry: NodeRegistry, publisher: Publisher) -> None:
        self._case = case
        self._registry = registry
        self._publisher = publisher
        self._node: Node | None = None
        self._sent: _Sent | None = None
        self._question: _Question | None = None
        """The request that the detector has yet to answer."""

    def advance(self, provisional_summaries: ProvisionalSummaries) -> bool:
        """Send what can be sent, and return whether more is waiting."""
        node = self._living_node()
        owing = self._owing()
        for packed in restating.restate(self._case, owing.trajectory if owing else None):
            self._publisher.state(packed)
        if node is None or self._question is not None:
            return False
        if owing is not None:
            return not self._ask_for_sites(node, owing)
        trajectory = self._choose_trajectory()
        if trajectory is None:
            return False
        sent = self._send_start(node, trajectory)
        if (
            sent is None
            or not self._send_sites(node, sent, trajectory.shown_sites + 1)
            or not self._send_annotations(node, sent)
        ):
            return True
        if sent.needs_state and not self._ask_for_borders(node, sent):
            return True
        self._ask_for_reading(node, sent, provisional_summaries)
        return False

    def take(self, node: Node, answer: Answer) -> None:
        """Store and publish the detector's answer, or handle its failure."""
        sent = self._sent
        if node is not self._node or sent is None:
            return
        if isinstance(answer, SiteRows):
            sent.states.take_rows(answer)
            return
        question = self._question
        self._question = None
        if isinstance(answer, Failure):
            self._blame_error(sent, question)
            self._start_again(node)
        elif not isinstance(answer, PackedResult):
            return
        elif isinstance(question, BordersRequest):
            sent.states.take_borders(answer)
        elif isinstance(question, SitesRequest) and sent.owed is not None:
            sent.states.take_sites(answer, sent.owed)
            sent.owed = None
        elif isinstance(question, _ReadingQuestion) and question.site.end is None:
            self._publisher.reading(question.site, question.electrode, answer.data)

    def _owing(self) -> _Sent | None:
        """Return what the node has been sent, if it owes a state of that trajectory."""
        sent = self._sent
        if self._node is None or sent is None or sent.owed is None:
            return None
        is_abandoned = sent.trajectory.failed and self._question is None
        if is_abandoned:
            self._start_again(self._node)
        return self._sent

    def _living_node(self) -> Node | None:
        """Return the detector's node. One that takes over from a lost node starts with nothing."""
        if self._node is not None and self._node.lost:
            self._blame_crash()
            self._node = None
        if self._node is None:
            self._node = next(iter(self._registry.of("detector")), None)
            if self._node is not None:
                self._start_again(self._node)
        return self._node

    def _start_again(self, node: Node) -> None:
        node.session = None
        self._sent = None
        self._question = None

    def _choose_trajectory(self) -> LiveTrajectory | None:
        """Return a finished trajectory that the team has changed, unless a new site is waiting."""
        revised = [
            trajectory
            for trajectory in self._case.revised
            if trajectory.needs_detector and all(site.summarised for site in trajectory.sites)
        ]
        if self._sent is not None and self._sent.trajectory in revised:
            return self._sent.trajectory
        if revised and self._case.lag_s() == 0:
            return revised[0]
        return next((t for t in self._case.unfinished if t.needs_detector), None)

    def _send_start(self, node: Node, trajectory: LiveTrajectory) -> _Sent | None:
        """Make the node hold this trajectory.

        Return what it has been sent, or None if a send fails.
        """
        shift_mm = trajectory.annotation_store.shift_mm
        sent = self._sent
        holds_it = sent is not None and sent.trajectory is trajectory and sent.shift_mm == shift_mm
        if sent is None or not holds_it or not sent.states.can_go_on:
            request = AddTrajectory(
                descent=trajectory.number, start=trajectory.start, config=self._case.config
            )
            if not self._registry.send(node, request):
                return None
            states = StateBuilder(self._case, trajectory, self._publisher)
            self._sent = _Sent(trajectory, shift_mm, states)
        return self._sent

    def _send_sites(self, node: Node, sent: _Sent, count: int) -> bool:
        """Send all that is known of the first so many sites, and return whether that is done.

        That is one more than were shown at most, because each site gets a state of its own.
        """
        missing = sent.trajectory.sites[sent.whole_sites : count]
        for site in missing[:SITES_PER_TURN]:
            if not self._send_summaries(node, sent, site):
                return False
            if not site.summarised:
                return True
            sent.whole_sites += 1
            sent.next_site = {}
        return len(missing) <= SITES_PER_TURN

    def _send_summaries(self, node: Node, sent: _Sent, site: LiveSite) -> bool:
        """Send the site's summaries that the node lacks, and return whether that is done."""
        if sent.next_site and site.given_up != sent.next_was_given_up:
            # The summaries that the node already has of this site no longer count.
            self._start_again(node)
            return False
        sent.next_was_given_up = site.given_up
        for electrode_id in site.spike_summaries | site.summaries:
            is_whole = electrode_id in site.summaries
            if sent.next_site.get(electrode_id) == is_whole:
                continue
            summary = self._summary(site, electrode_id)
            if summary is None:
                self._case.blame_error(site)
                return False
            request: AddSite | AddLfp
            if electrode_id in sent.next_site:
                request = AddLfp(electrode_id=electrode_id, summary=summary)
            else:
                request = AddSite(
                    electrode_id=electrode_id,
                    depth_mm=site.start.depth_mm,
                    summary=summary,
                    state_follows=site.index == site.trajectory.shown_sites,
                )
            if not self._registry.send(node, request):
                return False
            sent.next_site[electrode_id] = is_whole
        return True

    def _summary(self, site: LiveSite, electrode_id: int) -> bytes | None:
        """Return the most that is known of an electrode's site, or None if that is damaged."""
        if electrode_id not in site.summaries:
            return site.spike_summaries[electrode_id]
        frames = self._case.journal.read(site.summaries[electrode_id])
        return None if frames is None else frames[2]

    def _send_annotations(self, node: Node, sent: _Sent) -> bool:
        """Send the team's edits if the node lacks any, and return whether that is done."""
        annotation_store = sent.trajectory.annotation_store
        if sent.revision != annotation_store.revision:
            request = SetAnnotations(
                annotations=annotation_store.annotations(), setup=annotation_store.setup
            )
            if not self._registry.send(node, request):
                return False
            sent.revision = annotation_store.revision
        return True

    def _ask_for_borders(self, node: Node, sent: _Sent) -> bool:
        """Ask for the borders of all that the node has, and return whether that was sent."""
        trajectory = sent.trajectory
        final = sent.is_complete
        interrupted = final and trajectory.end is not None and trajectory.end.interrupted
        history = trajectory.shown_history
        request = BordersRequest(final=final, interrupted=interrupted, history=history)
        if not self._ask(node, request):
            return False
        sent.owed = Progress(
            descent=trajectory.number,
            sites=sent.sites,
            final=final,
            revision=trajectory.annotation_store.revision,
            depth_shift_mm=sent.shift_mm,
        )
        return True

    def _ask_for_sites(self, node: Node, sent: _Sent) -> bool:
        """Ask for the rest of the owed state, if it is all known. Return False if a send fails."""
        assert sent.owed is not None
        if not self._send_sites(node, sent, sent.owed.sites):
            return False
        awaits_lfp = sent.whole_sites < sent.owed.sites
        return awaits_lfp or self._ask(node, SitesRequest())

    def _ask(self, node: Node, request: BordersRequest | SitesRequest) -> bool:
        is_sent = self._registry.send(node, request)
        if is_sent:
            self._question = request
        return is_sent

    def _ask_for_reading(self, node: Node, sent: _Sent, summaries: ProvisionalSummaries) -> None:
        """Ask for a reading unless a question is open, and drop summaries that need none."""
        for electrode, (site, second, summary) in list(summaries.items()):
            is_obsolete = site.end is not None or site.suspect
            is_next = site.trajectory is sent.trajectory and site.index == sent.whole_sites
            if is_obsolete:
                del summaries[electrode]
            elif is_next and self._question is None:
                del summaries[electrode]
                request = ReadingRequest(
                    electrode=electrode,
                    index=site.index,
                    second=second,
                    depth_mm=site.start.depth_mm,
                    summary=summary,
                )
                if self._registry.send(node, request):
                    self._question = _ReadingQuestion(site, electrode)

    def _blame_error(self, sent: _Sent, question: _Question | None) -> None:
        """Blame the detector's error on the site that it worked on, or on the trajectory."""
        if isinstance(question, _ReadingQuestion):
            self._case.blame_error(question.site, provisional=True)
        elif sent.latest_site is not None:
            self._case.blame_error(sent.latest_site)
        else:
            self._case.fail(sent.trajectory)

    def _blame_crash(self) -> None:
        """Blame the node's crash on the site that it worked on, unless it was idle."""
        if isinstance(self._question, _ReadingQuestion):
            self._case.blame_crash(self._question.site)
        elif self._sent is not None and self._sent.latest_site is not None:
            was_busy = self._question is not None or bool(self._sent.next_site)
            if was_busy:
                self._case.blame_crash(self._sent.latest_site)
