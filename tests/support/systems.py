"""The paper's two demonstrations of Algorithm 1, on our distance and embedding."""

import numpy as np
from scipy import signal

from stnlive.detection.distance import Distances
from stnlive.detection.embedding import affinities, diffusion_coordinates
from stnlive.workers.features.covariance import Increments


def embed(states, precision_of):
    """Each state is an array with a row for each instant."""
    distances = Distances(states[0].shape[1])
    for rows in states:
        distances.add(rows.mean(axis=0), precision_of(rows))
    return diffusion_coordinates(affinities(distances.among(range(len(states)))))


def euclidean(rows):
    return np.eye(rows.shape[1])


def shipped(rows):
    return Increments.of([rows]).precision()


def correlation(psi, hidden):
    return abs(np.corrcoef(psi, hidden)[0, 1])


def thirty_states(seed):
    """A slow state and a fast nuisance, both seen through a nonlinear function."""
    rng, step_s = np.random.default_rng(seed), 0.05
    hidden = np.repeat([-5.0, 10.0, 50.0], 10)
    baselines = np.array([hidden, rng.integers(0, 101, 30)])
    kicks = rng.normal(0, 0.3, (250, 2, 30)) * np.sqrt(step_s) * [[1], [10]]
    theta, eta = (baselines + signal.lfilter([1], [1, step_s - 1], kicks, axis=0)).transpose(
        1, 2, 0
    )
    return np.stack([theta**2 + 3 * eta**2, theta**2 - eta**2], axis=2), hidden


def two_masses(seed):
    """Spectrograms of the second mass, and the sum of the masses, on the paper's 5 × 6 grid.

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


if __name__ == "__main__":
    for system, seeds in ((thirty_states, 10), (two_masses, 3)):
        runs = [system(seed) for seed in range(seeds)]
        for precision_of in (shipped, euclidean):
            found = [correlation(embed(states, precision_of)[:, 0], true) for states, true in runs]
            print(f"{system.__name__}, {precision_of.__name__}: {min(found):.2f}-{max(found):.2f}")
