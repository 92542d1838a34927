"""The service's signal path with no sockets: the same validator, accumulators and detector."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from stnlive.analysis.kept_samples import KeptSamples, SampleFile
from stnlive.analysis.wording.team import offset_dispute_text
from stnlive.core.errors import StnliveError
from stnlive.detection.detector import Detector, stated_at_start
from stnlive.detection.outside.segmenter import load
from stnlive.protocol.acquisition import (
    Chunk,
    Event,
    SiteEnd,
    SiteStart,
    StreamChunk,
    TrajectoryEnd,
    TrajectoryStart,
)
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import AnnotationStore, first_setup
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.edits import Change
from stnlive.protocol.estimate import method_failure
from stnlive.protocol.published import SiteTrace, TrajectoryState
from stnlive.protocol.validator import well_formed
from stnlive.protocol.work import ShownHistory
from stnlive.recordings.errors import log, without_controls
from stnlive.sources.listening import until_enough
from stnlive.workers.features.lfp import LfpAccumulator, push_stream_chunk
from stnlive.workers.features.site import SiteAccumulator, push_chunk
from stnlive.workers.features.summary import SiteSummary


@dataclass(frozen=True)
class SummarisedSite:
    """A site whose signal has been reduced to one summary for each electrode."""

    depth_mm: float
    summaries: dict[int, SiteSummary]
    """The summaries, by electrode id."""


def summarise(
    events: Iterable[Event | Change],
    engine: str = "numba",
    is_enough: Callable[[int, SummarisedSite], bool] | None = None,
    keeps_samples: bool = False,
) -> Iterator[TrajectoryStart | SummarisedSite | TrajectoryEnd | Change]:
    """Yield the events with each site's signal replaced by its summaries.

    `is_enough` is given each site as it stands after each whole second, and may end it there.
    With `keeps_samples`, a summary can still read its samples.
    """

    def ask(second: int) -> bool:
        so_far = {key: site.provisional_summary() for key, site in sites.items()}
        return is_enough is not None and is_enough(second, SummarisedSite(depth_mm, so_far))

    sites: dict[int, SiteAccumulator] = {}
    lfps: dict[int, LfpAccumulator] = {}
    kept: dict[int, KeptSamples] = {}
    depth_mm = 0.0
    record = well_formed(events)
    for event in until_enough(record, ask) if is_enough else record:
        match event:
            case TrajectoryStart():
                start = event
                sample_file = SampleFile() if keeps_samples else None
                yield event
            case SiteStart():
                depth_mm = event.depth_mm
                sites = {
                    e.id: SiteAccumulator(start.rate_hz, engine, works_ahead=False)
                    for e in start.electrodes
                }
                lfps = {e.id: LfpAccumulator() for e in start.electrodes}
                if sample_file is not None:
                    kept = {key: KeptSamples(sample_file, key, start.rate_hz) for key in sites}
            case StreamChunk():
                push_stream_chunk(event, lfps)
            case Chunk():
                push_chunk(event, sites)
                for samples in kept.values():
                    samples.push(event)
            case SiteEnd():
                summaries = {key: site.finish(event.signal_lost) for key, site in sites.items()}
                for key, summary in summaries.items():
                    lfp = lfps[key].finish(summary.flags)
                    summaries[key] = replace(summary, lfp=lfp, samples=kept.get(key))
                yield SummarisedSite(depth_mm, summaries)
            case TrajectoryEnd() | Change():
                yield event


def analyze_events(
    events: Iterable[Event | Change],
    config: DetectorConfig,
    engine: str = "numba",
    every_site: bool = False,
    setup: Setup | None = None,
    stop_when_enough: bool = False,
    finds_reversals: bool = False,
) -> Iterator[SiteTrace | TrajectoryState]:
    """Yield each site's traces, and each trajectory's final state.

    With `every_site` there is one state for each site, and that of the last site is the final one.
    A change applies to the open trajectory, and `setup` stands until one replaces it.
    Reversals cost an estimate after each site, so without `every_site` they must be asked for.
    If an outside method failed on a whole track, that is raised after the last state.
    """

    history = ShownHistory()

    def is_enough(second: int, site: SummarisedSite) -> bool:
        detector.annotate(annotation_store.annotations(), annotation_store.setup)
        for electrode_id, summary in site.summaries.items():
            detector.provisional(electrode_id, site.depth_mm, summary, second)
        return detector.cue is not None and detector.cue.enough

    def update_history() -> None:
        nonlocal history
        detector.annotate(annotation_store.annotations(), annotation_store.setup)
        history = detector.history_after(history)

    def state(end: TrajectoryEnd | None) -> TrajectoryState:
        update_history()
        drafts = detector.drafts(final=end is not None)
        return TrajectoryState(
            **stated_at_start(start),
            descent=descent,
            interrupted=end is not None and end.interrupted,
            setup=annotation_store.setup,
            estimates=tuple(draft.validated() for draft in drafts),
            reversals=history.reversals,
        )

    start: TrajectoryStart
    detector: Detector
    annotation_store: AnnotationStore
    descent = 0
    load(config)
    failures = []
    keeps_samples = config.code is not None
    for item in summarise(events, engine, is_enough if stop_when_enough else None, keeps_samples):
        match item:
            case TrajectoryStart():
                start = item
                detector = Detector(item, config)
                history = ShownHistory()
                index = 0
                descent = descent + 1
                annotation_store = AnnotationStore(first_setup(item, setup or Setup()))
            case Change():
                annotation_store.apply(item)
            case SummarisedSite():
                if every_site and index:
                    yield state(end=None)
                elif finds_reversals:
                    update_history()
                detector.add_site(item.depth_mm, item.summaries)
                for electrode in start.electrodes:
                    yield SiteTrace(
                        case_id=start.case_id,
                        descent=descent,
                        electrode=electrode.name,
                        index=index,
                        trace=item.summaries[electrode.id].trace,
                    )
                index += 1
            case TrajectoryEnd():
                final = state(end=item)
                if dispute := offset_dispute_text(final):
                    log.warning("%s", without_controls(dispute))
                yield final
                if failure := method_failure(final.estimates):
                    failures.append(failure)
    if failures:
        raise StnliveError(failures[0])
