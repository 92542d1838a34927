"""Finds where the tissue changes, with no label and no anatomy. docs/method.md explains the steps.

The embedding along depth proposes stretches. Neighbours are then merged until each change is firm.
"""

import itertools
import math
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.detection.depth_embedding import DepthEmbedding
from stnlive.detection.probability import FREEDOM, running_sum
from stnlive.detection.separation import Separation, separation
from stnlive.workers.jit import jit


class ChangeTuning(NamedTuple):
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
    group_log_rms = log_rms
    if len(embedding.weight) < len(log_rms):
        first_rows = np.array(embedding.first_rows)
        group_log_rms = np.add.reduceat(log_rms, first_rows[:-1]) / np.diff(first_rows)
    of_groups = group_log_rms.tolist()
    if len(of_groups) < 2 * CHANGES.least_groups or max(of_groups) < CHANGES.active_log_rms:
        return []
    activity = np.minimum(group_log_rms, CHANGES.full_log_rms) / CHANGES.log_rms_scatter
    coordinates = np.array([*embedding.phi.T, activity]).T
    edges = split(coordinates, embedding.weight)
    stretches = [list(range(first, stop)) for first, stop in itertools.pairwise(edges)]
    stretches = [groups for groups in stretches if len(groups) >= CHANGES.least_groups]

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
    """Return the edges of the stretches with the least sum of squares and costs, from 0 on."""
    last_firsts = _last_firsts(np.ascontiguousarray(coordinates.T, float), weight)
    edges = [len(weight)]
    while edges[-1]:
        edges.append(int(last_firsts[edges[-1]]))
    return edges[::-1]


@jit()
def _last_firsts(coordinates: Doubles, weight: Doubles) -> Doubles:
    """Return, as item k, where the last stretch begins in the best split of the first k groups."""
    weights = np.zeros(len(weight) + 1)
    sums = np.zeros((len(coordinates), len(weights)))
    least_costs = np.zeros(len(weights))
    last_firsts = np.zeros(len(weights))
    for stop in range(1, len(weights)):
        last = stop - 1
        weights[stop] = weights[last] + weight[last]
        for axis in range(len(sums)):
            sums[axis, stop] = sums[axis, last] + weight[last] * coordinates[axis, last]
        least_costs[stop] = np.inf
        for first in range(stop):
            squares = 0.0
            for axis in range(len(sums)):
                total = sums[axis, stop] - sums[axis, first]
                squares += total * total
            explained = squares / (weights[stop] - weights[first])
            cost = least_costs[first] + (CHANGES.stretch_cost - explained)
            if cost < least_costs[stop]:
                least_costs[stop] = cost
                last_firsts[stop] = first
    return last_firsts


def _compare(
    upper: Groups, lower: Groups, embedding: DepthEmbedding, log_rms: list[float]
) -> _Pair:
    quieter, louder = sorted(median([log_rms[group] for group in side]) for side in (upper, lower))
    if louder < CHANGES.active_log_rms:
        return _Pair(upper, lower, None, -np.inf)
    needed_sds = CHANGES.firm_sds + CHANGES.short_sds / min(len(upper), len(lower))
    if quieter < CHANGES.quiet_share * louder:
        needed_sds = CHANGES.edge_sds
    found = separation(_paths_of(upper, embedding), _paths_of(lower, embedding))
    return _Pair(upper, lower, found, found.sds / needed_sds)


def _paths_of(groups: Groups, embedding: DepthEmbedding) -> Floats:
    is_unbroken = groups[-1] - groups[0] < len(groups)
    return embedding.paths[groups[0] : groups[-1] + 1] if is_unbroken else embedding.paths[groups]


def _placed(pair: _Pair, embedding: DepthEmbedding, coordinates: Doubles) -> RowChange:
    """Return the change between two stretches. Groups set aside between them join the likelier."""
    assert pair.separation is not None
    first, stop = pair.upper[0], pair.lower[-1] + 1
    group = pair.lower[0]
    if group > pair.upper[-1] + 1:
        group = _first_to_join_lower(pair, coordinates)
    scores = pair.separation.scores
    if len(scores) < stop - first:
        scores = pair.separation.score(embedding.paths[first:stop])
        scores[np.subtract(pair.upper + pair.lower, first)] = pair.separation.scores
    scatter = max(1 / pair.separation.sds, CHANGES.least_scatter)
    highest, lowest = _interval(scores, embedding.weight[first:stop], scatter, FREEDOM)
    highest = min(first + highest, group)
    lowest = max(first + lowest, group)
    rows = embedding.first_rows
    return RowChange(rows[group], rows[highest - 1], rows[lowest + 1] - 1, pair.separation.sds)


def _first_to_join_lower(pair: _Pair, coordinates: Doubles) -> int:
    upper_mean = coordinates[pair.upper].mean(axis=0)
    lower_mean = coordinates[pair.lower].mean(axis=0)
    between = coordinates[pair.upper[-1] + 1 : pair.lower[0]]
    toward_lower = (between - (upper_mean + lower_mean) / 2) @ (lower_mean - upper_mean)
    return pair.upper[-1] + 1 + int(running_sum(toward_lower).argmin())


@jit()
def _interval(scores: Doubles, weight: Doubles, scatter: float, freedom: int) -> tuple[int, int]:
    """Return the highest and the lowest group that may well be the first past the change.

    A score has Student's t distribution about -1/2 above the change, and about 1/2 below it.
    """
    log_posterior = np.zeros(len(scores))
    top = -np.inf
    for group in range(1, len(scores)):
        from_upper = (scores[group - 1] + 0.5) / scatter
        from_lower = (scores[group - 1] - 0.5) / scatter
        ratio = (freedom + from_lower * from_lower) / (freedom + from_upper * from_upper)
        for_upper = weight[group - 1] * (freedom + 1) / 2 * math.log(ratio)
        log_posterior[group] = log_posterior[group - 1] + for_upper
        top = max(top, log_posterior[group])
    cumulative = np.zeros(len(scores))
    for group in range(1, len(scores)):
        cumulative[group] = cumulative[group - 1] + math.exp(log_posterior[group] - top)
    tail = (1 - CHANGES.interval_probability) / 2
    highest = lowest = 0
    for group in range(len(scores)):
        highest += cumulative[group] / cumulative[-1] < tail
        lowest += cumulative[group] / cumulative[-1] < 1 - tail
    return highest, lowest
