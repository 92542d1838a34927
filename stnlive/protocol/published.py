"""The messages that the service sends to displays."""

from typing import ClassVar, Literal

from stnlive.protocol.acquisition import SourceState
from stnlive.protocol.annotation import Setup
from stnlive.protocol.base import Message, Model
from stnlive.protocol.estimate import Cue, Estimate, Region, Trace
from stnlive.protocol.reversal import Reversal
from stnlive.protocol.uptime import Uptime

PRESENT, UNCONFIRMED, REOPENED = "present", "unconfirmed", "reopened"
"""Whether the case on show is that of the patient on the table. Only a present case is live."""


class Published(Message):
    """A message to displays. A new `service_id` means that the streamer was restarted."""

    service_id: str = ""
    """A random token for one run of the streamer. It changes at a restart."""
    seq: int = 0
    """The message's number, which rises by one.

    All messages of a snapshot have the number of the last one published.
    """
    clock_s: float = 0.0
    """The time of sending, in s from the streamer's start."""


class Findings(Published):
    """The fields that a trajectory's borders and its whole state have in common."""

    case_id: str
    """The case's id, a random token for one surgery."""
    descent: int
    """The trajectory's number in the case, from 1. Its name may be used twice."""
    trajectory: str
    """The trajectory's name, such as `LT1`."""
    interrupted: bool = False
    """Whether the trajectory was cut off before its end."""
    estimates: tuple[Estimate, ...]
    """The estimate of each electrode, in the order that the source gave."""
    software: str | None = None
    """The version of stnlive that analysed it, or None if its journal does not say."""
    setup: Setup | None = None
    """The position of the electrodes and the patient's state, as far as they are known."""
    stated_macro_offset_mm: float | None = None
    """The macro offset that the recording states, in mm. The one in `setup` holds."""
    reversals: tuple[Reversal, ...] = ()
    """Each time so far that a track's STN was withdrawn or moved by over 2 mm, oldest first."""
    purpose: str | None = None
    """`rehearsal` or `bench` if there is no patient."""
    reading_at_target_mm: float | None = None
    """The drive's reading at the target that the source recorded with, in mm, if it says."""


class TrajectoryBorders(Findings):
    """A trajectory's findings without the sites, sent just ahead of each `TrajectoryState`.

    Each estimate equals that of the state, but has no `sites`. A snapshot holds the states alone.
    """

    TYPE: ClassVar[str] = "borders"

    site_count: int
    """The number of sites that each track has so far, including the unusable ones."""


class TrajectoryState(Findings):
    """All tracks of one trajectory: sent at its start and end, and after each site or edit."""

    TYPE: ClassVar[str] = "trajectory_state"

    as_shown: "TrajectoryState | None" = None
    """What the descent showed, if an edit has since called for a new analysis.

    That state has no annotations.
    """


class Reading(Published):
    """A provisional look at the site being recorded, after each second of it."""

    TYPE: ClassVar[str] = "reading"

    case_id: str
    """The case's id, a random token for one surgery."""
    descent: int
    """The trajectory's number in the case, from 1."""
    electrode: str
    """The electrode's name."""
    index: int
    """The index that the site will have in recorded order, from 0."""
    depth_mm: float
    """The site's depth in mm, positive above the target."""
    seconds: float
    """The length recorded so far, in s."""
    rms_uv: float | None
    """The RMS of the spike band over the last few seconds, in µV.

    It is None if they are unusable, or if the signal has no scale.
    """
    nrms: float | None
    """The normalised RMS: `rms_uv` over the RMS of the track's quiet baseline."""
    region: Region | None
    """The region that the site would lie in if it ended now, or None if it would have none."""
    flags: tuple[str, ...]
    """The reasons why some of the last few seconds were left out, as in `SiteEstimate.flags`."""
    trace: Trace
    """The outline of the last few seconds."""
    cue: Cue | None = None
    """The latest advice for this site. The last reading of each second brings a new cue."""


class SiteTrace(Published):
    """The outline of a finished site. After a restart it may come twice."""

    TYPE: ClassVar[str] = "site_trace"

    case_id: str
    """The case's id, a random token for one surgery."""
    descent: int
    """The trajectory's number in the case, from 1."""
    electrode: str
    """The electrode's name."""
    index: int
    """The site's index in recorded order, from 0."""
    trace: Trace
    """The outline of the whole site."""


class Position(Published):
    """The position of the tip, which is sent whenever it changes."""

    TYPE: ClassVar[str] = "position"

    depth_mm: float
    """The tip's depth in mm, positive above the target."""
    moving: bool
    """Whether the drive is moving."""


class SourceHealth(Model):
    """The state of the source."""

    state: SourceState | Literal["none", "lost"]
    """The source's state.

    It is `none` before a source comes and after it takes leave, and `lost` when it falls silent.
    """
    kind: str = ""
    """The kind of source, such as `neuro-omega`, `replay` or `synthetic`."""
    detail: str = ""
    """The source's account of its state, for people to read."""
    restarts: int = 0
    """The number of times that a source took over from one that had not finished."""
    takes_depth: bool = False
    """Whether the depth must be typed."""
    takes_commands: bool = False
    """Whether a writer can end the source's trajectory, and name the next."""


class NodeHealth(Model):
    """The state of one worker or detector."""

    name: str
    """The node's name, such as `worker-1`."""
    alive: bool
    """Whether the node has answered within the last 2 s."""
    restarts: int = 0
    """The number of times that the node has connected again."""


class Alarm(Model):
    """A present fault of the service: a code, and a text for the room."""

    code: str
    """The alarm's name for programs. docs/service.md lists the codes."""
    text: str
    """The alarm's wording, for people to read."""
    stale: bool
    """Whether displays may no longer follow the patient, and must say so."""


class CaseHealth(Model):
    """The case that is on show."""

    case_id: str
    """The case's id, a random token for one surgery."""
    number: int
    """The number in its journal's name, as in `case-0003.stnj`."""
    standing: str = PRESENT
    """The case's status: `present`, `unconfirmed` or `reopened`.

    Only a present case is live. A case is unconfirmed from when a new source connects until that
    source begins a trajectory.
    """
    source_kind: str = ""
    """The kind of source that began the case, which says if it is a replay or synthetic."""
    purpose: str | None = None
    """`rehearsal` or `bench` if there is no patient."""
    study_code: str | None = None
    """The team's code for the case, which is free text."""
    shadow: bool = False
    """Whether each side's findings are withheld until the team reveals them."""


class Health(Published):
    """The service's heartbeat: every second, and at once when an alarm starts or stops."""

    TYPE: ClassVar[str] = "health"

    source: SourceHealth
    """The state of the source."""
    nodes: tuple[NodeHealth, ...]
    """The state of each worker and of the detector."""
    lag_s: float
    """The time that the oldest finished site has waited for its estimates, in s."""
    disk_free_mb: float | None
    """The free space on the journal's disk in MB, or None if it is unknown."""
    refused: int
    """The number of messages refused since the service started."""
    alarms: tuple[Alarm, ...]
    """The present faults of the service."""
    case: CaseHealth | None = None
    """The case on show, if there is one."""
    closed: CaseHealth | None = None
    """The case that was closed last, until another is shown or its journal leaves the folder."""
    unclosed: tuple[int, ...] = ()
    """The numbers of the latest other cases that can be reopened, the last first."""
    usual_target: str = "stn"
    """The nucleus that a new case aims at, unless its recording or the team names another."""
    next_target: str | None = None
    """The nucleus that the team has chosen for the next trajectory, until that begins."""
    usual_shadow: bool = False
    """Whether a new case is in shadow, unless its source says otherwise."""
    uptime: tuple[Uptime, ...] = ()
    """The live time and the faults of each trajectory of the case on show."""


class SnapshotRequest(Message):
    """A display's request for the whole present state."""

    TYPE: ClassVar[str] = "snapshot_request"

    traces: bool = True
    """Whether to send the site traces, which are most of a snapshot."""


class Snapshot(Published):
    """The head of the whole state. A display drops all that it held, and applies what follows."""

    TYPE: ClassVar[str] = "snapshot"

    count: int
    """The number of messages that follow. The last of them is a `Health`."""
