"""The sending of numbered updates to displays, and of snapshots to those that join late."""

import secrets
import time
from collections.abc import Iterator

import zmq

from stnlive.analysis import blind
from stnlive.journal.states import STATE
from stnlive.protocol import codec, limits, sockets
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.base import shifted_mm
from stnlive.protocol.packing import BORDERS, borders_of, pack_unstamped
from stnlive.protocol.published import (
    Health,
    Position,
    Reading,
    Snapshot,
    SnapshotRequest,
)
from stnlive.streamer.live_case import TRACE, LiveCase, LiveSite
from stnlive.streamer.rate_limiter import RateLimiter
from stnlive.streamer.refusals import RefusalLog

_READING, _POSITION, _HEALTH = (kind.TYPE.encode() for kind in (Reading, Position, Health))
_WITHOUT_FINDINGS = (TRACE, _POSITION, _HEALTH)
"""The messages that go out unchanged in shadow. Any other is filtered, or else withheld."""


class Publisher:
    """The sockets that displays use: numbered updates, and snapshots.

    A display that stops reading loses messages, notices, and asks for a snapshot. Everything leaves
    through `_stamp`, which withholds the findings of a trajectory in shadow.
    """

    def __init__(
        self, updates: sockets.Socket, snapshots: sockets.Socket, refusals: RefusalLog
    ) -> None:
        self.updates = updates
        self.snapshots = snapshots
        updates.xpub_verbose = True
        self._refusals = refusals
        self._requests = RateLimiter(limits.MAX_SNAPSHOTS_PER_S)
        self._service_id = secrets.token_hex(8)
        self._seq = 0
        self._started_at = time.monotonic()
        self._case: LiveCase | None = None
        self._readings: dict[Electrode, tuple[LiveSite, bytes]] = {}
        self._position: tuple[float, bool] | None = None
        """The tip's depth as the source gives it, and whether it moves."""
        self._shift_mm = 0.0
        self._baselines: dict[tuple[int, str], float | None] = {}
        """The baseline of each track in shadow, by its trajectory's number and its electrode."""
        self._health = b""
        self._replies: dict[bool, list[zmq.Frame]] = {}
        """Snapshots with and without traces. Displays that join together share their memory."""

    def show(self, case: LiveCase | None) -> None:
        """Make this case, or none, the one that displays hold."""
        self._case = case
        self._readings = {}
        self._replies = {}
        self._baselines = {}
        self._shift_mm = case.trajectories[-1].shown_shift_mm if case and case.trajectories else 0.0
        sites = case.trajectories[-1].sites if case and case.trajectories else []
        had_position = self._position is not None
        self._position = (sites[-1].recorded.depth_mm, False) if sites else None
        has_states = case is not None and any(t.state for t in case.trajectories)
        if case is None or had_position or has_states:
            # No update can clear a case. A skipped number makes every display ask for a snapshot.
            self._seq += 1
        elif self._position is not None:
            # The case came with its first site. A snapshot would cost displays the first states.
            self.forward(_POSITION, self._pack_position(self._position))

    def forward(self, kind: bytes, packed: bytes) -> None:
        """Number and publish a packed message."""
        self._seq += 1
        self._replies = {}
        sockets.try_send(self.updates, [kind, self._stamp(kind, packed)])

    def state(self, packed: bytes) -> None:
        """Publish a packed `TrajectoryState`, with its borders ahead of it."""
        self.forward(BORDERS, codec.pack_value(borders_of(codec.unpack([STATE, packed]))))
        self.forward(STATE, packed)

    def show_revealed(self) -> None:
        """Publish the whole state of each trajectory whose shadow has just ended."""
        case = self._case
        while case is not None and case.just_revealed:
            record = case.just_revealed.pop(0).state
            frames = record and case.journal.read(record)
            if frames:
                self.state(frames[1])

    def reading(self, site: LiveSite, electrode: Electrode, packed: bytes) -> None:
        """Publish a packed `Reading`, and keep it for snapshots."""
        self._readings[electrode] = site, packed
        self.forward(_READING, packed)

    def position(self, position: tuple[float, bool] | None, shift_mm: float = 0.0) -> None:
        """Publish the tip's depth with its correction, and whether it moves, if that is news."""
        if position is None and self._position is not None:
            # The last known depth stays, for a display that joins late too.
            position = self._position[0], False
        if shift_mm != self._shift_mm:
            self._readings = {}
        changed = (position, shift_mm) != (self._position, self._shift_mm)
        self._position = position
        self._shift_mm = shift_mm
        if changed and position is not None:
            self.forward(_POSITION, self._pack_position(position))

    def health(self, health: Health) -> None:
        """Publish the service's health, and keep it for snapshots."""
        self._health = pack_unstamped(health)
        self.forward(_HEALTH, self._health)

    def has_new_subscriber(self) -> bool:
        """Return whether a display has subscribed since the last call."""
        # A list, so that all are read.
        subscriptions = [frames[0][:1] == b"\x01" for frames in sockets.waiting(self.updates, 256)]
        return any(subscriptions)

    def answer_snapshot_request(self, route: bytes, frames: codec.Frames) -> None:
        """Send a display the whole state, if that is what it asks for."""
        try:
            fields = codec.unpack_request(frames)
            if frames[0] != SnapshotRequest.TYPE.encode():
                return
            request = codec.build(SnapshotRequest, fields, frames)
        except codec.MalformedError as error:
            self._refusals.add(f"from a display: {error}")
            return
        if not self._requests.allow(route):
            most = limits.MAX_SNAPSHOTS_PER_S
            self._refusals.add(f"from a display: more than {most} snapshots in a second")
            return
        if request.traces not in self._replies:
            self._replies[request.traces] = self._snapshot(request.traces)
        sockets.try_send(self.snapshots, [route, *self._replies[request.traces]])

    def _snapshot(self, traces: bool) -> list[zmq.Frame]:
        parts = [
            zmq.Frame(frame, copy=True)
            for kind, packed in self._present(traces)
            for frame in (kind, self._stamp(kind, packed))
        ]
        head = codec.encode(Snapshot(count=len(parts) // 2), **self._stamp_fields())
        return [*map(zmq.Frame, head), *parts]

    def _present(self, traces: bool) -> Iterator[tuple[bytes, bytes]]:
        case = self._case
        if case is not None:
            states = [trajectory.state for trajectory in case.trajectories if trajectory.state]
            for record in [*states, *(case.traces if traces else ())]:
                frames = case.journal.read(record)
                if frames is not None:
                    yield frames[0], frames[1]
        for site, packed in self._readings.values():
            if site.end is None:
                yield _READING, packed
        if self._position is not None:
            yield _POSITION, self._pack_position(self._position)
        yield _HEALTH, self._health

    def _stamp_fields(self) -> codec.Fields:
        clock_s = round(time.monotonic() - self._started_at, 3)
        return {"service_id": self._service_id, "seq": self._seq, "clock_s": clock_s}

    def _stamp(self, kind: bytes, packed: bytes) -> bytes:
        case = self._case
        if case is not None and case.facts.shadow and kind not in _WITHOUT_FINDINGS:
            fields = codec.unpack([kind, packed])
            if case.is_in_shadow(fields.get("descent")):
                packed = codec.pack_value(self._blind(kind, fields))
        return codec.extend(packed, **self._stamp_fields())

    def _blind(self, kind: bytes, fields: codec.Fields) -> codec.Fields:
        if kind == STATE:
            for track in fields["estimates"]:
                baseline = blind.blind_baseline(track["sites"])
                self._baselines[fields["descent"], track["electrode"]] = baseline
            return blind.blind_state(fields)
        if kind == BORDERS:
            return blind.blind_borders(fields)
        if kind == _READING:
            baseline = self._baselines.get((fields["descent"], fields["electrode"]))
            return blind.blind_reading(fields, baseline)
        return {"version": fields["version"]}

    def _pack_position(self, position: tuple[float, bool]) -> bytes:
        depth_mm, moving = position
        return pack_unstamped(
            Position(depth_mm=shifted_mm(depth_mm, self._shift_mm), moving=moving)
        )
