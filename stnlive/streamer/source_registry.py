"""Which source has the service. There is never more than one."""

import logging
import math
import time
from dataclasses import dataclass
from typing import TypeVar

from stnlive.protocol.delivery import SILENCE_S, Heartbeat
from stnlive.protocol.published import SourceHealth

log = logging.getLogger(__name__)

T = TypeVar("T")

PROOF_S = 0.25
"""A holder heard this long after a newcomer's first word is alive, not just echoing in a queue."""
REMEMBERED = 1_000
OCCUPIED = "another source is connected, and two are never mixed. Stop that one first"
REPLACED = "another source took over while this one was silent"


class TurnedAwayError(Exception):
    """The text is the reason to give the source."""


@dataclass
class Holder:
    id: str
    heard_at: float
    route: bytes | None = None
    """None for a source known only from the journal."""
    seq: int = 0
    """The last of its events that was dealt with."""
    started: bool = False
    """It has sent a `trajectory_start`, so the open descent is its own."""
    heartbeat: Heartbeat | None = None
    signal_at: float = 0.0
    """When it last sent an event or changed its state."""

    @property
    def silent(self) -> bool:
        return time.monotonic() - self.heard_at > SILENCE_S


class Slot:
    def __init__(self) -> None:
        self.holder: Holder | None = None
        self._restarts = 0
        self._newcomers: dict[str, float] = {}
        self._gone: dict[str, str | None] = {}
        """Why each is turned away; None for one that took leave."""

    def reserve(self, source_id: str, seq: int, in_descent: bool) -> None:
        """After a restart, the journal's source has time to come back before another is let in."""
        heard_at = time.monotonic() + SILENCE_S if in_descent else -math.inf
        self.holder = Holder(source_id, heard_at, seq=seq, started=True)

    def admit(self, source_id: str, route: bytes, in_descent: bool) -> Holder | None:
        """The holder, if that is who speaks. None while it is too early to say, or too late."""
        now, holder = time.monotonic(), self.holder
        if holder is not None and holder.id == source_id:
            holder.route, holder.heard_at = route, now
            return holder
        if source_id in self._gone:
            if (reason := self._gone[source_id]) is not None:
                raise TurnedAwayError(reason)
            return None
        if holder is not None and not holder.silent:
            # The newcomer may be the holder itself, restarted. Only time can tell.
            since = _remember(self._newcomers, source_id, now)
            if holder.route is not None and holder.heard_at > since + PROOF_S:
                _remember(self._gone, source_id, OCCUPIED)
                raise TurnedAwayError(OCCUPIED)
            return None
        if holder is not None and holder.started:
            _remember(self._gone, holder.id, REPLACED)
        restarted = in_descent or (holder is not None and holder.route is not None)
        self._restarts = self._restarts + 1 if restarted else 0
        self._newcomers.clear()
        self.holder = Holder(source_id, now, route, signal_at=now)
        log.info("a source connected%s", ", in place of the last one" if restarted else "")
        return self.holder

    def release(self, source_id: str) -> bool:
        """True if it was the holder that left."""
        if self.holder is None or self.holder.id != source_id:
            return False
        _remember(self._gone, source_id, None)
        self.holder = None
        log.info("the source took leave")
        return True

    def health(self) -> SourceHealth:
        holder = self.holder
        if holder is None or holder.route is None:
            return SourceHealth(state="none")
        beat = holder.heartbeat or Heartbeat(source_id=holder.id, state="recording")
        return SourceHealth(
            state="lost" if holder.silent else beat.state,
            kind=beat.kind,
            detail=beat.detail,
            restarts=self._restarts,
        )


def _remember(memory: dict[str, T], source_id: str, value: T) -> T:
    if len(memory) >= REMEMBERED:
        del memory[next(iter(memory))]
    return memory.setdefault(source_id, value)
