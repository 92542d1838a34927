"""The running service: its wait, CPU, memory and start-up, on real signal at 44 kHz."""

import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import stnlive
from benchmarks import theatre
from benchmarks.subscriber import BORDERS, STATE
from benchmarks.timing import Figures, timed
from stnlive.protocol.source import Source
from tests.support.injection import LATE_WORK, injected
from tests.support.service import Service

FIRST_LIVE_SITE = 80
DISPLAYS = 50
MEMORY_DESCENTS = 18
"""The number of trajectories of 100 sites of 4 s: two hours of signal, all in one case."""
REPEATS = 5
WAITS = {"borders": BORDERS, "state": STATE}


def start() -> Figures:
    """Return median start-up times, with code cached by a first run that is not counted."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-m", "stnlive", "--help"]
    help_s, ready_s, ready_cpu_s = [], [], []
    with theatre.service(start=False) as service:
        for _ in range(1 + REPEATS):
            help_s.append(timed(lambda: subprocess.check_output(command, env=environment)))
            ready_s.append(timed(lambda: service.start(env=environment)))
            ready_cpu_s.append(sum(cpu_s(service).values()))
            service.stop()
    figures = {"help_s": help_s, "ready_s": ready_s, "ready_cpu_s": ready_cpu_s}
    return {name: statistics.median(values[1:]) for name, values in figures.items()}


def live(displays: int = 0) -> Figures:
    """Measure sites 80 to 100 of five electrodes in real time, with the journal on.

    The wait runs from a site's last sample at the source until a subscriber in another process
    has decoded the borders, or the whole state. CPU is that of the supervisor and all its nodes.
    """
    with theatre.service() as service, contextlib.ExitStack() as stack:
        subscriber = stack.enter_context(theatre.Subscriber(service.link))
        source = stack.enter_context(Source(service.link))
        batches = list(theatre.by_site(theatre.descent(), "case"))[:-1]
        for batch in batches[: FIRST_LIVE_SITE - 1]:
            theatre.send_fast(source, batch)
        subscriber.arrival(source, FIRST_LIVE_SITE - 1)
        joining = {}
        if displays:
            joining["join_s"] = stack.enter_context(theatre.crowd(service, displays)).recv()
        cpu_before_s, began_at = cpu_s(service), time.monotonic()
        ended_at = [theatre.send_live(source, batch) for batch in batches[FIRST_LIVE_SITE - 1 :]]
        waits = {}
        for name, kind in WAITS.items():
            waits_ms = [
                1000 * (subscriber.arrival(source, sites, kind=kind) - at)
                for sites, at in enumerate(ended_at, FIRST_LIVE_SITE)
            ]
            waits |= percentiles(name, waits_ms)
        elapsed_s = time.monotonic() - began_at
        cpu = {n: 100 * (s - cpu_before_s[n]) / elapsed_s for n, s in cpu_s(service).items()}
        return {
            **waits,
            "cpu_percent": sum(cpu.values()),
            **{f"cpu_{name}_percent": percent for name, percent in cpu.items()},
            "pss_mb": sum(pss_mb(service).values()),
            **joining,
        }


def percentiles(name: str, waits_ms: list[float]) -> Figures:
    return {
        f"{name}_median_ms": statistics.median(waits_ms),
        f"{name}_p95_ms": float(np.percentile(waits_ms, 95)),
    }


def crowd() -> Figures:
    """Measure as `live` does, with 50 more ZeroMQ subscribers and 50 viewers of the page."""
    return live(DISPLAYS)


def memory() -> Figures:
    """Measure PSS after the first, middle and last trajectory of two hours at full speed."""
    samples = []
    with (
        theatre.service() as service,
        theatre.Subscriber(service.link) as subscriber,
        Source(service.link) as source,
    ):
        trajectory, began_at = theatre.descent(), time.monotonic()
        for number in range(1, MEMORY_DESCENTS + 1):
            for batch in theatre.by_site(trajectory, "case"):
                theatre.send_fast(source, batch)
            subscriber.arrival(source, len(trajectory.sites), number)
            samples.append(pss_mb(service))
        signal_s = MEMORY_DESCENTS * len(trajectory.sites) * statistics.mean(theatre.SITE_S)
        first, last = samples[0], samples[-1]
        return {
            "pss_first_mb": sum(first.values()),
            "pss_1h_mb": sum(samples[len(samples) // 2 - 1].values()),
            "pss_2h_mb": sum(last.values()),
            **{f"pss_growth_{name}_mb": last[name] - first[name] for name in last},
            "replay_times_real_time": signal_s / (time.monotonic() - began_at),
            "journal_gb_per_hour": service.journals()[0].stat().st_size / 1e9 / signal_s * 3600,
        }


def read_only() -> Figures:
    """Measure a copy of the package that can write no cache, and so compiles at each start."""
    with theatre.service(start=False) as service:
        install = service.folder / "install"
        package = Path(stnlive.__file__).parent
        shutil.copytree(package, install / "stnlive", ignore=shutil.ignore_patterns("__pycache__"))
        # Files stand where the cache folders would go, which stops even root.
        for folder in [path.parent for path in install.rglob("__init__.py")]:
            (folder / "__pycache__").touch()
        (nowhere := service.folder / "nowhere").touch()
        environment = injected(install, LATE_WORK) | dict.fromkeys(
            ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(nowhere)
        )
        ready_s = timed(lambda: service.start(env=environment, cwd=install))
        (late := install / "late").touch()
        with theatre.Subscriber(service.link) as subscriber, Source(service.link) as source:
            source.drain()
            batches = list(theatre.by_site(theatre.descent(sites=15), "case"))
            ended_at = theatre.send_live(source, batches[0])
            first_wait_s = subscriber.arrival(source, 1) - ended_at
            for batch in batches[1:]:
                theatre.send_fast(source, batch)
            subscriber.arrival(source, 15)
        return {
            "ready_s": ready_s,
            "first_wait_ms": 1000 * first_wait_s,
            "late_compilations": late.read_text().count("compile\n"),
        }


def _roles(service: Service) -> dict[str, object]:
    supervisor, *nodes = service.serve.family()
    named = {node.cmdline()[node.cmdline().index("node") + 1]: node for node in nodes}
    return {"supervisor": supervisor, **named}


def cpu_s(service: Service) -> Figures:
    return {role: sum(process.cpu_times()[:2]) for role, process in _roles(service).items()}


def pss_mb(service: Service) -> Figures:
    return {role: p.memory_full_info().pss / 1e6 for role, p in _roles(service).items()}
