"""Errors and warnings about input files, which always name the file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stnlive.protocol.errors import StnliveError

log = logging.getLogger("stnlive.readers")


def without_controls(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def refusal(where: Path | str, cause: str) -> StnliveError:
    """Return the error that refuses a file, for the caller to raise."""
    return StnliveError(without_controls(f"{where}: {cause}"))


def warn(where: Path | str, cause: str) -> None:
    """Log a warning about a file."""
    log.warning("%s", without_controls(f"{where}: {cause}"))


@contextmanager
def explain_errors(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a file library raises into a refusal. Damaged files raise nearly anything."""
    try:
        yield
    except StnliveError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise refusal(path, error.strerror.lower()) from error
        raise refusal(path, f"cannot be read as {kind} ({error})") from error
