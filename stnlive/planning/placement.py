"""The laying of a lead along a track, at a given depth or at the one that a rule proposes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from stnlive.planning.beta import betas_of, between, median_beta, strongest_level
from stnlive.planning.proposals import Proposal, propose
from stnlive.planning.regions import team_regions
from stnlive.planning.spans import (
    dlor_span,
    overlap_mm,
    rounded,
    snr_span,
    stn_span,
    usable_depths_mm,
)
from stnlive.protocol.annotation import BORDER_KINDS, team_borders
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.lead import Lead


@dataclass(frozen=True)
class ContactLevel:
    """One level of contacts: where it lies, and its length in each region."""

    contacts: tuple[str, ...]
    bottom_mm: float
    top_mm: float
    stn_mm: float
    dlor_mm: float
    snr_mm: float
    unheard_mm: float
    """The length above or below all usable sites, in mm, where the region is not known."""
    regions_mm: dict[str, float] = field(default_factory=dict)
    """The length in each region that the team has named and that the level reaches, in mm."""
    beta: dict[str, float] = field(default_factory=dict)
    """The median beta power that each contact recorded there, in the square of the track's unit."""
    beta_flagged: dict[str, int] = field(default_factory=dict)
    """The number of each contact's sites there that have an artifact, and so are left out."""
    beta_strongest: tuple[str, ...] = ()
    """The contacts that have a rhythm there, and beyond chance more beta than at other levels."""


@dataclass(frozen=True)
class Plan:
    """A lead along one track. This is a line of `stnlive plan --json`."""

    trajectory: str
    electrode: str
    lead: str
    lowest_contact_mm: float | None
    """The depth of the bottom edge of the lowest contact, in mm."""
    tip_mm: float | None
    levels: tuple[ContactLevel, ...]
    """The levels of contacts, from the bottom up."""
    proposal: Proposal


def plan_lead(
    estimate: Estimate,
    lead: Lead,
    rule: str,
    shift_mm: float = 0.0,
    lowest_contact_mm: float | None = None,
    region: str | None = None,
) -> Plan:
    """Return the lead at `lowest_contact_mm`, or without that where the rule puts it."""
    proposal = propose(estimate, lead, rule, shift_mm, region)
    edge_mm = proposal.lowest_contact_mm if lowest_contact_mm is None else lowest_contact_mm
    tip_mm = None if edge_mm is None else rounded(edge_mm - lead.tip_mm)
    levels = () if edge_mm is None else lay(estimate, lead, edge_mm)
    return Plan(
        estimate.trajectory, estimate.electrode, lead.name, edge_mm, tip_mm, levels, proposal
    )


def lay(estimate: Estimate, lead: Lead, lowest_contact_mm: float) -> tuple[ContactLevel, ...]:
    """Return the lead's levels, from the bottom up."""
    usable_mm = usable_depths_mm(estimate)
    recorded_span = (min(usable_mm), max(usable_mm)) if usable_mm else None
    regions = stn_span(estimate), dlor_span(estimate), snr_span(estimate)
    named = team_regions(estimate)
    levels = []
    for number, contacts in enumerate(lead.levels):
        bottom_mm = lowest_contact_mm + number * (lead.contact_mm + lead.gap_mm)
        span = rounded(bottom_mm), rounded(bottom_mm + lead.contact_mm)
        stn_mm, dlor_mm, snr_mm = (overlap_mm(span, region) for region in regions)
        unrecorded_mm = rounded(lead.contact_mm - overlap_mm(span, recorded_span))
        named_mm: dict[str, float] = {}
        for named_region in named:
            if shared_mm := overlap_mm(span, (named_region.bottom_mm, named_region.top_mm)):
                named_mm[named_region.name] = rounded(
                    named_mm.get(named_region.name, 0) + shared_mm
                )
        levels.append(
            ContactLevel(contacts, *span, stn_mm, dlor_mm, snr_mm, unrecorded_mm, named_mm)
        )
    return tuple(_with_beta(levels, estimate, lead))


def _with_beta(
    levels: list[ContactLevel], estimate: Estimate, lead: Lead
) -> Iterator[ContactLevel]:
    """Yield the levels with the beta of the sites out to the middle of their gaps."""
    betas = betas_of(estimate)
    reaches = [(x.bottom_mm - lead.gap_mm / 2, x.top_mm + lead.gap_mm / 2) for x in levels]
    by_level = {contact: [between(betas[contact], *mm) for mm in reaches] for contact in betas}
    strongest = {contact: strongest_level(sites) for contact, sites in by_level.items()}
    for index, level in enumerate(levels):
        medians = {contact: median_beta(betas[contact], *reaches[index]) for contact in betas}
        flagged = {c: sum(beta.is_flagged for beta in by_level[c][index]) for c in betas}
        yield replace(
            level,
            beta={contact: median for contact, median in medians.items() if median is not None},
            beta_flagged={contact: count for contact, count in flagged.items() if count},
            beta_strongest=tuple(contact for contact in betas if strongest[contact] == index),
        )


def with_team_borders(estimate: Estimate) -> Estimate:
    """Return the estimate with each border that the team has marked in place of ours."""
    fields: dict[str, object] = {}
    marked = team_borders(estimate.annotations)
    denied = any(annotation.kind == "no_stn" for annotation in estimate.annotations)
    for kind in BORDER_KINDS if denied else marked:
        fields |= {f"{kind}_mm": marked.get(kind), f"{kind}_interval": None}
    if "stn_entry" in marked and "stn_exit" in marked:
        fields["caveats"] = ()
    return estimate.model_copy(update=fields)
