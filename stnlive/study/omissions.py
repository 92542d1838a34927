"""What a study leaves out, and why."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Omission:
    """A case, track, border or table that is not scored, or not all of it."""

    title: str
    """What the report calls it. Like the reason, it names no patient, folder or rater."""
    reason: str
    name: str = ""
    """Its own name, for the terminal alone."""


def by_reason(omissions: Iterable[Omission]) -> dict[str, list[Omission]]:
    """Return the omissions by their reason, each once."""
    grouped: dict[str, list[Omission]] = {}
    for omission in dict.fromkeys(omissions):
        grouped.setdefault(omission.reason, []).append(omission)
    return grouped
