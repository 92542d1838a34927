"""Which key may do what, over real CURVE sockets on loopback."""

import pytest
import zmq
import zmq.auth
from zmq.utils.monitor import recv_monitor_message

from stnlive.protocol import keys
from stnlive.protocol.link import Port
from stnlive.settings.theatre import KeySettings
from stnlive.streamer.authenticator import WRITER, Authenticator
from stnlive.streamer.refusals import RefusalLog
from tests.support.service import TIMEOUT_S

ADMITTED_ON = {
    "own": set(Port),
    "sources": {Port.SOURCE},
    "displays": {Port.PUBLISH, Port.SNAPSHOT},
    "writers": {Port.PUBLISH, Port.SNAPSHOT},
    "nodes": {Port.NODES},
    "stranger": set(),
}


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    return {role: keys.create_pair(folder / role) for role in ADMITTED_ON}


def knock(settings, port, own_secret, peer_secret):
    """Return the user id that the peer is given, or None, and the reason of the last refusal."""
    context = zmq.Context()
    refusals = RefusalLog()
    try:
        authenticator = Authenticator(context, settings, refusals)
        server, peer = context.socket(zmq.PULL), context.socket(zmq.PUSH)
        server.zap_domain = port.name.encode()
        server.curve_server = True
        peer.curve_serverkey, server.curve_secretkey = zmq.auth.load_certificate(own_secret)
        peer.curve_publickey, peer.curve_secretkey = zmq.auth.load_certificate(peer_secret)
        outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        monitor = server.get_monitor_socket(outcomes)
        peer.connect(f"tcp://127.0.0.1:{server.bind_to_random_port('tcp://127.0.0.1')}")
        peer.send(b"hello")
        assert authenticator.socket.poll(TIMEOUT_S * 1000)
        authenticator.answer()
        assert monitor.poll(TIMEOUT_S * 1000)
        if recv_monitor_message(monitor)["event"] != zmq.EVENT_HANDSHAKE_SUCCEEDED:
            return None, refusals.last_reason
        assert server.poll(TIMEOUT_S * 1000)
        return server.recv(copy=False).get("User-Id"), refusals.last_reason
    finally:
        context.destroy(0)


@pytest.mark.parametrize("port", Port, ids=lambda port: port.name)
@pytest.mark.parametrize("role", ADMITTED_ON)
def test_a_key_opens_only_its_own_ports_and_only_a_writers_writes(pairs, role, port):
    lists = {name: (pairs[name][0],) for name in ("sources", "displays", "writers", "nodes")}
    own_secret = pairs["own"][1]
    user, refusal = knock(KeySettings(own=own_secret, **lists), port, own_secret, pairs[role][1])
    if port in ADMITTED_ON[role]:
        assert user is not None
        assert (user == WRITER) == (role in ("own", "writers"))
        assert not refusal
    else:
        assert user is None
        assert refusal == f"the key from 127.0.0.1 is not allowed on the {port.name.lower()} port"


def test_with_no_keys_set_whoever_reaches_the_service_may_write(pairs):
    user, _ = knock(KeySettings(), Port.SNAPSHOT, pairs["own"][1], pairs["stranger"][1])
    assert user == WRITER
