"""The subscription to one stream, which is found again after it has gone. Nothing here waits."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import without_controls

SEARCH_S = 1.5
"""The time that all senders get to answer before one is chosen, in s."""
GIVE_UP_S = 5.0
FORGET_S = 4.0
"""The time after which a sender that answers no search is gone, in s."""
LIST_S = 0.25
MAX_AHEAD_S = 0.3
"""The furthest that a stamp from LSL's clock can lie in the future, in s."""
BUFFER_S = 20
PULL_S = 2.0
_DTYPES = {1: "f4", 2: "f8", 4: "i4", 5: "i2", 6: "i1", 7: "i8"}
"""The NumPy type for each of LSL's channel formats, by its number. The missing one is text."""


class UnusableStreamError(Exception):
    """The error for a stream that cannot be used as things stand."""

    def __init__(self, cause: str, particulars: str = "") -> None:
        """Keep the cause apart from `particulars`.

        Those quote the stream, which may name a patient, so they are never sent.
        """
        super().__init__(cause)
        self.in_full = without_controls(f"{cause} ({particulars})" if particulars else cause)


@dataclass(frozen=True)
class Description:
    """A stream's metadata. A label or unit that it does not give is empty."""

    name: str
    rate_hz: float
    labels: tuple[str, ...]
    units: tuple[str, ...]
    numeric: bool


class Directory:
    """The streams on the network."""

    def __init__(self, pylsl: Any) -> None:
        self._pylsl = pylsl
        self._resolver: Any = None
        self._found: list[Any] = []
        self._listed_s = -math.inf

    def streams(self, now_s: float) -> list[Any]:
        """Return the `StreamInfo` of each stream that has answered lately."""
        if now_s - self._listed_s >= LIST_S:
            self._resolver = self._resolver or self._pylsl.ContinuousResolver(forget_after=FORGET_S)
            self._found = self._resolver.results()
            self._listed_s = now_s
        return self._found

    def close(self) -> None:
        """Stop searching."""
        self._resolver = None


class Subscription:
    """The one stream that matches a rule."""

    def __init__(
        self, pylsl: Any, directory: Directory, role: str, matches: Callable[[Any], bool]
    ) -> None:
        """Set up the subscription. `role` is the word for its stream in messages."""
        self.description: Description | None = None
        """The open stream's description, or None. Each connection has a new one."""
        self.offset_s = 0.0
        """The offset from the sender's clock to this machine's, in s."""
        self.answering = False
        self.rivals = 0
        """The number of other streams that match by now."""
        self._pylsl = pylsl
        self._directory = directory
        self._role = role
        self._matches = matches
        self._inlet: Any = None
        self._uid = ""
        self._lost_s: dict[str, float] = {}
        self._began_s = math.inf
        self._last_seen_s = -math.inf
        self._buffer: NDArray[Any] | None = None

    def pull(self, now_s: float) -> tuple[Any, NDArray[np.float64]] | None:
        """Return any new samples, time by channel, with their stamps on the sender's clock."""
        self._began_s = min(self._began_s, now_s)
        # A stream that has closed stays listed for a while.
        self._lost_s = {uid: at for uid, at in self._lost_s.items() if now_s - at < FORGET_S + 1}
        listed = [info for info in self._directory.streams(now_s) if self._matches(info)]
        others = [info for info in listed if info.uid() not in (self._uid, *self._lost_s)]
        is_listed = any(info.uid() == self._uid for info in listed)
        self.answering = self._inlet is not None and (is_listed or now_s - self._last_seen_s < 1)
        self.rivals = len(others)
        if not self.answering and others and now_s - self._began_s >= SEARCH_S:
            self._open(others)
        try:
            return None if self._inlet is None else self._read(now_s)
        except self._pylsl.util.TimeoutError:
            return None
        except self._pylsl.util.LostError:
            self._lost_s[self._uid] = now_s
            self.close()
            return None

    def overdue(self, now_s: float) -> bool:
        """Return whether the search has had time enough to succeed."""
        return now_s - self._began_s > GIVE_UP_S

    def close(self) -> None:
        """Let go of the stream."""
        self._inlet = None
        self._uid = ""
        self.description = None
        self.answering = False

    def _open(self, candidates: list[Any]) -> None:
        self.close()
        if len(candidates) > 1:
            listed = (f"{i.name()!r} with source id {i.source_id()!r}" for i in candidates)
            raise UnusableStreamError(
                f"{len(candidates)} streams match the {self._role}. Stop all but one, or choose "
                "one by its name or source id",
                ", ".join(sorted(listed)),
            )
        # With `recover`, LSL would join a restarted sender on with no sign of the break.
        self._inlet = self._pylsl.StreamInlet(candidates[0], max_buflen=BUFFER_S, recover=False)
        self._uid = candidates[0].uid()
        self.rivals = 0

    def _read(self, now_s: float) -> tuple[Any, NDArray[np.float64]] | None:
        if self.description is None:
            # Each call starts its work in the background, and times out until that is done.
            with suppress(self._pylsl.util.TimeoutError):
                self._inlet.open_stream(0.0)
            self.offset_s = self._inlet.time_correction(0.0)
            self._describe(self._inlet.info(0.0))
        with suppress(self._pylsl.util.TimeoutError):
            self.offset_s = self._inlet.time_correction(0.0)
        if self._buffer is None:
            samples, stamps_s = self._inlet.pull_chunk(0.0, 1024)
        else:
            _, stamps_s = self._inlet.pull_chunk(0.0, len(self._buffer), self._buffer)
            samples = self._buffer[: len(stamps_s)].copy()
        if not len(stamps_s):
            return None
        self._last_seen_s = now_s
        return samples, np.asarray(stamps_s, np.float64)

    def _describe(self, info: Any) -> None:
        labels = []
        units = []
        count = info.channel_count()
        channel = info.desc().child("channels").child("channel")
        for _ in range(count):
            labels.append(without_controls(channel.child_value("label")).strip())
            units.append(channel.child_value("unit").strip())
            channel = channel.next_sibling()
        rate_hz = info.nominal_srate()
        dtype = _DTYPES.get(info.channel_format())
        rows = max(1024, round(PULL_S * rate_hz))
        self._buffer = np.empty((rows, count), dtype) if dtype else None
        self.description = Description(info.name(), rate_hz, (*labels,), (*units,), bool(dtype))


def named(wanted: str) -> Callable[[Any], bool]:
    """Return the rule that a stream has this name or source id."""
    return lambda info: wanted in (info.name(), info.source_id())
