"""A source's numbered events, kept within a budget so that any of them can be sent again."""

from collections import deque

from stnlive.protocol import codec, limits
from stnlive.protocol.acquisition import Chunk, Event, Gap, StreamChunk, TrajectoryStart, signal_s

# Stored samples are kept a while longer, for a journal that loses its tail to a power cut.
RETAINED_BYTES = 32 * 1024 * 1024


class Outbox:
    """A source's buffer of numbered events.

    Only chunks are ever given up, oldest first, so no sample can land on the wrong site.
    """

    def __init__(self, source_id: str, budget_bytes: int) -> None:
        self.last_seq = 0
        self.acked_seq = 0
        self.stored_seq = 0
        """The number up to which every event is in the journal, not just in the service's memory.
        """
        self.closed_seq = 0
        """The number of the last event of a closed case."""
        self._closed_case_id: str | None = None
        self.given_up = 0
        """The number of chunks that were dropped before they were stored."""
        self._electrodes = 1
        self._signal_s: dict[int, float] = {}
        """The length in s of each chunk that may yet be stored, by the chunk's number."""
        self.lost_s = 0.0
        """The seconds of signal that the service asked for after it had been dropped."""
        self._source_id = source_id
        self._budget_bytes = budget_bytes
        self._frames: dict[int, codec.Frames] = {}
        self._chunk_seqs: deque[int] = deque()
        self._chunk_bytes = 0
        self._stream_seqs: set[int] = set()

    @property
    def unstored_s(self) -> float:
        """The seconds of signal that are not yet in the journal, and not yet lost."""
        unstored = range(self.stored_seq + 1, self.last_seq + 1)
        return sum(self._signal_s.get(seq, 0.0) for seq in unstored)

    def acknowledge(self, seq: int, journaled: bool) -> None:
        """Note the service's receipt for all events up to `seq`."""
        self.acked_seq = min(seq, self.last_seq)
        self.stored_seq = self.acked_seq if journaled else min(self.stored_seq, self.acked_seq)

    def forget_closed(self, seq: int, case_id: str) -> None:
        """Drop the events up to `seq`, so that no service can get their closed case again."""
        if min(seq, self.last_seq) <= self.closed_seq:
            return
        self.closed_seq = min(seq, self.last_seq)
        self._closed_case_id = case_id
        while self._chunk_seqs and self._chunk_seqs[0] <= self.closed_seq:
            self._drop_oldest_chunk()
        self._frames = {n: frames for n, frames in self._frames.items() if n > self.closed_seq}
        self._signal_s = {n: s for n, s in self._signal_s.items() if n > self.closed_seq}
        self._stream_seqs = {n for n in self._stream_seqs if n > self.closed_seq}

    def add(self, event: Event) -> None:
        """Number an event and keep it."""
        if isinstance(event, Chunk | StreamChunk) and len(event.data) > limits.MAX_SAMPLE_BYTES:
            raise ValueError(f"a chunk may hold at most {limits.MAX_SAMPLE_BYTES} bytes")
        seq = self.last_seq + 1
        frames = self._frames[seq] = codec.encode(event, source_id=self._source_id, seq=seq)
        self.last_seq = seq
        if isinstance(event, TrajectoryStart):
            self._electrodes = len(event.electrodes)
        elif isinstance(event, Chunk):
            self._signal_s[seq] = signal_s(event, self._electrodes)
        elif isinstance(event, StreamChunk):
            self._stream_seqs.add(seq)
        if isinstance(event, Chunk | StreamChunk):
            self._chunk_seqs.append(seq)
            self._chunk_bytes += sum(map(len, frames))
            self._trim()

    def get(self, seq: int) -> tuple[codec.Frames, int]:
        """Return the frames to send for event `seq`, and the last event number that they cover.

        Events that were dropped are covered together by one `Gap`.
        """
        if seq in self._frames:
            return self._frames[seq], seq
        if seq <= self.closed_seq:
            closed = Gap(last_seq=self.closed_seq, closed_case_id=self._closed_case_id)
            return codec.encode(closed, source_id=self._source_id, seq=seq), self.closed_seq
        last_seq = seq
        while last_seq < self.last_seq and last_seq + 1 not in self._frames:
            last_seq += 1
        self.lost_s += sum(self._signal_s.pop(lost, 0.0) for lost in range(seq, last_seq + 1))
        streams_only = self._stream_seqs.issuperset(range(seq, last_seq + 1))
        gap = Gap(last_seq=last_seq, samples_only=True, streams_only=streams_only)
        return codec.encode(gap, source_id=self._source_id, seq=seq), last_seq

    def _trim(self) -> None:
        while self._chunk_seqs:
            stored = self._chunk_seqs[0] <= self.stored_seq
            allowed = min(RETAINED_BYTES, self._budget_bytes) if stored else self._budget_bytes
            if self._chunk_bytes <= allowed:
                return
            self._drop_oldest_chunk()
            if not stored:
                self.given_up += 1

    def _drop_oldest_chunk(self) -> None:
        self._chunk_bytes -= sum(map(len, self._frames.pop(self._chunk_seqs.popleft())))
