"""The reference engine: kymatio's own transform, run once the signal has ended."""

import math
from functools import lru_cache
from typing import Any, Self

import numpy as np

# Not through kymatio.numpy, which fails to import with current SciPy.
from kymatio.scattering1d.backend.numpy_backend import backend
from kymatio.scattering1d.core.scattering1d import scattering1d
from kymatio.scattering1d.filter_bank import periodize_filter_fourier

from stnlive.core.arrays import Floats
from stnlive.workers.scattering.bank import Filter, bank, hop_samples
from stnlive.workers.scattering.paths import PATHS, REFERENCE_RATE_HZ

PADDING_FRAMES = 16


class KymatioScattering:
    """The transform of one unbroken signal, by kymatio."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._chunks = [np.zeros(0, np.float32)]

    def push(self, samples: Floats) -> None:
        """Add the next samples."""
        self._chunks.append(samples.copy())

    def copy(self) -> Self:
        """Return a transform that has had the same samples, and goes on by itself."""
        twin = type(self)(self._rate_hz)
        twin._chunks = self._chunks.copy()
        return twin

    def finish(self) -> Floats:
        """Return a row for each frame and a column for each of `PATHS`."""
        signal = np.concatenate(self._chunks)
        hop = hop_samples(self._rate_hz)
        if not len(signal):
            return np.zeros((0, len(PATHS)), np.float32)
        left = PADDING_FRAMES * hop
        length = 1 << math.ceil(math.log2(len(signal) + 2 * left))
        # kymatio refuses padding longer than the signal, so short sites are padded here.
        padded = np.pad(signal, (left, length - left - len(signal)), "reflect")
        octaves = range(hop.bit_length())
        outputs = scattering1d(
            padded.reshape(1, 1, -1),
            backend,
            *_filters(length, self._rate_hz),
            ind_start=[left >> octave for octave in octaves],
            ind_end=[-(-(left + len(signal)) >> octave) for octave in octaves],
        )
        by_path = {(*output["n"], None)[:2]: output["coef"].ravel() for output in outputs}
        return np.array([by_path[path] for path in PATHS], np.float32).T


@lru_cache(maxsize=4)
def _filters(length: int, rate_hz: float) -> tuple[Any, Any, Any]:
    """Return our filters in the form that kymatio's filter factory gives them."""
    shift = math.floor(math.log2(rate_hz / REFERENCE_RATE_HZ))
    log2_hop = hop_samples(rate_hz).bit_length() - 1

    def entry(source: Filter, j: int, octave_count: int) -> dict[str, Any]:
        response = source.response(length, rate_hz)
        # kymatio 0.3.0 loses half of a filter's gain at each subsampling. Put it back, so that
        # the coefficients are those of its transform with no subsampling.
        subsampled = [2**k * periodize_filter_fourier(response, 2**k) for k in range(octave_count)]
        return {"j": j, "levels": subsampled}

    filters = bank()
    first = [entry(f, max(f.j + shift, 0), 1) for f in filters.first]
    second = [entry(f, f.j + shift, first[-1]["j"] + 1) for f in filters.second]
    return first, second, entry(filters.low_pass, log2_hop, log2_hop + 1)
