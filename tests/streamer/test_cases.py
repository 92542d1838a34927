"""Which case is on show and takes changes, across closings, restarts and moved files."""

import os
import shutil
import time

import pytest

from stnlive import journal
from stnlive.protocol.acquisition import SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.edits import CloseCase, ReopenCase
from stnlive.streamer import alarms, case_keeper
from tests.support.desk import ReleasedSource, trajectory
from tests.support.marks import moves_an_open_file
from tests.support.surgery import start

LEAD = {"electrode": "Central", "depth_mm": -1, "lead_model": "3389"}


def names_in(path):
    return [e.trajectory for e in journal.read_events(path) if isinstance(e, TrajectoryStart)]


def close(desk):
    receipt = desk.ask(CloseCase, case_id=desk.cases.shown.id)
    assert receipt.error is None
    return receipt


def patient_alarms(desk):
    return [(a.code, a.stale) for a in alarms.of_patient(desk.cases.shown, desk.cases.status)]


class TestClosing:
    @pytest.mark.parametrize("moved", ["case-0001.stnj", "."])
    def test_a_moved_journal_does_not_come_back_from_its_source(self, desk, tmp_path, moved):
        close(desk)
        desk.settle()
        assert desk.source.is_closed("case")
        with desk.stopped():
            shutil.move((desk.data_dir / moved).resolve(), tmp_path / "filed")
        assert (desk.cases.shown, desk.journals(), desk.refusals.count) == (None, [], 0)
        desk.send(trajectory(name="RT2"))
        (path,) = desk.journals()
        assert names_in(path) == ["RT2"]
        assert journal.read_header(path).case_id != "case"
        desk.source.check_stored()

    def test_nor_from_a_source_that_was_never_told(self, desk):
        desk.connect(ReleasedSource)
        desk.send(trajectory("old"))
        close(desk)
        with desk.stopped():
            desk.journals()[-1].unlink()
        assert desk.cases.shown is None
        desk.send(trajectory("old", "RT1"))
        assert [(path.name, names_in(path)) for path in desk.journals()[1:]] == [
            ("case-0003.stnj", ["RT1"])
        ]

    @pytest.mark.parametrize("index_is_lost", [False, True])
    def test_nor_from_a_copy_that_was_made_before(self, desk, index_is_lost):
        (path,) = desk.journals()
        copy = path.read_bytes()
        close(desk)
        desk.settle()
        with desk.stopped():
            path.write_bytes(copy)
            if index_is_lost:
                (desk.data_dir / "cases.json").unlink()
        assert desk.cases.shown is None
        assert "closing is final" in desk.ask(ReopenCase, number=1).error

    def test_its_journal_is_let_go_and_stays_deleted(self, desk):
        desk.annotate("note", text="private")
        assert close(desk).text == "Case 1 is closed. Its journal is case-0001.stnj"
        assert desk.cases.closed_health().number == 1
        desk.journals()[0].unlink()
        desk.settle()
        assert desk.cases.closed_health() is None
        desk.restart(on_purpose=True)
        assert not any(b"private" in path.read_bytes() for path in desk.data_dir.glob("c*"))
        assert desk.journals() == []

    def test_the_case_before_does_not_take_its_place(self, desk):
        desk.send(trajectory("second"))
        close(desk)
        with desk.stopped():
            desk.journals()[-1].unlink()
        assert (desk.cases.shown, desk.cases.unclosed()) == (None, (1,))

    def test_a_form_of_the_closed_case_misses_the_next_though_the_source_keeps_its_id(self, desk):
        close(desk)
        desk.send(trajectory())
        assert "another case" in desk.annotate("note", text="late", case_id="case").error

    def test_a_damaged_index_is_reported_and_the_journal_still_says_closed(self, desk, caplog):
        close(desk)
        desk.leave()
        with desk.stopped():
            (desk.data_dir / "cases.json").write_text("{")
        assert "cases.json: cannot be read" in caplog.text
        assert desk.cases.case_index.is_closed("case")


class TestANewSource:
    def test_nothing_is_written_to_the_last_case_until_it_is_chosen(self, desk):
        desk.connect()
        before = desk.journals()[0].read_bytes()
        assert patient_alarms(desk) == [("case_unconfirmed", True)]
        for case_id in (None, "case"):
            refusal = desk.annotate("note", text="patient B", case_id=case_id)
            assert (refusal.code, "--case 1" in refusal.error) == ("unchosen", True)
        desk.leave()
        desk.restart()
        assert desk.annotate("note", text="patient B").code == "unchosen"
        assert desk.journals()[0].read_bytes() == before

    def test_a_chosen_case_takes_only_what_names_it_and_yields_to_the_next(self, desk):
        desk.connect()
        assert desk.ask(ReopenCase).case_id == "case"
        assert desk.annotate("note", text="patient B").code == "unchosen"
        assert desk.annotate("lead", **LEAD, case_id="case").error is None
        desk.send(trajectory("next"))
        assert "another case" in desk.annotate("lead", **LEAD, case_id="case").error

    def test_one_that_resumes_the_case_makes_it_the_present_one_again(self, desk):
        desk.connect()
        desk.send(trajectory(name="RT2"))
        assert (desk.annotate("note", text="a").error, patient_alarms(desk)) == (None, [])

    def test_the_last_case_can_still_be_closed(self, desk):
        desk.connect()
        close(desk)

    @pytest.mark.parametrize(("name", "warned"), [("LT1", True), ("RT2", True), ("LT2", False)])
    def test_a_trajectory_that_may_be_the_next_patients_is_pointed_out(self, desk, name, warned):
        desk.annotate("lead", **LEAD, descent=2)
        desk.send(trajectory(name=name)[:-1])
        assert patient_alarms(desk) == [("case_repeated", False)] * warned


class TestReopening:
    def test_the_lead_can_be_entered_after_a_restart(self, desk):
        desk.leave()
        desk.restart(on_purpose=True)
        assert "--case 1" in desk.annotate("lead", **LEAD).error
        assert desk.ask(ReopenCase).text == "Case 1 is open: left side (LT1), right side (RT1)"
        assert patient_alarms(desk) == [("case_reopened", True)]
        assert desk.annotate("lead", **LEAD).text.startswith("Saved on the right side (RT1)")

    def test_an_earlier_case_between_two_trajectories_of_the_present_one(self, desk):
        desk.connect()
        desk.send(trajectory("second")[:-1])
        assert "still being recorded" in desk.ask(ReopenCase, number=1).error
        desk.send([TrajectoryEnd()])
        assert desk.cases.unclosed() == (1,)
        desk.ask(ReopenCase, number=1)
        desk.settle()
        assert desk.annotate("lead", **LEAD).code == "unchosen"
        assert desk.annotate("lead", **LEAD, case_id="case").error is None
        desk.send(trajectory("second", "RT1"))
        assert (desk.cases.shown.id, desk.cases.status) == ("second", "present")
        assert list(map(names_in, desk.journals())) == [["LT1", "RT1"]] * 2
        assert [len(journal.read_edits(path)) for path in desk.journals()] == [3, 2]

    def test_what_cannot_be_reopened_says_why_and_names_no_folder(self, desk):
        shutil.copy(desk.journals()[0], desk.data_dir / "case-0007.stnj")
        (desk.data_dir / "case-0008.stnj").write_text("not a journal")
        errors = [desk.ask(ReopenCase, number=number).error for number in (7, 8, 9)]
        assert errors == [
            "case-0007.stnj is a copy of case 1. Reopen that one",
            "case-0008.stnj cannot be read: see the service's log",
            "the data folder has no case-0009.stnj",
        ]

    @moves_an_open_file
    def test_a_case_that_is_not_on_show_stays_where_it_is_filed(self, desk, tmp_path):
        desk.leave()
        desk.restart(on_purpose=True)
        shutil.copy(desk.journals()[0], tmp_path / "filed.stnj")
        desk.journals()[0].unlink()
        desk.settle()
        assert desk.journals() == []


class TestTime:
    @pytest.mark.parametrize(
        ("finished", "on_purpose", "age_s", "at_once", "later"),
        [
            (False, False, 0, True, True),
            (False, True, 0, True, True),
            (False, False, 86_400, False, False),
            (False, False, -3 * 86_400, False, False),
            (True, False, 0, False, True),
            (True, True, 0, False, False),
            (True, False, 86_400, False, False),
            (True, False, -3 * 86_400, False, False),
        ],
    )
    def test_only_the_present_surgery_is_shown_after_a_restart(
        self, desk, finished, on_purpose, age_s, at_once, later
    ):
        desk.send([] if finished else [start(trajectory="RT2"), SiteStart(depth_mm=1)])
        desk.stop(on_purpose)
        os.utime(desk.journals()[0], (time.time() - age_s,) * 2)
        desk.start()
        assert bool(desk.cases.shown) == at_once
        desk.cases.check()
        assert bool(desk.cases.shown) == later
        desk.settle()
        assert desk.cases.shown.id == "case"

    def test_a_jump_of_the_wall_clock_takes_nothing_away(self, desk, monkeypatch):
        desk.leave()
        monkeypatch.setattr(time, "time", lambda now=time.time(): now + 7 * 3600)  # noqa: B008
        desk.settle()
        assert desk.annotate("lead", **LEAD).error is None

    def test_an_abandoned_case_leaves_the_screens_and_can_be_reopened(self, desk, monkeypatch):
        desk.leave()
        later_s = case_keeper.uptime_s() + 7 * 3600
        monkeypatch.setattr(case_keeper, "uptime_s", lambda: later_s)
        desk.settle()
        assert (desk.cases.shown, desk.cases.unclosed()) == (None, (1,))
        desk.ask(ReopenCase)
        desk.settle()
        assert desk.annotate("lead", **LEAD).error is None
