"""One surgery as the streamer holds it: an index into its journal, and how far analysis has got."""

import logging
import time
import zlib
from collections import deque
from dataclasses import dataclass, field

from stnlive.annotations.history import History, step_of
from stnlive.core.errors import StnliveError
from stnlive.journal.folder import journal_number
from stnlive.journal.messages import UNKNOWN, CachedSummary, CaseFacts, Header, Period, Progress
from stnlive.journal.reader import corrected
from stnlive.journal.records import Record
from stnlive.journal.shifting import shifted_history
from stnlive.journal.site_table import SiteTable
from stnlive.journal.states import STATE, crc_of, stored_repeat, stored_state
from stnlive.journal.writer import JournalWriter
from stnlive.protocol import codec
from stnlive.protocol.acquisition import Event, SiteEnd, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import AnnotationStore, first_setup
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.protocol.edits import Change, CloseCase, Reveal
from stnlive.protocol.packing import BORDERS
from stnlive.protocol.published import SiteTrace
from stnlive.protocol.validator import EventValidator
from stnlive.protocol.work import ShownHistory
from stnlive.settings.theatre import Settings
from stnlive.streamer.fault_log import FaultLog
from stnlive.workers.features.summary import FEATURES_VERSION

log = logging.getLogger(__name__)

MAX_CRASHES = 4
SNAPSHOT_TRACES = 5_000
"""The most site traces in a snapshot: ten trajectories of five electrodes, and about 20 MB."""
TRACE = SiteTrace.TYPE.encode()


@dataclass(eq=False)
class LiveSite:
    """A site of the live case: where its chunks and summaries are in the journal."""

    trajectory: "LiveTrajectory"
    index: int
    recorded: SiteStart
    """The site's start as the source sent it."""
    start: SiteStart
    """The same at its corrected depth."""
    end: SiteEnd | None = None
    ended_at: float = 0.0
    chunks: list[Record] = field(default_factory=list)
    """The records of the site's chunks, emptied once every electrode has its summary."""
    first_chunk: Record | None = None
    second: int = 0
    """The number of whole seconds of signal that have come. The last came at `second_at`."""
    second_at: float = 0.0
    summaries: dict[int, Record] = field(default_factory=dict)
    spike_summaries: dict[int, bytes] = field(default_factory=dict)
    """The summaries that lack their field potentials, until all the whole ones have come."""
    crashes: int = 0
    """The number of nodes that died while they had this site."""
    suspect: bool = False
    """Whether the site may have broken the analysis, and so gets no more provisional readings."""
    given_up: bool = False
    """Whether the site crashes the analysis, and is therefore shown as having lost all its signal.
    """

    @property
    def summarised(self) -> bool:
        """Whether every electrode has its summary."""
        return len(self.summaries) == len(self.trajectory.start.electrodes)


@dataclass(eq=False)
class LiveTrajectory:
    """A trajectory of the live case, and how much of it has been published."""

    number: int
    start: TrajectoryStart
    annotation_store: AnnotationStore
    end: TrajectoryEnd | None = None
    sites: list[LiveSite] = field(default_factory=list)
    shown_sites: int = -1
    """The number of sites in the latest state, or -1 before the first state."""
    state: Record | None = None
    progress: Progress | None = None
    """The progress that is stored with the latest state."""
    bare_crc: int | None = None
    """The checksum of the last state that was stored with its sites."""
    stored_borders: bytes = b""
    """The last borders that were stored."""
    shown_revision: int = 0
    """The number of the team's edits that the latest state holds."""
    failed: bool = False
    method_failure: str | None = None
    """What an outside method did in place of giving the latest state's borders."""
    is_past: bool = False
    """Whether its descent is over, so that what it showed stands. New signal undoes that."""
    revision_to_analyse: int | None = None
    """The revision of a past trajectory's edits that calls for a new analysis."""
    revealed_by: str | None = None
    """The id of the request that ended its shadow."""

    @property
    def shown_shift_mm(self) -> float:
        """The correction that the depths of the latest state include, in mm."""
        return 0.0 if self.progress is None else self.progress.depth_shift_mm

    @property
    def shown_history(self) -> ShownHistory:
        """The history that was stored with the latest state, at the present depths."""
        if self.progress is None:
            return ShownHistory()
        by_mm = self.annotation_store.shift_mm - self.shown_shift_mm
        return shifted_history(self.progress.history, by_mm)

    @property
    def needs_detector(self) -> bool:
        """Whether its next state must come from the detector."""
        return not self.is_past or self.revision_to_analyse == self.annotation_store.revision

    def keep_what_was_shown(self) -> None:
        """Take its descent to be over, even if it has not ended, unless it has shown no site."""
        self.is_past |= self.shown_sites > 0

    @property
    def outdated(self) -> bool:
        """Whether the team has changed it since its latest state."""
        return self.annotation_store.revision != self.shown_revision and not self.failed


class LiveCase:
    """The case that the service is working on."""

    def __init__(self, header: Header, journal: JournalWriter) -> None:
        self.id = header.case_id
        self.source_case_id = header.source_case_id or header.case_id
        """The id that the source uses.

        It differs from `id` if the source outlived a closed case.
        """
        self.source_kind = header.source_kind
        self.header = header
        self.journal = journal
        self.validator = EventValidator(header.case_id)
        self.last_seqs: dict[str, int] = {}
        """The number of the last event that each of the case's sources sent, by source id."""
        self.config = _config_of(header)
        """The settings that the case began with and keeps. With None, the service's stand in."""
        self.trajectories: list[LiveTrajectory] = []
        self.traces: deque[Record] = deque(maxlen=SNAPSHOT_TRACES)
        self.unsummarised: dict[LiveSite, None] = {}
        """The sites that lack a summary, as an ordered set."""
        self.unfinished: list[LiveTrajectory] = []
        """The trajectories whose final state is still to come."""
        self.given_up: list[LiveSite] = []
        self.source_gave_up = False
        """Whether the source was asked for signal that it no longer had."""
        self.closed = False
        self.history = History()
        self.revised: list[LiveTrajectory] = []
        """Finished trajectories that need a new state."""
        self.facts = CaseFacts(shadow=header.shadow)
        self.just_revealed: list[LiveTrajectory] = []
        """Trajectories whose findings the displays have yet to be sent."""
        self.fault_log = FaultLog(journal)

    @property
    def purpose(self) -> str | None:
        """`rehearsal` or `bench` if the case has no patient."""
        return next((t.start.purpose for t in self.trajectories if t.start.purpose), None)

    def is_in_shadow(self, descent: int | None) -> bool:
        """Return whether a trajectory's findings must be withheld."""
        revealed = {t.number for t in self.trajectories if t.revealed_by is not None}
        return self.facts.shadow and descent not in revealed

    def present_period(self) -> Period:
        """Return an empty period that says how far the case has got. It must have a trajectory."""
        latest = self.trajectories[-1]
        has_ended = latest.end is not None
        return Period(descent=latest.number, sites=len(latest.sites), after_descent=has_ended)

    @property
    def number(self) -> int:
        """The number in its journal's name."""
        return journal_number(self.journal.path)

    @property
    def open_site(self) -> LiveSite | None:
        """The site that is being recorded, if any."""
        sites = self.trajectories[-1].sites if self.trajectories else []
        return sites[-1] if sites and sites[-1].end is None else None

    @property
    def backlog(self) -> int:
        """The number of sites that are not yet in a published state."""
        return sum(len(t.sites) - max(t.shown_sites, 0) for t in self._descending())

    def _descending(self) -> list[LiveTrajectory]:
        return [trajectory for trajectory in self.unfinished if not trajectory.is_past]

    def lag_s(self) -> float:
        """Return how long the oldest finished site has waited for its estimates."""
        for trajectory in self._descending():
            first_unshown = max(trajectory.shown_sites, 0)
            if first_unshown < len(trajectory.sites):
                site = trajectory.sites[first_unshown]
                return 0.0 if site.end is None else time.monotonic() - site.ended_at
        return 0.0

    def enter(self, event: Event, number: int) -> None:
        """Index an event, other than a chunk, of the trajectory with this number."""
        match event:
            case TrajectoryStart():
                annotation_store = AnnotationStore(first_setup(event, Setup()))
                self.trajectories.append(LiveTrajectory(number, event, annotation_store))
                self.unfinished.append(self.trajectories[-1])
            case SiteStart():
                latest = self.trajectories[-1]
                start = corrected(event, latest.annotation_store.shift_mm)
                latest.sites.append(LiveSite(latest, len(latest.sites), event, start))
                if not latest.failed:
                    self.unsummarised[latest.sites[-1]] = None
            case SiteEnd():
                site = self.trajectories[-1].sites[-1]
                site.end = event
                site.ended_at = time.monotonic()
            case TrajectoryEnd():
                self.trajectories[-1].end = event

    def trajectory(self, number: int | None) -> LiveTrajectory | None:
        """Return the trajectory with this number, or with None the latest."""
        return next((t for t in reversed(self.trajectories) if number in (None, t.number)), None)

    def with_own_target(self, settings: Settings) -> Settings:
        """Return the settings to check an edit with: these, but aimed as the case began."""
        service = settings.service.model_copy(update={"target": self.header.target})
        return settings.model_copy(update={"service": service})

    def setups(self) -> list[tuple[str, Setup]]:
        """Return each trajectory's name and setup."""
        return [(t.start.trajectory, t.annotation_store.setup) for t in self.trajectories]

    def commit(self, edit: Change) -> None:
        """Journal and apply an edit. Raises `StnliveError` if it cannot be written at once."""
        self._write_at_once(edit)
        self.enter_edit(edit)

    def set_study_code(self, study_code: str | None) -> None:
        """Journal another study code. Raises `StnliveError` if it cannot be written at once."""
        facts = self.facts.model_copy(update={"study_code": study_code})
        self._write_at_once(facts)
        self.facts = facts

    def _write_at_once(self, message: Change | CaseFacts) -> None:
        fault = self.journal.commit(codec.encode(message))
        if fault:
            raise StnliveError(f"the journal cannot be written: {fault}")

    def enter_edit(self, edit: Change) -> None:
        """Apply a stored edit."""
        if isinstance(edit, CloseCase):
            self.closed = True
            return
        trajectory = self.trajectory(edit.descent)
        if trajectory is None:
            return
        if isinstance(edit, Reveal):
            trajectory.revealed_by = edit.request_id
            return
        store = trajectory.annotation_store
        step = step_of(edit, store)
        old_shift_mm = store.shift_mm
        store.apply(edit)
        if store.shift_mm != old_shift_mm:
            self.history.shift(trajectory.number, store.shift_mm - old_shift_mm)
            for site in trajectory.sites:
                site.start = corrected(site.recorded, store.shift_mm)
        self.history.add(step)
        self._revise(trajectory)

    def enter_chunk(self, record: Record, second: int = 0) -> None:
        """Index a stored chunk. The open site then has this many whole seconds of signal."""
        site = self.open_site
        if site is None:
            return
        site.first_chunk = site.first_chunk or record
        if site in self.unsummarised:
            site.chunks.append(record)
        if second > site.second:
            site.second = second
            site.second_at = time.monotonic()

    def enter_stream_chunk(self, record: Record) -> None:
        """Index a stored chunk of a named stream."""
        site = self.open_site
        if site is not None and site in self.unsummarised:
            site.chunks.append(record)

    def enter_summary(self, site: LiveSite, electrode_id: int, record: Record) -> None:
        """Index a stored summary."""
        site.summaries[electrode_id] = record
        if site.summarised:
            site.chunks = []
            site.spike_summaries = {}
            self.unsummarised.pop(site, None)

    def enter_state(self, trajectory: LiveTrajectory, progress: Progress, record: Record) -> None:
        """Index a stored state."""
        trajectory.state = record
        trajectory.progress = progress
        trajectory.shown_sites = progress.sites
        trajectory.shown_revision = progress.revision
        if progress.final:
            trajectory.is_past = True
            self._retire(trajectory)
            self._revise(trajectory)

    def store_summary(self, site: LiveSite, electrode_id: int, engine: str, summary: bytes) -> None:
        """Journal and index one electrode's summary."""
        note = CachedSummary(
            source_id=site.start.source_id,
            seq=site.start.seq,
            electrode_id=electrode_id,
            # With no engine's name on it, a later run tries the site's samples again.
            engine="" if site.given_up else engine,
            features_version=FEATURES_VERSION,
            data=summary,
        )
        self.enter_summary(site, electrode_id, self.journal.append(codec.encode(note)))

    def store_trace(self, packed: bytes) -> None:
        """Journal and index a packed `SiteTrace`."""
        self.traces.append(self.journal.append([TRACE, packed]))

    def store_borders(self, trajectory: LiveTrajectory, bare: bytes) -> None:
        """Journal a packed `TrajectoryBorders` with no annotations, unless it is the last again."""
        if bare != trajectory.stored_borders:
            trajectory.stored_borders = bare
            self.journal.append([BORDERS, bare])

    def store_table(
        self, trajectory: LiveTrajectory, progress: Progress, packed: bytes, table: SiteTable
    ) -> None:
        """Journal a packed `TrajectoryState` as its table of sites, and index it."""
        self._store(trajectory, progress, packed, codec.encode(table), crc_of(table))

    def store_state(
        self, trajectory: LiveTrajectory, progress: Progress, packed: bytes, bare: bytes | None
    ) -> None:
        """Journal and index a packed `TrajectoryState`.

        `bare` is that state without annotations.
        """
        bare = bare or packed
        self._store(trajectory, progress, packed, [STATE, bare], zlib.crc32(bare))

    def _store(
        self,
        trajectory: LiveTrajectory,
        progress: Progress,
        packed: bytes,
        frames: codec.Frames,
        crc: int,
    ) -> None:
        frames = stored_state(frames, crc, progress, trajectory.bare_crc)
        trajectory.bare_crc = crc
        record = self.journal.append(frames)
        if frames[1] != packed:
            record = Record(STATE, 0, 0, held=[STATE, packed])
        self.enter_state(trajectory, progress, record)

    def store_repeat(self, trajectory: LiveTrajectory, progress: Progress, packed: bytes) -> None:
        """Journal and index a state that differs from the last in annotations alone."""
        assert trajectory.bare_crc is not None
        self.journal.append(stored_repeat(progress, trajectory.bare_crc))
        self.enter_state(trajectory, progress, Record(STATE, 0, 0, held=[STATE, packed]))

    def blame_crash(self, site: LiveSite) -> None:
        """Count a node's death against the site it had, and give the site up after several."""
        site.crashes += 1
        if site.crashes >= MAX_CRASHES - 1:
            site.suspect = True
        if site.crashes >= MAX_CRASHES:
            self.blame_error(site)

    def blame_error(self, site: LiveSite, provisional: bool = False) -> None:
        """Leave out a site that breaks the analysis, or its whole trajectory if that was tried."""
        site.suspect = True
        if provisional or site.trajectory not in (*self.unfinished, *self.revised):
            return
        if site.given_up:
            self.fail(site.trajectory)
            return
        log.error("the site at %g mm breaks the analysis, and is left out", site.start.depth_mm)
        site.given_up = True
        site.summaries = {}
        site.spike_summaries = {}
        self.given_up.append(site)
        self.unsummarised = {site: None, **self.unsummarised}

    def fail(self, trajectory: LiveTrajectory) -> None:
        """Give up the analysis of a trajectory. Its signal is still journaled."""
        log.error("the analysis of descent %d has failed; it is still journaled", trajectory.number)
        trajectory.failed = True
        self._retire(trajectory)

    def _retire(self, trajectory: LiveTrajectory) -> None:
        for waiting in (self.unfinished, self.revised):
            if trajectory in waiting:
                waiting.remove(trajectory)
        for site in trajectory.sites:
            self.unsummarised.pop(site, None)

    def _revise(self, trajectory: LiveTrajectory) -> None:
        if trajectory.outdated and trajectory not in (*self.unfinished, *self.revised):
            self.revised.append(trajectory)
            # Such as those whose summaries an earlier release stored.
            missing = [site for site in trajectory.sites if not site.summarised]
            if missing:
                self.unsummarised = dict.fromkeys(missing) | self.unsummarised


def _config_of(header: Header) -> DetectorConfig | None:
    """Return a case's settings, or None if its header is damaged."""
    if header.software == UNKNOWN:
        return None
    priors = header.priors or Priors()
    return DetectorConfig(
        method=header.method, target=header.target, priors=priors, weights=header.weights or {}
    )
