"""The cells that fill an anatomy, and what an electrode records among them at any depth."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from stnlive.simulators.patient.anatomy import Anatomy, Nucleus
from stnlive.simulators.patient.firing import TissueKind, draw_cell
from stnlive.simulators.patient.synthesis import Scene, Unit

TOP_MM = 12.0
BOTTOM_MM = -12.0
# A spike's peak, in noise floors, is NEAREST_PEAK / (1 + (distance / HALF_PEAK_MM)²).
NEAREST_PEAK = 45.0
HALF_PEAK_MM = 0.035
# Cells farther off than this are part of the background.
REACH_MM = 0.14
ACTIVE_CELLS_PER_MM3: dict[TissueKind, float] = {
    "white": 8,
    "thalamus": 130,
    "dlor": 500,
    "ventral": 500,
    "snr": 260,
    "striatum": 60,
    "gpe": 260,
    "lamina": 25,
    "gpi": 400,
}
# Against an STN cell at the same distance. Recorded SNr and thalamus have lower peaks.
SPIKE_SIZES: dict[TissueKind, float] = {"snr": 0.6, "thalamus": 0.7}
PATCH_MM = 0.4


@dataclass(frozen=True)
class Floor:
    """The electrode's own noise along the descent."""

    top_uv: float
    drift_per_mm: float = 0.0
    step_mm: float = BOTTOM_MM
    step_factor: float = 1.0
    """The factor by which the noise changes below `step_mm`, as when the tip's impedance does."""

    def at(self, depth_mm: float) -> float:
        """Return the noise's RMS in µV at a depth."""
        step = self.step_factor if depth_mm < self.step_mm else 1.0
        return self.top_uv * step * float(np.exp(self.drift_per_mm * (10 - depth_mm)))


def draw_floor(rng: Generator) -> Floor:
    """Return a random electrode's noise."""
    return Floor(6.2 + rng.gamma(1.3, 2.4), rng.normal(0.006, 0.007))


class Tissue:
    """The cells along one track.

    Cells stay where they are, so close sites and revisits record the same ones.
    """

    def __init__(self, rng: Generator, anatomy: Anatomy, floor: Floor) -> None:
        self.anatomy = anatomy
        self.floor = floor
        self._halo, self._halo_mm = rng.uniform(0.22, 0.55), rng.uniform(0.6, 2.0)
        self._edge, self._ramp_mm = rng.uniform(0.6, 0.95), rng.uniform(0.3, 1.5)
        self._ventral = rng.uniform(0.75, 1.2)
        self._ventral_beta = rng.uniform(0, 0.25)
        top_mm = max([TOP_MM, *(layer.top_mm for _, layer in anatomy.layers)])
        self._patches_mm = np.arange(BOTTOM_MM, top_mm, PATCH_MM)
        self._patches = rng.standard_normal((4, len(self._patches_mm)))
        self._floor_scatter = 0.028 * rng.lognormal(0, 0.5)
        # Slots for the densest tissue. In sparser tissue, most stay empty.
        densest = 2 * max(ACTIVE_CELLS_PER_MM3.values())
        count = round(densest * np.pi * REACH_MM**2 * (top_mm - BOTTOM_MM))
        self._cell_depths_mm = rng.uniform(BOTTOM_MM, top_mm, count)
        self._cell_offsets_mm = REACH_MM * np.sqrt(rng.random(count))
        self._cell_thresholds = rng.uniform(0, densest, count)
        self._cell_seed = int(rng.integers(2**63))

    def region(self, depth_mm: float) -> TissueKind:
        """Return the kind of tissue at a depth."""
        anatomy = self.anatomy
        if anatomy.pocket and anatomy.pocket.holds(depth_mm):
            return "white"
        if anatomy.stn and anatomy.stn.holds(depth_mm):
            return "dlor" if anatomy.dlor and anatomy.dlor.holds(depth_mm) else "ventral"
        if anatomy.snr and anatomy.snr.holds(depth_mm):
            return "snr"
        if anatomy.thalamus and anatomy.thalamus.holds(depth_mm):
            return "thalamus"
        return next((kind for kind, layer in anatomy.layers if layer.holds(depth_mm)), "white")

    def scene(self, depth_mm: float) -> Scene:
        """Return what the electrode records at a depth."""
        noise, density, beta, tremor = (
            float(np.interp(depth_mm, self._patches_mm, row)) for row in self._patches
        )
        noise_uv = self.floor.at(depth_mm) * np.exp(self._floor_scatter * noise)
        nrms = 1 + self._excess(depth_mm) * np.exp(0.2 * density)
        rhythms = self.anatomy.rhythms
        region = self.region(depth_mm)
        beta_share = {"dlor": 1.0, "ventral": self._ventral_beta}.get(region, 0.0)
        # Beta is shared by the whole background, while tremor comes in clusters.
        tremor_share = rhythms.tremor_share if region == "dlor" else 0.0
        return Scene(
            noise_uv=noise_uv,
            background_uv=noise_uv * np.sqrt(nrms**2 - 1),
            units=self._units(depth_mm, noise_uv),
            beta_hz=rhythms.beta_hz,
            beta_depth=min(0.6, rhythms.beta_depth * beta_share * np.exp(0.3 * beta)),
            tremor_hz=rhythms.tremor_hz,
            tremor_depth=0.3 * tremor_share * float(np.clip(1 + tremor, 0, 2)),
        )

    def _excess(self, depth_mm: float) -> float:
        """Return how far the background lifts the NRMS above 1."""
        anatomy = self.anatomy
        excess = [self._glow(n, depth_mm) for n in (anatomy.thalamus, anatomy.snr) if n]
        excess += [layer.nrms - 1 for _, layer in anatomy.layers if layer.holds(depth_mm)]
        stn = anatomy.stn
        if stn:
            taper = np.interp(depth_mm, [stn.bottom_mm, stn.top_mm], [self._ventral, 1])
            quiet = anatomy.pocket and anatomy.pocket.holds(depth_mm)
            excess.append(self._glow(stn, depth_mm) * float(taper) * (self._halo if quiet else 1))
        return max(excess, default=0.0)

    def _glow(self, nucleus: Nucleus, depth_mm: float) -> float:
        """Return the NRMS that a nucleus adds at a depth.

        It is small outside, jumps at the border, and grows towards the core.
        """
        inside_mm = min(nucleus.top_mm - depth_mm, depth_mm - nucleus.bottom_mm)
        if nucleus.holds(depth_mm):
            share = np.interp(inside_mm, [0, self._ramp_mm], [self._edge, 1])
        else:
            share = self._halo * np.exp(inside_mm / self._halo_mm)
        return (nucleus.nrms - 1) * float(share)

    def _units(self, depth_mm: float, noise_uv: float) -> tuple[Unit, ...]:
        distances_mm = np.hypot(self._cell_depths_mm - depth_mm, self._cell_offsets_mm)
        units = []
        for index in np.flatnonzero(distances_mm < REACH_MM):
            region = self.region(self._cell_depths_mm[index])
            if self._cell_thresholds[index] < self._cells_per_mm3(region, depth_mm):
                rng = np.random.default_rng([self._cell_seed, int(index)])
                cell = draw_cell(rng, region, self.anatomy.rhythms.tremor_share)
                peak = NEAREST_PEAK / (1 + (distances_mm[index] / HALF_PEAK_MM) ** 2)
                peak *= SPIKE_SIZES.get(region, 1.0)
                units.append(Unit(cell, noise_uv * peak * rng.lognormal(0, 0.2)))
        return tuple(units)

    def _cells_per_mm3(self, region: TissueKind, depth_mm: float) -> float:
        """Return the density of active cells.

        Where the STN's background is weak, at its edge or under sedation, few cells fire.
        """
        stn = self.anatomy.stn
        vigour = self._glow(stn, depth_mm) if stn and region in ("dlor", "ventral") else 1.0
        return ACTIVE_CELLS_PER_MM3[region] * vigour
