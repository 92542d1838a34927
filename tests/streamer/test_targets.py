"""The team's choice of a target, and the regions that they name on the way to it."""

import pytest

from stnlive.protocol.annotation import Setup
from stnlive.protocol.edits import SetTarget, SetUp, Undo
from tests.support.desk import Desk, trajectory


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path) as opened:
        yield opened


@pytest.fixture
def aimed(desk):
    desk.ask(SetTarget, target="GPi")
    desk.send(trajectory())
    return desk


def targets(desk):
    return [setup.target for _, setup in desk.cases.shown.setups()]


def name(desk, region, top_mm, bottom_mm=None, **fields):
    place = {"electrode": "1", "depth_mm": top_mm, "bottom_mm": bottom_mm}
    return desk.annotate("region", region=region, **place, **fields)


def named(desk):
    return [(a.region, a.depth_mm, a.bottom_mm, a.open_end) for a in desk.in_force()]


def test_a_choice_needs_no_case_outlives_a_kill_and_stays_with_one_patient(desk):
    assert desk.ask(SetTarget, target="GPi").text.endswith("will aim at the GPi")
    desk.restart()
    desk.send([*trajectory(), *trajectory(name="RT1")])
    assert targets(desk) == ["gpi", "gpi"]
    desk.send(trajectory("next patient"))
    assert targets(desk) == [None]


def test_a_choice_leaves_the_open_trajectory_as_it_is(desk):
    first = trajectory()
    desk.send(first[:4])
    desk.ask(SetTarget, target="vim")
    desk.restart()
    desk.send([*first[4:], *trajectory(name="RT1")])
    assert targets(desk) == [None, "vim"]


def test_a_target_is_one_short_word(aimed):
    assert "short name" in aimed.ask(SetTarget, target="Mr X's pallidum").error
    assert "short name" in aimed.ask(SetUp, setup=Setup(target="<b>")).error


def test_a_writer_that_knows_no_target_leaves_it(aimed):
    aimed.ask(SetUp, setup=Setup(side="left", anaesthesia="asleep"))
    assert targets(aimed) == ["gpi"]


def test_a_corrected_target_can_be_undone(desk):
    desk.send(trajectory())
    base = desk.cases.shown.setups()[0][1]
    desk.ask(SetUp, setup=base.model_copy(update={"target": "gpi"}), base=base, writer="a")
    assert targets(desk) == ["gpi"]
    desk.ask(Undo, writer="a")
    assert targets(desk) == [None]


def test_a_new_name_replaces_the_old_until_it_is_undone(aimed):
    name(aimed, "gpe", 5, -3, writer="a")
    assert "It replaces Team's region (GPe)" in name(aimed, "GPi", 5, -2, writer="a").text
    name(aimed, "Lamina", 2, 1, writer="b")
    assert named(aimed) == [("GPi", 5, -2, False), ("Lamina", 2, 1, False)]
    aimed.ask(Undo, writer="a")
    assert sorted(region for region, *_ in named(aimed)) == ["GPe", "Lamina"]


def test_two_writers_who_name_one_stretch_are_told(aimed):
    name(aimed, "GPe", 5, 2, writer="a", replaces=())
    assert "Someone saved" in name(aimed, "GPi", 5, 2, writer="b", replaces=()).queries[0]


def test_an_open_end_is_closed_by_giving_it(aimed):
    stored = name(aimed, "GPi", 5).annotation
    assert named(aimed) == [("GPi", 5, -3, True)]
    name(aimed, "GPi", 5, -1, id=stored.id, open_end=True)
    assert named(aimed) == [("GPi", 5, -1, False)]


def test_a_moved_end_wins_over_its_neighbour(aimed):
    upper = name(aimed, "GPe", 5, 2).annotation
    name(aimed, "GPi", 2, -3)
    name(aimed, "GPe", 5, 1, id=upper.id)
    assert named(aimed) == [("GPi", 1, -3, False), ("GPe", 5, 1, False)]


def test_slips_are_refused_or_queried(aimed):
    assert "must lie below its top" in name(aimed, "GPi", 2, 5).error
    assert "needs a name: Striatum" in name(aimed, None, 5, 2).error
    assert "not on the list" in name(aimed, "Vc", 5, 2, ask=True).queries[0]
    assert "far below" in name(aimed, "GPi", 5, -20, ask=True).queries[0]
    assert "which electrode" in aimed.annotate("region", region="GPi").error
    assert named(aimed) == []
