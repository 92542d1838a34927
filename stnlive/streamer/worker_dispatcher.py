"""Hands sites to the workers, chunk by chunk from the journal, and stores what comes back."""

import itertools
from collections import deque
from dataclasses import dataclass, field

from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.work import Answer, Failure, Glimpse, JobEnd, JobPeek, JobResult, JobStart
from stnlive.streamer.live_case import TRACE, Case, Site
from stnlive.streamer.node_registry import Node, Roster
from stnlive.streamer.publisher import Publisher

SITES_AHEAD = 8
CHUNKS_PER_TURN = 32


@dataclass
class _Job:
    site: Site
    electrodes: tuple[Electrode, ...]
    started: bool = False
    chunks_sent: int = 0
    chunks_at_peek: int = 0
    peeks: deque[Electrode] = field(default_factory=deque)
    """The first has been asked for."""
    signal_lost: bool = False
    ended: bool = False
    results: int = 0


class Summarising:
    """Each worker does its jobs in order, so an answer always belongs to its oldest."""

    def __init__(self, case: Case, roster: Roster, publisher: Publisher, engine: str) -> None:
        self.glimpses: dict[Electrode, tuple[Site, bytes]] = {}
        """Provisional summaries, for the detector to take when it has nothing better to do."""
        self._case = case
        self._roster = roster
        self._publisher = publisher
        self._engine = engine
        self._jobs: dict[Node, deque[_Job]] = {}
        self._turn = 0
        self._start_again()

    def advance(self) -> bool:
        """Sends what can be sent. True if more is waiting."""
        if lost := [jobs for node, jobs in self._jobs.items() if node.lost]:
            for site in {jobs[0].site for jobs in lost if jobs}:
                self._case.blame_crash(site)
            self._start_again()
        self._assign()
        # A list, so that every worker has its turn.
        waiting = [not self._feed(node, jobs) for node, jobs in self._jobs.items()]
        return any(waiting)

    def peek(self) -> None:
        """Asks for a look at the open site, if it has new signal and no finished site waits."""
        for node, jobs in self._jobs.items():
            job = jobs[0] if jobs else None
            if job is not None and not job.peeks and job.chunks_at_peek < job.chunks_sent:
                job.peeks, job.chunks_at_peek = deque(job.electrodes), job.chunks_sent
                self._peek_on(node, job)

    def take(self, node: Node, answer: Answer) -> None:
        if not (jobs := self._jobs.get(node)):
            return
        job = jobs[0]
        match answer:
            case Glimpse() if job.peeks:
                self.glimpses[job.peeks.popleft()] = job.site, answer.summary
                self._peek_on(node, job)
            case JobResult():
                if job.site in self._case.unsummarised:
                    self._store(job.site, job.electrodes[job.results], answer)
                job.results += 1
                if job.results == len(job.electrodes):
                    jobs.popleft()
            case Failure():
                self._case.blame_error(job.site, provisional=bool(job.peeks))
                self._start_again()

    def _peek_on(self, node: Node, job: _Job) -> None:
        """One electrode at a time, so that the end of the site waits behind one at most."""
        wanted = job.peeks and job.site.end is None and not job.site.suspect
        if not (wanted and self._roster.send(node, JobPeek(electrode_id=job.peeks[0].id))):
            job.peeks.clear()

    def _start_again(self) -> None:
        """Redoing a few sites costs milliseconds, and spares us a second way to hand out work."""
        self._jobs = {}
        for node in self._roster.of("worker"):
            node.session = None

    def _assign(self) -> None:
        assigned = [job.site for jobs in self._jobs.values() for job in jobs]
        due = list(itertools.islice(self._case.unsummarised, SITES_AHEAD))
        fresh = [site for site in due if site not in assigned]
        if not fresh or not (workers := self._roster.of("worker")):
            return
        if any(site.end is None for site in assigned):
            # Nothing may queue behind the open site, as one that was given up just now would.
            self._start_again()
            fresh = due
        for site in fresh:
            missing = [e for e in site.descent.start.electrodes if e.id not in site.summaries]
            for share in range(min(len(missing), len(workers))):
                self._turn += 1
                jobs = self._jobs.setdefault(workers[self._turn % len(workers)], deque())
                jobs.append(_Job(site, tuple(missing[share :: len(workers)])))

    def _feed(self, node: Node, jobs: deque[_Job]) -> bool:
        return all(job.ended or self._feed_job(node, job) for job in jobs)

    def _feed_job(self, node: Node, job: _Job) -> bool:
        """False if some of what there is of the site is still to be sent."""
        site = job.site
        job.started = job.started or self._roster.send(node, self._job_start(job))
        if not job.started:
            return False
        chunks = [] if site.given_up else site.chunks
        for record in chunks[job.chunks_sent : job.chunks_sent + CHUNKS_PER_TURN]:
            if (frames := self._case.journal.read(record)) is None:
                job.signal_lost = True
            elif not self._roster.send(node, frames):
                return False
            job.chunks_sent += 1
        if job.chunks_sent < len(chunks):
            return False
        if site.end is None:
            return True
        lost = site.end.signal_lost or site.given_up or job.signal_lost
        job.ended = self._roster.send(node, JobEnd(signal_lost=lost))
        return job.ended

    def _job_start(self, job: _Job) -> JobStart:
        descent = job.site.descent
        return JobStart(
            case_id=self._case.id,
            descent=descent.number,
            index=job.site.index,
            rate_hz=descent.start.rate_hz,
            electrodes=job.electrodes,
        )

    def _store(self, site: Site, electrode: Electrode, result: JobResult) -> None:
        # A site that was shown before is only being worked out again.
        if site.index >= site.descent.shown_sites:
            self._case.store_trace(result.trace)
            self._publisher.forward(TRACE, result.trace)
        self._case.store_summary(site, electrode.id, self._engine, result.summary)
