"""Anything that can be played, as the events a source would send."""

import secrets
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from stnlive.protocol.acquisition import Event, TrajectoryStart
from stnlive.simulators.readers import ReadOptions, read
from stnlive.simulators.readers.paths import holds_recordings
from stnlive.simulators.readers.problems import reading, refusal
from stnlive.simulators.recording import events
from stnlive.streamer import journal
from stnlive.streamer.journal.records import SUFFIX

Part = Callable[[], Iterator[Event]]


def open_events(path: Path, options: ReadOptions, chunk_s: float = 1.0) -> Iterator[Event]:
    """The events of a recording or a journal. An unusable `path` is refused by the call.

    They get a new case id, so that a replay never adds to the case that it came from.
    """
    # A list, so that a journal is opened, and perhaps refused, now.
    return chain.from_iterable([part() for part in open_parts(path, options, chunk_s)])


def open_parts(path: Path, options: ReadOptions, chunk_s: float = 1.0) -> list[Part]:
    """The same events in parts that other processes can play: trajectories, or a whole journal."""
    case_id = secrets.token_hex(8)
    if found := journal_at(path):
        return [partial(_journal_events, found, options, case_id)]
    return [partial(events, trajectory, case_id, chunk_s) for trajectory in read(path, options)]


def journal_at(path: Path) -> Path | None:
    """The journal that `path` is, or the only one of a folder that holds no other recordings."""
    with reading(path, "a recording"):
        if not path.is_dir():
            return path if journal.is_journal(path) or path.suffix == SUFFIX else None
        journals = [] if holds_recordings(path) else sorted(path.glob(f"[!.]*{SUFFIX}"))
    if len(journals) > 1:
        raise refusal(path, f"holds {len(journals)} journals. Name one, such as {journals[-1]}")
    return journals[0] if journals else None


def _journal_events(path: Path, options: ReadOptions, case_id: str) -> Iterator[Event]:
    if options != ReadOptions():
        raise refusal(path, "is a journal, which is read as it was recorded: drop the input flags")
    recorded = journal.read_events(path)
    first = next(recorded, None)
    if first is None:
        raise refusal(path, "the journal holds no trajectory")
    return (
        event.model_copy(update={"case_id": case_id})
        if isinstance(event, TrajectoryStart)
        else event
        for event in chain([first], recorded)
    )
