"""The settings of one theatre: what the TOML file may hold."""

import re
import unicodedata
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from stnlive.core.targets import target_name
from stnlive.protocol import limits
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import ben_gun_of
from stnlive.protocol.detection import OWN_METHODS, STN, DetectorConfig, Priors
from stnlive.protocol.link import Link, parse_address
from stnlive.settings.bridge import BridgeSettings
from stnlive.settings.choices import ENGINES, METHODS
from stnlive.settings.display import DisplaySettings
from stnlive.settings.leads import LeadSettings
from stnlive.settings.lsl import LslSettings
from stnlive.settings.methods import checked_name, reference_of
from stnlive.settings.strict import STRICT, one_of
from stnlive.settings.targets import Target, with_shipped
from stnlive.settings.weights import CalibrationSettings, WeightSettings

MAX_WORKERS = 4 * limits.MAX_ELECTRODES
LiveSource = Literal["neuro-omega", "lsl"]


def _word(text: str) -> str:
    """Return a typed word as the choices spell it."""
    return unicodedata.normalize("NFKC", text).strip(" .").lower().replace("×", "x")


class _Table(BaseModel):
    model_config = STRICT


class ServiceSettings(_Table):
    """The `[service]` table: the address, the data folder and the analysis."""

    address: str = str(Link())
    """The address at which the service listens, and every other command looks for it."""
    data_dir: Path | None = None
    """The folder for the journals. By default, it is in the user's data folder."""
    workers: int = Field(default=1, ge=1, le=MAX_WORKERS, strict=True)
    method: str = METHODS[0]
    target: str = STN
    """The nucleus that trajectories aim at. With any other, no border is looked for."""
    engine: str = ENGINES[0]
    source: LiveSource | None = None
    """The source that `stnlive theatre` runs. By default, the one whose table is filled in."""
    shadow: bool = False
    """Whether a new case hides its findings until the team reveals them."""
    hung_after_s: float = Field(default=10.0, ge=2, le=600)
    """The time without a sign of life after which a node is killed and restarted, in s."""

    @field_validator("workers", mode="before")
    @classmethod
    def _may_be_quoted(cls, count: Any) -> Any:
        return int(count) if isinstance(count, str) and count.strip().isdecimal() else count

    @field_validator("address")
    @classmethod
    def _is_address(cls, address: str) -> str:
        parse_address(address)
        return address

    @field_validator("source", mode="before")
    @classmethod
    def _in_any_case(cls, source: Any) -> Any:
        return re.sub("[ _]", "-", _word(source)) if isinstance(source, str) else source

    @field_validator("target")
    @classmethod
    def _is_target(cls, name: str) -> str:
        return target_name(name)

    @field_validator("method")
    @classmethod
    def _is_method(cls, name: str) -> str:
        return _word(name) if _word(name) in OWN_METHODS else checked_name(name)

    @field_validator("engine")
    @classmethod
    def _is_engine(cls, name: str) -> str:
        return one_of(_word(name), ENGINES)


class PriorSettings(Priors):
    """The `[priors]` table: where this theatre usually finds the STN."""

    model_config = _Table.model_config


class CaseSettings(Setup):
    """The `[case]` table: the setup that a case begins with."""

    model_config = _Table.model_config

    @field_validator("side", "ben_gun", "anaesthesia", "holes", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: cls._in_any_case(hole) for name, hole in value.items()}
        return _word(value) or None if isinstance(value, str) else value

    @field_validator("target")
    @classmethod
    def _is_set_elsewhere(cls, target: str | None) -> None:
        if target is not None:
            raise ValueError("the default target belongs under [service]")

    @field_validator("depth_shift_mm")
    @classmethod
    def _is_no_setting(cls, shift_mm: float | None) -> None:
        if shift_mm is not None:
            raise ValueError("depths are corrected on the page. See `target_mm` under [bridge]")

    @field_validator("plan", mode="before")
    @classmethod
    def _is_of_one_trajectory(cls, plan: Any) -> None:
        if plan is not None:
            raise ValueError("a plan is of one trajectory. Enter it on the page, under Case")

    @model_validator(mode="after")
    def _holes_fit(self) -> Self:
        if len({self.ben_gun, *map(ben_gun_of, self.holes.values())} - {None}) > 1:
            raise ValueError("the holes are not all of one Ben-gun: + has anterior, x anteromedial")
        return self


class KeySettings(_Table):
    """The `[keys]` table: this host's key, and the keys that it accepts."""

    own: Path | None = None
    """The secret key file of this host. With it, every link is encrypted."""
    service: Path | None = None
    """The service's public key file, which other hosts need."""
    sources: tuple[Path, ...] = ()
    """The public key files of the hosts that may send signal.

    This list and the next three belong on the service's host.
    """
    displays: tuple[Path, ...] = ()
    """The public key files of the hosts that may read results."""
    writers: tuple[Path, ...] = ()
    """The public key files of the hosts that may read results, and also annotate or close a case.
    """
    nodes: tuple[Path, ...] = ()
    """The public key files of the hosts that may run a worker or the detector."""

    @model_validator(mode="after")
    def _has_own_key(self) -> Self:
        others = self.service, self.sources, self.displays, self.writers, self.nodes
        if self.own is None and any(others):
            raise ValueError("other keys are of no use without `own`, this host's secret key")
        return self


class Settings(_Table):
    """The whole settings file, with an attribute for each table."""

    service: ServiceSettings = Field(default_factory=ServiceSettings)
    priors: PriorSettings = Field(default_factory=PriorSettings)
    weights: WeightSettings = Field(default_factory=WeightSettings)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    case: CaseSettings = Field(default_factory=CaseSettings)
    lead: LeadSettings = Field(default_factory=LeadSettings)
    keys: KeySettings = Field(default_factory=KeySettings)
    bridge: BridgeSettings = Field(default_factory=BridgeSettings)
    lsl: LslSettings = Field(default_factory=LslSettings)
    display: DisplaySettings = Field(default_factory=DisplaySettings)
    targets: dict[str, Target] = Field(default={}, validate_default=True)
    """The targets that ship and the theatre's own, by name."""

    @field_validator("targets", mode="before")
    @classmethod
    def _over_shipped(cls, tables: Any) -> Any:
        return with_shipped(tables)

    def aimed_at(self, target: str | None) -> Self:
        """Return the settings with a recording's own target, unless the user has named one."""
        if target is None or "target" in self.service.model_fields_set:
            return self
        service = self.service.model_copy(update={"target": target})
        return self.model_copy(update={"service": service})

    @property
    def live_source(self) -> LiveSource | None:
        """The source that `stnlive theatre` runs, or None if the settings do not tell."""
        if self.service.source is not None:
            return self.service.source
        has_lsl = vars(self.lsl) != vars(LslSettings())
        if has_lsl == (self.bridge.mac is not None):
            return None
        return "lsl" if has_lsl else "neuro-omega"

    @property
    def link(self) -> Link:
        """The service's address and keys, as `Source` and `Client` take them."""
        host, port = parse_address(self.service.address)
        return Link(host, port, self.keys.own, self.keys.service)

    @property
    def detector(self) -> DetectorConfig:
        """The detector's method, target, priors and weights."""
        return self.detector_with(self.service.method)

    def detector_with(self, method: str) -> DetectorConfig:
        """Return the detector's settings with another method, which the user has named."""
        config = DetectorConfig(
            method=method,
            target=self.service.target,
            priors=Priors(**vars(self.priors)),
            weights={
                name: weight for name, weight in vars(self.weights).items() if weight is not None
            },
        )
        return config.with_code(reference_of(method))

    @property
    def setup(self) -> Setup:
        """The setup that a case begins with."""
        return Setup(**vars(self.case))

    @property
    def data_dir(self) -> Path:
        """The folder for journals."""
        import platformdirs

        return self.service.data_dir or platformdirs.user_data_path("stnlive", appauthor=False)
