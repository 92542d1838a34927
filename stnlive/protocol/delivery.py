"""The messages by which a source and the streamer keep track of each other."""

from typing import ClassVar, Literal

from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.acquisition import SourceState
from stnlive.protocol.base import DepthMm, Message, Name

HEARTBEAT_S = 0.5
SILENCE_S = 2.0
"""The silence after which a peer is taken for lost, in s."""
MAX_DETAIL_LENGTH = 500
LONG_STEP_MM = 2.0
"""The step in mm beyond which a typed depth may be a typing error, and is asked for again."""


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
    """The number of the last event that the source has produced, sent or not.

    An event up to this number that arrives later is a backlog, and is not played as live signal.
    """
    takes_depth: bool = False
    """Whether the source lacks a depth reading, and takes a `SetDepth` instead."""
    depth_request: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    """The request id of the last `SetDepth` that the source got."""
    closed_seq: int = Field(default=0, ge=0)
    """The highest `Ack.closed_seq` that the source has received from any service."""
    takes_commands: bool = False
    """Whether the source obeys a `Command`."""
    command_request: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    """The request id of the last `Command` that the source has dealt with."""
    command_error: str | None = Field(default=None, max_length=MAX_DETAIL_LENGTH)
    """The reason why it did not obey that one."""
    case_id: Name | None = None
    """The case that the source goes on with, as the team has confirmed."""


class Command(Message):
    """A writer's command, from the streamer to a source that takes them."""

    TYPE: ClassVar[str] = "command"

    request_id: Name
    verb: Literal["next", "end", "record"]
    name: Name | None = None
    """The next trajectory's name."""
    seq: int = 0
    """The last event that the streamer had. A trajectory that began after it is not meant."""


class SetDepth(Message):
    """A typed depth, from a writer to the streamer, and on to a source that takes one."""

    TYPE: ClassVar[str] = "set_depth"

    request_id: Name
    depth_mm: DepthMm | None = None
    """The depth at which the drive now stands, in mm. None says that it begins to move."""


class Leave(Message):
    """A source's last message: it is done, and the next may come."""

    TYPE: ClassVar[str] = "leave"

    source_id: Name


class Ack(Message):
    """The streamer's receipt for a source's events."""

    TYPE: ClassVar[str] = "ack"

    seq: int
    """The number up to which every event is dealt with. It can fall if a journal lost its tail."""
    resend: bool = False
    """Whether an event after `seq` went missing, so the source must resend from `seq + 1`."""
    busy: bool = False
    """Whether analysis is behind. A source that can wait, such as a replay, should then wait."""
    journaled: bool = True
    """Whether the disk takes writes. While it does not, events are only held in memory."""
    lost_s: float = 0.0
    """The signal of this source that the service has given up since it started, in s."""
    closed_seq: int = 0
    """The number of the last event of a closed case. No event up to it may be sent again."""
    closed_case_id: str | None = None
    """The source's id of that closed case. The next trajectory should have another id."""


class Refusal(Message):
    """The streamer's reason for not taking a message, or the source itself."""

    TYPE: ClassVar[str] = "refusal"

    reason: str
    seq: int | None = None
    fatal: bool = False
    """Whether the source itself is refused, not just one message, and should stop."""
