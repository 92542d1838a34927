"""Labelled tracks made in memory: the same ones that `splice_tracks` and `simulate` write."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks import splice_tracks
from benchmarks.data import data_folder
from stnlive.protocol.acquisition import Electrode
from stnlive.recordings.labelled import Truth
from stnlive.recordings.trajectory import Site, Stretch, Trajectory
from stnlive.simulators.patient import simulate_track
from stnlive.simulators.patient.synthesis import UV_PER_COUNT

HMM_SEED, SCORING_SEED = 1000, 2026
"""The adaptive method was tuned on seeds 0 and 1. docs/accuracy.md has the rest."""


@dataclass(frozen=True)
class Recipe:
    origin: str
    """spliced or synthetic."""
    seed: int
    index: int
    case: str | None = None
    """Of a synthetic track. By default the cases take turns."""

    def make(self) -> tuple[Trajectory, Truth]:
        if self.origin == "synthetic":
            track = simulate_track(self.seed, self.index, self.case)
            truth = Truth(track.stn_entry_mm, track.dlor_exit_mm, track.stn_exit_mm)
            return in_memory([(s.depth_mm, *s.load()) for s in track.trajectory.sites]), truth
        case = splice_tracks.CASES[self.index % len(splice_tracks.CASES)]
        rng = np.random.default_rng([self.seed, self.index])
        sites, borders_mm = splice_tracks.make_track(rng, case, *_material())
        stretches = [(float(depth), Stretch(1, counts, UV_PER_COUNT)) for depth, counts in sites]
        return in_memory(stretches), Truth(*(b if b is None else float(b) for b in borders_mm))


def in_memory(sites: list[tuple[float, Stretch]], rate_hz: float = 44_000) -> Trajectory:
    stops = [Site(depth_mm, [stretch].copy) for depth_mm, stretch in sites]
    return Trajectory("LT1", rate_hz, (Electrode(id=1, name="Central"),), stops)


@cache
def _material() -> tuple[splice_tracks.Array, dict[str, list[splice_tracks.Array]]]:
    return splice_tracks.load(data_folder() / "neurons.npz")
