"""Checks of a `Feed`'s trajectory, which run as its sites and samples come."""

import numpy as np
from numpy.typing import NDArray

from stnlive.api import checks
from stnlive.recordings.plausibility import SiteAmplitudes, is_wide_band
from stnlive.recordings.runs import BandFilter

Rows = NDArray[np.float32]
JUDGED_S = 0.1
"""The length of signal that is judged at each site, in s.

It is held back only at a trajectory's first site.
"""


class LiveCheck:
    """A check of the depths, band and amplitudes of one trajectory."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._depths_mm: list[float] = []
        self._amplitudes = checks.amplitude_check()
        self._head: list[Rows] | None = None
        """The start of the open site, until there is enough to judge."""
        self._holding = True
        self._wide_band = False
        self._filters: list[BandFilter] = []

    def begin_site(self, depth_mm: float) -> None:
        """Note a site, or refuse it if the depths so far have the wrong sign."""
        if len(self._depths_mm) >= 2:
            checks.check_depths([*self._depths_mm, depth_mm])
        self._depths_mm.append(depth_mm)
        self._head = []
        self._filters = []

    def take(self, rows: Rows) -> list[Rows]:
        """Return the spike band of the samples that may now be sent, with any held before."""
        if self._head is None:
            return [self._band(rows)]
        self._head.append(rows.copy())
        if sum(part.shape[1] for part in self._head) < JUDGED_S * self._rate_hz:
            return [] if self._holding else [self._band(rows)]
        head = np.hstack(self._head)
        self._head = None
        if not self._wide_band and any(is_wide_band(row, self._rate_hz) for row in head):
            checks.say("the signal has slow waves, such as an LFP. They are filtered out")
            self._wide_band = True
        band = self._band(head if self._holding else rows)
        self._holding = False
        amplitudes = {n: SiteAmplitudes.of(row, band[n], 1.0) for n, row in enumerate(head)}
        self._amplitudes.add(len(self._depths_mm), amplitudes)
        return [band]

    def interrupt(self) -> list[Rows]:
        """Return what is still held, at a gap or at a site's end. The filter starts again."""
        held = self._head if self._holding and self._head else []
        self._head = None
        self._filters = []
        return held

    def _band(self, rows: Rows) -> Rows:
        if not self._wide_band:
            return rows
        self._filters = self._filters or [BandFilter(self._rate_hz, upper_edge=False) for _ in rows]
        return np.array(
            [apply(row) for apply, row in zip(self._filters, rows, strict=True)], np.float32
        )
