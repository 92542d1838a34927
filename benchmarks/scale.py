"""The growth of the signal code's time and memory at ten times the usual size, with no sockets."""

import statistics
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import theatre
from benchmarks.data import CHUNK_SAMPLES, RATE_HZ, recorded
from benchmarks.timing import Figures, timed
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.study.evaluation.playback import Sites, summarise_track
from stnlive.workers.features.site import SiteAccumulator, warm_up

LAST_SITES = 10


def long_track() -> Figures:
    """Measure one electrode's work for each of the last ten sites, and its track's peak memory."""
    figures = {}
    for count in (100, 1_000):
        sites = summarise_track(theatre.descent(sites=count, electrodes=1))
        adding_s, estimating_s = zip(*_last_sites(sites), strict=True)
        figures |= {
            f"{count}_sites_add_ms": 1000 * statistics.median(adding_s),
            f"{count}_sites_estimate_ms": 1000 * statistics.median(estimating_s),
            f"{count}_sites_mb": _peak_mb(partial(_last_sites, sites)),
        }
    return figures


def long_site() -> Figures:
    """Measure one electrode's work for each second, its work left at the end, and peak memory."""
    warm_up()
    run, figures = recorded("near-target")[0], {}
    for seconds in (10, 70, 610):
        counts = np.resize(run.samples, seconds * RATE_HZ)
        runs = [_record(counts, run.uv_per_count) for _ in range(5)]
        pushing_s, finishing_s = map(statistics.median, zip(*runs, strict=True))
        figures |= {
            f"{seconds}_s_ms_per_second": 1000 * pushing_s / seconds,
            f"{seconds}_s_finish_ms": 1000 * finishing_s,
            f"{seconds}_s_mb": _peak_mb(partial(_record, counts, run.uv_per_count)),
        }
    return figures


def _last_sites(sites: Sites) -> list[tuple[float, float]]:
    track = TrackDetector("LT1", "E1", DetectorConfig())
    for site in sites[:-LAST_SITES]:
        track.add(*site)
    estimate = partial(track.estimate, final=False)
    return [(timed(partial(track.add, *site)), timed(estimate)) for site in sites[-LAST_SITES:]]


def _record(counts: np.ndarray, uv_per_count: float) -> tuple[float, float]:
    site = SiteAccumulator(RATE_HZ)

    def push_all() -> None:
        for start in range(0, len(counts), CHUNK_SAMPLES):
            site.push(counts[start : start + CHUNK_SAMPLES], uv_per_count, start)

    return timed(push_all), timed(site.finish)


def _peak_mb(action: Callable[[], object]) -> float:
    tracemalloc.start()
    action()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6
