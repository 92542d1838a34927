"""The windows of a piece of field potential, with its artifacts subtracted or flagged."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stnlive.core.arrays import Doubles, Mask
from stnlive.workers.features.field import pulses, tones, tremor
from stnlive.workers.features.field.gaps import FLAT_S, bridged_parts, find_missing
from stnlive.workers.features.field.spectra import coarse, densities, refined, windows_of

MOST_MISSING = 0.25
"""The share of a window that may be missing, if it is to be shown at all."""
_MODELS = {
    "line": tones.railway_tones,
    "pulses": pulses.heartbeats,
    "harmonics": tremor.tremor_harmonics,
}
"""The search for each kind of artifact that can be subtracted, by its flag."""


@dataclass(frozen=True)
class Window:
    """One second of a contact's signal."""

    first_sample: int
    density: Doubles
    """The power density after the artifacts were subtracted."""
    subtracted: dict[str, Doubles]
    """The power density of each artifact that was subtracted, by its flag."""
    flags: frozenset[str]
    """The artifacts that are still in it."""


def clean_windows(samples_uv: Doubles, rate_hz: float, first_sample: int) -> Iterator[Window]:
    """Yield the windows of a piece, in which NaN marks a missing sample."""
    is_missing = find_missing(samples_uv, rate_hz)
    for part in bridged_parts(is_missing, FLAT_S * rate_hz):
        if part.stop - part.start >= round(rate_hz):
            first = first_sample + part.start
            yield from _part_windows(samples_uv[part], is_missing[part], rate_hz, first)


def _part_windows(
    samples_uv: Doubles, is_missing: Mask, rate_hz: float, first_sample: int
) -> Iterator[Window]:
    """Yield the windows of a part with only short gaps. One that holds a gap is flagged."""
    if is_missing.any():
        # Artifacts are found better in a long part than in the short runs between its gaps.
        present = np.flatnonzero(~is_missing)
        samples_uv = np.interp(np.arange(len(samples_uv)), present, samples_uv[present])
    missing_shares = windows_of(is_missing, rate_hz).mean(axis=1)
    subtracted: dict[str, Doubles] = {}
    masks = {"stimulation": np.ones(len(missing_shares), bool)}
    if not tones.has_stimulation(samples_uv, rate_hz):
        samples_uv, subtracted, masks = _cleaned(samples_uv, rate_hz)
    masks["gap"] = missing_shares > 0
    hop = round(rate_hz) // 2
    for row, density in enumerate(densities(samples_uv, rate_hz)):
        if missing_shares[row] <= MOST_MISSING and density.min() > 0:
            yield Window(
                first_sample + row * hop,
                density,
                {flag: rows[row] for flag, rows in subtracted.items()},
                frozenset(flag for flag, mask in masks.items() if mask[row]),
            )


def _cleaned(
    samples_uv: Doubles, rate_hz: float
) -> tuple[Doubles, dict[str, Doubles], dict[str, Mask]]:
    """Return the signal less the artifacts that can be modelled, and two things by flag.

    These are the densities of what was subtracted, and a mask of the windows that are still spoilt.
    """
    coarse_uv, step = coarse(samples_uv, rate_hz)
    coarse_hz = rate_hz / step
    subtracted = {}
    for flag, artifact_uv in _artifacts(coarse_uv, coarse_hz):
        coarse_uv = coarse_uv - artifact_uv
        fine_uv = refined(artifact_uv, step)[: len(samples_uv)]
        samples_uv = samples_uv - fine_uv
        subtracted[flag] = densities(fine_uv, rate_hz)
    ratios = np.zeros(len(samples_uv))
    ratios[::step] = pulses.pulse_ratios(coarse_uv, coarse_hz)
    is_pulsed = pulses.pulsed_windows(samples_uv, ratios, rate_hz)
    has_tone = np.full(len(is_pulsed), tones.has_steady_tone(coarse_uv, coarse_hz))
    return samples_uv, subtracted, {"pulses": is_pulsed, "line": has_tone}


def _artifacts(samples_uv: Doubles, rate_hz: float) -> Iterator[tuple[str, Doubles]]:
    """Yield the flag and the signal of each artifact, first the one that explains the most.

    One artifact can pass for another in part: a tremor's harmonic for a tone, or its crests for
    beats. So the others are sought again in what is left.
    """
    untried = dict(_MODELS)
    while True:
        modelled = ((flag, model(samples_uv, rate_hz)) for flag, model in untried.items())
        found = {flag: uv for flag, uv in modelled if uv is not None}
        if not found:
            return
        left = {flag: np.diff(samples_uv - uv).var() for flag, uv in found.items()}
        best = min(left, key=left.__getitem__)
        yield best, found[best]
        samples_uv = samples_uv - found[best]
        del untried[best]
