"""The wording of a descent's live time, and of its faults."""

import math

from stnlive.analysis.wording import signed_mm
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.uptime import Fault, Uptime, live_share

FAULT_COLUMNS = ("When", "Length", "Screens", "Cause")


def share_text(uptime: Uptime | None) -> str:
    """Return the share of a descent that was live, or nothing if that is not known."""
    share = live_share([uptime]) if uptime else None
    if uptime is None or share is None:
        return ""
    # Rounded down, so that 100 % means no fault at all.
    percent = math.floor(round(1000 * share, 6)) / 10
    lengths = f"{duration_text(uptime.live_s)} of {duration_text(uptime.seconds)}"
    return f"Live for {percent:g} % of the descent: {lengths}."


def fault_rows(uptime: Uptime, state: TrajectoryState) -> list[tuple[str, ...]]:
    """Return the cells under `FAULT_COLUMNS`, oldest first."""
    return [
        (
            _when(fault, state),
            duration_text(fault.seconds),
            "not live" if fault.stale else "live",
            "; ".join(fault.causes),
        )
        for fault in uptime.faults
    ]


def duration_text(seconds: float) -> str:
    """Return a length of time, such as `4.2 s` or `12 min 3 s`."""
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes} min {rest_s} s" if minutes else f"{seconds:.1f} s"


def _when(fault: Fault, state: TrajectoryState) -> str:
    if fault.after_descent:
        return "after the descent"
    if not fault.sites:
        return "before the first site"
    depths_mm = {site.index: site.depth_mm for site in state.estimates[0].sites}
    depth_mm = depths_mm.get(fault.sites - 1)
    return f"at site {fault.sites}" if depth_mm is None else f"at {signed_mm(depth_mm)} mm"
