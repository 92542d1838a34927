"""Finds where the tissue changes, with no label and no anatomy. docs/method.md explains the steps.

The embedding along depth proposes stretches. Neighbours are then merged until each change is firm.
"""

import itertools
from dataclasses import dataclass
from statistics import median

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.depth_embedding import DepthEmbedding
from stnlive.detection.probability import log_student, running_sum
from stnlive.detection.separation import Separation, separation


@dataclass(frozen=True)
class ChangeTuning:
    """When a change is firm. Counts are of groups, which in usual steps are single sites."""

    stretch_cost: float = 32.0
    """Sum of squares, in the embedding's scatter, that a further stretch must explain."""
    log_rms_scatter: float = 0.1
    """Scatter of the RMS, which proposes stretches beside the embedding. A new tissue can take
    up both coordinates, and the edges of a quiet lamina above it must not vanish meanwhile."""
    full_log_rms: float = 0.7
    """Log RMS beyond which that counts no further, since near cells make it vary."""
    least_groups: int = 3
    """Length of the shortest stretch. Anything shorter may be one odd cell, and is set aside."""
    firm_sds: float = 1.6
    """Separation that two long stretches need."""
    short_sds: float = 6.0
    """Further separation that they need, to be divided by the length of the shorter one."""
    edge_sds: float = 1.5
    """Separation that is enough where one side is quiet, which is evidence of its own."""
    quiet_share: float = 0.3
    """Share of the other side's RMS under which a side is quiet."""
    active_log_rms: float = 0.2
    """Log RMS due to cells that one side must have. Without cells, equipment made the change."""
    least_scatter: float = 0.2
    """Scatter of a site's score that is assumed at least, so that few sites prove little."""
    interval_probability: float = 0.92
    """Posterior mass within a change's interval."""


CHANGES = ChangeTuning()
Groups = list[int]


@dataclass(frozen=True)
class RowChange:
    """A change of tissue, as rows of the profile."""

    row: int
    """The first site past the change."""
    top_row: int
    """The highest site of the interval, which lies above the change."""
    bottom_row: int
    strength: float


@dataclass(frozen=True)
class _Pair:
    """Two neighbouring stretches."""

    upper: Groups
    lower: Groups
    separation: Separation | None
    """Their discriminant, or None if neither has cells."""
    firmness: float
    """The separation over that which is needed."""


def find_changes(embedding: DepthEmbedding, log_rms: Doubles) -> list[RowChange]:
    """Return the firm changes, top to bottom. `log_rms` is each site's log RMS due to cells."""
    starts = embedding.first_rows[:-1]
    group_log_rms = np.add.reduceat(log_rms, starts) / np.diff(embedding.first_rows)
    if len(starts) < 2 * CHANGES.least_groups or group_log_rms.max() < CHANGES.active_log_rms:
        return []
    activity = np.minimum(group_log_rms, CHANGES.full_log_rms) / CHANGES.log_rms_scatter
    coordinates = np.column_stack([embedding.phi, activity])
    edges = split(coordinates, embedding.weight)
    stretches = [list(range(first, stop)) for first, stop in itertools.pairwise(edges)]
    stretches = [groups for groups in stretches if len(groups) >= CHANGES.least_groups]
    of_groups = group_log_rms.tolist()

    def compare(upper: Groups, lower: Groups) -> _Pair:
        return _compare(upper, lower, embedding, of_groups)

    pairs = list(itertools.starmap(compare, itertools.pairwise(stretches)))
    while pairs:
        weakest = min(range(len(pairs)), key=lambda place: pairs[place].firmness)
        if pairs[weakest].firmness >= 1:
            break
        gone = pairs.pop(weakest)
        merged = gone.upper + gone.lower
        if weakest > 0:
            pairs[weakest - 1] = compare(pairs[weakest - 1].upper, merged)
        if weakest < len(pairs):
            pairs[weakest] = compare(merged, pairs[weakest].lower)
    return [_placed(pair, embedding, coordinates) for pair in pairs]


def split(coordinates: Doubles, weight: Doubles) -> list[int]:
    """Return the edges of the stretches with the least sum of squares and costs, from 0 to the end.

    Each round allows one more stretch, so there are few rounds, and each is one array operation.
    """
    weights = running_sum(weight)
    lengths = weights - weights[:, None]
    explained = sum(np.square(sums - sums[:, None]) for sums in running_sum(coordinates.T * weight))
    is_stretch = lengths > 0
    costs = CHANGES.stretch_cost - explained / np.where(is_stretch, lengths, 1)
    costs[~is_stretch] = np.inf
    best = costs[0].copy()
    best[0] = 0
    while True:
        totals = best[:, None] + costs
        improved = np.minimum(best, totals.min(axis=0))
        if (improved == best).all():
            break
        best = improved
    edges = [len(weight)]
    while edges[-1]:
        edges.append(int(totals[:, edges[-1]].argmin()))
    return edges[::-1]


def _compare(
    upper: Groups, lower: Groups, embedding: DepthEmbedding, log_rms: list[float]
) -> _Pair:
    quieter, louder = sorted(median([log_rms[group] for group in side]) for side in (upper, lower))
    if louder < CHANGES.active_log_rms:
        return _Pair(upper, lower, None, -np.inf)
    needed_sds = CHANGES.firm_sds + CHANGES.short_sds / min(len(upper), len(lower))
    if quieter < CHANGES.quiet_share * louder:
        needed_sds = CHANGES.edge_sds
    found = separation(embedding.paths[upper], embedding.paths[lower])
    return _Pair(upper, lower, found, found.sds / needed_sds)


def _placed(pair: _Pair, embedding: DepthEmbedding, coordinates: Doubles) -> RowChange:
    """Return the change between two stretches. Groups set aside between them join the likelier."""
    assert pair.separation is not None
    first, stop = pair.upper[0], pair.lower[-1] + 1
    upper_mean = coordinates[pair.upper].mean(axis=0)
    lower_mean = coordinates[pair.lower].mean(axis=0)
    between = coordinates[pair.upper[-1] + 1 : pair.lower[0]]
    toward_lower = (between - (upper_mean + lower_mean) / 2) @ (lower_mean - upper_mean)
    group = pair.upper[-1] + 1 + int(running_sum(toward_lower).argmin())

    scores = pair.separation.score(embedding.paths[first:stop])
    scores[np.subtract(pair.upper + pair.lower, first)] = pair.separation.scores
    highest, lowest = _interval(scores, embedding.weight[first:stop], pair.separation.sds)
    highest = min(first + highest, group)
    lowest = max(first + lowest, group)
    rows = embedding.first_rows
    return RowChange(rows[group], rows[highest - 1], rows[lowest + 1] - 1, pair.separation.sds)


def _interval(scores: Doubles, weight: Doubles, sds: float) -> tuple[int, int]:
    """Return the highest and the lowest group that may well be the first past the change."""
    variance = max(1 / sds, CHANGES.least_scatter) ** 2
    as_upper = log_student(scores + 0.5, variance)
    as_lower = log_student(scores - 0.5, variance)
    log_posterior = np.cumsum(weight * (as_upper - as_lower))[:-1]
    cumulative = np.cumsum(np.exp(log_posterior - log_posterior.max()))
    tail = (1 - CHANGES.interval_probability) / 2
    highest, lowest = np.searchsorted(cumulative / cumulative[-1], [tail, 1 - tail]).tolist()
    return highest + 1, lowest + 1
