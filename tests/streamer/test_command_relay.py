"""`next` and `end` reach the source once, and only for the trajectory that their writer saw."""

import pytest

from stnlive.protocol import codec
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.delivery import Command, SetDepth
from stnlive.protocol.edits import ALREADY, CloseCase, EndTrajectory, NextTrajectory, RecordNow
from stnlive.protocol.published import PRESENT, UNCONFIRMED
from stnlive.protocol.source import OVERTAKEN, Source
from stnlive.streamer.depth_relay import relay_depth
from tests.support.desk import Desk, trajectory
from tests.support.service import wait_until

SAW_LT1 = {"case_id": "case", "descent": 1, "ask": True}


class Bridge(Source):
    """It begins the next trajectory at once, as if the drive had advanced."""

    def __init__(self, link, kind):
        super().__init__(link, kind, takes_commands=True)
        self.obeyed = []
        self.objection = None

    def pump(self, timeout_s=0.0):
        for command in self.commands():
            if self.objection:
                self.refuse(command, self.objection)
                continue
            self.obeyed.append((command.verb, command.name))
            if command.verb != "record" and self._start_seq:
                self.send(TrajectoryEnd())
            if command.verb == "next":
                self.send(trajectory(name=command.name)[0])
        super().pump(timeout_s)


@pytest.fixture
def desk(tmp_path):
    """LT1 is being recorded."""
    with Desk(tmp_path) as made:
        made.connect(Bridge)
        made.send(trajectory()[:-1])
        yield made


def open_and_ended(desk):
    return [(t.start.trajectory, t.end is not None) for t in desk.cases.latest.trajectories]


def test_the_receipt_of_end_comes_once_the_case_can_be_closed(desk):
    assert desk.ask(EndTrajectory, **SAW_LT1).text.startswith("LT1 has ended")
    assert open_and_ended(desk) == [("LT1", True)]
    assert desk.ask(CloseCase, case_id="case").error is None


@pytest.mark.parametrize("restart", [False, True])
def test_a_retry_is_confirmed_and_obeyed_once(desk, restart):
    assert desk.ask(NextTrajectory, request_id="once", name="RT1").error is None
    if restart:
        desk.restart()
    assert desk.ask(NextTrajectory, request_id="once", name="RT1").error is None
    assert desk.source.obeyed == [("next", "RT1")]
    assert open_and_ended(desk) == [("LT1", True), ("RT1", False)]


@pytest.mark.parametrize(
    ("model", "fields", "code", "cause"),
    [
        (NextTrajectory, {**SAW_LT1, "name": "RT1"}, ALREADY, "RT1 is being recorded already"),
        (NextTrajectory, {"name": "RT1"}, ALREADY, "RT1 is being recorded already"),
        (NextTrajectory, {**SAW_LT1, "name": "LT2"}, None, "the latest is RT1"),
        (NextTrajectory, {"ask": True, "name": "LT1"}, None, "the latest is RT1"),
        (NextTrajectory, {"name": "a\nb"}, None, "printable"),
        (EndTrajectory, SAW_LT1, ALREADY, "LT1 has ended already"),
        (EndTrajectory, {"case_id": "other", "descent": 2}, None, "another case"),
        (RecordNow, SAW_LT1, None, "the latest is RT1"),
    ],
)
def test_a_double_tap_or_a_stale_page_leaves_the_next_side_running(
    desk, model, fields, code, cause
):
    desk.ask(NextTrajectory, **SAW_LT1, name="RT1")
    receipt = desk.ask(model, **fields)
    assert receipt.code == code
    assert cause in receipt.error
    assert desk.source.obeyed == [("next", "RT1")]


def test_a_source_refuses_a_command_that_its_next_trajectory_has_overtaken(desk):
    late = Command(request_id="late", verb="end", seq=desk.intake.sources.active_source.seq)
    desk.send(trajectory(name="RT1")[:1])
    desk.intake.socket.send_multipart(
        [desk.intake.sources.active_source.route, *codec.encode(late)]
    )
    desk.settle()
    assert desk.intake.sources.active_source.heartbeat.command_error == OVERTAKEN
    assert desk.source.obeyed == []


def test_the_last_patients_page_cannot_put_a_new_source_on_hold(desk):
    desk.connect(Bridge)
    assert "a new source" in desk.ask(EndTrajectory, **SAW_LT1).error
    assert desk.source.obeyed == []


def test_each_refusal_names_its_cause(desk):
    desk.source.objection = "answer the question first"
    assert desk.ask(RecordNow).error == "answer the question first"
    desk.connect()
    assert "takes no commands" in desk.ask(EndTrajectory).error
    desk.leave()
    assert "no source" in desk.ask(EndTrajectory, ask=True).error


def test_a_source_that_claims_a_case_makes_it_present_or_learns_that_it_is_closed(desk):
    desk.ask(EndTrajectory)
    desk.connect(Bridge)
    assert desk.cases.status == UNCONFIRMED
    desk.source.claim("case")
    desk.settle()
    assert desk.cases.status == PRESENT
    assert not desk.source.is_closed("case")
    desk.ask(CloseCase, case_id="case")
    desk.settle()
    assert desk.source.is_closed("case")


def test_a_depth_that_is_typed_on_a_corrected_trajectory_is_not_corrected_twice(desk):
    desk.source.report("idle", takes_depth=True)
    desk.source.pump()
    wait_until(lambda: desk.intake.read() or desk.intake.sources.health().takes_depth)
    typed = codec.encode(SetDepth(request_id="typed", depth_mm=2.0))
    assert relay_depth(typed, True, desk.intake, shift_mm=-1.5).retry
    assert wait_until(lambda: desk.source.pump() or desk.source.typed_depths()) == [3.5]
