"""The tables of docs/accuracy.md, in Markdown.

STNLIVE_TEST_DATA=DIR python -m benchmarks.accuracy [--seed S] [--tracks N]
"""

import argparse
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from unittest import mock

import numpy as np
from scipy import signal

from benchmarks.labelled import SCORING_SEED, Recipe, in_memory
from stnlive.analysis.evaluation.metrics import BORDERS, Metric, measure
from stnlive.analysis.evaluation.playback import Playback, Sites, play_track, summarise_track
from stnlive.analysis.parallel import ordered_map
from stnlive.displays.terminal import scores
from stnlive.protocol.estimate import Estimate
from stnlive.recordings.labelled import Truth
from stnlive.recordings.trajectory import Stretch, Trajectory
from stnlive.settings.choices import METHODS
from stnlive.workers import constants
from stnlive.workers.detection import paper, track
from stnlive.workers.detection.profile import Profile, Segmentation

ORIGINS = ("spliced", "synthetic")
RARE_CASES = {
    "no_stn": ("stn_entry_invented",),
    "ends_inside": ("stn_exit_invented",),
    "graze": ("stn_entry_within_1_mm", "high_within_1_mm"),
    "coarse": ("stn_entry_mean_mm", "stn_exit_mean_mm", "site_accuracy"),
}
"""A set of mixed cases has only about five of each, too few to tell."""
ABLATED = (*(f"{border}_mean_mm" for border in BORDERS), "shown_early", "entry_prompt")


@dataclass(frozen=True)
class Variant:
    method: str
    patch: Callable[[], AbstractContextManager[object]] = nullcontext
    euclidean: bool = False


def _paper_on_level(profile: Profile) -> Segmentation:
    level = np.log(profile.rms_uv)
    return paper.segment(replace(profile, psi=np.column_stack([level, profile.psi[:, 1:]])))


def _with(**values: float) -> Callable[[], AbstractContextManager[object]]:
    return partial(mock.patch.multiple, constants, **values)


VARIANTS = {
    "adaptive": Variant("adaptive"),
    "adaptive, Euclidean distance": Variant("adaptive", euclidean=True),
    "adaptive, all weight on ψ¹": Variant("adaptive", _with(EMBEDDING_SHARE=1)),
    "adaptive, no embedding": Variant("adaptive", _with(EMBEDDING_SHARE=0)),
    # Without the grain's share, the same STN is that much weaker.
    "adaptive, plain level": Variant(
        "adaptive", _with(EMBEDDING_SHARE=0, GRAIN_RATIO=1, WEAK_RATIO=1.3, STRONG_RATIO=2.2)
    ),
    "paper": Variant("paper"),
    "paper, Euclidean distance": Variant("paper", euclidean=True),
    "paper, plain level for ψ¹": Variant(
        "paper", partial(mock.patch.dict, track.SEGMENTERS, paper=_paper_on_level)
    ),
    "hmm": Variant("hmm"),
}


def _resampled(stretch: Stretch) -> Stretch:
    return replace(stretch, samples=signal.resample_poly(stretch.samples.astype("f4"), 6, 11))


CHANGES: dict[str, tuple[Callable[[Stretch], Stretch], float]] = {
    "gain × 0.1": (lambda s: replace(s, uv_per_count=s.uv_per_count / 10), 44_000),
    "gain × 10": (lambda s: replace(s, uv_per_count=s.uv_per_count * 10), 44_000),
    "24 kHz": (_resampled, 24_000),
}


@dataclass(frozen=True)
class Result:
    truth: Truth
    trials: dict[str, Playback]
    moved_sites: dict[str, float]


def score(recipe: Recipe) -> Result:
    trajectory, truth = recipe.make()
    sites = summarise_track(trajectory)
    if recipe.case:
        return Result(truth, {method: play_track(sites, method) for method in METHODS}, {})
    trials = {}
    for name, variant in VARIANTS.items():
        with variant.patch():
            trials[name] = play_track(
                _euclidean(sites) if variant.euclidean else sites, variant.method
            )
    moved = {name: _moved_sites(trajectory, name, trials["adaptive"].last) for name in CHANGES}
    return Result(truth, trials, moved)


def _euclidean(sites: Sites) -> Sites:
    return [
        (depth_mm, replace(s, features=f and replace(f, precision=np.eye(len(f.mean)))))
        for depth_mm, s in sites
        for f in [s.features]
    ]


def _moved_sites(trajectory: Trajectory, change: str, before: Estimate) -> float:
    """The farthest that a border moves. Infinite if one comes or goes."""
    alter, rate_hz = CHANGES[change]
    altered = in_memory([(s.depth_mm, alter(*s.load())) for s in trajectory.sites], rate_hz)
    after = play_track(summarise_track(altered), "adaptive").last
    places = {mm: k for k, mm in enumerate(sorted({site.depth_mm for site in trajectory.sites}))}
    pairs = ([getattr(e, f"{border}_mm") for e in (before, after)] for border in BORDERS)
    return max(
        0 if a == b else math.inf if None in (a, b) else abs(places[a] - places[b])
        for a, b in pairs
    )


def figures(results: Sequence[Result], names: Iterable[str]) -> dict[str, dict[str, Metric]]:
    return {name: measure([(r.truth, r.trials[name]) for r in results]) for name in names}


def print_table(heading: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n## {heading}\n")
    for row in (columns, ["---"] * len(columns), *rows):
        print(f"| {' | '.join(row)} |")


def print_methods(sets: dict[str, list[Result]]) -> None:
    by_origin = {origin: figures(results, METHODS) for origin, results in sets.items()}
    rows = []
    for heading, names in scores.GROUPS.items():
        rows.append([f"**{heading}**"])
        for key, name in names.items():
            rows.append([name])
            for own in by_origin.values():
                rows[-1] += [str(own["adaptive"][key].count)]
                rows[-1] += [scores.cell(key, own[method][key]) for method in METHODS]
    columns = [column for origin in sets for column in (f"{origin}: n", *METHODS)]
    print_table("Methods", ["Measure", *columns], rows)


def print_ablation(sets: dict[str, list[Result]]) -> None:
    rows = (
        [origin, name, *(scores.cell(key, own[key]) for key in ABLATED)]
        for origin, results in sets.items()
        for name, own in figures(results, VARIANTS).items()
    )
    print_table("Ablation", ["Data", "Variant", *ABLATED], rows)


def print_invariance(sets: dict[str, list[Result]]) -> None:
    rows = []
    for origin, results in sets.items():
        for change in CHANGES:
            moved = np.array([result.moved_sites[change] for result in results])
            counts = ((moved == 0).sum(), (moved == 1).sum(), (moved > 1).sum())
            rows.append([origin, change, *map(str, counts)])
    print_table("Invariance", ["Data", "Change", "Unmoved", "One site", "More"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=SCORING_SEED)
    parser.add_argument("--tracks", type=int, default=80)
    args = parser.parse_args()

    def run(origin: str, case: str | None = None) -> list[Result]:
        recipes = (Recipe(origin, args.seed, index, case) for index in range(args.tracks))
        return list(ordered_map(score, recipes))

    sets = {origin: run(origin) for origin in ORIGINS}
    print_methods(sets)
    print_ablation(sets)
    print_invariance(sets)
    by_case = {case: figures(run("synthetic", case), METHODS) for case in RARE_CASES}
    rows = (
        [case, key, *(scores.cell(key, by_case[case][method][key]) for method in METHODS)]
        for case, keys in RARE_CASES.items()
        for key in keys
    )
    print_table("Synthetic tracks of one case", ["Case", "Measure", *METHODS], rows)


if __name__ == "__main__":
    main()
