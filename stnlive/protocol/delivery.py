"""How a source and the streamer keep track of each other."""

from typing import ClassVar

from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.acquisition import SourceState
from stnlive.protocol.base import DepthMm, Message, Name

HEARTBEAT_S = 0.5
SILENCE_S = 2.0
"""A peer that says nothing for this long is taken for lost."""
MAX_DETAIL_LENGTH = 500
LONG_STEP_MM = 2.0
"""A typed depth further than this from the last may be a slip, and is asked for again."""


class Heartbeat(Message):
    """A source's sign of life, with its state and the drive's depth."""

    TYPE: ClassVar[str] = "heartbeat"

    source_id: Name
    kind: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    state: SourceState
    detail: str = Field(default="", max_length=MAX_DETAIL_LENGTH)
    depth_mm: DepthMm | None = None
    sent_seq: int = Field(default=0, ge=0)
    """The number of the last event sent, so that a loss with nothing after it is noticed."""
    made_seq: int = Field(default=0, ge=0)
    """The number of the last event made. One up to here that comes later is not heard as live."""
    takes_depth: bool = False
    """It has no depth of its own, and takes a `SetDepth`."""
    depth_request: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    """The id of the last one that it got."""
    closed_seq: int = Field(default=0, ge=0)
    """The highest `closed_seq` that any service has told it."""


class SetDepth(Message):
    """A typed depth, from a writer to the streamer, and on to a source that takes one."""

    TYPE: ClassVar[str] = "set_depth"

    request_id: Name
    depth_mm: DepthMm | None = None
    """Where the drive now stands. None says that it begins to move."""


class Leave(Message):
    """A source's last message: it is done, and the next may come."""

    TYPE: ClassVar[str] = "leave"

    source_id: Name


class Ack(Message):
    """The streamer's receipt for a source's events."""

    TYPE: ClassVar[str] = "ack"

    seq: int
    """Every event up to this one is dealt with. It can fall, if a journal lost its tail."""
    resend: bool = False
    """Something after `seq` went missing: send again from `seq + 1`."""
    busy: bool = False
    """Analysis is behind. A source that can wait, such as a replay, should."""
    journaled: bool = True
    """False while the disk takes no writes, and events are only held in memory."""
    lost_s: float = 0.0
    """How much of this source's signal the service has given up, since the service started."""
    closed_seq: int = 0
    """The last event of a case that the team has closed. None up to here may be sent again."""
    closed_case_id: str | None = None
    """The source's id of that case. Its next trajectory should have another."""


class Refusal(Message):
    """The streamer's reason for not taking a message, or the source itself."""

    TYPE: ClassVar[str] = "refusal"

    reason: str
    seq: int | None = None
    fatal: bool = False
    """The source itself is refused, not just one message, and should stop."""
