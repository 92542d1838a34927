"""Raw signal for displays. It is never published: it goes only to one that asks."""

from typing import ClassVar

from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.base import Message, Name

LEASE_S = 3.0


class Listen(Message):
    """A request for an electrode's live signal, for `LEASE_S` from now."""

    TYPE: ClassVar[str] = "listen"

    electrode: Name


class SignalRequest(Message):
    """A request for one electrode's signal at a recorded site."""

    TYPE: ClassVar[str] = "signal_request"

    case_id: Name
    descent: int = Field(ge=0, le=limits.MAX_TRAJECTORIES)
    electrode: Name
    index: int = Field(ge=0, le=limits.MAX_SITES)


class Signal(Message):
    """Samples of one electrode, or why there are none."""

    TYPE: ClassVar[str] = "signal"

    rate_hz: float = 0.0
    clock_s: float = 0.0
    """The time of sending in s, by a clock that never steps."""
    error: str | None = None
    retry: bool = False
    """Whether the error will pass in a moment."""
    data: bytes = Field(default=b"", repr=False)
    """The samples as little-endian float32 in µV. Missing signal is zeros."""
