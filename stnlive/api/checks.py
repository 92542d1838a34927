"""Checks that turn a caller's values into the protocol's, or say what is wrong with them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.acquisition import Chunk, Electrode, SiteStart, TrajectoryStart
from stnlive.recordings.descent import Fault, faults_of
from stnlive.recordings.plausibility import AmplitudeCheck, without_padding

log = logging.getLogger("stnlive.api")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        raise StnliveError(f"{first['loc'][0]}: {first['msg']}, not {first['input']!r}") from None


def number(value: object) -> Any:
    """Unwrap a one-element array, as `loadmat` gives for a number. Other values pass unchanged."""
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value


def say(text: str) -> None:
    """Log a doubt about the caller's values."""
    log.warning("%s", text)


def amplitude_check() -> AmplitudeCheck:
    """Return the check of one trajectory's amplitudes."""
    return AmplitudeCheck(say, "Give the signal in microvolts")


def check_depths(depths_mm: Sequence[float]) -> list[Fault]:
    """Return the faults of a track's depths, or refuse them if they have the wrong sign."""
    span = f"from {depths_mm[0]:g} to {depths_mm[-1]:g}"
    faults = faults_of(depths_mm)
    if Fault.WRONG_SIGN in faults:
        raise StnliveError(
            f"the depths run upward, {span}, and mostly below the target, so the sign is wrong. "
            "They must be positive above the target: negate them"
        )
    return faults


def trajectory_start(
    case_id: str, name: str, rate_hz: float, electrodes: Sequence[str]
) -> TrajectoryStart:
    """Return the event that opens a trajectory, with electrodes numbered from 1."""
    if isinstance(electrodes, str) or len(set(electrodes)) < len(electrodes):
        raise StnliveError(f"electrodes must be a list of different names, not {electrodes!r}")
    with _explained():
        numbered = tuple(Electrode(id=k, name=name) for k, name in enumerate(electrodes, 1))
        return TrajectoryStart(
            case_id=case_id, trajectory=name, rate_hz=number(rate_hz), electrodes=numbered
        )


def site_start(depth_mm: float) -> SiteStart:
    """Return the event that opens a site."""
    with _explained():
        return SiteStart(depth_mm=number(depth_mm))


def shaped_rows(samples_uv: ArrayLike, electrodes: int) -> NDArray[np.float32]:
    """Return the samples as float32, with a row for each electrode."""
    try:
        with np.errstate(over="ignore"):
            rows = np.atleast_2d(np.asarray(samples_uv).astype("<f4", casting="same_kind"))
    except (TypeError, ValueError) as error:
        raise StnliveError(f"samples must be an array of real numbers ({error})") from None
    if rows.ndim == 2 and len(rows) > limits.MAX_ELECTRODES and rows.shape[1] == electrodes:
        rows = rows.T
    if rows.ndim != 2 or len(rows) != electrodes or not np.ndim(samples_uv):
        raise StnliveError(
            f"samples of shape {np.shape(samples_uv)} are not a row for each of "
            f"{electrodes} electrode(s)"
        )
    return rows


def as_rows(
    samples_uv: ArrayLike, electrodes: int, rate_hz: float | None = None
) -> NDArray[np.float32]:
    """Return the samples as finite float32, with a row for each electrode.

    With `rate_hz` they are one electrode's whole site, and any padding is dropped.
    """
    rows = shaped_rows(samples_uv, electrodes)
    if rate_hz is not None:
        rows = without_padding(rows[0], rate_hz)[None]
    if not np.isfinite(rows).all():
        raise StnliveError("samples hold NaN or infinite values")
    return rows


def chunks(rows: NDArray[np.float32], first_sample: int, rate_hz: float) -> Iterator[Chunk]:
    """Yield the rows as chunks of at most one second."""
    if first_sample + rows.shape[1] > limits.MAX_SITE_S * rate_hz:
        raise StnliveError(f"a site may last at most {limits.MAX_SITE_S:g} s")
    for offset in range(0, rows.shape[1], round(rate_hz)):
        yield Chunk(
            electrodes=tuple(range(1, len(rows) + 1)),
            first_sample=first_sample + offset,
            rate_hz=rate_hz,
            uv_per_count=(1.0,) * len(rows),
            dtype="float32",
            data=rows[:, offset : offset + round(rate_hz)].tobytes(),
        )
