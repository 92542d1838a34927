"""Advises when the open site has been recorded for long enough. It is asked once a second."""

from collections.abc import Sequence
from dataclasses import dataclass

from stnlive.detection.profile import NEAR_MM, Segmentation
from stnlive.protocol.estimate import Cue
from stnlive.workers.features.summary import SiteSummary


@dataclass(frozen=True)
class CueTuning:
    """The clean signal that each kind of site needs. None of this moves a border."""

    plain_s: float = 1.0
    """Time for white matter, or anything well past the exit, whose RMS is plain at once."""
    ventral_s: float = 3.0
    """Time for the STN below a settled DLOR exit, whose rhythm the DLOR is judged against."""
    border_s: float = 2.0
    """Time where the entry may be near, or the exit has only just been passed."""
    dlor_s: float = 6.0
    """Time while the DLOR is undecided. The noise of a rhythm falls slowly with time."""
    firing_s: float = 3.0
    """Time among cells on the way to another target, where their firing tells the tissue."""
    raised_ratio: float = 1.3
    """The NRMS from which a site above the STN may be its edge."""
    patience_s: float = 8.0
    """Time after which an electrode with an artifact no longer holds up the others."""


CUES = CueTuning()
_ROUNDING_S = 0.2
"""The time that may be lost to whole windows, or to one click."""
_TISSUE_REASONS = ("border", "dlor", "listening")
"""The reasons to stay, after an artifact. The first that any electrode has is the one given."""


@dataclass(frozen=True)
class Need:
    """How much clean signal a site needs, and why. With no `seconds`, it cannot be used so far."""

    reason: str
    seconds: float | None = None


def need_at(found: Segmentation | None, depth_mm: Sequence[float], row: int, nrms: float) -> Need:
    """Return the need of the usable site at `row`, given the borders as they would be with it."""
    if found is None:
        return Need("listening", CUES.plain_s)
    if found.entry is None or row < found.entry.row:
        near = nrms > CUES.raised_ratio
    elif found.exit is not None and row >= found.exit.row:
        near = depth_mm[found.exit.row] - depth_mm[row] <= NEAR_MM / 2
    else:
        end = found.dlor_exit
        if end is None or (end.interval is not None and end.interval.confidence == "low"):
            return Need("dlor", CUES.dlor_s)
        if depth_mm[end.row] - depth_mm[row] <= NEAR_MM:
            # The DLOR's exit is on show, so the room would not call it undecided.
            return Need("border", CUES.dlor_s)
        return Need("listening", CUES.ventral_s)
    return Need("border", CUES.border_s) if near else Need("listening", CUES.plain_s)


def need_elsewhere(nrms: Sequence[float], row: int) -> Need:
    """Return the need of a site on the way to another target than the STN."""
    is_active = nrms[row] > CUES.raised_ratio
    was_active = row > 0 and nrms[row - 1] > CUES.raised_ratio
    if is_active:
        return Need("listening" if was_active else "border", CUES.firing_s)
    return Need("border", CUES.border_s) if was_active else Need("listening", CUES.plain_s)


class CueTracker:
    """The electrodes' needs at one site, and the advice on them. Once enough, it stays so."""

    def __init__(self, electrodes: Sequence[str]) -> None:
        self.cue: Cue | None = None
        self._electrodes = electrodes
        self._second = 0
        self._waits: dict[str, str | None] = {}
        """The reason why each electrode is not done in this second, or None if it is."""

    def add(self, electrode: str, second: int, summary: SiteSummary, need: Need) -> None:
        """Take one electrode's reading. The last of each second renews the cue."""
        if second != self._second:
            self._second = second
            self._waits = {}
        self._waits[electrode] = _wait(summary, need)
        has_all = len(self._waits) == len(self._electrodes)
        was_enough = self.cue is not None and self.cue.enough
        if has_all and not was_enough:
            self.cue = self._verdict()

    def _verdict(self) -> Cue:
        waits = {name: self._waits[name] for name in self._electrodes}
        any_done = None in waits.values()
        is_out_of_patience = any_done and self._second >= CUES.patience_s
        reasons = _TISSUE_REASONS if is_out_of_patience else ("artifact", *_TISSUE_REASONS)
        for reason in reasons:
            waiting = [name for name, wait in waits.items() if wait == reason]
            if waiting:
                return Cue(enough=False, reason=reason, electrode=waiting[0], seconds=self._second)
        if any_done:
            return Cue(enough=True, seconds=self._second)
        reason = "no_signal" if "no_signal" in waits.values() else "not_counted"
        return Cue(enough=False, reason=reason, seconds=self._second)


def _wait(summary: SiteSummary, need: Need) -> str | None:
    if need.seconds is None or summary.features is None:
        return need.reason
    # A reading covers the last few seconds alone, so those before are taken to be as clean.
    clean_s = summary.seconds * summary.features.used_s / summary.trace.seconds
    if clean_s >= need.seconds - _ROUNDING_S:
        return None
    return "artifact" if summary.seconds >= need.seconds else need.reason
