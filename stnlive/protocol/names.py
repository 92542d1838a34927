"""Reads a side from the name of a trajectory, and finds names that might identify a patient."""

import re
import unicodedata
from collections.abc import Iterable
from typing import get_args

from stnlive.protocol.annotation import Hole, Setup

_SIDE_AT_START = re.compile(r"(?:([lr])t?(?:[ _-]?\d|$)|(l)eft|(r)ight)", re.IGNORECASE)
_SIDE_AS_WORD = re.compile(r"(?<![a-z])(left|right)(?![a-z])")
_PLAIN_WORD = "|".join(
    (*get_args(Hole), "left|right|electrode|channel|track|trajectory|pass|stn|spk|ch|[a-z]t?")
)
_PLAIN_NAME = re.compile(rf"(?:(?:{_PLAIN_WORD})(?![a-z])|\d{{1,2}}(?![-./]?\d)|[ _:/()-])+", re.I)


def named_side(trajectory: str) -> str | None:
    """Return the side that a trajectory's name states, as `LT1` and `STN right` do."""
    at_start = _SIDE_AT_START.match(trajectory)
    if at_start:
        initial = at_start[at_start.lastindex or 0]
        return "left" if initial.lower() == "l" else "right"
    words = set(_SIDE_AS_WORD.findall(trajectory.lower()))
    return words.pop() if len(words) == 1 else None


def is_side_disputed(trajectory: str, setup: Setup | None) -> bool:
    """Return whether a trajectory is set to one side, and named for the other."""
    set_side = setup.side if setup else None
    return {set_side, named_side(trajectory)} == {"left", "right"}


def is_plain(name: str) -> bool:
    """Return whether a name has only standard words and numbers, as `LT1` and `Central` do."""
    return bool(_PLAIN_NAME.fullmatch(name))


def unusual_names(names: Iterable[str]) -> str:
    """Return the names that might tell of the patient, quoted and listed. Empty if none might."""
    return ", ".join(repr(name) for name in dict.fromkeys(names) if not is_plain(name))


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or reorder a line."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Zl", "Zp") else char
        for char in text
    )
