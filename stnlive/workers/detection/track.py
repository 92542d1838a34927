"""One electrode's sites, and the estimate that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stnlive.protocol.estimate import Estimate, Region, SiteEstimate, Uncertainty
from stnlive.workers import constants
from stnlive.workers.arrays import Doubles
from stnlive.workers.detection import adaptive, hmm, paper
from stnlive.workers.detection.feature_table import FeatureTable, middle
from stnlive.workers.detection.profile import Border, Layout, Profile
from stnlive.workers.detection.spectrum import envelope_db
from stnlive.workers.features.summary import SiteSummary

FIND_LAYOUT: dict[str, Callable[[Profile], Layout]] = {
    "adaptive": adaptive.find_layout,
    "paper": paper.find_layout,
    "hmm": hmm.find_layout,
}
Fields = dict[str, object]


@dataclass(frozen=True)
class Preview:
    nrms: float | None
    region: Region | None


@dataclass(frozen=True)
class Draft:
    """An estimate whose sites are still plain fields. Making models of them takes a fifth more."""

    head: Estimate
    """With the deepest usable site alone, which is all that a suggestion looks at."""
    sites: list[Fields]

    def validated(self) -> Estimate:
        return Estimate.model_validate(vars(self.head) | {"sites": self.sites})

    def for_packing(self) -> Estimate:
        """It packs to the same map as `validated`, and is good for nothing else."""
        return self.head.model_copy(update={"sites": self.sites})


@dataclass(frozen=True)
class _Site:
    index: int
    depth_mm: float
    seconds: float
    flags: tuple[str, ...]


@dataclass(frozen=True)
class _Reading:
    """The track as it stands. Each list has an item for each usable site, top to bottom."""

    places: list[int]
    """In the table."""
    depth_mm: list[float]
    nrms: list[float]
    psi: list[list[float] | None]
    layout: Layout | None
    foreign: dict[int, str]


class Track:
    def __init__(self, trajectory: str, electrode: str, method: str) -> None:
        self._names = {"trajectory": trajectory, "electrode": electrode, "method": method}
        self._find_layout = FIND_LAYOUT[method]
        self._table = FeatureTable()
        self._sites: list[_Site] = []
        self._measured: list[tuple[_Site, Fields]] = []
        """By place in the table, each with the fields that later sites cannot change."""

    def add(self, depth_mm: float, summary: SiteSummary) -> None:
        site = _Site(len(self._sites), depth_mm, summary.seconds, summary.flags)
        self._sites.append(site)
        if (features := summary.features) is not None:
            self._table.add(depth_mm, features)
            fixed = vars(site) | {
                "used_seconds": features.used_s,
                "quality": "partial" if site.flags else "good",
                "rms_uv": features.rms_uv,
                "envelope_db": envelope_db(features.modulation),
            }
            self._measured.append((site, fixed))

    def preview(self, depth_mm: float, summary: SiteSummary) -> Preview:
        """How the site would be read if it ended now."""
        if summary.features is None:
            return Preview(None, None)
        self._table.add(depth_mm, summary.features)
        try:
            reading = self._read()
        finally:
            self._table.remove_last()
        if (place := len(self._measured)) in reading.foreign:
            return Preview(None, None)
        row = reading.places.index(place)
        regions = (reading.layout or Layout()).regions(len(reading.places))
        return Preview(reading.nrms[row], regions[row])

    def profile(self) -> Profile | None:
        """What the method sees, or None with no usable site."""
        places, _ = self._table.choose()
        return self._table.profile(places) if len(places) else None

    def estimate(self, final: bool) -> Estimate:
        return self.draft(final).validated()

    def draft(self, final: bool) -> Draft:
        reading = self._read()
        layout = reading.layout or Layout()
        ordered = sorted(self._sites, key=lambda site: -site.depth_mm)
        described = self._describe(reading, layout)
        sites = [described.get(site.index) or _unusable(site) for site in ordered]
        fields: Fields = {
            **self._names,
            "final": final,
            "status": "collecting" if reading.layout is None else layout.status,
            "sites": [site for site in sites if site["region"]][-1:],
        }
        borders = layout.entry, layout.dlor_exit, layout.exit
        for name, border in zip(("stn_entry", "dlor_exit", "stn_exit"), borders, strict=True):
            if border is not None:
                fields[f"{name}_mm"] = reading.depth_mm[border.row]
                fields[f"{name}_interval"] = _uncertainty(border, reading, ordered[0].depth_mm)
        return Draft(Estimate.model_validate(fields), sites)

    def _read(self) -> _Reading:
        places, foreign = self._table.choose()
        if not len(places):
            return _Reading([], [], [], [], None, foreign)
        profile = self._table.profile(places)
        layout = self._find_layout(profile) if len(places) >= constants.MIN_SITES else None
        baseline_uv = _baseline_uv(profile.rms_uv, layout or Layout())
        nrms = profile.rms_uv / baseline_uv
        # No model checks these before they are published, and displays would skip the message.
        if not np.isfinite(nrms.sum() + profile.psi.sum()):
            raise ArithmeticError("a site's level or coordinates are not finite")
        return _Reading(
            places=places.tolist(),
            depth_mm=profile.depth_mm.tolist(),
            nrms=nrms.round(3).tolist(),
            psi=profile.psi.round(3).tolist() if layout else [None] * len(places),
            layout=layout,
            foreign=foreign,
        )

    def _describe(self, reading: _Reading, layout: Layout) -> dict[int, Fields]:
        """The fields of a `SiteEstimate`, by index, for each site that has features."""
        described = {}
        regions = layout.regions(len(reading.places))
        for place, nrms, region, psi in zip(
            reading.places, reading.nrms, regions, reading.psi, strict=True
        ):
            site, fixed = self._measured[place]
            described[site.index] = {**fixed, "nrms": nrms, "region": region, "psi": psi}
        for place, flag in reading.foreign.items():
            site, _ = self._measured[place]
            described[site.index] = _unusable(site, flag)
        return described


def _baseline_uv(rms_uv: Doubles, layout: Layout) -> float:
    """The median of the quietest few sites above the STN, or of all if none lies above it."""
    above = rms_uv[: layout.entry.row] if layout.entry and layout.entry.row else rms_uv
    return middle(np.sort(above)[: max(constants.BASELINE_SITES, len(above) // 2)])


def _unusable(site: _Site, *more_flags: str) -> Fields:
    verdict = {
        "used_seconds": 0.0,
        "quality": "unusable",
        "flags": sorted({*site.flags, *more_flags}),
    }
    return dict.fromkeys(SiteEstimate.model_fields) | vars(site) | verdict


def _uncertainty(border: Border, reading: _Reading, highest_mm: float) -> Uncertainty | None:
    """Reaches up to the site before: the tissue changes somewhere in the step between the two."""
    if (spread := border.spread) is None:
        return None
    top_mm = reading.depth_mm[spread.first - 1] if spread.first else highest_mm
    bottom_mm = reading.depth_mm[spread.last]
    return Uncertainty(top_mm=top_mm, bottom_mm=bottom_mm, confidence=spread.confidence)
