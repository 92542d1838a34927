"""The tables of changes of tissue in docs/accuracy.md, in Markdown.

STNLIVE_TEST_DATA=DIR python -m benchmarks.changes [--part tuning]
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.accuracy import print_table
from benchmarks.labelled import nuisances
from benchmarks.labelled.material import PARTS, Part
from benchmarks.labelled.tissue import TissueRecipe
from stnlive.analysis.parallel import ordered_map
from stnlive.core.arrays import Doubles
from stnlive.detection.changes import find_changes
from stnlive.detection.depth_embedding import in_own_scatter
from stnlive.detection.profile import Profile
from stnlive.detection.track import TrackDetector
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.estimate import Estimate
from stnlive.study.evaluation.playback import Sites, summarise_track

TRACKS, NUISANCE_TRACKS = 240, 20
MOVED_MM = 1.0
Variant = Callable[[Profile], tuple[Doubles, Doubles]]
VARIANTS: dict[str, Variant] = {
    "The RMS": lambda p: (np.log(p.rms_uv)[:, None],) * 2,
    "The log RMS": lambda p: (p.log_rms[:, None],) * 2,
    "The paper's embedding, ψ¹ and ψ²": lambda p: (p.psi[:, :2], p.paths),
    "The paper's embedding, ψ¹ to ψ³": lambda p: (p.psi, p.paths),
    "The embedding along depth": lambda p: (p.along_depth.phi, p.paths),
}
"""The coordinates that propose the stretches, and the features that must then part them."""
IN_MANUAL = {
    "The RMS alone": "The RMS",
    "The paper's embedding": "The paper's embedding, ψ¹ to ψ³",
    "stnlive's embedding along depth": "The embedding along depth",
}
"""The variants that docs/accuracy.md shows, by their titles there."""


@dataclass(frozen=True)
class Result:
    case: str
    depths_mm: list[float]
    true_mm: list[float]
    shown_mm: list[list[float]]
    """The changes on show after each site."""
    last: Estimate
    by_variant: dict[str, list[float]]

    def is_found(self, true_mm: float, found_mm: Sequence[float]) -> bool:
        """Return whether one of the depths lies within one site of another."""
        row = self.depths_mm.index(true_mm)
        return any(abs(self.depths_mm.index(mm) - row) <= 1 for mm in found_mm)

    def has_false(self, found_mm: Sequence[float]) -> bool:
        return any(not self.is_found(mm, self.true_mm) for mm in found_mm)

    def delay(self, true_mm: float) -> float:
        """Return the number of sites past a change that were recorded before it was shown."""
        later = enumerate(self.shown_mm[self.depths_mm.index(true_mm) :], 1)
        return next((count for count, shown in later if self.is_found(true_mm, shown)), np.inf)

    def stayed(self) -> list[bool]:
        """Return whether each mark that was ever shown stayed within 1 mm to the end."""
        current_mm: list[float] = []
        gone = 0
        for shown_mm in self.shown_mm:
            kept_mm = [mm for mm in current_mm if _is_near(mm, shown_mm)]
            gone += len(current_mm) - len(kept_mm)
            current_mm = kept_mm + [mm for mm in shown_mm if not _is_near(mm, kept_mm)]
        return [True] * len(current_mm) + [False] * gone


def _is_near(depth_mm: float, others_mm: Sequence[float]) -> bool:
    return any(abs(depth_mm - other_mm) <= MOVED_MM for other_mm in others_mm)


def play(case: str, sites: Sites, true_mm: list[float]) -> Result:
    track = TrackDetector("", "", DetectorConfig(target="gpi"))
    shown_mm = []
    for depth_mm, summary in sites:
        track.add(depth_mm, summary)
        shown_mm.append([change.depth_mm for change in track.head().changes])
    profile = track.profile()
    by_variant = {name: changes_by(variant, profile) for name, variant in VARIANTS.items()}
    depths_mm = [depth_mm for depth_mm, _ in sites]
    return Result(case, depths_mm, true_mm, shown_mm, track.head(), by_variant)


def changes_by(variant: Variant, profile: Profile) -> list[float]:
    """Return the changes that the shipped steps find from other coordinates."""
    coordinates, features = variant(profile)
    starts = profile.along_depth.first_rows[:-1]
    if len(starts) < len(profile):
        return []
    embedding = replace(profile.along_depth, phi=in_own_scatter(coordinates), paths=features)
    found = find_changes(embedding, profile.tissue_log_rms)
    return [float(profile.depth_mm[change.row]) for change in found]


def score(recipe: TissueRecipe) -> Result:
    trajectory, true_mm = recipe.make()
    return play(recipe.case, summarise_track(trajectory), true_mm)


def share(outcomes: Sequence[bool]) -> str:
    return f"{100 * np.mean(outcomes):.1f} % of {len(outcomes)}" if outcomes else "-"


def finished(results: Sequence[Result], found_of: Callable[[Result], list[float]]) -> list[str]:
    """Return the shares of changes found, of those at equal loudness, and of false tracks."""
    touching = [r for r in results if r.case == "touching"]
    return [
        share([r.is_found(mm, found_of(r)) for r in results for mm in r.true_mm]),
        share([r.is_found(r.true_mm[1], found_of(r)) for r in touching]),
        share([r.has_false(found_of(r)) for r in results]),
    ]


def figures(results: Sequence[Result]) -> dict[str, str]:
    found, equally_loud, false = finished(results, lambda r: r.shown_mm[-1])
    delays = [r.delay(mm) for r in results for mm in r.true_mm]
    held = [
        any(change.interval.bottom_mm <= mm < change.interval.top_mm for mm in r.true_mm)
        for r in results
        for change in r.last.changes
    ]
    return {
        "Changes found within one site": found,
        "The same, where the loudness does not change": equally_loud,
        "Tracks with a false change": false,
        "Intervals that hold a true change": share(held),
        "Shown within 5 sites": share([delay <= 5 for delay in delays]),
        "Shown within 3 sites": share([delay <= 3 for delay in delays]),
        "Shown, then withdrawn or moved by over 1 mm": share(
            [not stayed for r in results for stayed in r.stayed()]
        ),
    }


def print_variants(results: Sequence[Result]) -> None:
    shares = {name: finished(results, lambda r, n=name: r.by_variant[n]) for name in VARIANTS}
    rows = ([name, *cells] for name, cells in shares.items())
    print_table("Ablation", ["From", "Found", "At equal loudness", "False tracks"], rows)
    rows = ([title, *(cell.split()[0] for cell in shares[n])] for title, n in IN_MANUAL.items())
    columns = ["Found, %", "Found at equal loudness, %", "Tracks with a false one, %"]
    print_table("For the manual", ["Changes sought in", *columns], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", choices=PARTS, default="held-out")
    part: Part = parser.parse_args().part

    def run(count: int, **options: object) -> list[Result]:
        return list(ordered_map(score, (TissueRecipe(part, n, **options) for n in range(count))))

    sets = {"Sites of 2.5 to 3 s": run(TRACKS), "The last third 1 s": run(80, short_from=2 / 3)}
    columns = [figures(results) for results in sets.values()]
    print_table(
        "Changes", ["", *sets], ([n, *(column[n] for column in columns)] for n in columns[0])
    )

    print_variants(next(iter(sets.values())))

    rows = (
        [f"`{name}`", share([bool(r.shown_mm[-1]) for r in run(NUISANCE_TRACKS, nuisance=name)])]
        for name in nuisances.ADDED
    )
    print_table("Quiet tracks", ["Nuisance", "With a false change"], rows)


if __name__ == "__main__":
    main()
