"""The worker: chunks in, a summary of each electrode's site out."""

from collections.abc import Mapping
from typing import ClassVar

from stnlive.protocol import codec
from stnlive.protocol.acquisition import Chunk
from stnlive.protocol.base import Message
from stnlive.protocol.published import SiteTrace
from stnlive.protocol.work import (
    Answer,
    Glimpse,
    JobEnd,
    JobPeek,
    JobResult,
    JobStart,
    Reset,
    Role,
)
from stnlive.workers.features.electrodes import ElectrodeAccumulators
from stnlive.workers.features.summary import SiteSummary
from stnlive.workers.nodes.loop import pack


class WorkerDesk:
    ROLE: ClassVar[Role] = "worker"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        JobStart, Chunk, JobPeek, JobEnd
    )

    def __init__(self, reset: Reset) -> None:
        self._engine = reset.engine
        self._open: tuple[JobStart, ElectrodeAccumulators] | None = None

    def handle(self, request: Message) -> Answer | None:
        if isinstance(request, JobStart):
            site = ElectrodeAccumulators(request.electrodes, request.rate_hz, self._engine)
            self._open = request, site
        if self._open is None:
            raise ValueError(f"{request.TYPE} came before any job")
        job, site = self._open
        match request:
            case Chunk():
                site.push(request)
            case JobPeek():
                return Glimpse(summaries=tuple(s.to_bytes() for s in site.peek().values()))
            case JobEnd():
                return _result(job, site.finish(request.signal_lost))
        return None


def _result(job: JobStart, summaries: dict[int, SiteSummary]) -> JobResult:
    traces = (
        SiteTrace(
            case_id=job.case_id,
            descent=job.descent,
            electrode=electrode.name,
            index=job.index,
            trace=summaries[electrode.id].trace,
        )
        for electrode in job.electrodes
    )
    return JobResult(
        summaries=tuple(summary.to_bytes() for summary in summaries.values()),
        traces=tuple(map(pack, traces)),
    )
