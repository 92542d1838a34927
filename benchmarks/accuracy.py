"""The tables of the borders in docs/accuracy.md, in Markdown, and its figures.

STNLIVE_TEST_DATA=DIR python -m benchmarks.accuracy [--part tuning] [--figures docs]

The tables under "For the manual" have the page's own shape. Its sentences quote the others.
"""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import starmap
from pathlib import Path

import numpy as np

from benchmarks import ablation, doubt, fit_weights
from benchmarks.figures import draw_errors
from benchmarks.labelled import nuisances
from benchmarks.labelled.awkward import FAINT_CASES
from benchmarks.labelled.material import PARTS, Part, labelled_geometry
from benchmarks.labelled.recipes import Recipe
from stnlive.analysis.parallel import ordered_map
from stnlive.displays.terminal.scores import cell
from stnlive.protocol.annotation import BORDER_KINDS
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.settings.choices import CONSTANT, METHODS
from stnlive.study.calibration import centre
from stnlive.study.calibration.examples import FittedTrack
from stnlive.study.evaluation.constant import constant_playbacks
from stnlive.study.evaluation.metrics import (
    MISS_MM,
    Forecast,
    Metric,
    Scored,
    brier_score,
    error_mm,
    measure,
    middle_error_mm,
    site_forecasts,
)
from stnlive.study.evaluation.playback import Playback, play_track, summarise_track
from stnlive.study.evaluation.resampling import Estimated, PatientResampler
from stnlive.study.truth import Truth

SHIPPED = METHODS[0]
ERRORS = [f"{border}_mean_mm" for border in BORDER_KINDS]
BOTH = ("stn_entry", "stn_exit")
NUISANCE_TRACKS = 40
CENTRE_TRACKS = 200
SMALL_CENTRES = 10
SHIFTS_MM = {"Not moved": 0.0, "3.5 mm higher": 3.5, "4 mm lower": -4.0}
"""How much higher the tracks lie at centres that plan their target elsewhere."""
RELIABILITY_ORIGINS = ("ragged", "patchy", "awkward", "faint", "synthetic")
HARDEST = ("ragged", "patchy", "faint", "awkward")
Configs = dict[str, DetectorConfig]


@dataclass(frozen=True)
class Result:
    patient: str
    truth: Truth
    playbacks: dict[str, Playback]
    """The playbacks, by method and by variant of the adaptive one."""
    dlor_areas: dict[str, float]


def score(configs: Configs, recipe: Recipe) -> Result:
    trajectory, truth = recipe.make()
    sites = summarise_track(trajectory)
    playbacks = {name: play_track(sites, config) for name, config in configs.items()}
    return Result(recipe.patient, truth, playbacks, ablation.dlor_areas(sites, truth))


def with_constant(results: Sequence[Result]) -> list[Result]:
    patients = [result.patient for result in results]
    truths = [result.truth for result in results]
    depths_mm = [[shown.depth_mm for shown in r.playbacks[SHIPPED].shown] for r in results]
    playbacks = constant_playbacks(patients, truths, depths_mm)
    return [
        replace(result, playbacks=result.playbacks | {CONSTANT: playback})
        for result, playback in zip(results, playbacks, strict=True)
    ]


def metrics_of(results: Sequence[Result], name: str = SHIPPED) -> dict[str, Metric]:
    scored: list[Scored] = [(result.truth, result.playbacks[name]) for result in results]
    return measure(scored)


def summed_error(
    results: Sequence[Result], name: str, kinds: Sequence[str] = BOTH, less: str | None = None
) -> Estimated:
    """Return the sum of some borders' mean errors, or its excess over another variant's."""

    def errors(own: str) -> list[list[float | None]]:
        return [
            [error_mm(r.truth, kind, vars(r.playbacks[own].last)[f"{kind}_mm"]) for r in results]
            for kind in kinds
        ]

    resampler = PatientResampler([result.patient for result in results])
    if not less and len(kinds) == 1:
        return resampler.mean_distance(errors(name)[0], MISS_MM)
    return resampler.sum_of_means(errors(name), errors(less) if less else ())


def print_table(heading: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n## {heading}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def percent(metric: Metric) -> str:
    return "-" if metric.value is None else f"{100 * metric.value:.1f}"


def tried(metric: Metric) -> str:
    return str(metric.count)


def happened(metric: Metric) -> str:
    return str(round((metric.value or 0) * metric.count))


def width(metric: Metric) -> str:
    return "-" if metric.value is None else f"{metric.value:.1f}"


DETAILS: list[tuple[str, str, Callable[[Metric], str]]] = [
    ("STN missed, %", "stn_entry_missed", percent),
    ("STN missed with no caveat, %", "missed_with_no_caveat", percent),
    ("Tracks with no STN", "stn_entry_invented", tried),
    ("Of those, shown with an STN", "stn_entry_invented", happened),
    ('Of those, shown as "Possible STN"', "possible_with_no_stn", happened),
    ("Entry shown too early, %", "shown_early", percent),
    ("STN shown and then withdrawn, %", "stn_withdrawn", percent),
    ("STN moved by over 2 mm, %", "stn_moved", percent),
    ("Entry right for good within 1 mm of travel, %", "entry_prompt", percent),
    ("Entry's interval holds, %", "stn_entry_covered", percent),
    ("Exit's interval holds, %", "stn_exit_covered", percent),
    ("Median width of the entry's interval, mm", "stn_entry_width_mm", width),
    ("Borders of high confidence", "high_within_1_mm", tried),
    ("Of those, within 1 mm", "high_within_1_mm", happened),
    ("Within 1 mm if of medium confidence, %", "medium_within_1_mm", percent),
    ("Within 1 mm if of low confidence, %", "low_within_1_mm", percent),
]
"""Each row's title, its metric, and how its cells are written."""


def print_borders(sets: dict[str, list[Result]]) -> None:
    def row(origin: str, results: list[Result]) -> list[str]:
        errors = [summed_error(results, name, [k]) for k in BOTH for name in (SHIPPED, CONSTANT)]
        return [origin.capitalize(), str(len(results)), *(f"{e.value:.2f}" for e in errors)]

    columns = ["Mean error, mm", "Tracks", "Entry", "Constant guess's entry"]
    columns += ["Exit", "Constant guess's exit"]
    print_table("For the manual: Borders", columns, starmap(row, sets.items()))


def print_errors(heading: str, names: Sequence[str], sets: dict[str, list[Result]]) -> None:
    rows = (
        [origin, name, *(cell(key, metrics[key]) for key in (*ERRORS, "shown_early"))]
        for origin, results in sets.items()
        for name in names
        if name in results[0].playbacks and (metrics := metrics_of(results, name))
    )
    print_table(heading, ["Tracks", "Method", "Entry", "DLOR exit", "Exit", "Too early"], rows)


def print_details(heading: str, corner: str, sets: dict[str, list[Result]]) -> None:
    measured = [metrics_of(results) for results in sets.values()]
    rows = ([title, *(text(own[key]) for own in measured)] for title, key, text in DETAILS)
    print_table(heading, [corner, *map(str.capitalize, sets)], rows)


def print_excess(heading: str, names: Iterable[str], sets: dict[str, list[Result]]) -> None:
    rows = (
        [name, *(summed_error(own, name, less=SHIPPED).text() for own in sets.values())]
        for name in names
    )
    print_table(f"{heading}: entry and exit together, over the default's", ["", *sets], rows)


def print_nuisances(by_nuisance: dict[str, list[Result]]) -> None:
    keys = ("shown_early", "stn_entry_invented", *ERRORS)
    rows = (
        [name, *(cell(key, metrics[key]) for key in keys)]
        for name, results in by_nuisance.items()
        if (metrics := metrics_of(results))
    )
    print_table("Nuisances", ["", "Too early", "STN invented", "Entry", "DLOR exit", "Exit"], rows)


def print_dlor_cues(sets: dict[str, list[Result]]) -> None:
    areas = {origin: [r.dlor_areas for r in sets[origin] if r.dlor_areas] for origin in sets}
    names = list(areas["spliced"][0])
    rows = (
        [origin, *(f"{np.mean([track[name] for track in members]):.2f}" for name in names)]
        for origin, members in areas.items()
        if members
    )
    print_table("Cues for the DLOR", ["", *names], rows)


def print_dlor(sets: dict[str, list[Result]]) -> None:
    errors, gains = [], []
    for origin, results in sets.items():
        if not results[0].truth.dlor_known:
            continue
        scored = [(result.truth, result.playbacks[SHIPPED]) for result in results]
        ours_mm = [error_mm(truth, "dlor_exit", shown.last.dlor_exit_mm) for truth, shown in scored]
        middle_mm = [middle_error_mm(item) for item in scored]
        resampler = PatientResampler([result.patient for result in results])
        figures = [resampler.mean_distance(mm, MISS_MM) for mm in (ours_mm, middle_mm)]
        figures.append(summed_error(results, CONSTANT, ["dlor_exit"]))
        errors.append([origin.capitalize(), *(f"{figure.value:.2f}" for figure in figures)])
        gain = resampler.sum_of_means([middle_mm], less=[ours_mm])
        gains.append([origin, gain.text(), percent(metrics_of(results)["dlor_exit_covered"])])
    columns = ["Mean error of its exit, mm", "stnlive", "The STN's middle", "Constant guess"]
    print_table("For the manual: The DLOR", columns, errors)
    print_table("The DLOR's exit", ["", "Gain over the middle, mm", "Interval holds, %"], gains)


def forecasts(results: Sequence[Result]) -> dict[str, list[Forecast]]:
    """Return the final probabilities of sites and of tracks, and those that ignore the signal."""

    def of_sites(name: str) -> list[Forecast]:
        return [pair for r in results for pair in site_forecasts((r.truth, r.playbacks[name]))]

    has_stn = [result.truth.stn_entry_mm is not None for result in results]
    stated = [result.playbacks[SHIPPED].last.stn_probability for result in results]
    return {
        "Sites": of_sites(SHIPPED),
        "Sites, by depth alone": of_sites(CONSTANT),
        "Tracks": list(zip(stated, has_stn, strict=True)),
        "Tracks, by others' share": doubt.other_patients_share(
            [r.patient for r in results], has_stn
        ),
    }


def print_brier_scores(by_origin: dict[str, dict[str, list[Forecast]]]) -> None:
    rows = (
        [origin, *(f"{brier_score(pairs).value:.3f}" for pairs in columns.values())]
        for origin, columns in by_origin.items()
    )
    print_table("Brier scores", ["", *by_origin["ragged"]], rows)


def draw_figures(
    sets: dict[str, list[Result]], by_origin: dict[str, dict[str, list[Forecast]]], folder: Path
) -> None:
    errors = {
        origin: {
            kind: {name: summed_error(results, name, [kind]) for name in (*METHODS, CONSTANT)}
            for kind in BOTH
        }
        for origin, results in sets.items()
    }
    draw_errors(errors, folder / "accuracy.png")
    panels = {
        title: {origin: by_origin[origin][title] for origin in RELIABILITY_ORIGINS}
        for title in ("Sites", "Sites, by depth alone", "Tracks")
    }
    doubt.draw_reliability(panels, folder / "reliability.png")


def calibrations(tracks: Sequence[FittedTrack]) -> tuple[DetectorConfig, Configs]:
    """Return the calibration to many tracks, and those to ten consecutive ones each."""
    started_s = time.perf_counter()
    centre.cross_validate(tracks[:CENTRE_TRACKS], Priors())
    large = centre.calibrate(tracks[:CENTRE_TRACKS], Priors())
    print(f"Calibrating on {CENTRE_TRACKS} tracks took {time.perf_counter() - started_s:.1f} s")
    starts = range(0, SMALL_CENTRES * 7, 7)
    small = {f"ten from {n}": tracks[n : n + centre.LEAST_TRACKS] for n in starts}
    return large, {name: centre.calibrate(own, Priors()) for name, own in small.items()}


def centre_track(recipe: Recipe) -> FittedTrack:
    return replace(fit_weights.fitted_track(recipe, may_start_late=False), weight=1.0)


def calibration_row(part: Part, shift_mm: float) -> list[str]:
    """Return the errors on one part's ragged tracks, with calibrations to the tuning part's."""
    fitted = (Recipe("ragged", "tuning", n, shift_mm=shift_mm) for n in range(CENTRE_TRACKS))
    large, small = calibrations(list(ordered_map(centre_track, fitted)))
    configs = {SHIPPED: DetectorConfig(), "calibrated": large} | small
    count = 3 * len(labelled_geometry(part))
    scored = (Recipe("ragged", part, n, shift_mm=shift_mm) for n in range(count))
    results = with_constant(list(ordered_map(partial(score, configs), scored)))
    errors_mm = {name: summed_error(results, name).value for name in (CONSTANT, *configs)}
    of_small_mm = [errors_mm.pop(name) for name in small]
    figures = *errors_mm.values(), np.mean(of_small_mm), max(of_small_mm)
    return [f"{figure:.2f}" for figure in figures]


def print_calibration(part: Part) -> None:
    columns = ["Error, mm", "Constant guess", "Defaults", f"Calibrated on {CENTRE_TRACKS} tracks"]
    columns += ["On 10, mean of ten tries", "On 10, worst try"]
    rows = [[title, *calibration_row(part, shift_mm)] for title, shift_mm in SHIFTS_MM.items()]
    print_table("For the manual: Calibration", columns, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", choices=PARTS, default="held-out")
    parser.add_argument("--figures", type=Path, metavar="DIR")
    args = parser.parse_args()
    part: Part = args.part

    def run(origin: str, count: int, configs: Configs, case: str | None = None) -> list[Result]:
        recipes = (Recipe(origin, part, index, case) for index in range(count))
        return with_constant(list(ordered_map(partial(score, configs), recipes)))

    without = ablation.variants(list(ordered_map(fit_weights.fitted_track, fit_weights.recipes())))
    methods = {method: DetectorConfig(method=method) for method in METHODS}
    compared = methods | without
    geometries = len(labelled_geometry(part))
    sets = {
        "ragged": run("ragged", 3 * geometries, compared),
        "patchy": run("patchy", 2 * geometries, compared),
        "clinic": run("clinic", 2 * geometries, compared),
        "faint": run("faint", 200, compared),
        "awkward": run("awkward", 120, compared),
        "spliced": run("spliced", 120, compared),
        "thalamic": run("thalamic", 60, compared),
        "synthetic": run("synthetic", 119, compared),
    }
    print_borders(sets)
    hardest = {origin: sets[origin] for origin in HARDEST}
    others = {origin: results for origin, results in sets.items() if origin not in HARDEST}
    print_details("For the manual: Borders, continued", "On the hardest tracks", hardest)
    print_details("The same on the other tracks", "", others)
    print_errors("Mean error, mm", [*METHODS, CONSTANT, *without], sets)
    faint = {case: sets["faint"][n :: len(FAINT_CASES)] for n, case in enumerate(FAINT_CASES)}
    print_errors("Faint tracks by case", [SHIPPED], faint)
    by_origin = {origin: forecasts(results) for origin, results in sets.items()}
    print_brier_scores(by_origin)
    print_dlor(sets)
    print_excess("Others", [CONSTANT, *without], sets)
    print_calibration(part)
    print_dlor_cues(sets)
    if args.figures:
        draw_figures(sets, by_origin, args.figures)
    shipped = {SHIPPED: methods[SHIPPED]}
    print_nuisances({n: run("nuisance", NUISANCE_TRACKS, shipped, n) for n in nuisances.NAMES})


if __name__ == "__main__":
    main()
