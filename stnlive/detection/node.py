"""The detector node: summaries in, estimates and provisional readings out."""

from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import stnlive
from stnlive.detection.detector import Detector, stated_at_start
from stnlive.detection.outside.host import Patience
from stnlive.detection.reversals import after_showing
from stnlive.protocol import codec
from stnlive.protocol.annotation import Setup
from stnlive.protocol.base import Message
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import method_failure
from stnlive.protocol.packing import pack_sites, pack_state, pack_unstamped
from stnlive.protocol.published import Reading, TrajectoryState
from stnlive.protocol.work import (
    AddSite,
    AddTrajectory,
    Answer,
    PackedResult,
    ReadingRequest,
    Reset,
    Role,
    SetAnnotations,
    StateRequest,
)
from stnlive.workers.features.summary import SiteSummary

METHOD_LIMIT_S = 5.0
"""The time that an outside method may take over one track during a descent, in s."""


class DetectorHandler:
    """The detector's state between two resets."""

    ROLE: ClassVar[Role] = "detector"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        AddTrajectory, AddSite, SetAnnotations, StateRequest, ReadingRequest
    )

    def __init__(
        self,
        reset: Reset,
        own: DetectorConfig | None = None,
        pulse: Callable[[], None] = lambda: None,
    ) -> None:
        """Begin afresh. An outside method's code comes from the node's `own` settings alone."""
        self._config = reset.detector
        self._own = own or DetectorConfig()
        self._patience = Patience(METHOD_LIMIT_S, pulse)
        self._open: _Trajectory | None = None

    def handle(self, request: Message) -> Iterator[Answer]:
        """Yield the answers to one request."""
        if isinstance(request, AddTrajectory):
            self._open = _Trajectory(request, self._config_for(request), self._patience)
        if self._open is None:
            raise ValueError(f"{request.TYPE} came before any descent")
        match request:
            case AddSite():
                self._open.add(request)
            case SetAnnotations():
                self._open.annotate(request)
            case StateRequest():
                yield self._open.packed_state(request)
            case ReadingRequest():
                yield PackedResult(data=pack_unstamped(self._open.reading(request)))

    def _config_for(self, request: AddTrajectory) -> DetectorConfig:
        """Return the case's settings, or the service's if it lacks the case's method."""
        config = request.config
        if config is None or not self._config.can_run(config):
            config = self._config
        return config.with_code(self._own.code) if config.method == self._own.method else config


class _Trajectory:
    def __init__(self, request: AddTrajectory, config: DetectorConfig, patience: Patience) -> None:
        self._number = request.descent
        self._start = request.start
        self._detector = Detector(request.start, config, patience)
        self._setup: Setup | None = None

    def annotate(self, request: SetAnnotations) -> None:
        self._setup = request.setup
        self._detector.annotate(request.annotations, request.setup)

    def add(self, site: AddSite) -> None:
        summary = SiteSummary.from_bytes(site.summary)
        self._detector.add_site(site.depth_mm, {site.electrode_id: summary})
        if site.state_follows:
            self._detector.prepare(site.electrode_id)

    def packed_state(self, request: StateRequest) -> PackedResult:
        drafts = self._detector.drafts(request.final)
        history = after_showing(request.history, (draft.head for draft in drafts))
        head = TrajectoryState(
            **stated_at_start(self._start),
            descent=self._number,
            interrupted=request.interrupted,
            software=stnlive.__version__,
            setup=self._setup,
            estimates=(),
            reversals=history.reversals,
        )
        tracks = [(draft.head, pack_sites(draft.sites)) for draft in drafts]
        failure = method_failure(draft.head for draft in drafts)
        result = PackedResult(
            data=pack_state(head, tracks), history=history, method_failure=failure
        )
        if not any(draft.head.annotations for draft in drafts):
            return result
        bare = [(track.model_copy(update={"annotations": ()}), sites) for track, sites in tracks]
        return result.model_copy(update={"bare": pack_state(head, bare)})

    def reading(self, request: ReadingRequest) -> Reading:
        summary = SiteSummary.from_bytes(request.summary)
        provisional = self._detector.provisional(
            request.electrode.id, request.depth_mm, summary, request.second
        )
        features = summary.features if self._start.unit == "µV" else None
        return Reading(
            case_id=self._start.case_id,
            descent=self._number,
            electrode=request.electrode.name,
            index=request.index,
            depth_mm=request.depth_mm,
            seconds=summary.seconds,
            rms_uv=None if features is None else features.rms_uv,
            nrms=provisional.nrms,
            region=provisional.region,
            flags=tuple(sorted({*summary.flags, *provisional.flags})),
            trace=summary.trace,
            cue=self._detector.cue,
        )
