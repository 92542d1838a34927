"""One electrode's sites, and the estimate that follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.ascent import AscentTracker
from stnlive.detection.caveats import (
    asleep_caveats,
    caveats_of,
    final_caveats,
    gain_caveats,
    target_caveats,
)
from stnlive.detection.cue import Need, need_at, need_elsewhere
from stnlive.detection.draft import EstimateDraft
from stnlive.detection.feature_table import TABLE, FeatureTable
from stnlive.detection.log_rms import quiet_baseline
from stnlive.detection.outside.answers import MethodError
from stnlive.detection.profile import Border, Profile, Segmentation
from stnlive.detection.registry import Segmenter, segmenter_of
from stnlive.detection.spectrum import envelope_db
from stnlive.detection.stretches import changes_and_stretches
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import BORDER_KINDS, IN_PHASE, Annotation, left_out, macro_depth_mm
from stnlive.protocol.base import SignalUnit
from stnlive.protocol.codec import Fields
from stnlive.protocol.detection import PAPER_LITERAL, DetectorConfig
from stnlive.protocol.estimate import METHOD_FAILED, Caveat, Estimate, Region, SiteLfp, Uncertainty
from stnlive.protocol.packing import SiteDraft, SiteFacts, site_fields
from stnlive.workers.features.summary import Features, SampleReader, SiteSummary

_PROBABILITY_DIGITS = 3


@dataclass(frozen=True)
class ProvisionalResult:
    """The RMS and region of a site that is still being recorded."""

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
    lfp: tuple[SiteLfp, ...]


@dataclass(frozen=True)
class _TrackState:
    """The track as it stands. Each list has an item for each usable site, top to bottom."""

    slots: list[int]
    """The sites' slots in the feature table."""
    depth_mm: list[float]
    nrms: list[float]
    segmentation: Segmentation | None
    foreign: dict[int, str]
    """The flag of each slot whose RMS is not that of tissue."""
    profile: Profile | None = None
    failure: str | None = None
    """What an outside method did in place of giving borders."""


class TrackDetector:
    """One electrode's sites, and the method that finds its borders."""

    def __init__(
        self,
        trajectory: str,
        electrode: str,
        config: DetectorConfig,
        unit: SignalUnit = "µV",
        targets: Sequence[str] = (),
        segmenter: Segmenter | None = None,
    ) -> None:
        """Begin a track. `unit` and `targets` are those of its `TrajectoryStart`."""
        self._config = config
        self._segmenter = segmenter or segmenter_of(config)
        self._samples: dict[int, SampleReader] = {}
        """The samples of the sites that have them, by index."""
        self._usual_target = config.aimed_at(targets).target
        self._chosen_target: str | None = None
        self._target_caveats = target_caveats(targets)
        self._rms_field = "rms_uv" if unit == "µV" else "rms_counts"
        self._names = {"trajectory": trajectory, "electrode": electrode, "unit": unit}
        self._annotations: tuple[Annotation, ...] = ()
        self._asleep = False
        self._macro_offset_mm: float | None = None
        self._recorded: list[tuple[_Site, Features | None]] = []
        self._start_again()

    def _start_again(self) -> None:
        self._left_out: dict[int, str] = {}
        self._ascents = AscentTracker()
        self._ascent_rms_uv: dict[int, float] = {}
        self._table = FeatureTable(with_mean_distances=self._config.method == PAPER_LITERAL)
        self._sites: list[_Site] = []
        self._measured: list[tuple[_Site, SiteFacts]] = []
        """The sites by their slot in the table, each with what later sites cannot change."""

    @property
    def _target(self) -> str:
        return self._chosen_target or self._usual_target

    def annotate(
        self,
        annotations: tuple[Annotation, ...],
        asleep: bool,
        target: str | None = None,
        macro_offset_mm: float | None = None,
    ) -> None:
        """Take the team's annotations, and the target and the macro offset if they set them.

        Of the annotations, the method learns only which sites they leave out.
        """
        self._chosen_target = target
        self._annotations = annotations
        self._asleep = asleep
        has_moved = macro_offset_mm != self._macro_offset_mm
        self._macro_offset_mm = macro_offset_mm
        if has_moved or left_out(annotations, len(self._sites)) != self._left_out:
            self._start_again()
            for site, features in self._recorded:
                self._enter(site, features)

    def add(self, depth_mm: float, summary: SiteSummary) -> None:
        """Add a finished site."""
        site = _Site(len(self._sites), depth_mm, summary.seconds, summary.flags, summary.lfp)
        self._recorded.append((site, summary.features))
        if summary.samples is not None:
            self._samples[site.index] = summary.samples
        self._enter(site, summary.features)

    def _enter(self, site: _Site, features: Features | None) -> None:
        site = replace(site, lfp=tuple(self._placed(own, site.depth_mm) for own in site.lfp))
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
                "interval_cv": features.interval_cv and round(features.interval_cv, 2),
                "envelope_db": envelope_db(features.modulation),
            }
            self._measured.append((site, SiteFacts(fixed)))

    def _placed(self, lfp: SiteLfp, tip_mm: float) -> SiteLfp:
        """Return a contact's field potential with its own depth, and in the track's unit."""
        fields: dict[str, float | None] = {}
        if lfp.contact == "micro":
            fields["depth_mm"] = tip_mm
        elif self._macro_offset_mm is not None:
            fields["depth_mm"] = macro_depth_mm(tip_mm, self._macro_offset_mm)
        if self._names["unit"] != "µV":
            fields |= {"beta_uv2": None, "beta_counts2": lfp.beta_uv2}
        return lfp.model_copy(update=fields)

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
        if aim_of(self._target).has_borders:
            need = need_at(state.segmentation, state.depth_mm, row, state.nrms[row])
        else:
            need = need_elsewhere(state.nrms, row)
        return ProvisionalResult(state.nrms[row], regions[row], need)

    def _unusable_need(self, summary: SiteSummary, flags: tuple[str, ...]) -> Need:
        """Return the need of an unusable site. A dead or broken electrode is not waited for."""
        failed_twice = [features for _, features in self._recorded[-2:]] == [None, None]
        is_dead = "dead" in flags or not summary.seconds
        return Need("no_signal" if failed_twice or is_dead else "artifact")

    def profile(self) -> Profile | None:
        """Return what the method sees, or None with no usable site."""
        return self._table.read().profile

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
        usable = [site for site in sites if site.region]
        fields: Fields = {
            **self._names,
            "method": self._config.method,
            "target": self._target,
            "final": False,
            "annotations": self._annotations,
            "status": "collecting" if state.segmentation is None else segmentation.status,
            "sites": [site_fields(site) for site in usable[-1:]],
        }
        if segmentation.stn_probability is not None:
            fields["stn_probability"] = round(segmentation.stn_probability, _PROBABILITY_DIGITS)
        if state.profile is not None:
            tissue = changes_and_stretches(state.profile, state.nrms)
            fields["changes"], fields["stretches"] = tissue
        highest_mm = next((site.depth_mm for site in ordered if IN_PHASE not in site.flags), 0.0)
        borders = segmentation.entry, segmentation.dlor_exit, segmentation.exit
        for name, border in zip(BORDER_KINDS, borders, strict=True):
            if border is not None:
                fields[f"{name}_mm"] = state.depth_mm[border.row]
                fields[f"{name}_interval"] = _uncertainty(border, state, highest_mm)
        at_end: tuple[Caveat, ...] = ()
        fields["caveats"] = gain_caveats(state.profile)
        if state.failure:
            text = f"The method {self._config.method} {state.failure}, so no border is shown"
            fields["caveats"] = (Caveat(code=METHOD_FAILED, text=text), *fields["caveats"])
        if aim_of(self._target).has_borders:
            unusable_mm = [
                site.depth_mm
                for site, draft in zip(ordered, sites, strict=True)
                if not draft.region and not {"ascent", IN_PHASE}.intersection(site.flags)
            ]
            priors = self._config.priors
            frozen_mm = [site.depth_mm for site in ordered if IN_PHASE in site.flags]
            fields["calibration"] = self._config.calibration
            fields["caveats"] += (
                *(() if self._chosen_target else self._target_caveats),
                *caveats_of(state.profile, state.segmentation, unusable_mm, priors, frozen_mm),
                *(asleep_caveats(segmentation) if self._asleep else ()),
            )
            if state.segmentation is not None:
                at_end = final_caveats(state.depth_mm, segmentation.entry is not None, priors)
        return EstimateDraft(Estimate.model_validate(fields), sites, at_end)

    def _read(self) -> _TrackState:
        reading = self._table.read()
        slots = reading.slots
        profile = reading.profile
        if profile is None:
            return _TrackState([], [], [], None, reading.foreign)
        if self._samples:
            profile = replace(profile, samples=self._samples_at(slots.tolist()))
        segment = self._segmenter if aim_of(self._target).has_borders else _no_borders
        segmentation = failure = None
        try:
            if len(slots) >= TABLE.min_sites:
                segmentation = segment(profile, self._config)
        except MethodError as error:
            failure = str(error)
        baseline_uv = _baseline_uv(profile.rms_uv, segmentation or Segmentation())
        nrms = profile.rms_uv / baseline_uv
        return _TrackState(
            slots=slots.tolist(),
            depth_mm=profile.depth_mm.tolist(),
            nrms=_published(nrms, 3),
            segmentation=segmentation,
            foreign=reading.foreign,
            profile=profile,
            failure=failure,
        )

    def _samples_at(self, slots: list[int]) -> tuple[SampleReader, ...]:
        """Return the samples at these slots, or none while one of them is still being recorded."""
        if max(slots) >= len(self._measured):
            return ()
        return tuple(self._samples[self._measured[slot][0].index] for slot in slots)

    def _describe(self, state: _TrackState, segmentation: Segmentation) -> dict[int, SiteDraft]:
        """Return each site that has features, by index."""
        described: dict[int, SiteDraft] = {}
        regions = segmentation.regions(len(state.slots))
        psi = phi = in_stn = [None] * len(state.slots)
        if state.profile is not None and state.segmentation is not None:
            psi = _published(state.profile.psi, 3)
            phi = _published(state.profile.along_depth.by_row(), 2)
        if segmentation.site_probabilities is not None:
            in_stn = _published(segmentation.site_probabilities, _PROBABILITY_DIGITS)
        for row, slot in enumerate(state.slots):
            site, fixed = self._measured[slot]
            described[site.index] = SiteDraft(
                fixed, state.nrms[row], regions[row], psi[row], phi[row], in_stn[row]
            )
        for slot, flag in state.foreign.items():
            site, _ = self._measured[slot]
            described[site.index] = _unusable(site, flag)
        for index, rms_uv in self._ascent_rms_uv.items():
            described[index] = _unusable(self._sites[index], **{self._rms_field: rms_uv})
        return described


def _published(values: Doubles, digits: int) -> list[Any]:
    """Return rounded values. No model checks them, and displays would skip a message with NaN."""
    if not np.isfinite(values.sum()):
        raise ArithmeticError("a site's RMS or coordinates are not finite")
    rounded: list[Any] = values.round(digits).tolist()
    return rounded


def _no_borders(profile: Profile, config: DetectorConfig) -> Segmentation:
    return Segmentation()


def _baseline_uv(rms_uv: Doubles, segmentation: Segmentation) -> float:
    """Return the median of the quieter sites above the STN, or of all if none lies above it."""
    rows_above = segmentation.entry.row if segmentation.entry else 0
    above_uv = rms_uv[:rows_above] if rows_above else rms_uv
    return quiet_baseline(above_uv.tolist())


def _unusable(site: _Site, *more_flags: str, **measures: float) -> SiteDraft:
    verdict = {
        **measures,
        "used_seconds": 0.0,
        "quality": "unusable",
        "flags": sorted({*site.flags, *more_flags}),
    }
    return SiteDraft(SiteFacts(vars(site) | verdict))


def _uncertainty(border: Border, state: _TrackState, highest_mm: float) -> Uncertainty | None:
    """Return a border's interval. It reaches up to the site before, as the change lies between."""
    interval = border.interval
    if interval is None:
        return None
    top_mm = state.depth_mm[interval.first - 1] if interval.first else highest_mm
    bottom_mm = state.depth_mm[interval.last]
    return Uncertainty(top_mm=top_mm, bottom_mm=bottom_mm, confidence=interval.confidence)
