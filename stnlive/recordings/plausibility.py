"""Checks that a signal is plausible for a brain.

File readers, `api.analyze` and `Feed` share them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.core.errors import StnliveError

Values = NDArray[Any]
Say = Callable[[str], None]

QUIET_UV = (1.0, 300.0)
"""The plausible range of the spike band's SD at a track's quieter sites, in µV.

An electrode's own noise is 3 to 30 µV.
"""
MIN_CHECKED_SITES = 8
"""The number of sites that is enough to judge the scale by."""
_FLAT_S = 0.002
_SLOW_S, _SLOW_SHARE = 0.0025, 0.2
"""An LFP is detected by averaging over `_SLOW_S`, if that keeps `_SLOW_SHARE` of the power.

Averaging keeps a few hundredths of the spike band's power, and most of an LFP's.
"""


def is_clock(values: Values) -> bool:
    """Return whether values rise steadily, as times and sample numbers do and no signal does."""
    head = np.asarray(values[:2_000], np.float64)
    with np.errstate(invalid="ignore"):
        steps = np.diff(head)
    rises = np.count_nonzero(steps)
    return bool(len(steps) >= 20 and (steps >= 0).all() and rises > len(steps) / 60)


def without_padding(samples: Values, rate_hz: float) -> Values:
    """Return the samples without padding: NaN or flat at the end, or flat at the start."""
    edge = math.ceil(_FLAT_S * rate_hz)
    # Most signal needs no look at more than its ends.
    if len(samples) > 2 * edge and _moves(samples[:edge]) and _moves(samples[-edge:]):
        return samples
    finite = np.isfinite(samples)
    if not finite.any():
        return samples
    kept = samples[: len(samples) - int(finite[::-1].argmax())]
    # All of it is flat if both are 0: a dead electrode, which is not padding.
    head = int((kept != kept[0]).argmax())
    tail = int((kept != kept[-1])[::-1].argmax())
    head, tail = (count if count >= _FLAT_S * rate_hz else 0 for count in (head, tail))
    return kept[head : len(kept) - tail] if head + tail < len(kept) else kept


def _moves(samples: Values) -> bool:
    return bool(np.isfinite(samples).all() and samples.min() < samples.max())


def is_wide_band(samples: Values, rate_hz: float) -> bool:
    """Return whether so much of the signal is slow waves that it cannot be the spike band."""
    size = round(_SLOW_S * rate_hz)
    if len(samples) < 20 * size or not np.isfinite(samples).all():
        return False
    blocks = np.asarray(samples[: min(len(samples) // size, 1_000) * size], float).reshape(-1, size)
    # Medians, so that a pop of the electrode is not taken for an LFP.
    means = blocks.mean(axis=1)
    slow = (np.median(np.abs(means - np.median(means))) / 0.6745) ** 2
    return bool(slow > _SLOW_SHARE * (slow + np.median(blocks.var(axis=1))))


def spike_band_sd_uv(samples: Values, uv_per_count: float = 1.0) -> float:
    """Return the SD of spike-band samples, or 0 if there are none."""
    return _sd(_finite(samples)) * uv_per_count


def _finite(samples: Values) -> Values:
    if samples.dtype.kind != "f":
        return samples
    is_finite = np.isfinite(samples)
    return samples if is_finite.all() else samples[is_finite]


def _sd(finite: Values) -> float:
    """Return the SD to about five digits. Sums in float32 take a tenth of the time of `std`."""
    if not len(finite):
        return 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        # Less its first sample, so that an offset costs no digits.
        values = np.subtract(finite, finite[0], dtype=np.float32)
        mean = float(np.einsum("i->", values)) / len(values)
        variance = float(values @ values) / len(values) - mean**2
    is_sound = mean**2 / 100 < variance < math.inf
    return math.sqrt(variance) if is_sound else float(finite.std(dtype=np.float64))


def implausible_quiet_uv(rms_uv: Sequence[float]) -> float | None:
    """Return the lower quartile of these RMS values if no brain gives it, or else None."""
    if not rms_uv:
        return None
    quiet_uv = float(np.quantile(rms_uv, 0.25))
    return None if QUIET_UV[0] <= quiet_uv <= QUIET_UV[1] else quiet_uv


@dataclass(frozen=True)
class SiteAmplitudes:
    """The sizes of one electrode's signal at one site, in µV."""

    band_uv: float
    """The SD of the spike band, in µV."""
    sd_uv: float
    peak_uv: float
    """The peak in µV. It and `sd_uv` are of the signal as it was stored."""
    lone_peak: bool
    """Whether the peak is a true extreme: the signal is neither clipped nor coarsely quantised."""

    @classmethod
    def of(cls, stored: Values, band: Values, uv_per_count: float) -> "SiteAmplitudes":
        """Return the sizes of a signal as stored, and filtered to the spike band."""
        finite = _finite(stored)
        peak = max(float(finite.max(initial=0)), -float(finite.min(initial=0)))
        at_peak = sum(np.count_nonzero(finite == end) for end in _ends(finite, peak))
        lone = at_peak <= 2 and (stored.dtype.kind == "f" or peak > 100)
        sd_uv = _sd(finite) * uv_per_count
        band_uv = sd_uv if band is stored else spike_band_sd_uv(band, uv_per_count)
        return cls(band_uv, sd_uv, peak * uv_per_count, bool(lone))


def _ends(samples: Values, peak: float) -> set[float]:
    """Return plus and minus the peak. They are integers for integer samples, to compare faster."""
    size = peak if samples.dtype.kind == "f" else int(peak)
    return {size, -size}


class AmplitudeCheck:
    """A check of a trajectory's amplitudes. It doubts their scale, and refuses normalised ones."""

    def __init__(self, say: Say, remedy: str, has_scale: bool = True) -> None:
        """Set up the check.

        `say` gets each doubt. `remedy` tells how this kind of input states its scale.
        """
        self._say = say
        self._remedy = remedy
        self._sites: dict[int, Mapping[int, SiteAmplitudes]] = {}
        self._scale_judged = not has_scale
        self.is_settled = False
        """Whether the sites so far have passed every check, so that no more need be measured."""

    def add(self, index: int, by_electrode: Mapping[int, SiteAmplitudes]) -> None:
        """Note a site."""
        self._sites[index] = by_electrode
        if len(self._sites) >= MIN_CHECKED_SITES:
            self._judge_scale()
            self.is_settled = self._scale_judged and all(map(_varies, self._tracks()))

    def finish(self) -> None:
        """Judge the whole trajectory. Raises `StnliveError` if its amplitudes say nothing."""
        self._judge_scale()
        for track in self._tracks():
            by = _scaled_by(track)
            if by:
                raise StnliveError(
                    f"each site's signal has the same {by}, so each was normalised by itself. That "
                    "wipes out the RMS by which the STN is found. Export all sites with one gain"
                )

    def _tracks(self) -> list[list[SiteAmplitudes]]:
        """Return the groups of sites to test for having been normalised one by one."""
        sites = [site for site in self._sites.values() if site]
        tracks = [[s[e] for s in sites if e in s] for e in {e for site in sites for e in site}]
        # A file with several channels is scaled by the greatest of them.
        tracks.append(
            [max(site.values(), key=lambda amplitudes: amplitudes.peak_uv) for site in sites]
        )
        return [[site for site in track if site.sd_uv] for track in tracks]

    def _judge_scale(self) -> None:
        """Warn once if no electrode's quiet sites have an RMS that a brain could give."""
        if self._scale_judged:
            return
        by_electrode: dict[int, list[float]] = {}
        for site in self._sites.values():
            for electrode_id, amplitudes in site.items():
                if amplitudes.band_uv:
                    by_electrode.setdefault(electrode_id, []).append(amplitudes.band_uv)
        if not by_electrode:
            return
        self._scale_judged = True
        # A wrong scale spoils every input. One faint input among sound ones has no electrode.
        if any(implausible_quiet_uv(rms_uv) is None for rms_uv in by_electrode.values()):
            return
        quiet_uv = implausible_quiet_uv(max(by_electrode.values(), key=min))
        if quiet_uv is not None:
            quiet_text = f"{quiet_uv / 1000:.3g} mV" if quiet_uv >= 1000 else f"{quiet_uv:.3g} µV"
            self._say(
                f"quiet sites have an RMS of {quiet_text}, where a brain gives 3 to 30 µV, "
                "so the unit or scale is wrong. No border depends on it, but every µV does. "
                f"{self._remedy}"
            )


def _scaled_by(track: Sequence[SiteAmplitudes]) -> str | None:
    if len(track) < 5:
        return None
    peaks_uv, sds_uv = np.array([(site.peak_uv, site.sd_uv) for site in track]).T
    crests = peaks_uv / sds_uv
    lone = np.mean([site.lone_peak for site in track]) > 0.5
    if lone and _alike(peaks_uv) and not _alike(sds_uv):
        return "peak"
    # Made-up noise may well have one RMS throughout, but then it has no spikes.
    return (
        "RMS"
        if _alike(sds_uv) and np.quantile(crests, 0.9) > 1.25 * np.quantile(crests, 0.25)
        else None
    )


def _varies(track: Sequence[SiteAmplitudes]) -> bool:
    """Return whether most of a track's sites differ, in their peak and in their RMS."""
    if len(track) < MIN_CHECKED_SITES:
        return False
    peaks_uv, sds_uv = np.array([(site.peak_uv, site.sd_uv) for site in track]).T
    return not _alike(peaks_uv, share=0.5) and not _alike(sds_uv, share=0.5)


def _alike(values: Values, share: float = 0.9) -> bool:
    return bool(np.mean(np.abs(values / np.median(values) - 1) < 5e-4) >= share)
