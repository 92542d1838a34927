"""Bad messages are refused, counted and logged, and the service goes on."""

import contextlib

import msgpack
import numpy as np
import pytest
import zmq

from stnlive.journal.folder import DataFolder
from stnlive.protocol import codec, limits
from stnlive.protocol.acquisition import SiteEnd, SiteStart, TrajectoryEnd
from stnlive.protocol.delivery import Heartbeat, Leave
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.link import Port
from stnlive.protocol.published import Health, SnapshotRequest
from stnlive.streamer.intake import Intake
from stnlive.streamer.recorder import Recorder
from stnlive.streamer.refusals import RefusalLog
from tests.support.service import TIMEOUT_S, wait_for, wait_until
from tests.support.surgery import RATE_HZ, chunk, final_of, site, start


class RawSource:
    def __init__(self, socket, source_id):
        self.socket, self.id, self.seq = socket, source_id, 0

    def hello(self):
        while not self.socket.poll(50):
            self.socket.send_multipart(codec.encode(Heartbeat(source_id=self.id, state="idle")))

    def send(self, *events, **changes):
        for event in events:
            self.seq += 1
            fields = {"source_id": self.id, "seq": self.seq, **changes}
            self.socket.send_multipart(codec.encode(event, **fields))

    def refusal(self):
        while self.socket.poll(TIMEOUT_S * 1000):
            kind, packed = self.socket.recv_multipart()
            if kind == b"refusal":
                return msgpack.unpackb(packed)
        raise AssertionError("nothing was refused")


@pytest.fixture
def connect(running):
    context, opened = zmq.Context(), []

    def connected(port):
        opened.append(context.socket(zmq.DEALER))
        opened[-1].connect(running.link.connect_endpoint(port))
        return opened[-1]

    yield connected
    context.destroy(1_000)


@pytest.fixture
def raw(connect, case_id):
    source = RawSource(connect(Port.SOURCE), case_id)
    source.hello()
    yield source
    source.socket.send_multipart(codec.encode(Leave(source_id=source.id)))


@pytest.fixture
def client(running):
    with running.client() as made:
        yield made


def test_bad_chunks_mark_their_site_and_the_rest_is_used(running, raw, client, case_id):
    nan = np.full(8, np.nan, "<f4").tobytes()
    nested = [[[[[[[[[[[[[[[[[[0]]]]]]]]]]]]]]]]]]
    bad = {
        "NaN": {"dtype": "float32", "data": nan},
        "44000 Hz": {"rate_hz": 44_000},
        "rate_hz": {"rate_hz": 1_000},
        "dtype": {"dtype": "object"},
        "nested": {"extra": nested},
        "larger than": {"extra": "x" * limits.MAX_REQUEST_BYTES},
        "at most 16777216 bytes": {"data": bytes(limits.MAX_SAMPLE_BYTES + 4)},
        "a site may last": {"first_sample": 2**62},
    }
    before = wait_for(client, Health).refused
    raw.send(start(case_id), SiteStart(depth_mm=2), chunk(0, RATE_HZ))
    for cause, changes in bad.items():
        raw.send(chunk(RATE_HZ), **changes)
        refusal = raw.refusal()
        assert (refusal["seq"], refusal["fatal"]) == (raw.seq, False)
        assert cause in refusal["reason"]
    raw.send(SiteEnd(), *site(1), TrajectoryEnd())
    sites = final_of(client, case_id)[0].sites
    assert [(s.seconds, "gap" in s.flags) for s in sites] == [(1, True), (1, False)]
    assert wait_for(client, Health).refused == before + len(bad)
    assert "NaN or infinite" in running.serve.stderr


def test_signal_after_a_refused_start_lands_in_no_other_site(raw, client, case_id):
    raw.send(start(case_id), SiteStart(depth_mm=2), chunk(0, RATE_HZ))
    raw.send(SiteStart(depth_mm=1), depth_mm=float("nan"))
    raw.send(chunk(RATE_HZ, RATE_HZ), SiteEnd())
    six = [{"id": number, "name": str(number)} for number in range(1, 7)]
    raw.send(start(case_id, "RT1"), electrodes=six)
    raw.send(*site(0))
    assert [(s.depth_mm, s.seconds) for s in final_of(client, case_id)[0].sites] == [(2, 1)]


def test_unknown_types_and_fields_are_no_fault(raw, client, case_id):
    before = wait_for(client, Health).refused
    raw.send(start(case_id), novelty=1)
    raw.seq += 1
    for fields in ({}, {"source_id": raw.id, "seq": raw.seq}):
        raw.socket.send_multipart([b"novelty", msgpack.packb({"version": 1, **fields})])
    raw.send(*site(1), TrajectoryEnd())
    assert final_of(client, case_id)[0].sites[0].flags == ()
    assert wait_for(client, Health).refused == before


def test_another_version_is_told_to_stop(raw):
    raw.send(start(), version=2)
    refusal = raw.refusal()
    assert refusal["fatal"]
    assert "version 2" in refusal["reason"]


@pytest.mark.parametrize("port", [Port.SOURCE, Port.SNAPSHOT, Port.NODES])
def test_malformed_messages_are_counted_on_each_port(connect, client, port):
    before, socket = wait_for(client, Health).refused, connect(port)
    malformed = [[], [b""], [b"\xc1"], [b"\x91" * 5_000], [msgpack.packb({"version": "1"})]]
    for frames in malformed:
        socket.send_multipart([b"node_status", *frames])
    wait_for(client, Health, lambda health: health.refused == before + len(malformed))


def test_a_frame_over_the_limit_ends_its_connection(connect, client):
    socket = connect(Port.SOURCE)
    with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        socket.send_multipart([b"chunk", b"", bytes(limits.MAX_FRAME_BYTES + 1)])
        assert monitor.poll(TIMEOUT_S * 1000)
        socket.disable_monitor()
    assert all(node.alive for node in wait_for(client, Health).nodes)


def test_too_many_snapshot_requests_are_refused(connect, client):
    wait_for(client, Health)
    socket = connect(Port.SNAPSHOT)
    for _ in range(20 * limits.MAX_SNAPSHOTS_PER_S):
        socket.send_multipart(codec.encode(SnapshotRequest(traces=False)))
    wait_for(client, Health, lambda health: "snapshots in a second" in str(health.alarms))


def test_too_many_heartbeats_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HEARTBEATS_PER_S", 2)
    context, refusals = zmq.Context(), RefusalLog()
    router, dealer = context.socket(zmq.ROUTER), context.socket(zmq.DEALER)
    router.bind("inproc://source")
    dealer.connect("inproc://source")
    with contextlib.closing(DataFolder(tmp_path)) as folder:
        intake = Intake(
            router, Recorder(folder, DetectorConfig(), "numba"), refusals, lambda *_: None
        )
        for _ in range(12):
            dealer.send_multipart(codec.encode(Heartbeat(source_id="me", state="idle")))
        wait_until(lambda: intake.read() or refusals.count)
    context.destroy(0)
    assert refusals.last_reason == "more than 2 heartbeats in a second"
    assert intake.sources.health().state == "idle"
