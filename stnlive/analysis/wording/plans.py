"""The wording of a lead along a track."""

from stnlive.analysis.wording import HIDDEN, signed_mm
from stnlive.analysis.wording.team import stimulation_result
from stnlive.planning.beta import betas_of
from stnlive.planning.placement import ContactLevel
from stnlive.planning.proposals import Proposal
from stnlive.protocol.aims import aim_of
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.lead import Lead

STRONGEST_RATIO = 1.5
"""The least ratio of one level's beta to every other's for it to be called the strongest."""
_BETAS = {"micro": "Tip beta", "macro": "Macro beta"}


def level_columns(estimate: Estimate) -> tuple[str, ...]:
    """Return the headings of a lead's table on this track."""
    regions = aim_of(estimate.target).regions or ("Team's regions",)
    betas = (f"{_BETAS[contact]}, {estimate.unit}²" for contact in betas_of(estimate))
    return ("Contacts", "Depth", *regions, "Not recorded", *betas, "Stimulation there")


def level_rows(
    estimate: Estimate, lead: Lead, levels: tuple[ContactLevel, ...]
) -> list[tuple[str, ...]]:
    """Return the cells under `level_columns`, from the top level down, as the lead stands."""
    rows = []
    contacts = list(betas_of(estimate))
    for level in reversed(levels):
        low_mm = level.bottom_mm - lead.gap_mm / 2
        high_mm = level.top_mm + lead.gap_mm / 2
        tests = [
            f"{signed_mm(a.macro_depth_mm)}: {stimulation_result(a)}"
            for a in estimate.annotations
            if a.kind == "stimulation"
            and a.macro_depth_mm is not None
            and low_mm <= a.macro_depth_mm < high_mm
        ]
        span = f"{signed_mm(level.top_mm)} to {signed_mm(level.bottom_mm)}"
        lengths = [_length(mm) for mm in (level.dlor_mm, level.stn_mm, level.snr_mm)]
        if estimate.in_shadow:
            # Only the team's borders can have given it an STN, and they give no SNr.
            lengths = [HIDDEN] * 3 if estimate.stn_entry_mm is None else [*lengths[:2], HIDDEN]
        if aim_of(estimate.target).team_names_regions:
            named = (f"{name} {_length(mm)}" for name, mm in level.regions_mm.items())
            lengths = [", ".join(named) or "none"]
        lengths.append(_length(level.unheard_mm))
        betas = [_beta(level, contact) for contact in contacts]
        rows.append((" ".join(level.contacts), span, *lengths, *betas, "; ".join(tests)))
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


def _beta(level: ContactLevel, contact: str) -> str:
    """Return a level's beta, with a mark if it is the strongest, and its flagged sites."""
    flagged = level.beta_flagged.get(contact)
    if contact not in level.beta:
        return "artifact" if flagged else "-"
    text = f"{float(f'{level.beta[contact]:.3g}'):g}"
    if contact in level.beta_strongest:
        text += " strongest"
    return f"{text} ({flagged} with artifact left out)" if flagged else text


def _length(length_mm: float) -> str:
    return f"{length_mm:.1f}" if round(length_mm, 1) else "0"
