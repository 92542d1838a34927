"""The requests by which the team edits a case. The journal keeps them, filled in."""

from typing import ClassVar

from pydantic import Field

from stnlive.protocol import codec, limits
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.base import DepthMm, Message, Name, ShiftMm

QUERY, UNCHOSEN, ALREADY = "query", "unchosen", "already"
"""The codes of a receipt's error that a writer can act on."""


class Change(Message):
    """An edit: a request to alter the present case. The class keeps its released name."""

    request_id: Name
    """A random token. A request that is repeated with the same token is applied once."""
    case_id: Name | None = None
    """The id of the case that is meant. If given, the edit is refused in any other case."""
    descent: int | None = Field(default=None, ge=1, le=limits.MAX_TRAJECTORIES)
    """The trajectory's number. None means the latest, or the one that has the named annotation."""
    writer: Name | None = None
    """A random token for one page, terminal or program, so that it can undo its own edits."""
    ask: bool = False
    """Whether a likely error, such as borders out of order, raises a prompt and is not stored."""
    confirmed: tuple[str, ...] = ()
    """The prompts, from an earlier receipt, that the user has seen and overruled."""
    undoes: Name | None = None
    """The request that this one takes back. The service fills it in."""
    depth_shift_mm: ShiftMm | None = None
    """The setup's shift that the writer saw, or 0 for none. A correction since then refuses it."""


class Annotate(Change):
    """A request to add an annotation, or to correct the one with the same id."""

    TYPE: ClassVar[str] = "annotate"

    annotation: Annotation
    base: Annotation | None = None
    """The version that the writer corrected. Only the fields that differ from it are changed."""
    changed: tuple[Name, ...] = ()
    """The names of further fields that are meant, although they equal those of `base`."""
    replaces: tuple[str, ...] | None = None
    """The ids of the annotations that the writer has seen.

    Superseding any other annotation of another writer's raises a prompt.
    """
    open_ends_mm: dict[str, DepthMm] = Field(default={})
    """The depth that the writer saw each open region reach, in mm, by the region's id."""
    neighbours: tuple[Annotation, ...] = ()
    """The other regions that change with this one, as they then are. The service fills it in."""
    removes: tuple[str, ...] = ()
    """The ids of the regions of which this one leaves nothing. The service fills it in."""


class Withdraw(Change):
    """A request to take an annotation back."""

    TYPE: ClassVar[str] = "withdraw"

    annotation_id: Name | None = None
    """The annotation's id. None means the trajectory's latest annotation."""
    base: Annotation | None = None
    """The version that the writer saw. If another has changed it since, that raises a prompt."""
    neighbours: tuple[Annotation, ...] = ()
    """The other regions that an undo puts back. The service fills it in."""


class SetUp(Change):
    """A request to replace a trajectory's setup."""

    TYPE: ClassVar[str] = "set_up"

    setup: Setup
    base: Setup | None = None
    """The setup that the writer saw. Only the fields that differ from it are changed."""
    changed: tuple[Name, ...] = ()
    """The names of further fields that are meant, although they equal those of `base`."""


class CorrectDepth(Change):
    """A request to move all depths of a trajectory, whose reading at target was wrong."""

    TYPE: ClassVar[str] = "correct_depth"

    shift_mm: ShiftMm | None = None
    """What to add to the depths as they were recorded, in place of any earlier correction."""
    reading_at_target_mm: DepthMm | None = None
    """The right reading, from which the service works out `shift_mm`."""


class Undo(Change):
    """A request to take back the writer's last edit.

    The journal keeps the edit that does so.
    """

    TYPE: ClassVar[str] = "undo"

    of: Name | None = None
    """The id of a request to take back instead. Taking back an undo restores the first edit."""


class CloseCase(Change):
    """A request to end the case for good, so that the next trajectory begins another journal."""

    TYPE: ClassVar[str] = "close_case"


class ReopenCase(Change):
    """A request to show a case that was never closed, so that it can be annotated."""

    TYPE: ClassVar[str] = "reopen_case"

    number: int | None = Field(default=None, ge=1, lt=2**31)
    """The number in the name of the case's journal. None means the last case."""


class SetTarget(Change):
    """A request to aim the next trajectory at a nucleus. It needs no open case."""

    TYPE: ClassVar[str] = "set_target"

    target: Name | None = None
    """The nucleus's short name, such as `gpi`. None takes back an earlier choice."""


class SetStudyCode(Change):
    """A request to give the case another study code."""

    TYPE: ClassVar[str] = "set_study_code"

    study_code: Name | None = None
    """The code, which is free text. None removes it."""


class Reveal(Change):
    """A request to end the shadow on a trajectory's side. The journal has one for each of them."""

    TYPE: ClassVar[str] = "reveal"


class ReportFault(Change):
    """A supervisor's account of a fault that has just ended."""

    TYPE: ClassVar[str] = "report_fault"

    cause: str = Field(min_length=1, max_length=limits.MAX_TEXT_LENGTH)
    seconds: float = Field(default=0.0, ge=0, le=limits.MAX_SITE_S)
    """The time that it kept the screens from being live, unless an alarm has timed that."""


class NextTrajectory(Change):
    """A request that the source end its trajectory, and begin another as the drive advances."""

    TYPE: ClassVar[str] = "next_trajectory"

    name: Name | None = None
    """The next trajectory's name. With None, the source numbers it."""


class EndTrajectory(Change):
    """A request that the source end its trajectory, and record nothing until it is told to."""

    TYPE: ClassVar[str] = "end_trajectory"


class RecordNow(Change):
    """A request that the source record at the present depth."""

    TYPE: ClassVar[str] = "record_now"


class Receipt(Message):
    """The service's answer to an edit."""

    TYPE: ClassVar[str] = "receipt"

    request_id: str
    error: str | None = None
    """The reason why nothing was changed. None means that the edit is in the journal."""
    retry: bool = False
    """Whether the error will pass in a moment."""
    annotation: Annotation | None = None
    """The annotation that was stored or withdrawn."""
    code: str | None = None
    """The kind of error, if a writer can act on it."""
    queries: tuple[str, ...] = ()
    """The prompts to put to the user, who may send the edit again with them `confirmed`."""
    text: str = ""
    """A sentence that says what was done, on which side, and what it replaced."""
    case_id: str | None = None
    descent: int | None = None
    """The number of the trajectory that was changed."""
    undo_descent: int | None = None
    """The number of the trajectory that this writer's next undo would change."""


EDITS: dict[bytes, type[Change]] = codec.by_type(Annotate, Withdraw, SetUp, CorrectDepth, CloseCase)
"""The edits that a journal holds."""
SourceRequest = NextTrajectory | EndTrajectory | RecordNow
"""The requests that the service passes on to the source."""
REQUESTS: dict[bytes, type[Change]] = EDITS | codec.by_type(
    *(Undo, ReopenCase, SetTarget, SetStudyCode, Reveal, ReportFault),
    *(NextTrajectory, EndTrajectory, RecordNow),
)
"""The edits that a writer may send."""
