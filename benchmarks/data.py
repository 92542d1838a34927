"""The real recordings that benchmarks read. docs/accuracy.md says where they come from."""

import csv
import os
import sys
from collections import defaultdict
from pathlib import Path

from stnlive.recordings.paths import read
from stnlive.recordings.trajectory import Stretch, streams_of
from stnlive.simulators.patient.synthesis import UV_PER_COUNT

RECORDINGS = ("near-target", "two-electrodes", "pallidal-track")
RATE_HZ = 44_000
"""The sampling rate of all three recordings, in Hz."""
LFP_RATE_HZ = 1_375
CHUNK_S = 0.1
"""The length of a chunk in s, as the bridge sends them."""
CHUNK_SAMPLES = round(CHUNK_S * RATE_HZ)


def data_folder() -> Path:
    folder = Path(os.environ.get("STNLIVE_TEST_DATA", ""))
    if not (folder / "neurons.npz").is_file():
        sys.exit("Set STNLIVE_TEST_DATA to the folder of real recordings, which has neurons.npz.")
    return folder


def recorded(name: str, least_s: float = 0) -> list[Stretch]:
    """Return each electrode's signal at each site of a recording, if longer than `least_s`."""
    (trajectory,) = read(data_folder() / name)
    runs = (run for site in trajectory.sites for run in site.load())
    return [s for s in runs if len(s.samples) > least_s * RATE_HZ]


def recorded_lfp(name: str, stream: str) -> list[Stretch]:
    """Return each electrode's field potential at each site of a recording."""
    (trajectory,) = read(data_folder() / name)
    streams = (loaded for site in trajectory.sites for loaded in streams_of(site.load()))
    return [run for loaded in streams if loaded.name == stream for run in loaded.stretches]


def rms_profiles() -> dict[str, list[tuple[float, float]]]:
    """Return depth in mm and RMS in µV, by track, in recorded order.

    The table states no unit. Its floors match the device's counts, so it is read as counts.
    """
    rows = defaultdict(list)
    with (data_folder() / "rms-profiles.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            rows[row["track"]].append((float(row["depth_mm"]), float(row["rms"]) * UV_PER_COUNT))
    return rows
