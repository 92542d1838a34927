"""Signal that waits to be given to a site: one electrode's, and the field potentials of all."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import cast

import numpy as np

from stnlive.protocol.acquisition import Samples, StreamChunk, StreamName
from stnlive.recordings.trajectory import STREAM_CHUNK_S, Stream, Stretch, stream_chunks
from stnlive.sources.live.device import SampleBlock, SignalFormat


class BlockQueue:
    """One electrode's waiting signal. Each tick leaves it once at most, and in order."""

    def __init__(self) -> None:
        self.end_tick: int | None = None
        self.blocks: deque[SampleBlock] = deque()

    def push(self, block: SampleBlock) -> None:
        """Queue the samples of a block that were not queued before."""
        if self.end_tick is not None:
            block = block.cut(self.end_tick, block.end_tick)
        if len(block.samples):
            self.blocks.append(block)
            self.end_tick = block.end_tick

    def take(self, from_tick: int, to_tick: int) -> list[SampleBlock]:
        """Remove all before `to_tick`, and return the unbroken runs from `from_tick` on."""
        runs: list[SampleBlock] = []
        while self.blocks and self.blocks[0].first_tick < to_tick:
            block = self.blocks.popleft()
            if block.end_tick > to_tick:
                self.blocks.appendleft(block.cut(to_tick, block.end_tick))
            part = block.cut(from_tick, to_tick)
            if runs and runs[-1].end_tick == part.first_tick:
                samples = cast(Samples, np.concatenate([runs[-1].samples, part.samples]))
                runs[-1] = SampleBlock(part.electrode_id, runs[-1].first_tick, samples)
            elif len(part.samples):
                runs.append(part)
        return runs


class StreamQueues:
    """The waiting field potentials. A site takes what has come, and never waits for more."""

    def __init__(self, signal_format: SignalFormat) -> None:
        self._ticks = signal_format.stream_ticks
        self._rate_hz = signal_format.rate_hz / self._ticks
        self._uv_per_count = signal_format.uv_per_count
        self._queues: defaultdict[tuple[StreamName, int], BlockQueue] = defaultdict(BlockQueue)

    def push(self, blocks: Iterable[tuple[StreamName, SampleBlock]]) -> None:
        """Queue signal from the device."""
        for name, block in blocks:
            self._queues[name, block.electrode_id].push(block)

    def release(self, first_tick: int, until_tick: int, at_end: bool) -> list[StreamChunk]:
        """Return the chunks for the site that began at a tick.

        A partial chunk waits for the site's end.
        """
        first = -(-first_tick // self._ticks)
        until = until_tick // self._ticks
        if not at_end:
            until -= (until - first) % round(STREAM_CHUNK_S * self._rate_hz)
        streams: dict[StreamName, Stream] = {}
        for (name, number), queue in self._queues.items():
            for run in queue.take(first, until):
                stream_run = Stretch(
                    number, run.samples, self._uv_per_count, run.first_tick - first
                )
                streams.setdefault(name, Stream(name, self._rate_hz, [])).stretches.append(
                    stream_run
                )
        return stream_chunks(streams.values())

    def discard(self, tick: int) -> None:
        """Drop all from before a tick."""
        for queue in self._queues.values():
            queue.take(tick // self._ticks, tick // self._ticks)
