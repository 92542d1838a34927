"""The beta of a track's field potentials by depth, and where it is strongest beyond chance."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from stnlive.protocol.annotation import EXCLUDED, IN_PHASE
from stnlive.protocol.estimate import BETA_HZ, LFP_HZ, Contact, Estimate, SiteLfp

CHANCE = 0.05
"""The most that the chance may be of calling one of several equal levels the strongest."""
LEAST_SITES = 2
"""The least number of sites that make a rhythm. Chance gives a peak at one site in fifty."""
_PEAK_MARGIN_HZ = 1.0
_SET_ASIDE = {EXCLUDED, IN_PHASE, "ascent"}


class SiteBeta(NamedTuple):
    """One contact's beta at one site."""

    depth_mm: float
    """The contact's own depth, in mm."""
    power: float
    log_variance: float
    """The variance that the log of `power` has by chance, in a recording of this length."""
    has_rhythm: bool
    """Whether its spectrum has a peak in the beta band."""
    is_flagged: bool


Betas = list[SiteBeta]


def site_beta(lfp: SiteLfp, depth_mm: float) -> SiteBeta:
    """Return what ranks a contact's field potential at this depth."""
    spectrum = zip(LFP_HZ, lfp.spectrum_db, strict=False)
    densities = [10 ** (db / 10) for hz, db in spectrum if BETA_HZ[0] <= hz <= BETA_HZ[1]]
    # A band of B Hz holds B independent powers a second. A peak makes the band narrower.
    bandwidth_hz = sum(densities) ** 2 / sum(density**2 for density in densities)
    low_hz, high_hz = BETA_HZ[0] - _PEAK_MARGIN_HZ, BETA_HZ[1] + _PEAK_MARGIN_HZ
    has_rhythm = lfp.peak is not None and low_hz <= lfp.peak.frequency_hz <= high_hz
    log_variance = 1 / (bandwidth_hz * lfp.used_seconds)
    return SiteBeta(depth_mm, lfp.beta, log_variance, has_rhythm, bool(lfp.flags))


def betas_of(estimate: Estimate) -> dict[Contact, Betas]:
    """Return the betas of each contact that has some, and whose depth is known."""
    found: dict[Contact, Betas] = {"micro": [], "macro": []}
    for site in estimate.sites:
        for lfp in site.lfp:
            if lfp.depth_mm is not None and _SET_ASIDE.isdisjoint(site.flags):
                found[lfp.contact].append(site_beta(lfp, lfp.depth_mm))
    return {contact: betas for contact, betas in found.items() if betas}


def between(betas: Iterable[SiteBeta], bottom_mm: float, top_mm: float) -> Betas:
    """Return the betas above one depth and up to another."""
    return [beta for beta in betas if bottom_mm < beta.depth_mm <= top_mm]


def median_beta(betas: Iterable[SiteBeta], bottom_mm: float, top_mm: float) -> float | None:
    """Return the median above one depth and up to another, or None with no unflagged site there."""
    powers = [beta.power for beta in _unflagged(between(betas, bottom_mm, top_mm))]
    return float(f"{median(powers):.4g}") if powers else None


def strongest_site_mm(betas: Iterable[SiteBeta]) -> float | None:
    """Return the depth of the most beta among sites that share a rhythm with a neighbour."""
    pairs = pairwise(sorted(_unflagged(betas)))
    rhythmic = [beta for pair in pairs if all(b.has_rhythm for b in pair) for beta in pair]
    return max(rhythmic, key=lambda beta: beta.power).depth_mm if rhythmic else None


def strongest_level(levels: Sequence[Betas]) -> int | None:
    """Return the index of the level that has a rhythm, and more beta than any other beyond chance.

    Its mean log power is compared with each other level's by Student's t. A two-sided test keeps
    to `CHANCE` although the level was picked for being the highest.
    """
    counted = {i: sites for i, level in enumerate(levels) if (sites := _unflagged(level))}
    if len(counted) < 2:
        return None
    best = max(counted, key=lambda i: median(beta.power for beta in counted[i]))
    rhythmic_sites = sum(beta.has_rhythm for beta in counted[best])
    if rhythmic_sites < max(LEAST_SITES, len(counted[best]) / 2):
        return None
    logs = {i: [math.log(beta.power) for beta in sites] for i, sites in counted.items()}
    freedom = sum(len(values) - 1 for values in logs.values())
    scatter = sum((x - fmean(values)) ** 2 for values in logs.values() for x in values) / freedom

    def variance_of_mean(index: int) -> float:
        # A few sites may agree by luck, but never better than their own noise allows.
        noise = fmean(beta.log_variance for beta in counted[index])
        return max(scatter, noise) / len(counted[index])

    least_t = min(
        (fmean(logs[best]) - fmean(logs[other]))
        / math.sqrt(variance_of_mean(best) + variance_of_mean(other))
        for other in counted
        if other != best
    )
    # Imported late: most commands that lay a lead never come here.
    from scipy.special import stdtrit

    return best if least_t > stdtrit(freedom, 1 - CHANCE / 2) else None


def _unflagged(betas: Iterable[SiteBeta]) -> Betas:
    return [beta for beta in betas if not beta.is_flagged and beta.power > 0]
