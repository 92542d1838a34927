"""The `[lsl]` table of the settings file."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from stnlive.protocol import limits
from stnlive.protocol.base import Name
from stnlive.settings.live import LiveSettings

OPENMER_DEPTH = "electrode_depth"
TYPED = "typed"
StreamName = Annotated[str, Field(min_length=1)]


class LslSettings(LiveSettings):
    """The choice of Lab Streaming Layer's streams, and the settings for reading them."""

    STATE_NAME: ClassVar[str] = "lsl.json"

    stream: StreamName | None = None
    """The signal's name or source id. By default, the only stream that is fast enough."""
    electrodes: tuple[int | Name, ...] | None = Field(
        default=None, min_length=1, max_length=limits.MAX_ELECTRODES
    )
    """The signal's channels in use, by number from 1 or by label. By default, all."""
    uv_per_count: float | None = Field(default=None, gt=0, le=limits.MAX_UV_PER_COUNT)
    """The microvolts per streamed unit. By default, they follow from the stream's stated unit."""
    band: Literal["wide", "spike"] = "wide"
    clock_step_ms: float = Field(default=1.0, ge=0, le=20)
    """The longest jump in the signal's stamps that is a corrected clock, and not a loss."""
    depth_stream: StreamName = OPENMER_DEPTH
    """The depth's name or source id, or `typed` for a rig that has none."""
    depth_unit: Literal["mm", "um"] | None = None
    """The depth stream's unit. By default, it is the one that the stream states, or else mm."""
    depth_sign: Literal["positive-above", "negative-above"] | None = None
    """The depth stream's sign, which is needed for any stream but OpenMER's."""
    depth_lag_s: float = Field(default=0.3, ge=0, le=5)
    """The longest delay in showing a move, in s.

    It is more than the bridge's, since OpenMER looks at its drive ten times a second.
    """

    @property
    def has_reading(self) -> bool:
        """Whether a stream gives the drive's reading."""
        return self.depth_stream != TYPED

    @property
    def reading_rises(self) -> bool:
        """Whether the stream's reading rises as the tip goes down."""
        return self.depth_sign != "positive-above"
