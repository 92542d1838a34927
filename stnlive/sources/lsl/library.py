"""The loading of pylsl, and the passing on of what its library logs."""

import logging
from typing import Any

from stnlive.core.errors import StnliveError
from stnlive.recordings.errors import without_controls

log = logging.getLogger(__name__)


def load() -> Any:
    """Return the pylsl module."""
    try:
        import pylsl.util
    except (RuntimeError, OSError) as error:
        raise StnliveError(
            "pylsl cannot load its library, liblsl. Its wheels for older systems have none: "
            f"install liblsl, and name its file in PYLSL_LIB ({' '.join(str(error).split())[:200]})"
        ) from None
    return pylsl


def log_line(line: str) -> None:
    """Log a line that liblsl wrote to standard error, unless it is routine."""
    source, _, text = line.partition("| ")
    if line and not source.endswith("INFO"):
        log.warning("liblsl: %s", without_controls(text or line))
