"""The rule that keeps what a descent showed, whatever is entered or installed afterwards.

Most later edits, such as a lead, have no bearing on the findings. They are put into the state that
was shown, and nothing is analysed. The few that have give a new state, which carries the old one.
"""

from typing import Literal

from stnlive.journal.shifting import at_shift
from stnlive.journal.states import annotated
from stnlive.protocol.annotation import (
    EXCLUDED,
    IN_PHASE,
    Annotation,
    Setup,
    left_out,
    macro_depth_mm,
    shift_of,
)
from stnlive.protocol.annotation_store import of_track
from stnlive.protocol.estimate import UNCERTAIN_TARGET, Estimate, SiteEstimate
from stnlive.protocol.published import TrajectoryState

Cause = Literal["sites", "target", "anaesthesia", "depths"]
"""What the team has changed of the things that an analysis goes by."""


def causes_to_analyse(
    state: TrajectoryState, annotations: tuple[Annotation, ...], setup: Setup | None
) -> list[Cause]:
    """Return why a state's findings do not fit these annotations and this setup, if they do not."""
    old_setup = state.setup or Setup()
    new_setup = setup or Setup()
    tracks = state.estimates
    causes: list[Cause] = []
    if any(_has_other_sites(track, annotations) for track in tracks):
        causes.append("sites")
    if new_setup.target != old_setup.target and not _only_confirms(new_setup.target, tracks[0]):
        causes.append("target")
    sleep_has_changed = (new_setup.anaesthesia == "asleep") != (old_setup.anaesthesia == "asleep")
    if sleep_has_changed and any(map(_may_lack_dlor, tracks)):
        causes.append("anaesthesia")
    if shift_of(new_setup) != shift_of(old_setup) and tracks[0].sites:
        # The method weighs where an STN usually lies.
        causes.append("depths")
    return causes


def causes_of(state: TrajectoryState) -> list[Cause]:
    """Return why a state was analysed anew. It is empty for one that was not."""
    if state.as_shown is None:
        return []
    return causes_to_analyse(state.as_shown, _annotations_of(state), state.setup)


def restated(
    state: TrajectoryState, annotations: tuple[Annotation, ...], setup: Setup | None
) -> TrajectoryState:
    """Return a state with its own findings, but with these annotations and this setup."""
    state = annotated(at_shift(state, shift_of(setup)), annotations)
    estimates = state.estimates
    offset_mm = (setup or Setup()).macro_offset_mm
    if offset_mm != (state.setup or Setup()).macro_offset_mm:
        estimates = tuple(_with_macro_offset(estimate, offset_mm) for estimate in estimates)
    return state.model_copy(update={"estimates": estimates, "setup": setup})


def ended(state: TrajectoryState, interrupted: bool) -> TrajectoryState:
    """Return a state as its trajectory's final one."""
    estimates = tuple(estimate.model_copy(update={"final": True}) for estimate in state.estimates)
    return state.model_copy(update={"estimates": estimates, "interrupted": interrupted})


def after_descent(earlier: TrajectoryState, analysed: TrajectoryState) -> TrajectoryState:
    """Return the state that follows `earlier`, given an analysis that was made after the descent.

    Unless the team's edits call for that analysis, only its annotations and setup are taken.
    """
    shown = earlier.as_shown or earlier
    if causes_to_analyse(shown, _annotations_of(analysed), analysed.setup):
        return analysed.model_copy(update={"as_shown": annotated(shown, ())})
    kept = restated(shown, (), analysed.setup)
    estimates = tuple(
        old.model_copy(update={"annotations": new.annotations})
        for old, new in zip(kept.estimates, analysed.estimates, strict=True)
    )
    kept = kept.model_copy(update={"estimates": estimates})
    return ended(kept, analysed.interrupted) if analysed.estimates[0].final else kept


def following(earlier: TrajectoryState | None, stored: TrajectoryState) -> TrajectoryState:
    """Return the state that stands once a journal's next state of a trajectory has been read."""
    if earlier is None or not earlier.estimates[0].final or stored.as_shown is not None:
        return stored
    # Up to release 0.3, every edit had the service analyse the trajectory again.
    return after_descent(earlier, stored)


def _annotations_of(state: TrajectoryState) -> tuple[Annotation, ...]:
    by_id = {a.id: a for estimate in state.estimates for a in estimate.annotations}
    return tuple(by_id.values())


def _has_other_sites(track: Estimate, annotations: tuple[Annotation, ...]) -> bool:
    were_left_out = {site.index for site in track.sites if {EXCLUDED, IN_PHASE} & set(site.flags)}
    are_left_out = left_out(of_track(annotations, track.electrode), len(track.sites))
    return were_left_out != are_left_out.keys()


def _only_confirms(chosen_target: str | None, track: Estimate) -> bool:
    was_in_doubt = any(caveat.code == UNCERTAIN_TARGET for caveat in track.caveats)
    return chosen_target == track.target and not was_in_doubt


def _may_lack_dlor(track: Estimate) -> bool:
    """Return whether a track has an STN and no DLOR, which is all that anaesthesia bears on."""
    return track.stn_entry_mm is not None and track.dlor_exit_mm in (None, track.stn_entry_mm)


def _with_macro_offset(track: Estimate, offset_mm: float | None) -> Estimate:
    sites = tuple(_with_macro_depth(site, offset_mm) for site in track.sites)
    return track.model_copy(update={"sites": sites})


def _with_macro_depth(site: SiteEstimate, offset_mm: float | None) -> SiteEstimate:
    depth_mm = None if offset_mm is None else macro_depth_mm(site.depth_mm, offset_mm)
    contacts = tuple(
        lfp.model_copy(update={"depth_mm": depth_mm}) if lfp.contact == "macro" else lfp
        for lfp in site.lfp
    )
    return site.model_copy(update={"lfp": contacts})
