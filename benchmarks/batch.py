"""Work on finished tracks: the paper's way of answering, and the pace through an archive."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks import theatre
from benchmarks.scattering import SITE_SAMPLES, same_filters, whole_bank
from benchmarks.timing import Figures, timed
from stnlive.analysis.parallel import usable_cores

TRACKS = 34
REPEATS = 6
"""The number of times that `analyze` is given each track.

It shows that memory does not grow with an archive.
"""
STNLIVE = [sys.executable, "-m", "stnlive"]


def afterwards() -> Figures:
    """Time kymatio on the whole trajectory that `live` plays, as if after its last site.

    Building the filters, and all that follows the scattering, is left out, in the paper's favour.
    """
    transforms = {"same_filters_s": same_filters(), "whole_bank_s": whole_bank()}
    figures = dict.fromkeys(transforms, 0.0)
    for site in theatre.descent().sites:
        for run in site.load():
            samples = np.resize(run.samples, SITE_SAMPLES).astype(np.float32)
            for name, transform in transforms.items():
                figures[name] += timed(partial(transform, samples))
    return figures


def archive() -> Figures:
    """Time whole commands on synthetic `.mat` tracks, which the system has cached."""
    with tempfile.TemporaryDirectory(prefix="stnlive-benchmark-") as folder:
        run_command("simulate", folder, "--tracks", TRACKS)
        tracks = sorted(path for path in Path(folder).iterdir() if path.is_dir())
        sites = sum(len(list(track.iterdir())) for track in tracks)
        _, few_mb = run_command("analyze", "--json", *tracks)
        all_cores_s, many_mb = run_command("analyze", "--json", *tracks * REPEATS)
        one_core_s, _ = run_command("analyze", "--json", "--jobs", 1, *tracks * REPEATS)
        evaluate_s, evaluate_mb = run_command("evaluate", folder)
    return {
        "sites_per_track": sites / TRACKS,
        "analyze_tracks_per_hour": 3600 * TRACKS * REPEATS / all_cores_s,
        f"times_faster_on_{usable_cores()}_cores": one_core_s / all_cores_s,
        f"analyze_{TRACKS}_tracks_mb": few_mb,
        f"analyze_{TRACKS * REPEATS}_tracks_mb": many_mb,
        "evaluate_tracks_per_hour": 3600 * TRACKS / evaluate_s,
        "evaluate_mb": evaluate_mb,
    }


def run_command(*arguments: object) -> tuple[float, float]:
    """Return the command's seconds, and the greatest PSS seen of all its processes."""
    began_at, most_mb = time.monotonic(), 0.0
    command = psutil.Popen([*STNLIVE, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while True:
        try:
            code = command.wait(0.5)
            break
        except psutil.TimeoutExpired:
            most_mb = max(most_mb, family_mb(command))
    if code:
        sys.exit(f"stnlive {arguments[0]} failed")
    return time.monotonic() - began_at, most_mb


def family_mb(parent: psutil.Process) -> float:
    try:
        family = [parent, *parent.children(recursive=True)]
        return sum(process.memory_full_info().pss for process in family) / 1e6
    except psutil.NoSuchProcess:
        return 0
