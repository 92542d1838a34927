"""The weights of the adaptive method: those that ship, and the tables of a calibration."""

import tomllib
from functools import cache
from importlib import resources

from pydantic import BaseModel, Field, create_model

from stnlive.protocol.detection import TERMS
from stnlive.settings.strict import STRICT

_LARGEST = 1_000

WeightSettings: type[BaseModel] = create_model(  # type: ignore[call-overload]
    "WeightSettings",
    __config__=STRICT,
    __doc__="The `[weights]` table: a calibration's weight for each term.",
    __module__=__name__,
    **{name: (float | None, Field(default=None, ge=-_LARGEST, le=_LARGEST)) for name in TERMS},
)


class CalibrationSettings(BaseModel):
    """The `[calibration]` table: what the weights were fitted to."""

    model_config = STRICT

    fitted_to: tuple[str, ...] = ()
    """A fingerprint of each track's signal, which says nothing of the patient."""


def shipped_weights() -> dict[str, float]:
    """Return the default weights, by term."""
    return _shipped()["weights"]


def shipped_errors() -> dict[str, float]:
    """Return the standard error of each default weight, by term."""
    return _shipped()["standard_errors"]


@cache
def _shipped() -> dict[str, dict[str, float]]:
    return tomllib.loads(resources.files(__package__).joinpath("weights.toml").read_text("utf-8"))
