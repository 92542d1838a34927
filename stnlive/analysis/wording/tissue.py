"""The wording of a track's changes of tissue, and of the stretches between them."""

from stnlive.analysis.wording import HIDDEN, BorderText, signed_mm
from stnlive.planning.regions import team_regions
from stnlive.protocol.aims import aim_of
from stnlive.protocol.estimate import Estimate, TissueChange, TissueStretch

REGULAR_CV = 0.75
"""The CV of intervals under which firing is called regular. Random firing has 1."""
BURSTY_CV = 1.25
"""The CV of intervals over which firing is called bursty."""
LATEST_CHANGES = 3
"""The number of changes that a track's card has room for."""
REGION_COLUMNS = ("Track", "Region", "Top", "Lower end", "Length", "Its lower end is")
_REGION_ENDS = {
    "marked": "the team's",
    "change": "a change of tissue, not confirmed",
    "neighbour": "the next region's top, not confirmed",
    "open": "the deepest site, not confirmed",
}


def firing_text(interval_cv: float | None) -> str:
    """Return the regularity of firing as a word and a figure."""
    if interval_cv is None:
        return "few spikes"
    word = "irregular"
    if interval_cv < REGULAR_CV:
        word = "regular"
    elif interval_cv > BURSTY_CV:
        word = "bursty"
    return f"{word} (CV {interval_cv:.2f})"


def stretch_text(stretch: TissueStretch) -> str:
    """Return a stretch's NRMS, spike rate and regularity as one line."""
    rate = f"{stretch.spike_rate_hz:.0f} spikes/s"
    return f"NRMS {stretch.nrms:.1f}, {rate}, {firing_text(stretch.interval_cv)}"


def stretch_columns(estimate: Estimate) -> tuple[str, ...]:
    """Return the headings of a track's table of stretches."""
    named = ("Team's name",) if aim_of(estimate.target).team_names_regions else ()
    return ("Stretch", "Depths", "Change at its top", "NRMS", "Spikes/s", "Firing", *named)


def stretch_rows(estimate: Estimate) -> list[tuple[str, ...]]:
    """Return the cells under `stretch_columns`, from the top down."""
    team_names_regions = aim_of(estimate.target).team_names_regions
    regions = team_regions(estimate)
    changes = (f"{_interval_text(c)}, {_strength_text(c)}" for c in estimate.changes)
    rows = []
    for number, (stretch, change) in enumerate(
        zip(estimate.stretches, ("", *changes), strict=False), 1
    ):
        span = f"{signed_mm(stretch.top_mm)} to {signed_mm(stretch.bottom_mm)}"
        rate = f"{stretch.spike_rate_hz:.0f}"
        row = (str(number), span, change, f"{stretch.nrms:.1f}", rate)
        names = (
            region.name
            for region in regions
            if region.top_mm > stretch.bottom_mm and region.bottom_mm < stretch.top_mm
        )
        named = (", ".join(dict.fromkeys(names)),) if team_names_regions else ()
        rows.append((*row, firing_text(stretch.interval_cv), *named))
    return rows


def region_rows(estimates: tuple[Estimate, ...]) -> list[tuple[str, ...]]:
    """Return the cells under `REGION_COLUMNS`, track by track and from the top down."""
    return [
        (
            *(estimate.electrode, region.name),
            *(signed_mm(region.top_mm), signed_mm(region.bottom_mm)),
            *(f"{region.top_mm - region.bottom_mm:.1f} mm", _REGION_ENDS[region.end]),
        )
        for estimate in estimates
        for region in team_regions(estimate)
    ]


def stretches_line(estimate: Estimate) -> str:
    """Return all of a track's stretches in brief, each after the depth at which it begins."""
    return "; ".join(f"{signed_mm(s.top_mm)} {stretch_text(s)}" for s in estimate.stretches)


def latest_changes(estimate: Estimate) -> list[BorderText]:
    """Return the deepest changes as a card shows them, from the top down."""
    texts = [
        BorderText(
            f"Change {number}",
            change.depth_mm,
            signed_mm(change.depth_mm),
            _interval_text(change),
            strength=_strength_text(change),
        )
        for number, change in enumerate(estimate.changes, 1)
    ]
    absent = "none" if estimate.final else "not yet"
    absent = HIDDEN if estimate.in_shadow else absent
    for number in range(len(texts), LATEST_CHANGES):
        texts.append(BorderText(f"Change {number + 1}", None, absent))
    return texts[-LATEST_CHANGES:]


def _interval_text(change: TissueChange) -> str:
    return f"{signed_mm(change.interval.top_mm)} to {signed_mm(change.interval.bottom_mm)}"


def _strength_text(change: TissueChange) -> str:
    return f"{change.strength:.1f} SD"
