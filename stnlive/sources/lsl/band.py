"""Turns one connection's raw samples into the spike band of its electrodes, in µV."""

import logging
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.core.masks import runs
from stnlive.protocol import limits
from stnlive.recordings.low_band import LowBand
from stnlive.recordings.plausibility import implausible_quiet_uv, is_wide_band, spike_band_sd_uv
from stnlive.recordings.runs import SETTLE_S, BandFilter
from stnlive.settings.lsl import LslSettings
from stnlive.sources.live.device import SampleBlock
from stnlive.sources.live.padding import PaddingRemover
from stnlive.sources.lsl.channels import channel_numbers
from stnlive.sources.lsl.clock import Run
from stnlive.sources.lsl.streams import Description, UnusableStreamError

log = logging.getLogger(__name__)

_LIMIT_UV = 1e12
_RMS_WINDOW_S = 0.05
_POWERS = {"": 0, "milli": -3, "m": -3, "micro": -6, "u": -6, "μ": -6, "nano": -9, "n": -9}


def uv_per_unit(unit: str) -> float | None:
    """Return the microvolts in a unit such as `mV`, `microvolts` or `-6`, or None if unknown."""
    if unit in ("0", "-3", "-6", "-9"):
        return 10.0 ** (int(unit) + 6)
    found = re.fullmatch(r"(\w*?)[ _-]?v(?:olts?)?", unit.casefold())
    power = _POWERS.get(found[1]) if found else None
    return None if power is None else 10.0 ** (power + 6)


class SpikeBand:
    """A stage that picks, scales and filters the channels in use.

    It refuses a stream that it cannot read.
    """

    def __init__(self, stream: Description, settings: LslSettings) -> None:
        if not stream.numeric or not limits.MIN_RATE_HZ <= stream.rate_hz <= limits.MAX_RATE_HZ:
            rates = f"{limits.MIN_RATE_HZ:g} to {limits.MAX_RATE_HZ:g} Hz"
            raise UnusableStreamError(
                f"the signal must be numbers at {rates}",
                f"{stream.name!r} is at {stream.rate_hz:g} Hz",
            )
        numbers = channel_numbers(stream, settings)
        self.labels = {number: stream.labels[number - 1] for number in numbers}
        self.uv_per_count = {number: _scale(stream, number, settings) for number in numbers}
        self.filtered = settings.band == "wide"
        self.doubt = ""
        """A sentence on what is unlikely about the first second's RMS, or else empty."""
        self._rate_hz = stream.rate_hz
        self._upper_edge = self.filtered
        self._judged = False
        self._filters: dict[int, tuple[BandFilter, int]] = {}
        """The filter of each electrode, with the tick from which it has settled."""
        self._end_ticks: dict[int, int] = {}
        self._removers = {number: PaddingRemover(stream.rate_hz) for number in numbers}
        self._low_bands = {number: LowBand(stream.rate_hz) for number in numbers}
        self.low_blocks: list[SampleBlock] = []
        """The field potentials that were filtered out, until they are fetched."""

    def take(self, run: Run) -> list[SampleBlock]:
        """Return each electrode's unbroken runs. Padding, or what is no number, is a gap."""
        with np.errstate(over="ignore", invalid="ignore"):
            signals_uv = {
                number: run.samples[:, number - 1].astype(np.float64) * scale
                for number, scale in self.uv_per_count.items()
            }
        first = not self._judged
        self._judged = True
        if first and not self.filtered:
            self.filtered = any(is_wide_band(uv, self._rate_hz) for uv in signals_uv.values())
            if self.filtered:
                log.warning("the signal has slow waves, such as an LFP. They are filtered out")
        blocks = [b for n, uv in signals_uv.items() for b in self._blocks(n, run.first_tick, uv)]
        # The quieter windows decide, since a moving drive rings far above any brain's RMS.
        if first and (uv := implausible_quiet_uv(self._window_rms_uv(blocks))) is not None:
            self.doubt = f"the RMS was {uv:.3g} µV, and a brain's is 3 to 30: see uv_per_count"
        return blocks

    def _window_rms_uv(self, blocks: list[SampleBlock]) -> list[float]:
        size = round(_RMS_WINDOW_S * self._rate_hz)
        windows = (
            b.samples[at : at + size] for b in blocks for at in range(0, len(b.samples), size)
        )
        return [uv for window in windows if (uv := spike_band_sd_uv(window))]

    def _blocks(self, number: int, tick: int, signal_uv: NDArray[Any]) -> Iterator[SampleBlock]:
        for start, end in runs(np.abs(signal_uv) < _LIMIT_UV):
            raw = SampleBlock(number, tick + start, signal_uv[start:end])
            # Before the filter, which would smear the zeros.
            for unbroken in self._removers[number].push(raw):
                block = self._in_band(unbroken)
                if len(block.samples):
                    yield block

    def _in_band(self, raw: SampleBlock) -> SampleBlock:
        number = raw.electrode_id
        if not self.filtered:
            return SampleBlock(number, raw.first_tick, raw.samples.astype(np.float32))
        first, means = self._low_bands[number].push(raw.samples, raw.first_tick)
        if len(means):
            self.low_blocks.append(SampleBlock(number, first, means))
        if self._end_ticks.get(number) != raw.first_tick:
            settled_tick = raw.first_tick + round(SETTLE_S * self._rate_hz)
            self._filters[number] = BandFilter(self._rate_hz, self._upper_edge), settled_tick
        self._end_ticks[number] = raw.end_tick
        band, settled_tick = self._filters[number]
        filtered = SampleBlock(number, raw.first_tick, band(raw.samples))
        return filtered.cut(settled_tick, raw.end_tick)


def _scale(stream: Description, number: int, settings: LslSettings) -> float:
    unit = stream.units[number - 1]
    scale = settings.uv_per_count or uv_per_unit(unit)
    if scale is None:
        raise UnusableStreamError(
            f"the unit of channel {number} is not known. Give --uv-per-count, as 1 for µV",
            f"the stream says {unit!r}" if unit else "the stream states none",
        )
    return scale
