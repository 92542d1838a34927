"""Intervals by patient. One patient's tracks are alike, so each patient is left out in turn.

`benchmarks/intervals.py` measures how often they hold the truth.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from stnlive.core.arrays import Doubles

LEAST_PATIENTS = 5
"""The number of patients below which there is no interval."""
TAIL = 0.025
LIMIT_SDS = 1.96
POWER = 0.8
MOST_PATIENTS = 500
"""The size of the largest study that is ever proposed."""
_LEAST_EQUAL_PATIENTS = 3

ByTrack = Sequence[float | None]
"""A value for each track, which is None for a track that has no bearing on it."""
Finding = Literal["better", "worse", "unclear"]


@dataclass(frozen=True)
class Estimated:
    """A figure with its 95 % interval. Too few patients give no interval."""

    value: float
    low: float | None
    high: float | None
    count: int
    """The number of tracks behind it."""

    @property
    def finding(self) -> Finding:
        """What a gain shows, by the side of zero on which its whole interval lies as printed."""
        if self.low is not None and round(self.low, 2) > 0:
            return "better"
        if self.high is not None and round(self.high, 2) < 0:
            return "worse"
        return "unclear"

    def text(self) -> str:
        """Return text like `0.82 (0.70 to 0.95)`."""
        if self.low is None or self.high is None:
            return f"{self.value:z.2f}"
        return f"{self.value:z.2f} ({self.low:z.2f} to {self.high:z.2f})"

    def percent_text(self) -> str:
        """Return a share as text like `85 % (78 to 91)`."""
        if self.low is None or self.high is None:
            return f"{100 * self.value:z.0f} %"
        return f"{100 * self.value:z.0f} % ({100 * self.low:z.0f} to {100 * self.high:z.0f})"

    def negated(self) -> "Estimated":
        """Return a gain as a loss."""
        if self.low is None or self.high is None:
            return Estimated(-self.value, None, None, self.count)
        return Estimated(-self.value, -self.high, -self.low, self.count)


def comparison_text(gain_mm: Estimated, other: str) -> str:
    """Return what a gain over another method shows, as the rest of a sentence."""
    if gain_mm.finding == "better":
        return f"beats {other}, by {gain_mm.text()} mm"
    if gain_mm.finding == "worse":
        return f"is worse than {other}, by {gain_mm.negated().text()} mm"
    if round(gain_mm.value, 2) < 0:
        return f"is worse than {other}, by {gain_mm.negated().text()} mm, which may be chance"
    if round(gain_mm.value, 2) == 0:
        return f"is no better than {other}: it gains {gain_mm.text()} mm"
    return f"does not clearly beat {other}: it gains {gain_mm.text()} mm"


@dataclass(frozen=True)
class _Jackknife:
    """A figure, and what it would be without each patient who bears on it."""

    value: float
    without: Doubles
    shares: Doubles
    """Each of those patients' share of the tracks."""

    @property
    def patients(self) -> int:
        return len(self.without)

    @property
    def error(self) -> float:
        """The standard error."""
        return math.sqrt((self.patients - 1) * float(np.var(self.without)))

    @property
    def student(self) -> float:
        """Student's factor. Patients with unequal numbers of tracks count as fewer, after Kish."""
        return _student(max(1 / float(np.sum(self.shares**2)), _LEAST_EQUAL_PATIENTS))

    @property
    def reach(self) -> float:
        """Half the width of Student's interval."""
        return self.student * self.error

    @property
    def has_interval(self) -> bool:
        return self.patients >= LEAST_PATIENTS and bool(np.isfinite(self.without).all())


class PatientResampler:
    """The jackknife over the patients of one set of tracks."""

    def __init__(self, patients: Sequence[str]) -> None:
        """Begin with each track's patient."""
        self._patient_of = np.unique(np.array(patients, str), return_inverse=True)[1]

    def sum_of_means(self, added: Sequence[ByTrack], less: Sequence[ByTrack] = ()) -> Estimated:
        """Return the means of `added` minus those of `less`: a bias, or a gain."""
        found = self._jackknife(added, less)
        count = _count(added[0])
        if not found.has_interval or self.patients_with(added[0]) < LEAST_PATIENTS:
            return Estimated(found.value, None, None, count)
        return Estimated(found.value, found.value - found.reach, found.value + found.reach, count)

    def mean_distance(self, distances_mm: ByTrack, miss_mm: float | None = None) -> Estimated:
        """Return a mean of distances, which are skewed: a few patients seldom show a large one.

        So the upper end is taken on a log scale, and allows for one more miss than was seen.
        """
        found = self._jackknife([distances_mm])
        count = _count(distances_mm)
        if not found.has_interval:
            return Estimated(found.value, None, None, count)
        high_mm = found.value + _skewed(found.reach, found.value)
        if miss_mm is not None:
            with_a_miss_mm = (count * found.value + miss_mm) / (count + 1)
            high_mm = max(high_mm, with_a_miss_mm + found.reach)
        return Estimated(found.value, max(found.value - found.reach, 0.0), high_mm, count)

    def share(self, outcomes: Sequence[bool | None]) -> Estimated:
        """Return a share with Korn and Graubard's interval, which doubts even all or none."""
        found = self._jackknife([outcomes])
        count = _count(outcomes)
        if not found.has_interval:
            return Estimated(found.value, None, None, count)
        share = found.value
        # The number of independent tracks that would tell as much.
        worth = float(found.patients)
        if found.error > 1e-9:
            allowance = (_student(count) / found.student) ** 2
            worth = min(count, allowance * share * (1 - share) / found.error**2)
        hits = worth * share
        low = special.betaincinv(hits, worth - hits + 1, TAIL) if share > 0 else 0.0
        high = special.betaincinv(hits + 1, worth - hits, 1 - TAIL) if share < 1 else 1.0
        return Estimated(share, float(low), float(high), count)

    def gain_in_share(self, gains: ByTrack) -> Estimated:
        """Return the mean of paired outcomes' differences, which are 1, 0 or -1.

        A few patients may all agree by chance, so the interval adds one who won and one who lost.
        """
        plain = self.sum_of_means([gains])
        if plain.low is None:
            return plain
        patients = [*map(str, self._patient_of), "won", "lost"]
        padded = PatientResampler(patients)._jackknife([[*gains, 1.0, -1.0]])
        reach = self._jackknife([gains]).student * padded.error
        low = max(padded.value - reach, -1.0)
        high = min(padded.value + reach, 1.0)
        return Estimated(plain.value, min(low, plain.value), max(high, plain.value), plain.count)

    def limits(self, differences_mm: ByTrack) -> tuple[Estimated, Estimated] | None:
        """Return Bland and Altman's limits for several tracks of a patient, or None with one track.

        Their intervals join the bias's with the variance's, by Zou's method. That trusts the normal
        distribution, so the jackknife's stands wherever it is wider.
        """
        count = _count(differences_mm)
        if count < 2:
            return None
        sums = np.array([self._sums(differences_mm, power) for power in (0, 1, 2)])
        sums = sums[:, sums[0] > 0]
        bias = self._jackknife([differences_mm])
        parts = _variance_parts(sums)
        reach_mm = _reach_mm(parts)
        if not bias.has_interval:
            lower, upper = (bias.value - reach_mm, bias.value + reach_mm)
            return Estimated(lower, None, None, count), Estimated(upper, None, None, count)
        least_mm, most_mm = _reach_interval_mm(parts)
        inward_mm = math.hypot(bias.reach, reach_mm - least_mm)
        outward_mm = math.hypot(bias.reach, most_mm - reach_mm)
        without_mm = np.array(
            [_reach_mm(_variance_parts(np.delete(sums, n, axis=1))) for n in range(bias.patients)]
        )

        def limit(sign: int) -> Estimated:
            value_mm = bias.value + sign * reach_mm
            found = _Jackknife(value_mm, bias.without + sign * without_mm, bias.shares)
            inner_mm = value_mm - sign * max(inward_mm, found.reach)
            outer_mm = value_mm + sign * max(outward_mm, _skewed(found.reach, reach_mm))
            return Estimated(value_mm, min(inner_mm, outer_mm), max(inner_mm, outer_mm), count)

        return limit(-1), limit(1)

    def patients_with(self, values: ByTrack) -> int:
        """Return the number of patients who have a value."""
        return int(np.count_nonzero(self._sums(values, 0)))

    def patients_needed(self, gains: ByTrack) -> int | None:
        """Return about how many patients would show a gain like this one, four times in five.

        It is None if these tracks give no hint, or if no likely study would do.
        """
        found = self._jackknife([gains])
        if found.patients < 2 or not found.value:
            return None
        sd = found.error * math.sqrt(found.patients)
        for patients in range(max(LEAST_PATIENTS, found.patients + 1), MOST_PATIENTS + 1):
            errors = _student(patients) + special.stdtrit(patients - 1, POWER)
            if errors * sd / math.sqrt(patients) < abs(found.value):
                # Some patients give no value, and the next ones will be like them.
                return math.ceil(patients * len(set(self._patient_of)) / found.patients)
        return None

    def _sums(self, values: ByTrack, power: int) -> Doubles:
        """Return each patient's sum of the values to a power. The power 0 counts them."""
        terms = [0.0 if value is None else float(value) ** power for value in values]
        return np.bincount(self._patient_of, terms).astype(float)

    def _jackknife(self, added: Sequence[ByTrack], less: Sequence[ByTrack] = ()) -> _Jackknife:
        columns = [*added, *less]
        signs = np.array([1.0] * len(added) + [-1.0] * len(less))
        counts, sums = (np.array([self._sums(c, power) for c in columns]) for power in (0, 1))
        has_value = counts.any(axis=0)
        all_counts = counts.sum(axis=1, keepdims=True)
        all_sums = sums.sum(axis=1, keepdims=True)
        # A mean with no track left is NaN, and gives no interval.
        with np.errstate(invalid="ignore", divide="ignore"):
            value = float(signs @ (all_sums / all_counts)[:, 0])
            without = signs @ ((all_sums - sums) / (all_counts - counts))[:, has_value]
        tracks = counts.sum(axis=0)[has_value]
        return _Jackknife(value, without, tracks / tracks.sum())


def _count(values: ByTrack) -> int:
    return sum(value is not None for value in values)


def _student(count: float) -> float:
    return float(special.stdtrit(count - 1, 1 - TAIL))


def _skewed(reach: float, size: float) -> float:
    """Return how far above a size its interval ends on a log scale, but at most twice `reach`."""
    if reach >= 2 * size:
        return 2 * reach
    return min(size * math.expm1(reach / size), 2 * reach)


def _variance_parts(sums: Doubles) -> list[tuple[float, float]]:
    """Return the terms that add up to one difference's variance, each with its degrees of freedom.

    `sums` has each patient's count, sum and sum of squares. It is a one-way analysis of variance.
    """
    counts, totals, squares = sums
    tracks = float(counts.sum())
    patients = len(counts)
    of_means = float((totals**2 / counts).sum())
    within = max(float(squares.sum()) - of_means, 0.0) / max(tracks - patients, 1)
    if patients == 1:
        return [(within, tracks - 1)]
    between = max(of_means - float(totals.sum()) ** 2 / tracks, 0.0) / (patients - 1)
    per_patient = (tracks - float((counts**2).sum()) / tracks) / (patients - 1)
    parts = (
        (between / per_patient, patients - 1),
        (within * (1 - 1 / per_patient), tracks - patients),
    )
    return [(variance, freedom) for variance, freedom in parts if freedom]


def _reach_mm(parts: list[tuple[float, float]]) -> float:
    return LIMIT_SDS * math.sqrt(sum(variance for variance, _ in parts))


def _reach_interval_mm(parts: list[tuple[float, float]]) -> tuple[float, float]:
    variance = sum(part for part, _ in parts)
    down, up = (
        math.hypot(
            *(part * (freedom / special.chdtri(freedom, tail) - 1) for part, freedom in parts)
        )
        for tail in (TAIL, 1 - TAIL)
    )
    return LIMIT_SDS * math.sqrt(max(variance - down, 0.0)), LIMIT_SDS * math.sqrt(variance + up)
