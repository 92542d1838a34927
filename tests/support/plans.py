"""Plans with known answers, and files that hold them."""

import json

from stnlive.protocol.annotation import TrajectoryPlan

RIGHT = TrajectoryPlan(space="mcp", target_mm=(12, -3, -4), entry_mm=(38, 32, 58))
LEFT = TrajectoryPlan(space="mcp", target_mm=(-11.5, -2.5, -4.5), entry_mm=(-33, 36, 57))
AT_3_MM = {
    "anterior": {"right": (13.03, 0.13, -2.53), "left": (-12.35, 0.72, -3.12)},
    "lateral": {"right": (14.91, -1.95, -2.14), "left": (-14.27, -1.28, -2.54)},
    "anterolateral": {"right": (14.36, -0.62, -2.66), "left": (-13.71, 0.01, -3.15)},
    "posteromedial": {"right": (11.70, -2.61, -0.43), "left": (-11.00, -1.96, -0.97)},
}
"""The points at a depth of +3 mm, to 0.01 mm. Lead-OR's own functions give the same."""
HEADER = "trajectory,space,target_x,target_y,target_z,entry_x,entry_y,entry_z,ben_gun"
LEFT_ROW = "LT1,mcp,-11.5,-2.5,-4.5,-33,36,57,+"
RIGHT_ROW = "RT1,mcp,12,-3,-4,38,32,58,+"


def flipped(point):
    """The same point in LPS if it is in RAS, and the other way round."""
    return (-point[0], -point[1], point[2])


def in_space(plan, space):
    convert = flipped if space == "lps" else tuple
    points = {"target_mm": convert(plan.target_mm), "entry_mm": convert(plan.entry_mm)}
    return TrajectoryPlan(space=space, **points)


def table(folder, *rows, header=HEADER):
    path = folder / "plan.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


def markups(folder, points, name="F", **fields):
    """A file as Slicer saves it. `points` has each point's position by its label."""
    listed = [
        {"label": label, "position": at or "", "positionStatus": "defined" if at else "undefined"}
        for label, at in points.items()
    ]
    markup = {"type": "Fiducial", "coordinateSystem": "LPS", "coordinateUnits": "mm"} | fields
    markup = {key: value for key, value in markup.items() if value} | {"controlPoints": listed}
    path = folder / f"{name}.mrk.json"
    path.write_text(json.dumps({"@schema": "", "markups": [markup]}))
    return path
