"""Intervals from resampling patients. One patient's tracks are alike, and are drawn together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles

ROUNDS = 2_000
CENTILES = (2.5, 97.5)

ByTrack = Sequence[float | None]
"""A value for each track, which is None for a track that has no bearing on it."""


@dataclass(frozen=True)
class Estimated:
    """A figure with its 95 % interval. One patient gives no interval."""

    value: float
    low: float | None
    high: float | None
    count: int
    """The number of tracks behind it."""

    @property
    def is_clearly_positive(self) -> bool:
        """Whether the whole interval lies above zero, as it is printed."""
        return self.low is not None and round(self.low, 2) > 0

    def text(self) -> str:
        """Return text like `0.82 (0.70 to 0.95)`."""
        if self.low is None or self.high is None:
            return f"{self.value:z.2f}"
        return f"{self.value:z.2f} ({self.low:z.2f} to {self.high:z.2f})"

    def percent_text(self) -> str:
        """Return a share as text like `85 % (78 to 91)`."""
        # Resampling cannot doubt a share of all or none, however few the tracks are.
        if self.low is None or self.high is None or self.low == self.high:
            return f"{100 * self.value:.0f} %"
        return f"{100 * self.value:.0f} % ({100 * self.low:.0f} to {100 * self.high:.0f})"


class PatientResampler:
    """A seeded bootstrap over patients. Every figure of one set of tracks uses the same draws."""

    def __init__(self, patients: Sequence[str]) -> None:
        """Draw the rounds, given each track's patient."""
        names, self._patient_of = np.unique(np.array(patients, str), return_inverse=True)
        rng = np.random.default_rng(0)
        draws = rng.multinomial(len(names), np.full(len(names), 1 / len(names)), ROUNDS)
        self._draws = np.vstack([np.ones(len(names)), draws])

    def means(self, values: ByTrack) -> Doubles:
        """Return the mean over all tracks, followed by that of each bootstrap round.

        A round with no value gives NaN.
        """
        known = np.array([value is not None for value in values], float)
        numbers = np.array([value or 0.0 for value in values], float)
        sums, counts = (self._draws @ np.bincount(self._patient_of, v) for v in (numbers, known))
        return np.asarray(sums / np.where(counts, counts, np.nan))

    def estimated(self, rounds: Doubles, values: ByTrack) -> Estimated:
        """Return a figure with its 95 % interval. `rounds` is laid out as `means` returns it."""
        known = np.array([value is not None for value in values])
        count = int(known.sum())
        if len(set(self._patient_of[known].tolist())) < 2:
            return Estimated(float(rounds[0]), None, None, count)
        low, high = np.nanpercentile(rounds[1:], CENTILES).tolist()
        return Estimated(float(rounds[0]), low, high, count)

    def sum_of_means(self, added: Sequence[ByTrack], less: Sequence[ByTrack] = ()) -> Estimated:
        """Return the means of `added` minus those of `less`, summed within each bootstrap round."""
        rounds = np.sum([self.means(values) for values in added], axis=0)
        for values in less:
            rounds -= self.means(values)
        return self.estimated(rounds, added[0])
