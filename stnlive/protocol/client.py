"""The receiving end, for display programs."""

import logging
import math
import time
from collections import deque
from typing import Self

import zmq

from stnlive.core.errors import StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.delivery import SILENCE_S
from stnlive.protocol.link import Link, Port
from stnlive.protocol.published import (
    Health,
    Position,
    Published,
    Reading,
    SiteTrace,
    Snapshot,
    SnapshotRequest,
    TrajectoryBorders,
    TrajectoryState,
)
from stnlive.protocol.unpacking import StateDecoder

log = logging.getLogger(__name__)

PUBLISHED = codec.by_type(
    Snapshot, TrajectoryBorders, TrajectoryState, SiteTrace, Reading, Position, Health
)
QUEUE = 1_000
RECONNECT_S = 3.0
DRIFT = 0.001
"""The fastest drift between two machines' clocks, in seconds per second."""


class Client:
    """A subscriber to the service. It gives a `Snapshot`, the whole state, then each update.

    After anything is missed, or the service restarts, it gives a new `Snapshot` by itself. Use it
    from one thread, and in a `with` block or with `close`.

    Parameters
    ----------
    link : Link, optional
        The service's address and keys. The default is the service on this machine. The service need
        not be running yet.
    traces : bool, default True
        Whether to fetch and give `SiteTrace` messages, which are most of a snapshot.
    borders : bool, default False
        Whether to give the `TrajectoryBorders` that comes ahead of each `TrajectoryState`.

    Raises
    ------
    StnliveError
        If the address is invalid, a key file cannot be read, or another host is named without keys.
    """

    def __init__(
        self, link: Link | None = None, traces: bool = True, borders: bool = False
    ) -> None:
        self._link = link or Link()
        self._traces = traces
        self._borders = borders
        self._states = StateDecoder()
        self._ready: deque[codec.Frames] = deque()
        self._last_stamp: tuple[str, int] | None = None
        """The service id and number of the last message taken."""
        self._sent_at = -math.inf
        """The time at which the last message taken was sent, in s by this machine's clock."""
        self._taken_at = 0.0
        self._offset_s = math.inf
        """The offset from the service's clock to this machine's in s, from the quickest delivery.
        """
        self._context: sockets.Context = zmq.Context()
        try:
            self._connect()
        except StnliveError:
            self._context.destroy()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def silent(self) -> bool:
        """Whether the newest message given was sent over 2 s ago, so a display must show as stale.

        That is so before the first snapshot, while the service is silent, and while this program
        works through a backlog.
        """
        return time.monotonic() - self._sent_at > SILENCE_S

    def receive(self, timeout_s: float = math.inf) -> Published | None:
        """Wait for the next message, and return it. A malformed one is logged and skipped.

        Parameters
        ----------
        timeout_s : float, default infinity
            The longest wait, in s. With 0, only a message that has already arrived is returned.

        Returns
        -------
        Published or None
            The next message, or None once `timeout_s` has passed. It is a `Snapshot`,
            `TrajectoryBorders`, `TrajectoryState`, `Reading`, `SiteTrace`, `Position` or `Health`.

        Raises
        ------
        StnliveError
            If the service speaks another version of the protocol.
        """
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                if self._ready:
                    message = self._decode(self._ready.popleft())
                    if message is not None:
                        return message
                elif not self._fetch(deadline) and time.monotonic() >= deadline:
                    return None
            except codec.VersionError as error:
                raise StnliveError(f"the service at {self._link}: {error}") from None
            except codec.MalformedError as error:
                log.warning("skipped a message from %s: %s", self._link, error)

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    def _connect(self) -> None:
        self._updates = sockets.connect(self._context, zmq.SUB, self._link, Port.PUBLISH, QUEUE)
        self._updates.subscribe(b"")
        self._snapshots = sockets.connect(self._context, zmq.DEALER, self._link, Port.SNAPSHOT, 2)
        self._wanted = self._asked = False
        self._active_at = time.monotonic()

    def _fetch(self, deadline: float) -> bool:
        """Wait for the socket once, and return whether anything was sent or received."""
        # Updates wait in their socket while a snapshot is on its way.
        socket = self._snapshots if self._wanted else self._updates
        awaited = zmq.POLLOUT if self._wanted and not self._asked else zmq.POLLIN
        give_up_at = self._active_at + RECONNECT_S
        wait_ms = sockets.milliseconds(min(deadline, give_up_at) - time.monotonic())
        ready = socket.poll(wait_ms, awaited)
        if time.monotonic() >= give_up_at and (self._asked or not ready):
            # A snapshot that was read late would also set the clocks wrongly.
            self._updates.close()
            self._snapshots.close()
            self._connect()
            return False
        if not ready:
            return False
        self._active_at = time.monotonic()
        if awaited == zmq.POLLOUT:
            self._asked = sockets.try_send(
                socket, codec.encode(SnapshotRequest(traces=self._traces))
            )
        elif self._wanted:
            self._take_snapshot(socket.recv_multipart())
        else:
            self._take_update(socket.recv_multipart())
        return True

    def _take_snapshot(self, frames: list[bytes]) -> None:
        self._wanted = self._asked = False
        self._last_stamp = _stamp_of(frames)
        self._ready.extend(frames[start : start + 2] for start in range(0, len(frames), 2))
        self._offset_s = math.inf
        self._note_time(frames)

    def _take_update(self, frames: list[bytes]) -> None:
        """Queue an update if it is the next in order. After a missed one, ask for a snapshot."""
        service_id, seq = _stamp_of(frames)
        if (
            self._last_stamp is None
            or service_id != self._last_stamp[0]
            or seq > self._last_stamp[1] + 1
        ):
            # The update proves that the subscription stands: nothing later will be missed.
            self._wanted = True
        elif seq > self._last_stamp[1]:
            self._last_stamp = service_id, seq
            self._ready.append(frames)
            self._note_time(frames)
            if self.silent and not self._updates.poll(0):
                # The last queued update is old, so later ones were lost or the service was paused.
                self._wanted = True

    def _note_time(self, frames: list[bytes]) -> None:
        now = time.monotonic()
        clock_s = codec.peek(frames, "clock_s").get("clock_s")
        if isinstance(clock_s, float) and 0 < clock_s < math.inf:
            allowed_s = self._offset_s + DRIFT * (now - self._taken_at)
            self._offset_s = min(allowed_s, now - clock_s)
            self._sent_at = clock_s + self._offset_s
        else:
            self._sent_at = now
        self._taken_at = now

    def _decode(self, frames: codec.Frames) -> Published | None:
        if not self._traces and frames[0] == SiteTrace.TYPE.encode():
            return None
        if not self._borders and frames[0] == TrajectoryBorders.TYPE.encode():
            return None
        if frames[0] == TrajectoryState.TYPE.encode():
            return self._states.decode(frames)
        return codec.decode(frames, PUBLISHED)


def _stamp_of(frames: codec.Frames) -> tuple[str, int]:
    fields = codec.peek(frames, "service_id", "seq")
    service_id = fields.get("service_id")
    seq = fields.get("seq")
    if not isinstance(service_id, str) or not isinstance(seq, int):
        raise codec.MalformedError("it has no service_id or no seq")
    return service_id, seq
