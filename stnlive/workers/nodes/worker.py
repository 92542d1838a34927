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
from stnlive.workers.features.site import SiteAccumulator
from stnlive.workers.nodes.loop import pack


class WorkerDesk:
    ROLE: ClassVar[Role] = "worker"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        JobStart, Chunk, JobPeek, JobEnd
    )

    def __init__(self, reset: Reset) -> None:
        self._engine = reset.engine
        self._job: JobStart | None = None
        self._sites: dict[int, SiteAccumulator] = {}

    def handle(self, request: Message) -> Answer | None:
        match request:
            case Chunk():
                rows = zip(request.electrodes, request.samples, request.uv_per_count, strict=True)
                for electrode_id, counts, uv_per_count in rows:
                    if electrode_id in self._sites:
                        self._sites[electrode_id].push(counts, uv_per_count, request.first_sample)
            case JobStart():
                self._job = request
                self._sites = {
                    electrode.id: SiteAccumulator(request.rate_hz, self._engine)
                    for electrode in request.electrodes
                }
            case JobPeek():
                return Glimpse(summaries=tuple(s.peek().to_bytes() for s in self._sites.values()))
            case JobEnd() if self._job is not None:
                return self._finish(self._job, request.signal_lost)
        return None

    def _finish(self, job: JobStart, signal_lost: bool) -> JobResult:
        summaries = [accumulator.finish(signal_lost) for accumulator in self._sites.values()]
        traces = (
            SiteTrace(
                case_id=job.case_id,
                descent=job.descent,
                electrode=electrode.name,
                index=job.index,
                trace=summary.trace,
            )
            for electrode, summary in zip(job.electrodes, summaries, strict=True)
        )
        return JobResult(
            summaries=tuple(summary.to_bytes() for summary in summaries),
            traces=tuple(map(pack, traces)),
        )
