"""Follows the service through the public client."""

import logging
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass

from stnlive.analysis import wording
from stnlive.displays.view import ServiceView, is_final
from stnlive.protocol.client import Client
from stnlive.protocol.link import Link
from stnlive.protocol.published import (
    Health,
    Published,
    Snapshot,
    TrajectoryBorders,
    TrajectoryState,
)

log = logging.getLogger(__name__)

LOOK_S = 0.25
BATCH_S = 0.1
FIRST_CONTACT_S = 2.0
"""The wait, in s, for the service's first answer before its absence is logged."""


@dataclass(frozen=True)
class Update:
    """What a display needs in order to redraw: the view, new states, and why it is stale."""

    view: ServiceView
    states: list[TrajectoryState]
    """The states that were not given before, in the order they came."""
    stale: list[str]


def receive_batch(client: Client, timeout_s: float, gather_s: float = 0.0) -> list[Published]:
    """Return the next message and those behind it. A snapshot is never split.

    For `gather_s` it waits for more, unless it has a state. It ends at a `TrajectoryBorders`, so
    that they are shown before their state is decoded.
    """
    batch: list[Published] = []
    in_snapshot = has_state = False
    gather_until = time.monotonic() + gather_s
    message = client.receive(timeout_s)
    deadline = time.monotonic() + BATCH_S
    while message is not None:
        batch.append(message)
        if isinstance(message, Snapshot | Health):
            in_snapshot = isinstance(message, Snapshot)
        has_state |= isinstance(message, TrajectoryState)
        # Borders behind a state are part of a backlog, which leaves no time to show each site.
        is_urgent = isinstance(message, TrajectoryBorders) and not has_state
        if is_urgent or (not in_snapshot and time.monotonic() > deadline):
            break
        message = client.receive(0 if has_state else max(gather_until - time.monotonic(), 0))
    return batch


def updates(client: Client, until_final: bool = False) -> Iterator[Update]:
    """Yield whatever has changed, and an update without news several times a second."""
    view = ServiceView()
    followed: set[tuple[str, int]] = set()
    given: dict[int, TrajectoryState] = {}
    waited = False
    while True:
        states, in_snapshot, ended = [], False, False
        for message in receive_batch(client, LOOK_S):
            view.apply(message)
            if isinstance(message, Snapshot | Health):
                in_snapshot = isinstance(message, Snapshot)
            if isinstance(message, TrajectoryState):
                waited |= not is_final(message)
                if not (in_snapshot or is_final(message)):
                    followed.add((message.case_id, message.descent))
                # A snapshot after a reconnection repeats what is already known.
                if not _same(given.get(message.descent), message):
                    states.append(message)
                given[message.descent] = message
            if ended := until_final and not in_snapshot and _has_ended(view, followed):
                break
        yield Update(view, states, view.stale_reasons(client.silent))
        if ended:
            if not waited:
                log.info("this trajectory had ended before the watch began")
            return


def _same(old: TrajectoryState | None, new: TrajectoryState) -> bool:
    return old is not None and (old.case_id, old.estimates, old.setup) == (
        new.case_id,
        new.estimates,
        new.setup,
    )


def _has_ended(view: ServiceView, followed: set[tuple[str, int]]) -> bool:
    state = view.current
    if state is None or not is_final(state):
        return False
    # A new surgery closes whatever the last one left open, which is not what was waited for.
    return not state.interrupted or (state.case_id, state.descent) in followed


class TroubleLog:
    """Logs each trouble once, and the return to health."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._quiet_until = time.monotonic() + FIRST_CONTACT_S
        self._logged: set[str] = set()
        self._stale = False

    def tell(self, update: Update) -> None:
        """Log the troubles that are new in this update."""
        if update.view.health is None and time.monotonic() < self._quiet_until:
            return
        texts = [f"STALE: {reason}" for reason in update.stale] + update.view.warnings()
        if update.view.health is None:
            texts = [f"waiting for the service at {self._link}"]
        # A figure that ticks, such as a lag, does not make a new trouble.
        troubles = {re.sub(r"[\d.]+ (s|MB)\b", "", text): text for text in texts}
        for key, text in troubles.items():
            if key not in self._logged:
                log.warning("%s", wording.printable(text))
        if self._stale and not update.stale:
            log.info("up to date with the service")
        for state in update.states:
            if state.interrupted:
                log.warning("%s was cut short", wording.printable(state.trajectory))
        self._logged, self._stale = set(troubles), bool(update.stale)
