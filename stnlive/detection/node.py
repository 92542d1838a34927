"""The detector node: summaries in, estimates and provisional readings out."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import stnlive
from stnlive.detection.detector import Detector, stated_at_start
from stnlive.detection.outside.host import Patience
from stnlive.journal.site_table import SiteTableMaker, rows_of
from stnlive.journal.states import annotated
from stnlive.protocol import codec
from stnlive.protocol.annotation import Setup
from stnlive.protocol.base import Message
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import method_failure
from stnlive.protocol.packing import pack_unstamped
from stnlive.protocol.published import Reading, TrajectoryBorders
from stnlive.protocol.work import (
    AddLfp,
    AddSite,
    AddTrajectory,
    Answer,
    BordersRequest,
    PackedResult,
    ReadingRequest,
    Reset,
    Role,
    SetAnnotations,
    SiteRows,
    SitesRequest,
)
from stnlive.workers.features.summary import SiteSummary

METHOD_LIMIT_S = 5.0
"""The time that an outside method may take over one track during a descent, in s."""


class DetectorHandler:
    """The detector's state between two resets."""

    ROLE: ClassVar[Role] = "detector"
    REQUESTS: ClassVar[Mapping[bytes, type[Message]]] = codec.by_type(
        AddTrajectory, AddSite, AddLfp, SetAnnotations, BordersRequest, SitesRequest, ReadingRequest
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
            case AddLfp():
                self._open.add_lfp(request)
            case SetAnnotations():
                self._open.annotate(request)
            case BordersRequest():
                yield self._open.packed_borders(request)
                yield self._open.site_rows()
            case SitesRequest():
                yield self._open.packed_sites()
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
        self._site_count = 0
        self._tables = SiteTableMaker()
        self._borders_crc = 0
        self._rows = rows_of(())
        """The rows that go with the last borders."""

    def annotate(self, request: SetAnnotations) -> None:
        self._setup = request.setup
        self._detector.annotate(request.annotations, request.setup)

    def add(self, site: AddSite) -> None:
        summary = SiteSummary.from_bytes(site.summary)
        self._detector.add_site(site.depth_mm, {site.electrode_id: summary})
        if site.electrode_id == self._start.electrodes[0].id:
            self._site_count += 1
        if site.state_follows:
            self._detector.prepare(site.electrode_id)

    def add_lfp(self, request: AddLfp) -> None:
        summary = SiteSummary.from_bytes(request.summary)
        self._detector.add_lfp(request.electrode_id, summary.lfp)

    def packed_borders(self, request: BordersRequest) -> PackedResult:
        heads = self._detector.heads(request.final)
        history = self._detector.history_after(request.history)
        borders = TrajectoryBorders(
            **stated_at_start(self._start),
            descent=self._number,
            interrupted=request.interrupted,
            software=stnlive.__version__,
            setup=self._setup,
            estimates=tuple(heads),
            reversals=history.reversals,
            site_count=self._site_count,
        )
        packed = pack_unstamped(borders)
        has_annotations = any(head.annotations for head in heads)
        bare = pack_unstamped(annotated(borders, ())) if has_annotations else None
        self._borders_crc = zlib.crc32(bare or packed)
        failure = method_failure(heads)
        return PackedResult(data=packed, bare=bare, history=history, method_failure=failure)

    def site_rows(self) -> SiteRows:
        self._rows = rows_of([draft.sites for draft in self._detector.drafts(final=False)])
        return SiteRows(data=codec.pack_value(self._rows))

    def packed_sites(self) -> PackedResult:
        table = self._tables.table(self._detector.site_facts(), self._rows, self._borders_crc)
        return PackedResult(data=codec.pack_without(table))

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
