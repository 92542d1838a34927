"""The weights of the adaptive method: those that ship, and the tables of a calibration."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib import resources

from pydantic import BaseModel, Field, create_model

from stnlive.protocol.detection import TERMS
from stnlive.settings.strict import STRICT

_LARGEST = 1_000
_DEFAULTS_OF_0_3 = {
    **{"entry_prior": 0.934, "length_prior": 0.526, "exit_prior": 0.412, "any_stn": -0.68},
    **{"crossed": -0.433, "starts_inside": 0.51, "sites": -1.068, "activity": 2.488},
    **{"thalamus": -0.864, "regular_firing": -2.358, "mean_level": 4.97, "mean_activity": -3.347},
    **{"entry_rise": 1.132, "exit_fall": 2.382, "entry_distance": 0.533, "exit_distance": 0.478},
    **{"entry_change": 0.662, "exit_change": 0.775},
}
"""The weights that the calibrations of release 0.3.0 were drawn toward."""
_DROPPED_TERMS = tuple(name for name in _DEFAULTS_OF_0_3 if name not in TERMS)

WeightSettings: type[BaseModel] = create_model(  # type: ignore[call-overload]
    "WeightSettings",
    __config__=STRICT,
    __doc__="The `[weights]` table: a calibration's weight for each term.",
    __module__=__name__,
    **{
        name: (float | None, Field(default=None, ge=-_LARGEST, le=_LARGEST))
        for name in (*TERMS, *_DROPPED_TERMS)
    },
)


class CalibrationSettings(BaseModel):
    """The `[calibration]` table: what the weights were fitted to."""

    model_config = STRICT

    fitted_to: tuple[str, ...] = ()
    """A fingerprint of each track's signal, which says nothing of the patient."""


def weights_with(calibrated: Mapping[str, float]) -> dict[str, float]:
    """Return the weight of every term: a calibration's, or else the default.

    A calibration of release 0.3.0 names terms that are gone, and its other weights made up for
    those. So each is carried over as its distance from that release's default.
    """
    defaults = shipped_weights()
    is_of_0_3 = any(name in calibrated for name in _DROPPED_TERMS)
    if not is_of_0_3:
        return defaults | dict(calibrated)
    old = _DEFAULTS_OF_0_3
    shifts = {name: weight - old[name] for name, weight in calibrated.items() if name in old}
    return {name: weight + shifts.get(name, 0.0) for name, weight in defaults.items()}


def shipped_weights() -> dict[str, float]:
    """Return the default weights, by term."""
    return _shipped()["weights"]


def shipped_errors() -> dict[str, float]:
    """Return the standard error of each default weight, by term."""
    return _shipped()["standard_errors"]


@cache
def _shipped() -> dict[str, dict[str, float]]:
    return tomllib.loads(resources.files(__package__).joinpath("weights.toml").read_text("utf-8"))
