"""The part of a site's RMS that is due to cells, and not to a higher noise floor."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stnlive.core.arrays import Doubles
from stnlive.detection.baseline import BASELINE_SITES
from stnlive.workers.features.cues import NOISE_GRAIN
from stnlive.workers.jit import jit


class LogRmsTuning(NamedTuple):
    """From a site's cues to its log RMS: the natural logarithm of a ratio."""

    log_rms_per_texture: float = 1.5
    """The most log RMS that grain and tilt can vouch for. Cells raise all three, where a louder
    amplifier raises only the RMS."""
    log_rms_per_grain: float = 12.0
    """The most log RMS that grain alone can vouch for. Cells make at least this little grain, and
    steady noise of their pitch makes none."""
    floor_rise_ratio: float = 1.7
    """Rise in RMS beyond which no texture is needed: real noise floors step by less."""
    grain_share: float = 0.5
    """Weight of the grain that is added to the log RMS. Near cells add much grain, and little
    RMS."""


LOG_RMS = LogRmsTuning()


@dataclass(frozen=True)
class Rise:
    """Each site's log RMS over that of the quietest sites."""

    in_all: Doubles
    """The rise, whatever its cause."""
    by_texture: Doubles
    """The rise as far as the site's texture bears it out."""
    hidden: float
    """The rise of the quietest sites themselves. If even they have spikes, the floor is lower."""

    def due_to_cells(self, may_start_inside: bool) -> Doubles:
        """Return the log RMS that is due to cells."""
        return self.by_texture + self.hidden if may_start_inside else self.by_texture


def rise_of(log_rms: Doubles, grain: Doubles, tilt: Doubles) -> Rise:
    """Return how far these sites rise over their floor."""
    quiet_rows = log_rms.argsort()[: min(BASELINE_SITES, max(len(log_rms) // 2, 1))]
    more_log_rms, more_grain, more_tilt = [_over(cue, quiet_rows) for cue in (log_rms, grain, tilt)]
    least_grain = grain.item(grain.argmin()) - NOISE_GRAIN
    # The floor's tilt is unknown, and is taken to equal its grain.
    least_tilt = least_grain
    hidden = max(LOG_RMS.log_rms_per_texture * (least_grain + least_tilt), 0)
    return Rise(
        in_all=more_log_rms,
        by_texture=_borne_out(more_log_rms, more_grain, more_tilt),
        hidden=min(hidden, math.log(LOG_RMS.floor_rise_ratio)),
    )


@jit()
def _over(cue: Doubles, quiet_rows: NDArray[np.intp]) -> Doubles:
    """Return how far each site's cue lies over its median at the few quiet rows, if at all."""
    # The median lies midway between the two values that each have half the rows on their side.
    lower, upper = np.inf, -np.inf
    for row in quiet_rows:
        at_most = at_least = 0
        for other in quiet_rows:
            at_most += cue[other] <= cue[row]
            at_least += cue[other] >= cue[row]
        if 2 * at_most >= len(quiet_rows):
            lower = min(lower, cue[row])
        if 2 * at_least >= len(quiet_rows):
            upper = max(upper, cue[row])
    excess = np.zeros(len(cue))
    for row in range(len(cue)):
        excess[row] = max(cue[row] - (lower + upper) / 2, 0.0)
    return excess


@jit()
def _borne_out(more_log_rms: Doubles, more_grain: Doubles, more_tilt: Doubles) -> Doubles:
    floor_rise = math.log(LOG_RMS.floor_rise_ratio)
    by_texture = np.zeros(len(more_log_rms))
    for row in range(len(by_texture)):
        by_both = LOG_RMS.log_rms_per_texture * (more_grain[row] + more_tilt[row])
        vouched = min(by_both, LOG_RMS.log_rms_per_grain * more_grain[row])
        found = min(more_log_rms[row], max(vouched, more_log_rms[row] - floor_rise))
        by_texture[row] = found + LOG_RMS.grain_share * min(more_grain[row], found)
    return by_texture
