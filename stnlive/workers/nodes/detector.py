"""The detector node: summaries in, estimates and provisional readings out."""

from collections.abc import Mapping
from typing import ClassVar

from stnlive.protocol import codec
from stnlive.protocol.base import Message
from stnlive.protocol.published import Reading, TrajectoryState
from stnlive.protocol.work import (
    AddSite,
    Answer,
    DescentStart,
    Packed,
    ReadingRequest,
    Reset,
    Role,
    StateRequest,
)
from stnlive.workers.detection.detector import Detector
from stnlive.workers.features.summary import SiteSummary
from stnlive.workers.nodes.loop import pack


class DetectorDesk:
    ROLE: ClassVar[Role] = "detector"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        DescentStart, AddSite, StateRequest, ReadingRequest
    )

    def __init__(self, reset: Reset) -> None:
        self._method = reset.method
        self._open: tuple[DescentStart, Detector] | None = None

    def handle(self, request: Message) -> Answer | None:
        if isinstance(request, DescentStart):
            self._open = request, Detector(request.start, self._method)
        if self._open is None:
            raise ValueError(f"{request.TYPE} came before any descent")
        descent, detector = self._open
        match request:
            case AddSite():
                pairs = zip(descent.start.electrodes, request.summaries, strict=True)
                summaries = {e.id: SiteSummary.from_bytes(data) for e, data in pairs}
                detector.add_site(request.depth_mm, summaries)
            case StateRequest():
                return Packed(data=pack(_state(descent, detector, request)))
            case ReadingRequest():
                return Packed(data=pack(_reading(descent, detector, request)))
        return None


def _state(descent: DescentStart, detector: Detector, request: StateRequest) -> TrajectoryState:
    return TrajectoryState(
        case_id=descent.start.case_id,
        descent=descent.descent,
        trajectory=descent.start.trajectory,
        interrupted=request.interrupted,
        estimates=detector.estimates(final=request.final),
    )


def _reading(descent: DescentStart, detector: Detector, request: ReadingRequest) -> Reading:
    summary = SiteSummary.from_bytes(request.summary)
    preview = detector.preview(request.electrode.id, request.depth_mm, summary)
    return Reading(
        case_id=descent.start.case_id,
        descent=descent.descent,
        electrode=request.electrode.name,
        index=request.index,
        depth_mm=request.depth_mm,
        seconds=summary.seconds,
        rms_uv=None if summary.features is None else summary.features.rms_uv,
        nrms=preview.nrms,
        region=preview.region,
        flags=summary.flags,
        trace=summary.trace,
    )
