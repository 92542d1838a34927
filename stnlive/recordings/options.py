"""What the user says about recordings that cannot say it themselves."""

from dataclasses import dataclass
from typing import Literal

DepthUnit = Literal["mm", "um"]
DepthSign = Literal["positive-above", "negative-above"]
Band = Literal["wide", "spike"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a recording. All but `electrodes` override the columns of a manifest."""

    electrodes: tuple[str, ...] = ()
    """Read only these, given by name or number. Empty means all."""
    rate_hz: float | None = None
    uv_per_count: float | None = None
    depth_unit: DepthUnit | None = None
    depth_sign: DepthSign | None = None
    band: Band | None = None
    """Wide-band signal is filtered to the spike band; `spike` is taken as it is."""
