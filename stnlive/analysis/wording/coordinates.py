"""The wording of a trajectory's plan, and of points in its space."""

from stnlive.planning.geometry import SPACES, Point
from stnlive.protocol.annotation import TrajectoryPlan


def point_text(point: Point) -> str:
    """Return x, y and z with their signs, such as `+12.00, -3.00, -4.00`."""
    return ", ".join(f"{round(mm, 2) + 0.0:+.2f}" for mm in point)


def plan_text(plan: TrajectoryPlan) -> str:
    """Return a plan's two points, with their unit, origin and axes."""
    space = SPACES[plan.space]
    points = f"target ({point_text(plan.target_mm)}) and entry ({point_text(plan.entry_mm)})"
    return f"{points} in mm from the {space.origin}, {space.axes}"
