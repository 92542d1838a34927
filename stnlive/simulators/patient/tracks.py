"""Tracks that can be played, made from plans, with their true borders."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import Electrode, StreamName
from stnlive.recordings.trajectory import Site, SiteSignal, Stream, Stretch, Trajectory
from stnlive.simulators.patient import field
from stnlive.simulators.patient.cases import CASES, TrackPlan, plan_case
from stnlive.simulators.patient.synthesis import RATE_HZ, UV_PER_COUNT, quantise, render_uv
from stnlive.simulators.patient.tissue import Tissue

SITE_S = 4.0
MIN_SITE_S = 0.1
MAX_SITE_S = 600.0
RMS_SCATTER = (math.log(0.031), 0.75)
"""The log-normal distribution, over tracks, of how much the RMS varies from site to site.

With all else it gives 4 % at the median and 9 % at the 90th centile, as above the STN in real
tracks.
"""
ELECTRODES = tuple(
    Electrode(id=number, name=name)
    for number, name in enumerate(("Central", "Anterior", "Posterior", "Medial", "Lateral"), 1)
)


@dataclass(frozen=True)
class SimulatedTrack:
    """A synthetic track and its true borders: each the first site past it, or None."""

    case: str
    trajectory: Trajectory
    stn_entry_mm: float | None
    dlor_exit_mm: float | None
    stn_exit_mm: float | None


class TrackSynthesizer:
    """A maker of one electrode's signal from a plan, which gives the same samples each time."""

    def __init__(self, plan: TrackPlan, seed: Sequence[int], rate_hz: float, site_s: float) -> None:
        self.plan = plan
        self.tissue = Tissue(np.random.default_rng([*seed, 1]), plan.anatomy, plan.floor)
        self._seed = seed
        self._rate_hz = rate_hz
        self._site_s = site_s
        self._scatter = min(np.random.default_rng([*seed, 3]).lognormal(*RMS_SCATTER), 0.15)

    def record(self, site: int, electrode_id: int) -> Stretch:
        """Return the signal of the site at this index in the plan."""
        rng = np.random.default_rng([*self._seed, 2, site])
        scene = self.tissue.scene(self.plan.depths_mm[site])
        signal_uv = render_uv(rng, scene, self._rate_hz, self._site_s)
        gain = np.random.default_rng([*self._seed, 4, site]).lognormal(0, self._scatter)
        signal_uv *= np.float32(gain)
        artifact = self.plan.artifacts.get(site)
        if artifact:
            signal_uv = artifact.spoil(signal_uv, self._rate_hz)
        return Stretch(electrode_id, quantise(signal_uv), UV_PER_COUNT)

    def record_field(self, site: int, electrode_id: int, stream: StreamName) -> Stretch:
        """Return one contact's field potential at the site with this index in the plan."""
        pickup = field.PICKUPS[stream]
        rng = np.random.default_rng([*self._seed, 5, site, list(field.PICKUPS).index(stream)])
        scene = self.tissue.scene(self.plan.depths_mm[site] + pickup.above_tip_mm)
        signal_uv = field.render_field_uv(rng, pickup, scene, self._site_s)
        return Stretch(electrode_id, quantise(signal_uv), UV_PER_COUNT)


def simulate_track(
    seed: int,
    index: int,
    case: str | None = None,
    rate_hz: float = RATE_HZ,
    site_s: float = SITE_S,
) -> SimulatedTrack:
    """Return track number `index` of the set that `seed` names.

    With no `case`, the cases take turns.
    """
    check_settings(seed, rate_hz, site_s)
    if index < 0:
        raise StnliveError(f"a track's index cannot be negative, and is {index}")
    case = CASES[index % len(CASES)] if case is None else case
    if case not in CASES:
        raise StnliveError(f"there is no case {case!r}; the cases are {', '.join(CASES)}")
    plan = plan_case(np.random.default_rng([seed, index]), case, site_s)
    track = TrackSynthesizer(plan, (seed, index), rate_hz, site_s)
    return SimulatedTrack(case, trajectory_of("LT1", [track], rate_hz), *borders_mm(plan))


def trajectory_of(name: str, tracks: Sequence[TrackSynthesizer], rate_hz: float) -> Trajectory:
    """Return the tracks, which share their depths, as the electrodes of one trajectory."""
    electrodes = ELECTRODES[: len(tracks)]

    def load(site: int) -> list[Stretch]:
        ids = list(zip(tracks, (e.id for e in electrodes), strict=True))
        streams = (
            Stream(name, field.RATE_HZ, [track.record_field(site, n, name) for track, n in ids])
            for name in field.PICKUPS
        )
        return SiteSignal((track.record(site, n) for track, n in ids), streams)

    sites = [Site(depth, partial(load, i)) for i, depth in enumerate(tracks[0].plan.depths_mm)]
    return Trajectory(name, float(rate_hz), electrodes, sites)


def borders_mm(plan: TrackPlan) -> tuple[float | None, float | None, float | None]:
    """Return a plan's true STN entry, DLOR exit and STN exit."""
    stn = plan.anatomy.stn
    dlor = plan.anatomy.dlor
    if stn is None or dlor is None:
        return None, None, None

    def first_past(boundary_mm: float) -> float | None:
        return max((depth for depth in plan.depths_mm if depth <= boundary_mm), default=None)

    return first_past(stn.top_mm), first_past(dlor.bottom_mm), first_past(stn.bottom_mm)


def check_settings(seed: int, rate_hz: float, site_s: float) -> None:
    """Refuse a seed, rate or site length that cannot be simulated."""
    if seed < 0:
        raise StnliveError(f"the seed cannot be negative, and is {seed}")
    if not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
        raise StnliveError(
            f"the rate must be from {limits.MIN_RATE_HZ:g} to {limits.MAX_RATE_HZ:g} Hz, "
            f"not {rate_hz:g}"
        )
    if not MIN_SITE_S <= site_s <= MAX_SITE_S:
        raise StnliveError(
            f"a site must last from {MIN_SITE_S:g} to {MAX_SITE_S:g} s, not {site_s:g}"
        )
