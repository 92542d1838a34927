"""Anything that can be played, as the events a source would send."""

import secrets
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from stnlive.protocol.acquisition import Event, TrajectoryStart
from stnlive.simulators.readers import ReadOptions, read
from stnlive.simulators.readers.problems import refusal
from stnlive.simulators.recording import events
from stnlive.streamer import journal
from stnlive.streamer.journal.records import SUFFIX


def open_events(path: Path, options: ReadOptions, chunk_s: float = 1.0) -> Iterator[Event]:
    """The events of a recording or a journal. An unusable `path` is refused by the call.

    They get a new case id, so that a replay never adds to the case that it came from.
    """
    case_id = secrets.token_hex(8)
    if journal.is_journal(path) or path.suffix == SUFFIX:
        return _journal_events(path, options, case_id)
    if journals := sorted(path.glob(f"*{SUFFIX}")):
        raise refusal(path, f"is a folder of journals. Name one, such as {journals[-1]}")
    trajectories = read(path, options)
    return chain.from_iterable(events(t, case_id, chunk_s) for t in trajectories)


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
