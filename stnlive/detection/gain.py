"""Finds where the amplifier's gain was changed, so that the step is not taken for tissue.

Cells change a signal's texture along with its RMS. Gain changes the RMS alone.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles, Mask
from stnlive.detection.log_rms import LOG_RMS
from stnlive.workers.features.cues import NOISE_GRAIN
from stnlive.workers.jit import jit

SPIKY_GRAIN = 0.12
"""The grain, over that of noise, that no real quiet site reaches and real STN sites do."""


@dataclass(frozen=True)
class GainTuning:
    """Which steps in RMS cannot be tissue."""

    quiet_rate_hz: float = 10.0
    """Rate of spikes under which a site with no grain is quiet."""
    among_cells_ratio: float = 3.0
    """The least ratio of RMS that counts as a change of gain between sites with cells."""
    greatest_ratio: float = 12.0
    """Greatest step. A larger one is a dead or a broken input, whose sites are unusable."""
    log_rms_per_grain: float = 3.0
    """Step in RMS that each unit of change in grain explains."""
    window_sites: int = 2
    """Number of sites on either side, as far as they are recorded, that must all bear it out."""


GAINS = GainTuning()


@dataclass(frozen=True)
class GainStep:
    """A change of gain."""

    depth_mm: float
    """The depth of the first site at the new gain."""
    ratio: float
    is_removed: bool = True
    """Whether it is taken out of the RMS. One that might as well be tissue is not."""


def find_gain(
    depth_mm: Doubles, log_rms: Doubles, grain: Doubles, tilt: Doubles, spike_rate_hz: Doubles
) -> tuple[Doubles, tuple[GainStep, ...]]:
    """Return the log gain to take out of each site, and its steps. Sites are in recorded order."""
    is_quiet = (grain - NOISE_GRAIN < SPIKY_GRAIN) & (spike_rate_hz < GAINS.quiet_rate_hz)
    gain = np.zeros(len(log_rms))
    if not _has_jump(log_rms, is_quiet, LOG_RMS.floor_rise_ratio, GAINS.among_cells_ratio):
        return gain, ()
    texture = GAINS.log_rms_per_grain * grain + LOG_RMS.log_rms_per_texture * tilt
    steps = _steps(log_rms, texture, is_quiet)
    # Noise that rises and falls again has the shape of a nucleus whose cells are all far away.
    goes_up_and_down = np.sign(list(steps.values())).tolist() == [1, -1]
    is_removed = not (goes_up_and_down and is_quiet[min(steps) : max(steps)].all())
    for first, step in steps.items() if is_removed else ():
        gain[first:] += step
    found = (GainStep(float(depth_mm[k]), math.exp(step), is_removed) for k, step in steps.items())
    return gain, tuple(found)


@jit()
def _has_jump(log_rms: Doubles, is_quiet: Mask, quiet_ratio: float, cells_ratio: float) -> bool:
    """Return whether the RMS jumps between two sites of one kind. On most tracks it never does."""
    last_quiet = last_with_cells = np.nan
    for site in range(len(log_rms)):
        if is_quiet[site]:
            is_jump = abs(log_rms[site] - last_quiet) >= math.log(quiet_ratio)
            last_quiet = log_rms[site]
        else:
            is_jump = abs(log_rms[site] - last_with_cells) >= math.log(cells_ratio)
            last_with_cells = log_rms[site]
        if is_jump:
            return True
    return False


def _steps(log_rms: Doubles, texture: Doubles, is_quiet: Mask) -> dict[int, float]:
    """Return each step's log ratio by its first site."""
    log_rms = log_rms.copy()
    steps: dict[int, float] = {}
    for sites, least_ratio in (
        (np.flatnonzero(~is_quiet), GAINS.among_cells_ratio),
        (np.flatnonzero(is_quiet), LOG_RMS.floor_rise_ratio),
    ):
        least = math.log(least_ratio)
        for place in np.flatnonzero(np.abs(np.diff(log_rms[sites])) >= least).tolist():
            before = sites[: place + 1][-GAINS.window_sites :]
            after = sites[place + 1 :][: GAINS.window_sites]
            is_adjacent = after[0] == before[-1] + 1
            # Two nuclei may differ by any amount, where a track has one noise floor.
            is_comparable = is_adjacent or is_quiet[after[0]]
            step = _step(log_rms, texture, before, after, least) if is_comparable else 0.0
            if step:
                first = _first_site(log_rms - texture, before[-1], after[0], step)
                steps[first] = steps.get(first, 0.0) + step
                log_rms[first:] -= step
    return dict(sorted(steps.items()))


def _step(
    log_rms: Doubles,
    texture: Doubles,
    before: NDArray[np.intp],
    after: NDArray[np.intp],
    least: float,
) -> float:
    """Return the step between two runs of sites, or 0 if tissue or one odd site can explain it."""
    step = float(log_rms[after].mean() - log_rms[before].mean())
    if len(before) < GAINS.window_sites or abs(step) > math.log(GAINS.greatest_ratio):
        return 0.0
    sign = math.copysign(1, step)
    surely = (sign * log_rms[after]).min() - (sign * log_rms[before]).max()
    explained = max(sign * (texture[after].mean() - texture[before].mean()), 0)
    return step if surely - explained >= least else 0.0


def _first_site(unexplained: Doubles, last_before: int, first_after: int, step: float) -> int:
    """Return the site, up to the first one known to be past a step, at which it fits best."""
    jumps = np.diff(unexplained[last_before : first_after + 1])
    return int(last_before + 1 + np.argmax(jumps * step))
