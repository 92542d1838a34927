"""The position of a depth on a track, from its trajectory's plan, and the checks of a plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from stnlive.core.errors import StnliveError
from stnlive.protocol.annotation import Setup, TrajectoryPlan

Point = tuple[float, float, float]

HOLE_SPACING_MM = 2.0
"""The distance of each of the Ben-gun's outer holes from its central one."""
SHORTEST_PATH_MM = 10.0
"""The least distance from a target to its entry. A plan in cm has less."""
FURTHEST_TARGET_MM = 60.0
"""The furthest that a target may lie from a commissure. A frame's settings lie further."""
STEEPEST_DEGREES = 60.0
"""The greatest tilt from the vertical that raises no doubt."""
ODD_TILT_DEGREES = 5.0
"""The greatest tilt backwards, or towards the midline, that raises no doubt."""
FRONTMOST_FROM_AC_MM = -6.0
"""The y from the anterior commissure behind which the usual targets lie."""
TWO_POINTS_HINT = (
    "Angles and frame settings cannot be used, since planners define them differently. "
    "Read off the x, y and z of the target and of the entry in the planning software"
)


@dataclass(frozen=True)
class Space:
    """The axes and the origin of a plan's coordinates, which are in mm."""

    axes: str
    origin: str
    has_midline: bool
    """Whether x is 0 at the brain's midline, so that its sign gives the side."""

    @property
    def description(self) -> str:
        """The unit, the origin and the axes in words."""
        x, y = ("right", "anterior") if self.axes == "RAS" else ("left", "posterior")
        axes = f"{self.axes}: +x is the patient's {x}, +y {y} and +z superior"
        return f"mm from the {self.origin}, in {axes}"


SPACES = {
    "mcp": Space("RAS", "mid-commissural point", has_midline=True),
    "acpc": Space("RAS", "anterior commissure", has_midline=True),
    "ras": Space("RAS", "planning image's origin", has_midline=False),
    "lps": Space("LPS", "planning image's origin", has_midline=False),
}


def to_ras(point: Point, space: str) -> Point:
    """Return a point of a space in RAS. The same change of signs takes it back."""
    x, y, z = point
    return (-x, -y, z) if SPACES[space].axes == "LPS" else point


def needs_side(hole: str) -> bool:
    """Return whether a hole lies elsewhere on the left than on the right."""
    return hole.endswith(("medial", "lateral"))


def position_mm(plan: TrajectoryPlan, side: str | None, hole: str, depth_mm: float) -> Point:
    """Return the point at a depth of the track through a hole, in the plan's space."""
    if side is None and needs_side(hole):
        raise StnliveError(f"the {hole} hole cannot be placed without a side")
    up = _towards_entry(plan)
    front = _unit(_cross(up, (1.0, 0.0, 0.0)))
    right = _cross(front, up)
    front_mm, lateral_mm = _hole_offset_mm(hole)
    right_mm = -lateral_mm if side == "left" else lateral_mm
    target = to_ras(plan.target_mm, plan.space)
    x, y, z = (
        target[axis] + depth_mm * up[axis] + front_mm * front[axis] + right_mm * right[axis]
        for axis in range(3)
    )
    x, y, z = (round(mm, 3) + 0.0 for mm in to_ras((x, y, z), plan.space))
    return x, y, z


def track_position_mm(setup: Setup, electrode: str, depth_mm: float) -> Point:
    """Return the point at a depth of an electrode's track. Its plan and hole must be known."""
    assert setup.plan is not None
    return position_mm(setup.plan, setup.side, setup.holes[electrode], depth_mm)


def side_of_plan(plan: TrajectoryPlan) -> str | None:
    """Return the side on which a plan's target lies, if its space can tell."""
    if not SPACES[plan.space].has_midline:
        return None
    return "left" if plan.target_mm[0] < 0 else "right"


def check_plan(plan: TrajectoryPlan, side: str | None) -> None:
    """Raise `StnliveError` with the cause if a plan cannot be right. The side may be unknown."""
    space = SPACES[plan.space]
    target_x, _, target_z = plan.target_mm
    entry_x, _, entry_z = plan.entry_mm
    from_origin_mm = math.hypot(*plan.target_mm)
    if space.has_midline and from_origin_mm > FURTHEST_TARGET_MM:
        raise StnliveError(
            f"the target lies {from_origin_mm:.0f} mm from the {space.origin}. "
            f"Are these a frame's coordinates? {TWO_POINTS_HINT}"
        )
    if entry_z <= target_z:
        raise StnliveError(
            f"the entry, at z = {entry_z:g}, is not above the target, at z = {target_z:g}. "
            "Are the two swapped? z must grow towards the top of the head"
        )
    length_mm = math.dist(plan.target_mm, plan.entry_mm)
    if length_mm < SHORTEST_PATH_MM:
        raise StnliveError(f"the entry lies only {length_mm:.2g} mm from the target. Is it in mm?")
    if not space.has_midline:
        return
    if target_x == 0:
        raise StnliveError("the target has x = 0, which is the midline and neither side")
    if side not in (None, side_of_plan(plan)):
        raise StnliveError(
            f"the side is {side}, but the target's x = {target_x:g} lies on the "
            f"{side_of_plan(plan)}. x must be negative on the left, and positive on the right"
        )
    if entry_x * target_x < 0:
        raise StnliveError(
            f"the target's x = {target_x:g} and the entry's x = {entry_x:g} lie on opposite "
            "sides. x must be negative on the left, and positive on the right"
        )


def check_sides_apart(one: Setup, other: Setup) -> None:
    """Raise `StnliveError` if one is left and one right, and their targets lie otherwise."""
    if one.plan is None or other.plan is None or {one.side, other.side} != {"left", "right"}:
        return
    if SPACES[one.plan.space].origin != SPACES[other.plan.space].origin:
        return
    one_x, other_x = (to_ras(plan.target_mm, plan.space)[0] for plan in (one.plan, other.plan))
    left_x, right_x = (one_x, other_x) if one.side == "left" else (other_x, one_x)
    if left_x >= right_x:
        raise StnliveError(
            "the left side's target does not lie to the left of the right side's. "
            "Are the sides swapped, or LPS and RAS?"
        )


def plan_doubts(plan: TrajectoryPlan, side: str | None) -> Iterator[str]:
    """Yield a sentence for each thing in a checked plan that is possible, but likelier an error."""
    right, front, _ = _towards_entry(plan)
    odd_tilt = math.sin(math.radians(ODD_TILT_DEGREES))
    plan_side = side_of_plan(plan)
    if side is None and plan_side is not None:
        yield f"No side is set, so only the sign of x says that this is the {plan_side} side."
    outward = {"left": -right, "right": right}.get(side or plan_side or "", 0.0)
    if outward < -odd_tilt:
        yield "The entry lies medial to the target. Check the side, the axes and the signs of x."
    if front < -odd_tilt:
        yield "The entry lies behind the target. Check the axes and the signs of y."
    tilt = tilt_degrees(plan.target_mm, plan.entry_mm)
    if tilt > STEEPEST_DEGREES:
        yield f"The trajectory is tilted by {tilt:.0f}° from the vertical."
    if plan.space == "acpc" and plan.target_mm[1] > FRONTMOST_FROM_AC_MM:
        yield (
            "The target lies far forward for coordinates from the anterior commissure. "
            "Are they from the mid-commissural point?"
        )


def tilt_degrees(target: Point, entry: Point) -> float:
    """Return the angle between a trajectory and the z axis."""
    x, y, z = _difference(entry, target)
    return math.degrees(math.atan2(math.hypot(x, y), z))


def _hole_offset_mm(hole: str) -> tuple[float, float]:
    """Return how far a hole lies anterior and lateral to the central one."""
    front = hole.startswith("anter") - hole.startswith("poster")
    lateral = hole.endswith("lateral") - hole.endswith("medial")
    step_mm = HOLE_SPACING_MM / (math.hypot(front, lateral) or 1)
    return front * step_mm, lateral * step_mm


def _towards_entry(plan: TrajectoryPlan) -> Point:
    """Return the unit vector from the target to the entry, in RAS."""
    return _unit(to_ras(_difference(plan.entry_mm, plan.target_mm), plan.space))


def _difference(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def _unit(vector: Point) -> Point:
    x, y, z = vector
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def _cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
