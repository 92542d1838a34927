"""The `[bridge]` table of the settings file."""

import re
from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field, field_validator

from stnlive.protocol import limits
from stnlive.protocol.base import Name
from stnlive.settings.live import LiveSettings

VENDOR_LIBRARY = Path(
    r"C:\Program Files (x86)\AlphaOmega\Neuro Omega System SDK\CPP_SDK\win64\NeuroOmega_x64.dll"
)
CONVERTER_UV_PER_COUNT = 2_500_000 / 65_536
ElectrodeNumber = Annotated[int, Field(ge=1, le=limits.MAX_ELECTRODES)]


class BridgeSettings(LiveSettings):
    """The settings by which the bridge reaches the Neuro Omega, and cuts its signal into sites."""

    STATE_NAME: ClassVar[str] = "bridge.json"

    library: Path | None = None
    """The vendor's DLL. By default, where its installer puts it."""
    mac: str | None = None
    """The device's MAC address, from the label near its Ethernet ports."""
    electrodes: tuple[ElectrodeNumber, ...] | None = Field(default=None, min_length=1)
    """The console's numbers of the electrodes in use. By default, all that deliver signal."""
    names: dict[ElectrodeNumber, Name] = Field(default_factory=dict)
    """The electrodes' names by number. The default is the track in the console's channel name."""
    target_mm: float = Field(default=25.0, ge=0, le=50)
    """The drive's reading at the target, in mm. The SDK does not report it."""
    rate_hz: float = Field(default=44_000.0, ge=limits.MIN_RATE_HZ, le=limits.MAX_RATE_HZ)
    """The rate of the SPK channels and the device's clock, in Hz. The SDK does not report it."""
    gain: float = Field(default=20.0, ge=1, le=10_000)
    """The gain of the SPK channels. The SDK does not report it."""
    motor_stamps: bool = True
    """Whether the motor's start and stop times also count as evidence that the drive moves."""

    @property
    def fixed_rate_hz(self) -> float:
        """The sampling rate."""
        return self.rate_hz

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
