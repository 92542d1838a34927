"""The disk or the journal misbehaves: the result stands, and whoever loses signal says so."""

import os
import re
import shutil
import signal

import numpy as np
import pytest

from stnlive import journal
from stnlive.api import Feed, StnliveError
from stnlive.protocol.acquisition import Chunk
from stnlive.protocol.published import Health, Position, TrajectoryState
from stnlive.protocol.source import Source
from tests.support import disks, surgery
from tests.support.marks import moves_an_open_file, needs_file_size_limit, needs_sigterm
from tests.support.service import CTRL_Q, CTRL_S, TIMEOUT_S, is_gone, wait_for, wait_until
from tests.support.surgery import deliver, final_of, middle_of, undisturbed, wait_for_alarm

EVENTS = surgery.descent()
CAP_BYTES = 500_000


def signal_of(events):
    return [event.data for event in events if isinstance(event, Chunk)]


def cap(service):
    disks.limit_file_size(service.node("streamer"), CAP_BYTES)


@pytest.mark.parametrize(
    ("code", "mishap"),
    [
        ("journal_moved", lambda path: path.rename(path.parent.parent / "moved.stnj")),
        ("journal_moved", lambda path: path.parent.rename(path.parent.with_name("moved"))),
        ("journal_deleted", lambda path: path.unlink()),
        ("journal_deleted", lambda path: shutil.rmtree(path.parent)),
    ],
    ids=["file moved", "folder moved", "file deleted", "folder deleted"],
)
@pytest.mark.slow
@moves_an_open_file
def test_a_journal_that_loses_its_name_is_saved_again(service, code, mishap):
    service.start()
    with service.client() as client, Source(service.link) as source:
        deliver(source, EVENTS[: (middle := middle_of(EVENTS, 9))])
        mishap(*service.journals())
        # Its successor must read the whole trajectory back.
        service.node("detector").kill()
        deliver(source, EVENTS[middle:])
        assert final_of(client, "case") == undisturbed()
        assert not wait_for_alarm(client, code).stale
        assert source.store(TIMEOUT_S)
    assert service.run("health").process.returncode == 1
    assert service.stop() == 0
    assert [path.name for path in service.journals()] == ["case-0002.stnj"]
    for path in service.folder.rglob("*.stnj"):
        assert signal_of(journal.read_events(path)) == signal_of(EVENTS)


@pytest.mark.slow
def test_a_journal_that_is_emptied_raises_an_alarm_and_keeps_what_follows(service):
    service.start()
    with service.client() as client, Source(service.link) as source:
        deliver(source, EVENTS[: (middle := middle_of(EVENTS, 9))])
        wait_for(client, TrajectoryState, lambda state: len(state.estimates[0].sites) == 9)
        os.truncate(*service.journals(), 0)
        deliver(source, EVENTS[middle:])
        # The header and the trajectory's start are rebuilt from a state that follows the cut.
        final_of(client, "case")
        wait_for_alarm(client, "journal_damaged")
        with pytest.raises(StnliveError, match="s of signal was lost"):
            source.check_stored()
    assert service.stop() == 1
    assert "s of signal could not be stored" in service.serve.stderr
    assert signal_of(journal.read_events(*service.journals()))[-50:] == signal_of(EVENTS)[-50:]


@pytest.mark.parametrize("budget_bytes", [10_000_000, 1_000_000])
@pytest.mark.slow
@needs_file_size_limit
def test_the_source_keeps_what_was_never_stored(service, monkeypatch, budget_bytes):
    monkeypatch.setattr("stnlive.protocol.outbox.RETAINED_BYTES", 50_000)
    cap(service.start())
    with Source(service.link, budget_bytes=budget_bytes) as source:
        for event in EVENTS[:-1]:
            deliver(source, [event])
        assert not source.stored
        assert service.stop() == 1
        assert re.search(r"2\d\.\d s of signal could not be stored", service.serve.stderr)
        with service.start().client() as client:
            source.send(EVENTS[-1])
            assert source.store(TIMEOUT_S)
            final = final_of(client, "case")
            if budget_bytes == 10_000_000:
                source.check_stored()
                assert final == undisturbed()
                return
            wait_for_alarm(client, "signal_lost")
            assert "unheard" in [caveat.code for caveat in final[0].caveats]
            with pytest.raises(StnliveError, match=r"1\d\.\d s of signal was lost"):
                source.check_stored()


@pytest.mark.slow
@needs_file_size_limit
def test_feed_and_replay_fail_and_say_how_much_was_not_stored(service):
    cap(service.start())

    def feed_ten_seconds():
        with Feed(service.link, patience_s=3) as feed, feed.trajectory("LT1", 24_000, ["a"]):
            for depth_mm in range(10, 0, -1):
                with feed.site(depth_mm):
                    feed.push(np.random.default_rng(0).normal(0, 6, 24_000))

    with pytest.raises(StnliveError, match=r"cannot write its journal: \d+\.0 s of signal"):
        feed_ten_seconds()
    replay = service.run("replay", surgery.recorded(service.folder / "old"), "--speed", "max")
    assert replay.process.returncode == 1
    assert re.search(r"\d\.\d s of signal was not stored", replay.stderr)


@pytest.mark.parametrize("command", [["serve"], ["node", "streamer"]])
@pytest.mark.slow
def test_a_read_only_data_folder_is_refused_though_it_has_its_lock(service, command):
    service.data_dir.mkdir()
    (service.data_dir / "lock").touch()
    with disks.read_only(service.data_dir) as prefix:
        refused = service.run(*command, prefix=prefix)
    assert refused.process.returncode == 1
    assert "cannot be used as the data folder: Permission denied" in refused.stderr


@pytest.mark.slow
def test_a_blocked_terminal_stops_nothing(service):
    service.start(terminal=True).serve.press(CTRL_S)
    # Both the streamer and the supervisor now have something to log.
    (worker := service.node("worker-1")).kill()
    wait_until(lambda: is_gone(worker))
    replay = service.spawn(
        "replay", surgery.recorded(service.folder / "old"), "--speed", "max", terminal=True
    )
    replay.press(CTRL_S)
    with service.client() as client:
        state = wait_for(client, TrajectoryState, lambda state: state.estimates[0].final)
    assert state.estimates == undisturbed()
    assert replay.wait() == 0
    assert "restarting" not in service.serve.stderr
    service.serve.press(CTRL_Q)
    service.serve.wait_for_log("worker-1 ended.*restarting")
    service.serve.press(CTRL_S)
    assert service.stop() == 0


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=needs_sigterm)]
)
def test_a_stopped_replay_ends_its_trajectory_and_its_depth_stays(running, tmp_path, number):
    with running.client() as client:
        wait_for(client, Health)
        replay = running.spawn("replay", surgery.recorded(tmp_path))
        case_id = wait_for(
            client, TrajectoryState, lambda s: len(s.estimates[0].sites) == 1
        ).case_id
        if number == signal.SIGINT:
            replay.interrupt()
        else:
            replay.process.terminate()
        state = surgery.states_until_final(client, case_id)[-1]
    assert (replay.wait(), state.interrupted) == (128 + number, True)
    with running.client() as late:
        assert wait_for(late, Position).depth_mm == state.estimates[0].sites[-1].depth_mm
