"""The call of an outside method, and the checks of what it returns."""

import math
import traceback
from numbers import Real

import numpy as np

from stnlive.core.arrays import Doubles
from stnlive.detection.method import Borders, Method, Track

Rows = tuple[int | None, int | None, int | None]
"""The rows of the entry, the DLOR's exit and the exit."""
_ROUNDING_MM = 1e-4


class MethodError(Exception):
    """A method's failure to give borders. Its text has none of the method's words or depths."""

    def __init__(self, cause: str, trace: str = "") -> None:
        super().__init__(cause)
        self.trace = trace
        """The method's own traceback. It names files, so it goes into the log alone."""


def rows_found(method: Method, track: Track) -> Rows:
    """Return the rows of the borders that a method finds, or raise `MethodError`."""
    # The method may change the arrays that it is given.
    depth_mm = track.depth_mm.copy()
    try:
        borders = method(track)
    except (Exception, SystemExit) as error:
        trace = "".join(traceback.format_exception(error))
        raise MethodError(f"raised {type(error).__name__}", trace) from error
    if not isinstance(borders, Borders):
        raise MethodError(f"returned {type(borders).__name__}, and not Borders")
    entry = _row_at(borders.stn_entry_mm, depth_mm)
    dlor_exit = _row_at(borders.dlor_exit_mm, depth_mm)
    exit_ = _row_at(borders.stn_exit_mm, depth_mm)
    if not _is_in_order(entry, dlor_exit, exit_):
        raise MethodError("returned borders out of order")
    return entry, dlor_exit, exit_


def _row_at(border_mm: object, depth_mm: Doubles) -> int | None:
    """Return the row of the first site at or below a depth."""
    if border_mm is None:
        return None
    if isinstance(border_mm, bool) or not isinstance(border_mm, Real):
        raise MethodError(f"returned {type(border_mm).__name__} as a border, and not a number")
    at_mm = float(border_mm)
    is_on_track = depth_mm[-1] - _ROUNDING_MM <= at_mm <= depth_mm[0] + _ROUNDING_MM
    if not math.isfinite(at_mm) or not is_on_track:
        raise MethodError("returned a border off the track")
    return int(np.argmax(depth_mm <= at_mm + _ROUNDING_MM))


def _is_in_order(entry: int | None, dlor_exit: int | None, exit_: int | None) -> bool:
    if entry is None:
        return dlor_exit is None and exit_ is None
    last = math.inf if exit_ is None else exit_
    has_a_site = entry < last
    dlor_ends_inside = dlor_exit is None or entry <= dlor_exit <= last
    return has_a_site and dlor_ends_inside
