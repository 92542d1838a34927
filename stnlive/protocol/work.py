"""Between the streamer and its nodes. Private: all of them must be of one release.

A node holds nothing that the journal does not, so after any doubt the streamer sends `Reset` and
starts its work again.
"""

from typing import ClassVar, Literal

from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.base import Message, Name
from stnlive.protocol.detection import DetectorConfig

Role = Literal["worker", "detector"]


class NodeStatus(Message):
    """A node's heartbeat, which it sends only once it is warm."""

    TYPE: ClassVar[str] = "node_status"

    name: Name
    role: Role
    software: Name


class Ping(Message):
    """The streamer's sign of life to a node."""

    TYPE: ClassVar[str] = "ping"


class Reset(Message):
    """Forget all work. Answers carry `session`, so that those to older work can be told apart."""

    TYPE: ClassVar[str] = "reset"

    session: str
    detector: DetectorConfig
    engine: str


class Answer(Message):
    """A node's reply, marked with the `Reset` that it follows."""

    session: str = ""


class Failure(Answer):
    """The work raised an error. The node ignores all else until the next `Reset`."""

    TYPE: ClassVar[str] = "failure"

    reason: str


class JobStart(Message):
    """To a worker: some electrodes of one site. Its chunks follow as the source sent them."""

    TYPE: ClassVar[str] = "job_start"

    case_id: str
    descent: int
    index: int
    rate_hz: float
    electrodes: tuple[Electrode, ...]


class ProvisionalRequest(Message):
    """To a worker: summarise one electrode's signal up to a second of the site."""

    TYPE: ClassVar[str] = "provisional_request"

    electrode_id: int
    second: int


class JobEnd(Message):
    """To a worker: the site has ended, so summarise it."""

    TYPE: ClassVar[str] = "job_end"

    signal_lost: bool


class ProvisionalSummary(Answer):
    """A worker's answer to `ProvisionalRequest`."""

    TYPE: ClassVar[str] = "provisional_summary"

    summary: bytes


class JobResult(Answer):
    """A worker's answer to `JobEnd`, for each electrode: a summary and a packed `SiteTrace`."""

    TYPE: ClassVar[str] = "job_result"

    summary: bytes
    trace: bytes


class AddTrajectory(Message):
    """To the detector: begin this trajectory, with no sites."""

    TYPE: ClassVar[str] = "add_trajectory"

    descent: int
    start: TrajectoryStart
    config: DetectorConfig | None = None
    """The settings that a reopened case was recorded with, in place of the service's."""


class AddSite(Message):
    """To the detector: one electrode's summary, sent while the others are still computed."""

    TYPE: ClassVar[str] = "add_site"

    electrode_id: int
    depth_mm: float
    summary: bytes
    state_follows: bool


class SetAnnotations(Message):
    """To the detector: all that the team has said of the trajectory."""

    TYPE: ClassVar[str] = "set_annotations"

    annotations: tuple[Annotation, ...]
    setup: Setup


class StateRequest(Message):
    """To the detector: give the trajectory's state."""

    TYPE: ClassVar[str] = "state_request"

    final: bool
    interrupted: bool


class ReadingRequest(Message):
    """To the detector: read a provisional summary as if its site ended now."""

    TYPE: ClassVar[str] = "reading_request"

    electrode: Electrode
    index: int
    second: int
    depth_mm: float
    summary: bytes


class PackedResult(Answer):
    """The `TrajectoryState` or `Reading` that was asked for, ready to be numbered and published."""

    TYPE: ClassVar[str] = "packed_result"

    data: bytes
    bare: bytes | None = None
    """The same state without its annotations, if it has any. The journal keeps that one."""
