"""A trajectory's plan, as the service checks and journals it."""

import pytest

from stnlive.protocol.annotation import Setup
from stnlive.protocol.edits import SetUp, Undo
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events
from tests.support.desk import Desk, trajectory
from tests.support.plans import LEFT, RIGHT, in_space


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path) as desk:
        desk.send([*trajectory(name="LT1"), *trajectory(name="RT1")])
        yield desk


def setup_of(desk, descent=1):
    return desk.cases.shown.trajectory(descent).annotation_store.setup


def change(desk, descent=1, writer="one", base=None, **fields):
    base = base or setup_of(desk, descent)
    setup = base.model_copy(update=fields)
    return desk.ask(SetUp, descent=descent, writer=writer, ask=True, setup=setup, base=base)


def test_a_plan_is_journaled_for_its_own_trajectory_and_can_be_undone(desk):
    assert change(desk, 2, plan=RIGHT).text == (
        "Saved on the right side (RT1): its plan, target (+12.00, -3.00, -4.00) and "
        "entry (+38.00, +32.00, +58.00) in mm from the mid-commissural point, RAS"
    )
    desk.send(trajectory(name="RT2"))
    desk.restart()
    assert [setup_of(desk, descent).plan for descent in (1, 2, 3)] == [None, RIGHT, None]
    assert not desk.ask(Undo, writer="one").error
    assert setup_of(desk, 2).plan is None

    # A replay removes it too.
    replayed = open_events(desk.journals()[0], ReadOptions(), hindsight=False)
    for edit in (item for item in replayed if isinstance(item, SetUp)):
        fields = {**vars(edit), "case_id": None, "request_id": f"again {edit.request_id}"}
        assert not desk.ask(SetUp, **fields | {"undoes": None}).error
    assert setup_of(desk, 2).plan is None


def test_a_wrong_side_is_refused_whichever_comes_first(desk):
    assert "the side is left, but the target's x = 12" in change(desk, plan=RIGHT).error
    assert not change(desk, plan=in_space(LEFT, "lps")).error
    swapped = RIGHT.model_copy(update={"space": "lps"})
    assert "LPS and RAS?" in change(desk, 2, plan=swapped).error
    assert "that of LT1 is from the planning image's" in change(desk, 2, plan=RIGHT).queries[0]
    assert not change(desk, plan=LEFT).error
    assert "Remove the plan first" in change(desk, side="right").error
    behind = LEFT.model_copy(update={"entry_mm": (-33, -36, 57)})
    assert "behind the target" in change(desk, plan=behind).queries[0]
    assert (setup_of(desk).side, setup_of(desk).plan) == ("left", LEFT)


def test_other_writers_keep_a_plan_that_they_have_not_seen(desk):
    seen = setup_of(desk)
    change(desk, plan=LEFT)
    assert not change(desk, writer="two", base=seen, anaesthesia="awake").error
    other = LEFT.model_copy(update={"entry_mm": (-30, 30, 60)})
    assert "Someone changed this" in change(desk, writer="two", base=seen, plan=other).queries[0]
    assert not desk.ask(SetUp, descent=1, setup=Setup(side="left")).error
    assert setup_of(desk) == Setup(side="left", plan=LEFT)
