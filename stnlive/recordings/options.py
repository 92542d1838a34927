"""The options by which a user supplies what a recording does not state."""

from dataclasses import dataclass, field
from typing import Literal

DepthUnit = Literal["mm", "um"]
DepthSign = Literal["positive-above", "negative-above"]
Band = Literal["wide", "spike"]
NAMED_COLUMNS = ("depth", "side", "trajectory", "electrode", "label")
"""The columns of a table that the user can name."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options for reading a recording. Most override a manifest's columns."""

    electrodes: tuple[str, ...] = ()
    """The electrodes to read, by name or number. Empty means all."""
    rate_hz: float | None = None
    uv_per_count: float | None = None
    depth_unit: DepthUnit | None = None
    depth_sign: DepthSign | None = None
    band: Band | None = None
    """The signal's band. `wide` is filtered to the spike band, and `spike` is taken as it is."""
    columns: dict[str, str] = field(default_factory=dict)
    """The heading that a table has for any of `NAMED_COLUMNS`."""
    target: str | None = field(default=None, compare=False)
    """The nucleus aimed at, in place of what the recording says. Every kind of input takes it."""
