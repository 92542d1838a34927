"""One electrode's sites, and the estimate that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from stnlive.core.arrays import Doubles
from stnlive.detection.ascent import AscentTracker
from stnlive.detection.baseline import quiet_baseline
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
from stnlive.detection.outside.answers import MethodError
from stnlive.detection.profile import Border, Profile, Segmentation
from stnlive.detection.registry import OWN_SEGMENTERS, Segmenter, segmenter_of
from stnlive.detection.sites import ASCENT, Site
from stnlive.detection.stretches import changes_and_stretches
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import BORDER_KINDS, IN_PHASE, Annotation, left_out
from stnlive.protocol.base import SignalUnit
from stnlive.protocol.codec import Fields
from stnlive.protocol.detection import PAPER_LITERAL, DetectorConfig
from stnlive.protocol.estimate import METHOD_FAILED, Caveat, Estimate, Region, SiteLfp
from stnlive.protocol.packing import SiteDraft, SiteFacts
from stnlive.workers.features.summary import SampleReader, SiteSummary

_PROBABILITY_DIGITS = 3
_BLANK_SITE: Fields = {"rms_uv": None, "psi": None, "envelope_db": None}
"""The fields that a `SiteEstimate` must have, and that a site's measures may lack."""


@dataclass(frozen=True)
class ProvisionalResult:
    """The RMS and region of a site that is still being recorded."""

    nrms: float | None
    region: Region | None
    need: Need
    flags: tuple[str, ...] = ()
    """The flags that it has besides those of its own signal."""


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
        self._usual_target = config.aimed_at(targets).target
        self._chosen_target: str | None = None
        self._target_caveats = target_caveats(targets)
        self._unit = unit
        self._names = {"trajectory": trajectory, "electrode": electrode, "unit": unit}
        self._annotations: tuple[Annotation, ...] = ()
        self._asleep = False
        self._macro_offset_mm: float | None = None
        self._sites: list[Site] = []
        """The sites in recorded order."""
        self._table = FeatureTable(with_mean_distances=config.method == PAPER_LITERAL)
        self._measured: list[Site] = []
        """The sites that have features, by their slot in the table."""
        self._start_again()

    def _start_again(self) -> None:
        self._left_out: dict[int, str] = {}
        self._ascents = AscentTracker()
        self._counted: list[int] = []
        """The slots of the sites that are neither left out nor an ascent."""
        self._state: _TrackState | None = None
        self._heads: dict[bool, Estimate] = {}
        """The heads of the present state, by whether they are final."""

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
        self._forget_failure()
        self._macro_offset_mm = macro_offset_mm
        if (annotations, asleep, target) == (self._annotations, self._asleep, self._chosen_target):
            return
        if target != self._chosen_target:
            self._state = None
        self._heads = {}
        self._chosen_target = target
        self._annotations = annotations
        self._asleep = asleep
        if left_out(annotations, len(self._sites)) != self._left_out:
            self._start_again()
            for site in self._sites:
                self._enter(site)

    def add(self, depth_mm: float, summary: SiteSummary) -> None:
        """Add a finished site."""
        site = Site(len(self._sites), depth_mm, self._unit, summary)
        self._sites.append(site)
        if summary.features is not None:
            site.slot = self._table.add(depth_mm, summary.features)
            self._measured.append(site)
        self._forget_failure()
        self._enter(site)

    def add_lfp(self, lfp: tuple[SiteLfp, ...]) -> None:
        """Give the site that was added last its field potentials. No finding depends on them."""
        self._sites[-1].lfp = lfp

    def _enter(self, site: Site) -> None:
        self._heads = {}
        site.verdict = self._left_out_flag(site.index)
        if site.verdict:
            self._left_out[site.index] = site.verdict
        elif self._ascents.add(site.depth_mm, usable=site.slot is not None):
            site.verdict = ASCENT
        elif site.slot is not None:
            self._counted.append(site.slot)
            self._state = None

    def _forget_failure(self) -> None:
        """Let an outside method that failed be tried again, even on the same sites."""
        if self._state is not None and self._state.failure:
            self._state = None
            self._heads = {}

    def _left_out_flag(self, index: int) -> str | None:
        return left_out(self._annotations, index + 1).get(index) if self._annotations else None

    def provisional(self, depth_mm: float, summary: SiteSummary) -> ProvisionalResult:
        """Return how the site would be read if it ended now."""
        if flag := self._left_out_flag(len(self._sites)):
            return ProvisionalResult(None, None, Need("not_counted"), (flag,))
        if self._ascents.is_ascent(depth_mm):
            return ProvisionalResult(None, None, Need("not_counted"), (ASCENT,))
        if summary.features is None:
            return ProvisionalResult(None, None, self._unusable_need(summary, summary.flags))
        slot = self._table.add(depth_mm, summary.features)
        try:
            state = self._read([*self._counted, slot])
        finally:
            self._table.remove_last()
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
        failed_twice = [site.slot for site in self._sites[-2:]] == [None, None]
        is_dead = "dead" in flags or not summary.seconds
        return Need("no_signal" if failed_twice or is_dead else "artifact")

    def profile(self) -> Profile | None:
        """Return what the method sees, or None with no usable site."""
        return self._table.read(self._counted).profile

    def estimate(self, final: bool) -> Estimate:
        """Return the estimate that follows from the sites so far."""
        self._forget_failure()
        return EstimateDraft(self.head(final), self.sites()).validated()

    def head(self, final: bool = False) -> Estimate:
        """Return the estimate with its deepest usable site alone, and that with no spectra.

        No more of the sites is needed to compare tracks, or to notice a reversal.
        """
        if final not in self._heads:
            self._heads[final] = self._ended(self.head()) if final else self._open_head()
        return self._heads[final]

    def sites(self) -> list[SiteDraft]:
        """Return the sites from top to bottom, with all that the pictures need."""
        state = self._present_state()
        segmentation = state.segmentation or Segmentation()
        regions = segmentation.regions(len(state.slots))
        psi = phi = in_stn = [None] * len(state.slots)
        if state.profile is not None and state.segmentation is not None:
            psi = _published(state.profile.psi, 3)
            phi = _published(state.profile.along_depth.by_row(), 2)
        if segmentation.site_probabilities is not None:
            in_stn = _published(segmentation.site_probabilities, _PROBABILITY_DIGITS)
        usable = [self._measured[slot] for slot in state.slots]
        values = zip(state.nrms, regions, psi, phi, in_stn, strict=True)
        values_of = dict(zip(usable, values, strict=True))
        return [
            SiteDraft(facts, *values_of.get(site, ()))
            for site, facts in zip(self._top_to_bottom(), self.site_facts(), strict=True)
        ]

    def site_facts(self) -> list[SiteFacts]:
        """Return the facts alone of the sites, in the order of `sites`."""
        state = self._present_state()
        foreign = {self._measured[slot]: flag for slot, flag in state.foreign.items()}
        offset_mm = self._macro_offset_mm
        return [site.facts(offset_mm, foreign.get(site)) for site in self._top_to_bottom()]

    def _top_to_bottom(self) -> list[Site]:
        slots = self._present_state().slots
        if len(slots) == len(self._sites):
            return [self._measured[slot] for slot in slots]
        return sorted(self._sites, key=lambda site: -site.depth_mm)

    def _open_head(self) -> Estimate:
        state = self._present_state()
        segmentation = state.segmentation or Segmentation()
        fields: Fields = {
            **self._names,
            "method": self._config.method,
            "target": self._target,
            "final": False,
            "annotations": self._annotations,
            "status": "collecting" if state.segmentation is None else segmentation.status,
        }
        if state.slots:
            deepest = self._measured[state.slots[-1]].measures()
            region = segmentation.regions(len(state.slots))[-1]
            fields["sites"] = [_BLANK_SITE | deepest | {"nrms": state.nrms[-1], "region": region}]
        if segmentation.stn_probability is not None:
            fields["stn_probability"] = round(segmentation.stn_probability, _PROBABILITY_DIGITS)
        if state.profile is not None:
            tissue = changes_and_stretches(state.profile, state.nrms)
            fields["changes"], fields["stretches"] = tissue
        unusable_mm, frozen_mm, ascent_mm = self._depths_left_out(state)
        highest_mm = max([*state.depth_mm[:1], *unusable_mm, *ascent_mm], default=0.0)
        borders = segmentation.entry, segmentation.dlor_exit, segmentation.exit
        for name, border in zip(BORDER_KINDS, borders, strict=True):
            if border is not None:
                fields[f"{name}_mm"] = state.depth_mm[border.row]
                fields[f"{name}_interval"] = _uncertainty(border, state, highest_mm)
        fields["caveats"] = gain_caveats(state.profile)
        if state.failure:
            text = f"The method {self._config.method} {state.failure}, so no border is shown"
            fields["caveats"] = (Caveat(code=METHOD_FAILED, text=text), *fields["caveats"])
        if aim_of(self._target).has_borders:
            priors = self._config.priors
            fields["calibration"] = self._config.calibration
            fields["caveats"] += (
                *(() if self._chosen_target else self._target_caveats),
                *caveats_of(state.profile, state.segmentation, unusable_mm, priors, frozen_mm),
                *(asleep_caveats(segmentation) if self._asleep else ()),
            )
        return Estimate.model_validate(fields)

    def _ended(self, head: Estimate) -> Estimate:
        """Return a head as the final one, with the caveats that it gains by ending here."""
        state = self._present_state()
        caveats = head.caveats
        if aim_of(self._target).has_borders and state.segmentation is not None:
            has_stn = state.segmentation.entry is not None
            caveats += final_caveats(state.depth_mm, has_stn, self._config.priors)
        return head.model_copy(update={"final": True, "caveats": caveats})

    def _depths_left_out(self, state: _TrackState) -> tuple[list[float], list[float], list[float]]:
        """Return the depths of the unusable sites, of the frozen ones, and of the ascents."""
        unusable_mm = [self._measured[slot].depth_mm for slot in state.foreign]
        depths_mm: dict[str | None, list[float]] = {IN_PHASE: [], ASCENT: []}
        if len(self._counted) < len(self._sites):
            for site in self._sites:
                if site.verdict or site.slot is None:
                    depths_mm.get(site.verdict, unusable_mm).append(site.depth_mm)
        return unusable_mm, depths_mm[IN_PHASE], depths_mm[ASCENT]

    def _present_state(self) -> _TrackState:
        if self._state is None:
            self._state = self._read(self._counted)
        return self._state

    def _read(self, counted: list[int]) -> _TrackState:
        reading = self._table.read(counted)
        slots = reading.slots
        profile = reading.profile
        if profile is None:
            return _TrackState([], [], [], None, reading.foreign)
        if self._config.method not in OWN_SEGMENTERS:
            profile = replace(profile, samples=self._samples_at(slots))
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
            slots=slots,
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
        samples = [self._measured[slot].samples for slot in slots]
        return tuple(reader for reader in samples if reader is not None)


def _published(values: Doubles, digits: int) -> list[Any]:
    """Return rounded values. No model checks them, and displays would skip a message with NaN."""
    if not math.isfinite(values.sum()):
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


def _uncertainty(border: Border, state: _TrackState, highest_mm: float) -> Fields | None:
    """Return a border's interval. It reaches up to the site before, as the change lies between."""
    interval = border.interval
    if interval is None:
        return None
    top_mm = state.depth_mm[interval.first - 1] if interval.first else highest_mm
    bottom_mm = state.depth_mm[interval.last]
    return {"top_mm": top_mm, "bottom_mm": bottom_mm, "confidence": interval.confidence}
