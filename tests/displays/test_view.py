import pytest

from stnlive.protocol.annotation import Setup
from stnlive.protocol.estimate import Uncertainty
from stnlive.protocol.published import Alarm, CaseHealth, Position, Snapshot
from tests.support.shown import board_of, estimate, health, reading, site, state

HERE = Position(depth_mm=-2.0, moving=False)


def test_a_reading_at_the_tip_gives_a_provisional_region():
    tip = board_of(state(), HERE, reading()).tip(estimate())
    assert (tip.region, tip.provisional) == ("snr", True)


@pytest.mark.parametrize(
    "later",
    [
        Position(depth_mm=-2.0, moving=True),
        Position(depth_mm=-1.5, moving=False),
        reading(index=5),
        reading(descent=2),
        reading(case_id="other"),
    ],
)
def test_a_reading_of_another_depth_gives_way_to_the_last_site(later):
    tip = board_of(state(), HERE, reading(), later).tip(estimate())
    assert (tip.region, tip.provisional) == ("after", False)
    assert tip.detail.startswith("at -1.00")


@pytest.mark.parametrize(("moving", "label"), [(True, "Moving"), (False, "No reading")])
def test_a_tip_far_from_the_last_site_does_not_take_its_region(moving, label):
    track = estimate(sites=(site(2.0, 0, "dlor"),))
    tip = board_of(state(track), Position(depth_mm=8.0, moving=moving)).tip(track)
    assert (tip.region, tip.label, tip.detail) == (None, label, "last site at +2.00")


@pytest.mark.parametrize(
    ("status", "label"), [("collecting", "Collecting"), ("no_stn", "No STN so far")]
)
def test_no_nucleus_is_promised_or_denied_early(status, label):
    track = estimate(status=status, stn_entry_mm=None, sites=(site(9.0, 0),))
    assert board_of(state(track)).tip(track).label == label


@pytest.mark.parametrize(
    ("overrides", "doubtful"),
    [
        ({}, False),
        ({"stn_entry_interval": None}, False),
        ({"stn_entry_interval": Uncertainty(top_mm=3, bottom_mm=2, confidence="low")}, True),
        ({"stn_entry_mm": None, "stn_entry_interval": None, "status": "no_stn"}, True),
    ],
)
def test_being_inside_is_no_surer_than_the_entry(overrides, doubtful):
    track = estimate(**overrides)
    tip = board_of(state(track), HERE, reading(region="dlor")).tip(track)
    assert (tip.label, tip.doubtful) == ("STN: DLOR", doubtful)
    assert ("uncertain" in tip.detail) == doubtful


def test_what_the_source_says_is_passed_on():
    view = board_of(state(), health("recording", "no signal from Lateral"))
    assert (view.warnings(), view.paused) == (["No signal from Lateral."], False)
    view.apply(health("idle", "paused after a long stay"))
    assert (view.warnings(), view.paused) == ([], True)
    assert view.source_text() == "Source: replay, paused after a long stay"


def test_after_a_retraction_the_tip_is_not_at_the_deepest_site():
    track = estimate(sites=(site(2.0, 0, "dlor"), site(1.0, 2, "vmnr"), site(-1.0, 1, "after")))
    assert board_of(state(track)).tip(track).region == "vmnr"


def test_an_unusable_site_does_not_borrow_the_region_before_it():
    track = estimate(sites=(site(2.0, 0, "dlor"), site(1.0, 1, None, flags=("dead",))))
    tip = board_of(state(track)).tip(track)
    assert (tip.region, tip.label, tip.detail) == (None, "Unusable", "at +1.00, no signal")


def test_a_new_case_or_a_snapshot_replaces_all_descents():
    view = board_of(state(), state(descent=2), state(estimate(final=True)))
    assert view.current.descent == 2
    view.apply(state(case_id="next"))
    assert (view.current.case_id, view.trajectories) == ("next", {1: "LT1"})
    view.apply(Snapshot(count=1))
    assert view.current is None


def test_a_silent_service_is_stale():
    assert board_of(state(), health()).stale_reasons(silent=False) == []
    assert "service" in board_of().stale_reasons(silent=True)[0]
    assert "service" in board_of(state(), health()).stale_reasons(silent=True)[0]


def test_only_stale_alarms_make_it_stale():
    alarms = (
        Alarm(code="node", text="the detector is down", stale=True),
        Alarm(code="disk", text="the disk is full", stale=False),
    )
    view = board_of(state(), health(alarms=alarms))
    assert view.stale_reasons(silent=False) == ["The detector is down."]
    assert view.warnings() == ["The disk is full."]


def test_a_label_and_a_disputed_side_outlast_their_source_and_their_trajectory():
    case = CaseHealth(case_id="case", number=1, source_kind="synthetic")
    left_as_right = state(setup=Setup(side="right"))
    view = board_of(left_as_right, state(descent=2), health("none", case=case))
    assert view.rehearsal_text() == "Synthetic patient"
    assert "LT1 is set to the right side, but its name says left" in view.warnings()[0]
    view.apply(state(case_id="next"))
    assert view.warnings() == []


def test_a_macro_offset_that_differs_from_the_recordings_is_a_warning():
    differing = state(setup=Setup(macro_offset_mm=10), stated_macro_offset_mm=3)
    view = board_of(differing, health())
    assert "offset of 10 mm, which is used, but its files state 3 mm" in view.warnings()[0]
    view.apply(state(setup=Setup(macro_offset_mm=3), stated_macro_offset_mm=3))
    assert view.warnings() == []
