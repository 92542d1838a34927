"""The table of docs/listening.md: what following the cue saves and costs.

STNLIVE_TEST_DATA=DIR python -m benchmarks.listening [--part tuning]
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from benchmarks.accuracy import ERRORS, print_table
from benchmarks.labelled import nuisances
from benchmarks.labelled.material import PARTS, labelled_geometry
from benchmarks.labelled.recipes import SEEDS, Recipe
from stnlive.analysis.offline import analyze_events
from stnlive.analysis.parallel import ordered_map
from stnlive.displays.terminal.scores import cell
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.trajectory import Site, Trajectory, events
from stnlive.simulators.patient.demo import demo_plans, demo_surgery
from stnlive.simulators.patient.tracks import borders_mm
from stnlive.study.evaluation.constant import constant_guesses, play_constant
from stnlive.study.evaluation.metrics import Scored, measure
from stnlive.study.evaluation.playback import Playback, ShownEstimate
from stnlive.study.truth import Truth

Outcome = tuple[float, list[Scored]]
"""The seconds recorded, and each track's result."""


def play(trajectory: Trajectory, truths: Sequence[Truth]) -> list[Outcome]:
    """Return the outcome with whole sites, then with the cue."""
    outcomes = []
    for stop in (False, True):
        messages = analyze_events(
            events(trajectory, "case"), DetectorConfig(), every_site=True, stop_when_enough=stop
        )
        states = [message for message in messages if isinstance(message, TrajectoryState)]
        scored = []
        for index, truth in enumerate(truths):
            estimates = [state.estimates[index] for state in states]
            shown = tuple(
                ShownEstimate(site.depth_mm, e.status, e.stn_entry_mm, e.stn_exit_mm)
                for site, e in zip(trajectory.sites, estimates, strict=True)
            )
            scored.append((truth, Playback(shown, estimates[-1].model_copy(update={"sites": ()}))))
        outcomes.append((sum(site.seconds for site in states[-1].estimates[0].sites), scored))
    return outcomes


def one_track(recipe: Recipe) -> list[Outcome]:
    trajectory, truth = recipe.make()
    return play(trajectory, [truth])


def five_spliced(recipe: Recipe) -> list[Outcome]:
    """Play five tracks of unrelated geometry, each at its nearest site to the first one's."""
    made = [replace(recipe, index=8 * (5 * recipe.index + k)).make() for k in range(5)]
    last_mm = max(trajectory.sites[-1].depth_mm for trajectory, _ in made)
    depths_mm = [site.depth_mm for site in made[0][0].sites if site.depth_mm >= last_mm]
    sites, sources_mm = [], []
    for depth_mm in depths_mm:
        nearest = [min(t.sites, key=lambda site: abs(site.depth_mm - depth_mm)) for t, _ in made]
        runs = [replace(site.load()[0], electrode_id=k) for k, site in enumerate(nearest, 1)]
        length = min(len(run.samples) for run in runs)
        sites.append(Site(depth_mm, [replace(s, samples=s.samples[:length]) for s in runs].copy))
        sources_mm.append([site.depth_mm for site in nearest])

    def moved(index: int, border_mm: float | None) -> float | None:
        pairs = zip(depths_mm, sources_mm, strict=True)
        return next(
            (
                mm
                for mm, tracks_mm in pairs
                if border_mm is not None and tracks_mm[index] <= border_mm
            ),
            None,
        )

    truths = [
        Truth(moved(k, t.stn_entry_mm), moved(k, t.dlor_exit_mm), moved(k, t.stn_exit_mm))
        for k, (_, t) in enumerate(made)
    ]
    electrodes = tuple(Electrode(id=k, name=f"E{k}") for k in range(1, 6))
    return play(replace(made[0][0], electrodes=electrodes, sites=sites), truths)


def five_synthetic(site_s: float, seed: int) -> list[Outcome]:
    truths = [Truth(*borders_mm(plan)) for plan in demo_plans(seed, site_s)["LT1"]]
    return play(demo_surgery(seed, 5, site_s=site_s)[0], truths)


def as_constant(patients: Sequence[str], outcomes: Sequence[Outcome]) -> list[Scored]:
    """Return what the constant guess makes of the same tracks."""
    with_patient = [
        (who, *outcome)
        for who, (_, all_) in zip(patients, outcomes, strict=True)
        for outcome in all_
    ]
    guesses = constant_guesses(
        [who for who, *_ in with_patient], [truth for _, truth, _ in with_patient]
    )
    return [
        (truth, play_constant(guess, [shown.depth_mm for shown in playback.shown]))
        for (_, truth, playback), guess in zip(with_patient, guesses, strict=True)
    ]


def rows(
    name: str, work: Callable[..., list[Outcome]], items: Sequence[Recipe | int]
) -> tuple[list[str], list[str]]:
    """Return one kind of track's row of the manual's table, and its row of the second table."""
    whole, cut = zip(*ordered_map(work, items), strict=True)
    patients = [item.patient if isinstance(item, Recipe) else str(item) for item in items]
    constant = measure(as_constant(patients, whole))
    share = sum(seconds for seconds, _ in cut) / sum(seconds for seconds, _ in whole)
    tracks = [[track for _, scored in group for track in scored] for group in (whole, cut)]
    metrics = [measure(group) for group in tracks]
    count = len(tracks[0])
    errors = [cell(key, figures[key]) for key in ERRORS for figures in metrics]
    constant_errors = [cell(key, constant[key]) for key in ERRORS]
    early = [str(round(figures["shown_early"].value * count)) for figures in metrics]
    return [name, str(count), f"{100 * share:.0f}", *errors], [name, *constant_errors, *early]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", choices=PARTS, default="held-out")
    part = parser.parse_args().part
    spoilt = [(name, 8 * k + index) for k, name in enumerate(nuisances.NAMES) for index in range(8)]
    sets = {
        "Spliced": (one_track, [Recipe("spliced", part, index) for index in range(120)]),
        "Ragged": (
            one_track,
            [Recipe("ragged", part, i) for i in range(2 * len(labelled_geometry(part)))],
        ),
        "Spliced, under nuisances": (
            one_track,
            [Recipe("nuisance", part, i, name) for name, i in spoilt],
        ),
        "Spliced, five electrodes": (
            five_spliced,
            [Recipe("spliced", part, i) for i in range(12)],
        ),
        "Synthetic, five electrodes": (
            partial(five_synthetic, 10.0),
            [SEEDS[part] + index for index in range(6)],
        ),
    }
    cue_rows, other_rows = zip(*(rows(name, *work) for name, work in sets.items()), strict=True)
    borders = ("Entry", "DLOR exit", "Exit")
    errors = [f"{border}, {sites}" for border in borders for sites in ("whole", "cut")]
    print_table("The cue", ["Tracks", "Number", "Time used, %", *errors], cue_rows)
    constant = [f"{border}, constant" for border in borders]
    early = ["Early entries, whole", "Early entries, cut"]
    print_table("The constant guess, and early entries", ["Tracks", *constant, *early], other_rows)


if __name__ == "__main__":
    main()
