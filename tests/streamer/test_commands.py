"""`serve`, `replay`, `watch`, `demo`, `node` and `health`, as the processes that a user starts."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest

from stnlive.protocol.published import Health, Reading, TrajectoryState
from stnlive.protocol.source import Source
from tests.support import documents, namespaces, surgery
from tests.support.exports import analysed
from tests.support.injection import LATE_WORK, injected
from tests.support.marks import needs_sigterm
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.service import TIMEOUT_S, Command, is_gone, wait_for, wait_until


def lines(command):
    assert command.wait() == 0, command.stderr
    return [json.loads(line) for line in command.stdout.splitlines()]


def fails_with(command, cause):
    assert command.wait() == 1
    assert cause in command.stderr
    assert "Traceback" not in command.stderr


@pytest.mark.slow
def test_a_real_track_arrives_site_by_site_and_ends_as_analyze_does(service, recordings):
    track = recordings / "pallidal-track"
    watch = service.spawn("watch", "--json", "--until-final")
    watch.wait_for_log("waiting for the service")
    service.start()
    watch.wait_for_log("up to date")
    assert service.run("replay", track, "--speed", "max").process.returncode == 0
    watched = lines(watch)
    assert [len(estimate["sites"]) for estimate in watched] == [*range(1, 16), 15]
    assert watched[-1:] == analysed(track)
    assert lines(service.spawn("watch", "--json", "--until-final")) == watched[-1:]
    assert analysed(service.journals()[0]) == watched[-1:]
    assert b"pallidal" not in service.journals()[0].read_bytes()


@pytest.mark.slow
def test_with_all_defaults_in_any_order_and_run_after_run(tmp_path):
    """On a host of its own, where the default ports are free."""
    environment = {**os.environ, "XDG_DATA_HOME": str(tmp_path)}
    arguments = {
        "watch": ["--json", "--until-final"],
        "replay": [FORMAT_1_JOURNAL, "--speed", "max"],
    }
    waiting = {"serve": "ready", "watch": "waiting for|up to date", "replay": "waiting for"}
    [expected] = analysed(FORMAT_1_JOURNAL)
    with namespaces.host() as prefix, contextlib.ExitStack() as stack:

        def spawn(name):
            command = [name, *arguments.get(name, [])]
            started = Command(command, tmp_path / name, prefix, env=environment)
            stack.callback(started.kill)
            return started

        for first, *others in (("replay", "serve", "watch"), ("watch", "serve", "replay")):
            commands = {first: spawn(first)}
            commands[first].wait_for_log(waiting[first])
            for name in others:
                commands[name] = spawn(name)
                if name == "serve" and first == "watch":
                    commands[name].wait_for_log("ready")
                    commands[first].wait_for_log("up to date")
                    assert not commands[first].stdout, "the last run's case came back"
            assert commands["replay"].wait() == 0
            assert lines(commands["watch"])[-1] == expected
            commands["serve"].wait_for_log("ready")
            commands["serve"].process.terminate()
            assert commands["serve"].wait() == 0
    assert len(list((tmp_path / "stnlive").glob("*.stnj"))) == 2


@pytest.mark.slow
def test_three_workers_give_what_one_does(service):
    service.start("--workers", "3")
    with service.client() as client, Source(service.link) as source:
        assert len(wait_for(client, Health).nodes) == 4
        surgery.deliver(source, surgery.descent())
        states = surgery.states_until_final(client, "case")
    counts = [len(state.estimates[0].sites) for state in states]
    assert counts == [*range(surgery.SITES + 1), surgery.SITES]
    assert states[-1].estimates == surgery.undisturbed()


@pytest.mark.slow
def test_nodes_started_alone_find_each_other(service):
    service.spawn("node", "worker")
    service.spawn("node", "streamer")
    with service.client() as client, Source(service.link) as source:
        surgery.deliver(source, surgery.descent())
        assert "detector" in surgery.wait_for_alarm(client, "node_down").text
        unwell = service.run("health", "--timeout", TIMEOUT_S)
        assert (unwell.process.returncode, "detector: DOWN" in unwell.stdout) == (1, True)
        service.spawn("node", "detector")
        assert surgery.final_of(client, "case") == surgery.undisturbed()


@pytest.mark.slow
def test_the_source_and_the_display_of_the_protocol_page_work(service):
    service.start()
    commands = []
    for example in documents.examples("protocol.md", "python"):
        assert "stnlive" not in example
        commands.append([sys.executable, "-c", example, str(service.link.port)])
    source, display = commands
    with subprocess.Popen(display, stdout=subprocess.PIPE) as shown:
        try:
            subprocess.run(source, check=True, timeout=TIMEOUT_S)
            final = json.loads(shown.communicate(timeout=TIMEOUT_S)[0].splitlines()[-1])
        finally:
            shown.kill()
    assert [site["depth_mm"] for site in final["sites"]] == list(range(10, 2, -1))
    assert [site["rms_uv"] for site in final["sites"]] == pytest.approx([10] * 8, rel=0.05)
    assert [final] == lines(service.spawn("watch", "--json", "--until-final"))
    assert json.loads(service.run("health", "--json", "--timeout", 60).stdout)["refused"] == 0


@pytest.mark.slow
def test_the_demo_is_warm_when_ready_and_ctrl_c_leaves_nothing(service, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    environment = injected(tmp_path / "watcher", LATE_WORK) | {"TMPDIR": str(scratch)}
    demo = service.spawn("demo", "--electrodes", 2, env=environment, start_new_session=True)
    url = demo.wait_for_log(r"ready.* (http://\S+)\n")[1]
    (late := tmp_path / "watcher" / "late").touch()
    with service.client() as client:
        wait_for(client, Reading, lambda reading: reading.rms_uv)
        wait_for(client, TrajectoryState, lambda state: len(state.estimates[1].sites) >= 5)
    assert "compile" not in late.read_text()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
        assert b"<html" in page.read()
    family = demo.family()
    assert len(family) == 5
    demo.interrupt()
    assert demo.wait() == 0
    assert all(map(is_gone, family))
    assert "Traceback" not in demo.stderr
    assert not list(scratch.iterdir())
    assert not service.data_dir.exists()


def test_ctrl_c_during_the_start_leaves_nothing(service):
    serve = service.spawn("serve", start_new_session=True)
    family = wait_until(lambda: len(found := serve.family()) == 5 and found)
    serve.interrupt()
    assert serve.wait() == 0
    assert all(map(is_gone, family))
    assert "Traceback" not in serve.stderr


@pytest.mark.slow
@needs_sigterm
def test_sigterm_to_the_whole_group_is_no_failure(service):
    serve = service.spawn("serve", start_new_session=True)
    serve.wait_for_log("ready")
    os.killpg(serve.process.pid, signal.SIGTERM)
    assert serve.wait() == 0
    assert "restarting" not in serve.stderr


@pytest.mark.parametrize("offset", [1, 4], ids=["service", "display"])
@pytest.mark.slow
def test_a_taken_port_is_named(service, offset):
    port = service.link.port + offset
    with socket.create_server(("127.0.0.1", port)):
        fails_with(service.spawn("serve"), f"port {port}: the port is already in use")


def test_a_second_service_cannot_share_the_data_folder(running, service):
    second = service.spawn("serve", "--data-dir", running.data_dir)
    fails_with(second, f"{running.data_dir}: the data folder is already in use")


def test_a_file_is_no_data_folder(service):
    fails_with(service.spawn("node", "streamer", "--data-dir", service.settings), "it is a file")


def test_replay_names_an_unusable_path_without_waiting_for_a_service(service, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.mpx").write_text("not a recording")
    for name in ("missing", "empty", "notes.mpx"):
        fails_with(service.spawn("replay", tmp_path / name), f"{tmp_path / name}: ")


def test_health_says_when_there_is_no_service(service):
    fails_with(
        service.spawn("health", "--timeout", 0.1), f"no answer from a service at {service.link}"
    )


def test_help_loads_no_library():
    code = "from stnlive.cli.main import main; import sys\ntry: main(['--help'])\n"
    code += "finally: print({'numpy', 'pydantic', 'zmq'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")
