"""The quiet baseline that a track's RMS is measured against. Displays use it, so it is plain."""

from collections.abc import Iterable
from statistics import median_high

BASELINE_SITES = 5
"""The customary number of quiet sites that a track's RMS is measured against."""


def quiet_baseline(rms: Iterable[float]) -> float:
    """Return the median RMS of the quieter half of some sites, or of the customary few."""
    ordered = sorted(rms)
    return median_high(ordered[: max(BASELINE_SITES, len(ordered) // 2)])
