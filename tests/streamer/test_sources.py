"""Sources that come, go, restart and compete; and which case is on show."""

import os
import time

import pytest

from stnlive.protocol import codec
from stnlive.protocol.acquisition import SiteStart, TrajectoryEnd
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import Health, Reading, SiteTrace, Snapshot, TrajectoryState
from stnlive.protocol.source import Source, SourceRefusedError
from stnlive.recordings.journal.folder import DataFolder
from stnlive.sources.replay import play
from stnlive.streamer import recorder, recovery
from tests.support import surgery
from tests.support.relays import Meddler
from tests.support.service import wait_for, wait_until
from tests.support.surgery import deliver, final_of, middle_of, site, start, undisturbed


def test_a_second_source_is_refused_and_not_mixed_in(running, case_id):
    events = surgery.descent(case_id)
    with running.client() as client, Source(running.link) as first:
        deliver(first, events[: (middle := middle_of(events, 7))])
        with Source(running.link) as second:
            for event in [start(case_id), *site(50)]:
                second.send(event)
            with pytest.raises(SourceRefusedError, match="another source is connected"):
                wait_until(lambda: first.pump() or second.pump())
        deliver(first, events[middle:])
        assert final_of(client, case_id) == undisturbed()


def test_a_restarted_source_goes_on_with_its_descent_and_is_shown(running, case_id):
    def die_without_leave(frames):
        return [] if frames[0] == b"leave" else [frames]

    with Meddler(running.link, die_without_leave) as meddler, Source(meddler.link) as source:
        deliver(source, [start(case_id), *site(3), *site(2)[:2]])
    with running.client() as client, Source(running.link) as source:
        deliver(source, [start(case_id), *site(1), TrajectoryEnd()])
        sites = final_of(client, case_id)[0].sites
        assert wait_for(client, Health).source.restarts >= 1
    assert [(s.depth_mm, "gap" in s.flags) for s in sites] == [(3, False), (2, True), (1, False)]


def test_a_new_surgery_inherits_nothing(running, case_id):
    with Source(running.link) as source:
        deliver(source, [start("the patient before"), *site(9), *site(8), *site(7)[:2]])
    with running.client() as client, Source(running.link) as source:
        deliver(source, [start(case_id), *site(1), TrajectoryEnd()])
        assert [site.depth_mm for site in final_of(client, case_id)[0].sites] == [1]
    with running.client() as late:
        count = wait_for(late, Snapshot).count
        held = [late.receive(0) for _ in range(count)]
    assert isinstance(held[-1], Health)
    assert [(type(m), m.case_id, m.descent) for m in held if hasattr(m, "case_id")] == [
        (kind, case_id, 1) for kind in (TrajectoryState, SiteTrace, SiteTrace)
    ]


def test_what_the_source_had_to_give_up_is_marked_on_its_site(running, case_id):
    with running.client() as client, Source(running.link, budget_bytes=200_000) as source:
        # Nothing leaves before the first `pump`, so the oldest of three sites overflows.
        deliver(source, [start(case_id), *site(3), *site(2), *site(1), TrajectoryEnd()])
        sites = final_of(client, case_id)[0].sites
    assert [(s.seconds, "gap" in s.flags) for s in sites] == [(0, True), (1, False), (1, False)]


def test_an_open_site_gets_readings_and_a_source_without_signal_an_alarm(running, case_id):
    with running.client() as client, Source(running.link) as source:
        source.report("recording")
        deliver(source, [start(case_id), *site(3)[:2]])
        for name in ("Central", "Lateral"):
            reading = wait_for(client, Reading, lambda reading: reading.case_id == case_id)
            assert (reading.electrode, reading.depth_mm, reading.seconds) == (name, 3, 1)
            assert reading.rms_uv == pytest.approx(10, rel=0.05)

        def stalled():
            source.pump()
            message = client.receive(0)
            return isinstance(message, Health) and "source_stalled" in str(message.alarms)

        wait_until(stalled)


def test_a_replay_keeps_to_its_speed(running, case_id):
    with Source(running.link) as source:
        began_at = time.monotonic()
        assert play([start(case_id), *site(2), *site(1), TrajectoryEnd()], source, speed=4) == 2
        assert time.monotonic() - began_at >= 2 / 4
        assert not source.unacknowledged


class TestAfterARestart:
    FINISHED = (start(), TrajectoryEnd())
    UNFINISHED = (start(), SiteStart(depth_mm=1))

    @pytest.fixture
    def restart(self, tmp_path, monkeypatch):
        """A recorder on a data folder that an earlier one left, with no time to wait."""
        monkeypatch.setattr(recorder, "GRACE_S", 0)
        folder, made = DataFolder(tmp_path), []

        def restarted(events, on_purpose, age_s=0):
            earlier = recorder.Recorder(folder, DetectorConfig(), "numba")
            for event in events:
                earlier.record(event, codec.encode(event))
            if events is self.FINISHED:
                final = recovery.Progress(descent=1, sites=0, final=True)
                earlier.case.store_state(earlier.case.trajectories[0], final, b"\x80")
            earlier.close(on_purpose)
            os.utime(folder.latest(), (time.time() - age_s,) * 2)
            made.append(recorder.Recorder(folder, DetectorConfig(), "numba"))
            return made[0]

        yield restarted
        made[0].close(on_purpose=False)
        folder.close()

    @pytest.mark.parametrize(
        ("events", "on_purpose", "age_s", "at_once", "later"),
        [
            (UNFINISHED, False, 0, True, True),
            (UNFINISHED, True, 0, True, True),
            (UNFINISHED, False, 86_400, False, False),
            (FINISHED, False, 0, False, True),
            (FINISHED, True, 0, False, False),
            (FINISHED, False, 86_400, False, False),
        ],
    )
    def test_only_the_present_surgery_is_shown(
        self, restart, events, on_purpose, age_s, at_once, later
    ):
        restarted = restart(events, on_purpose, age_s)
        assert bool(restarted.present) == at_once
        restarted.check_timeouts()
        assert bool(restarted.present) == later

    def test_a_new_source_keeps_the_finished_case_away(self, restart):
        restarted = restart(self.FINISHED, on_purpose=False)
        restarted.cancel_activation()
        restarted.check_timeouts()
        assert not restarted.present

    def test_an_old_descent_can_still_be_resumed(self, restart):
        restarted = restart(self.UNFINISHED, on_purpose=False, age_s=86_400)
        restarted.record(start(), codec.encode(start()))
        assert [len(descent.sites) for descent in restarted.present.trajectories] == [1]

    def test_an_abandoned_case_leaves_the_screens(self, restart, monkeypatch):
        restarted = restart(self.UNFINISHED, on_purpose=False)
        monkeypatch.setattr(recorder, "ABANDONED_S", -1)
        restarted.check_timeouts()
        assert not restarted.present
