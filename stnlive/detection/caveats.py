"""Reasons to doubt a track's finding as a whole: where the method's assumptions do not hold."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.anatomy import may_be_snr
from stnlive.detection.gain import SPIKY_GRAIN
from stnlive.detection.possible import possible_span_mm
from stnlive.detection.profile import NEAR_MM, Profile, Segmentation
from stnlive.protocol.detection import STN, Priors
from stnlive.protocol.estimate import ASLEEP, POSSIBLE_STN, UNCERTAIN_TARGET, Caveat
from stnlive.workers.features.cues import NOISE_GRAIN


@dataclass(frozen=True)
class CaveatTuning:
    """When a track is out of the ordinary."""

    span_mm: float = 2.1
    """Length beyond which a gap could hold a short STN: just over the widest usual step."""
    loud_ratio: float = 2.0
    """RMS over the floor that is usual in the STN, and that the thalamus seldom keeps up."""
    floor_quantile: float = 0.1
    """The quantile of a track's RMS values that stands for its floor."""
    unusual_sds: float = 2.0
    """Distance above the STN's usual top from which an entry is unusual, in SDs of the prior."""
    possible_probability: float = 0.1
    """Probability of an STN from which it is not ruled out."""


CAVEATS = CaveatTuning()
_JITTER_MM = 0.05


def caveats_of(
    profile: Profile | None,
    segmentation: Segmentation | None,
    unusable_mm: Sequence[float],
    priors: Priors,
    frozen_mm: Sequence[float] = (),
) -> tuple[Caveat, ...]:
    """Return the caveats that hold whether or not the trajectory has ended."""
    usable_mm = [] if profile is None else profile.depth_mm.tolist()
    gaps = _gaps(usable_mm, unusable_mm, segmentation or Segmentation(), priors)
    found = [_gap_caveat(gaps, frozen_mm)] if gaps else []
    if profile is not None and segmentation is not None:
        found += _of_signal(profile, segmentation, priors)
    return tuple(found)


def final_caveats(usable_mm: Sequence[float], has_stn: bool, priors: Priors) -> tuple[Caveat, ...]:
    """Return the caveats of a finished track whose depths alone may explain that it has no STN."""
    if has_stn or not usable_mm:
        return ()
    bottom_mm = min(usable_mm)
    span_mm = max(usable_mm) - bottom_mm
    if bottom_mm > priors.entry_mm - priors.entry_sd_mm:
        text = f"Recorded only down to {_signed(bottom_mm)} mm: the STN may lie deeper"
        return (Caveat(code="ended_high", text=text),)
    if span_mm < CAVEATS.span_mm:
        return (Caveat(code="short_track", text=f"Only {span_mm:.1f} mm was recorded"),)
    return ()


def asleep_caveats(found: Segmentation) -> tuple[Caveat, ...]:
    """Return a sleeping patient's caveat, if the track has an STN with no DLOR."""
    if found.entry is None:
        return ()
    is_empty = found.dlor_exit is not None and found.dlor_exit.row == found.entry.row
    was_never_found = found.dlor_exit is None and found.exit is not None
    if is_empty or was_never_found:
        return (Caveat(code=ASLEEP, text="Asleep: anaesthesia can hide the DLOR's rhythm"),)
    return ()


def gain_caveats(profile: Profile | None) -> tuple[Caveat, ...]:
    """Return the caveat of a track whose RMS stepped with no change of texture."""
    if profile is None or not profile.gain_steps:
        return ()
    first, *others = profile.gain_steps
    verb = "rose" if first.ratio > 1 else "fell"
    where = f"{_signed(first.depth_mm)} mm" + (", and stepped again" if others else "")
    verdict = "That is taken for a change of gain or impedance, and not for tissue"
    if not first.is_removed:
        verdict = "No cells were seen there, so it may be a change of gain"
    text = f"The RMS {verb} {max(first.ratio, 1 / first.ratio):.1f} times at {where}. {verdict}"
    return (Caveat(code="gain_step", text=text),)


def target_caveats(targets: Sequence[str]) -> tuple[Caveat, ...]:
    """Return the caveat of a recording that may have been aimed at another nucleus than the STN."""
    if STN in targets and len(set(targets)) > 1:
        text = "The target may not be the STN: another nucleus can look like it"
        return (Caveat(code=UNCERTAIN_TARGET, text=text),)
    return ()


def _highest_entry_mm(priors: Priors) -> float:
    return priors.entry_mm + CAVEATS.unusual_sds * priors.entry_sd_mm


def _gaps(
    usable_mm: list[float], unusable_mm: Sequence[float], found: Segmentation, priors: Priors
) -> list[tuple[float, float]]:
    """Return the top and bottom of each gap between usable sites that could hide a border."""
    borders_mm = [usable_mm[b.row] for b in (found.entry, found.dlor_exit, found.exit) if b]
    # Below the exit, and far above any STN, there is no border to hide.
    top_mm = max([_highest_entry_mm(priors), *(mm + CAVEATS.span_mm for mm in borders_mm)])
    last_mm = usable_mm[found.exit.row] if found.exit else -np.inf
    everywhere = [*usable_mm, *unusable_mm]
    edges_mm = [max(everywhere), *usable_mm, min(everywhere)] if everywhere else []
    gaps = []
    for upper, lower in itertools.pairwise(edges_mm):
        if upper - lower <= NEAR_MM:
            continue
        length_mm = min(upper, top_mm) - max(lower, last_mm)
        if length_mm <= NEAR_MM + _JITTER_MM:
            continue
        lost_mm = {mm for mm in unusable_mm if lower <= mm <= upper} - {*usable_mm}
        is_long = length_mm > CAVEATS.span_mm
        lost_several = len(lost_mm) > 1
        lost_one_above_border = bool(lost_mm) and lower in borders_mm
        if is_long or lost_several or lost_one_above_border:
            gaps.append((upper, lower))
    return gaps


def _gap_caveat(gaps: list[tuple[float, float]], frozen_mm: Sequence[float]) -> Caveat:
    joined = gaps[:1]
    for upper, lower in gaps[1:]:
        last_upper, last_lower = joined[-1]
        if last_lower == upper:
            joined[-1] = last_upper, lower
        else:
            joined.append((upper, lower))
    spans = [f"{_signed(upper)} to {_signed(lower)}" for upper, lower in joined]
    where = ", ".join(spans[:2]) + " mm" + (" and more" if spans[2:] else "")
    if any(lower < mm < upper for upper, lower in gaps for mm in frozen_mm):
        way_back = 'To get its sites back, remove "Borders frozen" under Annotations'
        text = f"Not analysed from {where}: a border may lie there. {way_back}"
    else:
        amount = "No" if len(joined) == len(gaps) else "Little"
        text = f"{amount} usable signal from {where}: a border may lie there"
    return Caveat(code="unheard", text=text)


def _signed(depth_mm: float) -> str:
    text = f"{depth_mm:+.1f}"
    return text if float(text) else "0.0"


def _of_signal(profile: Profile, found: Segmentation, priors: Priors) -> Iterator[Caveat]:
    depth_mm = profile.depth_mm
    entry = found.entry
    if not entry and (where := _possible_depths(depth_mm, found)):
        yield Caveat(code=POSSIBLE_STN, text=f"An STN may lie {where} mm")
    began_inside = entry.row == 0 if entry else depth_mm[0] < priors.entry_mm
    # An STN that stands out proves that something quieter was recorded.
    all_spiky = not entry and profile.grain.min() - NOISE_GRAIN > SPIKY_GRAIN
    if began_inside or all_spiky:
        yield Caveat(code="no_baseline", text="No quiet baseline was recorded above the STN")
    if entry and may_be_snr(depth_mm[entry.row], priors):
        yield Caveat(code="deep_entry", text="It begins so deep that it may be the SNr")
    elif entry and not began_inside and depth_mm[entry.row] > _highest_entry_mm(priors):
        yield Caveat(code="high_entry", text="It begins so high that it may be the thalamus")
    elif not entry and (loud := _loud_depths(profile, found.snr)):
        text = f"Loud from {_signed(loud[0])} to {_signed(loud[1])} mm, but not taken for the STN"
        yield Caveat(code="loud_stretch", text=text)


def _possible_depths(depth_mm: Doubles, found: Segmentation) -> str | None:
    """Return in words where an STN may lie, unless the signal speaks against one."""
    by_site = found.site_probabilities
    if by_site is None or (found.stn_probability or 0) < CAVEATS.possible_probability:
        return None
    probability_at_mm = dict(zip(depth_mm.tolist(), by_site.tolist(), strict=True))
    top, bottom = map(_signed, possible_span_mm(probability_at_mm))
    return f"at {top}" if top == bottom else f"from {top} to {bottom}"


def _loud_depths(profile: Profile, snr: range) -> tuple[float, float] | None:
    """Return the top and bottom of the first long run of sites as loud as an STN."""
    loud = profile.log_rms - np.quantile(profile.log_rms, CAVEATS.floor_quantile) > np.log(
        CAVEATS.loud_ratio
    )
    loud[snr.start : snr.stop] = False
    for is_loud, rows in itertools.groupby(range(len(loud)), loud.__getitem__):
        run_mm = profile.depth_mm[list(rows)]
        if is_loud and run_mm[0] - run_mm[-1] > CAVEATS.span_mm:
            return float(run_mm[0]), float(run_mm[-1])
    return None
