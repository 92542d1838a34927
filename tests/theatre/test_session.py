"""The theatre's source, stepped by hand: the check, a case, and what a crash leaves."""

import json
from contextlib import ExitStack

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.journal.case_index import CaseIndex, ClosedCase
from stnlive.protocol.acquisition import Chunk, SiteEnd, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.validator import EventValidator
from stnlive.settings.file import load
from stnlive.sources.live.console import ConsoleCommand
from stnlive.sources.live.device import Device, DriveReading, Poll, SampleBlock, SignalFormat
from stnlive.theatre import session as session_module
from stnlive.theatre.launch import Launch
from stnlive.theatre.node import Answerer
from stnlive.theatre.session import Session
from tests.support import fake_lsl

RATE_HZ = 12_000
STEP_S = 0.1


class HandDevice(Device):
    """A device whose samples say at which depth they were recorded."""

    KIND = "neuro-omega"

    def __init__(self):
        super().__init__(SignalFormat(RATE_HZ))
        self.channel_names = {1: "Central", 2: "Lateral"}
        self.depth_mm = 10.0
        self._tick = 0

    def poll(self, now_s):
        first, self._tick = self._tick, self._tick + round(STEP_S * RATE_HZ)
        samples = np.resize([round(100 * self.depth_mm), 2_000], self._tick - first).astype("i2")
        blocks = [SampleBlock(number, first, samples) for number in self.channel_names]
        drive = DriveReading(self.depth_mm)
        return Poll(
            self._tick, self._tick, self._tick, drive, blocks, frozenset(self.channel_names)
        )

    def close(self):
        pass


class Wire:
    """What a session needs of a `Source`. It refuses what the service would."""

    congested = False

    def __init__(self):
        self.events = []
        self.closed = set()
        self.typed = []
        self.stored = True
        self.detail = self.claimed = None
        self._validator = EventValidator()

    def send(self, event):
        self._validator.accept(event)
        self.events.append(event)

    def report(self, state, detail, *_):
        self.state, self.detail = state, detail

    def claim(self, case_id):
        self.claimed = case_id

    def is_closed(self, case_id):
        return case_id in self.closed

    def typed_depths(self):
        typed, self.typed = self.typed, []
        return typed

    def starts(self):
        return [event for event in self.events if isinstance(event, TrajectoryStart)]

    def descents(self):
        """Each trajectory that was announced, as its case's id, its name and its sites' depths."""
        found = []
        for event in self.events:
            if isinstance(event, TrajectoryStart):
                found.append((event.case_id, event.trajectory, []))
            elif isinstance(event, SiteStart):
                found[-1][2].append(event.depth_mm)
        return found


class Theatre:
    def __init__(self, folder):
        self.folder = folder
        self.device = HandDevice()
        self.now_s = 0.0
        self.held = ExitStack()
        self._requests = 0

    def start(self, rehearse=False, lsl=None, **bridge):
        """Start the source. One that is running dies with no word to the service."""
        self.held.close()
        (self.folder / "theatre").mkdir(exist_ok=True)
        file = self.folder / "settings.toml"
        self.launch = Launch(
            folder=self.folder / "theatre",
            settings_files=(file,),
            edited_file=file,
            rehearse=rehearse,
        )
        tables = {"service": {"data_dir": self.folder}, "bridge": {"mac": "02:00:00:A1:B2:C3"}}
        tables["bridge"] |= bridge
        if lsl:
            tables = {"service": tables["service"], "lsl": lsl}
        self.wire = Wire()
        self.session = Session(self.launch, load(None, tables), self.wire, self.held)
        self.answerer = Answerer(self.session)
        self.wait(1.5)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.now_s += STEP_S
            self.session.step(self.now_s)

    def stop_at(self, *depths_mm):
        for depth_mm in depths_mm:
            self.device.depth_mm = depth_mm
            self.wait(1.5)

    def ask(self, kind, **fields):
        self._requests += 1
        request = {"type": kind, "request_id": str(self._requests), "asking": self.status.asking}
        return json.loads(self.answerer(json.dumps(request | fields).encode()))

    def answer(self, kind, **fields):
        assert self.ask(kind, **fields)["error"] is None

    def begin(self, **fields):
        usual = {"side": "left", "target": "stn", "shadow": False, "depth_confirmed": True}
        return self.ask("begin", **usual | fields)["error"]

    def obey(self, verb, name=None):
        self.session.obey(ConsoleCommand(verb, name))

    @property
    def status(self):
        return self.session.status()


@pytest.fixture
def theatre(tmp_path, monkeypatch):
    theatre = Theatre(tmp_path)
    monkeypatch.setattr(session_module, "open_configured", lambda *_: theatre.device)
    with theatre.held:
        yield theatre


@pytest.fixture
def crashed(theatre):
    """A source that died at 8 mm on the left, and has kept 7 to 5 mm since. `first` is the case."""
    assert theatre.start().begin(study_code="S-01", shadow=True) is None
    theatre.stop_at(10, 9, 8)
    theatre.first = theatre.wire.starts()[0].case_id
    theatre.device.depth_mm = 7
    theatre.start().stop_at(6, 5)
    return theatre


def test_nothing_is_recorded_until_the_depth_is_confirmed_and_the_case_begun(theatre):
    theatre.start().wait(2)
    check = theatre.status.check
    assert (check.depth_mm, check.problems) == (10, ())
    assert "Lateral" in check.lines[2]
    assert "confirm" in theatre.begin(depth_confirmed=False)
    with pytest.raises(StnliveError, match="start the case on the page"):
        theatre.obey("next", "LT1")
    theatre.stop_at(9, 8)
    assert theatre.wire.events == []

    assert theatre.begin(side="right", target="GPi", study_code=" S-7 ", is_bench=True) is None
    theatre.stop_at(8, 7)
    (start,) = theatre.wire.starts()
    assert (start.study_code, start.chosen_target, start.purpose) == ("S-7", "gpi", "bench")
    assert (start.shadow, start.reading_at_target_mm) == (False, 25)
    assert theatre.wire.descents() == [(start.case_id, "RT1", [8, 7])]


def test_a_second_screen_cannot_answer_again_but_a_repeat_gets_its_reply(theatre):
    asking = theatre.start().status.asking
    assert theatre.begin(request_id="first", asking=asking) is None
    assert theatre.begin(request_id="first", asking=asking) is None
    assert "another screen" in theatre.begin(side="right", asking=asking)
    theatre.stop_at(10)
    assert [start.trajectory for start in theatre.wire.starts()] == ["LT1"]


def test_next_side_during_a_move_does_not_put_the_old_track_on_the_new_side(theatre):
    theatre.start().begin()
    theatre.stop_at(10, 9)
    theatre.device.depth_mm = 8.5
    theatre.wait(0.1)
    theatre.obey("next", "RT1")
    theatre.stop_at(8, 20, 10, 9)
    assert [sites for _, _, sites in theatre.wire.descents()] == [[10, 9], [10, 9]]
    assert theatre.wire.starts()[1].chosen_target is None


def test_after_a_closed_case_nothing_is_recorded_or_asked_about(theatre):
    theatre.start().begin(study_code="S-01")
    theatre.stop_at(10, 9)
    theatre.wire.closed.add(theatre.wire.claimed)
    theatre.stop_at(9, 8, 7)
    assert theatre.status.stage == "check"
    assert len(theatre.wire.starts()) == 1
    assert theatre.start().status.stage == "check"
    assert b"S-01" not in theatre.launch.state_file.read_bytes()


def test_after_a_crash_nothing_is_sent_until_the_question_is_answered(crashed):
    status = crashed.status
    assert (status.stage, status.kept.sites, status.kept.descent_mm) == ("same_patient", 3, (7, 5))
    assert (status.last_case.study_code, status.last_case.depth_mm) == ("S-01", 8)
    with pytest.raises(StnliveError, match="Same patient"):
        crashed.obey("next", "RT1")
    assert crashed.begin() is not None
    assert (crashed.wire.events, crashed.wire.claimed) == ([], None)


def test_the_same_patient_gets_every_kept_sample_at_its_depth_with_no_cut(crashed):
    crashed.answer("same_patient")
    crashed.stop_at(5, 4)
    assert crashed.wire.descents() == [(crashed.first, "LT1", [7, 6, 5, 4])]
    for event in crashed.wire.events:
        if isinstance(event, SiteStart):
            depth_mm, next_sample = event.depth_mm, 0
        elif isinstance(event, Chunk):
            assert (event.first_sample, event.samples.min()) == (next_sample, 100 * depth_mm)
            next_sample = event.end_sample
    assert crashed.launch.kept_files() == []


def test_kept_signal_outlasts_a_second_crash_and_a_torn_file(crashed):
    crashed.held.close()
    (file,) = crashed.launch.kept_files()
    file.write_bytes(file.read_bytes()[:-9])
    crashed.device.depth_mm = 4
    crashed.start()
    crashed.device.depth_mm = 3
    crashed.start().answer("same_patient")
    assert crashed.wire.descents() == [(crashed.first, "LT1", [7, 6, 5, 4, 3])]
    ends = [event.signal_lost for event in crashed.wire.events if isinstance(event, SiteEnd)]
    assert ends == [False, False, True, True]


def test_an_electrode_that_came_on_meanwhile_is_left_out_of_the_resumed_trajectory(crashed):
    crashed.device.channel_names[3] = "Medial"
    crashed.start().answer("same_patient")
    crashed.stop_at(4)
    chunks = [event for event in crashed.wire.events if isinstance(event, Chunk)]
    assert {chunk.electrodes for chunk in chunks} == {(1, 2)}
    assert crashed.wire.descents()[0][2][-1] == 4


def test_the_same_patient_in_a_new_track_has_the_kept_descent_there(crashed):
    crashed.stop_at(20, 10, 9)
    crashed.answer("same_patient", trajectory="RT1")
    assert crashed.wire.descents() == [
        (crashed.first, "LT1", [7, 6, 5]),
        (crashed.first, "RT1", [10, 9]),
    ]


def test_another_patient_must_be_told_whose_the_kept_descent_is(crashed):
    crashed.answer("other_patient")
    assert "kept" in crashed.begin()
    assert crashed.begin(side="right", kept_is_theirs=True) is None
    ((case_id, name, sites),) = crashed.wire.descents()
    assert (name, sites) == ("RT1", [7, 6, 5])
    assert case_id != crashed.first


def test_a_descent_that_is_not_theirs_is_a_case_of_its_own_and_stays_in_shadow(crashed):
    crashed.answer("other_patient")
    crashed.begin(study_code="S-02", kept_is_theirs=False)
    crashed.stop_at(5)
    apart, new = crashed.wire.starts()
    assert len({crashed.first, apart.case_id, new.case_id}) == 3
    assert (apart.study_code, apart.shadow, new.study_code) == (None, True, "S-02")
    assert [each[1:] for each in crashed.wire.descents()] == [("T1", [7, 6, 5]), ("LT1", [5])]


def test_what_was_kept_about_one_case_never_goes_on_with_a_later_one(crashed):
    crashed.answer("other_patient")
    crashed.wire.stored = False
    crashed.begin(kept_is_theirs=False)
    crashed.stop_at(10)
    crashed.start().answer("same_patient")
    crashed.wait(0.1)
    assert [sites for _, _, sites in crashed.wire.descents()] == [[10]]
    assert len(crashed.launch.kept_files()) == 1


def test_a_case_that_was_closed_meanwhile_does_not_go_on(crashed):
    closed = ClosedCase(case_id=crashed.first, source_case_id=crashed.first)
    CaseIndex(crashed.folder).add_closed(closed)
    assert "closed" in crashed.ask("same_patient")["error"]
    assert crashed.start().status.stage == "check"
    crashed.begin()
    assert crashed.wire.descents()[0][1:] == ("T1", [7, 6, 5])


def test_after_end_the_same_patient_records_nothing_of_a_standing_drive(theatre):
    theatre.start().begin()
    theatre.stop_at(10, 9)
    theatre.obey("end")
    theatre.wait(0.1)
    case_id = theatre.wire.claimed
    theatre.start().answer("same_patient")
    theatre.stop_at(8)
    assert (theatre.wire.events, theatre.wire.claimed) == ([], case_id)


def test_a_changed_reading_at_target_does_not_join_two_scales_in_one_trajectory(crashed):
    crashed.start(target_mm=20).answer("same_patient")
    readings = [start.reading_at_target_mm for start in crashed.wire.starts()]
    assert readings == [25, 20]
    assert [each[1:] for each in crashed.wire.descents()] == [("LT1", [7, 6, 5]), ("LT1", [5])]


def test_a_device_that_cannot_be_opened_is_a_problem_whose_path_stays_off_the_wire(
    theatre, monkeypatch
):
    failures = [StnliveError("/home/someone/sdk.dll: no such file")]

    def fail_once(*_):
        if failures:
            raise failures.pop()
        return theatre.device

    monkeypatch.setattr(session_module, "open_configured", fail_once)
    theatre.start()
    assert theatre.status.check.problems == ("/home/someone/sdk.dll: no such file",)
    assert theatre.wire.state == "fault"
    assert "someone" not in theatre.wire.detail
    assert "no depth" in theatre.begin()
    theatre.wait(5)
    assert theatre.begin() is None


def test_an_lsl_rig_with_typed_depths_has_none_to_confirm(tmp_path, monkeypatch):
    network = fake_lsl.Network()
    fake_lsl.Amplifier(network)
    monkeypatch.setattr("stnlive.sources.lsl.library.load", lambda: network)
    theatre = Theatre(tmp_path)

    def wait(seconds):
        for _ in range(round(seconds / fake_lsl.STEP_S)):
            network.advance()
            theatre.session.step(network.now_s)

    theatre.wait = wait
    with theatre.held:
        lsl = {"depth_stream": "typed", "band": "spike", "state_file": tmp_path / "lsl.json"}
        theatre.start(lsl=lsl).wait(7)
        check = theatre.status.check
        assert (check.is_depth_typed, check.problems, check.progress) == (True, (), "")
        assert theatre.begin(depth_confirmed=False) is None
        theatre.wire.typed.append(8.0)
        wait(2)
    assert theatre.wire.descents()[0][1:] == ("LT1", [8])
    assert theatre.wire.starts()[0].reading_at_target_mm is None


def test_a_rehearsal_waits_for_the_buttons_and_has_a_cable(theatre):
    theatre.start(rehearse=True).wait(6)
    assert theatre.wire.events == []
    theatre.obey("next", "LT1")
    theatre.wait(7)
    theatre.answer("cable", is_out=True)
    theatre.wait(6)
    assert theatre.wire.state == "fault"
    assert theatre.wire.events[-1] == SiteEnd(signal_lost=True)
    theatre.answer("cable", is_out=False)
    theatre.wait(2)
    assert theatre.wire.state == "recording"
    theatre.obey("end")
    theatre.wait(6)
    assert theatre.wire.events[-1] == TrajectoryEnd()
    theatre.obey("next", "RT1")
    theatre.wait(10)
    left, right = theatre.wire.descents()
    assert (left[1], left[2][0], len(set(left[2])), right[1:]) == ("LT1", 10, 2, ("RT1", [10]))
    assert theatre.start().status.stage == "check"
    assert "rehearsal" in theatre.ask("cable", is_out=True)["error"]
