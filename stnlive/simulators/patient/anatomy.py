"""The structures along a track.

Depths are positive above the target, so a top exceeds its bottom.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from stnlive.simulators.patient.firing import TissueKind


@dataclass(frozen=True)
class Span:
    """A range of depths."""

    top_mm: float
    bottom_mm: float

    @property
    def length_mm(self) -> float:
        """The distance from top to bottom."""
        return self.top_mm - self.bottom_mm

    def holds(self, depth_mm: float) -> bool:
        """Return whether a depth lies in the span, which includes its top alone."""
        return self.bottom_mm < depth_mm <= self.top_mm


@dataclass(frozen=True)
class Nucleus(Span):
    """The depths at which a track crosses a nucleus, and how loud that is."""

    nrms: float
    """The RMS of noise and background in the core, over that of the noise. Near cells add to it."""


@dataclass(frozen=True)
class Rhythms:
    """The beta and tremor rhythms of one patient."""

    beta_hz: float
    beta_depth: float
    tremor_hz: float
    tremor_share: float
    """The share of the DLOR's cells that follow the tremor."""


@dataclass(frozen=True)
class Anatomy:
    """The structures along one track."""

    rhythms: Rhythms
    stn: Nucleus | None = None
    dlor_share: float = 0.0
    """The part of the STN, from its top, that oscillates."""
    thalamus: Nucleus | None = None
    snr: Nucleus | None = None
    pocket: Span | None = None
    """A bundle of fibres within the STN."""
    layers: tuple[tuple[TissueKind, Nucleus], ...] = ()
    """The structures on the way to the pallidum, from the top down."""

    @property
    def dlor(self) -> Span | None:
        """The oscillating top of the STN, if there is an STN."""
        if self.stn is None:
            return None
        return Span(self.stn.top_mm, self.stn.top_mm - self.dlor_share * self.stn.length_mm)


def draw_rhythms(rng: Generator) -> Rhythms:
    """Return a random patient's rhythms."""
    tremor_share = rng.uniform(0.1, 0.35) if rng.random() < 0.5 else 0.0
    return Rhythms(rng.uniform(13, 30), rng.uniform(0.1, 0.5), rng.uniform(4, 6), tremor_share)


def draw_stn(rng: Generator, highest_mm: float = 6.8) -> Nucleus:
    """Return a random STN, entered at 3.6 ± 2.0 mm. Passes that enter higher run longer."""
    entry_mm = _normal_within(rng, 3.8, 2.2, -2.2, highest_mm)
    length_mm = _normal_within(rng, 4.4 + 0.25 * (entry_mm - 3.5), 1.0, 2.2, 6.5)
    nrms = 1 + float(np.clip(rng.lognormal(np.log(0.85), 0.45), 0.35, 2.2))
    return Nucleus(entry_mm, entry_mm - length_mm, nrms)


def draw_gap_mm(rng: Generator) -> float:
    """Return a random gap from the STN to the SNr, with quartiles of 0.4, 0.65 and 1.1 mm."""
    return min(rng.lognormal(np.log(0.65), 0.75), 3.5)


def draw_snr(rng: Generator, top_mm: float, stn_nrms: float) -> Nucleus:
    """Return a random SNr that begins at `top_mm`.

    Its background is lower than the STN's, but its fast cells make up much of that.
    """
    return Nucleus(top_mm, top_mm - 8, 1 + (stn_nrms - 1) * rng.uniform(0.3, 0.8))


def draw_thalamus(rng: Generator, stn_top_mm: float) -> Nucleus | None:
    """Return a modest patch of thalamus above the zona incerta, or more often None."""
    bottom_mm = max(stn_top_mm + rng.uniform(1.5, 3.5), rng.uniform(4.5, 7.5))
    thalamus = Nucleus(bottom_mm + rng.uniform(1, 3.5), bottom_mm, rng.uniform(1.05, 1.35))
    return thalamus if rng.random() < 0.35 else None


def _normal_within(rng: Generator, mean: float, spread: float, low: float, high: float) -> float:
    while not low <= (value := rng.normal(mean, spread)) <= high:
        pass
    return value
