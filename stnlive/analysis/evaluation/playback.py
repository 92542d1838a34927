"""The playing of a track to each method, with a note of what it showed.

No label comes near this code.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from stnlive.analysis.offline import SummarisedSite, summarise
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
    """Play a one-electrode trajectory to each method, summarising its signal only once."""
    sites = summarise_track(trajectory, engine)
    return {config.method: play_track(sites, config) for config in configs}


def summarise_track(trajectory: Trajectory, engine: str = "numba") -> Sites:
    """Return the depth and summary of each site of a one-electrode trajectory."""
    (electrode,) = trajectory.electrodes
    items = summarise(events(trajectory, "evaluation"), engine)
    return [(s.depth_mm, s.summaries[electrode.id]) for s in items if isinstance(s, SummarisedSite)]


def play_track(sites: Sites, config: DetectorConfig) -> Playback:
    """Give a method the sites one by one, and return what it showed after each."""
    track = TrackDetector("", "", config)
    shown = []
    last = track.estimate(final=False)
    for depth_mm, summary in sites:
        track.add(depth_mm, summary)
        last = track.estimate(final=False)
        shown.append(ShownEstimate(depth_mm, last.status, last.stn_entry_mm, last.stn_exit_mm))
    return Playback(tuple(shown), last.model_copy(update={"sites": ()}))
