"""The regions that the team has named on a track, as they stand beside each other."""

from dataclasses import dataclass, replace
from typing import Literal

from stnlive.protocol.annotation import Annotation
from stnlive.protocol.estimate import Estimate, Interval


@dataclass(frozen=True)
class TeamRegion:
    """One unbroken span that the team has named."""

    name: str
    top_mm: float
    bottom_mm: float
    annotation_id: str
    end: Literal["marked", "change", "open"] = "marked"
    """What ends it: the team's own mark, a change that stnlive found since, or nothing so far."""
    interval: Interval | None = None
    """The interval of the change that ends it."""


def team_regions(estimate: Estimate) -> list[TeamRegion]:
    """Return the track's named regions, top to bottom. Where two overlap, the newer holds."""
    named = [said for said in estimate.annotations if said.kind == "region"]
    tops_mm = [said.depth_mm for said in named if said.depth_mm is not None]
    regions: list[TeamRegion] = []
    for said in named:
        new = _resolved(said, estimate, tops_mm)
        if new is not None:
            regions = [part for old in regions for part in _outside(old, new)] + [new]
    return sorted(regions, key=lambda region: -region.top_mm)


def stretch_number(estimate: Estimate, depth_mm: float) -> int:
    """Return the number of the stretch that a depth lies in, from 1 at the top."""
    return 1 + sum(change.depth_mm >= depth_mm for change in estimate.changes)


def lengths_mm(regions: list[TeamRegion]) -> dict[str, float]:
    """Return the length under each name, in order of depth."""
    lengths: dict[str, float] = {}
    for region in regions:
        lengths[region.name] = lengths.get(region.name, 0) + region.top_mm - region.bottom_mm
    return lengths


def _resolved(said: Annotation, estimate: Estimate, tops_mm: list[float]) -> TeamRegion | None:
    if said.region is None or said.depth_mm is None or said.bottom_mm is None:
        return None
    region = TeamRegion(said.region, said.depth_mm, said.bottom_mm, said.id)
    if not said.open_end:
        return region
    region = _to_end_of_stretch(region, estimate)
    next_mm = max((mm for mm in tops_mm if mm < region.top_mm), default=None)
    if next_mm is not None and next_mm >= region.bottom_mm:
        return replace(region, bottom_mm=next_mm, end="marked", interval=None)
    return region


def _to_end_of_stretch(region: TeamRegion, estimate: Estimate) -> TeamRegion:
    """Return a region that was named before it was left, ending with the stretch it lay in.

    That is the stretch which holds most of it, since changes may have come or moved meanwhile.
    """
    stretches = estimate.stretches
    if not stretches:
        return replace(region, end="open")
    shared_mm = [
        min(region.top_mm, stretch.top_mm) - max(region.bottom_mm, stretch.bottom_mm)
        for stretch in stretches
    ]
    # Of equals the lower, since a stretch does not hold its own lower end.
    index = max(reversed(range(len(stretches))), key=shared_mm.__getitem__)
    bottom_mm = min(stretches[index].bottom_mm, region.top_mm)
    if index == len(estimate.changes):
        return replace(region, bottom_mm=bottom_mm, end="open")
    interval = estimate.changes[index].interval
    return replace(region, bottom_mm=bottom_mm, end="change", interval=interval)


def _outside(old: TeamRegion, new: TeamRegion) -> list[TeamRegion]:
    """Return the parts of a region that a newer one leaves to it."""
    if new.bottom_mm >= old.top_mm or new.top_mm <= old.bottom_mm:
        return [old]
    above = replace(old, bottom_mm=new.top_mm, end="marked", interval=None)
    below = replace(old, top_mm=new.bottom_mm)
    return [part for part in (above, below) if part.top_mm > part.bottom_mm]
