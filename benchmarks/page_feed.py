"""What a site costs the page's server and its viewer, beside an earlier release.

STNLIVE_TEST_DATA=DIR python -m benchmarks.page_feed

Five electrodes with field potentials, and one viewer. The services take turns, site by site, so a
change in the machine's speed meets both alike.
"""

import asyncio
import contextlib
import os
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import aiohttp
import numpy as np

from benchmarks import theatre
from benchmarks.released import unpack_release
from benchmarks.service import cpu_s, pss_mb
from stnlive.protocol.source import Source
from tests.support.service import wait_until

RELEASE = "4976560"
TIMED_SITES = range(62, 78)


@dataclass(frozen=True)
class Arrival:
    """One frame, as the viewer got it."""

    at_s: float
    size_bytes: int
    is_state: bool
    has_borders: bool


@contextlib.contextmanager
def viewer(url: str) -> Iterator[list[Arrival]]:
    """Follow the feed as the page does, and give the list to which each frame is added."""
    arrivals: list[Arrival] = []
    stop = threading.Event()

    async def follow() -> None:
        async with aiohttp.ClientSession() as web, web.ws_connect(f"{url}feed?changes") as socket:
            while not stop.is_set():
                frame = await socket.receive_bytes()
                is_state = frame.startswith(b'{"kind":"descent"')
                has_borders = is_state or b'"ahead":{' in frame
                arrivals.append(Arrival(time.monotonic(), len(frame), is_state, has_borders))

    thread = threading.Thread(target=lambda: asyncio.run(follow()))
    thread.start()
    try:
        yield arrivals
    finally:
        stop.set()
        thread.join()


def site_figures(arrivals: list[Arrival], ended_at: float) -> dict[str, float]:
    """Return the waits and sizes of one site, once its state has come."""
    state = wait_until(lambda: next((a for a in arrivals if a.is_state), None))
    borders = next(arrival for arrival in arrivals if arrival.has_borders)
    return {
        "wait_for_borders_ms": 1000 * (borders.at_s - ended_at),
        "wait_for_state_ms": 1000 * (state.at_s - ended_at),
        "state_kb": state.size_bytes / 1000,
        "all_frames_kb": sum(arrival.size_bytes for arrival in arrivals) / 1000,
    }


def main() -> None:
    batches = list(theatre.by_site(theatre.descent(), "case"))
    figures: dict[tuple[str, str], list[float]] = defaultdict(list)
    with contextlib.ExitStack() as stack:
        old, new = (stack.enter_context(theatre.service(start=False)) for _ in range(2))
        unpack_release(old.folder, RELEASE)
        old.start(env=os.environ | {"PYTHONPATH": str(old.folder)}, cwd=old.folder)
        services = {"old": old, "new": new.start()}
        sources = {name: stack.enter_context(Source(s.link)) for name, s in services.items()}
        for name, service in services.items():
            with theatre.Subscriber(service.link) as subscriber:
                for batch in batches[: TIMED_SITES.start]:
                    theatre.send_fast(sources[name], batch)
                subscriber.arrival(sources[name], TIMED_SITES.start)
        viewers = {name: stack.enter_context(viewer(s.url)) for name, s in services.items()}
        wait_until(lambda: all(viewers.values()))
        time.sleep(1)
        for site in TIMED_SITES:
            for name, service in services.items():
                viewers[name].clear()
                before_s = cpu_s(service)["display"]
                ended_at = theatre.send_live(sources[name], batches[site])
                of_site = site_figures(viewers[name], ended_at)
                of_site["server_cpu_ms"] = 1000 * (cpu_s(service)["display"] - before_s)
                of_site["server_pss_mb"] = pss_mb(service)["display"]
                for measure, value in of_site.items():
                    figures[measure, name].append(value)
    print(f"{'Median of the sites':<24}{RELEASE:>10}{'now':>10}{'ratio':>8}")
    for measure in of_site:
        before, now = (np.median(figures[measure, name]) for name in services)
        print(f"{measure:<24}{before:>10.1f}{now:>10.1f}{now / before:>8.2f}")


if __name__ == "__main__":
    main()
