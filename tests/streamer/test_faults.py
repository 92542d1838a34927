"""Something fails in the middle of a site, and the final estimate is that of an undisturbed run."""

import os
import random
import time

import pytest
import zmq

from stnlive import journal
from stnlive.protocol import limits
from stnlive.protocol.acquisition import Chunk
from stnlive.protocol.link import Port
from stnlive.protocol.published import Health, Snapshot, TrajectoryState
from stnlive.protocol.source import Source
from tests.support import disks, surgery
from tests.support.injection import injected
from tests.support.marks import needs_file_size_limit
from tests.support.relays import Cable, Meddler
from tests.support.service import is_gone, wait_for, wait_until
from tests.support.surgery import deliver, final_of, middle_of, undisturbed, wait_for_alarm

EVENTS = surgery.descent()
FLOOD = 3_000


def signal_of(events):
    return [event.data for event in events if isinstance(event, Chunk)]


def shows(client, sites):
    return wait_for(client, TrajectoryState, lambda state: len(state.estimates[0].sites) == sites)


def test_the_undisturbed_run_has_borders_to_lose():
    assert undisturbed()[0].status == "past_stn"
    assert all("gap" not in site.flags for track in undisturbed() for site in track.sites)


@pytest.mark.slow
def test_each_node_killed_in_turn(service):
    service.start()
    with service.client() as client, Source(service.link) as source:
        sent = 0
        for index, name in ((4, "worker-1"), (8, "detector"), (12, "streamer"), (16, "display")):
            deliver(source, EVENTS[sent : (sent := middle_of(EVENTS, index))])
            shows(client, index)
            service.node(name).kill()
            if name in ("worker-1", "detector"):
                alarm = wait_for_alarm(client, "node_down")
                assert alarm.stale
                assert name in alarm.text
            service.serve.wait_for_log(f"{name} is back")
        deliver(source, EVENTS[sent:])
        assert final_of(client, "case") == undisturbed()
    shown = [m for m in journal.read_shown(*service.journals()) if isinstance(m, TrajectoryState)]
    assert [len(state.estimates[0].sites) for state in shown] == [*range(21), 20]
    assert shown[-1].estimates == undisturbed()


@pytest.mark.slow
def test_a_hung_worker_is_replaced(service):
    service.configure(service={"hung_after_s": 3})
    service.start()
    with service.client() as client, Source(service.link) as source:
        deliver(source, EVENTS[: (middle := middle_of(EVENTS, 9))])
        (hung := service.node("worker-1")).suspend()
        deliver(source, EVENTS[middle:])
        assert wait_for_alarm(client, "lag").stale
        assert final_of(client, "case") == undisturbed()
        health = wait_for(client, Health, lambda health: all(n.alive for n in health.nodes))
    assert health.nodes[0].restarts >= 1
    assert "worker-1 has hung" in service.serve.stderr
    assert is_gone(hung)


@pytest.mark.slow
def test_all_of_serve_killed_then_again_with_a_torn_journal(service):
    service.start()
    with service.client() as client, Source(service.link) as source:
        deliver(source, EVENTS[: (first := middle_of(EVENTS, 6))])
        shows(client, 6)
        for event in EVENTS[first : (second := middle_of(EVENTS, 13))]:
            source.send(event)
        # Only the supervisor, with events on their way: its nodes must follow by themselves.
        family = service.serve.family()
        service.serve.process.kill()
        wait_until(lambda: all(map(is_gone, family)), "the nodes to exit")
        service.start()
        deliver(source, [])
        shows(client, 13)

        service.kill()
        [path] = service.journals()
        # As after a power cut: over a site that was acknowledged is gone, and zeros follow.
        os.truncate(path, size := path.stat().st_size - 400_000)
        os.truncate(path, size + 4096)
        service.start()
        deliver(source, EVENTS[second:])
        assert final_of(client, "case") == undisturbed()
    assert service.journals() == [path]
    assert signal_of(journal.read_events(path)) == signal_of(EVENTS)


@pytest.mark.slow
def test_a_link_cut_for_ten_seconds(running, case_id):
    events = surgery.descent(case_id)
    with running.client() as client, Cable(running.link) as cable:
        with Source(cable.link) as source:
            deliver(source, events[: (middle := middle_of(events, 9))])
            cable.cut, mended_at = True, time.monotonic() + 10
            for event in events[middle:]:
                source.send(event)
            assert not source.drain(mended_at - time.monotonic())
            assert not source.connected
            assert wait_for_alarm(client, "source_lost").stale
            cable.cut = False
            deliver(source, [])
        assert final_of(client, case_id) == undisturbed()
        wait_for(client, Health, lambda health: health.source.state in ("none", "lost"))


@pytest.mark.parametrize(
    "copies", [[2], [0, *[1] * 40, 3]], ids=["all duplicated", "some dropped, some tripled"]
)
def test_duplicated_and_dropped_messages(running, case_id, copies):
    rng, events = random.Random(0), surgery.descent(case_id)

    def meddle(frames):
        return [frames] * rng.choice(copies if frames[0] != b"leave" else [1])

    with running.client() as client:
        with Meddler(running.link, meddle) as meddler, Source(meddler.link) as source:
            deliver(source, events)
        assert final_of(client, case_id) == undisturbed()
    assert signal_of(journal.read_events(running.journals()[-1])) == signal_of(events)


@pytest.mark.slow
def test_displays_that_stop_reading_hold_up_nobody(running, case_id):
    with (
        zmq.Context() as context,
        context.socket(zmq.SUB) as deaf,
        context.socket(zmq.DEALER) as greedy,
        running.client() as sleeper,
        running.client() as awake,
    ):
        for socket, port in ((deaf, Port.PUBLISH), (greedy, Port.SNAPSHOT)):
            socket.rcvhwm, socket.rcvbuf, socket.linger = 1, 1024, 0
            socket.connect(running.link.connect_endpoint(port))
        deaf.subscribe(b"")
        assert deaf.poll(60_000)
        wait_for(sleeper, Health)
        assert not sleeper.silent
        with Source(running.link) as source:
            deliver(source, (events := surgery.descent(case_id))[: len(events) // 2])
            for _ in range(9):
                greedy.send_multipart([b"snapshot_request", b"\x81\xa7version\x01"])
            # Alarms with long texts, until the queues and the system's buffers must be full.
            for number in range(FLOOD):
                source.report("fault", f"{number}".ljust(500, "\N{BRAIN}"))
                source.pump(1)
                while awake.receive(0):
                    pass
                time.sleep(1 / limits.MAX_HEARTBEATS_PER_S)
            source.report("recording")
            deliver(source, events[len(events) // 2 :])
        assert final_of(awake, case_id) == undisturbed()
        # A snapshot proves that the sleeper's queue overflowed.
        wait_for(sleeper, Snapshot, timeout_s=30)
        assert final_of(sleeper, case_id) == undisturbed()


@needs_file_size_limit
def test_a_full_disk_raises_an_alarm_and_detection_goes_on(running, case_id):
    events, streamer = surgery.descent(case_id), running.node("streamer")
    with running.client() as client, Source(running.link) as source:
        deliver(source, events[: (middle := middle_of(events, 5))])
        path = running.journals()[-1]
        disks.limit_file_size(streamer, path.stat().st_size + 1_000)
        try:
            deliver(source, events[middle:])
            assert final_of(client, case_id) == undisturbed()
            assert not wait_for_alarm(client, "disk_failed").stale
        finally:
            disks.limit_file_size(streamer, None)
        wait_for(client, Health, lambda h: "disk_failed" not in [a.code for a in h.alarms])
    assert signal_of(journal.read_events(path)) == signal_of(events)


POISON = """
if "worker" in sys.orig_argv:
    import os
    from stnlive.workers.node import WorkerHandler

    handle = WorkerHandler.handle

    def poisoned(handler, request):
        if request.TYPE == "chunk" and request.uv_per_count[0] == 102:
            raise ArithmeticError
        if request.TYPE == "chunk" and request.uv_per_count[0] == 103:
            os._exit(9)
        for count, answer in enumerate(handle(handler, request)):
            if request.TYPE == "job_end" and handler._job.index == 3 and not request.signal_lost:
                assert count == 0, "between two electrodes"
            yield answer

    WorkerHandler.handle = poisoned
"""


@pytest.mark.slow
def test_sites_that_break_the_worker_are_left_out_with_an_alarm(service, tmp_path):
    service.start(env=injected(tmp_path / "poison", POISON))
    events = [surgery.start()]
    for depth_mm in (1, 2, 3, 4, 5):
        begin, chunk, end = surgery.site(depth_mm)
        events += [begin, chunk.model_copy(update={"uv_per_count": (100 + depth_mm, 1)}), end]
    with service.client() as client, Source(service.link) as source:
        deliver(source, events)
        sites = shows(client, 5).estimates[0].sites
        assert "+2.00, +3.00, +4.00 mm" in wait_for_alarm(client, "site_failed").text
    assert [site.depth_mm for site in sites if site.quality == "unusable"] == [4, 3, 2]
    assert signal_of(journal.read_events(*service.journals())) == signal_of(events)
