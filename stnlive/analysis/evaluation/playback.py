"""The playing of a track to each method, with a note of what it showed.

No label comes near this code.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from stnlive.analysis.offline import SummarisedSite, summarise
from stnlive.detection.suggestion import suggest
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import Estimate, Status
from stnlive.recordings.trajectory import Trajectory, events
from stnlive.workers.features.summary import SiteSummary

Sites = list[tuple[float, SiteSummary]]
"""A track's depths and summaries, in recorded order."""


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


def play_methods(
    trajectory: Trajectory, configs: Iterable[DetectorConfig], engine: str
) -> dict[str, Playback]:
    """Play a trajectory to each method, summarising its signal only once.

    Of several electrodes, each method's playback is of the track that it suggests at the end.
    """
    tracks = summarise_tracks(trajectory, engine)
    playbacks = {}
    for config in configs:
        played = [
            _play(sites, TrackDetector("", name, config, trajectory.unit, trajectory.targets))
            for name, sites in tracks.items()
        ]
        playbacks[config.method] = _without_sites(_suggested(played))
    return playbacks


def summarise_tracks(trajectory: Trajectory, engine: str = "numba") -> dict[str, Sites]:
    """Return the depth and summary of each site, by the electrode's name."""
    items = summarise(events(trajectory, "evaluation"), engine)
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
    return _without_sites(_play(sites, TrackDetector("", "", config)))


def _play(sites: Sites, track: TrackDetector) -> Playback:
    shown = []
    for depth_mm, summary in sites:
        track.add(depth_mm, summary)
        head = track.draft().head
        shown.append(ShownEstimate(depth_mm, head.status, head.stn_entry_mm, head.stn_exit_mm))
    return Playback(tuple(shown), track.estimate(final=False))


def _suggested(played: Sequence[Playback]) -> Playback:
    """Return the suggested track. If none has an STN, that with the most usable sites."""
    suggestion = suggest([playback.last for playback in played])
    if suggestion:
        return next(p for p in played if p.last.electrode == suggestion.electrode)
    return max(played, key=lambda p: sum(site.region is not None for site in p.last.sites))


def _without_sites(playback: Playback) -> Playback:
    return replace(playback, last=playback.last.model_copy(update={"sites": ()}))
