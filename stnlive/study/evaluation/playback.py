"""The playing of a track to each method, with a note of what it showed.

No label comes near this code.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from stnlive.analysis.offline import SummarisedSite, summarise
from stnlive.detection.inputs import with_empty_inputs_marked
from stnlive.detection.reversals import after_showing
from stnlive.detection.suggestion import suggest
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import Estimate, Status, is_empty_input
from stnlive.protocol.reversal import Reversal
from stnlive.protocol.work import ShownHistory
from stnlive.recordings.trajectory import Trajectory, events
from stnlive.workers.features.summary import SiteSummary

Sites = list[tuple[float, SiteSummary]]
"""A track's depths and summaries, in recorded order."""
SiteValues = tuple[tuple[float, float], ...]
"""Some sites' depths in mm, each with one number."""


@dataclass(frozen=True)
class ShownEstimate:
    """The estimate that stood on the screen after a site."""

    depth_mm: float
    status: Status
    stn_entry_mm: float | None
    stn_exit_mm: float | None


@dataclass(frozen=True)
class Playback:
    """The record of what one method showed while a track was played to it."""

    shown: tuple[ShownEstimate, ...]
    """The estimate after each site, in recorded order."""
    last: Estimate
    """The last estimate, without its sites."""
    levels: SiteValues = ()
    """The depth in mm and the NRMS of each usable site, from top to bottom."""
    probabilities: SiteValues = ()
    """The depth in mm of each such site and its probability of being STN, if the method has any."""
    reversals: tuple[Reversal, ...] = ()
    is_live: bool = True
    """Whether it is known what was shown when. A table of predictions has final borders alone."""
    seeks_dlor: bool = True
    """Whether the method looks for a DLOR at all."""


NOT_PLAYED = Playback(
    (), Estimate(trajectory="", electrode="", method="", status="no_stn", final=False)
)
"""What a method has of a track that it lacks, as `shown` lacks a track with no journal."""


def play_methods(
    configs: Iterable[DetectorConfig], trajectory: Trajectory, tracks: dict[str, Sites]
) -> dict[str, Playback]:
    """Play a trajectory's summarised tracks to each method.

    Of several electrodes, each method's playback is of the track that it suggests at the end.
    """
    playbacks = {}
    for config in configs:
        played = {
            name: _play(sites, TrackDetector("", name, config, trajectory.unit, trajectory.targets))
            for name, sites in tracks.items()
        }
        chosen = suggested_track([playback.last for playback in played.values()])
        playbacks[config.method] = without_sites(played[chosen])
    return playbacks


def summarise_tracks(
    trajectory: Trajectory, engine: str = "numba", keeps_samples: bool = False
) -> dict[str, Sites]:
    """Return the depth and summary of each site, by the electrode's name."""
    items = summarise(events(trajectory, "evaluation"), engine, keeps_samples=keeps_samples)
    sites = [item for item in items if isinstance(item, SummarisedSite)]
    return {
        electrode.name: [(site.depth_mm, site.summaries[electrode.id]) for site in sites]
        for electrode in trajectory.electrodes
    }


def summarise_track(trajectory: Trajectory, engine: str = "numba") -> Sites:
    """Return the depth and summary of each site of a one-electrode trajectory."""
    (sites,) = summarise_tracks(trajectory, engine).values()
    return sites


def play_track(sites: Sites, config: DetectorConfig) -> Playback:
    """Give a method the sites one by one, and return what it showed after each."""
    return without_sites(_play(sites, TrackDetector("", "", config)))


def _play(sites: Sites, track: TrackDetector) -> Playback:
    shown = []
    history = ShownHistory()
    for depth_mm, summary in sites:
        track.add(depth_mm, summary)
        head = track.head()
        shown.append(ShownEstimate(depth_mm, head.status, head.stn_entry_mm, head.stn_exit_mm))
        history = after_showing(history, [head])
    return Playback(tuple(shown), track.estimate(final=False), reversals=history.reversals)


def suggested_track(estimates: Sequence[Estimate]) -> str:
    """Return the suggested electrode. If none has an STN, the surest with most usable sites."""
    marked = with_empty_inputs_marked(estimates)
    suggestion = suggest(marked)
    if suggestion:
        return suggestion.electrode

    def merit(estimate: Estimate) -> tuple[bool, int]:
        usable = sum(site.region is not None for site in estimate.sites)
        return not is_empty_input(estimate), usable

    return max(marked, key=merit).electrode


def without_sites(playback: Playback) -> Playback:
    """Return a playback that keeps, of its last estimate's sites, only what a study needs."""
    sites = playback.last.sites
    levels = tuple((site.depth_mm, site.nrms) for site in sites if site.nrms is not None)
    probabilities = tuple(
        (site.depth_mm, site.stn_probability) for site in sites if site.stn_probability is not None
    )
    last = playback.last.model_copy(update={"sites": ()})
    return replace(playback, last=last, levels=levels, probabilities=probabilities)
