"""Chooses between the scale that a file states and the one that the user gives."""

import math
from dataclasses import dataclass

from stnlive.core.errors import StnliveError
from stnlive.recordings.errors import warn
from stnlive.recordings.formats.columns import SignalColumn, uv_per
from stnlive.recordings.plausibility import QUIET_UV, spike_band_sd_uv, without_padding
from stnlive.recordings.runs import spike_band
from stnlive.recordings.tables.table import Row

_UNITS_UV = (1e-3, 1.0, 1e3, 1e6)


@dataclass(frozen=True)
class Scale:
    """The size of a signal's values, and how that is known."""

    uv: float | None
    """The µV in each of the file's units, or None if nothing states it."""
    per_count: bool
    """Whether that is for each stored count, and not for each of the file's units."""
    origin: str


class Scales:
    """The scales of one manifest.

    Where file and user disagree, the first such file decides for all.
    """

    def __init__(self, flag_uv: float | None) -> None:
        self._flag_uv = flag_uv
        self._verdicts: dict[tuple[float, float], str] = {}

    def of(self, row: Row, column: SignalColumn, rate_hz: float) -> Scale:
        """Return the scale of a row's signal."""
        file_uv = column.uv_per_unit
        given_uv = self._flag_uv or row.number("uv_per_count")
        if given_uv is None and file_uv is None:
            given_uv = uv_per(row.text("unit") or row.text("units"))
        if given_uv is not None and given_uv <= 0:
            raise row.refusal("uv_per_count must be above zero")
        if file_uv is None and given_uv is None:
            return Scale(None, False, "no scale, so amplitudes are in counts")
        if (
            given_uv is not None
            and file_uv is not None
            and (file_uv, given_uv) not in self._verdicts
        ):
            self._verdicts[file_uv, given_uv] = _judge(row, column, rate_hz, file_uv, given_uv)
        verdict = self._verdicts.get((file_uv or 0, given_uv or 0), "unit" if given_uv else "file")
        if verdict == "file" or given_uv is None:
            return Scale(file_uv, False, "the files' own scale")
        origin = f"the given {given_uv:g} µV for each stored {verdict}"
        return Scale(given_uv, verdict == "count", origin)


def _judge(row: Row, column: SignalColumn, rate_hz: float, file_uv: float, given_uv: float) -> str:
    """Return which scale to use when both file and user give one.

    It is "file" unless that gives an impossible RMS. Then the user's scale applies to each of the
    file's units ("unit"), or to each stored count ("count").
    """
    try:
        run = column.load()[0]
    except StnliveError:
        return "file"
    stated_uv = file_uv * run.uv_per_count
    if math.isclose(given_uv, stated_uv, rel_tol=0.01) or (
        given_uv == file_uv and not column.of_device
    ):
        return "file"
    band = spike_band(without_padding(run.samples[: round(2 * rate_hz)], rate_hz), rate_hz)
    name = row.text("file")
    found_uv = spike_band_sd_uv(band, stated_uv)
    if column.of_device or not found_uv or QUIET_UV[0] <= found_uv <= QUIET_UV[1]:
        warn(
            row.location,
            f"{name} states its own scale, {stated_uv:.4g} µV per count. "
            "The given uv_per_count is ignored",
        )
        return "file"
    warn(
        row.location,
        f"by its own unit {name} has an RMS of {found_uv:.3g} µV, so the given scale is used",
    )
    return "unit" if given_uv in _UNITS_UV else "count"
