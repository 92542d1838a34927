"""A plain measure of a spike-band signal that owes nothing to the product's own features."""

import numpy as np


def rhythm_strength(signal, rate_hz, at_hz):
    """Power of the rectified signal within 2 Hz of `at_hz`, over its mean from 40 to 200 Hz."""
    power = np.abs(np.fft.rfft(np.abs(signal))) ** 2
    hz = np.fft.rfftfreq(len(signal), 1 / rate_hz)
    return power[np.abs(hz - at_hz) <= 2].mean() / power[(hz > 40) & (hz < 200)].mean()
