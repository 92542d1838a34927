"""`stnlive lsl` as a process, with liblsl, on a host of its own that has nothing but loopback."""

import importlib.util
import json
import re
import subprocess

import numpy as np
import pytest

from stnlive import journal
from stnlive.simulators.patient import demo_surgery
from tests.support import namespaces
from tests.support.device import received_sites
from tests.support.lsl_sender import environment, sending
from tests.support.service import CTRL_Q, CTRL_S, Service

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("pylsl"), reason="needs pylsl")
NOISE_UV = np.random.default_rng(0).normal(0, 10, (2, 2, 48_000))
BORDERS = ("stn_entry_mm", "dlor_exit_mm", "stn_exit_mm")


@pytest.fixture
def host():
    with namespaces.host() as prefix:
        yield prefix


@pytest.fixture
def service(tmp_path, host):
    with Service(tmp_path, start=False, lsl={"state_file": tmp_path / "lsl.json"}) as service:
        yield service


def launch(service, host, *arguments, **options):
    options = {"env": environment(service.folder), "stdin": subprocess.PIPE, **options}
    return service.spawn("lsl", *arguments, prefix=host, **options)


def leave(source):
    source.process.communicate(b"quit\n")
    assert source.wait() == 0


def sites_of(service):
    (path,) = service.journals()
    return received_sites(journal.read_events(path))


@pytest.mark.slow
def test_a_sender_that_is_killed_shows_and_its_successor_is_taken(service, host):
    service.start(prefix=host)
    watch = service.spawn("watch", prefix=host)
    source = launch(service, host, terminal=True)
    with sending(host, service.folder, NOISE_UV[:1], [5], 24_000):
        source.wait_for_log("site at 5.000")
        # liblsl logs the broken connection, and must not be held up in that either.
        source.press(CTRL_S)
    watch.wait_for_log("STALE.*stream (has gone|sends nothing)")
    with sending(host, service.folder, NOISE_UV, [4, 3], 24_000) as sender:
        assert sender.stdout.readline() == "done\n"
        watch.wait_for_log("(?s)stream (has gone|sends nothing).*up to date")
        source.press(CTRL_Q)
        leave(source)
    sites = sites_of(service)
    assert list(dict.fromkeys((site.trajectory, site.depth_mm) for site in sites)) == [
        ("T1", depth_mm) for depth_mm in (5, 4, 3)
    ]
    assert sites[0].signal_lost
    assert all(line.startswith(("stnlive: ", "  ")) for line in source.stderr.splitlines())


@pytest.mark.slow
def test_the_check_reads_a_real_stream(service, host):
    with sending(host, service.folder, NOISE_UV[:1], [5], 24_000):
        check = launch(service, host, "--check", "--band", "spike")
        check.wait()
    assert re.search(r"\n2 +E2 +E2 +2[34]\d{3} +(9\.9|10\.[01])\n", check.stdout), check.stdout
    assert "Depth   5.000 mm" in check.stdout
    assert check.process.returncode == 0, check.stdout


@pytest.mark.slow
def test_five_electrodes_at_44_khz_give_the_borders_of_analyze(service, host):
    # LSL plays in real time. Twelve sites of two seconds give three tracks all their borders.
    left, _ = demo_surgery(electrodes=5, rate_hz=44_000, site_s=2.0)
    sites = left.sites[::4]
    lfp_uv = 200 * np.sin(2 * np.pi * 7 * np.arange(88_000) / 44_000)
    signals_uv = [[s.samples * s.uv_per_count + lfp_uv for s in site.load()] for site in sites]
    rows = ["file,depth_mm,electrode,rate_hz,uv_per_count"]
    for index, site in enumerate(sites):
        for number, signal_uv in enumerate(signals_uv[index], 1):
            np.save(service.folder / f"{index}-{number}.npy", signal_uv)
            rows.append(f"{index}-{number}.npy,{site.depth_mm},E{number},44000,1")
    (service.folder / "manifest.csv").write_text("\n".join(rows), encoding="utf-8")
    analyzed = service.run("analyze", service.folder / "manifest.csv", "--json").stdout
    expected = [json.loads(line) for line in analyzed.splitlines()]

    service.start(prefix=host)
    watch = service.spawn("watch", "--json", "--until-final", prefix=host)
    source = launch(service, host)
    depths_mm = [site.depth_mm for site in sites]
    with sending(host, service.folder, np.array(signals_uv), depths_mm, 44_000) as sender:
        assert sender.stdout.readline() == "done\n"
        # A source that had fallen behind would not have reached the last site by now.
        leave(source)
    assert watch.wait() == 0
    received = sites_of(service)
    assert [(site.depth_mm, site.signal_lost) for site in received] == [
        (depth_mm, False) for depth_mm in depths_mm
    ]
    assert not any(np.isnan(site.signal(5)).any() for site in received)
    live = [json.loads(line) for line in watch.stdout.splitlines()][-5:]
    for got, wanted in zip(live, expected, strict=True):
        assert (got["electrode"], got["status"]) == (wanted["electrode"], wanted["status"])
        assert [got[border] for border in BORDERS] == [wanted[border] for border in BORDERS]
    assert sum(None not in [estimate[border] for border in BORDERS] for estimate in live) == 3
