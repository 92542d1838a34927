"""Decides which source the service takes events from. There is never more than one."""

import logging
import math
import time
from dataclasses import dataclass
from typing import TypeVar

from stnlive.protocol.delivery import HEARTBEAT_S, SILENCE_S, Heartbeat
from stnlive.protocol.published import SourceHealth
from stnlive.protocol.source import SourceRefusedError

log = logging.getLogger(__name__)

T = TypeVar("T")

PROOF_S = 0.25
"""The time after a new source's first message, in s, from which the active one counts as alive.

An earlier message from it may only have been queued.
"""
REMEMBERED = 1_000
OCCUPIED = "another source is connected, and two are never mixed. Stop that one first"
REPLACED = "another source took over while this one was silent"


@dataclass
class ActiveSource:
    """The source that the service is taking events from."""

    id: str
    last_seen_at: float
    route: bytes | None = None
    """The source's ZeroMQ route, or None for a source known only from the journal."""
    seq: int = 0
    """The number of the source's last event that was dealt with."""
    started: bool = False
    """Whether the source has sent a `trajectory_start`, so that the open trajectory is its own."""
    heartbeat: Heartbeat | None = None
    signal_at: float = 0.0
    """The time at which the source last sent an event or changed its state."""
    resumed_at: float = -math.inf
    """The time at which the source last came back after missing a heartbeat."""

    @property
    def silent(self) -> bool:
        """Whether it has said nothing for so long that it is taken for lost."""
        return time.monotonic() - self.last_seen_at > SILENCE_S


class SourceRegistry:
    """The register of the active source, and of those that were refused."""

    def __init__(self) -> None:
        self.active_source: ActiveSource | None = None
        self._restarts = 0
        self._newcomers: dict[str, float] = {}
        self._gone: dict[str, str | None] = {}
        """The reason why each former or rival source is refused, or None if it said goodbye."""

    def reserve(self, source_id: str, seq: int, in_trajectory: bool) -> None:
        """Keep the active role for the journal's source, which may come back after a restart."""
        last_seen_at = time.monotonic() + SILENCE_S if in_trajectory else -math.inf
        self.active_source = ActiveSource(source_id, last_seen_at, seq=seq, started=True)

    def drop_reservation(self) -> None:
        """Forget the journal's source, unless it has come back."""
        if self.active_source is not None and self.active_source.route is None:
            self.active_source = None

    def admit(self, source_id: str, route: bytes, in_trajectory: bool) -> ActiveSource | None:
        """Return the sender if it is or now becomes the active source, and otherwise None.

        A new source waits until the active one falls silent. Raises `SourceRefusedError` if the
        active one proves alive, or if the sender has been replaced.
        """
        now = time.monotonic()
        active_source = self.active_source
        if active_source is not None and active_source.id == source_id:
            missed_heartbeat = now - active_source.last_seen_at > 1.6 * HEARTBEAT_S
            if missed_heartbeat:
                active_source.resumed_at = now
            active_source.route = route
            active_source.last_seen_at = now
            return active_source
        if source_id in self._gone:
            reason = self._gone[source_id]
            if reason is not None:
                raise SourceRefusedError(reason)
            return None
        if active_source is not None and not active_source.silent:
            # The newcomer may be the active source, restarted. Only time can tell.
            since = _remember(self._newcomers, source_id, now)
            is_alive = (
                active_source.route is not None and active_source.last_seen_at > since + PROOF_S
            )
            if is_alive:
                _remember(self._gone, source_id, OCCUPIED)
                raise SourceRefusedError(OCCUPIED)
            return None
        if active_source is not None and active_source.started:
            _remember(self._gone, active_source.id, REPLACED)
        replaces_source = active_source is not None and active_source.route is not None
        restarted = in_trajectory or replaces_source
        self._restarts = self._restarts + 1 if restarted else 0
        self._newcomers.clear()
        self.active_source = ActiveSource(source_id, now, route, signal_at=now)
        log.info("a source connected%s", ", in place of the last one" if restarted else "")
        return self.active_source

    def forget_restarts(self) -> None:
        """Count from nought again, since the restarts so far were of another case."""
        self._restarts = 0

    def release(self, source_id: str) -> bool:
        """Forget a source that sent `Leave`. Return whether it was the active one."""
        if self.active_source is None or self.active_source.id != source_id:
            return False
        _remember(self._gone, source_id, None)
        self.active_source = None
        log.info("the source took leave")
        return True

    def health(self) -> SourceHealth:
        """Return the active source's state."""
        active_source = self.active_source
        if active_source is None or active_source.route is None:
            return SourceHealth(state="none")
        beat = active_source.heartbeat or Heartbeat(source_id=active_source.id, state="recording")
        return SourceHealth(
            state="lost" if active_source.silent else beat.state,
            kind=beat.kind,
            detail=beat.detail,
            restarts=self._restarts,
            takes_depth=beat.takes_depth and not active_source.silent,
            takes_commands=beat.takes_commands and not active_source.silent,
        )


def _remember(memory: dict[str, T], source_id: str, value: T) -> T:
    if len(memory) >= REMEMBERED:
        del memory[next(iter(memory))]
    return memory.setdefault(source_id, value)
