"""A replay that moves on when the service's cue says so, as a team might."""

import logging
import time
from collections.abc import Iterable, Iterator

from stnlive.protocol.acquisition import Event, SiteStart, TrajectoryStart
from stnlive.protocol.client import Client
from stnlive.protocol.edits import Change
from stnlive.protocol.published import Reading
from stnlive.protocol.source import Source
from stnlive.sources.listening import until_enough

log = logging.getLogger(__name__)

TIMEOUT_S = 1.5
"""The wait for a cue, in s. It is less than the pause in signal after which displays turn stale."""


def following_cue(
    events: Iterable[Event | Change], source: Source, client: Client
) -> Iterator[Event | Change]:
    """Yield the events, which the caller sends one by one, with each site ended on its cue."""
    case_id = ""
    descent = 0
    index = 0
    warned = False

    def is_enough(second: int) -> bool:
        nonlocal warned
        deadline = time.monotonic() + TIMEOUT_S
        while time.monotonic() < deadline:
            source.pump()
            news = client.receive(0.01)
            if not isinstance(news, Reading) or (cue := news.cue) is None:
                continue
            here = (news.case_id, news.descent, news.index) == (case_id, descent, index)
            if here and (cue.enough or cue.seconds >= second):
                return cue.enough
        if not warned:
            log.warning("no cue came in time, so the site goes on. Its key must be able to read")
        warned = True
        return False

    for event in until_enough(events, is_enough):
        if isinstance(event, TrajectoryStart):
            case_id = event.case_id
            descent = descent + 1
            index = -1
        elif isinstance(event, SiteStart):
            index += 1
        yield event
