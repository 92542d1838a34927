"""A lead along a track, as a table for the terminal."""

from rich.console import Group, RenderableType

from stnlive.analysis import wording
from stnlive.analysis.wording import plans, sides, team
from stnlive.displays.terminal.tables import plain, text_table
from stnlive.planning.placement import Plan
from stnlive.protocol.annotation import Setup
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.lead import Lead


def plan_table(estimate: Estimate, lead: Lead, plan: Plan, setup: Setup | None) -> RenderableType:
    """Return the track's finding, the rule's proposal, and the lead's levels if it has a depth."""
    finding = ", ".join(
        filter(None, (wording.status_text(estimate), wording.lengths_text(estimate)))
    )
    track = f"{plan.trajectory} {plan.electrode}, {sides.side_text(plan.trajectory, setup)}"
    dispute = sides.dispute_text(plan.trajectory, setup)
    parts: list[RenderableType] = [
        plain(track, "bold") + plain(f"  {finding}", "dim"),
        *([plain(f"Warning: {dispute}", "bold yellow")] if dispute else []),
        *(plain(f"Caveat: {text}", "yellow") for text in wording.caveat_texts(estimate)),
        plain(plans.proposal_text(plan.proposal)),
    ]
    if plan.lowest_contact_mm is None:
        return Group(*parts)
    given = "" if plan.lowest_contact_mm == plan.proposal.lowest_contact_mm else "As given. "
    position = given + team.lead_position(lead, plan.lowest_contact_mm)
    if plan.proposal.caveat and not given:
        position += f". {plan.proposal.caveat}"
    rows = plans.level_rows(estimate, lead, plan.levels)
    table = text_table(plans.level_columns(estimate), rows)
    return Group(*parts, plain(position, "bold"), table)
