"""The arguments that the functions of the API share: settings, and how to read a recording."""

import os
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from stnlive.core.errors import StnliveError
from stnlive.core.targets import target_name
from stnlive.detection.method import Method
from stnlive.protocol.detection import DetectorConfig
from stnlive.recordings.options import NAMED_COLUMNS, ReadOptions
from stnlive.settings.file import load
from stnlive.settings.methods import checked_name, names_module
from stnlive.settings.theatre import Settings

PathLike = str | os.PathLike[str]
SettingsFiles = PathLike | list[PathLike] | None
_READING = ("electrodes", "rate_hz", "uv_per_count", "depth_unit", "depth_sign", "band", "columns")


def as_path(path: PathLike) -> Path:
    """Return the value as a `Path`, or raise `StnliveError` if it is not a path."""
    if not isinstance(path, str | os.PathLike):
        raise StnliveError(f"a path must be a text or a Path, not {type(path).__name__}")
    return Path(path).expanduser()


def config_of(settings: Settings, method: str | Method | None) -> DetectorConfig:
    """Return the detector's settings, with this method in place of theirs if one is given."""
    if method is None:
        return settings.detector
    if callable(method):
        module = getattr(method, "__module__", None) or type(method).__module__
        name = f"{module}:{getattr(method, '__name__', type(method).__name__)}"
        return settings.detector.model_copy(update={"method": name}).with_code(method)
    # A text may have come from a journal or a message.
    if names_module(str(method)):
        raise StnliveError(f"method: import {method!r} yourself, and give the function itself")
    try:
        name = checked_name(str(method))
    except ValueError as error:
        raise StnliveError(f"method: {error}") from None
    return settings.detector_with(name)


def settings_of(files: SettingsFiles, target: str | None) -> Settings:
    """Return the settings from these files. A given target overrides them."""
    try:
        target = None if target is None else target_name(str(target))
    except ValueError as error:
        raise StnliveError(f"target: {error}") from None
    listed: list[Any] = [] if files is None else [files]
    if isinstance(files, list | tuple):
        listed = list(files)
    return load(list(map(as_path, listed)), {"service": {"target": target}})


def options_of(reading: dict[str, Any], target: str | None = None) -> ReadOptions:
    """Return the readers' options from a caller's keywords."""
    for name in reading.keys() - _READING:
        raise StnliveError(
            f"there is no argument {name!r}. Those for reading are {', '.join(_READING)}"
        )
    electrodes = reading.get("electrodes") or ()
    listed = electrodes if isinstance(electrodes, list | tuple) else [electrodes]
    try:
        given = reading | {"electrodes": list(map(str, listed)), "target": target}
        options = TypeAdapter(ReadOptions).validate_python(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise StnliveError(f"{first['loc'][0]}: {first['msg']}") from None
    for name in ("rate_hz", "uv_per_count"):
        if getattr(options, name) is not None and not 0 < getattr(options, name) < float("inf"):
            raise StnliveError(f"{name} must be a number above zero")
    if options.columns.keys() - NAMED_COLUMNS:
        raise StnliveError(f"columns: its keys can be {', '.join(NAMED_COLUMNS)}")
    return options
