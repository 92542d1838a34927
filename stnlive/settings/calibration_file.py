"""The check that a file from `stnlive calibrate` still holds the calibration that it names."""

import logging
import re
from pathlib import Path
from typing import Any

from stnlive.core.errors import StnliveError
from stnlive.protocol.detection import calibration_id

log = logging.getLogger(__name__)

_FIRST_LINE = re.compile(r"# Calibration ([0-9a-f]{6}), by stnlive ")


def is_calibration(text: str) -> bool:
    """Return whether a settings file was written by `stnlive calibrate`."""
    return _FIRST_LINE.match(text) is not None


def check_calibration(path: Path, text: str, tables: dict[str, Any]) -> None:
    """Refuse a calibration that is cut short, and warn of one whose figures were changed.

    Half a calibration is valid TOML, and would be mixed with the default weights.
    """
    named = _FIRST_LINE.match(text)
    if named is None:
        return
    parts = (tables.get("priors"), tables.get("weights"))
    figures = {
        key: value for part in parts if isinstance(part, dict) for key, value in part.items()
    }
    are_numbers = all(isinstance(value, float) for value in figures.values())
    if are_numbers and calibration_id(figures) == named[1]:
        return
    if "calibration" not in tables:
        raise StnliveError(
            f"{path}: is cut short, or no longer holds calibration {named[1]}. "
            "If it was changed on purpose, delete its first line"
        )
    log.warning("%s: its figures are no longer those of calibration %s", path, named[1])
