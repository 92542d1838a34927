"""The worker, which turns chunks into a summary of each electrode's site."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

from stnlive.protocol import codec
from stnlive.protocol.acquisition import Chunk, StreamChunk
from stnlive.protocol.base import Message
from stnlive.protocol.packing import pack_unstamped
from stnlive.protocol.published import SiteTrace
from stnlive.protocol.work import (
    Answer,
    JobEnd,
    JobResult,
    JobStart,
    ProvisionalRequest,
    ProvisionalSummary,
    Reset,
    Role,
    SpikeSummary,
)
from stnlive.workers.features.lfp import LfpAccumulator, push_stream_chunk
from stnlive.workers.features.site import SiteAccumulator, push_chunk


class WorkerHandler:
    """A worker's state between two resets."""

    ROLE: ClassVar[Role] = "worker"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        JobStart, Chunk, StreamChunk, ProvisionalRequest, JobEnd
    )

    def __init__(self, reset: Reset) -> None:
        self._engine = reset.engine
        self._job: JobStart | None = None
        self._sites: dict[int, SiteAccumulator] = {}
        self._lfps: dict[int, LfpAccumulator] = {}

    def handle(self, request: Message) -> Iterator[Answer]:
        """Yield the answers to one request."""
        match request:
            case Chunk():
                push_chunk(request, self._sites)
            case StreamChunk():
                push_stream_chunk(request, self._lfps)
            case JobStart():
                self._lfps = {electrode.id: LfpAccumulator() for electrode in request.electrodes}
                self._job = request
                self._sites = {
                    electrode.id: SiteAccumulator(request.rate_hz, self._engine)
                    for electrode in request.electrodes
                }
            case ProvisionalRequest() if self._job is not None:
                until_sample = round(request.second * self._job.rate_hz)
                summary = self._sites[request.electrode_id].provisional_summary(until_sample)
                yield ProvisionalSummary(summary=summary.to_bytes())
            case JobEnd() if self._job is not None:
                yield from self._finish(self._job, request.signal_lost)

    def _finish(self, job: JobStart, signal_lost: bool) -> Iterator[Answer]:
        """Yield the electrodes' results one by one, so that the detector can start on the first.

        The field potentials come last, since no border depends on them.
        """
        summaries = []
        for electrode in job.electrodes:
            summary = self._sites[electrode.id].finish(signal_lost)
            summaries.append(summary)
            packed = summary.without_outline().to_bytes()
            yield SpikeSummary(electrode_id=electrode.id, summary=packed)
        for electrode, summary in zip(job.electrodes, summaries, strict=True):
            summary = replace(summary, lfp=self._lfps[electrode.id].finish(summary.flags))
            trace = SiteTrace(
                case_id=job.case_id,
                descent=job.descent,
                electrode=electrode.name,
                index=job.index,
                trace=summary.trace,
            )
            yield JobResult(
                summary=summary.without_outline().to_bytes(), trace=pack_unstamped(trace)
            )
