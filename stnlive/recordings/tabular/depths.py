"""Depths in other people's units and signs, and the order of the sites they make."""

from collections import deque
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path

from stnlive.protocol import limits
from stnlive.recordings.errors import refusal, warn
from stnlive.recordings.options import DepthSign, DepthUnit
from stnlive.recordings.segments import FileSegment
from stnlive.recordings.tabular.table import Row

# No descent of several sites is as short as this.
SHORTEST_DESCENT_MM = 0.05
# A descent starts about this far above its target, and seldom goes as far below it.
USUAL_START_MM = 8.0


def read_mm(row: Row, column: str, unit: DepthUnit, sign: DepthSign) -> float:
    """Return a row's depth in mm, positive above the target."""
    depth = row.required_number(column, unit, large=unit == "um")
    depth_mm = depth / 1000 if unit == "um" else depth
    return (depth_mm if sign == "positive-above" else -depth_mm) + 0.0


def check_unit(table: Path, depths_mm: Sequence[float], unit: DepthUnit, also: str = "") -> None:
    """Refuse depths that are too large or too close together for their stated unit."""
    largest, span = max(map(abs, depths_mm)), max(depths_mm) - min(depths_mm)
    if largest > limits.MAX_DEPTH_MM:
        hint = ": they look like micrometres. If so, use --depth-unit um" if unit == "mm" else ""
        raise refusal(table, f"depths reach {largest:g} mm from the target{hint}{also}")
    if len(set(depths_mm)) > 2 and span < SHORTEST_DESCENT_MM:
        hint = "they look like millimetres. If so, use --depth-unit mm"
        hint = hint if unit == "um" else "are they in metres? Give them in mm"
        raise refusal(table, f"depths span only {span:g} mm: {hint}{also}")


def runs_upward(depths_mm: Sequence[float]) -> bool:
    """Return whether more steps go up than down."""
    rises, falls = _steps(depths_mm)
    return rises > falls


def zigzags(depths_mm: Sequence[float]) -> bool:
    """Return whether depths turn more often than retractions explain, as if sorted by name."""
    rises, falls = _steps(depths_mm)
    return min(rises, falls) >= max(4, (rises + falls) / 4)


def _steps(depths_mm: Sequence[float]) -> tuple[int, int]:
    steps = [b - a for a, b in pairwise(depths_mm)]
    return sum(step > 0 for step in steps), sum(step < 0 for step in steps)


def doubt_sign(table: Path, descents: Sequence[Sequence[float]], sign: DepthSign) -> None:
    """Warn if most trajectories lie below their target: sorted rows hide a wrong sign."""
    low = [own for own in descents if -min(own) >= max(USUAL_START_MM, 1.5 * max(own))]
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
    """Return one-channel segments interleaved, if the table lists electrode after electrode."""
    blocks = [deque(own) for _, own in groupby(segments, lambda t: t.channels[0].electrode_id)]
    if len(blocks) > len({segment.channels[0].electrode_id for segment in segments}):
        return list(segments)
    merged = []
    while blocks := [block for block in blocks if block]:
        depth_mm = max(block[0].depth_mm for block in blocks)
        for block in blocks:
            while block and block[0].depth_mm == depth_mm:
                merged.append(block.popleft())
    return merged
