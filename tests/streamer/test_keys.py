"""Closed by default: loopback alone, or CURVE with an allow-list for each port."""

import contextlib
import json
import stat
import subprocess
import sys
from pathlib import Path

import pytest
import zmq.auth

from stnlive.api import Annotator
from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.protocol import keys
from stnlive.protocol.client import Client
from stnlive.protocol.link import Link
from stnlive.protocol.private_file import create_private
from tests.support import namespaces, skips, windows
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.service import Service, free_link

KEYLESS = """
import sys, msgpack, zmq
context, poller = zmq.Context(), zmq.Poller()
requests = {0: b"heartbeat", 2: b"snapshot_request", 3: b"node_status"}
fields = {"version": 1, "source_id": "a", "state": "idle"}
for offset in range(4):
    socket = context.socket(zmq.DEALER if offset in requests else zmq.SUB)
    socket.connect(f"tcp://{sys.argv[1]}:{int(sys.argv[2]) + offset}")
    poller.register(socket, zmq.POLLIN)
    if offset in requests:
        socket.send_multipart([requests[offset], msgpack.packb(fields)])
    else:
        socket.subscribe(b"")
print(len(poller.poll(3000)))
context.destroy(0)
"""


@pytest.mark.skipif(windows.WINE, reason=skips.NO_SOCKET_LIST)
def test_by_default_everything_listens_on_loopback(running):
    sockets = [c for process in running.serve.family() for c in process.net_connections()]
    assert [c.laddr.ip for c in sockets if c.status == "LISTEN"] == ["127.0.0.1"] * 5


def assert_private(path):
    if not windows.WINDOWS:
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        return
    owner, inherits_nothing, admitted = windows.permissions(path)
    if windows.WINE:
        # Wine keeps only a Unix mode. Read back, that always admits the system, and has no flags.
        assert admitted == {owner, windows.SYSTEM}
    else:
        assert (admitted, inherits_nothing) == ({owner}, True)


def test_a_private_file_is_so_before_its_first_byte_and_replaces_nothing(tmp_path):
    if windows.WINDOWS:
        windows.allow_everyone(tmp_path, "FA")
    path = tmp_path / "secret"
    with create_private(path) as file:
        assert_private(path)
        file.write(b"one\ntwo")
    with pytest.raises(FileExistsError):
        create_private(path)
    assert path.read_bytes() == b"one\ntwo"


def test_the_key_command_writes_a_private_pair_once(tmp_path, capsys):
    assert main(["keys", str(tmp_path / "room")]) == 0
    secret = tmp_path / "room.key_secret"
    assert_private(secret)
    public_key, secret_key = zmq.auth.load_certificate(secret)
    assert zmq.curve_public(secret_key) == public_key
    assert zmq.auth.load_certificate(tmp_path / "room.key") == (public_key, None)
    assert main(["keys", str(tmp_path / "room")]) == 1
    assert "never overwritten" in capsys.readouterr().err
    assert zmq.auth.load_certificate(secret)[1] == secret_key


def test_a_wrong_key_file_is_named(tmp_path):
    public, _ = keys.create_pair(tmp_path / "room")
    for path, cause in ((public, "holds no secret key"), (tmp_path / "none", "cannot read")):
        with pytest.raises(StnliveError, match=f"{path.name}: {cause}"):
            Client(Link(own_key=path))


@pytest.mark.slow
def test_between_two_hosts_only_listed_keys_get_in(tmp_path):
    pairs = {n: keys.create_pair(tmp_path / n) for n in ("service", "bridge", "screen", "stranger")}
    with namespaces.two_hosts() as (here, there), contextlib.ExitStack() as stack:
        service = stack.enter_context(Service(tmp_path / "here", start=False))
        address = {"address": f"{namespaces.ADDRESSES[0]}:{service.link.port}"}

        def peer(name):
            table = {"own": pairs[name][1], "service": pairs["service"][0]}
            made = Service(tmp_path / f"{name}-host", start=False, service=address, keys=table)
            return stack.enter_context(made)

        service.configure(service=address)
        for command, host in (("serve", here), ("watch", there)):
            refused = service.run(command, prefix=host)
            assert refused.process.returncode == 1
            assert "links between hosts need keys" in refused.stderr

        listed = {"sources": [pairs["bridge"][0]], "displays": [pairs["screen"][0]]}
        service.configure(keys={"own": pairs["service"][1], **listed})
        service.start(prefix=here)
        bridge, screen, stranger = peer("bridge"), peer("screen"), peer("stranger")
        replay, watch = (
            ("replay", FORMAT_1_JOURNAL, "--speed", "max"),
            ("watch", "--json", "--until-final"),
        )

        # A key for reading cannot send, and the other way round.
        shut_out = [screen.spawn(*replay, prefix=there), bridge.spawn(*watch, prefix=there)]
        shut_out += [stranger.spawn(*replay, prefix=there), stranger.spawn(*watch, prefix=there)]
        for port in ("source", "publish"):
            service.serve.wait_for_log(f"{namespaces.ADDRESSES[1]} is not allowed on the {port}")
        keyless = [sys.executable, "-c", KEYLESS, namespaces.ADDRESSES[0], str(service.link.port)]
        assert subprocess.check_output([*there, *keyless]) == b"0\n"
        for command in shut_out:
            command.wait_for_log("waiting for the service")
        assert not service.journals()

        assert bridge.run(*replay, prefix=there).process.returncode == 0
        final = json.loads(screen.run(*watch, prefix=there).stdout.splitlines()[-1])
        assert (final["final"], len(final["sites"])) == (True, 3)
        assert [(c.process.poll(), c.stdout) for c in shut_out] == [(None, "")] * 4


def test_the_keyless_client_is_answered_where_no_key_is_needed(running):
    """Or its silence above would prove nothing."""
    keyless = [sys.executable, "-c", KEYLESS, running.link.host, str(running.link.port)]
    assert subprocess.check_output(keyless) != b"0\n"


def test_a_key_that_only_sends_is_told_about_writers():
    with (
        Annotator(Link(port=free_link().port, own_key=Path("source.key_secret")), 0) as annotator,
        pytest.raises(StnliveError, match="not among its `writers`"),
    ):
        annotator.annotate("note", text="a")
