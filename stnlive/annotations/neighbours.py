"""The room that a track's other regions make for one that is named or moved.

Any two regions of a track either lie apart, or one lies wholly inside the other, as a lamina does
inside a nucleus. The inner one then has both its ends. An edit
that would break this changes the neighbours too, in the same record.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from stnlive.annotations.case import AnnotatedTrajectory
from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import Annotation, is_arranged, named_site_mm
from stnlive.protocol.edits import Annotate

JUST_BELOW_MM = 0.001
"""The reach of an open region below its site, in mm, while no deeper site is recorded."""


@dataclass(frozen=True)
class _Extent:
    """The depths that a region holds: its top, and all down to but without its bottom."""

    region: Annotation
    top_mm: float
    bottom_mm: float
    is_open: bool

    def overlap_mm(self, other: "_Extent") -> float:
        return min(self.top_mm, other.top_mm) - max(self.bottom_mm, other.bottom_mm)

    def surrounds(self, other: "_Extent") -> bool:
        is_wider = self.top_mm > other.top_mm and self.bottom_mm < other.bottom_mm
        return is_wider and not other.is_open

    def clashes_with(self, other: "_Extent") -> bool:
        is_nested = self.surrounds(other) or other.surrounds(self)
        return self.overlap_mm(other) > 0 and not is_nested

    def ending_at(self, bottom_mm: float) -> "_Extent":
        return replace(self, bottom_mm=bottom_mm, is_open=False)

    @property
    def length_mm(self) -> float:
        return self.top_mm - self.bottom_mm


def with_neighbours(edit: Annotate, trajectory: AnnotatedTrajectory) -> Annotate:
    """Return the edit of a region, with what it does to the track's other regions."""
    store = trajectory.annotation_store
    region = edit.annotation
    sites_mm = [site.start.depth_mm for site in trajectory.sites]
    in_force = _regions_of(store.annotations(), region.electrode)
    shown = {r.id: _extent(r, sites_mm, edit.open_ends_mm.get(r.id)) for r in in_force}
    former = shown.pop(region.id, None)
    edited = _extent(region, sites_mm, edit.open_ends_mm.get(region.id))

    others = list(shown.values())
    closed = edited.ending_at(edited.bottom_mm)
    if edited.is_open and any(not other.is_open and other.surrounds(closed) for other in others):
        # It cannot follow the tip, or it would take the base of the region around it.
        edited = closed
        region = region.model_copy(update={"bottom_mm": closed.bottom_mm, "open_end": False})
    if former is None:
        others = [other for other in others if not _is_restated(other, edited, edit)]
    elif edit.base is not None:
        others = [_following(other, former, edited) for other in others]
    trimmed = (_making_room(other, edited) for other in others)
    others = _without_clashes([other for other in trimmed if other is not None], shown)

    versions = (_stored(other, shown[other.region.id], edited) for other in others)
    neighbours = tuple(version for version in versions if version not in in_force)
    # Regions that an earlier release kept hidden under a newer one must not come to light.
    remaining = {region.id, *(other.region.id for other in others)}
    entries = _regions_of(store.entries.values(), region.electrode)
    removes = tuple(entry.id for entry in entries if entry.id not in remaining)
    return edit.model_copy(
        update={"annotation": region, "neighbours": neighbours, "removes": removes}
    )


def check_apart(regions: Iterable[Annotation], changed: Sequence[Annotation]) -> None:
    """Raise `StnliveError` if one of the changed regions clashes with another of its track."""
    arranged = [_extent(region, (), None) for region in regions if is_arranged(region)]
    for one, other in combinations(arranged, 2):
        is_changed = one.region in changed or other.region in changed
        is_same_track = one.region.electrode == other.region.electrode
        if is_changed and is_same_track and one.clashes_with(other):
            raise StnliveError(f"the {one.region.region} would overlap the {other.region.region}")


def _regions_of(annotations: Iterable[Annotation], electrode: str | None) -> list[Annotation]:
    return [a for a in annotations if a.kind == "region" and a.electrode == electrode]


def _extent(region: Annotation, sites_mm: Sequence[float], shown_mm: float | None) -> _Extent:
    """Return a region's extent. An open one holds its own site, and all that its writer saw."""
    assert region.depth_mm is not None
    assert region.bottom_mm is not None
    if not region.open_end:
        return _Extent(region, region.depth_mm, region.bottom_mm, is_open=False)
    site_mm = named_site_mm(region)
    just_below_mm = round(site_mm - JUST_BELOW_MM, 6)
    next_site_mm = max((mm for mm in sites_mm if mm < site_mm), default=just_below_mm)
    bottom_mm = next_site_mm if shown_mm is None else min(shown_mm, just_below_mm)
    return _Extent(region, region.depth_mm, bottom_mm, is_open=True)


def _is_restated(old: _Extent, new: _Extent, edit: Annotate) -> bool:
    """Return whether a new region is a second try at an old one, which it then replaces whole."""
    if old.region.region == new.region.region:
        return old.top_mm == new.top_mm or 2 * old.overlap_mm(new) > old.length_mm
    # A writer who saw the old one, and yet made another, is splitting it.
    was_seen = old.region.id in (edit.replaces or ())
    return old.top_mm == new.top_mm and not was_seen


def _following(other: _Extent, former: _Extent, edited: _Extent) -> _Extent:
    """Return a neighbour that keeps to a shared border which has moved away from it."""
    has_top_sunk = former.bottom_mm < edited.top_mm < former.top_mm
    if has_top_sunk and other.bottom_mm == former.top_mm:
        return other.ending_at(edited.top_mm)
    has_bottom_risen = not edited.is_open and former.bottom_mm < edited.bottom_mm < former.top_mm
    if has_bottom_risen and other.top_mm == former.bottom_mm:
        return replace(other, top_mm=edited.bottom_mm)
    return other


def _making_room(other: _Extent, edited: _Extent) -> _Extent | None:
    """Return what is left of a region beside the edited one, if anything is."""
    if other.is_open and other.top_mm > edited.top_mm >= other.bottom_mm:
        return other if other.surrounds(edited) else other.ending_at(edited.top_mm)
    if not other.clashes_with(edited):
        return other
    if other.top_mm > edited.top_mm:
        return other.ending_at(edited.top_mm)
    if other.bottom_mm < edited.bottom_mm:
        return replace(other, top_mm=edited.bottom_mm)
    return None


def _without_clashes(extents: list[_Extent], shown: dict[str, _Extent]) -> list[_Extent]:
    """Return the extents, with the longer of any two that now clash cut back."""
    for pair in combinations(extents, 2):
        shorter, longer = sorted(pair, key=lambda extent: extent.length_mm)
        was_moved = any(extent != shown[extent.region.id] for extent in pair)
        if was_moved and shorter.clashes_with(longer):
            rest = _making_room(longer, shorter)
            cut_back = (rest if extent is longer else extent for extent in extents)
            return _without_clashes([extent for extent in cut_back if extent is not None], shown)
    return extents


def _stored(extent: _Extent, before: _Extent, edited: _Extent) -> Annotation:
    """Return a neighbour as it is to be stored."""
    region = extent.region
    site_mm = named_site_mm(region)
    if extent.is_open and extent.surrounds(edited) and site_mm > edited.bottom_mm:
        # It was seen to go on below the region that now lies inside it.
        site_mm = edited.bottom_mm
    elif extent == before:
        return region
    if not extent.bottom_mm < site_mm <= extent.top_mm:
        site_mm = extent.top_mm
    fields = {
        "depth_mm": extent.top_mm,
        "bottom_mm": site_mm if extent.is_open else extent.bottom_mm,
        "open_end": extent.is_open,
        "named_at_mm": site_mm,
    }
    return region.model_copy(update=fields)
