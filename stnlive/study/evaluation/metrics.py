"""The metrics of one method over a set of tracks. docs/research.md defines the main ones."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import get_args

from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.estimate import Confidence, Uncertainty, is_stn_possible
from stnlive.study.evaluation.playback import NOT_PLAYED, Playback
from stnlive.study.truth import UNLABELLED, Truth

MISS_MM = 4.0
MISS_PERCENT = 100.0
NEAR_MM = 1.0
RIGHT_MM = 0.5
_ROUNDING_MM = 1e-6

Scored = tuple[Truth, Playback]
Forecast = tuple[float, bool]
"""A probability, and whether the thing was so."""


@dataclass(frozen=True)
class Metric:
    """One measured value, and the number of tracks or sites behind it."""

    value: float | None
    """The measured value, or None if no track or site bears on it."""
    count: int


@dataclass(frozen=True)
class _Pair:
    true_mm: float | None
    found_mm: float | None
    interval: Uncertainty | None

    @property
    def error_mm(self) -> float | None:
        if self.true_mm is None or self.found_mm is None:
            return None
        return abs(self.found_mm - self.true_mm)

    def within(self, reach_mm: float) -> bool:
        return self.error_mm is not None and self.error_mm <= reach_mm + _ROUNDING_MM


def judged(truth: Truth, playback: Playback) -> Truth:
    """Return the labels that a playback is held to: none that it does not try to find."""
    if playback is NOT_PLAYED:
        return UNLABELLED
    return truth if playback.seeks_dlor else replace(truth, dlor_exit_mm=None, dlor_known=False)


def measure(scored: Sequence[Scored]) -> dict[str, Metric]:
    """Return every metric of these labelled playbacks, by name."""
    scored = [item for item in scored if item[1] is not NOT_PLAYED]
    metrics: dict[str, Metric] = {}
    for border in BORDER_KINDS:
        pairs = [pair for item in scored if (pair := _pair(item, border))]
        metrics |= {f"{border}_{name}": metric for name, metric in _border(pairs).items()}
    return (
        metrics
        | _paper(scored)
        | _invented(scored)
        | _live(scored)
        | _certainty(scored)
        | _sites(scored)
        | _doubt(scored)
        | {"dlor_exit_middle_mm": _mean(_known(map(middle_error_mm, scored)))}
    )


def is_near(distance_mm: float) -> bool:
    """Return whether a distance is 1 mm at most."""
    return distance_mm <= NEAR_MM + _ROUNDING_MM


def holds(interval: Uncertainty, true_mm: float | None) -> bool:
    """Return whether an interval holds a labelled border. It holds none that is not crossed."""
    if true_mm is None:
        return False
    return interval.bottom_mm - _ROUNDING_MM <= true_mm <= interval.top_mm + _ROUNDING_MM


def error_mm(truth: Truth, border: str, found_mm: float | None) -> float | None:
    """Return a border's error, with `MISS_MM` for a miss, or None if it has no labelled depth."""
    true_mm = truth.border_mm(border) if truth.is_known(border) else None
    if true_mm is None:
        return None
    return MISS_MM if found_mm is None else abs(found_mm - true_mm)


def middle_error_mm(item: Scored) -> float | None:
    """Return the error of a DLOR that ends in the middle of the method's own STN.

    An STN with no exit counts down to the deepest site.
    """
    truth, playback = item
    entry_mm = playback.last.stn_entry_mm
    if entry_mm is None:
        return error_mm(truth, "dlor_exit", None)
    bottom_mm = playback.last.stn_exit_mm
    if bottom_mm is None:
        bottom_mm = min(_reached_mm(playback), default=entry_mm)
    return error_mm(truth, "dlor_exit", (entry_mm + bottom_mm) / 2)


def site_forecasts(item: Scored) -> list[Forecast]:
    """Return the probability and the label of each site that has both."""
    truth, playback = item
    labels = site_labels(truth, [depth_mm for depth_mm, _ in playback.probabilities])
    by_rounded_mm = {round(depth_mm, 3): is_inside for depth_mm, is_inside in labels.items()}
    paired = ((p, by_rounded_mm.get(round(depth_mm, 3))) for depth_mm, p in playback.probabilities)
    return [(probability, label) for probability, label in paired if label is not None]


def brier_score(forecasts: Iterable[Forecast]) -> Metric:
    """Return the mean squared error of some probabilities: 0 if sure and right, 0.25 for a coin."""
    return _mean((probability - was_so) ** 2 for probability, was_so in forecasts)


def _doubt(scored: Sequence[Scored]) -> dict[str, Metric]:
    """Return how honest the probabilities and caveats are, and how often an STN is taken back."""
    known = [(truth, playback.last) for truth, playback in scored if truth.entry_known]
    with_stn = [last for truth, last in known if truth.stn_entry_mm is not None]
    without_stn = [last for truth, last in known if truth.stn_entry_mm is None]
    reversals = [playback.reversals for _, playback in scored if playback.is_live]
    return {
        "site_brier": brier_score(pair for item in scored for pair in site_forecasts(item)),
        "missed_with_no_caveat": _mean(
            last.stn_entry_mm is None and not last.caveats for last in with_stn
        ),
        "possible_with_no_stn": _mean(map(is_stn_possible, without_stn)),
        "stn_withdrawn": _mean(any(r.now is None for r in of_track) for of_track in reversals),
        "stn_moved": _mean(any(r.now is not None for r in of_track) for of_track in reversals),
    }


def _pair(item: Scored, border: str) -> _Pair | None:
    """Return a border's label beside its estimate, or None if the labels leave it open."""
    truth, playback = item
    if not truth.is_known(border):
        return None
    found_mm = getattr(playback.last, f"{border}_mm")
    return _Pair(truth.border_mm(border), found_mm, getattr(playback.last, f"{border}_interval"))


def _border(pairs: Sequence[_Pair]) -> dict[str, Metric]:
    crossed = [pair for pair in pairs if pair.true_mm is not None]
    errors_mm = [MISS_MM if pair.error_mm is None else pair.error_mm for pair in crossed]
    shown = [(pair.true_mm, pair.interval) for pair in pairs if pair.interval]
    return {
        "mean_mm": _mean(errors_mm),
        "median_mm": _median(errors_mm),
        "within_1_mm": _mean(pair.within(NEAR_MM) for pair in crossed),
        "missed": _mean(pair.found_mm is None for pair in crossed),
        "covered": _mean(holds(interval, true_mm) for true_mm, interval in shown),
        "width_mm": _median(interval.top_mm - interval.bottom_mm for _, interval in shown),
    }


def _paper(scored: Sequence[Scored]) -> dict[str, Metric]:
    """Return the errors as a percentage of the region's length, on tracks that cross all of it."""
    metrics = {}
    for region in ("stn", "dlor"):
        rows = []
        for item in scored:
            top = _pair(item, "stn_entry")
            bottom = _pair(item, f"{region}_exit")
            if not top or not bottom or top.true_mm is None or bottom.true_mm is None:
                continue
            length_mm = top.true_mm - bottom.true_mm
            if length_mm:
                errors_mm = (top.error_mm, bottom.error_mm)
                rows.append([MISS_PERCENT if e is None else 100 * e / length_mm for e in errors_mm])
        metrics[f"{region}_entry_percent"] = _mean(row[0] for row in rows)
        metrics[f"{region}_exit_percent"] = _mean(row[1] for row in rows)
        metrics[f"{region}_overall_percent"] = _mean(map(sum, rows))
    return metrics


def _invented(scored: Sequence[Scored]) -> dict[str, Metric]:
    """Return the share of absent borders that were reported all the same.

    An exit can be invented only on a track that has an entry.
    """
    metrics = {}
    for border in BORDER_KINDS:
        fitting = (s for s in scored if border == "stn_entry" or s[0].stn_entry_mm is not None)
        pairs = (pair for item in fitting if (pair := _pair(item, border)))
        metrics[f"{border}_invented"] = _mean(
            pair.found_mm is not None for pair in pairs if pair.true_mm is None
        )
    return metrics


def delays_mm(scored: Sequence[Scored], border: str) -> list[float]:
    """Return the travel past each labelled entry, or exit, until it was shown right for good."""
    return [
        _delay_mm(playback, f"{border}_mm", true_mm)
        for truth, playback in scored
        if playback.is_live and (true_mm := truth.placed_mm(border)) is not None
    ]


def _live(scored: Sequence[Scored]) -> dict[str, Metric]:
    known = [(truth, played) for truth, played in scored if truth.entry_known and played.is_live]
    entries = delays_mm(scored, "stn_entry")
    exits = delays_mm(scored, "stn_exit")
    return {
        "shown_early": _mean(was_early(playback, truth.stn_entry_mm) for truth, playback in known),
        "entry_prompt": _mean(delay_mm <= NEAR_MM + _ROUNDING_MM for delay_mm in entries),
        "entry_delay_mm": _median(entries),
        "exit_delay_mm": _median(exits),
    }


def was_early(playback: Playback, entry_mm: float | None) -> bool:
    """Return whether the STN was shown too early.

    The deepest site so far decides, as it does for the status, so a retraction does not undo it.
    """
    highest_mm = -math.inf if entry_mm is None else entry_mm + NEAR_MM + _ROUNDING_MM
    return any(
        estimate.status == "in_stn" and reached_mm > highest_mm
        for estimate, reached_mm in zip(playback.shown, _reached_mm(playback), strict=True)
    )


def _delay_mm(playback: Playback, field: str, true_mm: float) -> float:
    """Return the travel past a border until it is shown correctly for good, or else infinity."""
    delay_mm = math.inf
    for estimate, reached_mm in reversed(
        list(zip(playback.shown, _reached_mm(playback), strict=True))
    ):
        if not _Pair(true_mm, getattr(estimate, field), None).within(RIGHT_MM):
            break
        delay_mm = max(true_mm - reached_mm, 0)
    return delay_mm


def _reached_mm(playback: Playback) -> Iterator[float]:
    return accumulate((estimate.depth_mm for estimate in playback.shown), min)


def _certainty(scored: Sequence[Scored]) -> dict[str, Metric]:
    pairs = [pair for item in scored for border in BORDER_KINDS if (pair := _pair(item, border))]
    return {
        f"{grade}_within_1_mm": _mean(
            pair.within(NEAR_MM)
            for pair in pairs
            if pair.interval and pair.interval.confidence == grade
        )
        for grade in reversed(get_args(Confidence))
    }


def _sites(scored: Sequence[Scored]) -> dict[str, Metric]:
    """Return the metrics of single sites.

    The final borders decide, so that an unusable site is judged too.
    """
    verdicts: list[tuple[bool, bool]] = []
    for truth, playback in scored:
        labels = site_labels(truth, [own.depth_mm for own in playback.shown])
        found = playback.last.stn_entry_mm, playback.last.stn_exit_mm
        verdicts += [(label, _inside(depth_mm, *found)) for depth_mm, label in labels.items()]
    return {
        "site_accuracy": _mean(label == found for label, found in verdicts),
        "site_sensitivity": _mean(found for label, found in verdicts if label),
        "site_specificity": _mean(not found for label, found in verdicts if not label),
    }


def site_labels(truth: Truth, depths_mm: Iterable[float]) -> dict[float, bool]:
    """Return whether each site is inside. With a border unmarked, only some are surely outside."""
    if truth.inside:
        return truth.inside
    entry_mm = truth.stn_entry_mm
    exit_mm = truth.stn_exit_mm
    if truth.entry_known and (entry_mm is None or truth.exit_known):
        return {depth_mm: _inside(depth_mm, entry_mm, exit_mm) for depth_mm in depths_mm}
    top_mm = entry_mm if truth.entry_known and entry_mm is not None else math.inf
    bottom_mm = exit_mm if truth.exit_known else None
    return {depth_mm: False for depth_mm in depths_mm if not _inside(depth_mm, top_mm, bottom_mm)}


def _inside(depth_mm: float, entry_mm: float | None, exit_mm: float | None) -> bool:
    if entry_mm is None or depth_mm > entry_mm + _ROUNDING_MM:
        return False
    return exit_mm is None or depth_mm > exit_mm + _ROUNDING_MM


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _mean(values: Iterable[float]) -> Metric:
    items = list(values)
    return Metric(statistics.fmean(items) if items else None, len(items))


def _median(values: Iterable[float]) -> Metric:
    items = list(values)
    return Metric(statistics.median(items) if items else None, len(items))
