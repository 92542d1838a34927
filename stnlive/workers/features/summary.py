"""The summary that detection needs of one electrode at one site, and its form in bytes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from stnlive.core.arrays import Doubles, Floats
from stnlive.protocol import codec
from stnlive.protocol.estimate import SiteLfp, Trace
from stnlive.workers.scattering.paths import PATHS

FEATURES_VERSION = 9
"""The version of the summary.

Raise it when the same samples would give another summary: stored ones are then recomputed.
"""
MODULATION_BINS = 400


@dataclass(frozen=True, eq=False)
class Features:
    """The measurements of the clean signal of one electrode at one site."""

    used_s: float
    rms_uv: float
    paths: Floats
    """The lower quartile of each scattering path's log frames: our z."""
    precision: Floats
    """The inverse of the covariance of the frames' increments: the paper's C⁻¹."""
    modulation: Floats
    """The envelope's power over its squared mean, per Hz. Item k is at k Hz."""
    spike_rate_hz: float = 0.0
    interval_cv: float | None = None
    """The SD of the intervals between spikes over their mean, if there are enough of them."""
    mean_paths: Floats | None = None
    """The mean of each path's log frames: the paper's z. With None, `paths` stands for it."""


class SampleReader(Protocol):
    """A reader of the samples that a summary was made from."""

    rate_hz: float

    def read(self) -> Doubles:
        """Return the samples in µV, with NaN for each that was lost."""


@dataclass(frozen=True, eq=False)
class SiteSummary:
    """One electrode's site: its length, flags, outline and features."""

    seconds: float
    flags: tuple[str, ...]
    trace: Trace
    features: Features | None
    """The site's features, or None if it is unusable."""
    lfp: tuple[SiteLfp, ...] = ()
    samples: SampleReader | None = None
    """The site's samples, if they were kept for an outside method. They are never stored."""

    def without_outline(self) -> "SiteSummary":
        """Return the summary without its trace, which is sent to the displays separately."""
        return replace(
            self, trace=Trace(seconds=self.trace.seconds, low_uv=(), high_uv=(), used=())
        )

    def to_bytes(self) -> bytes:
        """Return the summary as it travels and is cached."""
        values = (form.pack(getattr(self, name)) for name, form in _SUMMARY_FIELDS.items())
        return codec.pack_value((FEATURES_VERSION, *values))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Return the summary in `data`. Raises ValueError if it is malformed."""
        try:
            version, *values = codec.unpack_value(data)
            if version != FEATURES_VERSION:
                raise ValueError(f"version {version}, not {FEATURES_VERSION}")
            fields = zip(_SUMMARY_FIELDS.items(), values, strict=True)
            return cls(**{name: form.unpack(value) for (name, form), value in fields})
        except (ValueError, TypeError, KeyError) as error:
            raise ValueError(f"malformed site summary: {error}") from error


@dataclass(frozen=True)
class _StoredForm:
    """The way in which one field is stored. `unpack` raises for a value that is malformed."""

    unpack: Callable[[Any], Any]
    pack: Callable[[Any], Any] = lambda value: value


def _finite(value: object) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a number")
    return value


def _positive(value: object) -> float:
    number = _finite(value)
    if number <= 0:
        raise ValueError("a feature is out of range")
    return number


def _array(*shape: int) -> _StoredForm:
    def unpack(data: bytes) -> Floats:
        array = np.frombuffer(data, "<f4").reshape(shape)
        if not np.isfinite(array).all():
            raise ValueError("a feature is out of range")
        return array

    return _StoredForm(unpack, pack=lambda array: array.astype("<f4").tobytes())


def _optional(form: _StoredForm) -> _StoredForm:
    return _StoredForm(
        unpack=lambda value: None if value is None else form.unpack(value),
        pack=lambda value: None if value is None else form.pack(value),
    )


def _pack_features(features: Features) -> dict[str, Any]:
    return {name: form.pack(getattr(features, name)) for name, form in _FEATURE_FIELDS.items()}


def _unpack_features(stored: dict[str, Any]) -> Features:
    return Features(**{name: form.unpack(stored[name]) for name, form in _FEATURE_FIELDS.items()})


_FEATURE_FIELDS = {
    "used_s": _StoredForm(_positive),
    "rms_uv": _StoredForm(_positive),
    "paths": _array(len(PATHS)),
    "precision": _array(len(PATHS), len(PATHS)),
    "modulation": _array(MODULATION_BINS),
    "spike_rate_hz": _StoredForm(_finite),
    "interval_cv": _optional(_StoredForm(_finite)),
    "mean_paths": _optional(_array(len(PATHS))),
}
"""Every field of `Features`, which are stored by name."""
_SUMMARY_FIELDS = {
    "seconds": _StoredForm(_finite),
    "flags": _StoredForm(lambda flags: tuple(map(str, flags))),
    "trace": _StoredForm(lambda fields: Trace(**fields), pack=vars),
    "features": _optional(_StoredForm(_unpack_features, pack=_pack_features)),
    "lfp": _StoredForm(lambda contacts: tuple(map(SiteLfp.model_validate, contacts))),
}
"""The fields of `SiteSummary`, in the order in which they are stored after the version."""
