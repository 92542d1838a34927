"""Hands sites from the journal to the workers, and stores their answers."""

import itertools
import math
import time
from collections import deque
from dataclasses import dataclass, field

from stnlive.journal.reader import STREAM_CHUNK
from stnlive.journal.writer import STREAM_GIVEN_UP
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.work import (
    Answer,
    Failure,
    JobEnd,
    JobResult,
    JobStart,
    ProvisionalRequest,
    ProvisionalSummary,
    SpikeSummary,
)
from stnlive.streamer.live_case import TRACE, LiveCase, LiveSite
from stnlive.streamer.node_registry import Node, NodeRegistry
from stnlive.streamer.publisher import Publisher

SITES_AHEAD = 8
CHUNKS_PER_TURN = 32
READING_DELAY_S = 0.02
"""The wait before a reading, in s.

It lets the other electrodes' chunks come, or the site's end, which makes a reading needless.
"""


@dataclass
class _Job:
    site: LiveSite
    electrodes: tuple[Electrode, ...]
    started: bool = False
    chunks_sent: int = 0
    second: int = 0
    """The second of the site for which provisional summaries were last requested."""
    provisional_due: deque[Electrode] = field(default_factory=deque)
    """The electrodes that still owe a provisional summary. The first has been asked for."""
    signal_lost: bool = False
    ended: bool = False
    results: int = 0


class WorkerDispatcher:
    """The dispatcher that shares each site's electrodes among the workers, and stores summaries.

    Each worker does its jobs in order, so an answer always belongs to its oldest.
    """

    def __init__(
        self, case: LiveCase, registry: NodeRegistry, publisher: Publisher, engine: str
    ) -> None:
        self.provisional_summaries: dict[Electrode, tuple[LiveSite, int, bytes]] = {}
        """Provisional summaries, for the detector to take when it has nothing better to do."""
        self.reading_at = math.inf
        """The time at which `advance` should next be called for a reading."""
        self._case = case
        self._registry = registry
        self._publisher = publisher
        self._engine = engine
        self._jobs: dict[Node, deque[_Job]] = {}
        self._turn = 0
        self._start_again()

    def advance(self) -> bool:
        """Send what can be sent, and return whether more is waiting."""
        lost = [jobs for node, jobs in self._jobs.items() if node.lost]
        if lost:
            for site in {jobs[0].site for jobs in lost if jobs}:
                self._case.blame_crash(site)
            self._start_again()
        self._assign()
        # A list, so that every worker has its turn.
        waiting = [not self._feed(node, jobs) for node, jobs in self._jobs.items()]
        self._request_provisional()
        return any(waiting)

    def _request_provisional(self) -> None:
        """Ask for the open site's latest whole second, unless a finished site waits."""
        self.reading_at = math.inf
        for node, jobs in self._jobs.items():
            job = jobs[0] if jobs else None
            if job is None or job.provisional_due or job.second == job.site.second:
                continue
            due_at = job.site.second_at + READING_DELAY_S
            if due_at > time.monotonic():
                self.reading_at = due_at
            elif job.chunks_sent == len(job.site.chunks):
                job.provisional_due = deque(job.electrodes)
                job.second = job.site.second
                self._request_next_provisional(node, job)

    def take(self, node: Node, answer: Answer) -> None:
        """Store a worker's answer, or handle its failure."""
        jobs = self._jobs.get(node)
        if not jobs:
            return
        job = jobs[0]
        match answer:
            case ProvisionalSummary() if job.provisional_due:
                electrode = job.provisional_due.popleft()
                self.provisional_summaries[electrode] = job.site, job.second, answer.summary
                self._request_next_provisional(node, job)
            case SpikeSummary() if self._is_wanted(job):
                job.site.spike_summaries[answer.electrode_id] = answer.summary
            case JobResult():
                if self._is_wanted(job):
                    self._store(job.site, job.electrodes[job.results], answer)
                job.results += 1
                if job.results == len(job.electrodes):
                    jobs.popleft()
            case Failure():
                self._case.blame_error(job.site, provisional=bool(job.provisional_due))
                self._start_again()

    def _is_wanted(self, job: _Job) -> bool:
        return job.site in self._case.unsummarised

    def _request_next_provisional(self, node: Node, job: _Job) -> None:
        """Ask for one electrode at a time, so that the end of the site waits behind one at most."""
        is_wanted = job.site.end is None and not job.site.suspect
        if is_wanted and job.provisional_due:
            request = ProvisionalRequest(electrode_id=job.provisional_due[0].id, second=job.second)
            if self._registry.send(node, request):
                return
        job.provisional_due.clear()

    def _start_again(self) -> None:
        """Drop all jobs, so that they are handed out again.

        Redoing a few sites costs milliseconds, and spares a second way to hand out work.
        """
        self._jobs = {}
        for node in self._registry.of("worker"):
            node.session = None

    def _assign(self) -> None:
        """Share the electrodes of the next unsummarised sites among the workers."""
        assigned = [job.site for jobs in self._jobs.values() for job in jobs]
        due = list(itertools.islice(self._case.unsummarised, SITES_AHEAD))
        fresh = [site for site in due if site not in assigned]
        if not fresh:
            return
        workers = self._registry.of("worker")
        if not workers:
            return
        if any(site.end is None for site in assigned):
            # Nothing may queue behind the open site, as one that was given up just now would.
            self._start_again()
            fresh = due
        for site in fresh:
            missing = [e for e in site.trajectory.start.electrodes if e.id not in site.summaries]
            for share in range(min(len(missing), len(workers))):
                self._turn += 1
                jobs = self._jobs.setdefault(workers[self._turn % len(workers)], deque())
                jobs.append(_Job(site, tuple(missing[share :: len(workers)])))

    def _feed(self, node: Node, jobs: deque[_Job]) -> bool:
        return all(job.ended or self._feed_job(node, job) for job in jobs)

    def _feed_job(self, node: Node, job: _Job) -> bool:
        """Send a job's waiting chunks, then any `JobEnd`. Return False if some are still to go."""
        site = job.site
        if not job.started:
            job.started = self._registry.send(node, self._job_start(job))
        if not job.started:
            return False
        chunks = [] if site.given_up else site.chunks
        for record in chunks[job.chunks_sent : job.chunks_sent + CHUNKS_PER_TURN]:
            frames = None if record.type == STREAM_GIVEN_UP else self._case.journal.read(record)
            if frames is None:
                job.signal_lost |= record.type not in (STREAM_CHUNK, STREAM_GIVEN_UP)
            elif not self._registry.send(node, frames):
                return False
            job.chunks_sent += 1
        if job.chunks_sent < len(chunks):
            return False
        if site.end is None:
            return True
        lost = site.end.signal_lost or site.given_up or job.signal_lost
        job.ended = self._registry.send(node, JobEnd(signal_lost=lost))
        return job.ended

    def _job_start(self, job: _Job) -> JobStart:
        trajectory = job.site.trajectory
        return JobStart(
            case_id=self._case.id,
            descent=trajectory.number,
            index=job.site.index,
            rate_hz=trajectory.start.rate_hz,
            electrodes=job.electrodes,
        )

    def _store(self, site: LiveSite, electrode: Electrode, result: JobResult) -> None:
        # A site that was shown before is only being worked out again.
        if site.index >= site.trajectory.shown_sites:
            self._case.store_trace(result.trace)
            self._publisher.forward(TRACE, result.trace)
        self._case.store_summary(site, electrode.id, self._engine, result.summary)
