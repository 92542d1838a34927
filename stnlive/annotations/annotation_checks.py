"""Checks of an annotation against its trajectory, which also fill in what its sender left out."""

from stnlive.annotations.case import AnnotatedTrajectory
from stnlive.core.errors import StnliveError
from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.protocol.annotation import Annotation, is_frozen, lacks_text, named_site_mm, phases
from stnlive.protocol.kinds import FIELDS, KINDS, Kind
from stnlive.settings.leads import LeadSettings, find_lead
from stnlive.settings.targets import Target

NEAR_MM = 0.0501
"""The furthest that a typed depth may lie from its site, in mm. It allows rounding to a tenth."""


class AlreadySoError(StnliveError):
    """The error for an edit that asks for what the record already says."""


def completed(
    annotation: Annotation,
    trajectory: AnnotatedTrajectory,
    leads: LeadSettings,
    target: Target | None,
    is_undo: bool,
    is_correction: bool = False,
) -> Annotation:
    """Return the annotation as it is to be stored. Raises `StnliveError` with the cause."""
    kind = KINDS.get(annotation.kind)
    if kind is None:
        raise StnliveError(f"{annotation.kind!r} is not a kind of annotation: {', '.join(KINDS)}")
    _check_fields(annotation, kind)
    _check_thresholds(annotation)
    filled: dict[str, object] = {"sites": (), "lead": None, "macro_depth_mm": None}
    filled["electrode"] = _electrode(annotation, kind, trajectory.start)
    match kind.depth:
        case "tip" | "tip_if_known":
            filled["depth_mm"] = _tip_depth_mm(annotation, kind, trajectory, is_undo)
        case "none":
            filled["depth_mm"] = None
        case "sites":
            filled |= _at_sites(_named_sites(annotation, trajectory), trajectory)
        case "phase":
            filled |= _at_sites(_phase(annotation, trajectory), trajectory)
        case "lead":
            filled |= _lead(annotation, leads)
        case "range":
            filled |= _region(annotation, trajectory, target, is_undo, is_correction)
    return annotation.model_copy(update=filled)


def electrode_name(given: str, start: TrajectoryStart) -> str:
    """Return the name of the electrode that is given by its name, in any case, or its number."""
    word = given.strip().casefold()
    names = [e.name for e in start.electrodes if e.name == given]
    names = names or [e.name for e in start.electrodes if e.name.casefold() == word]
    names = names or [e.name for e in start.electrodes if str(e.id) == word]
    if len(names) != 1:
        raise StnliveError(f"{given!r} is not one of the electrodes: {_names(start)}")
    return names[0]


def _names(start: TrajectoryStart) -> str:
    return ", ".join(repr(e.name) for e in start.electrodes)


def _check_fields(annotation: Annotation, kind: Kind) -> None:
    names_of_kind = {field.name for field in kind.fields}
    for name, field in FIELDS.items():
        value = getattr(annotation, name)
        if value is None:
            continue
        if name not in names_of_kind:
            raise StnliveError(f"an annotation of kind {kind.name} has no {name}")
        if field.choices and value not in field.choices:
            raise StnliveError(f"{name} {value!r} is not one of {', '.join(field.choices)}")
    if lacks_text(annotation):
        raise StnliveError(f"a {kind.name} needs text")


def _check_thresholds(annotation: Annotation) -> None:
    thresholds_ma = [
        ma for ma in (annotation.benefit_ma, annotation.side_effect_ma) if ma is not None
    ]
    if annotation.current_ma is not None and max(thresholds_ma, default=0) > annotation.current_ma:
        raise StnliveError("a threshold lies above the highest current that was tried")


def _electrode(annotation: Annotation, kind: Kind, start: TrajectoryStart) -> str | None:
    named = annotation.electrode and electrode_name(annotation.electrode, start)
    if kind.scope == "all_tracks":
        return None
    if named or kind.scope == "one_or_all_tracks":
        return named
    if len(start.electrodes) > 1:
        raise StnliveError(f"say which electrode it is of: {_names(start)}")
    return start.electrodes[0].name


def _tip_depth_mm(
    annotation: Annotation, kind: Kind, trajectory: AnnotatedTrajectory, is_undo: bool
) -> float | None:
    """Return the given depth, or else the present site's."""
    if annotation.depth_mm is not None:
        return annotation.depth_mm
    is_optional = kind.depth == "tip_if_known"
    if is_optional and (is_undo or not trajectory.sites):
        # One that an undo puts back gets no depth that it did not have.
        return None
    if not trajectory.sites:
        raise StnliveError("the trajectory has no site yet, so give a depth")
    return trajectory.sites[-1].start.depth_mm


def _at_sites(sites: tuple[int, ...], trajectory: AnnotatedTrajectory) -> dict[str, object]:
    up_to_first = trajectory.sites[: sites[0] + 1]
    depth_mm = up_to_first[-1].start.depth_mm if up_to_first else None
    return {"sites": sites, "depth_mm": depth_mm}


def _lead(annotation: Annotation, leads: LeadSettings) -> dict[str, object]:
    if annotation.depth_mm is None:
        # The micro tip's depth says nothing about where a lead went.
        raise StnliveError("a lead needs the depth of the bottom edge of its lowest contact")
    lead = annotation.lead
    if lead is None or annotation.lead_model not in (None, lead.name):
        name = annotation.lead_model
        lead = find_lead(name, leads.catalogue) if name else leads.default()
    if lead is None:
        raise StnliveError("say which model of lead it is, or set `model` under [lead]")
    return {"lead_model": lead.name, "lead": lead}


def _region(
    annotation: Annotation,
    trajectory: AnnotatedTrajectory,
    target: Target | None,
    is_undo: bool,
    is_correction: bool,
) -> dict[str, object]:
    name = (annotation.region or "").strip()
    if not name:
        names = f": {', '.join(target.regions)}" if target else ""
        raise StnliveError(f"a region needs a name{names}")
    if not trajectory.sites:
        raise StnliveError("the trajectory has no site yet")
    depths_mm = [site.start.depth_mm for site in trajectory.sites]
    top_mm = depths_mm[-1] if annotation.depth_mm is None else annotation.depth_mm
    bottom_mm = annotation.bottom_mm
    is_open = bottom_mm is None or bool(annotation.open_end)
    old = trajectory.annotation_store.entries.get(annotation.id)
    if old is not None and old.open_end and old.bottom_mm is not None and not is_undo:
        if bottom_mm is None:
            bottom_mm = old.bottom_mm
        elif bottom_mm not in (old.bottom_mm, top_mm):
            is_open = False
    if bottom_mm is None:
        bottom_mm = min(depths_mm)
    if not is_open and bottom_mm >= top_mm:
        raise StnliveError(
            f"a region's lower end, {bottom_mm:+g} mm, must lie below its top, {top_mm:+g} mm"
        )
    site_mm = annotation.named_at_mm
    # An undo or a replay gives a region of release 0.3 back as it was.
    is_as_stored = annotation.bottom_mm is not None and annotation.open_end is not None
    if site_mm is None and not is_undo and (is_correction or not is_as_stored):
        site_mm = _default_site_mm(annotation, top_mm, trajectory)
    if site_mm is not None and (site_mm > top_mm or (not is_open and site_mm <= bottom_mm)):
        site_mm = top_mm
    return {
        "named_at_mm": site_mm,
        "region": (target and target.spelling_of(name)) or name,
        "depth_mm": top_mm,
        "bottom_mm": min(bottom_mm, top_mm),
        "open_end": is_open,
    }


def _default_site_mm(region: Annotation, top_mm: float, trajectory: AnnotatedTrajectory) -> float:
    """Return the site at which a region was named: the deepest, if the tip can still be in it."""
    store = trajectory.annotation_store
    if old := store.entries.get(region.id):
        return named_site_mm(old)
    electrode = _electrode(region, KINDS["region"], trajectory.start)
    on_track = (a for a in store.annotations() if a.kind == "region" and a.electrode == electrode)
    has_region_below = any((other.depth_mm or 0.0) < top_mm for other in on_track)
    was_left = region.bottom_mm is not None or trajectory.end is not None or has_region_below
    if was_left or region.depth_mm is None:
        return top_mm
    return min(site.start.depth_mm for site in trajectory.sites)


def _named_sites(annotation: Annotation, trajectory: AnnotatedTrajectory) -> tuple[int, ...]:
    count = len(trajectory.sites)
    is_new = annotation.id not in trajectory.annotation_store.entries
    if is_new and len(annotation.sites) == 1 and annotation.depth_mm is not None:
        # A display knows the open site by its depth, and only the least index that it can have.
        visits = _sites_at(annotation.depth_mm, trajectory)
        later = tuple(index for index in visits if index >= annotation.sites[0])
        return later[:1] or visits[-1:]
    if not count or max(annotation.sites, default=0) >= count:
        raise StnliveError("that site has not been recorded")
    if annotation.sites or annotation.depth_mm is None:
        return annotation.sites or (count - 1,)
    return _sites_at(annotation.depth_mm, trajectory)


def _sites_at(depth_mm: float, trajectory: AnnotatedTrajectory) -> tuple[int, ...]:
    depths_mm = [site.start.depth_mm for site in trajectory.sites]
    if not depths_mm:
        raise StnliveError("the trajectory has no site yet")
    nearest_mm = min(depths_mm, key=lambda mm: abs(mm - depth_mm))
    if abs(nearest_mm - depth_mm) > NEAR_MM:
        raise StnliveError(f"there is no site at {depth_mm:g} mm. The nearest is at {nearest_mm:g}")
    return tuple(index for index, mm in enumerate(depths_mm) if mm == nearest_mm)


def _phase(annotation: Annotation, trajectory: AnnotatedTrajectory) -> tuple[int, ...]:
    """Return the site index at which a phase starts or ends.

    The open site is part of the phase at either end, since the micro tip moves during it.
    """
    others = [a for a in trajectory.annotation_store.entries.values() if a.id != annotation.id]
    count = len(trajectory.sites)
    is_start = annotation.kind == "stimulation_start"
    if annotation.sites:
        if annotation.sites[0] > count:
            raise StnliveError("that site has not been recorded")
        return annotation.sites[:1]
    if annotation.depth_mm is not None:
        return _sites_at(annotation.depth_mm, trajectory)[-1:]
    if is_start == is_frozen(others):
        raise AlreadySoError(f"the borders are {'frozen already' if is_start else 'not frozen'}")
    if not is_start:
        return (count,)
    has_open_site = count > 0 and trajectory.sites[-1].end is None
    present_site = count - 1 if has_open_site else count
    earlier_ends = [phase.stop for phase in phases(others)]
    return (max([present_site, *earlier_ends]),)
