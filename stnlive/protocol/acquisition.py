"""The events that a source sends about a trajectory."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.base import MAX_MACRO_OFFSET_MM, DepthMm, Message, Model, Name, SignalUnit

ElectrodeId = Annotated[int, Field(ge=1, le=999)]
RateHz = Annotated[float, Field(ge=limits.MIN_RATE_HZ, le=limits.MAX_RATE_HZ)]
Samples = NDArray[np.int16] | NDArray[np.float32]
StreamName = Literal["lfp", "macro_lfp"]
"""The signals besides the spike band: the field potentials of the tip and the macro contact."""
SourceState = Literal["connecting", "recording", "moving", "idle", "fault"]
REHEARSAL, BENCH = "rehearsal", "bench"
"""The purposes of a case that has no patient."""


class Electrode(Model):
    """One microelectrode of a trajectory."""

    id: ElectrodeId
    name: Name


class Event(Message):
    """A numbered part of the record. The sender fills in `source_id` and `seq`."""

    source_id: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    seq: int = Field(default=0, ge=0)


class TrajectoryStart(Event):
    """The event that opens a trajectory, and names its electrodes and sampling rate."""

    TYPE: ClassVar[str] = "trajectory_start"

    case_id: Name
    """A random token for one surgery. The token must say nothing about the patient or the date."""
    trajectory: Name
    rate_hz: RateHz
    electrodes: tuple[Electrode, ...] = Field(min_length=1, max_length=limits.MAX_ELECTRODES)
    unit: SignalUnit = "µV"
    """The unit of a sample once it is multiplied by its chunk's `uv_per_count`."""
    targets: tuple[Name, ...] = Field(default=(), max_length=limits.MAX_TARGETS)
    """The nuclei that a recording may have been aimed at, if it says: one if that is certain."""
    macro_offset_mm: float | None = Field(default=None, ge=0, le=MAX_MACRO_OFFSET_MM)
    """The macro offset that a recording states, in mm. It holds unless the team sets another."""
    purpose: Name | None = None
    """`rehearsal` or `bench` if there is no patient. It holds for the rest of the case."""
    study_code: Name | None = None
    """The team's code for the case, which is free text. Only a case's first start gives it."""
    shadow: bool | None = None
    """Whether a case that this begins is in shadow. With None, the service's setting says."""
    chosen_target: Name | None = None
    """The nucleus that the team chose for this trajectory."""
    reading_at_target_mm: DepthMm | None = None
    """The drive's reading at the target, from which the source works out each depth."""
    reading_rises: bool = True
    """Whether the drive's reading rises as the tip goes down."""


class SiteStart(Event):
    """The event that opens a site: the drive stands at this depth."""

    TYPE: ClassVar[str] = "site_start"

    depth_mm: DepthMm


class Chunk(Event):
    """Spike-band samples of some or all electrodes, from one unbroken run of the open site."""

    TYPE: ClassVar[str] = "chunk"

    electrodes: tuple[ElectrodeId, ...] = Field(min_length=1, max_length=limits.MAX_ELECTRODES)
    first_sample: int = Field(ge=0)
    """The index of the first sample, counted from the site's start.

    A jump forward means that signal is missing.
    """
    rate_hz: RateHz
    uv_per_count: tuple[Annotated[float, Field(gt=0)], ...]
    dtype: Literal["int16", "float32"]
    data: bytes = Field(repr=False)
    """The little-endian samples, electrode after electrode. They travel as a raw frame."""

    @property
    def samples(self) -> Samples:
        """The samples in counts, with a row for each electrode."""
        return _samples(self)

    @property
    def end_sample(self) -> int:
        """The index in the site of the first sample after this chunk."""
        return _end_sample(self)


class StreamChunk(Event):
    """Samples of a named stream, from the open site. Nothing of the spike band depends on them."""

    TYPE: ClassVar[str] = "stream_chunk"

    stream: StreamName
    electrodes: tuple[ElectrodeId, ...] = Field(min_length=1, max_length=limits.MAX_ELECTRODES)
    first_sample: int = Field(ge=0)
    """The index of the first sample, counted from the site's start at the stream's own rate."""
    rate_hz: float = Field(ge=limits.MIN_STREAM_RATE_HZ, le=limits.MAX_STREAM_RATE_HZ)
    uv_per_count: tuple[Annotated[float, Field(gt=0)], ...]
    dtype: Literal["int16", "float32"]
    data: bytes = Field(repr=False)

    @property
    def samples(self) -> Samples:
        """The samples in counts, with a row for each electrode."""
        return _samples(self)

    @property
    def end_sample(self) -> int:
        """The index in the site of the first sample after this chunk."""
        return _end_sample(self)


def _samples(chunk: Chunk | StreamChunk) -> Samples:
    flat = np.frombuffer(chunk.data, "<i2" if chunk.dtype == "int16" else "<f4")
    return flat.reshape(len(chunk.electrodes), -1)


def _end_sample(chunk: Chunk | StreamChunk) -> int:
    width = len(chunk.electrodes) * (2 if chunk.dtype == "int16" else 4)
    return chunk.first_sample + len(chunk.data) // width


def signal_s(chunk: Chunk, electrodes: int) -> float:
    """Return the chunk's share of a trajectory's signal in s, given the number of electrodes."""
    return len(chunk.data) / np.dtype(chunk.dtype).itemsize / chunk.rate_hz / electrodes


class SiteEnd(Event):
    """The event that closes the open site."""

    TYPE: ClassVar[str] = "site_end"

    signal_lost: bool = False
    """Whether signal is missing that no jump in `first_sample` shows, as at the site's end."""


class TrajectoryEnd(Event):
    """The event that closes the open trajectory."""

    TYPE: ClassVar[str] = "trajectory_end"

    interrupted: bool = False
    """Whether the trajectory was cut off. The service sets this when it closes one itself."""


class Gap(Event):
    """A stand-in for the events from `seq` to `last_seq`, which the source no longer has."""

    TYPE: ClassVar[str] = "gap"

    last_seq: int = Field(ge=0, lt=2**63)
    samples_only: bool = False
    """Whether all the missing events were chunks.

    Otherwise anything may have happened, so the trajectory is closed.
    """
    closed_case_id: Name | None = None
    """The id of the closed case that the events belonged to, if any. Then nothing is lost."""
    streams_only: bool = False
    """Whether all the missing events were chunks of named streams, so the spike band is whole."""
