"""The review of an archive, as a rater steps through it."""

import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil

from benchmarks.batch import family_mb, run_command
from benchmarks.timing import Figures, timed
from tests.support.review import Review, reviewing

CASES = 120
FEW_CASES = 20
MARKING_S = 1.0
"""The time that a rater spends on each track. No one is quicker."""


def review() -> Figures:
    """The wait for each next track and its traces, and the memory after few cases and after all."""
    with tempfile.TemporaryDirectory(prefix="stnlive-benchmark-") as name:
        folder = Path(name)
        run_command("simulate", folder / "cases", "--tracks", CASES)
        with reviewing(folder / "cases", folder, "--blind") as running:
            process = psutil.Process(running.command.process.pid)
            waits_s, sizes_mb = [], []
            for case in range(CASES):
                waits_s.append(timed(partial(_open, running, case)))
                time.sleep(MARKING_S)
                sizes_mb.append(family_mb(process))
    return {
        "first_s": waits_s[0],
        "next_median_s": statistics.median(waits_s[1:]),
        "next_worst_s": max(waits_s[1:]),
        f"{FEW_CASES}_cases_mb": max(sizes_mb[:FEW_CASES]),
        f"{CASES}_cases_mb": max(sizes_mb),
    }


def _open(running: Review, case: int) -> None:
    for route in ("track", "traces"):
        status, body = running.get(route, case)
        if status != 200:
            raise RuntimeError(f"case {case} was refused: {body!r}")
