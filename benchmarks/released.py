"""The live service beside that of release 0.2.0, which is taken from this clone's history."""

import contextlib
import io
import os
import subprocess
import tarfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

import stnlive
from benchmarks import theatre
from benchmarks.service import FIRST_LIVE_SITE, cpu_s, pss_mb
from benchmarks.timing import Figures
from stnlive.protocol.source import Source

RELEASE = "5a3e0c1"
DESCENTS = 3


def unpack_release(folder: Path, release: str = RELEASE) -> None:
    """Put the release's package into a folder."""
    root = Path(stnlive.__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", release, "stnlive"], cwd=root)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def released() -> Figures:
    """As `live`, with one listener on each service. They take turns, site by site.

    So a change in the machine's speed meets all alike. `old` and `new` get the spike band alone,
    and each has its own release's client. `lfp` is this release with field potentials too.
    """
    waits_ms: dict[str, list[float]] = defaultdict(list)
    used_s: dict[str, float] = defaultdict(float)
    with contextlib.ExitStack() as stack:
        lfp, new, old = (stack.enter_context(theatre.service(start=False)) for _ in range(3))
        unpack_release(old.folder)
        old.start(env=os.environ | {"PYTHONPATH": str(old.folder)}, cwd=old.folder)
        # Once more, so that the memory of its first compilation does not count against it.
        old.stop()
        old.start(env=os.environ | {"PYTHONPATH": str(old.folder)}, cwd=old.folder)
        services = {"lfp": lfp.start(), "new": new.start(), "old": old}
        sources = {
            name: stack.enter_context(Source(service.link)) for name, service in services.items()
        }
        subscribers = {
            "lfp": stack.enter_context(theatre.Subscriber(lfp.link)),
            "new": stack.enter_context(theatre.Subscriber(new.link)),
            "old": stack.enter_context(theatre.Subscriber(old.link, release=old.folder)),
        }
        for service in services.values():
            stack.enter_context(theatre.listener(service, "E1"))
        batches = {
            name: list(theatre.by_site(theatre.descent(lfp=name == "lfp"), "case"))
            for name in services
        }
        end = len(batches["new"])
        for descent in range(1, DESCENTS + 1):
            for site in range(1, end + 1):
                for name, source in sources.items():
                    batch = batches[name][site - 1]
                    if not FIRST_LIVE_SITE <= site < end:
                        theatre.send_fast(source, batch)
                        subscribers[name].arrival(source, min(site, end - 1), descent)
                        continue
                    before_s = sum(cpu_s(services[name]).values())
                    began_at, ended_at = time.monotonic(), theatre.send_live(source, batch)
                    arrived_at = subscribers[name].arrival(source, site, descent)
                    # The page's server is still at work on that state.
                    time.sleep(0.1)
                    waits_ms[name].append(1000 * (arrived_at - ended_at))
                    used_s[name] += sum(cpu_s(services[name]).values()) - before_s
                    used_s[f"{name}_wall"] += time.monotonic() - began_at
        figures = {
            "wait_median_ms": {name: float(np.median(waits_ms[name])) for name in services},
            "wait_p95_ms": {name: float(np.percentile(waits_ms[name], 95)) for name in services},
            "cpu_percent": {name: 100 * used_s[name] / used_s[f"{name}_wall"] for name in services},
            "pss_mb": {name: sum(pss_mb(service).values()) for name, service in services.items()},
        }
    return {
        f"{measure}_{name}": value
        for measure, by_service in figures.items()
        for name, value in _with_ratios(by_service).items()
    }


def _with_ratios(by_service: Figures) -> Figures:
    return by_service | {
        "new_over_old": by_service["new"] / by_service["old"],
        "lfp_over_new": by_service["lfp"] / by_service["new"],
    }
