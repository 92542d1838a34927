"""Redraws the paper's six panels for a recording's first track.

python examples/paper_track.py RECORDING panels.png [ENTRY_MM DLOR_EXIT_MM EXIT_MM]

The three depths are an expert's borders. Without them, stnlive's default method stands in.
"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from stnlive.api import Borders, Track, analyze_path

Depths = tuple[float | None, ...]
COLOURS = np.array(["tab:blue", "tab:red", "tab:green", "tab:cyan"])
REGIONS = ("Before the STN", "DLOR", "Ventral STN", "After the STN")


def first_track(recording: str) -> Track:
    """Return the first track, by a method that only keeps each whole track that it is given."""
    tracks = []

    def keep(track: Track) -> Borders:
        tracks.append(track)
        return Borders()

    analyze_path(recording, method=keep)
    return tracks[0]


def borders_of(recording: str, method: str) -> Depths:
    """Return the three borders that a method finds on the first track."""
    estimate = analyze_path(recording, method=method)[0]
    return estimate.stn_entry_mm, estimate.dlor_exit_mm, estimate.stn_exit_mm


def regions_of(depth_mm: np.ndarray, borders_mm: Depths) -> np.ndarray:
    """Return each site's place in `REGIONS`."""
    regions = np.zeros(len(depth_mm), int)
    for region, border_mm in enumerate(borders_mm, 1):
        if border_mm is not None:
            regions[depth_mm <= border_mm] = region
    return regions


def steps_of(psi: np.ndarray) -> np.ndarray:
    """Return the difference between medians of five, after a mean of three."""
    smooth = np.convolve(np.pad(psi, 1, "edge"), np.ones(3) / 3, "valid")
    medians = np.median(sliding_window_view(np.pad(smooth, 5, "edge"), 5), axis=1)
    return medians[5:-1] - medians[: len(psi)]


def diffusion_matrix(distances: np.ndarray) -> np.ndarray:
    """Return the paper's K, at the scale that the method `paper` takes."""
    affinity = np.exp(-distances / distances[np.triu_indices(len(distances), 1)].mean())
    return affinity / affinity.sum(axis=1, keepdims=True)


def embedding_with_depth(track: Track) -> np.ndarray:
    """Return ψ² and ψ³ of K + Kˢ, as columns."""
    apart_mm = np.subtract.outer(track.depth_mm, track.depth_mm)
    values, vectors = np.linalg.eig(
        diffusion_matrix(track.distances) + diffusion_matrix(apart_mm**2)
    )
    return vectors[:, np.argsort(-values.real)[2:4]].real


def draw_signals(axes: Axes, track: Track, regions: np.ndarray) -> None:
    """Draw the first second of six sites, each in its region's colour."""
    rows = np.linspace(0, len(regions) - 1, 6).round().astype(int)
    signals_uv = [track.samples_uv(row)[: round(track.rate_hz)] for row in rows]
    spacing_uv = 2 * max(np.nanpercentile(np.abs(signal), 99.99) for signal in signals_uv)
    for place, (row, signal_uv) in enumerate(zip(rows, signals_uv, strict=True)):
        time_s = np.arange(len(signal_uv)) / track.rate_hz
        axes.plot(time_s, signal_uv - place * spacing_uv, color=COLOURS[regions[row]], lw=0.3)
    axes.set_yticks(-spacing_uv * np.arange(6), [f"{mm:+.1f} mm" for mm in track.depth_mm[rows]])
    axes.set(title="A. Six sites", xlabel="Time, s")


recording, out, *expert_mm = sys.argv[1:]
reference = "expert" if expert_mm else "adaptive"
found = {method: borders_of(recording, method) for method in ("paper", "hmm")}
found[reference] = tuple(map(float, expert_mm)) or borders_of(recording, "adaptive")
track = first_track(recording)
regions = {name: regions_of(track.depth_mm, borders_mm) for name, borders_mm in found.items()}

figure = Figure(figsize=(13, 10), layout="constrained")
(a, b), (c, d), (e, f) = figure.subplots(3, 2)
draw_signals(a, track, regions[reference])

psi = track.psi[:, 0]
for axes, values, title in ((b, psi, "B. ψ¹"), (c, steps_of(psi), "C. The steps of ψ¹")):
    axes.plot(track.depth_mm, values, ".-")
    for border_mm in found[reference][::2]:
        if border_mm is not None:
            axes.axvline(border_mm, color="tab:red", linestyle=":")
    axes.set_title(f"{title}. Dotted: the STN by {reference}")

points = embedding_with_depth(track)
for axes, letter, name in ((d, "D", reference), (e, "E", "paper")):
    inside = np.isin(regions[name], (1, 2))
    axes.scatter(*points[inside].T, c=COLOURS[regions[name][inside]])
    axes.set(title=f"{letter}. The STN's sites under K + Kˢ, by {name}", xlabel="ψ²", ylabel="ψ³")

for name, marker in zip(regions, "D+o", strict=True):
    f.scatter(track.depth_mm, [name] * len(psi), c=COLOURS[regions[name]], marker=marker)
for colour, region in zip(COLOURS, REGIONS, strict=True):
    f.plot([], [], "s", color=colour, label=region)
f.set_title("F. The regions")
for axes in (b, c, f):
    axes.set_xlabel("Depth above the target, mm")
    axes.invert_xaxis()
figure.legend(loc="outside lower center", ncols=4)
figure.savefig(out)
