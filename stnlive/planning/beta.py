"""The beta of a track's field potentials by depth, for the lead's table and for a study's."""

from collections.abc import Iterable
from statistics import median

from stnlive.protocol.annotation import EXCLUDED, IN_PHASE
from stnlive.protocol.estimate import Contact, Estimate

Betas = list[tuple[float, float]]
"""A contact's own depth in mm at each site, with its beta power."""

_SET_ASIDE = {EXCLUDED, IN_PHASE, "ascent"}


def betas_of(estimate: Estimate) -> dict[Contact, Betas]:
    """Return the betas of each contact that has some, and whose depth is known."""
    found: dict[Contact, Betas] = {"micro": [], "macro": []}
    for site in estimate.sites:
        for lfp in site.lfp:
            if lfp.depth_mm is not None and _SET_ASIDE.isdisjoint(site.flags):
                found[lfp.contact].append((lfp.depth_mm, lfp.beta))
    return {contact: betas for contact, betas in found.items() if betas}


def median_beta(
    betas: Iterable[tuple[float, float]], bottom_mm: float, top_mm: float
) -> float | None:
    """Return the median above one depth and up to another, or None if no site lies there."""
    inside = [beta for depth_mm, beta in betas if bottom_mm < depth_mm <= top_mm]
    return float(f"{median(inside):.4g}") if inside else None
