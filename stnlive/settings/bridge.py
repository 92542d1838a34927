"""The `[bridge]` table of the settings file."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, field_validator

from stnlive.protocol import limits
from stnlive.protocol.base import Name

VENDOR_LIBRARY = Path(
    r"C:\Program Files (x86)\AlphaOmega\Neuro Omega System SDK\CPP_SDK\win64\NeuroOmega_x64.dll"
)
CONVERTER_UV_PER_COUNT = 2_500_000 / 65_536
ElectrodeNumber = Annotated[int, Field(ge=1, le=limits.MAX_ELECTRODES)]


class BridgeSettings(BaseModel):
    """How the bridge reaches the Neuro Omega, and how it cuts the signal into sites."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    library: Path | None = None
    """The vendor's DLL. By default, where its installer puts it."""
    mac: str | None = None
    """The device's MAC address, from the label near its Ethernet ports."""
    electrodes: tuple[ElectrodeNumber, ...] | None = Field(default=None, min_length=1)
    """The console's numbers of the electrodes in use. By default, all that deliver signal."""
    names: dict[ElectrodeNumber, Name] = Field(default_factory=dict)
    """Electrode names by number. By default, the track in the console's channel name."""
    target_mm: float = Field(default=25.0, ge=0, le=50)
    """The drive's reading at the target. The SDK does not report it."""
    rate_hz: float = Field(default=44_000.0, ge=limits.MIN_RATE_HZ, le=limits.MAX_RATE_HZ)
    """Of the SPK channels and the device's clock. The SDK does not report it."""
    gain: float = Field(default=20.0, ge=1, le=10_000)
    """Of the SPK channels. The SDK does not report it."""
    jitter_mm: float = Field(default=0.02, ge=0, le=0.5)
    """How far the depth reading may wander, peak to peak, while the drive stands."""
    settle_s: float = Field(default=0.5, ge=0.1, le=10)
    """How long the drive must stand still before its signal is used."""
    depth_lag_s: float = Field(default=0.2, ge=0, le=5)
    """How late the device may be in showing a move. This much is cut from each site's end."""
    motor_stamps: bool = True
    """Also believe the motor's start and stop times about when the drive moves."""
    site_s: float = Field(default=30.0, ge=2, le=600)
    """A longer stay is cut into sites of this length."""
    sites_per_stay: int = Field(default=2, ge=1, le=20)
    """After this many sites at one depth, recording waits for the next move."""
    withdrawal_mm: float = Field(default=10.0, gt=0, le=100)
    """Winding back this far ends the trajectory. So does half as far, to where it began."""
    state_file: Path | None = None
    """Where `--resume` finds the case. By default, in the user's state folder."""

    @property
    def uv_per_count(self) -> float:
        """The scale of the SPK channels."""
        return CONVERTER_UV_PER_COUNT / self.gain

    @field_validator("mac")
    @classmethod
    def _six_octets(cls, mac: str | None) -> str | None:
        if mac is None:
            return None
        if not re.fullmatch(r"[0-9A-Fa-f]{2}([:-][0-9A-Fa-f]{2}){5}", mac.strip()):
            raise ValueError("must be six pairs of hex digits, such as 02:00:00:A1:B2:C3")
        return mac.strip().upper().replace("-", ":")

    @field_validator("electrodes")
    @classmethod
    def _each_once(cls, numbers: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if numbers is not None and len(set(numbers)) < len(numbers):
            raise ValueError("lists an electrode twice")
        return numbers

    @field_validator("names")
    @classmethod
    def _distinct(cls, names: dict[int, str]) -> dict[int, str]:
        if len(set(names.values())) < len(names):
            raise ValueError("gives two electrodes the same name")
        return names
