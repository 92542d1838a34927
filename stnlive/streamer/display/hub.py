"""Hands the newest state to every viewer, each at its own pace."""

import asyncio
from collections.abc import AsyncIterator, Sequence

from pydantic_core import to_json

from stnlive.protocol.published import Published, SiteTrace, Snapshot
from stnlive.streamer.display import frames
from stnlive.streamer.display.board import Board

TraceKey = tuple[str, int, str, int]
"""Case, descent, electrode and site index."""


class Hub:
    """Holds one serialised frame for each part of the state, and no queue for any viewer.

    A viewer that falls behind skips to the newest frames, and costs no memory meanwhile.
    """

    def __init__(self) -> None:
        self.site_traces: dict[TraceKey, bytes] = {}
        self._board = Board()
        self._parts: dict[tuple[str, int], tuple[Published, bytes]] = {}
        """Each frame, beside the message that it was made from."""
        self._now = frames.now_frame(self._board, silent=True, site_traces=0)
        self._changed = asyncio.Event()

    def update(self, messages: Sequence[Published], silent: bool) -> None:
        board = self._board
        for message in messages:
            before = board.current
            board.take(message)
            new_case = before and board.current and before.case_id != board.current.case_id
            if isinstance(message, Snapshot) or new_case:
                self.site_traces.clear()
            elif isinstance(message, SiteTrace):
                key = message.case_id, message.descent, message.electrode, message.index
                self.site_traces[key] = to_json(message.trace)
        self._refresh_parts()
        self._now = frames.now_frame(board, silent, len(self.site_traces))
        self._changed.set()
        self._changed = asyncio.Event()

    async def follow(self) -> AsyncIterator[bytes]:
        """The whole state, then whatever has changed since the last frame was taken."""
        sent: dict[tuple[str, int], tuple[Published, bytes]] = {}
        while True:
            parts, now, changed = self._parts, self._now, self._changed
            for key, part in parts.items():
                if sent.get(key) is not part:
                    yield part[1]
            yield now
            sent = parts
            await changed.wait()

    def _refresh_parts(self) -> None:
        old, parts = self._parts, {}
        for descent, state in self._board.states.items():
            part = old.get(("descent", descent))
            if part is None or part[0] is not state:
                part = state, frames.descent_frame(state)
            parts["descent", descent] = part
        current = self._board.current
        for place, estimate in enumerate(current.estimates if current else ()):
            if (reading := self._board.reading(estimate)) is not None:
                part = old.get(("trace", place))
                if part is None or part[0] is not reading:
                    part = reading, frames.trace_frame(place, reading.trace)
                parts["trace", place] = part
        self._parts = parts
