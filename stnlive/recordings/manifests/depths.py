"""Depths in other people's units and signs, and the order of the sites they make."""

from collections import deque
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from stnlive.protocol import limits
from stnlive.recordings.descent import Fault, faults_of
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.options import DepthSign, DepthUnit
from stnlive.recordings.segments import FileSegment
from stnlive.recordings.tables.table import Row

_DAY_NUMBERS = (30_000, 60_000)
"""The range of the numbers as which a spreadsheet stores dates from 1982 to 2064."""
_DISORDERS = {Fault.SHUFFLED, Fault.UPWARD, Fault.EITHER_SIGN, Fault.WRONG_SIGN}


def read_mm(row: Row, column: str, unit: DepthUnit, sign: DepthSign) -> float:
    """Return a row's depth in mm, positive above the target."""
    depth = row.required_number(column, unit, large=unit == "um")
    depth_mm = depth / 1000 if unit == "um" else depth
    return (depth_mm if sign == "positive-above" else -depth_mm) + 0.0


def check_strays(rows: Sequence[Row], depths_mm: Sequence[float]) -> None:
    """Refuse a few impossible depths among ordinary ones.

    If most are, `check_unit` refuses them.
    """
    strays = [index for index, mm in enumerate(depths_mm) if abs(mm) > limits.MAX_DEPTH_MM]
    possible_mm = {abs(mm) for mm in depths_mm if 0 < abs(mm) <= limits.MAX_DEPTH_MM}
    if not strays or len(possible_mm) < max(2, len(set(depths_mm)) / 5):
        return
    stray_mm = abs(depths_mm[strays[0]])
    cause = f"a depth of {stray_mm:g} mm stands among ordinary ones"
    if _DAY_NUMBERS[0] <= stray_mm <= _DAY_NUMBERS[1]:
        cause += ". A spreadsheet may have taken it for a date: format the column as numbers"
    raise rows[strays[0]].refusal(f"{cause}. {len(strays)} row(s) have such a depth")


def check_unit(table: Path, depths_mm: Sequence[float], unit: DepthUnit, also: str = "") -> None:
    """Refuse depths that are too large or too close together for their stated unit."""
    largest = max(map(abs, depths_mm))
    span = max(depths_mm) - min(depths_mm)
    faults = faults_of(depths_mm)
    if Fault.TOO_FAR in faults:
        hint = ": they look like micrometres. If so, use --depth-unit um" if unit == "mm" else ""
        raise refusal(table, f"depths reach {largest:g} mm from the target{hint}{also}")
    if Fault.TOO_CLOSE in faults:
        hint = "they look like millimetres. If so, use --depth-unit mm"
        hint = hint if unit == "um" else "are they in metres? Give them in mm"
        raise refusal(table, f"depths span only {span:g} mm: {hint}{also}")


def needs_sorting(
    table: Path,
    name: str,
    tracks: Sequence[Sequence[float]],
    unit: DepthUnit,
    sign: DepthSign | None,
) -> bool:
    """Return whether a trajectory's rows must be read from the top down, and say so.

    `sign` is None unless it was stated. Depths that could be read in two ways are refused.
    """
    faults = [set(faults_of(track)) for track in tracks]
    doubtful = {Fault.WRONG_SIGN} if sign else {Fault.WRONG_SIGN, Fault.EITHER_SIGN}
    doubted = (track for track, found in zip(tracks, faults, strict=True) if found & doubtful)
    rising = next(doubted, None)
    remedy = other_sign(sign or "positive-above")
    check_unit(
        table,
        [mm for track in tracks for mm in track],
        unit,
        f". {name} also runs upward. {remedy}" if rising else "",
    )
    if rising:
        sorting = "" if sign else ". If the rows were only sorted, use --depth-sign positive-above"
        travel = ""
        if min(rising) >= 0:
            travel = ". If they are the drive's travel, subtract each from the target's"
        raise refusal(
            table,
            f"{name} runs upward, from {rising[0]:g} to {rising[-1]:g} mm above the target. "
            f"{remedy}{sorting}{travel}",
        )
    doubt_sign(table, tracks, sign or "positive-above")
    disorders = _DISORDERS & set().union(*faults)
    if disorders:
        is_shuffled = Fault.SHUFFLED in disorders
        how = "in no order of recording" if is_shuffled else "in order of rising depth"
        warn(table, f"the rows of {name} are {how}, and are read top down")
    return bool(disorders)


def doubt_sign(table: Path, descents: Sequence[Sequence[float]], sign: DepthSign) -> None:
    """Warn if most trajectories lie below their target: sorted rows hide a wrong sign."""
    low = [depths_mm for depths_mm in descents if Fault.BELOW_TARGET in faults_of(depths_mm)]
    if len(low) > len(descents) / 2:
        warn(
            table,
            f"a descent from {max(low[0]):g} to {min(low[0]):g} mm above the target lies mostly "
            f"below it. {other_sign(sign)}",
        )


def other_sign(sign: DepthSign) -> str:
    """Return the advice to try the opposite sign convention."""
    other = "negative" if sign == "positive-above" else "positive"
    return f"If depths are {other} above the target, use --depth-sign {other}-above"


def site_by_site(segments: Sequence[FileSegment]) -> list[FileSegment]:
    """Reorder segments site by site, if the table lists one electrode after another."""
    blocks = [deque(group) for _, group in groupby(segments, lambda t: t.channels[0].electrode_id)]
    if len(blocks) > len({segment.channels[0].electrode_id for segment in segments}):
        return list(segments)
    merged = []
    while blocks := [block for block in blocks if block]:
        depth_mm = max(block[0].depth_mm for block in blocks)
        for block in blocks:
            while block and block[0].depth_mm == depth_mm:
                merged.append(block.popleft())
    return merged
