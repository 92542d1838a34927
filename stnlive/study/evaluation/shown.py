"""What a journal says that the screen showed, in the form of a method's playback."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from stnlive.protocol.published import TrajectoryState
from stnlive.study.evaluation.playback import Playback, ShownEstimate, without_sites


def shown_playback(
    states: Sequence[TrajectoryState], electrode: str, left_out: Collection[int] = ()
) -> Playback | None:
    """Return what a descent's states showed of one track, or None if they have no site of it."""
    estimates = [e for state in states for e in state.estimates if e.electrode == electrode]
    if not estimates or not estimates[-1].sites:
        return None
    by_count = {len(estimate.sites): estimate for estimate in estimates}
    standing = ShownEstimate(0.0, "no_stn", None, None)
    shown = []
    for count, site in enumerate(sorted(estimates[-1].sites, key=lambda site: site.index), 1):
        # Where the service fell behind, a site brought no state, and the one before it stood.
        if (then := by_count.get(count)) is not None:
            standing = ShownEstimate(0.0, then.status, then.stn_entry_mm, then.stn_exit_mm)
        if site.index not in left_out:
            shown.append(replace(standing, depth_mm=site.depth_mm))
    reversals = tuple(r for r in states[-1].reversals if r.electrode == electrode)
    return without_sites(Playback(tuple(shown), estimates[-1], reversals=reversals))
