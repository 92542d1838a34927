"""The worker: chunks in, a summary of each electrode's site out."""

from collections.abc import Iterator, Mapping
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
from stnlive.workers.nodes.loop import pack


class WorkerDesk:
    ROLE: ClassVar[Role] = "worker"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        JobStart, Chunk, JobPeek, JobEnd
    )

    def __init__(self, reset: Reset) -> None:
        self._engine = reset.engine
        self._job: JobStart | None = None
        # Each electrode by itself, so that its answer need not wait for the others.
        self._sites: dict[int, ElectrodeAccumulators] = {}

    def handle(self, request: Message) -> Iterator[Answer]:
        match request:
            case Chunk():
                for site in self._sites.values():
                    site.push(request)
            case JobStart():
                self._job = request
                self._sites = {
                    electrode.id: ElectrodeAccumulators([electrode], request.rate_hz, self._engine)
                    for electrode in request.electrodes
                }
            case JobPeek():
                [summary] = self._sites[request.electrode_id].peek().values()
                yield Glimpse(summary=summary.to_bytes())
            case JobEnd() if self._job is not None:
                yield from self._finish(self._job, request.signal_lost)

    def _finish(self, job: JobStart, signal_lost: bool) -> Iterator[JobResult]:
        for electrode in job.electrodes:
            [summary] = self._sites[electrode.id].finish(signal_lost).values()
            trace = SiteTrace(
                case_id=job.case_id,
                descent=job.descent,
                electrode=electrode.name,
                index=job.index,
                trace=summary.trace,
            )
            yield JobResult(summary=summary.to_bytes(), trace=pack(trace))
