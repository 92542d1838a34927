"""`stnlive bridge` as a process, on the fake library, with a real `serve`."""

import os
import subprocess

import pytest

from stnlive import journal
from stnlive.api import Annotator
from stnlive.cli.main import main
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.published import Health, TrajectoryState
from stnlive.recordings.paths import read
from stnlive.settings.bridge import BridgeSettings
from stnlive.simulators.fake_device import MAC, Fault
from stnlive.sources.live.state import StateFile
from stnlive.sources.neuro_omega.sdk import ALLOWED
from tests.support.device import assert_delivered, noise_track, received_sites
from tests.support.service import Service, wait_for, wait_for_final

# With steps this long the bridge finds itself behind, and polls without a pause.
FAST_MS = 50


@pytest.fixture(scope="module")
def service(tmp_path_factory, built):
    folder = tmp_path_factory.mktemp("service")
    with Service(folder, bridge={"mac": MAC, "state_file": folder / "bridge.json"}) as service:
        yield service


@pytest.fixture
def launch(service):
    bridges = []

    def launch(device, *arguments, **options):
        bridges.append(service.spawn("bridge", "--library", device.library, *arguments, **options))
        return bridges[-1]

    yield launch
    for bridge in bridges:
        bridge.kill()


def wait_for_sites(client, name, count):
    return wait_for(
        client,
        TrajectoryState,
        lambda state: state.trajectory == name and len(state.estimates[0].sites) >= count,
    )


def type_in(bridge, text):
    bridge.process.stdin.write(text.encode())
    bridge.process.stdin.flush()


def journaled(service, case_id):
    records = [list(journal.read_events(path)) for path in service.journals()]
    (events,) = [events for events in records if events and events[0].case_id == case_id]
    return events


@pytest.mark.slow
def test_closed_input_keeps_it_running_and_ctrl_c_ends_the_trajectory(service, plug_in, launch):
    track = noise_track([10, 9.5, 2.254, -0.003], seconds=2, electrodes=(1, 2, 3))
    device = plug_in(track, step_ms=FAST_MS, margin_ms=500, first_tick=2**32 - 200_000)
    with service.client() as client:
        bridge = launch(device, "--trajectory", "LT1")
        wait_for_sites(client, "LT1", 4)
        health = wait_for(client, Health, lambda health: health.source.state == "fault")
        assert (health.source.kind, health.refused) == ("neuro-omega", 0)
        assert "link to the device is down" in health.source.detail
        bridge.interrupt()
        assert bridge.wait() == 0
        final = wait_for_final(client)

    assert not final.interrupted
    assert [estimate.electrode for estimate in final.estimates] == ["Central", "Lateral", "Medial"]
    assert_delivered(received_sites(journaled(service, final.case_id)), track)
    assert "CloseConnection" in device.calls() <= set(ALLOWED)
    assert bridge.stdout == ""


@pytest.mark.slow
def test_a_real_track_arrives_sample_for_sample(recordings, service, plug_in, launch):
    (track,) = read(recordings / "pallidal-track")
    device = plug_in(track, step_ms=FAST_MS, margin_ms=500)
    with service.client() as client:
        bridge = launch(device, "--trajectory", "real", stdin=subprocess.PIPE)
        wait_for_sites(client, "real", 15)
        bridge.process.communicate(b"quit\r\n")
        final = wait_for_final(client)

    assert bridge.process.returncode == 0
    assert_delivered(received_sites(journaled(service, final.case_id)), track)
    top, *_ = final.estimates[0].sites
    assert (top.depth_mm, top.rms_uv) == (11.934, pytest.approx(6.5, abs=0.5))


@pytest.mark.slow
def test_a_killed_bridge_resumes_its_descent_and_the_operator_starts_the_next(
    service, plug_in, launch
):
    with service.client() as client:
        bridge = launch(plug_in(noise_track([10, 9]), step_ms=FAST_MS), "--trajectory", "RT1")
        before = wait_for_sites(client, "RT1", 2)
        bridge.wait_for_log("link to the device is down")
        bridge.kill()

        # The bridge pauses at 8 mm after one short site, while the device stays on for long.
        track = noise_track([8], seconds=200, electrodes=(1, 2))
        service.configure(bridge={"site_s": 2, "sites_per_stay": 1})
        bridge = launch(plug_in(track, step_ms=30), "--resume", stdin=subprocess.PIPE)
        after = wait_for_sites(client, "RT1", 3)
        service.configure(bridge={"site_s": 30, "sites_per_stay": 2})
        with Annotator(service.link) as annotator:
            annotator.next_trajectory("RT3")
        bridge.wait_for_log("RT3 begins when the drive advances")
        type_in(bridge, "nonsense\nnext RT2\nrecord\n")
        second = wait_for_sites(client, "RT2", 1)
        bridge.process.communicate(b"status\nquit\n")

    assert bridge.process.returncode == 0
    assert [site.depth_mm for site in after.estimates[0].sites] == [10, 9, 8]
    assert [(s.case_id, s.descent) for s in (after, second)] == [
        (before.case_id, 1),
        (before.case_id, 2),
    ]
    ends = [e for e in journaled(service, before.case_id) if isinstance(e, TrajectoryEnd)]
    assert [end.interrupted for end in ends] == [False, False]
    assert "not understood" in bridge.stderr
    assert "the service is connected" in bridge.stderr


def test_it_runs_with_no_analysis_code_or_unix_modules_and_says_what_no_service_got(
    plug_in, tmp_path
):
    # filelock needs fcntl here, and has another way on Windows.
    absent_modules = "numba llvmlite kymatio scipy h5py aiohttp fcntl resource termios pwd grp"
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys, filelock\nsys.modules.update(dict.fromkeys({absent_modules.split()}))\n"
        "print('modules withheld', file=sys.stderr)"
    )
    device = plug_in(noise_track([10, 9], seconds=3), [Fault("no_drive", 0, 1, 1)], step_ms=FAST_MS)
    table = {"mac": MAC, "library": device.library, "state_file": tmp_path / "bridge.json"}
    with Service(tmp_path, start=False, bridge=table) as absent:
        bridge = absent.spawn("bridge", env={**os.environ, "PYTHONPATH": str(tmp_path)})
        bridge.wait_for_log("site at 9.000 mm")
        bridge.interrupt()
        bridge.wait_for_log("Ctrl-C gives up")
        bridge.interrupt()
        assert bridge.wait() == 1
        log = bridge.stderr

    assert "the service did not acknowledge" in log
    assert "cleared: no drive" in log
    assert "modules withheld" in log
    assert "Traceback" not in log


@pytest.fixture
def state_path(tmp_path, monkeypatch):
    """Keeps a bridge in this process out of the user's state folder."""
    (tmp_path / "theatre.toml").write_text("[bridge]\nstate_file = 'bridge.json'")
    monkeypatch.setenv("STNLIVE_SETTINGS", str(tmp_path / "theatre.toml"))
    return tmp_path / "bridge.json"


@pytest.mark.parametrize("mode", [[], ["--resume"], ["--check"]], ids=str)
def test_a_second_bridge_touches_neither_the_device_nor_the_case(plug_in, state_path, capsys, mode):
    device = plug_in(noise_track([10]))
    with StateFile(BridgeSettings(state_file=state_path)).claimed():
        assert main(["bridge", "--library", str(device.library), "--mac", MAC, *mode]) == 1
    assert "another bridge is running" in capsys.readouterr().err
    assert not device.calls()
    assert not state_path.exists()


@pytest.mark.usefixtures("state_path")
def test_check_prints_its_findings_and_fails_on_a_problem(plug_in, capsys, monkeypatch):
    monkeypatch.setattr("stnlive.sources.live.check.LISTEN_S", 0.3)
    device = plug_in(noise_track([7.5], seconds=20), [Fault("no_drive", 0, -1, 30)], step_ms=0)
    assert main(["bridge", "--check", "--library", str(device.library), "--mac", MAC]) == 1
    printed = capsys.readouterr().out
    assert "SPK 02 / Lateral" in printed
    assert "PROBLEM: no drive" in printed
    assert "CloseConnection" in device.calls() <= set(ALLOWED)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "--mac"),
        (["--mac", "02:00"], "six pairs of hex digits"),
        (["--mac", MAC, "--electrodes", "6"], "electrodes"),
        (["--mac", MAC, "--electrodes", "2", "2"], "lists an electrode twice"),
        (["--mac", MAC, "--target-mm", "25000"], "target_mm"),
        (["--mac", MAC, "--trajectory", " "], "--trajectory"),
        (["--mac", MAC], "absent.dll: no such file"),
    ],
)
def test_a_bad_set_up_names_its_cause(arguments, cause, capsys, tmp_path):
    assert main(["bridge", "--library", str(tmp_path / "absent.dll"), *arguments]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.slow
def test_a_running_bridge_never_sends_a_closed_case_again(service, plug_in, launch):
    device = plug_in(noise_track([10 - n / 20 for n in range(150)], seconds=2), step_ms=FAST_MS)
    with service.client() as client, Annotator(service.link) as annotator:
        bridge = launch(device, "--trajectory", "LT8", stdin=subprocess.PIPE)
        closed_id = wait_for_sites(client, "LT8", 1).case_id
        type_in(bridge, "end\n")
        wait_for_final(client)
        annotator.close_case(closed_id)
    bridge.wait_for_log("the team has closed the case")
    service.stop()
    service.data_dir.rename(service.folder / "filed")
    with service.start().client() as client:
        type_in(bridge, "next\n")
        state = wait_for(client, TrajectoryState)
        assert wait_for(client, Health).refused == 0
    assert (state.trajectory, state.descent, state.case_id != closed_id) == ("T1", 1, True)
