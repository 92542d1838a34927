"""The work on a piece that is done as its samples come. It is kept if the piece has no artifact."""

from stnlive.core.arrays import Floats
from stnlive.workers.features.blocks import Blocks, join, measure_blocks
from stnlive.workers.features.lines import BATCH_FRAMES, frame_samples, frame_spectra
from stnlive.workers.scattering.engine import start_scattering


class IncrementalPiece:
    """A piece's scattering, blocks and spectra so far. Each method takes the whole piece."""

    def __init__(self, rate_hz: float, engine: str) -> None:
        self.scattering = start_scattering(engine, rate_hz)
        self.spectra: list[Floats] = []
        """The power spectra of the frames that are complete."""
        self._rate_hz = rate_hz
        self._frame_samples = frame_samples(rate_hz)
        self._scattered = 0
        self._blocks: list[Blocks] = []
        self._measured = 0

    def advance(self, samples: Floats) -> None:
        """Process the samples that are new since the last call."""
        self.scattering.push(samples[self._scattered :])
        self._scattered = len(samples)
        batch_samples = BATCH_FRAMES * self._frame_samples
        first = len(self.spectra) * self._frame_samples
        starts = range(first, len(samples) - len(samples) % batch_samples, self._frame_samples)
        if starts:
            self.spectra += list(frame_spectra(samples, starts, self._rate_hz))
        if len(samples) - self._measured >= self._frame_samples:
            self._measure(samples)

    def blocks(self, samples: Floats) -> Blocks:
        """Return the blocks of the whole piece."""
        self._measure(samples)
        return join(self._blocks)

    def _measure(self, samples: Floats) -> None:
        blocks = measure_blocks(samples[self._measured :], self._rate_hz)
        self._blocks.append(blocks)
        self._measured += len(blocks.power) * blocks.window_samples
