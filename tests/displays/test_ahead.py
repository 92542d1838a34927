"""What the displays show between a site's `borders` and its state."""

import itertools
from types import SimpleNamespace

import pytest
from rich.console import Console

from stnlive.displays.terminal.live_table import live_view
from stnlive.displays.updates import receive_batch
from stnlive.displays.web.frames import estimate_texts
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.estimate import POSSIBLE_STN, Caveat, is_stn_possible
from stnlive.protocol.published import Position, Snapshot
from tests.support.growing import first_step_with, growing_states
from tests.support.screens import NO_BORDERS, withheld
from tests.support.shown import board_of, borders_before, health


def with_tracks(state, **changes):
    tracks = tuple(track.model_copy(update=changes) for track in state.estimates)
    return state.model_copy(update={"estimates": tracks})


def test_the_words_ahead_of_a_state_are_those_that_it_brings():
    regions = set()
    for held, coming in itertools.pairwise(growing_states()):
        view = board_of(held, borders_before(coming))
        assert view.current is held
        for old, early, new in zip(
            held.estimates, view.newest.estimates, coming.estimates, strict=True
        ):
            has_become_possible = is_stn_possible(new) and not is_stn_possible(old)
            assert estimate_texts(early) == estimate_texts(old if has_become_possible else new)
            # A third word between the old one and the new would be a flicker.
            assert view.tip(early).label in (view.tip(old).label, view.tip(new).label)
            regions.add(view.tip(early).region)
        view.apply(coming)
        assert view.newest is coming
    assert regions >= {"before", "dlor", "vmnr", "after", "snr"}


def test_watch_shows_a_border_before_its_state_with_the_tip_past_it():
    held, coming = first_step_with("stn_exit_mm")

    def table(*messages):
        console = Console(width=200)
        with console.capture() as printed:
            console.print(live_view(board_of(health(), *messages), []))
        return printed.get()

    assert table(held, borders_before(coming)) == table(coming) != table(held)


@pytest.mark.parametrize("border", ["stn_entry_mm", "stn_exit_mm"])
def test_lead_or_draws_a_border_before_its_state_and_keeps_one_set_of_depths(border):
    leador = pytest.importorskip("stnlive.displays.leador", reason="needs the leador extra")
    held, coming = first_step_with(border)
    old, early, new = (
        leador.messages(board_of(*messages), [])
        for messages in ([held], [held, borders_before(coming)], [coming])
    )
    assert early["LeadOR:STN"] == new["LeadOR:STN"] != old["LeadOR:STN"]
    assert early["stnlive:findings"] == new["stnlive:findings"]
    *measured, newest = early["LeadOR:NRMS"].splitlines()
    assert measured == old["LeadOR:NRMS"].splitlines()
    depth, *levels = newest.split(",")
    assert depth == new["LeadOR:NRMS"].splitlines()[-1].split(",")[0]
    assert levels == measured[-1].split(",")[1:]


def revisited(state):
    """The new site lies above the deepest one, so the last stretch ends where it did."""
    track = state.estimates[0]
    last = track.stretches[-1].model_copy(update={"bottom_mm": track.sites[-2].depth_mm})
    moved = track.model_copy(update={"stretches": (*track.stretches[:-1], last)})
    return state.model_copy(update={"estimates": (moved, *state.estimates[1:])})


NO_ORDINARY_STEP = {
    "another trajectory": lambda state: state.model_copy(update={"descent": 2}),
    "corrected depths": lambda state: state.model_copy(update={"setup": Setup(depth_shift_mm=-1)}),
    "a site left out": lambda state: with_tracks(
        state, annotations=(Annotation(kind="exclude", sites=(3,)),)
    ),
    "another target": lambda state: with_tracks(state, target="gpi"),
    "the end": lambda state: with_tracks(state, final=True),
    "a missed site": lambda _: growing_states()[-1],
    "a site out of order": revisited,
}


@pytest.mark.parametrize("change", NO_ORDINARY_STEP.values(), ids=NO_ORDINARY_STEP)
def test_borders_that_may_not_fit_the_held_sites_wait_for_their_state(change):
    held, coming = first_step_with("stn_entry_mm")
    assert board_of(held, borders_before(change(coming))).newest is held


def test_an_stn_that_sinks_to_a_possible_one_is_never_called_absent_meanwhile():
    held, coming = first_step_with("stn_exit_mm")
    doubt = {"status": "no_stn", "caveats": (Caveat(code=POSSIBLE_STN, text="Perhaps"),)}
    assert board_of(held, borders_before(with_tracks(coming, **NO_BORDERS, **doubt))).newest is held


def test_nothing_is_shown_ahead_in_shadow_or_as_it_ends():
    def in_shadow(state):
        return state.model_copy(update={"estimates": tuple(map(withheld, state.estimates))})

    held, coming = first_step_with("stn_entry_mm")
    blind = in_shadow(held)
    assert board_of(blind, borders_before(in_shadow(coming))).newest is blind
    assert board_of(blind, borders_before(coming)).newest is blind


def test_borders_outlive_neither_their_case_nor_a_snapshot():
    held, coming = first_step_with("stn_entry_mm")
    of_next_case = borders_before(coming.model_copy(update={"case_id": "next"}))
    assert board_of(held, of_next_case).newest is None
    view = board_of(held, borders_before(coming), Snapshot(count=2), held, health())
    assert view.newest is held
    assert view.shown.borders == borders_before(held)


def test_an_edit_of_an_earlier_trajectory_leaves_the_newest_borders():
    held, coming = (s.model_copy(update={"descent": 2}) for s in first_step_with("stn_entry_mm"))
    earlier = growing_states()[-1]
    view = board_of(earlier, held, borders_before(coming), borders_before(earlier), earlier)
    assert view.newest.estimates[0].stn_entry_mm == coming.estimates[0].stn_entry_mm
    assert view.shown.borders == borders_before(coming)


def test_a_batch_ends_at_borders_unless_it_is_a_backlog():
    first, second = growing_states()[:2]
    moved = Position(depth_mm=1.0, moving=True)
    queued = iter([moved, borders_before(first), first, borders_before(second), second])
    client = SimpleNamespace(receive=lambda _: next(queued, None))
    assert receive_batch(client, 0) == [moved, borders_before(first)]
    assert receive_batch(client, 0) == [first, borders_before(second), second]
