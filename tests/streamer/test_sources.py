"""Sources that come, go, restart and compete; and which case is on show."""

import time

import pytest

from stnlive.api import Annotator, Feed
from stnlive.journal import read_header
from stnlive.protocol.acquisition import Chunk, TrajectoryEnd
from stnlive.protocol.published import Health, Reading, SiteTrace, Snapshot, TrajectoryState
from stnlive.protocol.source import Source, SourceRefusedError
from stnlive.sources.replay import play
from tests.support import surgery
from tests.support.relays import Meddler
from tests.support.service import free_link, wait_for, wait_until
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


def die_without_leave(frames):
    return [] if frames[0] == b"leave" else [frames]


def test_a_restarted_source_goes_on_with_its_descent_and_is_shown(running, case_id):
    with Meddler(running.link, die_without_leave) as meddler, Source(meddler.link) as source:
        deliver(source, [start(case_id), *site(3), *site(2)[:2]])
    with running.client() as client, Source(running.link) as source:
        deliver(source, [start(case_id), *site(1), TrajectoryEnd()])
        sites = final_of(client, case_id)[0].sites
        assert wait_for(client, Health).source.restarts >= 1
    assert [(s.depth_mm, "gap" in s.flags) for s in sites] == [(3, False), (2, True), (1, False)]


def test_a_new_case_does_not_count_the_death_of_the_last_ones_source(running, case_id):
    with Meddler(running.link, die_without_leave) as meddler, Source(meddler.link) as source:
        deliver(source, [start("the patient before"), *site(3), *site(2)[:2]])
    with running.client() as client, Source(running.link) as source:
        deliver(source, [start(case_id), *site(1), TrajectoryEnd()])
        final_of(client, case_id)
        assert wait_for(client, Health).source.restarts == 0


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


class TimedSource:
    """This source is also a clock, which moves only while the source waits or sends."""

    SEND_S = 1 / 64
    connected = stored = True
    unacknowledged = 0

    def __init__(self):
        self.now_s = 0.0
        self.chunks_at_s = []

    def monotonic(self):
        return self.now_s

    def pump(self, timeout_s=0.0):
        self.now_s += timeout_s

    def send(self, event):
        if isinstance(event, Chunk):
            self.chunks_at_s.append(self.now_s)
        self.now_s += self.SEND_S

    def report(self, state):
        pass

    def drain(self, timeout_s):
        return True


@pytest.mark.parametrize("speed", [0.5, 1, 4])
def test_a_replay_keeps_to_its_speed_and_its_delays_do_not_add_up(monkeypatch, speed):
    source = TimedSource()
    monkeypatch.setattr("stnlive.sources.replay.time", source)
    assert play([start(), *site(3), *site(2), *site(1), TrajectoryEnd()], source, speed) == 3
    # Each site is one chunk of one second, which is due once that second is over.
    assert source.chunks_at_s == pytest.approx([1 / speed, 2 / speed, 3 / speed])


def test_a_replay_takes_real_time_and_ends_with_all_acknowledged(running, case_id):
    with Source(running.link) as source:
        began_at = time.monotonic()
        assert play([start(case_id), *site(2), *site(1), TrajectoryEnd()], source, speed=4) == 2
        assert time.monotonic() - began_at >= 2 / 4
        assert not source.unacknowledged


def test_an_unusual_name_gets_one_warning_from_any_source(caplog):
    with Source(free_link()) as source:
        for name in ("LT1", "LT1 of 310506", "LT1 of 310506"):
            source.send(start(trajectory=name))
    assert ["'LT1 of 310506'" in record.message for record in caplog.records] == [True]


def test_a_feed_begins_a_new_case_once_the_team_has_closed_its_last(running):
    with Feed(running.link) as feed, running.client() as client:
        with feed.trajectory("LT7", 24_000, ["Central"]):
            pass

        def ended():
            feed.idle()
            state = client.receive(0)
            is_ours = isinstance(state, TrajectoryState) and state.trajectory == "LT7"
            return is_ours and state.estimates[0].final and state

        with Annotator(running.link) as annotator:
            annotator.close_case(wait_until(ended).case_id)
        (closed := running.journals()[-1]).unlink()
        with feed.trajectory("RT1", 24_000, ["Central"]):
            pass
    assert running.journals()[-1] > closed
    assert read_header(running.journals()[-1]).source_case_id is None
