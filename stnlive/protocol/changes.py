"""The requests by which the team changes a case. The journal keeps them, filled in."""

from typing import ClassVar

from pydantic import Field

from stnlive.protocol import codec, limits
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.base import Message, Name


class Change(Message):
    """A request to change the present case."""

    request_id: Name
    """A random token. A request that comes again with it is applied once."""
    case_id: Name | None = None
    """If given, it is refused unless this is the present case."""
    descent: int | None = Field(default=None, ge=1, le=limits.MAX_TRAJECTORIES)
    """The trajectory's number. None is the latest, or that of the annotation named."""


class Annotate(Change):
    """Adds an annotation, or corrects the one with its id."""

    TYPE: ClassVar[str] = "annotate"

    annotation: Annotation


class Withdraw(Change):
    """Takes an annotation back."""

    TYPE: ClassVar[str] = "withdraw"

    annotation_id: Name | None = None
    """None is the trajectory's latest."""


class SetUp(Change):
    """Replaces a trajectory's setup."""

    TYPE: ClassVar[str] = "set_up"

    setup: Setup


class CloseCase(Change):
    """Ends the case, so that the next trajectory begins another journal."""

    TYPE: ClassVar[str] = "close_case"


class Receipt(Message):
    """The service's answer to a change."""

    TYPE: ClassVar[str] = "receipt"

    request_id: str
    error: str | None = None
    """Why nothing was changed. None means that the change is in the journal."""
    retry: bool = False
    """The error will pass in a moment."""
    annotation: Annotation | None = None
    """The one that was stored or withdrawn."""


CHANGES: dict[bytes, type[Change]] = codec.by_type(Annotate, Withdraw, SetUp, CloseCase)
