"""The requests by which the team changes a case. The journal keeps them, filled in."""

from typing import ClassVar

from pydantic import Field

from stnlive.protocol import codec, limits
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.base import Message, Name

QUERY, UNCHOSEN = "query", "unchosen"
"""The codes of a receipt's error that a writer can act on."""


class Change(Message):
    """A request to change the present case."""

    request_id: Name
    """A random token. A request that comes again with it is applied once."""
    case_id: Name | None = None
    """If given, it is refused unless this is the present case."""
    descent: int | None = Field(default=None, ge=1, le=limits.MAX_TRAJECTORIES)
    """The trajectory's number. None is the latest, or that of the annotation named."""
    writer: Name | None = None
    """A random token for one page, terminal or program, so that it can undo its own changes."""
    ask: bool = False
    """Whether a likely slip, such as borders out of order, is queried instead of stored."""
    confirmed: tuple[str, ...] = ()
    """The queries, from an earlier receipt, that the user has seen and overruled."""
    undoes: Name | None = None
    """The request that this one takes back. The service fills it in."""


class Annotate(Change):
    """Adds an annotation, or corrects the one with its id."""

    TYPE: ClassVar[str] = "annotate"

    annotation: Annotation
    base: Annotation | None = None
    """The version that the writer corrected. Only the fields that differ from it are changed."""
    changed: tuple[Name, ...] = ()
    """The names of further fields that are meant, although they equal those of `base`."""
    replaces: tuple[str, ...] | None = None
    """The ids that the writer has seen. To supersede another writer's beyond these is queried."""


class Withdraw(Change):
    """Takes an annotation back."""

    TYPE: ClassVar[str] = "withdraw"

    annotation_id: Name | None = None
    """None is the trajectory's latest."""
    base: Annotation | None = None
    """The version that the writer saw. If another has changed it since, that is queried."""


class SetUp(Change):
    """Replaces a trajectory's setup."""

    TYPE: ClassVar[str] = "set_up"

    setup: Setup
    base: Setup | None = None
    """The setup that the writer saw. Only the fields that differ from it are changed."""


class Undo(Change):
    """Takes back its writer's last change. The journal keeps the change that does so."""

    TYPE: ClassVar[str] = "undo"

    of: Name | None = None
    """The request to take back instead. That of an undo is thereby done again."""


class CloseCase(Change):
    """Ends the case for good, so that the next trajectory begins another journal."""

    TYPE: ClassVar[str] = "close_case"


class ReopenCase(Change):
    """Shows a case that was never closed, so that it can be annotated."""

    TYPE: ClassVar[str] = "reopen_case"

    number: int | None = Field(default=None, ge=1, lt=2**31)
    """The number in its journal's name. None is the last case."""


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
    code: str | None = None
    """The kind of error, if a writer can act on it."""
    queries: tuple[str, ...] = ()
    """The sentences to put to the user, who may send the change again with them `confirmed`."""
    text: str = ""
    """What was done, on which side, and what it replaced."""
    case_id: str | None = None
    descent: int | None = None
    """The trajectory that was changed."""
    undo_descent: int | None = None
    """The trajectory that this writer's next undo would change."""


CHANGES: dict[bytes, type[Change]] = codec.by_type(Annotate, Withdraw, SetUp, CloseCase)
"""The changes that a journal holds."""
REQUESTS: dict[bytes, type[Change]] = CHANGES | codec.by_type(Undo, ReopenCase)
"""The changes that a writer may send."""
