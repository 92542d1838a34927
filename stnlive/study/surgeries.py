"""What a journal says of a surgery: what was shown, where the lead went, and how much was live."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from stnlive.journal.case_record import CaseRecord, DescentRecord
from stnlive.planning.sides import Side, compare_sides
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.lead import Lead
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.uptime import Uptime
from stnlive.study.omissions import Omission

_PLAYED_BACK = ("replay", "synthetic")


@dataclass(frozen=True)
class ImplantedSide:
    """One side of the brain, with its lead."""

    tracks: int
    """The number of tracks that were recorded on it."""
    was_suggested: bool
    """Whether the lead went into the track that stnlive suggested."""
    has_suggestion: bool
    is_central: bool | None
    """Whether the lead went into the central hole, or None if the holes are not known."""
    lead: Lead
    lead_mm: float
    is_blind: bool
    """Whether the lead was entered before the side was revealed."""
    estimate: Estimate
    """What was last shown of the lead's track."""


@dataclass(frozen=True)
class Surgery:
    """One journal's case."""

    title: str
    name: str
    patient: str
    sides: tuple[ImplantedSide, ...] = ()
    uptimes: tuple[Uptime | None, ...] = ()
    """The time of each descent. An older journal has none."""
    shadow: bool = False
    source_kind: str = ""
    analyses: frozenset[tuple[object, ...]] = frozenset()
    """The method, the calibration and the priors behind what was shown."""
    lead_rule: tuple[str, float] | None = None
    """The theatre's rule for the lead's depth, and its shift in mm. An older journal has none."""
    shapes: tuple[tuple[str, ...], ...] = ()
    """The RMS of each descent's sites, by which a replay of it is known."""
    omissions: tuple[Omission, ...] = ()

    @property
    def is_played_back(self) -> bool:
        """Whether its signal came from a file or the simulator, and not from a device."""
        return self.source_kind in _PLAYED_BACK


def surgery_of(record: CaseRecord, title: str, name: str, patient: str) -> Surgery:
    """Return a case's descents to the STN, as a study counts them."""
    descents = {
        number: descent
        for number, descent in record.descents.items()
        if descent.shown and aim_of(descent.shown[-1].estimates[0].target).has_borders
    }
    states = [d.shown[-1].model_copy(update={"setup": d.setup}) for d in descents.values()]
    header = record.header
    sides = []
    omissions = []
    for side in _sides(states):
        side_title = f"{title}, {side.side}"
        implanted, reasons = _implanted(side, descents)
        sides += [implanted] if implanted else []
        omissions += [Omission(side_title, reason, name) for reason in reasons]
    tracks = [estimate for state in states for estimate in state.estimates]
    priors = header.priors and header.priors.model_dump_json()
    return Surgery(
        title,
        name,
        patient,
        tuple(sides),
        tuple(descent.uptime for descent in descents.values()),
        record.shadow,
        header.source_kind,
        frozenset((track.method, track.calibration, priors) for track in tracks),
        (header.lead_rule, header.lead_shift_mm or 0.0) if header.lead_rule else None,
        tuple(_shape(state.estimates[0]) for state in states),
        tuple(omissions),
    )


def _sides(states: Sequence[TrajectoryState]) -> Iterator[Side]:
    """Yield the sides as the page compares them. A trajectory with no side stands alone."""
    for side in compare_sides(states):
        yield replace(side, side=f"{side.side} side")
    for state in states:
        setup = state.setup or Setup()
        if not setup.side:
            with_side = setup.model_copy(update={"side": "left"})
            (alone,) = compare_sides([state.model_copy(update={"setup": with_side})])
            yield replace(alone, side=f"trajectory {state.descent}")


def _implanted(
    side: Side, descents: dict[int, DescentRecord]
) -> tuple[ImplantedSide | None, list[str]]:
    """Return a side's lead, if it has one, and what a reader should know of it."""
    numbers = dict.fromkeys(track.descent for track in side.tracks)
    blind = [(n, lead) for n in numbers for lead in _leads(descents[n].blind_annotations)]
    last = [(n, lead) for n in numbers for lead in _leads(descents[n].annotations)]
    reasons = []
    if blind and list(map(_position, blind)) != list(map(_position, last)):
        reasons.append("its lead was changed after the reveal, and the earlier one is scored")
    leads = blind or last
    if len(leads) > 1:
        reasons.append("has more than one implanted lead, and the last is scored")
    for number, said in leads[-1:]:
        estimates = descents[number].shown[-1].estimates
        for track in side.tracks:
            estimate = estimates[track.track_index] if track.descent == number else None
            is_its_track = estimate is not None and said.electrode in (estimate.electrode, None)
            if estimate and is_its_track and said.lead and said.depth_mm is not None:
                has_central = any(other.hole == "central" for other in side.tracks)
                implanted = ImplantedSide(
                    len(side.tracks),
                    side.suggestion is not None and side.suggestion.electrode == track.name,
                    side.suggestion is not None,
                    track.hole == "central" if track.hole or has_central else None,
                    said.lead,
                    said.depth_mm,
                    bool(blind),
                    estimate,
                )
                return implanted, reasons
    return None, ["has no implanted lead, so neither its track nor its depth is compared"]


def _leads(annotations: Sequence[Annotation]) -> list[Annotation]:
    return [annotation for annotation in annotations if annotation.kind == "lead"]


def _position(lead: tuple[int, Annotation]) -> tuple[object, ...]:
    number, said = lead
    return number, said.electrode, said.depth_mm


def _shape(estimate: Estimate) -> tuple[str, ...]:
    sites = sorted(estimate.sites, key=lambda site: site.index)
    return tuple(f"{rms:.4g}" for site in sites if (rms := site.rms_uv or site.rms_counts))
