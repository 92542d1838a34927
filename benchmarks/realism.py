"""Compare the synthetic patient with real recordings: two pictures, and tables on stdout.

    STNLIVE_TEST_DATA=DIR python -m benchmarks.realism OUT

The pictures show patients' signal, so OUT must lie outside the repository.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import io, signal, stats

from benchmarks.accuracy import print_table
from benchmarks.data import data_folder, rms_profiles
from stnlive.simulators.patient import CASES
from stnlive.simulators.patient.cases import plan_case
from stnlive.simulators.patient.synthesis import RATE_HZ, UV_PER_COUNT, Scene
from stnlive.simulators.patient.tracks import TrackSynthesizer

Array = NDArray[np.float64]
Recording = tuple[Array, float]
Profile = tuple[Array, Array]

SITE_S = 4.0
# The single cells were recorded with other amplifiers, at 8 to 17 kHz. All of them pass this band.
CELL_BAND_HZ = (300, 3_000)
CELL_RATE_HZ = 12_500
# Operators keep the best isolated cells, so those stand against the best simulated sites.
ISOLATED_SHARE = 0.1
ACTIVE_NRMS = 1.5
COLOURS = {"real": "#0072b2", "simulated": "#d55e00"}
QUIET, ORDINARY, STN_CELL, SNR_CELL = "quiet site", "STN site", "STN cell", "SNr cell"
IN_MANUAL = (
    "STN cell: envelope's beta peak over its mean",
    "STN cell: spike peak over noise",
    "STN cell: firing rate, Hz",
    "SNr cell: firing rate, Hz",
    "Track: highest RMS over the floor",
    "Track: change between quiet sites, %",
)
"""The rows of the table in docs/simulator.md."""


def tracks(seed: int, cases: list[str], site_s: float) -> Iterator[TrackSynthesizer]:
    for index, case in enumerate(cases):
        plan = plan_case(np.random.default_rng([seed, index]), case, site_s)
        plan.artifacts.clear()
        yield TrackSynthesizer(plan, (seed, index), RATE_HZ, site_s)


def as_cell_recording(x: Array, rate_hz: float) -> Recording:
    x = signal.resample_poly(x - x.mean(), CELL_RATE_HZ // 100, round(rate_hz / 100))
    band = signal.butter(2, CELL_BAND_HZ, "bandpass", fs=CELL_RATE_HZ, output="sos")
    return signal.sosfilt(band, x)[CELL_RATE_HZ // 10 : int(SITE_S * CELL_RATE_HZ)], CELL_RATE_HZ


def real_signals(data: Path) -> dict[str, list[Recording]]:
    archive = np.load(data / "neurons.npz")
    groups = defaultdict(list)
    groups[QUIET] = [(row.astype(float), RATE_HZ) for row in archive["background"]]
    for path in sorted((data / "near-target").glob("*.mat")):
        counts = io.loadmat(path)["CSPK_01___Central"].ravel()[: int(SITE_S * RATE_HZ)]
        groups[ORDINARY].append((counts.astype(float), RATE_HZ))
    for i, (label, rate_hz) in enumerate(zip(archive["label"], archive["rate_hz"], strict=True)):
        if len(x := archive[f"neuron_{i}"].astype(float)) >= SITE_S * rate_hz:
            groups[STN_CELL if label == "STN" else SNR_CELL].append(as_cell_recording(x, rate_hz))
    return groups


def isolation(scene: Scene) -> float:
    *_, second_uv, first_uv = sorted([0.0, 0.0, *(unit.peak_uv for unit in scene.units)])
    return first_uv / (np.hypot(scene.noise_uv, scene.background_uv) + 0.1 * second_uv)


def simulated_signals(seed: int) -> dict[str, list[Recording]]:
    sites = defaultdict(list)
    for track in tracks(seed, ["plain"] * 60, SITE_S):
        for site, depth_mm in enumerate(track.plan.depths_mm):
            region = track.tissue.region(depth_mm)
            sites["stn" if region in ("dlor", "ventral") else region].append((track, site))

    def record(chosen: list[tuple[TrackSynthesizer, int]]) -> list[Recording]:
        picks = np.random.default_rng(seed).permutation(len(chosen))[:60]
        runs = (track.record(site, 1) for track, site in (chosen[i] for i in picks))
        return [(run.samples.astype(float), RATE_HZ) for run in runs]

    def cells(region: str) -> list[Recording]:
        ranked = sorted(
            sites[region], key=lambda s: -isolation(s[0].tissue.scene(s[0].plan.depths_mm[s[1]]))
        )
        return [as_cell_recording(*r) for r in record(ranked[: int(ISOLATED_SHARE * len(ranked))])]

    return {
        QUIET: record([(track, site) for track, site in sites["white"] if site < 3]),
        ORDINARY: record(sites["stn"]),
        STN_CELL: cells("stn"),
        SNR_CELL: cells("snr"),
    }


def robust_sd(x: Array) -> float:
    return float(np.median(np.abs(x - x.mean())) / 0.6745)


def spectrum(x: Array, rate_hz: float) -> tuple[Array, Array]:
    hz, power = signal.welch(x / x.std(), rate_hz, nperseg=round(rate_hz / 40))
    return hz[1:], power[1:]


def envelope_spectrum(x: Array, rate_hz: float) -> tuple[Array, Array]:
    hz, power = signal.welch(np.abs(x) / np.abs(x).mean(), rate_hz, nperseg=round(rate_hz / 2))
    return hz[1:150], power[1:150]


def amplitudes(x: Array, rate_hz: float) -> tuple[Array, Array]:
    steps = np.linspace(0, 10, 51)
    return steps, 1 - np.searchsorted(np.sort(np.abs(x)), steps * x.std()) / len(x)


def signal_figures(x: Array, rate_hz: float) -> dict[str, float]:
    hz, power = spectrum(x, rate_hz)
    slow_hz, slow = envelope_spectrum(x, rate_hz)
    beta = slow[(slow_hz >= 13) & (slow_hz <= 30)]
    return {
        "median frequency, Hz": np.interp(0.5, np.cumsum(power) / power.sum(), hz),
        "excess kurtosis": stats.kurtosis(x),
        "envelope's beta peak over its mean": beta.max() / slow.mean(),
    }


def cell_figures(x: Array, rate_hz: float) -> dict[str, float]:
    """Return the figures of the largest spikes, found by a plain threshold."""
    x = x * np.sign(stats.skew(x))
    height = max(4 * robust_sd(x), 0.55 * np.percentile(x, 99.95))
    peaks, _ = signal.find_peaks(x, height, distance=0.0015 * rate_hz)
    intervals = np.diff(peaks)
    return {
        "spike peak over noise": np.median(x[peaks]) / robust_sd(x),
        "firing rate, Hz": len(peaks) * rate_hz / len(x),
        "interval CV": intervals.std() / intervals.mean(),
    }


def plot_signals(sets: dict[str, dict[str, list[Recording]]]) -> Figure:
    figure = Figure((18, 13), layout="constrained")
    axes = figure.subplots(7, 4, height_ratios=[1, 1, 1, 1, 2, 2, 2])
    curves = (
        (spectrum, "Hz", "power", "log", (1e-7, 3e-3)),
        (amplitudes, "size / RMS", "share above", "linear", (1e-5, 1)),
        (envelope_spectrum, "Hz", "envelope power", "log", (2e-5, 3e-2)),
    )
    for column, group in zip(axes.T, (QUIET, ORDINARY, STN_CELL, SNR_CELL), strict=True):
        for offset, (origin, groups) in enumerate(sets.items()):
            colour, recordings = COLOURS[origin], groups[group]
            for ax, (x, rate_hz) in zip(column[offset:4:2], recordings, strict=False):
                second = x[: int(rate_hz)] / x.std()
                ax.plot(np.arange(len(second)) / rate_hz, second, colour, lw=0.4)
                ax.set(title=f"{group}, {origin}", ylim=(-11, 11))
            for ax, (curve, x_label, y_label, scale, span) in zip(column[4:], curves, strict=True):
                xs, ys = zip(*(curve(*recording) for recording in recordings), strict=True)
                low, median, high = np.percentile(ys, [10, 50, 90], axis=0)
                ax.plot(xs[0], median, colour, label=f"{origin}, n = {len(ys)}")
                ax.fill_between(xs[0], low, high, color=colour, alpha=0.2)
                ax.set(xlabel=x_label, ylabel=y_label, xscale=scale, yscale="log", ylim=span)
        column[4].legend()
    return figure


def real_profiles() -> list[Profile]:
    whole = (rows for rows in rms_profiles().values() if len(rows) >= 15)
    return [tuple(np.transpose(sorted(rows, reverse=True))) for rows in whole]


def simulated_profiles(seed: int) -> list[Profile]:
    # Like the real tracks that are compared, these start at the top and have 15 sites or more.
    cases = [case for case in CASES if case not in ("coarse", "starts_inside")] * 6
    profiles = []
    for track in tracks(seed, cases, site_s=1.0):
        depths_mm = np.array(track.plan.depths_mm)
        order = np.argsort(-depths_mm)
        counts = np.array([track.record(site, 1).samples.std() for site in order])
        profiles.append((depths_mm[order], counts * UV_PER_COUNT))
    return profiles


def over_floor(rms_uv: Array) -> Array:
    return rms_uv / np.percentile(rms_uv, 20)


def rise(depths_mm: Array, rms_uv: Array) -> Profile | None:
    """Return the NRMS against travel past the first of three active sites in a row."""
    nrms = over_floor(rms_uv)
    starts = np.flatnonzero(np.convolve(nrms > ACTIVE_NRMS, [1, 1, 1], "valid") == 3)
    return (depths_mm[starts[0]] - depths_mm, nrms) if len(starts) else None


def profile_figures(depths_mm: Array, rms_uv: Array) -> dict[str, float]:
    nrms = over_floor(rms_uv)
    active, step_percent = nrms > ACTIVE_NRMS, 100 * np.abs(np.diff(np.log(nrms)))
    figures = {"floor, µV": np.percentile(rms_uv, 20), "highest RMS over the floor": nrms.max()}
    figures["change between quiet sites, %"] = np.median(step_percent[~active[1:] & ~active[:-1]])
    if len(high := np.log(nrms[depths_mm > 5])) > 5:
        figures["scatter above 5 mm, %"] = 100 * np.diff(high).std() / np.sqrt(2)
    if aligned := rise(depths_mm, rms_uv):
        figures["active RMS / floor"] = np.median(nrms[active])
        figures["active site to site, %"] = np.median(step_percent[active[1:] & active[:-1]])
        figures["RMS 1 mm before the rise"] = np.interp(-1, *aligned)
    return figures


def plot_profiles(sets: dict[str, list[Profile]]) -> Figure:
    figure = Figure((18, 13), layout="constrained")
    grid = figure.add_gridspec(7, 8, height_ratios=[1] * 6 + [2])
    rises, histogram = figure.add_subplot(grid[6, :4]), figure.add_subplot(grid[6, 4:])
    travel_mm = np.linspace(-4, 4, 41)
    for half, (origin, profiles) in enumerate(sets.items()):
        colour = COLOURS[origin]
        for i, (depths_mm, rms_uv) in enumerate(profiles[:24]):
            ax = figure.add_subplot(grid[i // 4, 4 * half + i % 4])
            ax.plot(depths_mm, over_floor(rms_uv), ".-", color=colour)
            ax.set(xlim=(10.5, -6), ylim=(0, 6))
        aligned = [np.interp(travel_mm, *r) for profile in profiles if (r := rise(*profile))]
        low, median, high = np.percentile(aligned, [25, 50, 75], axis=0)
        rises.plot(travel_mm, median, colour, label=f"{origin}, n = {len(aligned)}")
        rises.fill_between(travel_mm, low, high, color=colour, alpha=0.2)
        pooled = np.concatenate([over_floor(rms_uv) for _, rms_uv in profiles])
        histogram.hist(pooled, np.arange(0.6, 7, 0.2), density=True, histtype="step", color=colour)
    rises.set(xlabel="mm past the rise", ylabel="RMS / floor")
    rises.legend()
    histogram.set(xlabel="RMS / floor", ylabel="density of sites", yscale="log")
    return figure


def rows_of(group: str, *sets: list[dict[str, float]]) -> dict[str, list[str]]:
    """Return by measure each set's median, then each one's count, then each one's quartiles."""
    rows = {}
    for name in dict.fromkeys(name for figures in sets[0] for name in figures):
        medians, counts, quartiles = [], [], []
        for members in sets:
            values = [figures[name] for figures in members if name in figures]
            low, median, high = np.percentile(values, [25, 50, 75])
            digits = 0 if median >= 20 else 1 if median >= 2 else 2
            medians.append(f"{median:.{digits}f}")
            counts.append(str(len(values)))
            quartiles.append(f"{low:.{digits}f} to {high:.{digits}f}")
        rows[f"{group}: {name}"] = [*medians, *counts, *quartiles]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="a folder for the pictures, outside the repository")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    data = data_folder()
    if args.out.resolve().is_relative_to(Path(__file__).resolve().parents[1]):
        parser.error(f"{args.out}: pictures of patients' signal must stay out of the repository")
    args.out.mkdir(parents=True, exist_ok=True)

    signals = {"real": real_signals(data), "simulated": simulated_signals(args.seed)}
    profiles = {"real": real_profiles(), "simulated": simulated_profiles(args.seed)}
    plot_signals(signals).savefig(args.out / "signals.png", dpi=90)
    plot_profiles(profiles).savefig(args.out / "profiles.png", dpi=90)

    rows = {}
    for group in (QUIET, ORDINARY, STN_CELL, SNR_CELL):
        measures = [signal_figures, *([cell_figures] if group in (STN_CELL, SNR_CELL) else [])]
        for measure in measures:
            rows |= rows_of(group, *([measure(*r) for r in s[group]] for s in signals.values()))
    rows |= rows_of("Track", *([profile_figures(*p) for p in s] for s in profiles.values()))
    columns = ["Median", "Real", "Simulated", "Real recordings"]
    print_table("For the manual", columns, ([name, *rows[name][:3]] for name in IN_MANUAL))
    columns += ["Simulated recordings", "Real quartiles", "Simulated quartiles"]
    print_table("All measures", columns, ([name, *cells] for name, cells in rows.items()))


if __name__ == "__main__":
    main()
