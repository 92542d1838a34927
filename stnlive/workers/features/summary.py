"""The summary that detection needs of one electrode at one site, and its form in bytes."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from stnlive.core.arrays import Floats
from stnlive.protocol import codec
from stnlive.protocol.estimate import SiteLfp, Trace
from stnlive.workers.scattering.paths import PATHS

FEATURES_VERSION = 6
"""The version of the summary.

Raise it when the same samples would give another summary: stored ones are then recomputed.
"""
MODULATION_BINS = 400

_NUMBERS = ("used_s", "rms_uv")
_SHAPES = {
    "paths": (len(PATHS),),
    "precision": (len(PATHS), len(PATHS)),
    "modulation": (MODULATION_BINS,),
}


@dataclass(frozen=True, eq=False)
class Features:
    """The measurements of the clean signal of one electrode at one site."""

    used_s: float
    rms_uv: float
    paths: Floats
    """The lower quartile of each scattering path's log frames: the paper's z."""
    precision: Floats
    """The inverse of the covariance of the frames' increments: the paper's C⁻¹."""
    modulation: Floats
    """The envelope's power over its squared mean, per Hz. Item k is at k Hz."""
    spike_rate_hz: float = 0.0
    interval_cv: float | None = None
    """The SD of the intervals between spikes over their mean, if there are enough of them."""


@dataclass(frozen=True, eq=False)
class SiteSummary:
    """One electrode's site: its length, flags, outline and features."""

    seconds: float
    flags: tuple[str, ...]
    trace: Trace
    features: Features | None
    """The site's features, or None if it is unusable."""
    lfp: tuple[SiteLfp, ...] = ()

    def without_outline(self) -> "SiteSummary":
        """Return the summary less what only displays need, which gets to them by itself."""
        return replace(
            self, trace=Trace(seconds=self.trace.seconds, low_uv=(), high_uv=(), used=())
        )

    def to_bytes(self) -> bytes:
        """Return the summary as it travels and is cached."""
        features = None
        if self.features is not None:
            features = {
                name: value.astype("<f4").tobytes() if name in _SHAPES else value
                for name, value in vars(self.features).items()
            }
        fields = (FEATURES_VERSION, self.seconds, self.flags, vars(self.trace), features, self.lfp)
        return codec.pack_value(fields)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Return the summary in `data`. Raises ValueError if it is malformed."""
        try:
            version, seconds, flags, trace, fields, lfp = codec.unpack_value(data)
            if version != FEATURES_VERSION:
                raise ValueError(f"version {version}, not {FEATURES_VERSION}")
            features = None if fields is None else _features(fields)
            contacts = tuple(map(SiteLfp.model_validate, lfp))
            return cls(_finite(seconds), tuple(map(str, flags)), Trace(**trace), features, contacts)
        except (ValueError, TypeError, KeyError) as error:
            raise ValueError(f"malformed site summary: {error}") from error


def _features(fields: dict[str, bytes]) -> Features:
    arrays = {name: np.frombuffer(fields[name], "<f4").reshape(s) for name, s in _SHAPES.items()}
    numbers = {name: _finite(fields[name]) for name in _NUMBERS}
    are_positive = min(numbers.values()) > 0
    are_finite = all(np.isfinite(array).all() for array in arrays.values())
    if not (are_positive and are_finite):
        raise ValueError("a feature is out of range")
    interval_cv = fields["interval_cv"]
    return Features(
        **cast(dict[str, Any], numbers | arrays),
        spike_rate_hz=_finite(fields["spike_rate_hz"]),
        interval_cv=None if interval_cv is None else _finite(interval_cv),
    )


def _finite(value: object) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a number")
    return value
