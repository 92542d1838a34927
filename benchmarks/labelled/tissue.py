"""Spliced tracks whose tissue changes, at times with no change of loudness.

Cells of the STN and of the SNr stand in for any two nuclei. These are not pallidal tracks.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.data import RATE_HZ
from benchmarks.labelled import nuisances
from benchmarks.labelled.material import Array, Part, cells, excerpt, material, with_cells
from benchmarks.labelled.recipes import SEEDS, in_memory
from stnlive.recordings.trajectory import Stretch, Trajectory
from stnlive.simulators.patient.synthesis import UV_PER_COUNT, quantise

LAYERS = {
    "touching": ("quiet", "first", "second"),
    "lamina": ("quiet", "first", "lamina", "second", "quiet"),
    "single": ("quiet", "first", "first"),
    "empty": ("quiet", "quiet", "quiet"),
}
DEFAULT_RATE_HZ = 10_000


@dataclass(frozen=True)
class TissueRecipe:
    part: Part
    index: int
    nuisance: str | None = None
    """With a nuisance, the track is quiet throughout."""
    recorded_hz: float = DEFAULT_RATE_HZ
    """The rate at which all of its cells were recorded, so that the rate gives nothing away."""
    short_from: float | None = None
    """The share of the track after which sites last only a second, as when the team hurries."""

    @property
    def case(self) -> str:
        return "empty" if self.nuisance else list(LAYERS)[self.index % len(LAYERS)]

    def make(self) -> tuple[Trajectory, list[float]]:
        """Return the track, and the depth of the first site past each change."""
        rng = np.random.default_rng([SEEDS[self.part], 99, self.index])
        signals = material(self.part)
        order = ("first", "second")[:: rng.choice([1, -1])]
        pools = {layer: self._pool(name) for layer, name in zip(order, ("STN", "SNr"), strict=True)}
        layers = []
        for layer in LAYERS[self.case]:
            layers += [layer] * (rng.integers(3, 6) if layer == "lamina" else rng.integers(8, 15))
        depths_mm = np.round(12 - rng.choice([0.3, 0.4]) * np.arange(len(layers)), 3).tolist()
        peak = rng.uniform(1.7, 3.0)
        background = signals.background[rng.integers(len(signals.background))]
        sites = []
        for depth_mm, layer in zip(depths_mm, layers, strict=True):
            x = excerpt(rng, background, int(rng.uniform(2.5, 3.0) * RATE_HZ))
            if layer in pools:
                x = with_cells(rng, x, pools[layer], 1 + (peak - 1) * rng.lognormal(0, 0.3))
            sites.append((depth_mm, x * rng.lognormal(0, 0.04)))
        if self.nuisance:
            sites = nuisances.spoilt(rng, sites, self.nuisance, signals)
        if self.short_from is not None:
            first = round(self.short_from * len(sites))
            sites[first:] = [(depth_mm, x[:RATE_HZ]) for depth_mm, x in sites[first:]]
        changes_mm = [depths_mm[k] for k in range(1, len(layers)) if layers[k] != layers[k - 1]]
        runs = [(mm, Stretch(1, quantise(x, 1.0), UV_PER_COUNT)) for mm, x in sites]
        return in_memory(runs), changes_mm

    def _pool(self, nucleus: str) -> list[Array]:
        wanted = (nucleus, self.recorded_hz)
        return [c.samples for c in cells(self.part) if (c.nucleus, c.recorded_hz) == wanted]
