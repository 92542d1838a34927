"""The `ElectricalSeries` of any program's NWB file, read with no NWB library."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.columns import MOST_CHANNELS, DepthMark, SignalColumn, one_run
from stnlive.recordings.segments import SampleRun, check_count, is_fast
from stnlive.recordings.tables.headings import MANIFEST, Renamer
from stnlive.recordings.tables.table import column_name

ELECTRODES = "general/extracellular_ephys/electrodes"
_NAME_COLUMNS = ("channel_name", "label", "name")
_UV_PER_VOLT = 1e6
_DEEPEST_GROUPS = 3
_LEAP_STEPS = 2.5
"""The number of sampling intervals between two time stamps that makes a pause."""


@contextmanager
def opened(path: Path, kind: str = "an NWB file") -> Iterator[Any]:
    """Give the file as HDF5, and turn any failure to read it into a refusal."""
    import h5py

    with explain_errors(path, kind):
        # HDF5 would bury the system's reason in a long message.
        path.open("rb").close()
        with h5py.File(path, "r") as file:
            yield file


def open_nwb(path: Path) -> list[SignalColumn]:
    """Return the channels of the acquired series, or with none those of the processed ones."""
    columns: list[SignalColumn] = []
    with opened(path) as file:
        found = _all_series(file)
        if not found:
            raise refusal(path, "holds no ElectricalSeries")
        for series in found:
            rate_hz = _rate_hz(series)
            for index, label in enumerate(_labels(path, file, series, len(found) > 1)):
                scale = _volts_per_count(series, index)
                load = partial(_load, path, series.name, index, scale or 1.0)
                unit_uv = None if scale is None else _UV_PER_VOLT
                columns.append(SignalColumn(len(columns) + 1, label, load, rate_hz, unit_uv))
            if len(columns) > MOST_CHANNELS:
                raise refusal(path, f"has more than {MOST_CHANNELS} channels")
    return columns


def depth_marks(path: Path, heading: str | None) -> list[DepthMark]:
    """Return the sites of the one table of intervals that has a column of depths, if any."""
    rename = Renamer(MANIFEST, {"depth": column_name(heading)} if heading else {})
    with opened(path) as file:
        found = {}
        for name, table in _members(file.get("intervals")):
            keys = [key for key, _ in _members(table)]
            for key, meaning in zip(keys, rename(list(map(column_name, keys))), strict=True):
                if meaning in ("depth", "depth_mm", "depth_um"):
                    found[f"{name}/{key}"] = table, key, meaning
        if len(found) > 1:
            raise refusal(
                path, f"has depths in {' and '.join(found)}. List its sites in a manifest"
            )
        starts_s = {_start_s(series) for series in _all_series(file) if is_fast(_rate_hz(series))}
        if not found or len(starts_s) != 1:
            return []
        ((table, key, meaning),) = found.values()
        check_count(path, table[key].size)
        first_s = starts_s.pop()
        rows = zip(table["start_time"][()], table["stop_time"][()], table[key][()], strict=True)
        return [
            DepthMark(start_s - first_s, stop_s - start_s, f"{float(depth):.6f}", meaning)
            for start_s, stop_s, depth in rows
        ]


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Yield a group's own members. Links could lead to other files."""
    import h5py

    for key in group if isinstance(group, h5py.Group) else ():
        if isinstance(group.get(key, getlink=True), h5py.HardLink):
            yield key, group[key]


def _all_series(file: Any) -> list[Any]:
    acquired = list(_series_in(file.get("acquisition"), _DEEPEST_GROUPS))
    return acquired or list(_series_in(file.get("processing"), _DEEPEST_GROUPS))


def _series_in(group: Any, max_nesting: int) -> Iterator[Any]:
    for _, member in _members(group):
        if member.attrs.get("neurodata_type") in ("ElectricalSeries", b"ElectricalSeries"):
            data = dict(_members(member)).get("data")
            if data is not None and data.ndim in (1, 2) and not (data.external or data.is_virtual):
                yield member
        elif max_nesting:
            yield from _series_in(member, max_nesting - 1)


def _labels(path: Path, file: Any, series: Any, with_series_name: bool) -> list[str]:
    shape = series["data"].shape
    count = shape[1] if len(shape) > 1 else 1
    if count > MOST_CHANNELS >= shape[0]:
        raise refusal(path, f"its samples have the shape {shape}, but in NWB time comes first")
    if count > MOST_CHANNELS:
        raise refusal(path, f"has {count} channels, and {MOST_CHANNELS} can be read")
    table = file.get(ELECTRODES, {})
    names = next((table[key] for key in _NAME_COLUMNS if key in table), None)
    labels = [""] * count
    if names is not None and names.dtype.kind in "OS" and series["electrodes"].shape == (count,):
        labels = [names.asstr(errors="replace")[row] for row in series["electrodes"][()]]
    if with_series_name:
        name = series.name.rpartition("/")[2]
        return [f"{name} {label}".strip() for label in labels]
    return labels


def _start_s(series: Any) -> float:
    if "starting_time" in series:
        return float(series["starting_time"][()])
    return float(series["timestamps"][0])


def _rate_hz(series: Any) -> float:
    if "starting_time" in series:
        return float(series["starting_time"].attrs["rate"])
    with np.errstate(all="ignore"):
        steps_s = np.diff(series["timestamps"][:100_000])
        regular_s = steps_s[steps_s < _LEAP_STEPS * np.median(steps_s)]
        if not 0 < regular_s.sum() < np.inf:
            raise ValueError("its time stamps give no rate")
    return round(len(regular_s) / float(regular_s.sum()), 2)


def _volts_per_count(series: Any, index: int) -> float | None:
    """Return a channel's scale.

    Integer data with NWB's default of 1 V per count has no real scale.
    """
    data = series["data"]
    scale = float(data.attrs.get("conversion", 1.0))
    if "channel_conversion" in series:
        scale *= float(series["channel_conversion"][index])
    is_default = scale == 1 and data.dtype.kind in "iu"
    return abs(scale) if scale and np.isfinite(scale) and not is_default else None


def _load(path: Path, name: str, index: int, per_count: float) -> list[SampleRun]:
    with opened(path) as file:
        series = file[name]
        data = series["data"]
        check_count(path, len(data))
        values = data[:, index] if data.ndim > 1 else data[()]
        if "starting_time" not in series:
            stamp_count = series["timestamps"].size
            if stamp_count != len(values):
                cause = f"it has {len(values)} samples, and {stamp_count} time stamps"
                raise refusal(path, f"is truncated or damaged: {cause}")
            values = _with_pauses(path, values, series["timestamps"][()], _rate_hz(series))
        return one_run(path, values, per_count=per_count)


def _with_pauses(
    path: Path, values: NDArray[Any], times_s: NDArray[Any], rate_hz: float
) -> NDArray[Any]:
    """Return the samples with each pause in their time stamps kept at its length, as NaN."""
    with np.errstate(all="ignore"):
        steps = np.diff(times_s) * rate_hz
    if (steps < 0).any():
        raise refusal(path, "its time stamps run backward")
    leaps = np.flatnonzero(steps > _LEAP_STEPS)
    if not len(leaps):
        return values
    missing = np.round(steps[leaps]).astype(int) - 1
    check_count(path, len(values) + int(missing.sum()))
    return np.insert(values.astype(np.float32), np.repeat(leaps + 1, missing), np.nan)
