"""The work on a piece that is done as its samples come. It is kept if the piece has no artifact."""

import copy
from typing import Self

from stnlive.core.arrays import Floats
from stnlive.workers.features.blocks import Blocks, BlockTable
from stnlive.workers.features.lines import frame_samples, frame_spectra
from stnlive.workers.scattering.engine import start_scattering


class IncrementalPiece:
    """A piece's scattering, blocks and spectra so far. Each method takes the whole piece."""

    def __init__(self, rate_hz: float, engine: str, most_samples: int) -> None:
        self.spectra: list[Floats] = []
        """The power spectra of the frames that are complete."""
        self._rate_hz = rate_hz
        self._frame_samples = frame_samples(rate_hz)
        self._table = BlockTable(rate_hz, most_samples)
        self._scattering = start_scattering(engine, rate_hz)
        self._scattered = 0

    def advance(self, samples: Floats) -> None:
        """Process the samples that are new since the last call."""
        self._scatter(samples)
        size = self._frame_samples
        if starts := range(len(self.spectra) * size, len(samples) - size + 1, size):
            self.spectra.extend(frame_spectra(samples, starts, self._rate_hz))
            self._table.advance(samples)

    def cut_off(self, sample_count: int) -> Self | None:
        """Return a copy that can be finished after so many samples, or None if it has had more."""
        if self._scattered > sample_count:
            return None
        # The blocks and the spectra can be shared, since later samples change none of them.
        twin = copy.copy(self)
        twin._scattering = self._scattering.copy()
        return twin

    def blocks(self, samples: Floats) -> Blocks:
        """Return the blocks of the whole piece."""
        return self._table.blocks(samples)

    def finish_scattering(self, samples: Floats) -> Floats:
        """Return the scattering frames of the whole piece, which ends here."""
        self._scatter(samples)
        return self._scattering.finish()

    def _scatter(self, samples: Floats) -> None:
        if len(samples) > self._scattered:
            self._scattering.push(samples[self._scattered :])
            self._scattered = len(samples)
