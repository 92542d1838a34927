"""Four measures of a site's log scattering paths. Each is a weighted sum: `paths @ LOG_RMS`.

They use the six bands from 680 Hz up. The two below that hold most of a theatre's sounds.
"""

from collections.abc import Sequence

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.workers.scattering.paths import PATHS

_BANDS = range(6)


def _mean_of(bands: Sequence[int], rates: Sequence[int | None] = (None,)) -> Doubles:
    chosen = np.array([band in bands and rate in rates for band, rate in PATHS])
    return np.asarray(chosen / chosen.sum())


LOG_RMS = _mean_of(_BANDS)
"""The weights that give the log of the signal's magnitude in µV: log RMS plus a constant."""
TILT = _mean_of((3, 4, 5)) - _mean_of((0, 1))
"""The weights that give the amplitude at 680 to 1360 Hz over that above 2.7 kHz.

Cells are lower pitched than electrode noise.
"""
GRAIN = _mean_of(_BANDS, (0, 1, 2)) - LOG_RMS
"""The weights that give the depth of the bands' modulation at 60 to 240 Hz.

Spikes raise it, and gain does not.
"""
SLOW = _mean_of(_BANDS, (3, 4, 5)) - _mean_of(_BANDS, (0, 1))
"""The weights that give the modulation at 7.5 to 30 Hz over that at 120 to 240 Hz.

The SNr's regular firing lowers it.
"""
NOISE_GRAIN = -2.085
"""The value of `GRAIN` in Gaussian noise of any colour and rate. It follows from the filters."""
NOISE_SLOW = -1.21
"""The value of `SLOW` in such noise."""
DEAD_RATIO = 0.25
"""The ratio to the surrounding RMS below which an input is dead.

No tissue is that much quieter than its electrode's noise.
"""
