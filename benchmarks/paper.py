"""The errors of the other methods and of the guide's example, in Markdown.

STNLIVE_TEST_DATA=DIR python -m benchmarks.paper [--tracks N]

The first table is that of docs/accuracy.md. The sentences there and in baselines.md quote the rest.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from benchmarks.accuracy import print_table
from benchmarks.labelled.recipes import Recipe
from benchmarks.labelled.spliced import CASES
from stnlive.analysis.parallel import ordered_map
from stnlive.detection import paper
from stnlive.detection.outside.answers import rows_found
from stnlive.detection.outside.segmenter import track_of
from stnlive.detection.profile import Profile, Segmentation
from stnlive.detection.registry import OWN_SEGMENTERS
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import PAPER_LITERAL, DetectorConfig
from stnlive.study.evaluation.playback import summarise_track
from stnlive.study.truth import Truth
from tests.support.documents import examples

ORIGINS = ("spliced", "synthetic")
Depths = tuple[float | None, ...]
"""The depths of an entry, a DLOR's exit and an exit, in mm."""
Tried = tuple[Depths, dict[str, Depths]]
"""A track's true borders, and those that each method found."""
DEPARTURES = [field.name for field in fields(paper.Departures)]
BORDERS = ("Entry", "DLOR exit", "Exit")
MISSES = ("Entries missed", "DLOR exits missed", "Exits missed")
METHODS = {
    PAPER_LITERAL: "`paper-literal`",
    "paper": "`paper`",
    "hmm": "`hmm`",
    "example": "The guide's example",
    "constant": "Constant guess",
}
DLOR_RULES = ("Algorithm 3 as printed", "Algorithm 3 in `paper`", "The example", "The middle")


def try_methods(recipe: Recipe) -> Tried:
    trajectory, truth = recipe.make()
    detector = TrackDetector("", "", DetectorConfig(method=PAPER_LITERAL))
    for depth_mm, summary in summarise_track(trajectory):
        detector.add(depth_mm, summary)
    profile = detector.profile()
    assert profile is not None
    example: dict[str, Any] = {}
    exec(examples("guide-method.md", "python")[0], example)

    found = {name: segment(profile, DetectorConfig()) for name, segment in OWN_SEGMENTERS.items()}
    found["example"] = Segmentation.at_rows(*rows_found(example["find"], track_of(profile)))
    for name in DEPARTURES:
        found[name] = paper.segment_with(replace(paper.OURS, **{name: False}), profile)
    depths = {name: _depths(segmentation, profile) for name, segmentation in found.items()}
    depths |= _dlor_in_true_stn(profile, truth, example["first_ventral"])
    return (truth.stn_entry_mm, truth.dlor_exit_mm, truth.stn_exit_mm), depths


def _depths(found: Segmentation, profile: Profile) -> Depths:
    borders = found.entry, found.dlor_exit, found.exit
    return tuple(border and float(profile.depth_mm[border.row]) for border in borders)


def _dlor_in_true_stn(profile: Profile, truth: Truth, first_ventral: Any) -> dict[str, Depths]:
    """Return each rule's DLOR exit when it is given the true STN, if that has a DLOR to find."""
    top_mm, dlor_mm, bottom_mm = truth.stn_entry_mm, truth.dlor_exit_mm, truth.stn_exit_mm
    if top_mm is None or dlor_mm is None or bottom_mm is None or dlor_mm == top_mm:
        return {}
    depth_mm = profile.depth_mm
    entry, exit_ = (int(np.count_nonzero(depth_mm > mm)) for mm in (top_mm, bottom_mm))
    if exit_ - entry < 6 or exit_ == len(profile):
        return {}
    printed, _ = paper.embedded(profile, paper.AS_PRINTED)
    rows = (
        paper.find_dlor_exit(printed, depth_mm, entry, exit_ + 1, paper.AS_PRINTED),
        paper.find_dlor_exit(profile.affinity, depth_mm, entry, exit_, paper.OURS),
        entry + first_ventral(profile.modulation[entry:exit_].astype(float)),
        int(np.count_nonzero(depth_mm > (top_mm + bottom_mm) / 2)),
    )
    return {
        rule: (None, None if row is None else float(depth_mm[row]), None)
        for rule, row in zip(DLOR_RULES, rows, strict=True)
    }


def with_constant(tried: Sequence[Tried]) -> list[Tried]:
    """Add the guess that ignores the signal: the median borders of the other tracks."""
    true_mm = np.array([truth for truth, _ in tried], float)
    medians = (np.nanmedian(np.delete(true_mm, n, axis=0), axis=0) for n in range(len(tried)))
    pairs = zip(tried, medians, strict=True)
    return [(truth, found | {"constant": tuple(mm)}) for (truth, found), mm in pairs]


def errors(tried: Iterable[Tried], name: str, border: int) -> tuple[str, int]:
    """Return the mean error in mm where both have the border, and the number that were missed."""
    pairs = [(truth[border], found[name][border]) for truth, found in tried if name in found]
    crossed = [(true_mm, found_mm) for true_mm, found_mm in pairs if true_mm is not None]
    errors_mm = [abs(true_mm - found_mm) for true_mm, found_mm in crossed if found_mm is not None]
    mean = f"{np.mean(errors_mm):.2f}" if errors_mm else "-"
    return mean, len(crossed) - len(errors_mm)


def show(
    heading: str, tried: Sequence[Tried], titles: dict[str, str], borders: Iterable[int] = range(3)
) -> None:
    """Print a row for each method. A border that some method missed gets a column for that."""
    means, misses = {}, {}
    for border in borders:
        of_methods = [errors(tried, name, border) for name in titles]
        means[BORDERS[border]] = [mean for mean, _ in of_methods]
        if any(missed for _, missed in of_methods):
            misses[MISSES[border]] = [str(missed) for _, missed in of_methods]
    columns = {"Mean error, mm": list(titles.values())} | means | misses
    print_table(heading, list(columns), zip(*columns.values(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tracks", type=int, default=48, help="of each origin")
    count = parser.parse_args().tracks
    tried = {}
    for origin in ORIGINS:
        recipes = [Recipe(origin, "held-out", index) for index in range(count)]
        tried[origin] = with_constant(list(ordered_map(try_methods, recipes)))
        with_stn = [found for truth, found in tried[origin] if truth[0] is not None]
        with_dlor = sum(DLOR_RULES[0] in found for found in with_stn)
        print(f"{origin}: {count} tracks, {len(with_stn)} with an STN, {with_dlor} with a DLOR")
    for origin, tracks in tried.items():
        show(f"The other methods, {origin}", tracks, METHODS)
        departures = {name: name for name in DEPARTURES}
        show(f"`paper` with one step as printed, {origin}", tracks, departures)
        show(f"Given the true STN, {origin}", tracks, {rule: rule for rule in DLOR_RULES}, [1])
    by_case = defaultdict(list)
    for index, track in enumerate(tried["spliced"]):
        by_case[CASES[index % len(CASES)]].append(track)
    for case, tracks in by_case.items():
        show(f"Spliced, {len(tracks)} of the case {case}", tracks, METHODS)


if __name__ == "__main__":
    main()
