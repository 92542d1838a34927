"""A source's numbered events, kept within a budget so that any of them can be sent again."""

from collections import deque

from stnlive.protocol import codec, limits
from stnlive.protocol.acquisition import Chunk, Event, Gap

# Acknowledged samples are kept a while longer, for a journal that loses its tail to a power cut.
RETAINED_BYTES = 32 * 1024 * 1024


class Outbox:
    """A source's buffer of numbered events.

    Only chunks are ever given up, oldest first, so no sample can land on the wrong site.
    """

    def __init__(self, source_id: str, budget_bytes: int) -> None:
        self.last_seq = 0
        self.acked_seq = 0
        self.given_up = 0
        """Chunks dropped before they were acknowledged."""
        self._source_id = source_id
        self._budget_bytes = budget_bytes
        self._frames: dict[int, codec.Frames] = {}
        self._chunk_seqs: deque[int] = deque()
        self._chunk_bytes = 0

    def add(self, event: Event) -> None:
        """Number an event and keep it."""
        if isinstance(event, Chunk) and len(event.data) > limits.MAX_SAMPLE_BYTES:
            raise ValueError(f"a chunk may hold at most {limits.MAX_SAMPLE_BYTES} bytes")
        seq = self.last_seq + 1
        frames = self._frames[seq] = codec.encode(event, source_id=self._source_id, seq=seq)
        self.last_seq = seq
        if isinstance(event, Chunk):
            self._chunk_seqs.append(seq)
            self._chunk_bytes += sum(map(len, frames))
            self._trim()

    def get(self, seq: int) -> tuple[codec.Frames, int]:
        """The frames to send for `seq`, and the last number that they cover."""
        if seq in self._frames:
            return self._frames[seq], seq
        last_seq = seq
        while last_seq < self.last_seq and last_seq + 1 not in self._frames:
            last_seq += 1
        gap = Gap(source_id=self._source_id, seq=seq, last_seq=last_seq, samples_only=True)
        return codec.encode(gap), last_seq

    def _trim(self) -> None:
        while self._chunk_seqs:
            acked = self._chunk_seqs[0] <= self.acked_seq
            allowed = min(RETAINED_BYTES, self._budget_bytes) if acked else self._budget_bytes
            if self._chunk_bytes <= allowed:
                return
            self._chunk_bytes -= sum(map(len, self._frames.pop(self._chunk_seqs.popleft())))
            self.given_up += not acked
