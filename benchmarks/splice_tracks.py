"""Splice real recordings into tracks whose borders are known by construction.

    STNLIVE_TEST_DATA=DIR python -m benchmarks.splice_tracks OUT_DIR [--tracks 40] [--seed 0]

Each site is real Neuro Omega background plus, inside a nucleus, real human STN or SNr
activity. Geometry and levels are drawn at random. OUT_DIR gets one folder per track, in the
layout of the vendor's .mat converter, and labels.csv. A border is the depth of the first
site past it; an empty cell means that the track never crosses that border.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import io, signal

from benchmarks.data import data_folder

Array = NDArray[np.float64]
Sites = list[tuple[float, NDArray[np.int16]]]

RATE = 44_000
CASES = (
    "plain",
    "nigra_gap",
    "nigra_direct",
    "thalamus",
    "ends_inside",
    "no_stn",
    "artifacts",
    "floor_step",
)


def load(path: Path) -> tuple[Array, dict[str, list[Array]]]:
    """Return background rows and the neurons by region, each with a noise floor of 1."""
    data = np.load(path)
    stn, snr = [], []
    for i, (label, rate) in enumerate(zip(data["label"], data["rate_hz"], strict=True)):
        x = signal.sosfilt(
            signal.butter(2, 300, "high", fs=rate, output="sos"), data[f"neuron_{i}"]
        )
        x = signal.resample_poly(x[int(0.1 * rate) :], 440, round(rate / 100))
        if len(x) >= 4 * RATE:
            (stn if label == "STN" else snr).append(x / (np.median(np.abs(x)) / 0.6745))
    stn.sort(key=beta_ratio)
    third = len(stn) // 3
    return data["background"], {"dorsal": stn[-third:], "ventral": stn[: 2 * third], "nigra": snr}


def beta_ratio(x: Array) -> float:
    f, power = signal.welch(np.abs(x), RATE, nperseg=RATE)
    return power[(f >= 13) & (f <= 30)].mean() / power[(f >= 3) & (f <= 200)].mean()


def excerpt(rng: Generator, pool: Array | list[Array], n: int) -> Array:
    x = pool[rng.integers(len(pool))]
    start = rng.integers(len(x) - n + 1)
    return x[start : start + n].astype(float)


def artifact(rng: Generator, n: int) -> Array:
    """A drive ring or an impedance tone, in units of the background's RMS."""
    length = int(rng.uniform(0.1, 0.8) * RATE)
    t = np.arange(length) / RATE
    ring = np.exp(-4 * t / t[-1]) * np.sin(2 * np.pi * rng.uniform(400, 2500) * t)
    burst = ring if rng.random() < 0.7 else np.sin(2 * np.pi * 1000 * t)
    start = rng.integers(n - length)
    return np.pad(rng.uniform(10, 60) * burst, (start, n - length - start))


def make_track(
    rng: Generator, case: str, background: Array, neurons: dict[str, list[Array]]
) -> tuple[Sites, list[float | None]]:
    """Return (depth, counts) per site, and the three borders."""
    entry = rng.uniform(1.0, 4.5)
    length = rng.uniform(3.2, 6.2)
    bottom, dlor = entry - length, entry - length * rng.uniform(0.35, 0.65)
    snr = {"nigra_gap": bottom - rng.uniform(0.5, 1.4), "nigra_direct": bottom}.get(case, -99)
    last = bottom + 0.2 * length if case == "ends_inside" else bottom - rng.uniform(2.0, 2.8)
    depths = np.r_[np.arange(10, 5.6, -0.4), np.arange(5.4, last, -rng.choice([0.2, 0.25, 0.3]))]
    depths = np.round(depths + rng.uniform(-0.02, 0.02, len(depths)), 3)
    peak, drift, halo = rng.uniform(1.7, 3.0), rng.uniform(0, 0.015), rng.uniform(0.05, 0.25)
    rows = background[rng.integers(2) :: 2]  # one electrode of the two
    sites = []
    for depth in depths:
        n = int(rng.uniform(2.5, 3.0) * RATE)
        x = excerpt(rng, rows, n)
        floor = x.std()
        x *= (1 + drift * (10 - depth)) * (1.45 if case == "floor_step" and depth < 8.6 else 1)
        pool, level = None, 1.0
        if case != "no_stn" and bottom < depth <= entry:
            edge = min(1.0, 0.55 + min(entry - depth, depth - bottom))
            pool, level = ("dorsal" if depth > dlor else "ventral"), 1 + (peak - 1) * edge
        elif depth <= snr:
            pool, level = "nigra", 1 + (peak - 1) * 0.8
        elif case in ("thalamus", "no_stn") and 6.0 < depth < 7.5:
            pool, level = "ventral", 1.4
        elif case != "no_stn":  # as in real tracks, the level ramps up and back down
            distance = max(depth - entry, bottom - depth)
            pool, level = "ventral", 1 + halo * (peak - 1) * np.exp(-distance)
        if pool:
            level = 1 + (level - 1) * rng.lognormal(0, 0.3)
            activity = excerpt(rng, neurons[pool], n) + 0.6 * excerpt(rng, neurons[pool], n)
            x += activity / activity.std() * x.std() * np.sqrt(level**2 - 1)
        if rng.random() < (0.3 if case == "artifacts" else 0.04):
            x += floor * artifact(rng, n)
        sites.append((depth, np.round(x).astype("i2")))
    crossed = [depths[depths <= border] for border in (entry, dlor, bottom)]
    return sites, [d[0] if len(d) and case != "no_stn" else None for d in crossed]


def save(folder: Path, sites: Sites) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    name, clock = "CSPK_01___Central", 100.0
    for depth, counts in sites:
        end = clock + (len(counts) - 1) / RATE
        fields = {"": counts, "_KHz": 44.0, "_BitResolution": 38.14697265625, "_Gain": 20.0}
        fields |= {"_TimeBegin": clock, "_TimeEnd": end}
        io.savemat(folder / f"LT1D{depth:.3f}F0001.mat", {name + k: v for k, v in fields.items()})
        clock = end + 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path)
    parser.add_argument("--tracks", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    background, neurons = load(data_folder() / "neurons.npz")
    rows = [("track", "stn_entry_mm", "dlor_exit_mm", "stn_exit_mm")]
    for i in range(args.tracks):
        case = CASES[i % len(CASES)]
        sites, borders = make_track(
            np.random.default_rng([args.seed, i]), case, background, neurons
        )
        save(args.out / f"{i:03d}-{case}", sites)
        rows.append((f"{i:03d}-{case}", *borders))
    with (args.out / "labels.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


if __name__ == "__main__":
    main()
