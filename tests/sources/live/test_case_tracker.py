"""Trajectories as the operator, or the drive, begins and ends them; and resuming a case."""

import os
import time

import pytest

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import TrajectoryEnd, TrajectoryStart
from stnlive.settings.bridge import BridgeSettings
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.console import ConsoleCommand, parse
from stnlive.sources.live.device import SignalFormat
from stnlive.sources.live.state import CaseState, StateFile
from tests.support.device import noise_track

ELECTRODES = noise_track([]).electrodes
FORMAT = SignalFormat(44_000)


def course(bridge):
    return [(site.trajectory, site.depth_mm) for site in bridge.sites]


def say(bridge, line):
    bridge.events += bridge.acquirer.obey(parse(line))


@pytest.fixture
def settings(tmp_path):
    return BridgeSettings(state_file=tmp_path / "state" / "bridge.json")


def descended(settings, depths_mm=(10, 5, -2)):
    case = CaseTracker(CaseState(next_name="LT1"), settings)
    for depth_mm in depths_mm:
        case.stand_at(depth_mm, ELECTRODES, FORMAT)
        case.count_site(depth_mm)
    return case


def restarted(case, settings):
    StateFile(settings).save(case.state)
    return CaseTracker(StateFile(settings).load(), settings)


def test_next_ends_at_once_and_begins_when_the_drive_advances(rig):
    bridge = rig(noise_track([10, 8, 9, 12, 11, 10])).run_to(8).run(0.6)
    say(bridge, "next RT1")
    assert isinstance(bridge.events[-1], TrajectoryEnd)
    assert bridge.run_to(12).acquirer.status.detail == "RT1 begins when the drive advances"
    assert course(bridge.run(7)) == [("T1", 10), ("T1", 8), ("RT1", 11), ("RT1", 10)]
    assert len({e.case_id for e in bridge.events if isinstance(e, TrajectoryStart)}) == 1


def test_end_holds_until_record(rig):
    bridge = rig(noise_track([10, 9, 8, 7])).run_to(10).run(0.6)
    say(bridge, "end")
    assert bridge.run_to(8).acquirer.status.state == "idle"
    say(bridge, "record")
    assert course(bridge.run(5)) == [("T1", 10), ("T2", 8), ("T2", 7)]


def test_record_ends_the_pause_of_a_long_stay(rig):
    bridge = rig(noise_track([10], seconds=9), settings={"site_s": 2, "sites_per_stay": 1}).run(6)
    assert len(bridge.sites) == 1
    assert bridge.acquirer.status.detail.startswith("paused")
    say(bridge, "record")
    assert [len(site.signal(1)) for site in bridge.run(4).sites] == [88_000, 88_000]


@pytest.mark.parametrize(
    ("depths_mm", "expected"),
    [
        ([10, -4, 12, 11], [("T1", 10), ("T1", -4), ("T2", 11)]),
        ([15, -4, 10, 9], [("T1", 15), ("T1", -4), ("T2", 9)]),
        ([7, 1, 7, 6], [("T1", 7), ("T1", 1), ("T2", 6)]),
        ([10, -4, 3, 2], [("T1", 10), ("T1", -4), ("T1", 3), ("T1", 2)]),
        ([10, 9, 10, 8], [("T1", 10), ("T1", 9), ("T1", 10), ("T1", 8)]),
    ],
)
@pytest.mark.slow
def test_winding_all_the_way_back_ends_the_trajectory_and_a_second_look_does_not(
    rig, depths_mm, expected
):
    assert course(rig(noise_track(depths_mm)).run(12)) == expected


def test_a_full_trajectory_is_ended(settings):
    case = descended(settings, [5] * limits.MAX_SITES)
    assert case.stand_at(4.9, ELECTRODES, FORMAT) == [TrajectoryEnd()]


def test_each_process_is_a_new_case():
    assert CaseState().case_id != CaseState().case_id


def test_resume_repeats_the_start_with_the_same_electrodes(settings):
    case = descended(settings)
    assert restarted(case, settings).stand_at(-2.5, ELECTRODES[:1], FORMAT) == [case.under_way]


def test_resume_after_winding_back_closes_the_old_trajectory(settings):
    case = descended(settings)
    assert restarted(case, settings).stand_at(12, ELECTRODES, FORMAT) == [
        case.under_way,
        TrajectoryEnd(),
    ]
    assert case.leave() == [TrajectoryEnd()]
    assert restarted(case, settings).stand_at(12, ELECTRODES, FORMAT) == []


def test_resume_between_trajectories_keeps_the_next_name(settings):
    case = descended(settings)
    case.await_next("RT1")
    resumed = restarted(case, settings)
    assert resumed.stand_at(10, ELECTRODES, FORMAT) == []
    (start,) = resumed.stand_at(9, ELECTRODES, FORMAT)
    assert (start.case_id, start.trajectory) == (case.state.case_id, "RT1")


def test_resume_refuses_an_old_case_and_other_settings(settings):
    StateFile(settings).save(descended(settings).state)
    with pytest.raises(StnliveError, match="target_mm = 25"):
        StateFile(settings.model_copy(update={"target_mm": 15})).load()
    os.utime(settings.state_file, (time.time() - 20 * 3600,) * 2)
    with pytest.raises(StnliveError, match="20 hours ago, and may be another patient's"):
        StateFile(settings).load()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no case to resume"),
        (b"", "damaged"),
        (b"\xff{", "damaged"),
        (b"{}", "not a state file"),
        (b'{"version": 2, "case_id": "a"}', "newer stnlive"),
    ],
)
def test_resume_names_an_unusable_state_file(tmp_path, content, cause):
    path = tmp_path / "bridge.json"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(StnliveError, match=rf"bridge\.json: .*{cause}"):
        StateFile(BridgeSettings(state_file=path)).load()


def test_an_unwritable_state_file_warns_once(settings, caplog):
    settings.state_file.parent.write_text("a file where the folder should be")
    state_file = StateFile(settings)
    with state_file.claimed():
        state_file.save(CaseState())
        state_file.save(CaseState())
    assert caplog.text.count("cannot be locked") == caplog.text.count("cannot be written") == 1


@pytest.mark.parametrize(
    ("line", "command"),
    [
        ("NEXT  left side 2 \r", ConsoleCommand("next", "left side 2")),
        ("next", ConsoleCommand("next")),
        (" quit\r", ConsoleCommand("quit")),
        ("", ConsoleCommand("status")),
    ],
)
def test_commands(line, command):
    assert parse(line) == command


@pytest.mark.parametrize("line", ["q", "end now", "next " + "x" * 65, "next \x1b[2J"])
def test_a_slip_is_no_command(line):
    with pytest.raises(ValueError, match=r"type a command|printable"):
        parse(line)


def test_a_closed_case_takes_its_open_trajectory_with_it(settings):
    case = descended(settings)
    closed_id = case.state.case_id
    assert case.begin_new_case() == [TrajectoryEnd()]
    assert case.stand_at(-3, ELECTRODES, FORMAT) == []
    assert (case.state.case_id != closed_id, case.next_name) == (True, "T1")


def test_resume_refuses_a_state_from_the_future(settings):
    (file := StateFile(settings)).save(descended(settings).state)
    os.utime(file.path, (time.time() + 3 * 86_400,) * 2)
    with pytest.raises(StnliveError, match="before the clock was set back"):
        file.load()
