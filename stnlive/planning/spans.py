"""The depths that each of stnlive's regions spans on a track."""

from stnlive.protocol.estimate import Estimate, usable_sites

Span = tuple[float, float]
"""A span's bottom and top, in mm."""


def usable_depths_mm(estimate: Estimate) -> list[float]:
    """Return the depths of the usable sites, top to bottom."""
    return [site.depth_mm for site in usable_sites(estimate)]


def stn_span(estimate: Estimate) -> Span | None:
    """Return the STN's span. An STN that was not left counts down to the deepest usable site."""
    entry_mm = estimate.stn_entry_mm
    if entry_mm is None:
        return None
    exit_mm = estimate.stn_exit_mm
    return (min([entry_mm, *usable_depths_mm(estimate)]) if exit_mm is None else exit_mm), entry_mm


def dlor_span(estimate: Estimate) -> Span | None:
    """Return the DLOR's span, which is the STN's until the DLOR is left."""
    stn = stn_span(estimate)
    if stn is None or estimate.dlor_exit_mm is None:
        return stn
    return max(stn[0], estimate.dlor_exit_mm), stn[1]


def snr_span(estimate: Estimate) -> Span | None:
    """Return the SNr's span, from its first site to the first past it, and never within the STN."""
    inside_mm = [site.depth_mm for site in estimate.sites if site.region == "snr"]
    if not inside_mm:
        return None
    below_mm = [mm for mm in usable_depths_mm(estimate) if mm < min(inside_mm)]
    top_mm = max(inside_mm)
    stn = stn_span(estimate)
    if stn is not None:
        top_mm = min(top_mm, stn[0])
    return max(below_mm, default=min(inside_mm)), top_mm


def overlap_mm(span: Span, region: Span | None) -> float:
    """Return the length that two spans share."""
    if region is None:
        return 0.0
    return rounded(max(0.0, min(span[1], region[1]) - max(span[0], region[0])))


def rounded(mm: float) -> float:
    """Return a depth without the noise of arithmetic, and without a negative zero."""
    return round(mm, 6) + 0.0
