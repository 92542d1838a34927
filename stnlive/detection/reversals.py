"""Notices when an STN that was shown is withdrawn, or moves far. No estimate depends on this."""

from collections.abc import Iterable

from stnlive.protocol.aims import aim_of
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.reversal import Extent, Reversal, deepest_usable_mm, extent_of
from stnlive.protocol.work import ShownHistory


def after_showing(history: ShownHistory, estimates: Iterable[Estimate]) -> ShownHistory:
    """Return a trajectory's history once these estimates of its tracks have been shown.

    Each is compared with all since its track's last reversal, so that small moves add up.
    """
    extents: dict[str, tuple[Extent, ...]] = {}
    reversals = list(history.reversals)
    for estimate in estimates:
        electrode = estimate.electrode
        deepest_mm = deepest_usable_mm(estimate)
        if deepest_mm is None or not aim_of(estimate.target).has_borders:
            # The team has left out every site or chosen another target, and so expects no STN.
            continue
        earlier = history.extents.get(electrode, ())
        now = extent_of(estimate)
        contradicted = [was for was in earlier if now is None or now.is_far_from(was)]
        if contradicted:
            was = contradicted[-1]
            reversals.append(Reversal(electrode=electrode, deepest_mm=deepest_mm, was=was, now=now))
            earlier = ()
        if now is not None:
            extents[electrode] = (*(was for was in earlier if not _repeats(now, was)), now)
    return ShownHistory(extents=extents, reversals=tuple(reversals))


def _repeats(now: Extent, was: Extent) -> bool:
    """Return whether an extent says all that an earlier one did."""
    has_only_grown = (
        not was.has_exit and now.top_mm == was.top_mm and now.bottom_mm <= was.bottom_mm
    )
    return now == was or has_only_grown
