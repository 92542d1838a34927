"""The live service beside that of release 0.3.0, which is taken from this clone's history."""

import contextlib
import io
import itertools
import os
import subprocess
import tarfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import stnlive
from benchmarks import theatre
from benchmarks.service import FIRST_LIVE_SITE, cpu_s, percentiles, pss_mb
from benchmarks.subscriber import BORDERS
from benchmarks.timing import Figures
from stnlive.journal import records
from stnlive.journal.reader import CHUNK, STREAM_CHUNK
from stnlive.protocol.source import Source
from tests.support.service import Service, wait_for_final

RELEASE = "4976560"
DESCENTS = 3
JOURNAL_SITES = (100, 1_000)


def unpack_release(folder: Path, release: str = RELEASE) -> None:
    """Put the release's package into a folder."""
    root = Path(stnlive.__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", release, "stnlive"], cwd=root)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


@contextlib.contextmanager
def _running(name: str) -> Iterator[tuple[Service, Source, theatre.Subscriber]]:
    """Run the `old` or the `new` service, with a source and its own release's client."""
    with theatre.service(start=False) as service:
        release = service.folder if name == "old" else None
        options = {}
        if release:
            unpack_release(release)
            options = {"env": os.environ | {"PYTHONPATH": str(release)}, "cwd": release}
        # Twice, so that the memory of a first compilation does not count.
        service.start(**options).stop()
        service.start(**options)
        with Source(service.link) as source, theatre.Subscriber(service.link, release) as client:
            yield service, source, client


def released() -> Figures:
    """Measure as `live` does, with one listener on each service.

    They take turns, site by site, so a change in the machine's speed meets both alike.
    """
    waits_ms: dict[str, list[float]] = defaultdict(list)
    used_s: dict[str, float] = defaultdict(float)
    elapsed_s: dict[str, float] = defaultdict(float)
    batches = list(theatre.by_site(theatre.descent(), "case"))
    last_site = len(batches) - 1
    with contextlib.ExitStack() as stack:
        running = {name: stack.enter_context(_running(name)) for name in ("new", "old")}
        for service, _, _ in running.values():
            stack.enter_context(theatre.listener(service, "E1"))
        turns = itertools.product(range(1, DESCENTS + 1), enumerate(batches, 1), running)
        for descent, (site, batch), name in turns:
            service, source, client = running[name]
            if not FIRST_LIVE_SITE <= site <= last_site:
                theatre.send_fast(source, batch)
                client.arrival(source, min(site, last_site), descent)
                continue
            before_s = sum(cpu_s(service).values())
            began_at = time.monotonic()
            ended_at = theatre.send_live(source, batch)
            state_at = client.arrival(source, site, descent)
            waits_ms[f"{name}_state"].append(1000 * (state_at - ended_at))
            if name == "new":
                borders_at = client.arrival(source, site, descent, BORDERS)
                waits_ms["new_borders"].append(1000 * (borders_at - ended_at))
            # The page's server is still at work on that state.
            time.sleep(0.1)
            used_s[name] += sum(cpu_s(service).values()) - before_s
            elapsed_s[name] += time.monotonic() - began_at
        figures = {}
        for name, (service, _, _) in running.items():
            figures[f"{name}_cpu_percent"] = 100 * used_s[name] / elapsed_s[name]
            figures[f"{name}_pss_mb"] = sum(pss_mb(service).values())
    for name, waits in waits_ms.items():
        figures |= percentiles(name, waits)
    # The old release's borders come with its whole state.
    return figures | {
        f"{name.removeprefix('new_')}_over_old": figure
        / figures[name.replace("new_", "old_").replace("borders", "state")]
        for name, figure in figures.items()
        if name.startswith("new_")
    }


def journal() -> Figures:
    """Measure each release's journal of one trajectory, at 100 sites and at 1,000."""
    figures = {}
    for name in ("new", "old"):
        short, long = (_journal_mb(name, sites) for sites in JOURNAL_SITES)
        for part in short:
            figures[f"{name}_{part}_100_sites_mb"] = short[part]
            figures[f"{name}_{part}_1000_sites_mb"] = long[part]
            figures[f"{name}_{part}_growth"] = long[part] / short[part]
    return figures


def _journal_mb(name: str, sites: int) -> Figures:
    with _running(name) as (service, source, client):
        for site, batch in enumerate(theatre.by_site(theatre.descent(sites), "case"), 1):
            theatre.send_fast(source, batch)
            client.arrival(source, min(site, sites))
        with service.client() as display:
            wait_for_final(display)
        service.stop()
        with service.journals()[0].open("rb") as file:
            index = list(records.scan(file))
    whole = sum(record.size for record in index)
    samples = sum(record.size for record in index if record.type in (CHUNK, STREAM_CHUNK))
    return {"whole": whole / 1e6, "less_signal": (whole - samples) / 1e6}
