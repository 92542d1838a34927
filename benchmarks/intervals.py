"""Measures how often the 95 % intervals of a study hold the truth, in seeded simulated studies.

python -m benchmarks.intervals [--studies N]

The differences are drawn at random: no signal and no patient lies behind them.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from stnlive.core.arrays import Doubles
from stnlive.study.evaluation.metrics import MISS_MM, NEAR_MM
from stnlive.study.evaluation.resampling import LIMIT_SDS, Estimated, PatientResampler

PATIENTS = (5, 6, 8, 12, 20, 50)
BIAS_MM = 0.2
SD_MM = 0.7
CONSTANT_SD_MM = 1.2
MISSED = 0.05
POPULATION = 1_000_000
"""The number of patients from whom the true figures are taken."""


@dataclass(frozen=True)
class Design:
    """How a study's tracks come about."""

    tracks: Sequence[int]
    """The numbers of tracks that a patient may have, each as likely."""
    between: float
    """The share of the variance that lies between patients."""
    has_long_tails: bool = False
    """Whether the differences follow Laplace's distribution, and not the normal one."""


DESIGNS = {
    "two tracks each": Design([2], 0.5),
    "one track each": Design([1], 0.5),
    "one to six tracks": Design(range(1, 7), 0.5),
    "one to six, much alike": Design(range(1, 7), 0.9),
    "one to six, independent": Design(range(1, 7), 0.0),
    "two each, long tails": Design([2], 0.5, has_long_tails=True),
}


@dataclass(frozen=True)
class Tracks:
    """What one study measured on each track."""

    patients: Doubles
    differences_mm: Doubles
    errors_mm: Doubles
    constant_errors_mm: Doubles

    @property
    def wins(self) -> Doubles:
        """1 where only the method lay within 1 mm, and -1 where only the constant did."""
        return (self.errors_mm <= NEAR_MM).astype(float) - (self.constant_errors_mm <= NEAR_MM)


def draw(design: Design, patients: int, rng: np.random.Generator) -> Tracks:
    patient_of = np.repeat(np.arange(patients), rng.choice(design.tracks, patients))

    def scatter() -> Doubles:
        shared = np.sqrt(design.between) * rng.normal(size=patients)[patient_of]
        normal = shared + np.sqrt(1 - design.between) * rng.normal(size=len(patient_of))
        if design.has_long_tails:
            return -np.sign(normal) * np.log(2 * special.ndtr(-np.abs(normal))) / np.sqrt(2)
        return np.asarray(normal)

    differences_mm = BIAS_MM + SD_MM * scatter()
    is_missed = rng.random(len(patient_of)) < MISSED
    errors_mm = np.where(is_missed, MISS_MM, np.abs(differences_mm))
    return Tracks(patient_of, differences_mm, errors_mm, CONSTANT_SD_MM * np.abs(scatter()))


def true_figures(design: Design, population: int) -> dict[str, float]:
    everyone = draw(design, population, np.random.default_rng(1))
    return {
        "bias": BIAS_MM,
        "lower limit": BIAS_MM - LIMIT_SDS * SD_MM,
        "upper limit": BIAS_MM + LIMIT_SDS * SD_MM,
        "distance": np.abs(everyone.differences_mm).mean(),
        "error": everyone.errors_mm.mean(),
        "gain": (everyone.constant_errors_mm - everyone.errors_mm).mean(),
        "share": (everyone.errors_mm <= NEAR_MM).mean(),
        "gain in share": everyone.wins.mean(),
    }


def figures_of(tracks: Tracks) -> Iterator[Estimated]:
    """Yield a study's figures in the order of `true_figures`."""
    resampler = PatientResampler(tracks.patients.astype(str).tolist())
    differences_mm = tracks.differences_mm.tolist()
    errors_mm = tracks.errors_mm.tolist()
    yield resampler.sum_of_means([differences_mm])
    yield from resampler.limits(differences_mm) or ()
    yield resampler.mean_distance(np.abs(differences_mm).tolist())
    yield resampler.mean_distance(errors_mm, MISS_MM)
    yield resampler.sum_of_means([tracks.constant_errors_mm.tolist()], less=[errors_mm])
    yield resampler.share((tracks.errors_mm <= NEAR_MM).tolist())
    yield resampler.gain_in_share(tracks.wins.tolist())


def coverage(
    design: Design, patients: int, studies: int, truths: dict[str, float]
) -> dict[str, float]:
    """Return the share of studies whose interval holds each true figure."""
    rng = np.random.default_rng(patients)
    held: Counter[str] = Counter()
    for _ in range(studies):
        found = figures_of(draw(design, patients, rng))
        for (name, truth), figure in zip(truths.items(), found, strict=True):
            assert figure.low is not None
            assert figure.high is not None
            held[name] += int(figure.low <= truth <= figure.high)
    return {name: count / studies for name, count in held.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.intervals", description=__doc__.splitlines()[0]
    )
    parser.add_argument("--studies", type=int, default=1_000, help="for each design and size")
    studies = parser.parse_args().studies
    lowest = 1.0
    for title, design in DESIGNS.items():
        truths = true_figures(design, POPULATION)
        print(f"{title:<24}", *(f"{name:>14}" for name in truths), sep="")
        for patients in PATIENTS:
            shares = coverage(design, patients, studies, truths).values()
            cells = (f"{100 * share:>14.1f}" for share in shares)
            print(f"{patients:>4} patients{'':<11}", *cells, sep="", flush=True)
            lowest = min(lowest, *shares)
    print(f"At worst, {100 * lowest:.1f} % of the intervals held the truth.")


if __name__ == "__main__":
    main()
