"""The situations that a track can present. Each is an ordinary track with one thing changed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from stnlive.simulators.patient import anatomy
from stnlive.simulators.patient.anatomy import Anatomy, Nucleus, Span
from stnlive.simulators.patient.artifacts import KINDS, Artifact, Kind, draw_artifact
from stnlive.simulators.patient.tissue import Floor, draw_floor

START_MM = 10.0
COARSE_DEPTHS_MM = (10.0, 8.0, *(float(depth) for depth in range(6, -5, -1)))


@dataclass(frozen=True)
class TrackPlan:
    """The plan of a track: everything but its samples."""

    anatomy: Anatomy
    floor: Floor
    depths_mm: tuple[float, ...]
    """The sites' depths in mm, in recorded order."""
    artifacts: dict[int, Artifact] = field(default_factory=dict)
    """The artifacts, by the site's index in `depths_mm`."""


@dataclass
class _Draft:
    """An ordinary track, for a case to alter."""

    rng: Generator
    site_s: float
    stn: Nucleus
    anatomy: Anatomy
    floor: Floor
    depths_mm: list[float] = field(default_factory=list)
    artifacts: dict[int, Artifact] = field(default_factory=dict)

    def place_stn(self, stn: Nucleus, gap_mm: float | None = None) -> None:
        """Put the STN here, with its neighbours and a descent that passes through it."""
        rng = self.rng
        has_snr = rng.random() < 0.8 or gap_mm is not None
        snr_top_mm = stn.bottom_mm - (anatomy.draw_gap_mm(rng) if gap_mm is None else gap_mm)
        self.stn = stn
        self.set_anatomy(
            stn=stn,
            snr=anatomy.draw_snr(rng, snr_top_mm, stn.nrms) if has_snr else None,
            thalamus=anatomy.draw_thalamus(rng, stn.top_mm),
        )
        end_mm = min(stn.bottom_mm - rng.uniform(1.5, 2.8), -1.0)
        fine_mm = rng.uniform(0.2, 0.4)
        self.depths_mm = descent_mm(rng, end_mm, fine_mm, rng.uniform(0.4, 0.5))

    def set_anatomy(self, **parts: object) -> None:
        self.anatomy = replace(self.anatomy, **parts)  # type: ignore[arg-type]


def plan_case(rng: Generator, case: str, site_s: float) -> TrackPlan:
    """Return a random track that presents the named case."""
    stn = anatomy.draw_stn(rng)
    ordinary = Anatomy(anatomy.draw_rhythms(rng), dlor_share=rng.uniform(0.3, 0.7))
    draft = _Draft(rng, site_s, stn, ordinary, draw_floor(rng))
    draft.place_stn(stn)
    _CASES[case](draft)
    artifacts = occasional_artifacts(rng, len(draft.depths_mm), site_s) | draft.artifacts
    # Adding zero turns -0.0, which would show in a file name, into 0.0.
    depths_mm = tuple(round(float(depth), 3) + 0.0 for depth in draft.depths_mm)
    return TrackPlan(draft.anatomy, draft.floor, depths_mm, artifacts)


def descent_mm(rng: Generator, end_mm: float, fine_mm: float, wide_mm: float) -> list[float]:
    """Return a trajectory's depths: wide steps, then fine ones from 6 mm, all a little uneven."""
    depths_mm = [START_MM]
    while depths_mm[-1] > end_mm:
        step_mm = wide_mm if depths_mm[-1] > 6 else fine_mm
        depths_mm.append(round(depths_mm[-1] - step_mm + rng.uniform(-0.02, 0.02), 3) + 0.0)
    return depths_mm


def occasional_artifacts(rng: Generator, sites: int, site_s: float) -> dict[int, Artifact]:
    """Return, by site, the short mechanical artifacts that every surgery has."""
    return {
        int(site): draw_artifact(rng, "drive_ringing" if rng.random() < 0.6 else "movement", site_s)
        for site in np.flatnonzero(rng.random(sites) < 0.05)
    }


def _plain(draft: _Draft) -> None:
    """Change nothing."""


def _no_stn(draft: _Draft) -> None:
    # A track that misses the STN may still reach the SNr, which lies deeper.
    rng = draft.rng
    snr = anatomy.draw_snr(rng, rng.uniform(-3, -1.5), draft.stn.nrms)
    draft.set_anatomy(stn=None, snr=snr if rng.random() < 0.3 else None)
    draft.depths_mm = descent_mm(rng, -4.0, rng.uniform(0.2, 0.4), 0.5)


def _graze(draft: _Draft) -> None:
    rng = draft.rng
    stn = draft.stn
    top_mm = stn.top_mm - rng.uniform(0.5, 1.5)
    draft.place_stn(Nucleus(top_mm, top_mm - rng.uniform(1, 2), stn.nrms), rng.uniform(1, 3.5))


def _no_gap(draft: _Draft) -> None:
    draft.place_stn(draft.stn, gap_mm=0.0)


def _no_dlor(draft: _Draft) -> None:
    draft.set_anatomy(dlor_share=0.0)


def _tremor(draft: _Draft) -> None:
    share = draft.rng.uniform(0.4, 0.7)
    draft.set_anatomy(rhythms=replace(draft.anatomy.rhythms, beta_depth=0.0, tremor_share=share))


def _thalamus(draft: _Draft) -> None:
    rng = draft.rng
    draft.place_stn(anatomy.draw_stn(rng, highest_mm=5.0))
    bottom_mm = max(rng.uniform(6, 7.8), draft.stn.top_mm + 1.5)
    draft.set_anatomy(thalamus=Nucleus(START_MM + 2, bottom_mm, rng.uniform(1.3, 1.8)))


def _quiet_pocket(draft: _Draft) -> None:
    rng = draft.rng
    stn = draft.stn
    length_mm = rng.uniform(0.45, 0.8)
    top_mm = rng.uniform(stn.bottom_mm + 0.7 + length_mm, stn.top_mm - 0.7)
    draft.set_anatomy(pocket=Span(top_mm, top_mm - length_mm))


def _border_artifact(draft: _Draft) -> None:
    rng = draft.rng
    border_mm = draft.stn.top_mm if rng.random() < 0.5 else draft.stn.bottom_mm
    past = next(i for i, depth_mm in enumerate(draft.depths_mm) if depth_mm <= border_mm)
    kinds: tuple[Kind, ...] = ("movement", "drive_ringing", "stimulation", "impedance_tone")
    kind = kinds[rng.integers(len(kinds))]
    for site in (past - 1, past):
        draft.artifacts[site] = draw_artifact(rng, kind, draft.site_s, rng.uniform(0.5, 1))


def _uneven_steps(draft: _Draft) -> None:
    rng = draft.rng
    depths_mm = [START_MM]
    while depths_mm[-1] > draft.depths_mm[-1]:
        depths_mm.append(depths_mm[-1] - np.clip(rng.lognormal(np.log(0.28), 1.0), 0.05, 2))
    draft.depths_mm = depths_mm


def _revisits(draft: _Draft) -> None:
    """Record one depth twice, and later take the drive back a few sites and down again."""
    rng = draft.rng
    depths_mm = draft.depths_mm
    inside = [i for i, depth_mm in enumerate(depths_mm) if draft.stn.holds(depth_mm)]
    turn = int(rng.integers(inside[1], inside[-1] + 3))
    back = int(rng.integers(2, 6))
    again = depths_mm[turn - back : turn]
    # It finds the first of the old stops again, and falls between the others.
    again[1:] = [depth_mm - 0.1 for depth_mm in again[1:]]
    depths_mm[turn + 1 : turn + 1] = again
    twice = int(rng.integers(1, turn - back))
    depths_mm.insert(twice, depths_mm[twice])


def _ends_inside(draft: _Draft) -> None:
    end_mm = draft.stn.top_mm - draft.stn.length_mm * draft.rng.uniform(0.5, 0.95)
    draft.depths_mm = [depth_mm for depth_mm in draft.depths_mm if depth_mm > end_mm]


def _starts_inside(draft: _Draft) -> None:
    start_mm = draft.stn.top_mm - draft.stn.length_mm * draft.rng.uniform(0.02, 0.2)
    draft.depths_mm = [depth_mm for depth_mm in draft.depths_mm if depth_mm < start_mm]


def _floor_drift(draft: _Draft) -> None:
    rng = draft.rng
    drift_per_mm = rng.uniform(0.025, 0.05) if rng.random() < 0.7 else -rng.uniform(0.015, 0.03)
    draft.floor = replace(draft.floor, drift_per_mm=drift_per_mm)


def _floor_step(draft: _Draft) -> None:
    rng = draft.rng
    factor = rng.uniform(1.25, 1.6) ** (1 if rng.random() < 0.7 else -1)
    step_mm = rng.uniform(draft.stn.top_mm + 1, START_MM - 0.3)
    draft.floor = replace(draft.floor, step_mm=step_mm, step_factor=factor)


def _coarse(draft: _Draft) -> None:
    draft.depths_mm = list(COARSE_DEPTHS_MM)


def _artifacts(draft: _Draft) -> None:
    """Spoil a third of the sites, with every kind of artifact at least once."""
    rng = draft.rng
    count = len(draft.depths_mm)
    for turn, site in enumerate(rng.permutation(count)[: max(len(KINDS), count // 3)]):
        draft.artifacts[int(site)] = draw_artifact(rng, KINDS[turn % len(KINDS)], draft.site_s)


# A set's tracks take these in turn, so the order is part of what a seed means.
_CASES: dict[str, Callable[[_Draft], None]] = {
    "plain": _plain,
    "no_stn": _no_stn,
    "graze": _graze,
    "no_gap": _no_gap,
    "no_dlor": _no_dlor,
    "tremor": _tremor,
    "thalamus": _thalamus,
    "quiet_pocket": _quiet_pocket,
    "border_artifact": _border_artifact,
    "uneven_steps": _uneven_steps,
    "revisits": _revisits,
    "ends_inside": _ends_inside,
    "starts_inside": _starts_inside,
    "floor_drift": _floor_drift,
    "floor_step": _floor_step,
    "coarse": _coarse,
    "artifacts": _artifacts,
}
CASES = tuple(_CASES)
