"""The checks that the tables of a settings file share."""

from collections.abc import Sequence

from pydantic import ConfigDict

STRICT = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def one_of(name: str, known: Sequence[str]) -> str:
    """Return a name, or raise ValueError if it is not among these."""
    if name not in known:
        raise ValueError(f"{name!r} is not one of {', '.join(known)}")
    return name
