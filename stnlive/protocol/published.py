"""What the service tells displays."""

from typing import ClassVar, Literal

from stnlive.protocol.acquisition import SourceState
from stnlive.protocol.annotation import Setup
from stnlive.protocol.base import Message, Model
from stnlive.protocol.estimate import Cue, Estimate, Region, Trace

PRESENT, UNCONFIRMED, REOPENED = "present", "unconfirmed", "reopened"
"""How the case on show stands to the patient on the table. Only a present one is live."""


class Published(Message):
    """A message to displays. A new `service_id` means that the streamer was restarted."""

    service_id: str = ""
    seq: int = 0
    clock_s: float = 0.0
    """When it was sent, counted from the streamer's start."""


class TrajectoryState(Published):
    """All tracks of one trajectory: sent at its start and end, and after each site or change."""

    TYPE: ClassVar[str] = "trajectory_state"

    case_id: str
    descent: int
    """Counts the descents of a case from 1, since a trajectory's name may be used twice."""
    trajectory: str
    interrupted: bool = False
    """As in its `TrajectoryEnd`."""
    estimates: tuple[Estimate, ...]
    setup: Setup | None = None


class Reading(Published):
    """A provisional look at the site being recorded, after each second of it."""

    TYPE: ClassVar[str] = "reading"

    case_id: str
    descent: int
    electrode: str
    index: int
    depth_mm: float
    seconds: float
    rms_uv: float | None
    nrms: float | None
    region: Region | None
    flags: tuple[str, ...]
    trace: Trace
    """The last few seconds."""
    cue: Cue | None = None
    """The latest for this site. The last reading of each second brings a new one."""


class SiteTrace(Published):
    """The outline of a finished site. After a restart it may come twice."""

    TYPE: ClassVar[str] = "site_trace"

    case_id: str
    descent: int
    electrode: str
    index: int
    trace: Trace


class Position(Published):
    """Where the tip is, whenever that changes."""

    TYPE: ClassVar[str] = "position"

    depth_mm: float
    moving: bool


class SourceHealth(Model):
    """The state of the source."""

    state: SourceState | Literal["none", "lost"]
    """`none` before a source comes and after it takes leave; `lost` when it falls silent."""
    kind: str = ""
    """Such as `neuro-omega`, `replay` or `synthetic`."""
    detail: str = ""
    restarts: int = 0
    takes_depth: bool = False
    """The depth must be typed."""


class NodeHealth(Model):
    """The state of one worker or detector."""

    name: str
    alive: bool
    restarts: int = 0


class Alarm(Model):
    """Something that is wrong with the service now: a code, and a text for the room."""

    code: str
    text: str
    stale: bool
    """True if what displays show may no longer follow the patient."""


class CaseHealth(Model):
    """The case that is on show."""

    case_id: str
    number: int
    """The number in its journal's name, as in `case-0003.stnj`."""
    standing: str = PRESENT
    """It is `unconfirmed` from when a new source connects until that begins a trajectory."""
    source_kind: str = ""
    """The kind of source that began it, which says if it is a replay or synthetic."""


class Health(Published):
    """The service's heartbeat: every second, and at once when an alarm starts or stops."""

    TYPE: ClassVar[str] = "health"

    source: SourceHealth
    nodes: tuple[NodeHealth, ...]
    lag_s: float
    """How long the oldest finished site has waited for its estimates."""
    disk_free_mb: float | None
    refused: int
    """Messages refused since the service started."""
    alarms: tuple[Alarm, ...]
    case: CaseHealth | None = None
    closed: CaseHealth | None = None
    """The case that was closed last, until another is shown or its journal leaves the folder."""
    unclosed: tuple[int, ...] = ()
    """The numbers of the latest other cases that can be reopened, the last first."""


class SnapshotRequest(Message):
    """A display's request for the whole present state."""

    TYPE: ClassVar[str] = "snapshot_request"

    traces: bool = True
    """False leaves out the site traces, which are most of a snapshot."""


class Snapshot(Published):
    """The head of the whole state: `count` messages follow, `Health` last. Drop all before it."""

    TYPE: ClassVar[str] = "snapshot"

    count: int
