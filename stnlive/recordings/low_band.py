"""Extracts the LFP from wide-band signal, by averaging blocks of samples down to about 1375 Hz."""

import numpy as np
from numpy.typing import NDArray

from stnlive.protocol.acquisition import Samples
from stnlive.workers.features.padding import padding_spans

RATE_HZ = 1_375.0
JUDGED_S = 0.25
SLOW_MEANS = 14
"""The number of low-band samples in 10 ms. Their mean keeps only what lies under 50 Hz."""
SLOW_RATIO = 3.0
"""The least ratio of power under 50 Hz to high-frequency power for a signal to have an LFP.

White noise has 1.
"""
_JUDGED = round(JUDGED_S * RATE_HZ)


def samples_per_mean(rate_hz: float) -> int:
    """Return how many samples at this rate are averaged into one sample of the low band."""
    return max(round(rate_hz / RATE_HZ), 1)


class LowBand:
    """Extracts one electrode's low band from signal that comes in parts.

    It gives nothing until it has seen slow waves, since many inputs are already high-pass filtered.
    """

    def __init__(self, rate_hz: float) -> None:
        self.factor = samples_per_mean(rate_hz)
        self.rate_hz = rate_hz / self.factor
        self._has_slow_waves = False
        self._next_sample = -1
        self._left = np.empty(0)
        self._held = np.empty(0)

    def push(self, samples: Samples, first_sample: int) -> tuple[int, Samples]:
        """Return the means that these samples complete, and the index of the first."""
        skipped = 0
        if first_sample != self._next_sample:
            skipped = -first_sample % self.factor
            self._left = self._held = np.empty(0)
        # A part that ends before the first whole block leaves the next one to start again.
        self._next_sample = first_sample + len(samples) if skipped <= len(samples) else -1
        signal = (
            np.concatenate([self._left, samples[skipped:]])
            if len(self._left)
            else samples[skipped:]
        )
        whole = len(signal) - len(signal) % self.factor
        self._left = signal[whole:].astype(np.float64)
        means = signal[:whole].reshape(-1, self.factor).mean(axis=1, dtype=np.float64)
        for span in padding_spans(signal):
            # Padding stays zeros, so that it is found later, however little of a block it fills.
            means[span.start // self.factor : -(-span.stop // self.factor)] = 0
        if not self._has_slow_waves:
            means = np.concatenate([self._held, means])
            self._has_slow_waves = _has_slow_waves(means)
            self._held = means[-_JUDGED:]
        if not self._has_slow_waves:
            means = means[:0]
        end = (first_sample + len(samples)) // self.factor
        return end - len(means), means.astype(np.float32)

    def restart(self) -> None:
        """Forget the samples so far, as at a new site.

        Whether there are slow waves is remembered.
        """
        self._next_sample = -1


def _has_slow_waves(means: NDArray[np.float64]) -> bool:
    if len(means) < _JUDGED:
        return False
    blocks = means[: len(means) - len(means) % SLOW_MEANS].reshape(-1, SLOW_MEANS).mean(axis=1)
    # Medians, so that a pop of the electrode is not taken for a field potential.
    slow = SLOW_MEANS * np.median(np.square(blocks - np.median(blocks)))
    fast = np.median(np.square(np.diff(means))) / 2
    return bool(slow > SLOW_RATIO * fast > 0)
