"""The checks that depths are those of one descent. Every reader, and the API, goes through them.

A caller decides what to do about each fault, since only some inputs can be corrected by their user.
"""

from collections.abc import Sequence
from enum import Enum
from itertools import pairwise
from pathlib import Path

from stnlive.protocol import limits
from stnlive.recordings.errors import warn

TYPICAL_START_MM = 6.0
"""The least height above the target at which a descent starts, in mm.

A descent seldom goes as far below the target.
"""
SHORTEST_DESCENT_MM = 0.05


class Fault(Enum):
    """A way in which depths are not those of one descent, in mm and positive above the target."""

    TOO_FAR = "reaches too far from the target to be in mm"
    TOO_CLOSE = "spans next to nothing, so its depths may be in a larger unit than mm"
    WRONG_SIGN = "runs upward and mostly below the target, so its depths may have the other sign"
    EITHER_SIGN = "runs upward, so its depths were sorted, or have the other sign"
    UPWARD = "runs upward"
    SHUFFLED = "goes up and down in no order of recording"
    BELOW_TARGET = "lies mostly below the target, so its depths may have the other sign"
    SECOND_DESCENT = "descends twice"


def faults_of(depths_mm: Sequence[float]) -> list[Fault]:
    """Return the faults of a track's depths in the order given, the gravest first."""
    if not depths_mm:
        return []
    faults = []
    if max(map(abs, depths_mm)) > limits.MAX_DEPTH_MM:
        faults.append(Fault.TOO_FAR)
    if len(set(depths_mm)) > 2 and max(depths_mm) - min(depths_mm) < SHORTEST_DESCENT_MM:
        faults.append(Fault.TOO_CLOSE)
    disorder = _disorder(depths_mm)
    if disorder:
        faults.append(disorder)
    if _lies_below(depths_mm):
        faults.append(Fault.BELOW_TARGET)
    if disorder is not Fault.SHUFFLED and _restart(depths_mm) is not None:
        faults.append(Fault.SECOND_DESCENT)
    return faults


def warn_of_faults(where: Path | str, name: str, depths_mm: Sequence[float]) -> None:
    """Warn of the gravest fault of a trajectory that is read as it was recorded."""
    for fault in faults_of(depths_mm)[:1]:
        span = f"from {depths_mm[0]:g} to {depths_mm[-1]:g} mm"
        warn(where, f"{name}, {span}, {fault.value}. It is read as it was recorded")


def descent_numbers(depths_mm: Sequence[float]) -> list[int]:
    """Return for each depth the number of the descent that it belongs to, from 1."""
    numbers: list[int] = []
    number = 1
    rest_mm = depths_mm
    while Fault.SECOND_DESCENT in faults_of(rest_mm):
        length = _restart(rest_mm) or len(rest_mm)
        numbers += [number] * length
        rest_mm = rest_mm[length:]
        number += 1
    return numbers + [number] * len(rest_mm)


def is_disordered(depths_mm: Sequence[float]) -> bool:
    """Return whether depths run upward, or up and down, as no descent does."""
    return _disorder(depths_mm) is not None


def _disorder(depths_mm: Sequence[float]) -> Fault | None:
    """Return what is wrong with the order. Rising depths were sorted, or have the other sign."""
    steps_mm = [after - before for before, after in pairwise(depths_mm)]
    rises = sum(step > 0 for step in steps_mm)
    falls = sum(step < 0 for step in steps_mm)
    if min(rises, falls) >= max(4, (rises + falls) / 4):
        return Fault.SHUFFLED
    if rises <= falls:
        return None
    if _lies_below(depths_mm):
        return Fault.WRONG_SIGN
    other_sign_fails = min(depths_mm) < 0 and _lies_below([-mm for mm in depths_mm])
    return Fault.UPWARD if other_sign_fails else Fault.EITHER_SIGN


def _lies_below(depths_mm: Sequence[float]) -> bool:
    return -min(depths_mm) >= max(TYPICAL_START_MM, 1.5 * max(depths_mm))


def _restart(depths_mm: Sequence[float]) -> int | None:
    """Return where a second descent begins: a leap most of the way back up, and then down again."""
    far_mm = max(5.0, 0.6 * (max(depths_mm) - min(depths_mm)))
    for index in range(3, len(depths_mm) - 3):
        leaps_up = depths_mm[index] - depths_mm[index - 1] >= far_mm
        if leaps_up and depths_mm[index] - min(depths_mm[index:]) >= far_mm / 2:
            return index
    return None
