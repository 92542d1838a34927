"""The private messages between the streamer and its nodes, which must all be of one release.

A node holds nothing that the journal does not, so after any doubt the streamer sends `Reset` and
starts its work again.
"""

from typing import ClassVar, Literal

from pydantic import Field

from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.base import Message, Model, Name
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.reversal import Extent, Reversal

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
    """A request to forget all work.

    Later answers repeat its `session`, so that answers to earlier work can be ignored.
    """

    TYPE: ClassVar[str] = "reset"

    session: str
    detector: DetectorConfig
    engine: str


class Answer(Message):
    """A node's reply. Its `session` is that of the last `Reset`."""

    session: str = ""


class Failure(Answer):
    """The answer when work raised an error. The node ignores all else until the next `Reset`."""

    TYPE: ClassVar[str] = "failure"

    reason: str


class JobStart(Message):
    """A worker's job: some electrodes of one site. Its chunks follow as the source sent them."""

    TYPE: ClassVar[str] = "job_start"

    case_id: str
    descent: int
    index: int
    rate_hz: float
    electrodes: tuple[Electrode, ...]


class ProvisionalRequest(Message):
    """A request to a worker to summarise one electrode's signal up to a second of the site."""

    TYPE: ClassVar[str] = "provisional_request"

    electrode_id: int
    second: int


class JobEnd(Message):
    """A request to a worker to summarise the site, which has ended."""

    TYPE: ClassVar[str] = "job_end"

    signal_lost: bool


class ProvisionalSummary(Answer):
    """A worker's answer to `ProvisionalRequest`."""

    TYPE: ClassVar[str] = "provisional_summary"

    summary: bytes


class SpikeSummary(Answer):
    """A worker's first answer to `JobEnd`, for each electrode: all that the borders need."""

    TYPE: ClassVar[str] = "spike_summary"

    electrode_id: int
    summary: bytes


class JobResult(Answer):
    """Its second answer, for each electrode: the whole summary, and a packed `SiteTrace`."""

    TYPE: ClassVar[str] = "job_result"

    summary: bytes
    trace: bytes


class AddTrajectory(Message):
    """A request to the detector to begin this trajectory, with no sites."""

    TYPE: ClassVar[str] = "add_trajectory"

    descent: int
    start: TrajectoryStart
    config: DetectorConfig | None = None
    """The settings that a recovered case began with, in place of the service's."""


class AddSite(Message):
    """One electrode's summary for the detector, sent while the others are still computed."""

    TYPE: ClassVar[str] = "add_site"

    electrode_id: int
    depth_mm: float
    summary: bytes
    state_follows: bool


class AddLfp(Message):
    """The whole summary of the electrode's last site, which came with no field potentials."""

    TYPE: ClassVar[str] = "add_lfp"

    electrode_id: int
    summary: bytes


class SetAnnotations(Message):
    """The trajectory's annotations and setup, for the detector."""

    TYPE: ClassVar[str] = "set_annotations"

    annotations: tuple[Annotation, ...]
    setup: Setup


class ShownHistory(Model):
    """What a trajectory's earlier states showed, as far as later ones are compared with it."""

    extents: dict[str, tuple[Extent, ...]] = Field(default={})
    """Each electrode's STNs since its last reversal, oldest first."""
    reversals: tuple[Reversal, ...] = ()


class BordersRequest(Message):
    """A request to the detector for the trajectory's borders. `SiteRows` follow the answer."""

    TYPE: ClassVar[str] = "borders_request"

    final: bool
    interrupted: bool
    history: ShownHistory = ShownHistory()


class SiteRows(Answer):
    """The packed `rows` of the next `SiteTable`, which need not wait for the field potentials."""

    TYPE: ClassVar[str] = "site_rows"

    data: bytes


class SitesRequest(Message):
    """A request to the detector for the sites that go with its last borders."""

    TYPE: ClassVar[str] = "sites_request"


class ReadingRequest(Message):
    """A request to the detector to read a provisional summary as if its site ended now."""

    TYPE: ClassVar[str] = "reading_request"

    electrode: Electrode
    index: int
    second: int
    depth_mm: float
    summary: bytes


class PackedResult(Answer):
    """The map of the `TrajectoryBorders`, `SiteTable` or `Reading` that was asked for."""

    TYPE: ClassVar[str] = "packed_result"

    data: bytes
    bare: bytes | None = None
    """The same borders without their annotations, if they have any. The journal keeps those."""
    history: ShownHistory = ShownHistory()
    """The trajectory's history with those borders in it."""
    method_failure: str | None = None
    """What an outside method did in place of giving a track's borders, in words that name it."""
