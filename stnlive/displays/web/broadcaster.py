"""Hands the newest state to every viewer, each at its own pace."""

import asyncio
import itertools
import time
from array import array
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field

from pydantic_core import to_json

from stnlive.displays.view import ServiceView, ShownCase
from stnlive.displays.web import frames
from stnlive.protocol.delivery import SILENCE_S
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
_SERIALS = itertools.count(1)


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


class _Descent:
    """One state of a trajectory, and the frames that bring a viewer to it."""

    def __init__(self, state: TrajectoryState) -> None:
        self._state = state
        self._serial = next(_SERIALS)
        self._frames: dict[int, bytes] = {}
        """The frames by the serial of the state that they start from. The whole one has 0."""

    def frame(self, held: "_Descent | None") -> bytes:
        serial, state = (held._serial, held._state) if held else (0, None)
        if serial not in self._frames:
            self._frames[serial] = frames.descent_frame(self._state, state)
        return self._frames[serial]


@dataclass
class _CaseFrames:
    """What is kept for the viewers of one case. It lives as long as the view shows that."""

    shown: ShownCase
    site_traces: dict[TraceKey, _StoredTrace] = field(default_factory=dict)
    descents: dict[int, _Descent] = field(default_factory=dict)
    sides: bytes | None = None
    """The frame that compares the tracks, once a viewer has needed it."""


@dataclass
class _Held:
    """What one viewer has been sent of one case."""

    case: _CaseFrames
    descents: dict[int, _Descent] = field(default_factory=dict)
    readings: dict[int, bytes] = field(default_factory=dict)


class Broadcaster:
    """Holds the newest state, and no queue for any viewer.

    A frame is made when the first viewer needs it, and the others share it. A viewer that falls
    behind skips to the newest state.
    """

    def __init__(self) -> None:
        self.closed_case: CaseCopy | None = None
        """The case that was on show last, for as long as the service calls it closed just now."""
        self.view = ServiceView()
        self.changed = asyncio.Event()
        """The event of the next update. Each update has a new one."""
        self._case = _CaseFrames(self.view.shown)
        self._readings: dict[int, tuple[Reading, bytes]] = {}
        """Each reading and the frame that was made from it, by the electrode's index."""
        self._now: bytes | None = None
        self._was_silent = True
        self._updated_at = time.monotonic()

    @property
    def silent(self) -> bool:
        """Whether the service is silent, or nothing has looked for its messages of late."""
        return self._was_silent or time.monotonic() - self._updated_at > SILENCE_S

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
        shown = self.view.shown
        return shown.states.get(descent) if case_id == shown.case_id else None

    def case_copy(self) -> CaseCopy:
        """Return the case on show, as it is now."""
        view = self.view
        return CaseCopy(
            case_id=view.shown.case_id,
            number=view.case.number if view.case else None,
            source_kind=view.source_kind,
            states=dict(sorted(view.shown.states.items())),
            stored_traces=dict(self._case.site_traces),
            health=view.health if view.case else None,
        )

    def update(self, messages: Sequence[Published], silent: bool) -> None:
        """Take new messages, and wake every viewer."""
        for message in messages:
            self._keep_closed_case(message)
            self.view.apply(message)
            if self._case.shown is not self.view.shown:
                self._case = _CaseFrames(self.view.shown)
            if isinstance(message, TrajectoryState):
                self._case.descents[message.descent] = _Descent(message)
                self._case.sides = None
            elif isinstance(message, SiteTrace):
                key = message.descent, message.electrode, message.index
                self._case.site_traces[key] = _StoredTrace(message.trace)
        self._now = None
        self._was_silent = silent
        self._updated_at = time.monotonic()
        self.changed.set()
        self.changed = asyncio.Event()

    async def follow(self, only_changes: bool = False) -> AsyncIterator[bytes]:
        """Yield the whole state, then each part that has changed since the last frame was taken.

        With `only_changes`, a trajectory's frame leaves out what the viewer has of its sites.
        """
        held = _Held(self._case)
        while True:
            if held.case is not self._case:
                held = _Held(self._case)
            changed = self.changed
            # All are made before the first is sent, so that they are of one moment.
            for frame in self._news(held, only_changes):
                yield frame
            await changed.wait()

    def _news(self, held: _Held, only_changes: bool) -> list[bytes]:
        """Return the frames that bring a viewer up to date, and note that it has them."""
        case = self._case
        news = [
            descent.frame(held.descents.get(number) if only_changes else None)
            for number, descent in case.descents.items()
            if held.descents.get(number) is not descent
        ]
        if news:
            case.sides = case.sides or frames.sides_frame(case.shown.states.values())
            news.append(case.sides)
        if self._now is None:
            self._refresh_readings()
            has_report = self.closed_case is not None
            self._now = frames.now_frame(
                self.view, self._updated_at, self._was_silent, len(case.site_traces), has_report
            )
        readings = {index: frame for index, (_, frame) in self._readings.items()}
        news += [
            frame for index, frame in readings.items() if held.readings.get(index) is not frame
        ]
        held.descents = dict(case.descents)
        held.readings = readings
        return [*news, self._now]

    def _traces_of(self, case_id: str) -> dict[TraceKey, _StoredTrace]:
        return self._case.site_traces if case_id == self._case.shown.case_id else {}

    def _keep_closed_case(self, message: Published) -> None:
        """Copy the case before a snapshot replaces it, and drop the copy unless it was closed."""
        if isinstance(message, Snapshot) and self.view.shown.states:
            self.closed_case = self.case_copy()
        elif isinstance(message, Health) and self.closed_case is not None:
            closed_id = message.closed.case_id if message.closed else None
            if closed_id != self.closed_case.case_id:
                self.closed_case = None

    def _refresh_readings(self) -> None:
        old = self._readings
        self._readings = {}
        current = self.view.current
        for track_index, estimate in enumerate(current.estimates if current else ()):
            if (reading := self.view.reading(estimate)) is not None:
                part = old.get(track_index)
                if part is None or part[0] is not reading:
                    part = reading, frames.trace_frame(track_index, reading.trace)
                self._readings[track_index] = part
