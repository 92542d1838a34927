"""A track's changes of tissue and the stretches between them, as they are published."""

import itertools
import math
from statistics import median

from stnlive.detection.profile import Profile
from stnlive.protocol.codec import Fields


def changes_and_stretches(profile: Profile, nrms: list[float]) -> tuple[list[Fields], list[Fields]]:
    """Return the fields of each `TissueChange` and `TissueStretch`, of which there is one more."""
    depth_mm = profile.depth_mm.tolist()
    found = profile.changes
    changes = [
        {
            "depth_mm": depth_mm[change.row],
            "strength": round(change.strength, 1),
            "interval": {
                "top_mm": depth_mm[change.top_row],
                "bottom_mm": depth_mm[change.bottom_row],
            },
        }
        for change in found
    ]
    edges = [0, *(change.row for change in found), len(profile)]
    stretches = [
        {
            "top_mm": depth_mm[first],
            "bottom_mm": depth_mm[min(stop, len(profile) - 1)],
            "sites": stop - first,
            "nrms": round(median(nrms[first:stop]), 2),
            "spike_rate_hz": round(median(profile.spike_rate_hz[first:stop].tolist()), 1),
            "interval_cv": _usual_cv(profile.interval_cv[first:stop].tolist()),
        }
        for first, stop in itertools.pairwise(edges)
    ]
    return changes, stretches


def _usual_cv(interval_cvs: list[float]) -> float | None:
    known = [cv for cv in interval_cvs if not math.isnan(cv)]
    return round(median(known), 2) if 2 * len(known) >= len(interval_cvs) else None
