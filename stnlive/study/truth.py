"""A track's labelled borders, and how they follow from labels for each site."""

from collections.abc import Iterable
from dataclasses import dataclass

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.recordings.tables.table import column_name

STRAY_MM = 2.0
"""A lone site labelled as STN counts as an error if it lies this far from all the others, in mm."""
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
        entry_known=not above or above[-1] in inside,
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
