"""What the page is sent, as JSON. Only the page reads it, so it may change with any release."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic_core import to_json

from stnlive.analysis import wording
from stnlive.analysis.freezes import frozen_descent
from stnlive.analysis.wording import sides, team, tissue
from stnlive.analysis.wording.reversals import doubt_texts, reversal_word, standing_reversal
from stnlive.displays.view import ServiceView, is_final, possible_stn_mm
from stnlive.displays.web.state_changes import state_changes
from stnlive.journal.folder import journal_name
from stnlive.planning.regions import team_regions
from stnlive.planning.sides import compare_sides
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import is_frozen
from stnlive.protocol.estimate import Estimate, Trace, is_doubtful, is_low
from stnlive.protocol.names import is_side_disputed
from stnlive.protocol.published import PRESENT, TrajectoryState
from stnlive.protocol.reversal import Reversal

_ROOM_FIGURES = {
    *("stn_entry_mm", "stn_entry_interval", "stn_exit_mm", "stn_exit_interval"),
    "changes",
}
"""The fields of an estimate that the Room gives in figures."""


def estimate_texts(estimate: Estimate, reversals: Sequence[Reversal] = ()) -> dict[str, Any]:
    """Return a track's finding, lengths and borders in words."""
    has_borders = aim_of(estimate.target).has_borders
    reversal = standing_reversal(estimate, reversals)
    return {
        "status": wording.status_text(estimate),
        "lengths": wording.lengths_text(estimate),
        "caveats": doubt_texts(estimate, reversals),
        "reversal": reversal_word(reversal) if reversal else "",
        "doubtful": is_doubtful(estimate) or is_low(estimate.stn_exit_interval),
        "borders": wording.borders(estimate) if has_borders else tissue.latest_changes(estimate),
        "team": team.team_border_texts(estimate) if has_borders else [],
        "target": wording.target_text(estimate.target),
        "outside_method": wording.outside_notice(estimate),
    }


def drawn_extras(estimate: Estimate) -> dict[str, Any]:
    """Return what the pictures of a track need besides its estimate, into which they merge it."""
    return {
        "regions": team_regions(estimate),
        "possible_mm": possible_stn_mm(estimate),
        "is_inconclusive": estimate.status == "collecting" or is_doubtful(estimate),
        "stretch_texts": [tissue.stretch_text(stretch) for stretch in estimate.stretches],
    }


def descent_frame(state: TrajectoryState, held: TrajectoryState | None = None) -> bytes:
    """Return the frame with all tracks of one trajectory, less what the page has in `held`."""
    wordings = [estimate_texts(estimate, state.reversals) for estimate in state.estimates]
    said = {
        "annotations": team.annotation_texts(state.estimates),
        "frozen": is_frozen(state.estimates[0].annotations),
        "setup": team.setup_text(state.setup),
        "side": sides.side_text(state.trajectory, state.setup),
        "side_and_name": sides.side_and_name_text(state.trajectory, state.setup),
        "disputed": is_side_disputed(state.trajectory, state.setup),
        "frozen_descent": frozen_descent(state.estimates[0]),
    }
    return to_json(
        {
            "kind": "descent",
            "state": state_changes(state, held),
            "final": is_final(state),
            "wording": wordings,
            "extras": [drawn_extras(estimate) for estimate in state.estimates],
            "team": said,
        }
    )


def sides_frame(states: Iterable[TrajectoryState]) -> bytes:
    """Return the frame that compares the tracks of each side."""
    return to_json({"kind": "sides", "sides": compare_sides(states)})


def trace_frame(track_index: int, trace: Trace) -> bytes:
    """Return the frame with the live trace of the electrode at `track_index`."""
    return to_json({"kind": "trace", "track_index": track_index, "trace": trace})


def now_frame(
    view: ServiceView, clock_s: float, silent: bool, site_traces: int, has_closed_report: bool
) -> bytes:
    """Return the frame with the tips' position and any trouble.

    Small, and sent last in every batch: it is the heartbeat that vouches for the rest.
    """
    state, position = view.current, view.position
    estimates = state.estimates if state and view.descending else ()
    closed = view.health.closed if view.health else None
    return to_json(
        {
            "kind": "now",
            "clock_s": clock_s,
            "case_id": state and state.case_id,
            "descents": [
                {"descent": descent, "trajectory": name}
                for descent, name in sorted(view.trajectories.items())
            ],
            "depth_mm": position and position.depth_mm,
            "moving": position and position.moving,
            "following": view.has_source,
            "paused": view.paused,
            "takes_depth": view.health is not None and view.health.source.takes_depth,
            "takes_commands": view.health is not None and view.health.source.takes_commands,
            "tips": _tips(view, estimates),
            "ahead": view.shown.ahead and _ahead(view, view.shown.ahead),
            "cue": view.cue(),
            "site_traces": site_traces,
            "source": view.source_text(),
            "rehearsal": view.rehearsal_text(),
            "stale": view.stale_reasons(silent),
            "only_not_live": not silent and _is_only_not_live(view),
            "warnings": view.warnings(),
            "case": view.case,
            "closed": closed
            and {
                "case_id": closed.case_id,
                "number": closed.number,
                "journal": journal_name(closed.number),
                "has_report": has_closed_report,
            },
            "unclosed": view.health.unclosed if view.health else (),
            "usual_target": view.health and view.health.usual_target,
            "usual_shadow": view.health is not None and view.health.usual_shadow,
            "next_target": view.health and view.health.next_target,
        }
    )


def _tips(view: ServiceView, estimates: Iterable[Estimate]) -> list[dict[str, Any]]:
    return [
        vars(view.tip(estimate)) | {"has_trace": view.reading(estimate) is not None}
        for estimate in estimates
    ]


def _ahead(view: ServiceView, state: TrajectoryState) -> dict[str, Any]:
    """Return what the Room says of a site whose borders have come, and whose state has not."""
    return {
        "estimates": [track.model_dump(include=_ROOM_FIGURES) for track in state.estimates],
        "wording": [estimate_texts(track, state.reversals) for track in state.estimates],
        "tips": _tips(view, state.estimates),
    }


def _is_only_not_live(view: ServiceView) -> bool:
    """Return whether the case is a past one, and all that the page shows of it is up to date."""
    if view.health is None or view.case is None or view.case.standing == PRESENT:
        return False
    codes = (alarm.code for alarm in view.health.alarms if alarm.stale)
    # A source has no bearing on a past case.
    return all(code.startswith(("case_", "source_")) for code in codes)
