"""The tables of docs/accuracy.md, in Markdown.

STNLIVE_TEST_DATA=DIR python -m benchmarks.accuracy [--part tuning]
"""

import argparse
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import ablation
from benchmarks.labelled import nuisances
from benchmarks.labelled.material import PARTS, Part, labelled_geometry
from benchmarks.labelled.recipes import Recipe
from stnlive.analysis.evaluation.metrics import Metric, measure
from stnlive.analysis.evaluation.playback import Playback, play_track, summarise_track
from stnlive.analysis.parallel import ordered_map
from stnlive.displays.terminal.scores import cell
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import Estimate
from stnlive.recordings.truth import Truth
from stnlive.settings.choices import METHODS

SHIPPED = METHODS[0]
ERRORS = [f"{border}_mean_mm" for border in BORDER_KINDS]
MOVED_MM, SOME_DLOR_MM = 0.7, 0.6
NUISANCE_TRACKS, CASE_TRACKS = 40, 80
ROWS = {
    "Mean error of entry / DLOR exit / exit, mm": ERRORS,
    "Within 1 mm, likewise": [f"{border}_within_1_mm" for border in BORDER_KINDS],
    "Entry shown too early, or with no STN": ["shown_early"],
    "STN in the final estimate of a track with none": ["stn_entry_invented"],
    "STN missed": ["stn_entry_missed"],
    "Entry shown and steady within 1 mm of travel": ["entry_prompt"],
    "Intervals that hold the border": [f"{border}_covered" for border in BORDER_KINDS],
    "Their median width, mm": [f"{border}_width_mm" for border in BORDER_KINDS],
    "Within 1 mm if `high` / `medium` / `low`": [
        f"{grade}_within_1_mm" for grade in ("high", "medium", "low")
    ],
    "Sites right, in or out of the STN": ["site_accuracy"],
}


@dataclass(frozen=True)
class Result:
    truth: Truth
    playbacks: dict[str, Playback]
    """The playbacks, by method and by variant of the adaptive one."""
    dlor_areas: dict[str, float]

    @property
    def last(self) -> Estimate:
        return self.playbacks[SHIPPED].last


def score(compare: bool, recipe: Recipe) -> Result:
    trajectory, truth = recipe.make()
    sites = summarise_track(trajectory)
    methods = METHODS if compare else [SHIPPED]
    playbacks = {method: play_track(sites, DetectorConfig(method=method)) for method in methods}
    if compare:
        playbacks |= {name: ablation.play_variant(name, sites) for name in ablation.VARIANTS}
    return Result(truth, playbacks, ablation.dlor_areas(sites, truth))


def metrics_of(results: Sequence[Result], name: str = SHIPPED) -> dict[str, Metric]:
    return measure([(result.truth, result.playbacks[name]) for result in results])


def cells(metrics: dict[str, Metric], keys: Sequence[str]) -> str:
    text = " / ".join(cell(key, metrics[key]) for key in keys).replace(" % / ", " / ")
    return text + (f" of {metrics[keys[0]].count}" if keys[0].endswith("invented") else "")


def print_table(heading: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n## {heading}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def print_shipped(sets: dict[str, list[Result]]) -> None:
    measured = [metrics_of(results) for results in sets.values()]
    rows = [[name, *(cells(metrics, keys) for metrics in measured)] for name, keys in ROWS.items()]
    counts = [
        [metrics[f"{g}_within_1_mm"].count for g in ("high", "medium", "low")]
        for metrics in measured
    ]
    rows.append(["Borders that are `high`", *(f"{100 * n[0] / sum(n):.1f} %" for n in counts)])
    print_table(
        "Adaptive", ["", *(f"{name}, {len(results)}" for name, results in sets.items())], rows
    )


def print_variants(heading: str, names: Iterable[str], sets: dict[str, list[Result]]) -> None:
    def summary(metrics: dict[str, Metric]) -> str:
        return f"{cells(metrics, ERRORS)}; {cells(metrics, ['shown_early'])}"

    rows = (
        [name, *(summary(metrics_of(results, name)) for results in sets.values())] for name in names
    )
    print_table(heading, ["", *sets], rows)


def print_nuisances(by_nuisance: dict[str, list[Result]]) -> None:
    def moved(before: Result, after: Result) -> bool:
        pairs = [
            [vars(r.last)[k] for r in (before, after)] for k in ("stn_entry_mm", "stn_exit_mm")
        ]
        return any(a != b and (None in (a, b) or abs(a - b) > MOVED_MM) for a, b in pairs)

    rows = []
    for name, results in by_nuisance.items():
        metrics = metrics_of(results)
        counts = (metrics[key] for key in ("shown_early", "stn_entry_invented"))
        early, invented = (str(round(metric.value * metric.count)) for metric in counts)
        moves = str(sum(map(moved, by_nuisance["none"], results)))
        rows.append([f"`{name}`", early, invented, moves, cells(metrics, ERRORS)])
    print_table("Nuisances", ["", "Too early", "STN invented", "Moved", "Mean error, mm"], rows)


def print_cases(by_case: dict[str, list[Result]]) -> None:
    def has_dlor(last: Estimate) -> bool:
        end_mm = -math.inf if last.dlor_exit_mm is None else last.dlor_exit_mm
        return last.stn_entry_mm is not None and last.stn_entry_mm - end_mm > SOME_DLOR_MM

    given = np.mean([has_dlor(result.last) for result in by_case["no_dlor"]])
    rows = [["no_dlor", "given a DLOR", f"{100 * given:.1f} %"]]
    for case, key in (("no_stn", "stn_entry_invented"), ("graze", "stn_entry_within_1_mm")):
        rows.append([case, key, cell(key, metrics_of(by_case[case])[key])])
    print_table("Synthetic tracks of one case", ["Case", "Measure", SHIPPED], rows)


def print_dlor_cues(sets: dict[str, list[Result]]) -> None:
    areas = {
        origin: [r.dlor_areas for r in members if r.dlor_areas] for origin, members in sets.items()
    }
    names = list(areas["spliced"][0])
    rows = (
        [origin, *(f"{np.mean([track[name] for track in members]):.2f}" for name in names)]
        for origin, members in areas.items()
        if members
    )
    print_table("Cues for the DLOR", ["", *names], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", choices=PARTS, default="held-out")
    part: Part = parser.parse_args().part

    def run(
        origin: str, count: int, case: str | None = None, compare: bool = False
    ) -> list[Result]:
        recipes = (Recipe(origin, part, index, case) for index in range(count))
        return list(ordered_map(partial(score, compare), recipes))

    geometries = len(labelled_geometry(part))
    counts = {"ragged": 3 * geometries, "clinic": 2 * geometries, "spliced": 120, "synthetic": 119}
    sets = {origin: run(origin, count, compare=True) for origin, count in counts.items()}
    print_shipped(sets)
    print_variants("Methods", METHODS, sets)
    print_dlor_cues(sets)
    print_nuisances({name: run("nuisance", NUISANCE_TRACKS, name) for name in nuisances.NAMES})
    sets["nuisances"] = [r for name in nuisances.ADDED for r in run("nuisance", 8, name, True)]
    print_variants("Ablation", [SHIPPED, *ablation.VARIANTS], sets)
    cases = ("no_dlor", "no_stn", "graze")
    print_cases({case: run("synthetic", CASE_TRACKS, case) for case in cases})


if __name__ == "__main__":
    main()
