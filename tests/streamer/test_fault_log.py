"""Each fault is journaled with its cause and length, and the rest of a descent counts as live."""

import time

import pytest

from stnlive.analysis.wording.faults import share_text
from stnlive.displays.report import contents
from stnlive.displays.report.page import report_html
from stnlive.journal.case_record import read_case
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.edits import CloseCase, ReportFault
from stnlive.protocol.published import Alarm
from stnlive.protocol.uptime import Uptime, live_share
from stnlive.streamer import fault_log
from tests.support import surgery
from tests.support.room import Room

CABLE = Alarm(code="source_fault", text="the source reports a fault: Zoltana's cable", stale=True)
LOST = Alarm(code="source_lost", text="the source has stopped answering", stale=True)
DISK = Alarm(code="disk_failed", text="the journal is not being saved", stale=False)


class TimedRoom(Room):
    now_s = 0.0

    def spend(self, seconds, *alarms):
        """Let time pass as the streamer's ticks see it."""
        case = self.recorder.cases.shown
        for tick in range(round(4 * seconds) + 1):
            case.fault_log.note(case.present_period(), alarms, True, self.now_s + tick / 4)
        self.now_s += seconds

    def uptime(self):
        self.stop()
        return read_case(self.data_dir / "case-0001.stnj").descents[1].uptime


@pytest.fixture
def room(tmp_path):
    made = TimedRoom(tmp_path)
    made.start()
    made.record([surgery.start(), *surgery.site(4.0)])
    yield made
    made.stop()


def test_a_pulled_cable_is_in_the_journal_and_the_report(room):
    room.spend(60)
    room.spend(25, CABLE)
    room.spend(15)
    room.record([TrajectoryEnd()])
    room.spend(300)
    room.spend(7, CABLE)
    room.ask(CloseCase, case_id="case")
    uptime = room.uptime()
    assert (uptime.seconds, uptime.live_s) == (100, 75)
    assert [(f.seconds, f.after_descent) for f in uptime.faults] == [(25, False), (7, True)]
    case = contents.as_shown(room.data_dir / "case-0001.stnj")
    page = report_html(case).decode()
    assert "Live for 75 % of the descent: 1 min 15 s of 1 min 40 s." in page
    assert "<td>at +4.00 mm</td><td>25.0 s</td><td>not live</td><td>the source reports" in page
    assert "Zoltana" in page
    case.drop_free_text()
    assert b"Zoltana" not in report_html(case)


def test_a_silence_counts_from_its_start_and_a_full_disk_leaves_the_screens_live(room):
    room.spend(10)
    room.spend(3, LOST)
    room.spend(1, CABLE, DISK)
    room.spend(6, DISK)
    uptime = room.uptime()
    assert (uptime.seconds, uptime.live_s) == (20, 14)
    assert [(f.causes, f.seconds, f.stale) for f in uptime.faults] == [
        ((LOST.text, CABLE.text), 6, True),
        ((DISK.text,), 7, False),
    ]


def test_a_restart_counts_from_the_last_write_with_the_supervisors_cause(room, monkeypatch):
    room.spend(10)
    room.start()
    stopped_at = (room.data_dir / "case-0001.stnj").stat().st_mtime
    monkeypatch.setattr(time, "time", lambda: stopped_at + 30)
    room.spend(2)
    for _ in range(2):
        room.ask(ReportFault, request_id="once", cause="the streamer hung")
    room.spend(18)
    room.ask(ReportFault, cause="the page's server ended", seconds=4)
    uptime = room.uptime()
    assert (uptime.seconds, uptime.live_s) == (60, 26)
    assert [(f.causes, f.seconds) for f in uptime.faults] == [
        ((fault_log.STOPPED, "the streamer hung"), 30),
        (("the page's server ended",), 4),
    ]


def test_the_page_is_told_of_a_fault_that_is_still_going_on_and_nothing_is_written(room):
    room.spend(5)
    room.spend(0, CABLE)
    case = room.recorder.cases.shown
    size = case.journal.path.stat().st_size
    for second in range(6, 16):
        case.fault_log.note(case.present_period(), [CABLE], False, second)
    (uptime,) = case.fault_log.published()
    assert (uptime.seconds, uptime.live_s, uptime.faults[0].seconds) == (15, 5, 10)
    assert case.journal.path.stat().st_size == size
    assert room.uptime() == uptime


def test_the_alarms_of_starting_up_are_no_further_cause_until_the_screens_are_live(room):
    node_down = Alarm(code="node_down", text="analysis is held up", stale=True)
    room.start()
    room.spend(2, node_down)
    room.spend(2, node_down, CABLE)
    room.spend(2)
    room.spend(2, node_down)
    causes = [fault.causes for fault in room.uptime().faults]
    assert causes == [(fault_log.STOPPED, CABLE.text), (node_down.text,)]


def test_a_computer_that_slept_was_not_live(room):
    room.spend(5)
    room.now_s += 90
    room.spend(5)
    uptime = room.uptime()
    assert (uptime.seconds, uptime.live_s) == (100, 10)
    assert uptime.faults[0].causes == (fault_log.STOOD_STILL,)


def test_the_share_pools_time_and_is_never_rounded_up_to_all():
    short = Uptime(descent=1, seconds=10, live_s=0)
    long = Uptime(descent=2, seconds=90, live_s=89.99)
    assert live_share([short, long]) == pytest.approx(0.8999)
    assert live_share([Uptime(descent=1)]) is None
    assert "99.9 %" in share_text(long)
