"""The events that a source sends about a trajectory."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.base import DepthMm, Message, Model, Name

ElectrodeId = Annotated[int, Field(ge=1, le=999)]
RateHz = Annotated[float, Field(ge=limits.MIN_RATE_HZ, le=limits.MAX_RATE_HZ)]
Samples = NDArray[np.int16] | NDArray[np.float32]
SourceState = Literal["connecting", "recording", "moving", "idle", "fault"]


class Electrode(Model):
    """One microelectrode of a trajectory."""

    id: ElectrodeId
    name: Name


class Event(Message):
    """A numbered part of the record. The sender fills in `source_id` and `seq`."""

    source_id: str = Field(default="", max_length=limits.MAX_NAME_LENGTH)
    seq: int = Field(default=0, ge=0)


class TrajectoryStart(Event):
    """Opens a trajectory, and names its electrodes and sampling rate."""

    TYPE: ClassVar[str] = "trajectory_start"

    case_id: Name
    """A random token for one surgery. It must say nothing about the patient or the date."""
    trajectory: Name
    rate_hz: RateHz
    electrodes: tuple[Electrode, ...] = Field(min_length=1, max_length=limits.MAX_ELECTRODES)


class SiteStart(Event):
    """Opens a site: the drive stands at this depth."""

    TYPE: ClassVar[str] = "site_start"

    depth_mm: DepthMm


class Chunk(Event):
    """Spike-band samples of some or all electrodes, from one stretch of the open site."""

    TYPE: ClassVar[str] = "chunk"

    electrodes: tuple[ElectrodeId, ...] = Field(min_length=1, max_length=limits.MAX_ELECTRODES)
    first_sample: int = Field(ge=0)
    """Counted from the start of the site. A jump forward means that signal is missing."""
    rate_hz: RateHz
    uv_per_count: tuple[Annotated[float, Field(gt=0)], ...]
    dtype: Literal["int16", "float32"]
    data: bytes = Field(repr=False)
    """Little-endian samples, electrode after electrode. It travels as a raw frame."""

    @property
    def samples(self) -> Samples:
        """Counts, a row for each electrode."""
        flat = np.frombuffer(self.data, "<i2" if self.dtype == "int16" else "<f4")
        return flat.reshape(len(self.electrodes), -1)

    @property
    def end_sample(self) -> int:
        """The site's first sample after this chunk."""
        width = len(self.electrodes) * (2 if self.dtype == "int16" else 4)
        return self.first_sample + len(self.data) // width


def signal_s(chunk: Chunk, electrodes: int) -> float:
    """Return the seconds of a trajectory with so many electrodes that the chunk accounts for."""
    return len(chunk.data) / np.dtype(chunk.dtype).itemsize / chunk.rate_hz / electrodes


class SiteEnd(Event):
    """Closes the open site."""

    TYPE: ClassVar[str] = "site_end"

    signal_lost: bool = False
    """Signal is missing that no jump in `first_sample` shows, such as the end of the site."""


class TrajectoryEnd(Event):
    """Closes the open trajectory."""

    TYPE: ClassVar[str] = "trajectory_end"

    interrupted: bool = False
    """The trajectory was cut off. The service sets it when it closes one itself."""


class Gap(Event):
    """Stands in for the events from `seq` to `last_seq`, which the source no longer has."""

    TYPE: ClassVar[str] = "gap"

    last_seq: int = Field(ge=0, lt=2**63)
    samples_only: bool = False
    """All of them were chunks. Otherwise anything may have happened: the descent is closed."""
    closed_case_id: Name | None = None
    """If given, nothing is lost: they were of this case, which the team has closed."""
