"""Work on archives beside that of the last release, and the memory for a large data set."""

import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import theatre
from benchmarks.batch import STNLIVE, run_command
from benchmarks.released import unpack_release
from benchmarks.timing import Figures
from stnlive.protocol.acquisition import Chunk
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events
from stnlive.recordings.trajectory import events
from tests.support import bids, surgery

TRACKS = 34
REPEATS = 3
ROUNDS = 5
SUBJECTS = 130


def archive_cpu() -> Figures:
    """The CPU time of `analyze` on one core, less that for one track, which holds the start-up.

    The two versions take turns, so that a change in the machine's speed meets both alike.
    """
    with tempfile.TemporaryDirectory(prefix="stnlive-benchmark-") as name:
        folder = Path(name)
        run_command("simulate", folder / "tracks", "--tracks", TRACKS)
        tracks = sorted(path for path in (folder / "tracks").iterdir() if path.is_dir())
        signal_s = REPEATS * sum(map(_signal_s, tracks))
        homes = _homes(folder)
        command = ["analyze", "--json", "--jobs", 1, tracks[0]]
        used_s: dict[str, list[float]] = {version: [] for version in homes}
        for home in homes.values():
            _timed(home, *command)
        for _ in range(ROUNDS):
            for version, home in homes.items():
                whole_s = _timed(home, *command, *tracks * REPEATS)[0]
                used_s[version].append(whole_s - _timed(home, *command)[0])
    ratios = [new / old for old, new in zip(used_s["old"], used_s["new"], strict=True)]
    return {
        **{f"times_real_time_{v}": signal_s / statistics.median(s) for v, s in used_s.items()},
        "cpu_new_over_old": statistics.median(ratios),
        "cpu_new_over_old_most": max(ratios),
    }


def export_time() -> Figures:
    """The whole of an NWB export of 100 sites of five electrodes, from a journal."""
    with tempfile.TemporaryDirectory(prefix="stnlive-benchmark-") as name:
        folder = Path(name)
        trajectory = theatre.descent(lfp=False)
        journal = surgery.recorded(folder / "data", list(events(trajectory, "case", 0.1)))
        homes = _homes(folder)
        taken_s: dict[str, list[float]] = {version: [] for version in homes}
        for _ in range(1 + REPEATS):
            for version, home in homes.items():
                taken_s[version].append(
                    _timed(home, "export", journal, "--out", folder / version)[1]
                )
        sizes = {version: (folder / version / "sub-01.nwb").stat().st_size for version in homes}
    # The first round compiles.
    old_s, new_s = (statistics.median(taken_s[version][1:]) for version in ("old", "new"))
    return {
        "old_s": old_s,
        "new_s": new_s,
        "times_as_fast": old_s / new_s,
        "size_ratio": sizes["new"] / sizes["old"],
    }


def data_set() -> Figures:
    """The peak memory of `analyze` in one process, for 130 subjects and for one of them."""
    with tempfile.TemporaryDirectory(prefix="stnlive-benchmark-") as name:
        targets = {f"sub-P{number:03}": "STN_OR_GPi" for number in range(SUBJECTS)}
        top = bids.gdansk(Path(name), targets, bids.through_stn()[0])
        _peak_mb(top / "sub-P000")
        one_mb, all_mb = _peak_mb(top / "sub-P000"), _peak_mb(top)
    return {"one_subject_mb": one_mb, "all_subjects_mb": all_mb, "ratio": all_mb / one_mb}


def _homes(folder: Path) -> dict[str, Path]:
    """Return a folder with each version's package, which `python -m` finds first."""
    unpack_release(folder / "old-code")
    shutil.copytree(Path(__file__).parents[1] / "stnlive", folder / "new-code" / "stnlive")
    return {"old": folder / "old-code", "new": folder / "new-code"}


def _signal_s(track: Path) -> float:
    chunks = (event for event in open_events(track, ReadOptions()) if isinstance(event, Chunk))
    return sum(chunk.samples.size / chunk.rate_hz for chunk in chunks)


def _timed(home: Path, *arguments: object) -> tuple[float, float]:
    """Return a command's CPU time and its time by the clock."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    began_at = time.monotonic()
    command = [*STNLIVE, *map(str, arguments)]
    subprocess.run(command, cwd=home, env=environment, capture_output=True, check=True)
    taken_s = time.monotonic() - began_at
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, taken_s


def _peak_mb(path: Path) -> float:
    # The child's own count, since `ru_maxrss` starts from its parent's.
    script = (
        "import sys; from stnlive.cli.main import main; assert not main(sys.argv[1:]); "
        "sys.stderr.write(open('/proc/self/status').read())"
    )
    command = [sys.executable, "-c", script, "analyze", "--json", "--jobs", "1", str(path)]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return int(done.stderr.partition(b"VmHWM:")[2].split()[0]) / 1000
