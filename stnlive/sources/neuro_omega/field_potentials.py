"""Reads the device's LFP channels. A fault in one loses that channel, and nothing else."""

import logging
from collections.abc import Container, Iterable

from stnlive.protocol.acquisition import Samples, StreamName
from stnlive.sources.live.device import SampleBlock
from stnlive.sources.neuro_omega.clock import unwrap
from stnlive.sources.neuro_omega.sdk import DeviceError, Sdk

log = logging.getLogger(__name__)

FIRST_CHANNELS: dict[StreamName, int] = {"lfp": 10_000, "macro_lfp": 10_005}
TICKS = 32
"""The number of device ticks for each LFP sample: 1375 Hz at 44 kHz."""
READ_EVERY_S = 0.04
"""The time between reads, in s. The device sends LFP in blocks of about this length."""
IN_STEP_S = 2.0
MAX_READS = 500
_TITLES = {"lfp": "LFP", "macro_lfp": "Macro LFP"}


class FieldPotentials:
    """The LFP channels of one connection."""

    def __init__(self, sdk: Sdk, rate_hz: float) -> None:
        self._sdk = sdk
        self._rate_hz = rate_hz
        self._tried: set[int] = set()
        self._channels: dict[int, tuple[StreamName, int]] = {}
        """The stream and the electrode's number of each channel that is read, by its id."""
        self._read_tick = 0

    def buffer(self, numbers: Iterable[int], listed: Container[int]) -> None:
        """Have the library queue these electrodes' channels, as far as the device lists them."""
        for number in numbers:
            for name, first in FIRST_CHANNELS.items():
                channel = first + number - 1
                if channel in listed and channel not in self._tried:
                    self._tried.add(channel)
                    self._channels[channel] = name, number
                    try:
                        self._sdk.buffer(channel)
                    except DeviceError as error:
                        self._give_up(channel, str(error))

    def read(self, tick: int) -> list[tuple[StreamName, SampleBlock]]:
        """Return what has come by this tick of the device's clock."""
        if abs(tick - self._read_tick) < READ_EVERY_S * self._rate_hz:
            return []
        self._read_tick = tick
        blocks = []
        for channel, (name, _) in list(self._channels.items()):
            try:
                blocks += [(name, block) for block in self._read_channel(channel, tick)]
            except DeviceError as error:
                self._give_up(channel, str(error))
        return blocks

    def _read_channel(self, channel: int, tick: int) -> list[SampleBlock]:
        """Return a channel's queued blocks.

        Raises `DeviceError` if their time stamps fit no clock.
        """
        reads: list[tuple[int, Samples]] = []
        while len(reads) < MAX_READS and (read := self._sdk.read(channel)):
            reads.append(read)
        if not reads:
            return []
        # Nothing documents whether a stamp counts the clock's ticks or the channel's own samples.
        last_stamp, last_samples = reads[-1]
        now = unwrap(self._sdk.clock(), tick)
        for ticks_per_stamp in (1, TICKS):
            end_tick = unwrap(last_stamp * ticks_per_stamp, now) + TICKS * len(last_samples)
            if abs(now - end_tick) <= IN_STEP_S * self._rate_hz:
                number = self._channels[channel][1]
                return [
                    SampleBlock(number, unwrap(stamp * ticks_per_stamp, now) // TICKS, samples)
                    for stamp, samples in reads
                ]
        raise DeviceError("its time stamps do not follow the device's clock")

    def _give_up(self, channel: int, cause: str) -> None:
        name, number = self._channels.pop(channel)
        log.warning(
            "%s %02d is not recorded until the next connection: %s", _TITLES[name], number, cause
        )
