"""The settings that every live source has."""

from pathlib import Path
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from stnlive.protocol.base import Name


class LiveSettings(BaseModel):
    """How a device's signal is cut into sites and trajectories."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    STATE_NAME: ClassVar[str] = "source.json"
    """The default name of `state_file`."""

    names: dict[int, Name] = Field(default_factory=dict)
    """Electrode names by number."""
    target_mm: float = Field(default=0.0, ge=-100, le=100)
    """The drive's reading at the target."""
    jitter_mm: float = Field(default=0.02, ge=0, le=0.5)
    """How far the depth reading may wander, peak to peak, while the drive stands."""
    settle_s: float = Field(default=0.5, ge=0.1, le=10)
    """How long the drive must stand still before its signal is used."""
    depth_lag_s: float = Field(default=0.2, ge=0, le=5)
    """How late the device may be in showing a move. This much is cut from each site's end."""
    site_s: float = Field(default=30.0, ge=2, le=600)
    """A longer stay is cut into sites of this length."""
    sites_per_stay: int = Field(default=2, ge=1, le=20)
    """After this many sites at one depth, recording waits for the next move."""
    withdrawal_mm: float = Field(default=10.0, gt=0, le=100)
    """Winding back this far ends the trajectory. So does half as far, to where it began."""
    state_file: Path | None = None
    """Where `--resume` finds the case. By default, in the user's state folder."""

    @property
    def fixed_rate_hz(self) -> float | None:
        """The sampling rate, where the settings give it and the device does not."""
        return None

    @field_validator("names")
    @classmethod
    def _distinct(cls, names: dict[int, str]) -> dict[int, str]:
        if len(set(names.values())) < len(names):
            raise ValueError("gives two electrodes the same name")
        return names
