"""A track's labelled borders, and how they follow from labels for each site."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.recordings.tables.table import column_name

STRAY_MM = 2.0
"""A lone site labelled as STN counts as an error if it lies this far from all the others, in mm."""
OFF_TRACK_MM = 2.0
"""A border this far beyond a track's first or last site is taken for an error, in mm."""
_ROUNDING_MM = 0.001
_MISSING_CODES = (99, 99.9, 99.99, 999, 999.9, 9999, 99999)
_INSIDE = ("in", "inside", "1", "true", "yes", "y", "stn", "stn_in", "in_stn", "dlor", "vmnr")
_OUTSIDE = (
    *("out", "outside", "0", "false", "no", "n", "stn_out", "non_stn", "not_stn", "no_stn"),
    *("before", "after", "snr", "zi", "thalamus", "white_matter", "striatum", "gpe", "gpi"),
)


@dataclass(frozen=True)
class Truth:
    """A track's labelled borders. One that the track never crosses is None."""

    stn_entry_mm: float | None
    dlor_exit_mm: float | None
    stn_exit_mm: float | None
    dlor_known: bool = True
    inside: dict[float, bool] | None = None
    """Whether each labelled site is in the STN, by depth in mm, in a set that labels sites."""
    entry_known: bool = True
    exit_known: bool = True
    """Whether the labels settle the exit. Unlabelled sites may leave a border open."""
    contradicted: int = 0
    """The number of sites whose labels are left out, since they contradict others."""

    def border_mm(self, kind: str) -> float | None:
        """Return the depth of one kind of border, if the track crosses it."""
        depth_mm: float | None = getattr(self, f"{kind}_mm")
        return depth_mm

    def is_known(self, kind: str) -> bool:
        """Return whether the labels say where a border lies, or that it is not crossed."""
        known = (self.entry_known, self.dlor_known, self.exit_known)
        return known[BORDER_KINDS.index(kind)]

    def placed_mm(self, kind: str) -> float | None:
        """Return a border's depth if it was placed. "No DLOR" is an answer, and no depth."""
        if not self.is_known(kind) or (kind == "dlor_exit" and self.has_no_dlor):
            return None
        return self.border_mm(kind)

    @property
    def has_no_dlor(self) -> bool:
        """Whether the STN has no DLOR, which is stored as a DLOR's exit at the entry."""
        return self.dlor_exit_mm is not None and self.dlor_exit_mm == self.stn_entry_mm

    @property
    def has_no_stn(self) -> bool:
        """Whether the track is known to miss the STN."""
        return self.entry_known and self.stn_entry_mm is None

    @property
    def known_mm(self) -> dict[str, float | None]:
        """The known borders by kind, as `truth_of_borders` takes them."""
        return {kind: self.border_mm(kind) for kind in BORDER_KINDS if self.is_known(kind)}


def truth_of_borders(depths_mm: Mapping[str, float | None]) -> Truth:
    """Return the borders with these depths. A missing one is unknown, and None is not crossed."""
    return Truth(
        depths_mm.get("stn_entry"),
        depths_mm.get("dlor_exit"),
        depths_mm.get("stn_exit"),
        entry_known="stn_entry" in depths_mm,
        dlor_known="dlor_exit" in depths_mm,
        exit_known="stn_exit" in depths_mm,
    )


UNLABELLED = truth_of_borders({})


def is_in_order(depths_mm: Mapping[str, float | None]) -> bool:
    """Return whether borders, by kind, follow each other down the track."""
    crossed_mm = [mm for mm in map(depths_mm.get, BORDER_KINDS) if mm is not None]
    return crossed_mm == sorted(crossed_mm, reverse=True)


def is_missing_code(depth_mm: float | None) -> bool:
    """Return whether a number is one that people type for "unknown", such as -99."""
    return depth_mm is not None and abs(depth_mm) in _MISSING_CODES


def without_borders_off_track(truth: Truth, depths_mm: Sequence[float]) -> Truth:
    """Return the labels less any border that lies far outside a track's sites."""
    top_mm = max(depths_mm, default=math.inf) + OFF_TRACK_MM
    bottom_mm = min(depths_mm, default=-math.inf) - OFF_TRACK_MM
    known_mm = truth.known_mm
    kept_mm = {kind: mm for kind, mm in known_mm.items() if mm is None or bottom_mm <= mm <= top_mm}
    if kept_mm == known_mm or truth.inside:
        return truth
    return truth_of_borders(kept_mm)


def without_uncrossed_entry(truth: Truth, depths_mm: Sequence[float]) -> Truth:
    """Return the labels less the entry if the track began inside, so that nobody saw it."""
    entry_mm = truth.placed_mm("stn_entry")
    if entry_mm is None or any(depth_mm > entry_mm + _ROUNDING_MM for depth_mm in depths_mm):
        return truth
    inside = truth.inside
    if inside is None and truth.exit_known:
        exit_mm = -math.inf if truth.stn_exit_mm is None else truth.stn_exit_mm
        inside = {depth_mm: depth_mm > exit_mm + _ROUNDING_MM for depth_mm in depths_mm}
    return replace(truth, entry_known=False, inside=inside)


def is_inside(label: str) -> bool | None:
    """Return whether a site's label says that it is in the STN, or None if it says neither."""
    # `-1` often marks a site with no label.
    word = "" if label.startswith("-") else column_name(label.casefold()).removesuffix("_0")
    return word in _INSIDE if word in (*_INSIDE, *_OUTSIDE) else None


def truth_of_sites(sites: Iterable[tuple[float, bool | None]]) -> Truth:
    """Return the borders that sites imply, each given as its depth and whether it is inside.

    The STN runs from the first site inside to the last, across any pocket between them.
    """
    votes: dict[float, set[bool]] = {}
    for depth_mm, label in sorted(sites, key=lambda site: -site[0]):
        votes.setdefault(depth_mm, set()).update(() if label is None else (label,))
    inside = {depth_mm: min(labels) for depth_mm, labels in votes.items() if len(labels) == 1}
    for depth_mm in _strays(inside):
        del inside[depth_mm]
    contradicted = sum(bool(labels) and mm not in inside for mm, labels in votes.items())
    depths_mm = list(votes)
    within = [i for i, depth_mm in enumerate(depths_mm) if inside.get(depth_mm)]
    if not within:
        known = len(inside) == len(depths_mm)
        return Truth(None, None, None, False, inside, known, known, contradicted)
    above = depths_mm[: within[0]]
    below = depths_mm[within[-1] + 1 :]
    return Truth(
        stn_entry_mm=depths_mm[within[0]],
        dlor_exit_mm=None,
        stn_exit_mm=next((depth_mm for depth_mm in below if depth_mm in inside), None),
        dlor_known=False,
        inside=inside,
        entry_known=bool(above) and above[-1] in inside,
        exit_known=not below or below[0] in inside,
        contradicted=contradicted,
    )


def _strays(inside: dict[float, bool]) -> list[float]:
    """Return the first or the last site inside, where it lies alone and far from the rest.

    A track crosses the STN once, so that label and those between cannot all be right.
    """
    within_mm = [depth_mm for depth_mm, label in inside.items() if label]
    if len(within_mm) < 3:
        return []
    strays = []
    for end_mm, next_mm in ((within_mm[0], within_mm[1]), (within_mm[-1], within_mm[-2])):
        low_mm, high_mm = sorted((end_mm, next_mm))
        has_outside_between = any(low_mm < depth_mm < high_mm for depth_mm in inside)
        if has_outside_between and high_mm - low_mm > STRAY_MM:
            strays.append(end_mm)
    return strays
