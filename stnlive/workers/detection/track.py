"""One electrode's sites, and the estimate that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stnlive.protocol.estimate import Estimate, Region, SiteEstimate, Uncertainty
from stnlive.workers import constants
from stnlive.workers.detection import adaptive, hmm, paper
from stnlive.workers.detection.distance import Distances, Doubles
from stnlive.workers.detection.embedding import affinities, diffusion_coordinates
from stnlive.workers.detection.profile import Border, Layout, Profile
from stnlive.workers.detection.spectrum import envelope_db
from stnlive.workers.features.summary import Features, SiteSummary
from stnlive.workers.scattering.paths import PATHS

FIND_LAYOUT: dict[str, Callable[[Profile], Layout]] = {
    "adaptive": adaptive.find_layout,
    "paper": paper.find_layout,
    "hmm": hmm.find_layout,
}


@dataclass(frozen=True)
class Preview:
    nrms: float | None
    region: Region | None


@dataclass(frozen=True)
class _Site:
    index: int
    depth_mm: float
    seconds: float
    flags: tuple[str, ...]


@dataclass(frozen=True)
class _Measured:
    site: _Site
    features: Features
    envelope_db: tuple[float, ...]


@dataclass(frozen=True)
class _Reading:
    """The track as it stands. `rows` leads from a usable site's index to its row of the rest."""

    rows: dict[int, int]
    usable: list[_Measured]
    foreign: dict[int, str]
    nrms: list[float]
    psi: list[list[float]]
    layout: Layout | None


class Track:
    def __init__(self, trajectory: str, electrode: str, method: str) -> None:
        self._names = {"trajectory": trajectory, "electrode": electrode, "method": method}
        self._find_layout = FIND_LAYOUT[method]
        self._sites: list[_Site] = []
        self._measured: list[_Measured] = []
        self._distances = Distances(len(PATHS))

    def add(self, depth_mm: float, summary: SiteSummary) -> None:
        site = _Site(len(self._sites), depth_mm, summary.seconds, summary.flags)
        self._sites.append(site)
        if (features := summary.features) is not None:
            self._measured.append(_Measured(site, features, envelope_db(features.modulation)))
            self._distances.add(features.mean, features.precision)

    def preview(self, depth_mm: float, summary: SiteSummary) -> Preview:
        """How the site would be read if it ended now."""
        if summary.features is None:
            return Preview(None, None)
        self.add(depth_mm, summary)
        try:
            reading = self._read()
        finally:
            self._sites.pop()
            self._measured.pop()
            self._distances.remove_last()
        row = reading.rows.get(len(self._sites))
        if row is None:
            return Preview(None, None)
        return Preview(reading.nrms[row], (reading.layout or Layout()).region(row))

    def profile(self) -> Profile | None:
        """What the method sees, or None with no usable site."""
        chosen, _ = self._choose()
        return self._profile(chosen) if chosen else None

    def estimate(self, final: bool) -> Estimate:
        reading = self._read()
        ordered = sorted(self._sites, key=lambda site: -site.depth_mm)
        layout = reading.layout or Layout()
        borders = {
            "stn_entry": layout.entry,
            "dlor_exit": layout.dlor_exit,
            "stn_exit": layout.exit,
        }
        fields: dict[str, object] = {
            **self._names,
            "final": final,
            "status": "collecting" if reading.layout is None else layout.status,
            "sites": [_describe(site, reading, layout) for site in ordered],
        }
        for name, border in borders.items():
            if border is not None:
                fields[f"{name}_mm"] = reading.usable[border.row].site.depth_mm
                fields[f"{name}_interval"] = _uncertainty(border, reading, ordered[0].depth_mm)
        return Estimate.model_validate(fields)

    def _choose(self) -> tuple[list[int], dict[int, str]]:
        """Places in `_measured`, top to bottom, and flags for sites too far off to be tissue."""
        if not self._measured:
            return [], {}
        levels = [measured.features.background_uv for measured in self._measured]
        usual, first = _median(levels), _median(levels[: constants.BASELINE_SITES])
        least = max(usual / constants.FOREIGN_RATIO, constants.DEAD_RATIO * min(usual, first))
        most = usual * constants.FOREIGN_RATIO
        foreign = {
            measured.site.index: "dead" if level < least else "transient"
            for measured, level in zip(self._measured, levels, strict=True)
            if not least <= level <= most
        }
        chosen = [k for k, m in enumerate(self._measured) if m.site.index not in foreign]
        return sorted(chosen, key=lambda k: -self._measured[k].site.depth_mm), foreign

    def _profile(self, chosen: list[int]) -> Profile:
        features = [self._measured[k].features for k in chosen]
        depth_mm = np.array([self._measured[k].site.depth_mm for k in chosen])
        rms_uv = np.array([f.rms_uv for f in features])
        affinity = affinities(self._distances.among(chosen))
        psi = diffusion_coordinates(affinity)
        # Signs are arbitrary. Tie them to the track, so that plots do not flip at each site.
        psi[:, :1] *= _sign_along(psi[:, :1], np.log(rms_uv))
        psi[:, 1:] *= _sign_along(psi[:, 1:], depth_mm)
        return Profile(
            depth_mm=depth_mm,
            used_s=np.array([f.used_s for f in features]),
            rms_uv=rms_uv,
            background_uv=np.array([f.background_uv for f in features]),
            rectified_uv=np.array([f.rectified_uv for f in features]),
            modulation=np.array([f.modulation for f in features]),
            affinity=affinity,
            psi=psi,
        )

    def _read(self) -> _Reading:
        chosen, foreign = self._choose()
        if not chosen:
            return _Reading({}, [], foreign, [], [], None)
        profile, usable = self._profile(chosen), [self._measured[k] for k in chosen]
        layout = self._find_layout(profile) if len(chosen) >= constants.MIN_SITES else None
        baseline_uv = _baseline_uv(profile.rms_uv.tolist(), layout or Layout())
        return _Reading(
            rows={measured.site.index: row for row, measured in enumerate(usable)},
            usable=usable,
            foreign=foreign,
            nrms=np.round(profile.rms_uv / baseline_uv, 3).tolist(),
            psi=np.round(profile.psi, 3).tolist() if layout else [],
            layout=layout,
        )


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


def _sign_along(columns: Doubles, guide: Doubles) -> Doubles:
    return np.where((guide - guide.mean()) @ columns < 0, -1.0, 1.0)


def _baseline_uv(rms_uv: list[float], layout: Layout) -> float:
    """The median of the quietest few sites above the STN, or of all if none lies above it."""
    above = rms_uv[: layout.entry.row] if layout.entry and layout.entry.row else rms_uv
    quiet = sorted(above)[: max(constants.BASELINE_SITES, len(above) // 2)]
    return _median(quiet)


def _describe(site: _Site, reading: _Reading, layout: Layout) -> dict[str, object]:
    """The fields of a `SiteEstimate`."""
    common = {"index": site.index, "depth_mm": site.depth_mm, "seconds": site.seconds}
    row = reading.rows.get(site.index)
    if row is None:
        flags = {flag for flag in (*site.flags, reading.foreign.get(site.index)) if flag}
        blank = dict.fromkeys(SiteEstimate.model_fields)
        return blank | common | {"used_seconds": 0, "quality": "unusable", "flags": sorted(flags)}
    measured = reading.usable[row]
    return common | {
        "used_seconds": measured.features.used_s,
        "quality": "partial" if site.flags else "good",
        "flags": site.flags,
        "rms_uv": measured.features.rms_uv,
        "nrms": reading.nrms[row],
        "region": layout.region(row),
        "psi": reading.psi[row] if reading.psi else None,
        "envelope_db": measured.envelope_db,
    }


def _uncertainty(border: Border, reading: _Reading, highest_mm: float) -> Uncertainty | None:
    """Reaches up to the site before: the tissue changes somewhere in the step between the two."""
    if (spread := border.spread) is None:
        return None
    top_mm = reading.usable[spread.first - 1].site.depth_mm if spread.first else highest_mm
    bottom_mm = reading.usable[spread.last].site.depth_mm
    return Uncertainty(top_mm=top_mm, bottom_mm=bottom_mm, confidence=spread.confidence)
