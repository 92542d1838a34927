"""The client against a scripted service, for the orders of arrival that a real one rarely gives."""

import time

import pytest
import zmq

from stnlive.core.errors import StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.client import Client
from stnlive.protocol.link import Port
from stnlive.protocol.published import Position, Snapshot
from tests.support.service import free_link, wait_until


class Script:
    def __init__(self, context, link, client):
        self.client = client
        self._updates = sockets.bind(context, zmq.XPUB, link, Port.PUBLISH, 100)
        self._snapshots = sockets.bind(context, zmq.ROUTER, link, Port.SNAPSHOT, 100)
        wait_until(lambda: self._updates.poll(0), "the subscription")

    def publish(self, seq, kind=b"position", **fields):
        self._updates.send_multipart([kind, position(seq, **fields)[1]])

    def answer_snapshot(self, seq, service_id="first", backlog=False):
        def asked():
            assert self.client.receive(0.01) is None or (backlog and self.client.silent)
            return self._snapshots.poll(0)

        wait_until(asked, "a request for a snapshot")
        head = codec.encode(Snapshot(count=1, seq=seq, service_id=service_id))
        route = self._snapshots.recv_multipart()[0]
        self._snapshots.send_multipart([route, *head, *position(seq, service_id=service_id)])
        assert isinstance(self.client.receive(30), Snapshot)
        assert self.client.receive(0).seq == seq


def position(seq, **fields):
    return codec.encode(Position(service_id="first", seq=seq, depth_mm=1, moving=False), **fields)


@pytest.fixture
def script():
    link, context = free_link(), zmq.Context()
    # With no handler for it, a ZAP domain lets everyone in.
    with Client(link) as client:
        scripted = Script(context, link, client)
        assert client.silent
        scripted.publish(3)
        scripted.answer_snapshot(5)
        yield scripted
    context.destroy()


def test_what_the_snapshot_already_holds_is_skipped(script):
    for seq in (4, 5, 6):
        script.publish(seq)
    assert script.client.receive(30).seq == 6
    assert not script.client.silent


def test_a_missed_message_brings_a_new_snapshot(script):
    script.publish(7)
    script.answer_snapshot(7)


def test_a_restarted_service_brings_a_new_snapshot(script):
    script.publish(1, service_id="second")
    script.answer_snapshot(1, "second")


def test_unknown_and_malformed_messages_are_passed_over(script, caplog):
    script.publish(6, kind=b"novelty")
    script.publish(7, depth_mm="deep")
    script.publish(8, novelty=True)
    assert script.client.receive(30).seq == 8
    assert "depth_mm" in caplog.text


def test_another_version_is_an_error(script):
    script.publish(6, version=2)
    with pytest.raises(StnliveError, match="version 2"):
        script.client.receive(30)


def test_a_backlog_is_not_live_and_its_end_brings_a_snapshot(script, monkeypatch):
    script.publish(6, clock_s=10.0)
    assert script.client.receive(30).seq == 6
    for seq in range(7, 57):
        script.publish(seq, clock_s=10.0 + seq / 100)
    wait_until(lambda: script.client._updates.poll(0), "the backlog to arrive")
    real = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: real() + 60)
    assert script.client.receive(30).seq == 7
    assert script.client.silent
    script.answer_snapshot(99, backlog=True)
    assert not script.client.silent
