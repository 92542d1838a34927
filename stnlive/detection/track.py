"""One electrode's sites, and the estimate that follows from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np

from stnlive.detection import adaptive, hmm, paper
from stnlive.detection.ascent import AscentTracker
from stnlive.detection.caveats import asleep_caveats, caveats_of, final_caveats, target_caveats
from stnlive.detection.cue import Need, need_at
from stnlive.detection.draft import EstimateDraft
from stnlive.detection.feature_table import TABLE, FeatureTable
from stnlive.detection.profile import BASELINE_SITES, Border, Profile, Segmentation
from stnlive.detection.spectrum import envelope_db
from stnlive.protocol.annotation import BORDER_KINDS, IN_PHASE, Annotation, left_out
from stnlive.protocol.base import SignalUnit
from stnlive.protocol.codec import Fields
from stnlive.protocol.detection import STN, DetectorConfig, Priors
from stnlive.protocol.estimate import Caveat, Estimate, Region, Uncertainty
from stnlive.protocol.packing import SiteDraft, SiteFacts, site_fields
from stnlive.workers.arrays import Doubles
from stnlive.workers.features.summary import Features, SiteSummary

SEGMENTERS: dict[str, Callable[[Profile, Priors], Segmentation]] = {
    "adaptive": adaptive.segment,
    "paper": paper.segment,
    "hmm": hmm.segment,
}


@dataclass(frozen=True)
class ProvisionalResult:
    """The level and region of a site that is still being recorded."""

    nrms: float | None
    region: Region | None
    need: Need
    flags: tuple[str, ...] = ()
    """The flags that it has besides those of its own signal."""


@dataclass(frozen=True)
class _Site:
    index: int
    depth_mm: float
    seconds: float
    flags: tuple[str, ...]


@dataclass(frozen=True)
class _TrackState:
    """The track as it stands. Each list has an item for each usable site, top to bottom."""

    slots: list[int]
    """The sites' slots in the feature table."""
    depth_mm: list[float]
    nrms: list[float]
    psi: list[list[float] | None]
    segmentation: Segmentation | None
    foreign: dict[int, str]
    """The flag of each slot whose level is not that of tissue."""
    profile: Profile | None = None


class TrackDetector:
    """One electrode's sites, and the method that finds its borders."""

    def __init__(
        self,
        trajectory: str,
        electrode: str,
        config: DetectorConfig,
        unit: SignalUnit = "µV",
        targets: Sequence[str] = (),
    ) -> None:
        """Begin a track. `unit` and `targets` are those of its `TrajectoryStart`."""
        config = config.aimed_at(targets)
        self._target_caveats = target_caveats(targets)
        self._rms_field = "rms_uv" if unit == "µV" else "rms_counts"
        self._names = {"trajectory": trajectory, "electrode": electrode, "unit": unit}
        self._names |= {"method": config.method, "target": config.target}
        self._segment = SEGMENTERS[config.method] if config.target == STN else _no_borders
        self._priors = config.priors
        self._annotations: tuple[Annotation, ...] = ()
        self._asleep = False
        self._recorded: list[tuple[_Site, Features | None]] = []
        self._start_again()

    def _start_again(self) -> None:
        self._left_out: dict[int, str] = {}
        self._ascents = AscentTracker()
        self._ascent_rms_uv: dict[int, float] = {}
        self._table = FeatureTable()
        self._sites: list[_Site] = []
        self._measured: list[tuple[_Site, SiteFacts]] = []
        """The sites by their slot in the table, each with what later sites cannot change."""

    def annotate(self, annotations: tuple[Annotation, ...], asleep: bool) -> None:
        """Take the team's annotations. The method learns only which sites they leave out."""
        self._annotations = annotations
        self._asleep = asleep
        if left_out(annotations, len(self._sites)) != self._left_out:
            self._start_again()
            for site, features in self._recorded:
                self._enter(site, features)

    def add(self, depth_mm: float, summary: SiteSummary) -> None:
        """Add a finished site."""
        site = _Site(len(self._sites), depth_mm, summary.seconds, summary.flags)
        self._recorded.append((site, summary.features))
        self._enter(site, summary.features)

    def _enter(self, site: _Site, features: Features | None) -> None:
        if flag := self._left_out_flag(site.index):
            self._left_out[site.index] = flag
            site = replace(site, flags=(*site.flags, flag))
            features = None
        elif self._ascents.add(site.depth_mm, usable=features is not None):
            site = replace(site, flags=(*site.flags, "ascent"))
        self._sites.append(site)
        if features is not None and "ascent" in site.flags:
            self._ascent_rms_uv[site.index] = features.rms_uv
        elif features is not None:
            self._table.add(site.depth_mm, features)
            fixed = vars(site) | {
                "used_seconds": features.used_s,
                "quality": "partial" if site.flags else "good",
                self._rms_field: features.rms_uv,
                "spike_rate_hz": round(features.spike_rate_hz, 1),
                "envelope_db": envelope_db(features.modulation),
            }
            self._measured.append((site, SiteFacts(fixed)))

    def _left_out_flag(self, index: int) -> str | None:
        return left_out(self._annotations, index + 1).get(index)

    def provisional(self, depth_mm: float, summary: SiteSummary) -> ProvisionalResult:
        """Return how the site would be read if it ended now."""
        if flag := self._left_out_flag(len(self._sites)):
            return ProvisionalResult(None, None, Need("not_counted"), (flag,))
        if self._ascents.is_ascent(depth_mm):
            return ProvisionalResult(None, None, Need("not_counted"), ("ascent",))
        if summary.features is None:
            return ProvisionalResult(None, None, self._unusable_need(summary, summary.flags))
        self._table.add(depth_mm, summary.features)
        try:
            state = self._read()
        finally:
            self._table.remove_last()
        slot = len(self._measured)
        if slot in state.foreign:
            flags = (state.foreign[slot],)
            return ProvisionalResult(None, None, self._unusable_need(summary, flags), flags)
        row = state.slots.index(slot)
        regions = (state.segmentation or Segmentation()).regions(len(state.slots))
        need = need_at(state.segmentation, state.depth_mm, row, state.nrms[row])
        if self._names["target"] != STN:
            # The rule knows nothing of other nuclei.
            need = Need("not_counted")
        return ProvisionalResult(state.nrms[row], regions[row], need)

    def _unusable_need(self, summary: SiteSummary, flags: tuple[str, ...]) -> Need:
        """Return the need of an unusable site. A dead or broken electrode is not waited for."""
        failed_twice = [features for _, features in self._recorded[-2:]] == [None, None]
        is_dead = "dead" in flags or not summary.seconds
        return Need("no_signal" if failed_twice or is_dead else "artifact")

    def profile(self) -> Profile | None:
        """Return what the method sees, or None with no usable site."""
        slots, _ = self._table.choose()
        return self._table.profile(slots) if len(slots) else None

    def estimate(self, final: bool) -> Estimate:
        """Return the estimate that follows from the sites so far."""
        draft = self.draft()
        return (draft.ended() if final else draft).validated()

    def draft(self) -> EstimateDraft:
        """Return the estimate of an unfinished track, as a draft."""
        state = self._read()
        segmentation = state.segmentation or Segmentation()
        ordered = sorted(self._sites, key=lambda site: -site.depth_mm)
        described = self._describe(state, segmentation)
        sites = [described.get(site.index) or _unusable(site) for site in ordered]
        usable = [(facts, nrms, region, psi) for facts, nrms, region, psi in sites if region]
        fields: Fields = {
            **self._names,
            "final": False,
            "annotations": self._annotations,
            "status": "collecting" if state.segmentation is None else segmentation.status,
            "sites": [site_fields(site) for site in usable[-1:]],
        }
        highest_mm = next((site.depth_mm for site in ordered if IN_PHASE not in site.flags), 0.0)
        borders = segmentation.entry, segmentation.dlor_exit, segmentation.exit
        for name, border in zip(BORDER_KINDS, borders, strict=True):
            if border is not None:
                fields[f"{name}_mm"] = state.depth_mm[border.row]
                fields[f"{name}_interval"] = _uncertainty(border, state, highest_mm)
        at_end: tuple[Caveat, ...] = ()
        if self._names["target"] == STN:
            unusable_mm = [
                site.depth_mm
                for site, (_, _, region, _) in zip(ordered, sites, strict=True)
                if not region and not {"ascent", IN_PHASE}.intersection(site.flags)
            ]
            priors = self._priors
            frozen_mm = [site.depth_mm for site in ordered if IN_PHASE in site.flags]
            fields["caveats"] = (
                *self._target_caveats,
                *caveats_of(state.profile, state.segmentation, unusable_mm, priors, frozen_mm),
                *(asleep_caveats(segmentation) if self._asleep else ()),
            )
            if state.segmentation is not None:
                at_end = final_caveats(state.depth_mm, segmentation.entry is not None, priors)
        return EstimateDraft(Estimate.model_validate(fields), sites, at_end)

    def _read(self) -> _TrackState:
        slots, foreign = self._table.choose()
        if not len(slots):
            return _TrackState([], [], [], [], None, foreign)
        profile = self._table.profile(slots)
        segmentation = (
            self._segment(profile, self._priors) if len(slots) >= TABLE.min_sites else None
        )
        baseline_uv = _baseline_uv(profile.rms_uv, segmentation or Segmentation())
        nrms = profile.rms_uv / baseline_uv
        # No model checks these before they are published, and displays would skip the message.
        if not np.isfinite(nrms.sum() + profile.psi.sum()):
            raise ArithmeticError("a site's level or coordinates are not finite")
        return _TrackState(
            slots=slots.tolist(),
            depth_mm=profile.depth_mm.tolist(),
            nrms=nrms.round(3).tolist(),
            psi=profile.psi.round(3).tolist() if segmentation else [None] * len(slots),
            segmentation=segmentation,
            foreign=foreign,
            profile=profile,
        )

    def _describe(self, state: _TrackState, segmentation: Segmentation) -> dict[int, SiteDraft]:
        """Return each site that has features, by index."""
        described: dict[int, SiteDraft] = {}
        regions = segmentation.regions(len(state.slots))
        for slot, nrms, region, psi in zip(
            state.slots, state.nrms, regions, state.psi, strict=True
        ):
            site, fixed = self._measured[slot]
            described[site.index] = fixed, nrms, region, psi
        for slot, flag in state.foreign.items():
            site, _ = self._measured[slot]
            described[site.index] = _unusable(site, flag)
        for index, rms_uv in self._ascent_rms_uv.items():
            described[index] = _unusable(self._sites[index], **{self._rms_field: rms_uv})
        return described


def _no_borders(profile: Profile, priors: Priors) -> Segmentation:
    return Segmentation()


def _baseline_uv(rms_uv: Doubles, segmentation: Segmentation) -> float:
    """Return the median of the quieter sites above the STN, or of all if none lies above it."""
    rows_above = segmentation.entry.row if segmentation.entry else 0
    above_uv = np.sort(rms_uv[:rows_above] if rows_above else rms_uv)
    quiet_count = max(BASELINE_SITES, len(above_uv) // 2)
    return float(median_high(above_uv[:quiet_count].tolist()))


def _unusable(site: _Site, *more_flags: str, **measures: float) -> SiteDraft:
    verdict = {
        **measures,
        "used_seconds": 0.0,
        "quality": "unusable",
        "flags": sorted({*site.flags, *more_flags}),
    }
    return SiteFacts(vars(site) | verdict), None, None, None


def _uncertainty(border: Border, state: _TrackState, highest_mm: float) -> Uncertainty | None:
    """Return a border's interval. It reaches up to the site before, as the change lies between."""
    interval = border.interval
    if interval is None:
        return None
    top_mm = state.depth_mm[interval.first - 1] if interval.first else highest_mm
    bottom_mm = state.depth_mm[interval.last]
    return Uncertainty(top_mm=top_mm, bottom_mm=bottom_mm, confidence=interval.confidence)
