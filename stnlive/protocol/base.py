"""The bases of every model on the wire."""

from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from stnlive.protocol import limits

VERSION = 1

Name = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
DepthMm = Annotated[float, Field(ge=-limits.MAX_DEPTH_MM, le=limits.MAX_DEPTH_MM)]
"""The distance to the target in mm, positive above the target."""
ShiftMm = Annotated[float, Field(ge=-limits.MAX_DEPTH_MM, le=limits.MAX_DEPTH_MM)]
"""What a correction adds to the depths as they were recorded, in mm."""
MAX_MACRO_OFFSET_MM = 50
SignalUnit = Literal["µV", "counts"]
"""The unit of a signal's size. `counts` stands for any unit whose voltage is not known."""


class Model(BaseModel):
    """An immutable model that can be part of a message."""

    # Unknown fields are dropped, so that a newer peer may add some.
    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, defer_build=True)


class Message(Model):
    """A model that travels by itself, under the name `TYPE`."""

    TYPE: ClassVar[str]
    """The message's name on the wire."""


def shifted_mm(depth_mm: float, shift_mm: float) -> float:
    """Return a corrected depth. Sites and annotations share this rounding, and so stay equal."""
    return round(depth_mm + shift_mm, 6) + 0.0 if shift_mm else depth_mm
