"""Hands the newest state to every viewer, each at its own pace."""

import asyncio
from array import array
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field

from pydantic_core import to_json

from stnlive.displays.view import ServiceView, ShownCase
from stnlive.displays.web import frames
from stnlive.protocol.estimate import Trace
from stnlive.protocol.published import (
    Health,
    Published,
    Reading,
    SiteTrace,
    Snapshot,
    TrajectoryState,
)

TraceKey = tuple[int, str, int]
"""Descent, electrode and site index."""


class _StoredTrace:
    """A case has thousands, and few are ever looked at. This is a third the size of its JSON."""

    __slots__ = ("_high_uv", "_low_uv", "_seconds", "_threshold_uv", "_used")

    def __init__(self, trace: Trace) -> None:
        self._seconds, self._used = trace.seconds, bytes(trace.used)
        self._threshold_uv = trace.threshold_uv
        self._low_uv, self._high_uv = array("f", trace.low_uv), array("f", trace.high_uv)

    def trace(self) -> Trace:
        return Trace.model_validate_json(self.json())

    def json(self) -> bytes:
        outline = {"low_uv": list(self._low_uv), "high_uv": list(self._high_uv)}
        numbers = {"seconds": self._seconds, "threshold_uv": self._threshold_uv}
        return to_json({**numbers, "used": list(map(bool, self._used)), **outline})


@dataclass(frozen=True)
class CaseCopy:
    """One case as the display held it at one moment, for its report."""

    case_id: str | None
    number: int | None
    source_kind: str
    states: dict[int, TrajectoryState]
    stored_traces: dict[TraceKey, _StoredTrace]
    health: Health | None
    """The service's last health, if it was of this case."""

    def traces(self) -> dict[TraceKey, Trace]:
        """Return the traces as models, which is slow."""
        return {key: stored.trace() for key, stored in self.stored_traces.items()}


@dataclass
class _CaseFrames:
    """What is kept ready for the viewers of one case. It lives as long as the view shows that."""

    shown: ShownCase
    site_traces: dict[TraceKey, _StoredTrace] = field(default_factory=dict)
    descents: dict[int, bytes] = field(default_factory=dict)
    sides: bytes | None = None


class Broadcaster:
    """Holds one serialised frame for each part of the state, and no queue for any viewer.

    A viewer that falls behind skips to the newest frames, and costs no memory meanwhile.
    """

    def __init__(self) -> None:
        self.closed_case: CaseCopy | None = None
        """The case that was on show last, for as long as the service calls it closed just now."""
        self._view = ServiceView()
        self._case = _CaseFrames(self._view.shown)
        self._readings: dict[int, tuple[Reading, bytes]] = {}
        """Each reading and the frame that was made from it, by the electrode's index."""
        self._parts: dict[tuple[str, int], bytes] = {}
        self._now = frames.now_frame(
            self._view, silent=True, site_traces=0, has_closed_report=False
        )
        self._changed = asyncio.Event()

    def site_trace(self, case_id: str, key: TraceKey) -> bytes:
        """Return a site's trace as JSON, which is `null` for an unknown site."""
        trace = self._traces_of(case_id).get(key)
        return b"null" if trace is None else trace.json()

    def track_traces(self, case_id: str, track: tuple[int, str], first: int) -> bytes:
        """Return a track's traces from the site `first` on, as JSON by index."""
        members = [
            b'"%d":%b' % (index, trace.json())
            for (descent, electrode, index), trace in self._traces_of(case_id).items()
            if (descent, electrode) == track and index >= first
        ]
        return b"{%b}" % b",".join(members)

    def state(self, case_id: str, descent: int) -> TrajectoryState | None:
        """Return the latest state of a trajectory of the present case."""
        shown = self._view.shown
        return shown.states.get(descent) if case_id == shown.case_id else None

    def case_copy(self) -> CaseCopy:
        """Return the case on show, as it is now."""
        view = self._view
        return CaseCopy(
            case_id=view.shown.case_id,
            number=view.case.number if view.case else None,
            source_kind=view.source_kind,
            states=dict(sorted(view.shown.states.items())),
            stored_traces=dict(self._case.site_traces),
            health=view.health if view.case else None,
        )

    def update(self, messages: Sequence[Published], silent: bool) -> None:
        """Rebuild the frames from new messages, and wake every viewer."""
        changed: set[int] = set()
        for message in messages:
            self._keep_closed_case(message)
            self._view.apply(message)
            if self._case.shown is not self._view.shown:
                self._case = _CaseFrames(self._view.shown)
                changed.clear()
            if isinstance(message, TrajectoryState):
                changed.add(message.descent)
            elif isinstance(message, SiteTrace):
                key = message.descent, message.electrode, message.index
                self._case.site_traces[key] = _StoredTrace(message.trace)
        case = self._case
        for descent in sorted(changed):
            case.descents[descent] = frames.descent_frame(case.shown.states[descent])
        if changed:
            case.sides = frames.sides_frame(case.shown.states.values())
        self._refresh_readings()
        self._parts = {
            **{("descent", descent): frame for descent, frame in case.descents.items()},
            **({("sides", 0): case.sides} if case.sides else {}),
            **{("trace", track_index): frame for track_index, (_, frame) in self._readings.items()},
        }
        has_report = self.closed_case is not None
        self._now = frames.now_frame(self._view, silent, len(case.site_traces), has_report)
        self._changed.set()
        self._changed = asyncio.Event()

    async def follow(self) -> AsyncIterator[bytes]:
        """Yield the whole state, then whatever has changed since the last frame was taken."""
        sent: dict[tuple[str, int], bytes] = {}
        while True:
            parts, now, changed = self._parts, self._now, self._changed
            for key, frame in parts.items():
                if sent.get(key) is not frame:
                    yield frame
            yield now
            sent = parts
            await changed.wait()

    def _traces_of(self, case_id: str) -> dict[TraceKey, _StoredTrace]:
        return self._case.site_traces if case_id == self._case.shown.case_id else {}

    def _keep_closed_case(self, message: Published) -> None:
        """Copy the case before a snapshot replaces it, and drop the copy unless it was closed."""
        if isinstance(message, Snapshot) and self._view.shown.states:
            self.closed_case = self.case_copy()
        elif isinstance(message, Health) and self.closed_case is not None:
            closed_id = message.closed.case_id if message.closed else None
            if closed_id != self.closed_case.case_id:
                self.closed_case = None

    def _refresh_readings(self) -> None:
        old = self._readings
        self._readings = {}
        current = self._view.current
        for track_index, estimate in enumerate(current.estimates if current else ()):
            if (reading := self._view.reading(estimate)) is not None:
                part = old.get(track_index)
                if part is None or part[0] is not reading:
                    part = reading, frames.trace_frame(track_index, reading.trace)
                self._readings[track_index] = part
