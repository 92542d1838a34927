"""The time for which estimates stop when all of `serve` is killed at site 80 of five electrodes."""

import statistics
import threading
import time

from benchmarks import theatre
from benchmarks.timing import Figures
from stnlive.protocol.acquisition import Event
from stnlive.protocol.source import Source
from tests.support.service import Service

KILLED_AT_SITE = 80
REPEATS = 5


def recovery() -> Figures:
    """Measure the time from `kill -9` until a subscriber has the interrupted site's estimates.

    `serve` is started again at once. The site ends meanwhile, so the source has to send its second
    half again. The kill is repeated at the following sites.
    """
    with (
        theatre.service() as service,
        theatre.Subscriber(service.link) as subscriber,
        Source(service.link) as source,
    ):
        outages_s = []
        batches = theatre.by_site(theatre.descent(), "case")
        for site, batch in zip(range(1, KILLED_AT_SITE + REPEATS), batches, strict=False):
            if site < KILLED_AT_SITE:
                theatre.send_fast(source, batch)
                continue
            subscriber.arrival(source, site - 1)
            killed_at, restart = _kill_in_mid_site(service, source, batch)
            outages_s.append(subscriber.arrival(source, site) - killed_at)
            restart.join()
    return {"median_s": statistics.median(outages_s), "worst_s": max(outages_s)}


def _kill_in_mid_site(
    service: Service, source: Source, batch: list[Event]
) -> tuple[float, threading.Thread]:
    theatre.send_fast(source, batch[: len(batch) // 2])
    source.drain()
    killed_at = time.monotonic()
    service.kill()
    restart = threading.Thread(target=service.start)
    restart.start()
    for event in batch[len(batch) // 2 :]:
        source.send(event)
    return killed_at, restart
