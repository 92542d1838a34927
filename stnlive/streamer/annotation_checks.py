"""Checks an annotation against its trajectory, and fills in what its sender left to the service."""

from stnlive.protocol.acquisition import TrajectoryStart
from stnlive.protocol.annotation import (
    BORDER_KINDS,
    CHOICES,
    KINDS,
    LEAD_KINDS,
    PHASE_KINDS,
    Annotation,
    is_frozen,
    phases,
)
from stnlive.protocol.errors import StnliveError
from stnlive.settings.leads import LeadSettings, find_lead
from stnlive.streamer.live_case import LiveTrajectory

NEAR_MM = 0.0501
"""How far a typed depth may lie from the site that it means: rounding to a tenth of a mm."""
_OWN_FIELDS = {
    "response": ("stimulus", "body_side", "body_part"),
    "stimulation": ("current_ma", "benefit", "benefit_ma", "side_effect", "side_effect_ma"),
    **dict.fromkeys(LEAD_KINDS, ("lead_model",)),
}
_OF_ONE_TRACK = (*BORDER_KINDS, "no_stn", "stimulation", *LEAD_KINDS)


def completed(
    annotation: Annotation, trajectory: LiveTrajectory, leads: LeadSettings, is_undo: bool
) -> Annotation:
    """Return the annotation as it is to be stored. Raises `StnliveError` with the cause.

    A note that an undo puts back gets no depth that it did not have.
    """
    kind = annotation.kind
    _check_fields(annotation)
    filled: dict[str, object] = {"sites": (), "lead": None, "macro_depth_mm": None}
    filled["electrode"] = _electrode(annotation, trajectory.start)
    if kind in LEAD_KINDS:
        filled |= _lead(annotation, leads)
    elif kind == "exclude" or kind in PHASE_KINDS:
        sites = (
            _excluded(annotation, trajectory)
            if kind == "exclude"
            else _phase(annotation, trajectory)
        )
        near = trajectory.sites[: sites[0] + 1]
        filled |= {"sites": sites, "depth_mm": near[-1].start.depth_mm if near else None}
    elif kind == "no_stn" or (kind == "note" and annotation.depth_mm is None and is_undo):
        filled["depth_mm"] = None
    elif annotation.depth_mm is None and trajectory.sites:
        filled["depth_mm"] = trajectory.sites[-1].start.depth_mm
    elif annotation.depth_mm is None and kind != "note":
        raise StnliveError("the trajectory has no site yet, so give a depth")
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


def _check_fields(annotation: Annotation) -> None:
    kind = annotation.kind
    if kind not in KINDS:
        raise StnliveError(f"{kind!r} is not a kind of annotation: {', '.join(KINDS)}")
    for field in {field for fields in _OWN_FIELDS.values() for field in fields}:
        if (value := getattr(annotation, field)) is None:
            continue
        if field not in _OWN_FIELDS.get(kind, ()):
            raise StnliveError(f"an annotation of kind {kind} has no {field}")
        if field in CHOICES and value not in CHOICES[field]:
            raise StnliveError(f"{field} {value!r} is not one of {', '.join(CHOICES[field])}")
    if kind == "note" and not annotation.text.strip():
        raise StnliveError("a note needs text")
    thresholds_ma = [
        ma for ma in (annotation.benefit_ma, annotation.side_effect_ma) if ma is not None
    ]
    if annotation.current_ma is not None and max(thresholds_ma, default=0) > annotation.current_ma:
        raise StnliveError("a threshold lies above the highest current that was tried")


def _electrode(annotation: Annotation, start: TrajectoryStart) -> str | None:
    named = annotation.electrode and electrode_name(annotation.electrode, start)
    if annotation.kind in PHASE_KINDS:
        # Pulses reach every electrode, and one drive carries them all.
        return None
    if named or annotation.kind not in _OF_ONE_TRACK:
        return named
    if len(start.electrodes) > 1:
        raise StnliveError(f"say which electrode it is of: {_names(start)}")
    return start.electrodes[0].name


def _lead(annotation: Annotation, leads: LeadSettings) -> dict[str, object]:
    if annotation.depth_mm is None:
        # The micro tip's depth says nothing about where a lead went.
        raise StnliveError("a lead needs the depth of the bottom edge of its lowest contact")
    lead = annotation.lead
    if lead is None or annotation.lead_model not in (None, lead.name):
        name = annotation.lead_model
        lead = find_lead(name, leads.catalogue) if name else leads.usual()
    if lead is None:
        raise StnliveError("say which model of lead it is, or set `model` under [lead]")
    return {"lead_model": lead.name, "lead": lead}


def _excluded(annotation: Annotation, trajectory: LiveTrajectory) -> tuple[int, ...]:
    count = len(trajectory.sites)
    if not count or max(annotation.sites, default=0) >= count:
        raise StnliveError("that site has not been recorded")
    if annotation.sites or annotation.depth_mm is None:
        return annotation.sites or (count - 1,)
    return _sites_at(annotation.depth_mm, trajectory)


def _sites_at(depth_mm: float, trajectory: LiveTrajectory) -> tuple[int, ...]:
    depths_mm = [site.start.depth_mm for site in trajectory.sites]
    if not depths_mm:
        raise StnliveError("the trajectory has no site yet")
    nearest_mm = min(depths_mm, key=lambda mm: abs(mm - depth_mm))
    if abs(nearest_mm - depth_mm) > NEAR_MM:
        raise StnliveError(f"there is no site at {depth_mm:g} mm. The nearest is at {nearest_mm:g}")
    return tuple(index for index, mm in enumerate(depths_mm) if mm == nearest_mm)


def _phase(annotation: Annotation, trajectory: LiveTrajectory) -> tuple[int, ...]:
    """The open site is part of the phase at either end: the micro tip moves during it."""
    others = [a for a in trajectory.logbook.entries.values() if a.id != annotation.id]
    count, starts = len(trajectory.sites), annotation.kind == "stimulation_start"
    if annotation.sites:
        if annotation.sites[0] > count:
            raise StnliveError("that site has not been recorded")
        return annotation.sites[:1]
    if annotation.depth_mm is not None:
        return _sites_at(annotation.depth_mm, trajectory)[-1:]
    if starts == is_frozen(others):
        raise StnliveError(f"the borders are {'frozen already' if starts else 'not frozen'}")
    if not starts:
        return (count,)
    is_open = bool(count) and trajectory.sites[-1].end is None
    return (max([count - is_open, *(phase.stop for phase in phases(others))]),)
