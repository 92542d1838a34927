"""From a plan, a hole and a depth to x, y and z."""

import math
import random
from typing import get_args

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.planning.geometry import check_plan, plan_doubts, position_mm
from stnlive.protocol.annotation import Hole, TrajectoryPlan
from tests.support.plans import AT_3_MM, LEFT, RIGHT, flipped, in_space


@pytest.mark.parametrize("hole", AT_3_MM)
@pytest.mark.parametrize(("side", "plan"), [("left", LEFT), ("right", RIGHT)])
def test_the_worked_examples_in_ras_and_in_lps(side, plan, hole):
    expected = AT_3_MM[hole][side]
    assert position_mm(plan, side, hole, 3) == pytest.approx(expected, abs=0.01)
    in_lps = position_mm(in_space(plan, "lps"), side, hole, 3)
    assert in_lps == pytest.approx(flipped(expected), abs=0.01)


def mirrored(point):
    return (-point[0], *point[1:])


@pytest.mark.parametrize("space", ["mcp", "lps"])
def test_a_mirrored_plan_mirrors_every_point_and_holes_stay_2_mm_from_the_centre(space):
    draw = random.Random(7).uniform
    for _ in range(100):
        target = np.array([draw(5, 25), draw(-10, 10), draw(-10, 10)])
        path = np.array([draw(-30, 50), draw(-40, 60), draw(20, 80)])
        right = TrajectoryPlan(space=space, target_mm=target, entry_mm=target + path)
        left = TrajectoryPlan(
            space=space, target_mm=mirrored(target), entry_mm=mirrored(target + path)
        )
        depth_mm = draw(-10, 25)
        up = path / np.linalg.norm(path)
        centre = position_mm(right, "right", "central", depth_mm)
        assert centre == pytest.approx(target + depth_mm * up, abs=0.001)
        for hole in get_args(Hole)[1:]:
            point = position_mm(right, "right", hole, depth_mm)
            assert position_mm(left, "left", hole, depth_mm) == mirrored(point)
            assert math.dist(point, centre) == pytest.approx(2, abs=0.002)
            assert np.subtract(point, centre) @ up == pytest.approx(0, abs=0.002)


def test_in_an_images_space_the_side_decides_what_is_lateral_and_not_the_sign_of_x():
    plan = TrajectoryPlan(space="ras", target_mm=(90, 0, 0), entry_mm=(90, 0, 70))
    check_plan(plan, "left")
    assert position_mm(plan, "left", "lateral", 0) == (88, 0, 0)
    assert position_mm(plan, None, "anterior", 0) == (90, 2, 0)
    with pytest.raises(StnliveError, match="without a side"):
        position_mm(plan, None, "lateral", 0)


@pytest.mark.parametrize(
    ("plan", "side", "doubts"),
    [
        (LEFT, "left", []),
        (in_space(RIGHT, "lps"), "right", []),
        (LEFT, None, ["only the sign of x says that this is the left side"]),
        (in_space(LEFT, "ras"), "right", ["medial"]),
        (LEFT.model_copy(update={"space": "lps"}), "left", ["medial", "behind"]),
        (in_space(LEFT, "acpc"), "left", ["mid-commissural point?"]),
        (RIGHT.model_copy(update={"entry_mm": (38, 32, 5.8)}), "right", ["tilted by 77°"]),
    ],
)
def test_likely_errors_are_doubted(plan, side, doubts):
    for found, expected in zip(plan_doubts(plan, side), doubts, strict=True):
        assert expected in found
