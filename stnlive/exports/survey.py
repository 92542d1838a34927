"""The first reading of a case: its estimates, and the shape of each site's signal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    SiteEnd,
    SiteStart,
    StreamChunk,
    StreamName,
    TrajectoryStart,
)
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import AnnotationStore
from stnlive.protocol.edits import Change
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.validator import well_formed
from stnlive.recordings.nwb.layout import series_name
from stnlive.settings.theatre import Settings

PAUSE_S = 1.0
"""The pause between sites on the export's time axis, since no recording keeps the true times."""


@dataclass
class ChannelShape:
    """Where one electrode has samples at one site."""

    spans: list[range] = field(default_factory=list)
    uv_per_count: set[float] = field(default_factory=set)


@dataclass
class SiteShape:
    """All that must be known of a site's signal before any of it is written."""

    depth_mm: float
    start_s: float
    series: str
    """The name of its `ElectricalSeries`."""
    rate_hz: float
    channels: dict[int, ChannelShape] = field(default_factory=dict)
    """The shape of each electrode's signal here, if it has any, by electrode id."""
    whole_counts: bool = True
    signal_lost: bool = False
    streams: "dict[StreamName, SiteShape]" = field(default_factory=dict)
    """The shape of each field potential, as if that were a site of its own."""

    @property
    def length(self) -> int:
        """The number of rows.

        It is at least the number of channels, or NWB's tools would swap the axes.
        """
        return max(
            [1, len(self.channels), *(channel.spans[-1].stop for channel in self.channels.values())]
        )

    @property
    def rescaled(self) -> bool:
        """Whether an electrode's scale changes within it, so that it is stored in µV."""
        return any(len(channel.uv_per_count) > 1 for channel in self.channels.values())

    @property
    def dtype(self) -> str:
        """The type of its samples. Only floats can mark a missing one."""
        unbroken = all(channel.spans == [range(self.length)] for channel in self.channels.values())
        return "int16" if self.whole_counts and unbroken and not self.rescaled else "float32"

    def gaps(self, electrode_id: int) -> list[range]:
        """Return the rows in which an electrode has no sample."""
        spans = self.channels[electrode_id].spans if electrode_id in self.channels else []
        starts, stops = [0, *(s.stop for s in spans)], [*(s.start for s in spans), self.length]
        return [range(a, b) for a, b in zip(starts, stops, strict=True) if a < b]

    def add_to_stream(self, chunk: StreamChunk) -> None:
        """Note a chunk of a field potential."""
        if chunk.data:
            shape = SiteShape(self.depth_mm, self.start_s, self.series, chunk.rate_hz)
            self.streams.setdefault(chunk.stream, shape).add(chunk)

    def add(self, chunk: Chunk | StreamChunk) -> None:
        """Note a chunk."""
        if not (span := range(chunk.first_sample, chunk.end_sample)):
            return
        self.whole_counts &= chunk.dtype == "int16"
        for electrode_id, uv_per_count in zip(chunk.electrodes, chunk.uv_per_count, strict=True):
            channel = self.channels.setdefault(electrode_id, ChannelShape())
            channel.uv_per_count.add(uv_per_count)
            touches = channel.spans and channel.spans[-1].stop == span.start
            channel.spans.append(range(channel.spans.pop().start, span.stop) if touches else span)


@dataclass(frozen=True)
class SurveyedTrajectory:
    """All of a trajectory but its samples."""

    start: TrajectoryStart
    state: TrajectoryState
    setup: Setup
    annotations: tuple[Annotation, ...]
    sites: list[SiteShape]
    study_code: str | None = None
    """The case's study code, if free text is exported."""

    @property
    def recorded_macros(self) -> dict[int, float]:
        """The sampling rate of each macro contact that has signal, by its electrode's id."""
        streams = (site.streams["macro_lfp"] for site in self.sites if "macro_lfp" in site.streams)
        return {number: stream.rate_hz for stream in streams for number in stream.channels}

    @property
    def macro_ids(self) -> list[int]:
        """The ids of the electrodes that have a macro contact, to judge by its signal or offset."""
        has_offset = self.setup.macro_offset_mm is not None
        recorded = self.recorded_macros
        return [e.id for e in self.start.electrodes if has_offset or e.id in recorded]

    def end_s(self, site: SiteShape) -> float:
        """Return when a site ends, on the export's time axis."""
        return site.start_s + site.length / self.start.rate_hz


def survey(
    record: Iterable[Event | Change], settings: Settings, restart_clock: bool
) -> list[SurveyedTrajectory]:
    """Return the case's trajectories, analysed. With `restart_clock`, each begins at 0 s."""
    from stnlive.analysis.offline import analyze_events

    found: list[SurveyedTrajectory] = []
    starts: list[tuple[TrajectoryStart, AnnotationStore, list[SiteShape]]] = []

    def noted() -> Iterator[Event | Change]:
        """Pass the record on to the analysis, and note each site's shape on the way."""
        now_s = 0.0
        for item in well_formed(record):
            if isinstance(item, TrajectoryStart):
                starts.append((item, AnnotationStore(Setup()), []))
                now_s = 0.0 if restart_clock else now_s
            start, annotation_store, sites = starts[-1]
            match item:
                case Change():
                    annotation_store.apply(item)
                case SiteStart():
                    name = series_name(len(starts), len(sites))
                    sites.append(SiteShape(item.depth_mm, now_s, name, start.rate_hz))
                case StreamChunk():
                    sites[-1].add_to_stream(item)
                case Chunk():
                    sites[-1].add(item)
                case SiteEnd():
                    sites[-1].signal_lost = item.signal_lost
                    now_s += sites[-1].length / start.rate_hz + PAUSE_S
            yield item

    config, engine = settings.detector, settings.service.engine
    for state in analyze_events(noted(), config, engine, setup=settings.setup):
        if isinstance(state, TrajectoryState):
            start, annotation_store, sites = starts[-1]
            annotation_store.setup = state.setup or Setup()
            found.append(
                SurveyedTrajectory(
                    start, state, annotation_store.setup, annotation_store.annotations(), sites
                )
            )
    return found
