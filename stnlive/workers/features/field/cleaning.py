"""The windows of a piece of field potential, with its artifacts subtracted or flagged."""

from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from stnlive.core.arrays import Doubles, Mask
from stnlive.workers.features.field.gaps import FLAT_S, bridged_parts, find_missing
from stnlive.workers.features.field.pulses import PulseSearch, sharply_pulsed_windows
from stnlive.workers.features.field.spectra import (
    Transform,
    coarse,
    densities,
    refined,
    window_starts,
)
from stnlive.workers.features.field.tones import ToneSearch, has_stimulation
from stnlive.workers.features.field.tremor import tremor_harmonics
from stnlive.workers.features.screening import may_lack_samples

MOST_MISSING = 0.25
"""The share of a window that may be missing, if it is to be shown at all."""


class Window(NamedTuple):
    """One second of a contact's signal."""

    first_sample: int
    density: Doubles
    """The power density after the artifacts were subtracted."""
    subtracted: dict[str, Doubles]
    """The power density of each artifact that was subtracted, by its flag."""
    flags: frozenset[str]
    """The artifacts that are still in it."""


def clean_windows(samples_uv: Doubles, rate_hz: float, first_sample: int) -> Iterator[Window]:
    """Yield the windows of a piece of 1 s or more, in which NaN marks a missing sample."""
    if not may_lack_samples(samples_uv, rate_hz):
        yield from _part_windows(samples_uv, None, rate_hz, first_sample)
        return
    is_missing = find_missing(samples_uv, rate_hz)
    for part in bridged_parts(is_missing, FLAT_S * rate_hz):
        if part.stop - part.start >= round(rate_hz):
            first = first_sample + part.start
            yield from _part_windows(samples_uv[part], is_missing[part], rate_hz, first)


def _part_windows(
    samples_uv: Doubles, is_missing: Mask | None, rate_hz: float, first_sample: int
) -> Iterator[Window]:
    """Yield the windows of a part with only short gaps. One that holds a gap is flagged."""
    starts = window_starts(len(samples_uv), rate_hz)
    length = round(rate_hz)
    missing_counts = [0] * len(starts)
    if is_missing is not None and is_missing.any():
        # Artifacts are found better in a long part than in the short runs between its gaps.
        present = np.flatnonzero(~is_missing)
        samples_uv = np.interp(np.arange(len(samples_uv)), present, samples_uv[present])
        missing_counts = [int(is_missing[start : start + length].sum()) for start in starts]
    subtracted: dict[str, Doubles] = {}
    if has_stimulation(samples_uv, rate_hz):
        left, marks = densities(samples_uv, rate_hz), {"stimulation": [True] * len(starts)}
    else:
        left, subtracted, marks = _cleaned(samples_uv, rate_hz)
    marks["gap"] = [count > 0 for count in missing_counts]
    has_power = (left.min(axis=1) > 0).tolist()
    for row, start in enumerate(starts):
        if has_power[row] and missing_counts[row] <= MOST_MISSING * length:
            yield Window(
                first_sample + start,
                left[row],
                {flag: rows[row] for flag, rows in subtracted.items()},
                frozenset([flag for flag, is_marked in marks.items() if is_marked[row]]),
            )


def _cleaned(
    samples_uv: Doubles, rate_hz: float
) -> tuple[Doubles, dict[str, Doubles], dict[str, list[bool]]]:
    """Return the densities once the artifacts that can be modelled are subtracted.

    Then come, by flag, the densities of what was subtracted, and which windows are still spoilt.
    """
    coarse_uv, step = coarse(samples_uv, rate_hz)
    search = _Search(coarse_uv, rate_hz / step)
    subtracted: dict[str, Doubles] = {}
    # One artifact can pass for another in part: a tremor's harmonic for a tone, or its crests for
    # beats. So the others are sought again in what the greatest leaves.
    while found := search.greatest_artifact(but_for=subtracted):
        flag, artifact_uv = found
        coarse_uv = coarse_uv - artifact_uv
        fine_uv = refined(artifact_uv, step)[: len(samples_uv)]
        samples_uv = samples_uv - fine_uv
        subtracted[flag] = densities(fine_uv, rate_hz)
        search = _Search(coarse_uv, rate_hz / step)
    left = densities(samples_uv, rate_hz)
    starts = window_starts(len(samples_uv), rate_hz)
    is_pulsed = search.pulses.spoilt_windows(starts, round(rate_hz), step)
    is_pulsed |= sharply_pulsed_windows(samples_uv, left, rate_hz)
    has_tone = [search.tones.has_steady_tone()] * len(starts)
    return left, subtracted, {"pulses": is_pulsed.tolist(), "line": has_tone}


class _Search:
    """The searches for artifacts in one coarse signal, which share its transforms."""

    def __init__(self, samples_uv: Doubles, rate_hz: float) -> None:
        self._samples_uv = samples_uv
        transform = Transform(samples_uv, rate_hz)
        self.tones = ToneSearch(samples_uv, rate_hz)
        self.pulses = PulseSearch(transform)
        self._models: dict[str, Callable[[], Doubles | None]] = {
            "line": self.tones.railway_tones,
            "pulses": self.pulses.heartbeats,
            "harmonics": partial(tremor_harmonics, transform),
        }

    def greatest_artifact(self, but_for: Container[str]) -> tuple[str, Doubles] | None:
        """Return the flag and the signal of the artifact that explains the most, if any."""
        modelled = ((flag, model()) for flag, model in self._models.items() if flag not in but_for)
        found = [(flag, uv) for flag, uv in modelled if uv is not None]
        return min(found, key=lambda item: np.diff(self._samples_uv - item[1]).var(), default=None)
