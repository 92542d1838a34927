"""The planned and implanted leads of a trajectory, as a report shows them."""

from dataclasses import dataclass

from stnlive.analysis.planning import Level, lay, with_team_borders
from stnlive.displays.wording import plans, team
from stnlive.protocol.annotation import LEAD_KINDS, team_borders
from stnlive.protocol.published import TrajectoryState


@dataclass(frozen=True)
class ReportedLead:
    """One lead on its track."""

    kind: str
    place: int
    """Of its track, among the trajectory's."""
    position: str
    tip_mm: float
    levels: tuple[Level, ...]
    tables: dict[str, list[tuple[str, ...]]]
    """The levels' rows, by whose borders they are measured."""


def reported_leads(state: TrajectoryState) -> list[ReportedLead]:
    """Return the trajectory's planned lead, then its implanted one, as far as it has them."""
    found = []
    for kind in LEAD_KINDS:
        for place, estimate in enumerate(state.estimates):
            for said in estimate.annotations:
                lead, edge_mm = said.lead, said.depth_mm
                if said.kind != kind or lead is None or edge_mm is None:
                    continue
                versions = {"stnlive's borders": estimate}
                if team_borders(estimate.annotations):
                    versions["the team's borders"] = with_team_borders(estimate)
                tables = {
                    whose: plans.level_rows(own, lead, lay(own, lead, edge_mm))
                    for whose, own in versions.items()
                }
                position, levels = team.lead_position(lead, edge_mm), lay(estimate, lead, edge_mm)
                tip_mm = edge_mm - lead.tip_mm
                found.append(
                    ReportedLead(team.KINDS[kind], place, position, tip_mm, levels, tables)
                )
    return found
