"""The laying of a lead along a track, at a given depth or at the one that a rule proposes."""

from dataclasses import dataclass

from stnlive.protocol.annotation import BORDER_KINDS, team_borders
from stnlive.protocol.detection import STN
from stnlive.protocol.estimate import Estimate, Uncertainty, is_doubtful, is_low
from stnlive.protocol.lead import Lead

_Span = tuple[float, float]
"""A span's bottom and top, in mm."""


@dataclass(frozen=True)
class Level:
    """One level of contacts: where it lies, and its length in each region."""

    contacts: tuple[str, ...]
    bottom_mm: float
    top_mm: float
    stn_mm: float
    dlor_mm: float
    snr_mm: float
    unheard_mm: float
    """The length above or below all usable sites, in mm, where the region is not known."""


@dataclass(frozen=True)
class Proposal:
    """A rule's verdict on a track: a depth for the lowest contact's bottom edge, or none."""

    rule: str
    reason: str
    lowest_contact_mm: float | None = None
    range_mm: _Span | None = None
    """The range of depths that the borders' intervals allow, in mm."""


@dataclass(frozen=True)
class Plan:
    """A lead along one track. This is a line of `stnlive plan --json`."""

    trajectory: str
    electrode: str
    lead: str
    lowest_contact_mm: float | None
    """The depth of the bottom edge of the lowest contact, in mm."""
    tip_mm: float | None
    levels: tuple[Level, ...]
    """The levels of contacts, from the bottom up."""
    proposal: Proposal


def plan_lead(
    estimate: Estimate,
    lead: Lead,
    rule: str,
    shift_mm: float = 0.0,
    lowest_contact_mm: float | None = None,
) -> Plan:
    """Return the lead at `lowest_contact_mm`, or without that where the rule puts it."""
    proposal = propose(estimate, lead, rule, shift_mm)
    edge_mm = proposal.lowest_contact_mm if lowest_contact_mm is None else lowest_contact_mm
    tip_mm = None if edge_mm is None else _rounded(edge_mm - lead.tip_mm)
    levels = () if edge_mm is None else lay(estimate, lead, edge_mm)
    return Plan(
        estimate.trajectory, estimate.electrode, lead.name, edge_mm, tip_mm, levels, proposal
    )


def lay(estimate: Estimate, lead: Lead, lowest_contact_mm: float) -> tuple[Level, ...]:
    """Return the lead's levels, from the bottom up."""
    usable_mm = _usable_depths_mm(estimate)
    recorded_span = (min(usable_mm), max(usable_mm)) if usable_mm else None
    regions = _stn(estimate), _dlor(estimate), _snr(estimate)
    levels = []
    for number, contacts in enumerate(lead.levels):
        bottom_mm = lowest_contact_mm + number * (lead.contact_mm + lead.gap_mm)
        span = _rounded(bottom_mm), _rounded(bottom_mm + lead.contact_mm)
        stn_mm, dlor_mm, snr_mm = (_overlap_mm(span, region) for region in regions)
        unheard_mm = _rounded(lead.contact_mm - _overlap_mm(span, recorded_span))
        levels.append(Level(contacts, *span, stn_mm, dlor_mm, snr_mm, unheard_mm))
    return tuple(levels)


def propose(estimate: Estimate, lead: Lead, rule: str, shift_mm: float = 0.0) -> Proposal:
    """Return the depth that a rule gives, with its reason, or the reason why it gives none."""
    cause = _obstacle(estimate, rule)
    if cause:
        return Proposal(rule, f"No depth is proposed: {cause}.")
    stn = _stn(estimate)
    dlor = _dlor(estimate)
    assert stn is not None
    assert dlor is not None
    entry = _interval(stn[1], estimate.stn_entry_interval)
    pitch_mm = lead.contact_mm + lead.gap_mm
    count = len(lead.levels)
    # Each rule puts one point of the lead, `above_mm` over the lowest edge, at one of the track.
    if rule == "ventral-border":
        above_mm = 0.0
        anchor_mm = stn[0]
        bounds = _interval(stn[0], estimate.stn_exit_interval)
        point = "the bottom edge of the lowest contact"
        landmark = "the STN exit"
        if estimate.stn_exit_mm is None:
            landmark = "the deepest site, since the track ended inside the STN"
    elif rule == "dlor-centre":
        lower, upper = (1, 2) if count > 2 else (0, count - 1)
        above_mm = ((lower + upper) * pitch_mm + lead.contact_mm) / 2
        anchor_mm = sum(dlor) / 2
        by_exit = estimate.dlor_exit_mm is None
        end = _interval(
            dlor[0], estimate.stn_exit_interval if by_exit else estimate.dlor_exit_interval
        )
        bounds = entry and end and ((entry[0] + end[0]) / 2, (entry[1] + end[1]) / 2)
        point = "the middle of the second and third levels" if count > 2 else "the contacts' middle"
        landmark = "the DLOR's centre"
    else:
        level = min(2, count - 1)
        above_mm = level * pitch_mm + lead.contact_mm / 2
        anchor_mm = stn[1]
        bounds = entry
        point = f"the centre of the {('lowest', 'second', 'third')[level]} level"
        landmark = "the STN entry"
    relation = "at"
    if shift_mm:
        relation = f"{abs(shift_mm):g} mm {'above' if shift_mm > 0 else 'below'}"
    offset_mm = shift_mm - above_mm
    return Proposal(
        rule,
        f"The rule {rule} puts {point} {relation} {landmark} ({anchor_mm:+.2f} mm).",
        _rounded(anchor_mm + offset_mm),
        bounds and (_rounded(bounds[0] + offset_mm), _rounded(bounds[1] + offset_mm)),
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


def _obstacle(estimate: Estimate, rule: str) -> str | None:
    stn = _stn(estimate)
    dlor = _dlor(estimate)
    if estimate.target != STN:
        return "the target is not the STN"
    if stn is None or dlor is None:
        return "no STN was found"
    if is_doubtful(estimate) or is_low(estimate.stn_exit_interval):
        return "the STN is uncertain"
    if estimate.stn_exit_mm is None and not estimate.final:
        return "the STN exit has not been reached"
    if stn[0] >= stn[1]:
        return "the STN has no length"
    if rule == "dlor-centre" and dlor[0] >= dlor[1]:
        return "the rule dlor-centre needs a DLOR, and none was found"
    if rule == "dlor-centre" and is_low(estimate.dlor_exit_interval):
        return "the rule dlor-centre needs the DLOR exit, which is uncertain"
    return None


def _usable_depths_mm(estimate: Estimate) -> list[float]:
    return [site.depth_mm for site in estimate.sites if site.region]


def _stn(estimate: Estimate) -> _Span | None:
    """Return the STN's span. An STN that was not left counts down to the deepest usable site."""
    entry_mm = estimate.stn_entry_mm
    if entry_mm is None:
        return None
    exit_mm = estimate.stn_exit_mm
    return (min([entry_mm, *_usable_depths_mm(estimate)]) if exit_mm is None else exit_mm), entry_mm


def _dlor(estimate: Estimate) -> _Span | None:
    stn = _stn(estimate)
    if stn is None or estimate.dlor_exit_mm is None:
        return stn
    return max(stn[0], estimate.dlor_exit_mm), stn[1]


def _snr(estimate: Estimate) -> _Span | None:
    """Return the SNr's span, from its first site to the first past it, and never within the STN."""
    inside_mm = [site.depth_mm for site in estimate.sites if site.region == "snr"]
    if not inside_mm:
        return None
    below_mm = [mm for mm in _usable_depths_mm(estimate) if mm < min(inside_mm)]
    top_mm = max(inside_mm)
    stn = _stn(estimate)
    if stn is not None:
        top_mm = min(top_mm, stn[0])
    return max(below_mm, default=min(inside_mm)), top_mm


def _interval(depth_mm: float, interval: Uncertainty | None) -> _Span | None:
    if interval is None:
        return None
    return (min(interval.bottom_mm, depth_mm), max(interval.top_mm, depth_mm))


def _overlap_mm(span: _Span, region: _Span | None) -> float:
    if region is None:
        return 0.0
    return _rounded(max(0.0, min(span[1], region[1]) - max(span[0], region[0])))


def _rounded(mm: float) -> float:
    return round(mm, 6) + 0.0
