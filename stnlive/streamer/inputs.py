"""Anything that can be played, as the events a source would send."""

import secrets
from collections.abc import Iterator
from pathlib import Path

from stnlive.protocol.acquisition import Event
from stnlive.simulators.readers import ReadOptions, read
from stnlive.simulators.recording import events


def open_events(path: Path, options: ReadOptions, chunk_s: float = 1.0) -> Iterator[Event]:
    """A recording's events under a new case id. An unusable `path` is refused by the call."""
    trajectories = read(path, options)
    case_id = secrets.token_hex(8)
    return (event for trajectory in trajectories for event in events(trajectory, case_id, chunk_s))
