"""What the page asks of the theatre's source, and what it is told."""

from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field, TypeAdapter

from stnlive.core.targets import target_name
from stnlive.protocol import limits
from stnlive.protocol.base import DepthMm, Model, Name
from stnlive.theatre.setup import SetupForm

Stage = Literal["setup", "same_patient", "check", "case"]
"""What a theatre waits for: its first settings, an answer, a case's start, or the case's end."""
Side = Literal["left", "right"]


class _Request(Model):
    request_id: Name
    """A random token. A request that is repeated with the same token is carried out once."""


class _Answer(_Request):
    asking: Name
    """The `asking` of the status that the user saw. An answer to an earlier question is refused."""


class SaveSetup(_Answer):
    """The request to write the settings file, and to start again with it."""

    model_config = ConfigDict(extra="forbid")

    type: Literal["setup"]
    setup: SetupForm


class SamePatient(_Answer):
    """The answer that the last case goes on."""

    type: Literal["same_patient"]
    trajectory: Name | None = None
    """The name of a new trajectory, if the electrodes have gone into another track meanwhile."""


class OtherPatient(_Answer):
    """The answer that the last case is over."""

    type: Literal["other_patient"]


class BeginCase(_Answer):
    """The request to begin a case at the present depth."""

    type: Literal["begin"]
    side: Side
    target: Annotated[str, AfterValidator(target_name)]
    study_code: Annotated[str, Field(max_length=limits.MAX_NAME_LENGTH)] = ""
    shadow: bool
    is_bench: bool = False
    depth_confirmed: bool = False
    kept_is_theirs: bool | None = None
    """Whether the descent that was kept is this patient's. It must be given if there is one."""


class SetCable(_Request):
    """The request to pull a rehearsal's cable, or to put it back."""

    type: Literal["cable"]
    is_out: bool


Request = SaveSetup | SamePatient | OtherPatient | BeginCase | SetCable
REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="type")])
ASK_STATUS = b"status"
ASK_TO_STOP = b"stop"
"""The two requests that are no JSON, and that no page can send."""


class Reply(Model):
    """The answer to a request, in the form of a receipt."""

    text: str = ""
    error: str | None = None


class Check(Model):
    """The latest few seconds of the device, as `--check` prints them."""

    lines: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    progress: str = ""
    """What is awaited, while there is no result."""
    depth_mm: DepthMm | None = None
    is_depth_typed: bool = False
    """Whether the rig has no depth reading, and so none to confirm."""


class LastCase(Model):
    """The case that was under way when the source last ran."""

    study_code: str | None
    idle_s: float | None
    """The time since its last site or command, in s, unless the clock has been set back."""
    trajectory: str | None
    """The name of the trajectory that was under way, if any."""
    side: str | None
    depth_mm: float | None
    """That trajectory's deepest site."""
    names: tuple[str, ...]
    """The names that its trajectories have had."""


class Kept(Model):
    """The signal that waits for an answer."""

    sites: int
    descent_mm: tuple[float, float] | None
    """The first and the last depth of the present descent, if the drive has advanced."""


class Status(Model):
    """The state of the theatre's source."""

    stage: Stage
    asking: str
    """A random token that changes with each question."""
    is_rehearsal: bool
    is_cable_out: bool = False
    usual_shadow: bool = False
    can_record_here: bool = False
    """Whether signal flows and none is recorded, so that `record` would begin at this depth."""
    idle_text: str = ""
    """What the source waits for, while it records nothing."""
    next_name: str | None = None
    """The name of the trajectory that begins when the drive advances."""
    setup: SetupForm | None = None
    check: Check | None = None
    last_case: LastCase | None = None
    kept: Kept | None = None
