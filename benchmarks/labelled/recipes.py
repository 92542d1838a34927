"""Labelled tracks made in memory, each from a recipe that can be sent to another process."""

from dataclasses import dataclass

import numpy as np

from benchmarks.data import RATE_HZ
from benchmarks.labelled import awkward, nuisances, spliced
from benchmarks.labelled.clinic import clinic_track, patchy_track
from benchmarks.labelled.material import Part, Sites, labelled_geometry, material
from stnlive.protocol.acquisition import Electrode
from stnlive.recordings.trajectory import Site, Stretch, Trajectory
from stnlive.simulators.patient import simulate_track, trajectory_from_levels
from stnlive.simulators.patient.synthesis import UV_PER_COUNT, quantise
from stnlive.study.truth import Truth

ORIGINS = (
    *("ragged", "clinic", "spliced", "nuisance", "synthetic", "patchy", "thalamic"),
    *("faint", "awkward", "awkward synthetic"),
)
_FLOOR_UV = 6.5
_SPLICED_CASES = {
    "spliced": spliced.CASES,
    "nuisance": nuisances.CASES,
    "thalamic": spliced.LOUD_THALAMUS_CASES,
}
SEEDS: dict[Part, int] = {"tuning": 0, "held-out": 2027}


@dataclass(frozen=True)
class Recipe:
    origin: str
    part: Part
    index: int
    case: str | None = None
    """The nuisance, or the synthetic case. By default synthetic cases take turns."""
    regular_share: float = 0.0
    """The share of the STN's cells that are the SNr's, and so fire regularly."""
    shift_mm: float = 0.0
    """The distance by which a spliced track lies higher, as if its target was planned deeper."""

    @property
    def patient(self) -> str:
        """The patient whose geometry it has. A track of random geometry is a patient of its own."""
        if self.origin in ("ragged", "clinic", "patchy"):
            tracks = labelled_geometry(self.part)
            return tracks[self.index % len(tracks)][0]["patient"]
        return f"{self.origin} {self.index}"

    def make(self) -> tuple[Trajectory, Truth]:
        seed = SEEDS[self.part]
        if self.origin == "synthetic":
            track = simulate_track(seed, self.index, self.case)
            truth = Truth(track.stn_entry_mm, track.dlor_exit_mm, track.stn_exit_mm)
            return in_memory([(s.depth_mm, *s.load()) for s in track.trajectory.sites]), truth
        rng = np.random.default_rng([seed, ORIGINS.index(self.origin), self.index])
        if self.origin == "awkward synthetic":
            shape = awkward.awkward_shape(rng)
            levels_uv = _FLOOR_UV * np.maximum(shape.levels, 1)
            trajectory = trajectory_from_levels(
                shape.depths_mm, levels_uv, seed + self.index, site_s=awkward.SITE_S
            )
            return trajectory, Truth(*shape.borders, dlor_known=False)
        signals, has_dlor = material(self.part), self.origin in _SPLICED_CASES
        if self.regular_share:
            signals = signals.with_regular_cells(rng, self.regular_share)
        if has_dlor:
            cases = _SPLICED_CASES[self.origin]
            sites, borders = spliced.spliced_track(rng, cases[self.index % len(cases)], signals)
        elif self.origin in ("faint", "awkward"):
            case = awkward.FAINT_CASES[self.index % len(awkward.FAINT_CASES)]
            is_faint = self.origin == "faint"
            shape = awkward.faint_shape(rng, case) if is_faint else awkward.awkward_shape(rng)
            sites, borders = awkward.spliced_shape(rng, shape, signals), shape.borders
        else:
            tracks = labelled_geometry(self.part)
            rows = tracks[self.index % len(tracks)]
            if self.origin == "patchy":
                sites, borders = patchy_track(rng, rows, signals)
            else:
                sites, borders = clinic_track(rng, rows, self.origin == "ragged", signals)
        if self.origin == "thalamic":
            sites = spliced.with_loud_thalamus(rng, sites, borders[0], signals)
        if self.origin == "nuisance":
            sites = nuisances.spoilt(rng, sites, self.case or "none", signals)
        trajectory = spliced_trajectory([(mm + self.shift_mm, x) for mm, x in sites])
        shifted = [None if mm is None else mm + self.shift_mm for mm in borders]
        return trajectory, Truth(*shifted, dlor_known=has_dlor)


def spliced_trajectory(sites: Sites) -> Trajectory:
    return in_memory([(mm, Stretch(1, quantise(x, 1.0), UV_PER_COUNT)) for mm, x in sites])


def in_memory(sites: list[tuple[float, Stretch]], rate_hz: float = RATE_HZ) -> Trajectory:
    stops = [Site(depth_mm, [run].copy) for depth_mm, run in sites]
    return Trajectory("LT1", rate_hz, (Electrode(id=1, name="Central"),), stops)
