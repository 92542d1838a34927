"""The settings that every live source has."""

from pathlib import Path
from typing import ClassVar

from pydantic import BaseModel, Field, field_validator

from stnlive.protocol.base import Name
from stnlive.settings.strict import STRICT


class LiveSettings(BaseModel):
    """The settings by which a device's signal is cut into sites and trajectories."""

    model_config = STRICT

    STATE_NAME: ClassVar[str] = "source.json"
    """The default name of `state_file`."""

    names: dict[int, Name] = Field(default_factory=dict)
    """Electrode names by number."""
    target_mm: float = Field(default=0.0, ge=-100, le=100)
    """The drive's reading at the target, in mm."""
    jitter_mm: float = Field(default=0.02, ge=0, le=0.5)
    """The most that the depth reading may wander while the drive stands, in mm from peak to peak.
    """
    settle_s: float = Field(default=0.5, ge=0.1, le=10)
    """The time that the drive must stand still before its signal is used, in s."""
    depth_lag_s: float = Field(default=0.2, ge=0, le=5)
    """The longest delay of the device in showing a move, in s.

    This much is cut from each site's end.
    """
    site_s: float = Field(default=30.0, ge=2, le=600)
    """The length of the sites that a longer stay is cut into, in s."""
    sites_per_stay: int = Field(default=2, ge=1, le=20)
    """The number of sites at one depth after which recording waits for the next move."""
    withdrawal_mm: float = Field(default=10.0, gt=0, le=100)
    """The withdrawal that ends the trajectory, in mm.

    Half as much ends it too, if the drive is then back where it began.
    """
    state_file: Path | None = None
    """The file in which `--resume` finds the case. By default, it is in the user's state folder."""

    @property
    def fixed_rate_hz(self) -> float | None:
        """The sampling rate, where the settings give it and the device does not."""
        return None

    @property
    def has_reading(self) -> bool:
        """Whether the drive gives a reading, to which `target_mm` applies."""
        return True

    @property
    def reading_rises(self) -> bool:
        """Whether the drive's reading rises as the tip goes down."""
        return True

    @field_validator("names")
    @classmethod
    def _distinct(cls, names: dict[int, str]) -> dict[int, str]:
        if len(set(names.values())) < len(names):
            raise ValueError("gives two electrodes the same name")
        return names
