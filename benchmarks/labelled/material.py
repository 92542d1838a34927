"""The real cells, background and geometry that tracks are spliced from, split by patient."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from typing import Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from benchmarks.data import RATE_HZ, data_folder, recorded

Array = NDArray[np.float64]
Sites = list[tuple[float, Array]]
"""The depth in mm and the signal in counts of each site, in recorded order."""
Borders = tuple[float | None, float | None, float | None]
Part = Literal["tuning", "held-out"]
PARTS: tuple[Part, ...] = ("tuning", "held-out")


@dataclass(frozen=True)
class Material:
    """Signal to splice. Each cell has a noise floor of 1."""

    background: list[list[Array]]
    """The quiet sites, by electrode."""
    dorsal: list[Array]
    """The third of the STN cells with the most beta."""
    ventral: list[Array]
    snr: list[Array]

    def with_regular_cells(self, rng: Generator, share: float) -> "Material":
        """Return the material with some of the SNr's cells among those of the STN."""

        def mixed(pool: list[Array]) -> list[Array]:
            count = round(len(pool) * share / (1 - share))
            return pool + [self.snr[n] for n in rng.integers(len(self.snr), size=count)]

        return replace(self, dorsal=mixed(self.dorsal), ventral=mixed(self.ventral))


@dataclass(frozen=True)
class Cell:
    """One recording of real cells, with a noise floor of 1."""

    nucleus: str
    recorded_hz: float
    samples: Array


@cache
def cells(part: Part) -> list[Cell]:
    """Return the cells of every second patient."""
    data = np.load(data_folder() / "neurons.npz")
    patients = _patients(data["patient"].tolist(), part)
    found = []
    listed = zip(data["label"], data["patient"].tolist(), data["rate_hz"], strict=True)
    for number, (label, patient, rate_hz) in enumerate(listed):
        if patient not in patients:
            continue
        high_pass = signal.butter(2, 300, "high", fs=rate_hz, output="sos")
        x = signal.sosfilt(high_pass, data[f"neuron_{number}"])[int(0.1 * rate_hz) :]
        x = signal.resample_poly(x, RATE_HZ // 100, round(rate_hz / 100))
        if len(x) >= 4 * RATE_HZ:
            floor = np.median(np.abs(x)) / 0.6745
            found.append(Cell(str(label), 100 * round(rate_hz / 100), x / floor))
    return found


@cache
def material(part: Part) -> Material:
    """Return the part's cells, sorted into tissues, and its quiet signal.

    Quiet signal is scarce: both parts have the same two electrodes of one patient, and the
    held-out part also has the top three sites of another.
    """
    data = np.load(data_folder() / "neurons.npz")
    stn = sorted((cell.samples for cell in cells(part) if cell.nucleus == "STN"), key=_beta_ratio)
    snr = [cell.samples for cell in cells(part) if cell.nucleus == "SNr"]
    third = len(stn) // 3
    background = [list(data["background"][0::2]), list(data["background"][1::2])]
    if part == "held-out":
        top = recorded("pallidal-track")[:3]
        background.append([site.samples for site in top if len(site.samples) >= 3 * RATE_HZ])
    return Material(background, stn[-third:], stn[: 2 * third], snr)


@cache
def labelled_geometry(part: Part) -> list[list[dict[str, str]]]:
    """Return the rows, top down, of each track that clinicians labelled in every second patient.

    A track that starts inside the STN has no known entry, and is left out.
    """
    with (data_folder() / "stn-labels.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    patients = _patients([row["patient"] for row in rows], part)
    tracks = groupby(rows, lambda row: (row["patient"], row["side"], row["electrode"]))
    ordered = (sorted(sites, key=lambda row: -float(row["depth_mm"])) for _, sites in tracks)
    return [
        sites for sites in ordered if sites[0]["patient"] in patients and sites[0]["in_stn"] == "0"
    ]


def excerpt(rng: Generator, pool: list[Array], length: int) -> Array:
    """Return a random excerpt of a random member of the pool."""
    x = pool[rng.integers(len(pool))]
    start = rng.integers(len(x) - length + 1)
    return x[start : start + length].astype(float)


def with_cells(rng: Generator, quiet: Array, pool: list[Array], nrms: float) -> Array:
    """Return the quiet signal with two cells added, so that its RMS is `nrms` times as high."""
    firing = excerpt(rng, pool, len(quiet)) + 0.6 * excerpt(rng, pool, len(quiet))
    return quiet + firing / firing.std() * quiet.std() * np.sqrt(nrms**2 - 1)


def _patients(listed: list[object], part: Part) -> list[object]:
    return sorted(set(listed))[PARTS.index(part) :: 2]


def _beta_ratio(x: Array) -> float:
    hz, power = signal.welch(np.abs(x), RATE_HZ, nperseg=RATE_HZ)
    return power[(hz >= 13) & (hz <= 30)].mean() / power[(hz >= 3) & (hz <= 200)].mean()
