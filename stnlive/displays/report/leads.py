"""The planned and implanted leads of a trajectory, as a report shows them."""

from collections.abc import Iterable
from dataclasses import dataclass

from stnlive.analysis.wording import plans, team
from stnlive.analysis.wording.sides import side_text
from stnlive.planning.placement import ContactLevel, lay, with_team_borders
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import LEAD_KINDS, team_borders
from stnlive.protocol.kinds import KINDS
from stnlive.protocol.published import TrajectoryState


@dataclass(frozen=True)
class ReportedLead:
    """One lead on its track."""

    kind: str
    track_index: int
    """The index of its track among the trajectory's."""
    position: str
    tip_mm: float
    levels: tuple[ContactLevel, ...]
    tables: dict[str, list[tuple[str, ...]]]
    """The levels' rows, by whose borders they are measured."""


@dataclass(frozen=True)
class SideSummary:
    """The leads of one side of the brain, for the top of a report."""

    side: str
    leads: list[tuple[TrajectoryState, ReportedLead]]
    """The implanted ones, or else the planned ones."""
    trajectories: list[str]


def side_summaries(states: Iterable[TrajectoryState]) -> list[SideSummary]:
    """Return the left side, the right side, and any trajectories whose side is not set."""
    return [
        SideSummary(side, side_leads(own), [state.trajectory for state in own])
        for side, own in states_by_side(states).items()
    ]


def states_by_side(states: Iterable[TrajectoryState]) -> dict[str, list[TrajectoryState]]:
    """Return the states by the words for their side. Left and right are always there."""
    by_side: dict[str, list[TrajectoryState]] = {"left side": [], "right side": []}
    for state in states:
        by_side.setdefault(side_text(state.trajectory, state.setup), []).append(state)
    return by_side


def side_leads(states: Iterable[TrajectoryState]) -> list[tuple[TrajectoryState, ReportedLead]]:
    """Return the implanted leads of one side's trajectories, or else the planned ones."""
    leads = [(state, lead) for state in states for lead in reported_leads(state)]
    implanted = [(state, lead) for state, lead in leads if lead.kind == KINDS["lead"].title]
    return implanted or leads


def reported_leads(state: TrajectoryState) -> list[ReportedLead]:
    """Return the trajectory's planned lead, then its implanted one, as far as it has them."""
    found = []
    for kind in LEAD_KINDS:
        for track_index, estimate in enumerate(state.estimates):
            for said in estimate.annotations:
                lead, edge_mm = said.lead, said.depth_mm
                if said.kind != kind or lead is None or edge_mm is None:
                    continue
                aim = aim_of(estimate.target)
                basis = "the team's regions" if aim.team_names_regions else "stnlive's borders"
                versions = {basis: estimate}
                if aim.has_borders and team_borders(estimate.annotations):
                    versions["the team's borders"] = with_team_borders(estimate)
                    if estimate.in_shadow:
                        del versions[basis]
                tables = {
                    whose: plans.level_rows(own, lead, lay(own, lead, edge_mm))
                    for whose, own in versions.items()
                }
                first, *others = tables.values()
                if others == [first]:
                    tables = {"stnlive's borders and the team's alike": first}
                position, levels = team.lead_position(lead, edge_mm), lay(estimate, lead, edge_mm)
                if said.after_closing:
                    position += f", {team.AFTER_CLOSING}"
                tip_mm = edge_mm - lead.tip_mm
                found.append(
                    ReportedLead(KINDS[kind].title, track_index, position, tip_mm, levels, tables)
                )
    return found
