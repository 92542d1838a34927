"""The regions that the team has named on a track, as they stand beside each other."""

from dataclasses import dataclass, replace
from typing import Literal

from stnlive.planning.spans import usable_depths_mm
from stnlive.protocol.annotation import Annotation, is_arranged, named_site_mm
from stnlive.protocol.estimate import Estimate, Interval


@dataclass(frozen=True)
class TeamRegion:
    """One unbroken span that the team has named."""

    name: str
    top_mm: float
    bottom_mm: float
    annotation_id: str
    end: Literal["marked", "change", "neighbour", "open"] = "marked"
    """What ends it: the team's own mark, or else a change, the next region, or nothing so far."""
    interval: Interval | None = None
    """The interval of the change that ends it."""

    def holds(self, depth_mm: float) -> bool:
        """Return whether a site at this depth has the region's name."""
        is_above_end = depth_mm > self.bottom_mm or self.end == "open"
        return depth_mm <= self.top_mm and is_above_end


def team_regions(estimate: Estimate) -> list[TeamRegion]:
    """Return the track's named spans, top to bottom. A region inside another parts that in two."""
    named = [annotation for annotation in estimate.annotations if _is_region(annotation)]
    whole = {annotation.id: _resolved(annotation, named, estimate) for annotation in named}

    def nesting(inner: Annotation) -> int:
        return sum(_surrounds(outer, whole[outer.id], inner) for outer in named)

    spans: list[TeamRegion] = []
    # Regions of earlier releases may overlap in any way, and then the newer holds.
    for annotation in sorted(named, key=nesting):
        new = whole[annotation.id]
        spans = [part for old in spans for part in _outside(old, new)] + [new]
    return sorted(spans, key=lambda span: -span.top_mm)


def stretch_number(estimate: Estimate, depth_mm: float) -> int:
    """Return the number of the stretch that a depth lies in, from 1 at the top."""
    return 1 + sum(change.depth_mm >= depth_mm for change in estimate.changes)


def lengths_mm(regions: list[TeamRegion]) -> dict[str, float]:
    """Return the length under each name, in order of depth."""
    lengths: dict[str, float] = {}
    for region in regions:
        lengths[region.name] = lengths.get(region.name, 0) + region.top_mm - region.bottom_mm
    return lengths


def _is_region(annotation: Annotation) -> bool:
    parts = annotation.region, annotation.depth_mm, annotation.bottom_mm
    return annotation.kind == "region" and None not in parts


def _as_stored(region: Annotation) -> TeamRegion:
    assert region.region is not None
    assert region.depth_mm is not None
    assert region.bottom_mm is not None
    return TeamRegion(region.region, region.depth_mm, region.bottom_mm, region.id)


def _resolved(region: Annotation, named: list[Annotation], estimate: Estimate) -> TeamRegion:
    """Return a region with its lower end. An open one ends only below the site of its naming."""
    stored = _as_stored(region)
    if not region.open_end:
        return stored
    site_mm = named_site_mm(region)
    change = next((change for change in estimate.changes if change.depth_mm < site_mm), None)
    if change is None:
        resolved = replace(
            stored, bottom_mm=min([site_mm, *usable_depths_mm(estimate)]), end="open"
        )
    else:
        resolved = replace(
            stored, bottom_mm=change.depth_mm, end="change", interval=change.interval
        )

    tops_mm = (_as_stored(other).top_mm for other in named)
    above_mm = site_mm if is_arranged(region) else stored.top_mm
    next_top_mm = max((mm for mm in tops_mm if mm < above_mm), default=None)
    if next_top_mm is None or next_top_mm < resolved.bottom_mm:
        return resolved
    # With no change of tissue there, the next region may be a mere layer inside this one.
    is_border = not is_arranged(region) or (change and change.depth_mm == next_top_mm)
    return replace(stored, bottom_mm=next_top_mm, end="marked" if is_border else "neighbour")


def _surrounds(outer: Annotation, resolved: TeamRegion, inner: Annotation) -> bool:
    if inner.open_end or not (is_arranged(outer) or is_arranged(inner)):
        return False
    stored = _as_stored(inner)
    return resolved.top_mm > stored.top_mm and resolved.holds(stored.bottom_mm)


def _outside(old: TeamRegion, new: TeamRegion) -> list[TeamRegion]:
    """Return the parts of a span that another leaves to it."""
    if not (old.holds(new.top_mm) or new.holds(old.top_mm)):
        return [old]
    parts = []
    if old.top_mm > new.top_mm:
        parts.append(replace(old, bottom_mm=new.top_mm, end="marked", interval=None))
    if new.end != "open" and old.holds(new.bottom_mm):
        bottom_mm = min(old.bottom_mm, new.bottom_mm)
        parts.append(replace(old, top_mm=new.bottom_mm, bottom_mm=bottom_mm))
    return parts
