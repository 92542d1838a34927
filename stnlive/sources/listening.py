"""Cuts each site of a recording short where the cue says that it is long enough."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from stnlive.protocol.acquisition import Chunk, Event, SiteEnd, SiteStart, StreamChunk
from stnlive.protocol.edits import Change

AnyChunk = TypeVar("AnyChunk", Chunk, StreamChunk)


def until_enough(
    events: Iterable[Event | Change], is_enough: Callable[[int], bool]
) -> Iterator[Event | Change]:
    """Yield the events, less each site's signal after the cue says "enough".

    `is_enough(n)` is called once exactly the first n seconds of the site have been yielded.
    """
    held: list[Chunk] = []
    streams: list[StreamChunk] = []
    second = 1
    enough = False

    def release(until_s: float) -> Iterator[Chunk]:
        """Yield the held chunks second by second, and ask `is_enough` after each full second."""
        nonlocal held, second, enough
        while not enough:
            parts = [_split(chunk, round(second * chunk.rate_hz)) for chunk in held]
            yield from (before for before, _ in parts if before)
            held = [after for _, after in parts if after]
            if not held or until_s < second:
                return
            enough = is_enough(second)
            second = second + 1

    for event in events:
        if isinstance(event, Chunk):
            if not enough:
                held.append(event)
            yield from release((event.first_sample + 0.5) / event.rate_hz)
            continue
        if isinstance(event, StreamChunk):
            # They wait until it is known where the site ends.
            streams.append(event)
            continue
        if isinstance(event, SiteStart | SiteEnd):
            yield from release(float("inf"))
            for chunk in streams:
                end = round((second - 1) * chunk.rate_hz) if enough else chunk.end_sample
                yield from filter(None, _split(chunk, end)[:1])
            streams = []
            # A loss after the cue would never have happened.
            event = SiteEnd() if enough and isinstance(event, SiteEnd) else event
            held = []
            second = 1
            enough = False
        yield event


def _split(chunk: AnyChunk, sample: int) -> tuple[AnyChunk | None, AnyChunk | None]:
    if chunk.end_sample <= sample:
        return chunk, None
    length = sample - chunk.first_sample
    if length <= 0:
        return None, chunk
    before = chunk.samples[:, :length].tobytes()
    after = chunk.samples[:, length:].tobytes()
    return (
        chunk.model_copy(update={"data": before}),
        chunk.model_copy(update={"data": after, "first_sample": sample}),
    )
