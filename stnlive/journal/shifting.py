"""The moving of findings to corrected depths, with no new analysis."""

import re
from typing import TypeVar

from stnlive.protocol.annotation import BORDER_KINDS, Setup, shift_of, shifted_annotation
from stnlive.protocol.base import Model, shifted_mm
from stnlive.protocol.estimate import Caveat, Estimate, SiteEstimate
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.reversal import Reversal
from stnlive.protocol.work import ShownHistory

M = TypeVar("M", bound=Model)

_ENDS = ("top_mm", "bottom_mm")
_DEPTH_IN_TEXT = re.compile(r"(?<![\w.])[+-]\d+\.\d\b|(?:(?<=at )|(?<=to )|(?<=from ))0\.0\b")
"""A caveat signs each depth but zero, and no other number."""


def at_shift(state: TrajectoryState, shift_mm: float) -> TrajectoryState:
    """Return a state at its recorded depths plus this shift. Any `as_shown` stays as it is."""
    by_mm = shift_mm - shift_of(state.setup)
    if not by_mm:
        return state
    return state.model_copy(
        update={
            "setup": (state.setup or Setup()).model_copy(update={"depth_shift_mm": shift_mm}),
            "estimates": tuple(_shifted_track(track, by_mm) for track in state.estimates),
            "reversals": tuple(_shifted_reversal(each, by_mm) for each in state.reversals),
        }
    )


def shifted_history(history: ShownHistory, by_mm: float) -> ShownHistory:
    """Return what earlier states showed, moved up by this much."""
    if not by_mm:
        return history
    extents = {
        electrode: tuple(_shifted(extent, by_mm, *_ENDS) for extent in shown)
        for electrode, shown in history.extents.items()
    }
    reversals = tuple(_shifted_reversal(reversal, by_mm) for reversal in history.reversals)
    return ShownHistory(extents=extents, reversals=reversals)


def _shifted(model: M, by_mm: float, *depth_names: str, **replaced: object) -> M:
    depths_mm = {name: getattr(model, name) for name in depth_names}
    moved = {name: shifted_mm(mm, by_mm) for name, mm in depths_mm.items() if mm is not None}
    return model.model_copy(update=moved | replaced)


def _shifted_track(track: Estimate, by_mm: float) -> Estimate:
    intervals = {f"{kind}_interval": getattr(track, f"{kind}_interval") for kind in BORDER_KINDS}
    changes = tuple(
        _shifted(change, by_mm, "depth_mm", interval=_shifted(change.interval, by_mm, *_ENDS))
        for change in track.changes
    )
    return _shifted(
        track,
        by_mm,
        *(f"{kind}_mm" for kind in BORDER_KINDS),
        **{name: _shifted(span, by_mm, *_ENDS) for name, span in intervals.items() if span},
        sites=tuple(_shifted_site(site, by_mm) for site in track.sites),
        changes=changes,
        stretches=tuple(_shifted(stretch, by_mm, *_ENDS) for stretch in track.stretches),
        caveats=tuple(_shifted_caveat(caveat, by_mm) for caveat in track.caveats),
        annotations=tuple(shifted_annotation(said, by_mm) for said in track.annotations),
    )


def _shifted_site(site: SiteEstimate, by_mm: float) -> SiteEstimate:
    contacts = tuple(_shifted(lfp, by_mm, "depth_mm") for lfp in site.lfp)
    return _shifted(site, by_mm, "depth_mm", lfp=contacts)


def _shifted_reversal(reversal: Reversal, by_mm: float) -> Reversal:
    was = _shifted(reversal.was, by_mm, *_ENDS)
    now = reversal.now and _shifted(reversal.now, by_mm, *_ENDS)
    return _shifted(reversal, by_mm, "deepest_mm", was=was, now=now)


def _shifted_caveat(caveat: Caveat, by_mm: float) -> Caveat:
    def moved(found: re.Match[str]) -> str:
        text = f"{float(found[0]) + by_mm:+.1f}"
        return text if float(text) else "0.0"

    return caveat.model_copy(update={"text": _DEPTH_IN_TEXT.sub(moved, caveat.text)})
