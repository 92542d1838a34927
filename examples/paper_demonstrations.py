"""Redraws the paper's two demonstrations of Algorithm 1, on simulated measurements.

python examples/paper_demonstrations.py demonstrations.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import signal
from scipy.spatial.distance import cdist

from stnlive.api import diffusion_map, mahalanobis_distances

System = tuple[list[np.ndarray], np.ndarray]
"""The measurements of each state, with a row for each instant, and its hidden quantity."""


def thirty_states(seed: int) -> System:
    """Return a slow state and a fast nuisance, both seen through a nonlinear function."""
    rng, step_s = np.random.default_rng(seed), 0.05
    hidden = np.repeat([-5.0, 10.0, 50.0], 10)
    baselines = np.array([hidden, rng.integers(0, 101, 30)])
    kicks = rng.normal(0, 0.3, (250, 2, 30)) * np.sqrt(step_s) * [[1], [10]]
    wandering = signal.lfilter([1], [1, step_s - 1], kicks, axis=0)
    theta, eta = (baselines + wandering).transpose(1, 2, 0)
    return list(np.stack([theta**2 + 3 * eta**2, theta**2 - eta**2], axis=2)), hidden


def two_masses(seed: int) -> System:
    """Return the second mass's spectrograms and the masses' sum, on the paper's 5 × 6 grid.

    The paper measured a real rig and gives none of its constants. These put the two modes at
    about 10 to 30 Hz, drive it with a square wave, and let the force vary from trial to trial.
    """
    rng, rate_hz = np.random.default_rng(seed), 1000
    ground, coupling, damping = 3000.0, 3000.0, 3.0
    time_s = np.arange(100 * rate_hz) / rate_hz
    states, sums = [], []
    for first, second in 0.5 + 0.1 * np.array(list(np.ndindex(5, 6))):
        own = [[mass, damping, 2 * ground + coupling] for mass in (first, second)]
        modes = signal.zpk2sos(
            *signal.bilinear_zpk(
                [], np.roots(np.polysub(np.polymul(*own), [coupling**2])),
                coupling / (first * second), rate_hz,
            )
        )  # fmt: skip
        wave = signal.square(2 * np.pi * 0.7 * time_s) + rng.normal(0, 0.3, len(time_s))
        position = signal.sosfilt(modes, rng.uniform(0.8, 1.25) * wave)
        position += rng.normal(0, 1e-7, len(time_s))
        states.append(signal.spectrogram(position, rate_hz, "hann", 100, 50, mode="magnitude")[2].T)
        sums.append(first + second)
    return states, np.array(sums)


def euclidean_distances(states: list[np.ndarray]) -> np.ndarray:
    """Return the squared distances between the states' means."""
    means = [rows.mean(axis=0) for rows in states]
    return cdist(means, means, "sqeuclidean")


def correlation(psi: np.ndarray, hidden: np.ndarray) -> float:
    """Return how closely ψ¹ follows the hidden quantity, whatever its sign."""
    return abs(np.corrcoef(psi[:, 0], hidden)[0, 1])


def draw(row_of_axes: np.ndarray, system: System, hidden_name: str) -> None:
    """Draw the measurements, and their embedding under each distance."""
    states, hidden = system
    measured, *embedded = row_of_axes
    # The first column is the lowest frequency of a spectrogram, which says little.
    shown = np.array([rows[:: len(rows) // 100, 1][:100] for rows in states])
    colours = np.repeat(hidden, shown.shape[1])
    measured.scatter(np.arange(shown.size) / shown.shape[1], shown.ravel(), s=1, c=colours)
    measured.set(title="One measurement, over time", xlabel="State")
    distances = {"Mahalanobis": mahalanobis_distances, "Euclidean": euclidean_distances}
    for axes, (name, distances_of) in zip(embedded, distances.items(), strict=True):
        _, psi = diffusion_map(distances_of(states), count=2)
        dots = axes.scatter(*psi.T, c=hidden)
        title = f"{name}: ψ¹ correlates at {correlation(psi, hidden):.2f}"
        axes.set(title=title, xlabel="ψ¹", ylabel="ψ²")
        print(f"{hidden_name}, {title}".replace("ψ¹", "psi 1"))
    axes.figure.colorbar(dots, label=hidden_name)


if __name__ == "__main__":
    figure = Figure(figsize=(13, 7), layout="constrained")
    upper, lower = figure.subplots(2, 3)
    draw(upper, thirty_states(seed=0), "Hidden baseline")
    draw(lower, two_masses(seed=0), "Sum of the masses")
    figure.suptitle("The paper's demonstrations, both simulated")
    figure.savefig(sys.argv[1])
