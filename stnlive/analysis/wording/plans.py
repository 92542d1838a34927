"""The wording of a lead along a track."""

from stnlive.analysis.planning import Level, Proposal
from stnlive.analysis.wording import signed_mm
from stnlive.analysis.wording.team import stimulation_result
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.lead import Lead

LEVEL_COLUMNS = ("Contacts", "Depth", "DLOR", "STN", "SNr", "Not heard", "Stimulation there")


def level_rows(estimate: Estimate, lead: Lead, levels: tuple[Level, ...]) -> list[tuple[str, ...]]:
    """Return the cells under `LEVEL_COLUMNS`, from the top level down, as the lead stands."""
    rows = []
    for level in reversed(levels):
        lengths_mm = level.dlor_mm, level.stn_mm, level.snr_mm, level.unheard_mm
        low_mm = level.bottom_mm - lead.gap_mm / 2
        high_mm = level.top_mm + lead.gap_mm / 2
        tests = [
            f"{signed_mm(a.macro_depth_mm)}: {stimulation_result(a)}"
            for a in estimate.annotations
            if a.macro_depth_mm is not None and low_mm <= a.macro_depth_mm < high_mm
        ]
        span = f"{signed_mm(level.top_mm)} to {signed_mm(level.bottom_mm)}"
        lengths = (f"{mm:.1f}" if round(mm, 1) else "0" for mm in lengths_mm)
        rows.append((" ".join(level.contacts), span, *lengths, "; ".join(tests)))
    return rows


def proposal_text(proposal: Proposal) -> str:
    """Return a rule's reason, and how far the borders' intervals could move its depth."""
    if proposal.lowest_contact_mm is None:
        return proposal.reason
    if proposal.range_mm is None:
        return f"{proposal.reason} No interval says how far it could move."
    bottom, top = map(signed_mm, proposal.range_mm)
    return (
        f"{proposal.reason} Within the borders' intervals, the lowest contact's bottom edge "
        f"could lie from {top} to {bottom} mm."
    )
