"""Finds an input with no electrode on it, by comparing the tracks of one trajectory.

Such an input picks up a little of its neighbours' signal, and by itself looks like a faint track.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

from stnlive.protocol.estimate import EMPTY_INPUT, Caveat, Estimate


@dataclass(frozen=True)
class InputTuning:
    """When an input is taken to be empty."""

    fainter_ratio: float = 8.0
    """Factor by which its baseline lies under another's. Real electrodes differ by 3 or so."""
    least_baseline_uv: float = 3.0
    """Baseline from which it has an electrode, however noisy the others are."""


INPUTS = InputTuning()


def with_empty_inputs_marked(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Return the estimates, with a caveat on each whose input seems to have no electrode."""
    baselines = [_baseline(estimate) for estimate in estimates]
    marked = []
    for place, (estimate, own) in enumerate(zip(estimates, baselines, strict=True)):
        others = [other for n, other in enumerate(baselines) if other and n != place]
        ratio = _times_fainter(own, others, estimate.unit == "µV") if own and others else 1.0
        if ratio < INPUTS.fainter_ratio:
            marked.append(estimate)
            continue
        text = f"Its signal is {ratio:.0f} times fainter than another's: it may have no electrode"
        caveats = (Caveat(code=EMPTY_INPUT, text=text), *estimate.caveats)
        marked.append(estimate.model_copy(update={"caveats": caveats}))
    return marked


def _times_fainter(own: float, others: list[float], has_scale: bool) -> float:
    if not has_scale:
        # One noisy electrode must not make all the others look empty.
        return median_high(others) / own
    return max(others) / own if own < INPUTS.least_baseline_uv else 1.0


def _baseline(estimate: Estimate) -> float | None:
    """Return the RMS of a track's quiet baseline, which follows from any usable site."""
    for site in estimate.sites:
        rms = site.rms_uv or site.rms_counts
        if rms and site.nrms:
            return rms / site.nrms
    return None
