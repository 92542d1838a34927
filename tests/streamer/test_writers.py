"""Two writers, their undos, and the slips that are queried."""

import pytest

from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotator import correction
from stnlive.protocol.edits import Annotate, SetUp, Undo, Withdraw

ON_LEFT = {"descent": 1, "electrode": "Central"}


def correct(desk, writer, annotation, confirmed=(), **fields):
    return desk.ask(Annotate, writer=writer, confirmed=confirmed, **correction(annotation, fields))


def setup_of(desk):
    return desk.cases.shown.trajectory(1).annotation_store.setup


def set_up(desk, writer, base, **fields):
    setup = base.model_copy(update=fields)
    return desk.ask(SetUp, writer=writer, descent=1, base=base, setup=setup, ask=True)


class TestTwoWriters:
    @pytest.fixture
    def test(self, desk):
        return desk.annotate("stimulation", "a", **ON_LEFT, depth_mm=0, current_ma=4).annotation

    def test_different_fields_are_both_kept(self, desk, test):
        correct(desk, "a", test, side_effect="capsular", side_effect_ma=2)
        stored = correct(desk, "b", test, benefit="tremor", benefit_ma=1).annotation
        assert (stored.side_effect, stored.benefit) == ("capsular", "tremor")
        assert desk.in_force() == (stored,)

    def test_the_same_field_is_queried_with_the_others_value_until_confirmed(self, desk, test):
        correct(desk, "a", test, current_ma=5)
        assert correct(desk, "b", test, current_ma=5).error is None
        refusal = correct(desk, "b", test, current_ma=3)
        assert refusal.code == "query"
        assert "left side (LT1): Someone changed this meanwhile, to highest current 5 mA" in (
            refusal.error
        )
        correct(desk, "a", test, current_ma=6)
        again = correct(desk, "b", test, refusal.queries, current_ma=3)
        assert "6 mA" in again.error
        assert (
            "was highest current 6 mA" in correct(desk, "b", test, again.queries, current_ma=3).text
        )

    def test_a_writer_never_clashes_with_itself(self, desk, test):
        for current_ma in (5, 6, 4):
            assert (
                correct(desk, "a", test, current_ma=current_ma).annotation.current_ma == current_ma
            )

    def test_a_correction_does_not_bring_back_what_another_removed(self, desk, test):
        desk.ask(Withdraw, writer="a", annotation_id=test.id)
        refusal = correct(desk, "b", test, benefit="tremor")
        assert "removed this meanwhile" in refusal.error
        assert correct(desk, "b", test, refusal.queries, benefit="tremor").descent == 1

    def test_a_removal_of_what_another_has_changed_is_queried(self, desk, test):
        correct(desk, "b", test, benefit="tremor")
        assert (
            "benefit tremor"
            in desk.ask(Withdraw, writer="a", annotation_id=test.id, base=test).error
        )

    def test_a_correction_from_another_case_is_refused(self, desk, test):
        stranger = test.model_copy(update={"id": "of the last patient"})
        assert "not of this case" in correct(desk, "a", stranger, current_ma=1).error

    def test_a_released_client_still_replaces_the_whole(self, desk, test):
        correct(desk, "a", test, benefit="tremor")
        assert desk.ask(Annotate, annotation=test).annotation == test

    def test_setups_merge_by_field_and_by_hole(self, desk):
        base = setup_of(desk)
        set_up(desk, "b", base, macro_offset_mm=10.0, holes={**base.holes, "Central": "medial"})
        set_up(desk, "a", base, anaesthesia="asleep", holes={**base.holes, "Lateral": "anterior"})
        holes = {"Central": "medial", "Lateral": "anterior"}
        both = Setup(
            side="left", ben_gun="+", holes=holes, anaesthesia="asleep", macro_offset_mm=10
        )
        assert setup_of(desk) == both
        assert "macro offset 10 mm" in set_up(desk, "a", base, macro_offset_mm=3.0).error
        assert "Central medial" in set_up(desk, "a", base, holes={"Central": "posterior"}).error

    def test_a_replacement_says_what_it_replaced_and_is_queried_if_that_was_unseen(self, desk):
        first = desk.annotate("stn_entry", "a", **ON_LEFT, depth_mm=4.26).annotation
        mine = {**ON_LEFT, "depth_mm": 3}
        assert "+4.26 meanwhile" in desk.annotate("stn_entry", "b", **mine, replaces=()).error
        assert desk.annotate("stn_entry", "b", **mine, replaces=(first.id,)).text == (
            "Saved on the left side (LT1): Team's STN entry, Central at +3.00. "
            "It replaces Team's STN entry, Central at +4.26"
        )
        assert "has superseded it" in correct(desk, "a", first, depth_mm=4).error


class TestUndo:
    def test_it_takes_the_writers_own_last_change_of_any_kind_and_names_its_side(self, desk):
        entry = desk.annotate("stn_entry", "a", **ON_LEFT, depth_mm=3).annotation
        note = desk.annotate("note", "a", text="on the right").annotation
        correct(desk, "a", entry, depth_mm=3.5)
        set_up(desk, "a", base := setup_of(desk), macro_offset_mm=10.0)
        desk.ask(Withdraw, writer="a", annotation_id=note.id)
        lead = desk.annotate("lead", "b", **ON_LEFT, depth_mm=-1, lead_model="3389").annotation
        desk.restart()
        texts = [desk.ask(Undo, writer="a").text for _ in range(5)]
        assert [text.split(",")[0].split(".")[0] for text in texts] == [
            "Undone on the right side (RT1); put back: Note",
            "Undone on the left side (LT1); change taken back: the setup of LT1",
            "Undone on the left side (LT1); change taken back: Team's STN entry",
            "Undone on the right side (RT1); taken back: Note",
            "Undone on the left side (LT1); taken back: Team's STN entry",
        ]
        assert (desk.in_force(1), desk.in_force(2), setup_of(desk)) == ((lead,), (), base)
        assert "no edit of yours" in desk.ask(Undo, writer="a").error
        assert "no edit of yours" in desk.ask(Undo).error

    def test_it_spares_what_another_has_changed_since_and_then_goes_on(self, desk):
        desk.annotate("note", "a", text="first")
        second = desk.annotate("note", "a", text="second").annotation
        theirs = correct(desk, "b", second, text="better").annotation
        assert "right side (RT1) was not undone" in desk.ask(Undo, writer="a").error
        assert desk.ask(Undo, writer="a").annotation.text == "first"
        assert desk.in_force(2) == (theirs,)

    def test_it_keeps_what_another_changed_in_other_fields(self, desk):
        note = desk.annotate("note", "a", text="first", depth_mm=1).annotation
        correct(desk, "b", note, text="better")
        correct(desk, "a", note, depth_mm=2)
        undone = desk.ask(Undo, writer="b").annotation
        assert (undone.text, undone.depth_mm) == ("first", 2)

    def test_a_border_is_not_put_back_over_anothers(self, desk):
        mine = desk.annotate("stn_entry", "a", **ON_LEFT, depth_mm=3).annotation
        desk.ask(Withdraw, writer="a", annotation_id=mine.id)
        theirs = desk.annotate("stn_entry", "b", **ON_LEFT, depth_mm=4).annotation
        assert "not undone" in desk.ask(Undo, writer="a").error
        assert desk.in_force() == (theirs,)

    def test_an_undo_is_applied_once_and_can_itself_be_undone(self, desk):
        notes = [desk.annotate("note", "a", text=text).annotation for text in ("one", "two")]
        for _ in range(2):
            assert desk.ask(Undo, writer="a", request_id="undo").annotation == notes[1]
        assert "no edit of yours" in desk.ask(Undo, writer="b", of="undo").error
        desk.ask(Undo, writer="a", of="undo")
        assert desk.in_force(2) == tuple(notes)
        assert desk.ask(Undo, writer="a").annotation == notes[1]


class TestSlips:
    @pytest.mark.parametrize(
        ("kind", "fields", "query"),
        [
            ("stn_exit", {"depth_mm": 4.5}, "entry at +3.69 is not above the STN exit at +4.50"),
            ("stn_exit", {"depth_mm": 3.69}, "out of order"),
            ("dlor_exit", {"depth_mm": 4}, "out of order"),
            ("dlor_exit", {"depth_mm": 3.69}, None),
            ("stn_exit", {"depth_mm": 4.5, "electrode": "Lateral"}, None),
            ("note", {"depth_mm": -15, "text": "a"}, "-15.00 mm lies far below"),
            ("note", {"depth_mm": -5.9, "text": "a"}, None),
            ("lead", {"depth_mm": 15, "lead_model": "3389"}, "far above"),
            ("lead", {"depth_mm": -1.5, "lead_model": "3389"}, None),
            ("stimulation", {"current_ma": 15}, "15 mA is far above"),
            ("stimulation", {"benefit_ma": 15}, "15 mA is far above"),
            ("stimulation", {"current_ma": 5}, None),
            ("stimulation", {}, "no current and no result"),
        ],
    )
    def test_they_are_queried_and_stored_only_once_confirmed(self, desk, kind, fields, query):
        desk.annotate("stn_entry", **ON_LEFT, depth_mm=3.69)
        receipt = desk.annotate(kind, **ON_LEFT | fields, ask=True)
        assert len(desk.in_force()) == (1 if query else 2)
        if query:
            assert query in receipt.error
            again = desk.annotate(kind, **ON_LEFT | fields, ask=True, confirmed=receipt.queries)
            corrected = correction(again.annotation, {"text": "meant"})
            assert desk.ask(Annotate, ask=True, **corrected).error is None

    def test_a_side_against_the_name_is_queried(self, desk):
        assert "LT1 says left" in set_up(desk, "a", setup_of(desk), side="right").error
