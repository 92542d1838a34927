"""Plans from tables and from Slicer, and the trajectory that each is for."""

from pathlib import Path

import pytest

from stnlive.core.errors import StnliveError
from stnlive.planning.matching import Unplaced, planned_setups
from stnlive.planning.plan_files import read_plans
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import first_setup
from tests.support import surgery
from tests.support.formats import write_workbook
from tests.support.plans import HEADER, LEFT, LEFT_ROW, RIGHT, RIGHT_ROW, in_space, markups, table

LPS = in_space(LEFT, "lps")
RIGHT_LPS = in_space(RIGHT, "lps")
TARGET, ENTRY = LPS.target_mm, LPS.entry_mm


def setups(files, names=("LT1",), **changes):
    """The setups of trajectories with these names, and the electrodes Central and Lateral."""
    trajectories = []
    for descent, name in enumerate(names, 1):
        setup = first_setup(surgery.start(trajectory=name), Setup()).model_copy(update=changes)
        trajectories.append(Unplaced(descent, name, ("Central", "Lateral"), setup))
    return planned_setups(Path("case"), trajectories, read_plans(files))


def plans(*arguments, **changes):
    return {descent: setup.plan for descent, setup in setups(*arguments, **changes).items()}


def refusal(file, *arguments, **changes):
    with pytest.raises(StnliveError) as error:
        setups([file], *arguments, **changes)
    assert str(error.value).startswith(str(file))
    return str(error.value)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    header = (
        "\ufeffTrajectory;Space;Target X (mm);Target Y;Target Z;Entry X;Entry Y;Entry Z;Ben-gun"
    )
    path = table(tmp_path, "lt1;MCP;−11,5;−2,5;-4,5 mm;-33;36;57;'+", header=header)
    assert plans([path]) == {1: LEFT}
    row = ["LT1", "mcp", *LEFT.target_mm, *LEFT.entry_mm, "+"]
    write_workbook(tmp_path / "plan.xlsx", Plan=[["DBS plan"], HEADER.split(","), row])
    assert plans([tmp_path / "plan.xlsx"]) == {1: LEFT}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("LT1,mcp,11.5,-2.5,-4.5,33,36,57,+", "the side is left, but the target's x = 11.5"),
        ("LT1,acpc,11.5,-15,-4.5,33,36,57,+", "the side is left, but the target's x = 11.5"),
        ("LT1,mcp,-11.5,-2.5,-4.5,33,36,57,+", "lie on opposite sides"),
        ("LT1,mcp,0,-2.5,-4.5,-33,36,57,+", "midline"),
        ("LT1,mcp,-11.5,-2.5,4.5,-33,36,-57,+", "is not above the target"),
        ("LT1,mcp,-1.15,-0.25,-0.45,-3.3,3.6,5.7,+", "Is it in mm?"),
        ("LT1,ras,-11500,-2500,-4500,-33000,36000,57000,+", "Is it in mm?"),
        ("LT1,mcp,111.5,97.5,104.5,133,136,43,+", "a frame's coordinates"),
        ("LT1,leksell,111.5,97.5,104.5,133,136,43,+", "Read off the x, y and z"),
        ("LT1,scanner,-11.5,-2.5,-4.5,-33,36,57,+", "the space 'scanner' is not"),
        ("LT1,,-11.5,-2.5,-4.5,-33,36,57,+", "does not say its space"),
        ("LT1,mcp,-11.5,-2.5,-4.5,,,,+", "has no entry. Angles"),
        ("LT1,mcp,11.5 L,-2.5,-4.5,-33,36,57,+", "not a plain number"),
        ("LT1,mcp,-11.5,-2.5,-4.5,-33,36,57,x", "which has no lateral hole"),
        ("LT1,mcp,-11.5,-2.5,-4.5,-33,36,57,cross", "neither + nor x"),
        ("LT2,mcp,-11.5,-2.5,-4.5,-33,36,57,+", "is for no trajectory of the case, which has LT1"),
        (f"{LEFT_ROW}\n{LEFT_ROW}", "line 3: is a second plan for LT1"),
    ],
)
def test_a_wrong_row_is_refused_with_its_cause(tmp_path, row, cause):
    assert cause in refusal(table(tmp_path, row))


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("side,x,y,z,ring,arc", "left,111,97,104,60,105", "Angles and frame settings"),
        (HEADER.replace("space,", ""), LEFT_ROW.replace("mcp,", ""), "does not say its space"),
        (HEADER.replace("entry_z", "entry_z_cm"), LEFT_ROW, "entry_z_cm, and only mm"),
        (f"{HEADER},units", f"{LEFT_ROW},cm", "only mm"),
        (f"{HEADER},axes", f"{LEFT_ROW},LPS", "the space mcp is in RAS"),
        (f"{HEADER},side", f"{LEFT_ROW},R", "for the right side, but this is the left"),
        (f"{HEADER},holes", f"{LEFT_ROW},Lateral=outer", "'outer' is not one of"),
        (f"{HEADER},holes", f"{LEFT_ROW},Third=medial", "not one of the electrodes"),
        (f"{HEADER},holes", f"{LEFT_ROW},Lateral=central", "cannot share a hole"),
    ],
)
def test_a_wrong_column_is_refused_with_its_cause(tmp_path, header, row, cause):
    assert cause in refusal(table(tmp_path, row, header=header))


def test_holes_and_the_ben_gun_are_never_guessed(tmp_path):
    path = table(tmp_path, LEFT_ROW)
    assert "'Lateral' is not known" in refusal(path, holes={"Central": "central"})
    turned = {"Central": "central", "Lateral": "anterolateral"}
    assert "no anterolateral hole" in refusal(path, holes=turned, ben_gun="x")
    assert "but the case's is x" in refusal(path, holes={"Central": "central"}, ben_gun="x")
    path = table(tmp_path, f"{LEFT_ROW[:-1]}×,lateral = Anterolateral", header=f"{HEADER},holes")
    assert (setups([path])[1].holes, setups([path])[1].ben_gun) == (turned, "x")


def test_the_teams_side_holds_and_else_the_names_and_else_that_of_x(tmp_path, caplog):
    path = table(tmp_path, LEFT_ROW)
    assert "the side is right" in refusal(path, side="right")
    assert setups([path], side=None)[1].side == "left"
    assert not caplog.text
    assert setups([table(tmp_path, f"L{RIGHT_ROW[1:]}")], side="right")[1].side == "right"
    assert "its name says left, but the team set right" in caplog.text
    assert setups([table(tmp_path, LEFT_ROW[1:])], ["T1"])[1].side == "left"
    assert "only the sign of x" in caplog.text
    in_image = table(tmp_path, LEFT_ROW[1:].replace("mcp", "ras"))
    assert "the side is not known" in refusal(in_image, ["T1"])


def test_sides_that_lie_the_wrong_way_round_in_an_image_are_refused(tmp_path):
    rows = (row.replace("mcp", "lps") for row in (LEFT_ROW, RIGHT_ROW))
    assert "LPS and RAS?" in refusal(table(tmp_path, *rows), ["LT1", "RT1"])


def test_a_plan_serves_one_trajectory(tmp_path, caplog):
    path = table(tmp_path, LEFT_ROW, RIGHT_ROW)
    assert plans([path], ["LT1", "LT2"]) == {1: LEFT}
    assert "LT2 has no plan" in caplog.text
    assert "line 3: the plan 'RT1' is for no trajectory" in caplog.text
    assert "Name it 'LT1 (1)' or 'LT1 (3)'" in refusal(path, ["LT1", "RT1", "LT1"])
    path = table(tmp_path, LEFT_ROW.replace("LT1", "LT1 (2)"))
    assert plans([path], ["LT1", "LT1"]) == {2: LEFT}
    path = table(tmp_path, LEFT_ROW.replace("LT1", "Left"))
    assert plans([path], ["RT1", "LT1"]) == {2: LEFT}
    assert "Name it 'LT1' or 'LT2'" in refusal(path, ["LT1", "LT2"])


def test_a_file_replaces_the_teams_plan_with_a_warning(tmp_path, caplog):
    assert plans([], plan=LPS) == {1: LPS}
    assert plans([table(tmp_path, LEFT_ROW)], plan=LPS) == {1: LEFT}
    assert "differs from the one that the team entered" in caplog.text
    with pytest.raises(StnliveError, match="case: has no plan"):
        plans([])


def test_markups_say_by_their_labels_which_point_is_which(tmp_path):
    points = {"Entry RT1": RIGHT_LPS.entry_mm, "AC": (0, -12, 0), "unplaced": None}
    points |= {"LT1_entry": ENTRY, "LT1_target": TARGET, "Target RT1": RIGHT_LPS.target_mm}
    assert plans([markups(tmp_path, points)], ["LT1", "RT1"]) == {1: LPS, 2: RIGHT_LPS}
    in_ras = {"target": LEFT.target_mm, "entry": LEFT.entry_mm}
    path = markups(tmp_path, in_ras, "LT1_plan", coordinateSystem="RAS")
    assert plans([path], ["RT1", "LT1"]) == {2: in_space(LEFT, "ras")}


def test_of_two_bare_points_the_lower_is_the_target_and_slicers_l_is_no_side(tmp_path, caplog):
    points = {"L-1": RIGHT_LPS.entry_mm, "L-2": RIGHT_LPS.target_mm}
    path = markups(tmp_path, points, "L", type="Line")
    assert plans([path], ["RT1"]) == {1: RIGHT_LPS}
    assert "the lower of the two" in caplog.text
    assert "could be for 2 trajectories" in refusal(path, ["LT1", "RT1"])


@pytest.mark.parametrize(
    ("points", "fields", "cause"),
    [
        ({"target": TARGET, "entry": ENTRY}, {"coordinateSystem": None}, "does not say its space"),
        ({"target": TARGET, "entry": ENTRY}, {"coordinateUnits": "um"}, "only mm"),
        ({"target": TARGET, "entry": ENTRY}, {"name": "LT2"}, "is for no trajectory"),
        ({"STN target": TARGET, "STN entry": ENTRY}, {"name": "LT2"}, "is for no trajectory"),
        ({"R target": TARGET, "R entry": ENTRY}, {}, "is for no trajectory"),
        ({"RightTarget": TARGET, "RightEntry": ENTRY}, {}, "is for no trajectory"),
        ({"TP_R": TARGET, "EP_R": ENTRY}, {}, "is for no trajectory"),
        ({"target": ENTRY, "entry": TARGET}, {}, "is not above the target"),
        ({"target": TARGET, "entry": None}, {}, "'entry' has no defined position"),
        ({"target": TARGET, "F-2": ENTRY}, {}, "no points labelled entry"),
        ({"F-1": TARGET, "F-2": ENTRY, "F-3": ENTRY}, {}, "which point is the target"),
        ({"AC": (0, -12, 1), "PC": (0, 12, 0)}, {}, "which point is the target"),
        ({"target": (1, "2", 3), "entry": ENTRY}, {}, "not three numbers"),
    ],
)
def test_wrong_markups_are_refused_with_their_cause(tmp_path, points, fields, cause):
    assert cause in refusal(markups(tmp_path, points, **fields))


def test_fcsv_files_old_and_new(tmp_path):
    def fcsv(system, plan, tail=""):
        lines = ["# Markups fiducial file version = 4.11", f"# CoordinateSystem = {system}"]
        lines += ["# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"]
        for label, (x, y, z) in {"target": plan.target_mm, "entry": plan.entry_mm}.items():
            lines += [f'1,{x},{y},{z},0,0,0,1,1,1,0,{label},"a, b",{tail}']
        (tmp_path / "F.fcsv").write_text("\r\n".join(lines), encoding="utf-8-sig")
        return tmp_path / "F.fcsv"

    assert plans([fcsv("LPS", LPS, ",2,0")]) == plans([fcsv(1, LPS)]) == {1: LPS}
    assert plans([fcsv("RAS", LEFT)]) == plans([fcsv(0, LEFT)]) == {1: in_space(LEFT, "ras")}
    assert "does not say its space" in refusal(fcsv("", LPS))
    assert "only LPS and RAS" in refusal(fcsv(2, LPS))
    assert "no defined position" in refusal(fcsv("LPS", LPS, ",0,0"))
