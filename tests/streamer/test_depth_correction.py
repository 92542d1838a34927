"""A wrong reading at target is corrected afterwards, and everything moves together."""

import shutil

import pytest

from stnlive import journal
from stnlive.cli.main import main
from stnlive.displays.report import contents
from stnlive.displays.report.page import report_html
from stnlive.journal import records
from stnlive.journal.case_record import read_case
from stnlive.journal.shifting import at_shift
from stnlive.protocol.acquisition import SiteStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import annotation_stores
from stnlive.protocol.annotator import correction
from stnlive.protocol.edits import (
    ALREADY,
    Annotate,
    Change,
    CloseCase,
    CorrectDepth,
    SetUp,
    Undo,
    Withdraw,
)
from stnlive.protocol.estimate import Caveat
from stnlive.protocol.published import SourceHealth
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events, read_recorded
from stnlive.streamer import alarms
from tests.support import exports, surgery
from tests.support.room import Room

RIGHT = surgery.descent()
WRONG = [
    RIGHT[0].model_copy(update={"reading_at_target_mm": 25.0}),
    *(
        SiteStart(depth_mm=round(event.depth_mm + 1.3, 4))
        if isinstance(event, SiteStart)
        else event
        for event in RIGHT[1:]
    ),
]
"""The descent with a reading at target of 25 mm, where 23.7 is right."""
CUT = surgery.middle_of(WRONG, 16)
DEPTHS_MM = [event.depth_mm for event in RIGHT if isinstance(event, SiteStart)]
CENTRAL = {"electrode": "Central"}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Data folders with part of the descent and with all, each with an entry and a lead."""
    room = Room(tmp_path_factory.mktemp("whole"))
    room.start(case={"macro_offset_mm": 3})
    room.record(WRONG[:CUT])
    room.annotate("stn_entry", depth_mm=4.3, **CENTRAL)
    room.annotate("stimulation", depth_mm=1.3, current_ma=2, **CENTRAL)
    room.annotate("lead", depth_mm=0.3, lead_model="3389", **CENTRAL)
    cut = shutil.copytree(room.data_dir, tmp_path_factory.mktemp("cut"), dirs_exist_ok=True)
    room.record(WRONG[CUT:])
    room.stop()
    return {"cut": cut, "whole": room.data_dir}


@pytest.fixture
def room(request, recorded, tmp_path):
    made = Room(shutil.copytree(recorded[getattr(request, "param", "whole")], tmp_path / "data"))
    made.start()
    made.recorder.cases.show_latest()
    made.path = made.data_dir / "case-0001.stnj"
    yield made
    made.stop()


def marks_mm(annotations):
    return [(a.depth_mm, a.macro_depth_mm) for a in annotations]


def assert_is_right(state):
    for track, right in zip(state.estimates, surgery.undisturbed(), strict=True):
        assert [site.depth_mm for site in track.sites] == DEPTHS_MM
        assert (track.stn_entry_mm, track.stn_exit_mm) == (right.stn_entry_mm, right.stn_exit_mm)
    assert marks_mm(state.estimates[0].annotations) == [(3, None), (0, 3), (-1, None)]


@pytest.mark.parametrize("room", ["cut"], indirect=True)
def test_during_a_descent_later_sites_follow_across_a_restart(room):
    room.ask(CorrectDepth, shift_mm=-4)
    room.ask(CorrectDepth, reading_at_target_mm=23.7)
    later = surgery.middle_of(WRONG, 18)
    room.record(WRONG[CUT:later])
    room.start()
    assert room.annotate("note", text="here").annotation.depth_mm == DEPTHS_MM[18]
    room.ask(Undo)
    room.record(WRONG[later:])
    assert_is_right(room.shown())
    assert room.shown().as_shown is None


@pytest.mark.parametrize("room", ["cut"], indirect=True)
def test_an_stn_that_only_moves_with_the_depths_is_no_reversal(room):
    assert room.shown().estimates[0].stn_entry_mm is not None
    before = len(room.shown().reversals)
    room.ask(CorrectDepth, shift_mm=-2.3)
    assert len(room.shown().reversals) == before


def test_after_the_descent_every_reader_of_the_journal_agrees(room, tmp_path):
    room.ask(CorrectDepth, reading_at_target_mm=23.7)
    assert_is_right(room.shown())
    room.stop()
    case = contents.as_shown(room.path)
    assert_is_right(case.states[1])
    page = report_html(case).decode()
    assert "1.3 mm deeper than it was recorded" in page
    assert f"<b>{case.states[1].as_shown.estimates[0].stn_entry_mm:+.2f}</b>" not in page

    analysed, _ = exports.analysed(room.path)
    assert [site["depth_mm"] for site in analysed["sites"]] == DEPTHS_MM
    assert [a["depth_mm"] for a in analysed["annotations"]] == [3, 0, -1]
    events = journal.read_events(room.path)
    assert [e.depth_mm for e in events if isinstance(e, SiteStart)] == DEPTHS_MM
    shown = read_case(room.path).descents[1].shown[-1]
    assert [site.depth_mm for site in shown.estimates[0].sites] == DEPTHS_MM

    replay = Room(tmp_path / "replay")
    replay.start()
    for item in open_events(room.path, ReadOptions(), hindsight=False):
        if isinstance(item, Change):
            replay.ask(type(item), **vars(item))
        else:
            replay.record([item])
    assert replay.shown().as_shown.estimates[0].sites[0].depth_mm == DEPTHS_MM[0] + 1.3
    assert_is_right(replay.shown())
    replay.stop()


def test_an_export_is_moved_once(room, tmp_path):
    pytest.importorskip("pynwb")
    room.ask(CorrectDepth, shift_mm=-1.3)
    room.stop()
    exported, _ = exports.run("export", room.path, "--out", tmp_path / "out")
    for path in (room.path, tmp_path / exported):
        (read,) = read_recorded(path, ReadOptions())
        assert [site.depth_mm for site in read.trajectory.sites] == DEPTHS_MM
        assert marks_mm(read.annotations) == [(3, None), (0, 3), (-1, None)]


def test_undo_brings_back_what_was_shown_and_an_earlier_edit_at_the_present_depths(room):
    shown = room.shown()
    room.ask(CorrectDepth, shift_mm=-1.3)
    room.ask(Undo)
    assert room.shown() == shown
    room.ask(Withdraw, writer="b")
    room.ask(CorrectDepth, shift_mm=-1.3)
    room.start()
    room.recorder.cases.show_latest()
    assert room.ask(Undo, writer="b").annotation.depth_mm == -1
    room.ask(CorrectDepth, shift_mm=-2, writer="b")
    assert "not undone" in room.receipt(Undo).error


def test_a_form_from_before_the_correction_puts_nothing_at_an_old_depth(room):
    entry = room.shown().estimates[0].annotations[0]
    setup = room.shown().setup
    room.ask(CorrectDepth, shift_mm=-1.3)
    stale = [
        (
            Annotate,
            {"annotation": Annotation(kind="note", text="a", depth_mm=2), "depth_shift_mm": 0},
        ),
        (Annotate, correction(entry, {"depth_mm": 4.8})),
        (CorrectDepth, {"shift_mm": -1, "depth_shift_mm": 0}),
    ]
    for model, fields in stale:
        assert "corrected meanwhile" in room.receipt(model, **fields).error
    assert room.ask(Annotate, **correction(entry, {"text": "sure"})).annotation.depth_mm == 3
    room.ask(SetUp, setup=setup)
    room.ask(SetUp, setup=Setup(macro_offset_mm=3, depth_shift_mm=9))
    assert_is_right(room.shown())
    fresh = room.shown().estimates[0].annotations[0]
    assert room.ask(Annotate, **correction(fresh, {"depth_mm": 3.5})).annotation.depth_mm == 3.5


def test_the_prompt_shows_the_direction_and_bad_requests_are_named(room):
    (prompt,) = room.receipt(CorrectDepth, reading_at_target_mm=23.7, ask=True).queries
    assert f"{DEPTHS_MM[0] + 1.3:+.2f} becomes {DEPTHS_MM[0]:+.2f} mm" in prompt
    assert "either" in room.receipt(CorrectDepth).error
    assert "over 100 mm" in room.receipt(CorrectDepth, shift_mm=99).error
    room.ask(CorrectDepth, shift_mm=-1.3)
    assert room.receipt(CorrectDepth, reading_at_target_mm=23.7).code == ALREADY


def test_the_other_side_is_not_moved_unasked_and_warns_until_it_is_settled(room):
    def warnings():
        raised = alarms.of_depths(room.recorder.case, SourceHealth(state="idle"))
        return [alarm.text for alarm in raised]

    room.ask(CorrectDepth, shift_mm=-1.3)
    other = surgery.start(trajectory="RT1", reading_at_target_mm=25, reading_rises=False)
    room.record([other, *surgery.site(5.0)])
    assert room.shown(2).estimates[0].sites[0].depth_mm == 5
    assert "depths of RT1 are not corrected" in warnings()[0]
    room.ask(CorrectDepth, reading_at_target_mm=25)
    assert warnings() == []
    room.ask(CorrectDepth, reading_at_target_mm=23)
    assert room.shown(2).estimates[0].sites[0].depth_mm == 7
    assert_is_right(room.shown(1))


def test_a_closed_case_is_corrected_from_the_command_line(room):
    room.ask(CloseCase, case_id="case")
    room.stop()
    command = ["annotate", "correct_depth", "--journal", str(room.path), "--shift-mm", "-1.3"]
    assert main(command) != 0
    assert main([*command, "--yes"]) == 0
    assert_is_right(contents.as_shown(room.path).states[1])


@pytest.mark.parametrize("lost", [b"site_start", b"correct_depth"])
def test_damage_moves_nothing_twice_or_not_at_all(room, lost):
    room.ask(CorrectDepth, shift_mm=-1.3)
    room.annotate("note", text="later", depth_mm=2)
    room.stop()
    with room.path.open("r+b") as file:
        record = [record for record in records.scan(file) if record.type == lost][-1]
        file.seek(record.offset)
        file.write(bytes(8))
    events = journal.read_events(room.path)
    assert [e.depth_mm for e in events if isinstance(e, SiteStart)] == DEPTHS_MM
    store = annotation_stores(journal.read_edits(room.path))[1]
    assert [a.depth_mm for a in store.annotations()] == [3, 0, -1, 2]


def test_no_depth_of_a_state_is_left_behind(room):
    def depths_mm(value, name=""):
        if isinstance(value, dict):
            return [mm for key, item in value.items() for mm in depths_mm(item, key)]
        if isinstance(value, tuple):
            return [mm for item in value for mm in depths_mm(item)]
        is_depth = name.endswith("_mm") and name not in ("gap_mm", "tip_mm", "contact_mm")
        return [value] if is_depth and value is not None else []

    caveat = Caveat(code="unheard", text="It rose 2.0 times from +1.5 to 0.0 mm, over 0.0 mm")
    track = room.shown().estimates[0].model_copy(update={"caveats": (caveat,)})
    (moved,) = at_shift(room.shown().model_copy(update={"estimates": (track,)}), -1.5).estimates
    expected_mm = [mm - 1.5 for mm in depths_mm(track.model_dump())]
    assert depths_mm(moved.model_dump()) == pytest.approx(expected_mm)
    assert moved.caveats[0].text == "It rose 2.0 times from 0.0 to -1.5 mm, over 0.0 mm"
