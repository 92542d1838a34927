"""Measures the figures of docs/field-potentials.md on artifacts, and on the word "strongest".

STNLIVE_TEST_DATA=DIR python -m benchmarks.field_potentials

The thresholds were set on the artifacts of `tests/support/lfp_artifacts.py`, with other seeds than
these. The shapes in this file took no part in that.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.data import RECORDINGS, data_folder
from stnlive.core.arrays import Doubles
from stnlive.planning.beta import SiteBeta, site_beta, strongest_level
from stnlive.recordings.paths import read
from stnlive.recordings.trajectory import streams_of
from tests.support import lfp_artifacts as made
from tests.support.lfp import (
    RATE_HZ,
    falling_noise_uv,
    measure,
    measured,
    scipys_beta_uv2,
    stream_chunk,
)

Artifact = Callable[[Generator, Doubles, float], Doubles]
SEED = 5_000


def paced_heart(rng: Generator, signal_uv: Doubles, beta_uv: float) -> Doubles:
    """Add a wide, triangular QRS after a pacemaker's spike."""
    since_s = (made.times_s(signal_uv) + rng.random()) % rng.uniform(0.6, 1.1)
    corners_s = np.array([0, 0.001, 0.002, 0.02, 0.05, 0.08, 0.11]) * rng.uniform(0.8, 1.3)
    beat = np.interp(since_s, corners_s, [0, 2, 0, 0, 1, -0.5, 0])
    return np.asarray(signal_uv + made.between(rng, 8, 60) * beta_uv * beat)


def pulsation(rng: Generator, signal_uv: Doubles, beta_uv: float) -> Doubles:
    """Add an artery's pulse, which rises fast and falls slowly, of up to 150 times the beta."""
    since_s = (made.times_s(signal_uv) + rng.random()) % rng.uniform(0.6, 1.1)
    wave = (1 - np.exp(-((since_s / rng.uniform(0.02, 0.08)) ** 2))) * np.exp(-since_s / 0.15)
    return np.asarray(signal_uv + made.between(rng, 30, 150) * beta_uv * wave)


def sawtooth_tremor(rng: Generator, signal_uv: Doubles, beta_uv: float) -> Doubles:
    """Add a skewed triangle of 4 to 7 Hz, each of whose cycles has a length of its own."""
    ends_s = np.cumsum(rng.normal(1, 0.03, 100)) / rng.uniform(4, 7) - 1
    cycles = np.interp(made.times_s(signal_uv), ends_s, np.arange(100))
    wave = signal.sawtooth(2 * np.pi * cycles, rng.uniform(0.05, 0.3))
    return np.asarray(signal_uv + made.between(rng, 5, 30) * beta_uv * wave)


def distorted_railway(rng: Generator, signal_uv: Doubles, beta_uv: float) -> Doubles:
    """Add a clipped 16.7 Hz whose strength changes by up to half, as when a train passes."""
    times_s = made.times_s(signal_uv)
    wave = np.tanh(2 * np.sin(2 * np.pi * (rng.uniform(16.65, 16.75) * times_s + rng.random())))
    strength = np.linspace(1, rng.uniform(0.5, 1.5), len(wave))
    return np.asarray(signal_uv + made.between(rng, 1, 15) * beta_uv * strength * wave)


def stimulation_in_bursts(rng: Generator, signal_uv: Doubles, beta_uv: float) -> Doubles:
    """Add unbalanced biphasic pulses at 10 to 130 Hz, which are on for half of each 1 to 3 s."""
    times_s = made.times_s(signal_uv)
    is_pulse = np.diff(np.floor(times_s * made.between(rng, 10, 130)), prepend=0)
    is_on = (times_s / rng.uniform(1, 3) + rng.random()) % 1 < 0.5
    wave = np.convolve(is_pulse * is_on, [1, -0.4, -0.2], "same")
    return np.asarray(signal_uv + made.between(rng, 30, 500) * beta_uv * wave)


def bessel_band(rng: Generator, signal_uv: Doubles, beta_uv: float) -> Doubles:
    """Filter forwards and backwards, from 4 to 12 Hz up to 40 to 100 Hz."""
    band_hz = rng.uniform(4, 12), rng.uniform(40, 100)
    sections = signal.bessel(3, band_hz, "bandpass", fs=RATE_HZ, output="sos", norm="mag")
    return np.asarray(signal.sosfiltfilt(sections, signal_uv, padlen=RATE_HZ))


UNTUNED = (
    *(paced_heart, pulsation, sawtooth_tremor, distorted_railway),
    *(stimulation_in_bursts, bessel_band),
)


def real_signals_uv() -> Iterator[Doubles]:
    """Yield each contact's field potential at each real site of 2 s or more."""
    for name in RECORDINGS:
        for site in read(data_folder() / name)[0].sites:
            for run in (run for stream in streams_of(site.load()) for run in stream.stretches):
                if len(run.samples) >= 2 * RATE_HZ:
                    yield run.samples * np.float64(run.uv_per_count)


def outcome(recorded_uv: Doubles, true_uv2: float, rhythm_hz: float | None) -> str:
    """Return `flagged`, `false`, `lost` or `right`."""
    found = next(iter(measured(stream_chunk(recorded_uv))), None)
    if found is None or found.flags:
        return "flagged"
    peak_hz = found.peak.frequency_hz if found.peak else None
    is_true = peak_hz is not None and rhythm_hz is not None and abs(peak_hz - rhythm_hz) < 3
    if found.beta > 2 * true_uv2 or (peak_hz is not None and not is_true):
        return "false"
    return "lost" if rhythm_hz is not None and not is_true else "right"


def artifact_cells(artifact: Artifact, backgrounds_uv: Sequence[Doubles], sites: int) -> list[int]:
    """Return in % the false and flagged sites with no rhythm, and the flagged and missed with."""
    bare: Counter[str] = Counter()
    rhythmic: Counter[str] = Counter()
    for site in range(sites):
        rng = np.random.default_rng([SEED, site])
        clean_uv = backgrounds_uv[site % len(backgrounds_uv)]
        beta_uv = scipys_beta_uv2(clean_uv) ** 0.5
        bare[outcome(artifact(rng, clean_uv, beta_uv), scipys_beta_uv2(clean_uv), None)] += 1
        hz = rng.uniform(14, 29)
        clean_uv = clean_uv + rng.uniform(1, 2.5) * beta_uv * made.rhythm(rng, len(clean_uv), hz)
        rhythmic[outcome(artifact(rng, clean_uv, beta_uv), scipys_beta_uv2(clean_uv), hz)] += 1
    counts = bare["false"], bare["flagged"], rhythmic["right"], rhythmic["flagged"]
    return [round(100 * count / sites) for count in counts]


@cache
def measured_sites(rhythm_size: float) -> list[SiteBeta]:
    """Return 200 sites of 4 s. A rhythm of size 1 about doubles their beta."""
    rng = np.random.default_rng(SEED)
    noises_uv = (falling_noise_uv(SEED + site, exponent=1.5) for site in range(200))
    rhythms_uv = (rhythm_size * 5 * made.rhythm(rng, 4 * RATE_HZ, 20) for _ in range(200))
    return [site_beta(measure(uv), 0) for uv in map(np.add, noises_uv, rhythms_uv)]


def strongest_percent(rhythm_sizes: Sequence[float], tracks: int) -> float:
    """Return how often a level is called strongest. Each has 4 sites of 4 s, of unequal gains."""
    rng = np.random.default_rng(SEED)
    pools = {size: measured_sites(size) for size in rhythm_sizes}
    called = 0
    for _ in range(tracks):
        picks = rng.permutation(200)[: 4 * len(rhythm_sizes)].reshape(-1, 4)
        drawn = (
            [pools[size][i] for i in row] for size, row in zip(rhythm_sizes, picks, strict=True)
        )
        levels = [[b._replace(power=b.power * rng.lognormal(0, 0.2)) for b in row] for row in drawn]
        called += strongest_level(levels) is not None
    return 100 * called / tracks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sites", type=int, default=60, help="for each artifact and background")
    sites = parser.parse_args().sites
    rng = np.random.default_rng(SEED)
    synthetic_uv = [
        falling_noise_uv(SEED + site, rng.choice([3, 4, 8]), rng.uniform(1, 2.3))
        for site in range(sites)
    ]
    real_uv = [uv for uv in real_signals_uv() if measure(uv).peak is None]
    print(f"{len(real_uv)} real contacts have no peak of their own. In %, synthetic and then real:")
    print("with no rhythm false and flagged; with a rhythm found and flagged")
    for artifact in (*made.ARTIFACTS, *UNTUNED):
        cells = [artifact_cells(artifact, uv, sites) for uv in (synthetic_uv, real_uv)]
        print(f"{artifact.__name__:<24}{cells[0]!s:<24}{cells[1]}", flush=True)
    for sizes in ((0, 0, 0, 0), (1, 1, 1, 1), (1, 1, 0, 0), (1, 0, 0, 0), (2, 1, 1, 0)):
        print(f"strongest, with rhythms of {sizes}: {strongest_percent(sizes, 2_000):.1f} %")


if __name__ == "__main__":
    main()
