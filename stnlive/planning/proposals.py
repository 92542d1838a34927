"""The rules for a lead's depth. Each puts one point of the lead at one landmark of the track."""

from dataclasses import dataclass

from stnlive.planning.regions import team_regions
from stnlive.planning.spans import Span, dlor_span, rounded, stn_span
from stnlive.protocol.aims import aim_of
from stnlive.protocol.estimate import Estimate, Interval, Uncertainty, is_doubtful, is_low
from stnlive.protocol.lead import Lead


@dataclass(frozen=True)
class Proposal:
    """A rule's verdict on a track: a depth for the lowest contact's bottom edge, or none."""

    rule: str
    reason: str
    lowest_contact_mm: float | None = None
    range_mm: Span | None = None
    """The range of depths that the borders' intervals allow, in mm."""
    caveat: str = ""
    """The warning to show beside the depth, if it rests on an end that is not the team's own."""


@dataclass(frozen=True)
class _Landmark:
    name: str
    depth_mm: float
    bounds: Span | None = None
    caveat: str = ""


class _NoLandmarkError(Exception):
    """The reason why a rule finds nothing to go by."""


def propose(
    estimate: Estimate, lead: Lead, rule: str, shift_mm: float = 0.0, region: str | None = None
) -> Proposal:
    """Return the depth that a rule gives, with its reason, or the reason why it gives none.

    On the way to another target than the STN, the rule goes by the team's `region`.
    """
    try:
        if aim_of(estimate.target).team_names_regions:
            landmark = _region_landmark(estimate, rule, region)
        else:
            landmark = _stn_landmark(estimate, rule)
    except _NoLandmarkError as cause:
        return Proposal(rule, f"No depth is proposed: {cause}.")
    point, above_mm = _point_of(lead, rule)
    relation = "at"
    if shift_mm:
        relation = f"{abs(shift_mm):g} mm {'above' if shift_mm > 0 else 'below'}"
    offset_mm = shift_mm - above_mm
    bounds = landmark.bounds
    return Proposal(
        rule,
        f"The rule {rule} puts {point} {relation} {landmark.name} ({landmark.depth_mm:+.2f} mm).",
        rounded(landmark.depth_mm + offset_mm),
        bounds and (rounded(bounds[0] + offset_mm), rounded(bounds[1] + offset_mm)),
        landmark.caveat,
    )


def _point_of(lead: Lead, rule: str) -> tuple[str, float]:
    """Return the point of the lead that a rule places, and its height over the lowest edge."""
    pitch_mm = lead.contact_mm + lead.gap_mm
    count = len(lead.levels)
    if rule in ("ventral-border", "region-base"):
        return "the bottom edge of the lowest contact", 0.0
    if rule in ("dlor-centre", "region-centre"):
        lower, upper = (1, 2) if count > 2 else (0, count - 1)
        point = "the middle of the second and third levels" if count > 2 else "the contacts' middle"
        return point, ((lower + upper) * pitch_mm + lead.contact_mm) / 2
    level = min(2, count - 1)
    point = f"the centre of the {('lowest', 'second', 'third')[level]} level"
    return point, level * pitch_mm + lead.contact_mm / 2


def _stn_landmark(estimate: Estimate, rule: str) -> _Landmark:
    stn = stn_span(estimate)
    dlor = dlor_span(estimate)
    if stn is None or dlor is None:
        in_shadow = "in shadow, only the team's borders can give one"
        raise _NoLandmarkError(in_shadow if estimate.in_shadow else "no STN was found")
    if is_doubtful(estimate) or is_low(estimate.stn_exit_interval):
        raise _NoLandmarkError("the STN is uncertain")
    if estimate.stn_exit_mm is None and not estimate.final:
        raise _NoLandmarkError("the STN exit has not been reached")
    if stn[0] >= stn[1]:
        raise _NoLandmarkError("the STN has no length")
    entry = _bounds(stn[1], estimate.stn_entry_interval)
    if rule == "ventral-border":
        name = "the STN exit"
        if estimate.stn_exit_mm is None:
            name = "the deepest site, since the track ended inside the STN"
        return _Landmark(name, stn[0], _bounds(stn[0], estimate.stn_exit_interval))
    if rule != "dlor-centre":
        return _Landmark("the STN entry", stn[1], entry)
    if dlor[0] >= dlor[1]:
        raise _NoLandmarkError("the rule dlor-centre needs a DLOR, and none was found")
    if is_low(estimate.dlor_exit_interval):
        raise _NoLandmarkError("the rule dlor-centre needs the DLOR exit, which is uncertain")
    by_exit = estimate.dlor_exit_mm is None
    end = _bounds(dlor[0], estimate.stn_exit_interval if by_exit else estimate.dlor_exit_interval)
    bounds = entry and end and ((entry[0] + end[0]) / 2, (entry[1] + end[1]) / 2)
    return _Landmark("the DLOR's centre", sum(dlor) / 2, bounds)


def _region_landmark(estimate: Estimate, rule: str, name: str | None) -> _Landmark:
    """Return the landmark of all spans with this name, since a lamina may part a nucleus."""
    if name is None:
        raise _NoLandmarkError("no region is chosen for the rule to go by")
    spans = [
        region for region in team_regions(estimate) if region.name.casefold() == name.casefold()
    ]
    if not spans:
        raise _NoLandmarkError(f"the team has named no {name} on this track")
    top_mm = spans[0].top_mm
    last = spans[-1]
    name = last.name
    if rule == "region-top":
        return _Landmark(f"the top of the team's {name}", top_mm)
    if last.end == "open" and not estimate.final:
        raise _NoLandmarkError(f"the base of the {name} has not been reached")
    doubt = {
        "marked": "",
        "change": ", whose lower end is a change that the team has not confirmed",
        "neighbour": ", taken to end where the next region begins",
        "open": ", taken to end at the deepest site since the track ended inside it",
    }[last.end]
    caveat = f"The team has not confirmed the lower end of the {name}" if doubt else ""
    base = _bounds(last.bottom_mm, last.interval)
    if rule == "region-centre":
        bounds = base and ((top_mm + base[0]) / 2, (top_mm + base[1]) / 2)
        centre_mm = (top_mm + last.bottom_mm) / 2
        return _Landmark(f"the centre of the team's {name}{doubt}", centre_mm, bounds, caveat)
    return _Landmark(f"the base of the team's {name}{doubt}", last.bottom_mm, base, caveat)


def _bounds(depth_mm: float, interval: Uncertainty | Interval | None) -> Span | None:
    if interval is None:
        return None
    return (min(interval.bottom_mm, depth_mm), max(interval.top_mm, depth_mm))
