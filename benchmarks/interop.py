"""The ways to and from other tools: an export's memory, and the LSL source's load."""

import time

import numpy as np
import psutil

from benchmarks import theatre
from benchmarks.batch import run_command
from benchmarks.data import RATE_HZ
from benchmarks.service import MEMORY_DESCENTS
from benchmarks.timing import Figures
from stnlive.protocol.source import Source
from tests.support import lsl_sender, namespaces


def export() -> Figures:
    """Measure an NWB export of one trajectory of five electrodes, and of two hours of them."""
    figures = {}
    for name, descents in {"short": 1, "long": MEMORY_DESCENTS}.items():
        with theatre.service() as service:
            with theatre.Subscriber(service.link) as subscriber, Source(service.link) as source:
                trajectory = theatre.descent()
                for number in range(1, descents + 1):
                    for batch in theatre.by_site(trajectory, "case"):
                        theatre.send_fast(source, batch)
                    subscriber.arrival(source, len(trajectory.sites), number)
                source.drain()
            service.stop()
            (path,), out = service.journals(), service.folder / "out"
            measured = run_command("export", path, "--format", "nwb", "--out", out)
            figures[f"{name}_s"], figures[f"{name}_mb"] = measured
            figures["size_ratio"] = next(out.glob("*.nwb")).stat().st_size / path.stat().st_size
    return figures | {"memory_ratio": figures["long_mb"] / figures["short_mb"]}


def lsl() -> Figures:
    """Measure `stnlive lsl` on five electrodes, in a network namespace that has only loopback."""
    sites = theatre.descent(sites=12).sites
    length = round(theatre.SITE_S[0] * RATE_HZ)
    signals_uv = np.array([[s.samples[:length] * s.uv_per_count for s in t.load()] for t in sites])
    depths_mm = [site.depth_mm for site in sites]
    with namespaces.host() as host, theatre.service(start=False) as service:
        service.configure(lsl={"state_file": service.folder / "lsl.json"})
        service.start(prefix=host)
        source = service.spawn("lsl", prefix=host, env=lsl_sender.environment(service.folder))
        with lsl_sender.sending(host, service.folder, signals_uv, depths_mm, RATE_HZ) as sender:
            source.wait_for_log("site at")
            process, began_at = psutil.Process(source.process.pid), time.monotonic()
            before_s = sum(process.cpu_times()[:2])
            sender.stdout.readline()
            used_s = sum(process.cpu_times()[:2]) - before_s
            return {
                "cpu_percent": 100 * used_s / (time.monotonic() - began_at),
                "losses": source.stderr.count("samples were lost"),
            }
