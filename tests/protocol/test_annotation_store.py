import pytest

from stnlive.protocol.annotation import Annotation, Setup, is_frozen, left_out
from stnlive.protocol.annotation_store import AnnotationStore, first_setup
from stnlive.protocol.edits import Annotate, Withdraw
from stnlive.protocol.names import named_side
from tests.support import surgery


@pytest.mark.parametrize(
    ("name", "side"),
    [("LT1", "left"), ("rt2", "right"), ("Left STN", "left"), ("R_1", "right")]
    + [(name, None) for name in ("T1", "Lateral", "Run 1", "Recording")],
)
def test_a_side_is_read_only_from_a_name_that_states_it(name, side):
    assert first_setup(surgery.start(trajectory=name), Setup()).side == side


def test_holes_come_from_the_settings_before_the_names():
    setup = first_setup(surgery.start(), Setup(holes={"lateral": "posterolateral", "5": "medial"}))
    assert (setup.holes, setup.ben_gun) == (
        {"Central": "central", "Lateral": "posterolateral"},
        "x",
    )


def test_a_new_border_supersedes_the_last_until_it_is_withdrawn():
    annotation_store = AnnotationStore(Setup())
    for own, kind, electrode in ["aeC", "beL", "ceC", "dnC"]:
        kind = {"e": "stn_entry", "n": "no_stn"}[kind]
        annotation = Annotation(id=own, kind=kind, electrode=electrode)
        annotation_store.apply(Annotate(request_id=own, annotation=annotation))
    standing = []
    for own in "dca":
        standing.append("".join(annotation.id for annotation in annotation_store.annotations()))
        annotation_store.apply(Withdraw(request_id="w", annotation_id=own))
    assert standing == ["bd", "bc", "ab"]


def test_phases_pair_up_by_site_whenever_they_were_marked():
    marks = [("start", 5), ("start", 1), ("end", 3), ("start", 3), ("end", 3)]
    said = tuple(Annotation(kind=f"stimulation_{kind}", sites=(site,)) for kind, site in marks)
    assert list(left_out(said, 7)) == [1, 2, 5, 6]
    assert is_frozen(said)
    assert not is_frozen(said[1:])


@pytest.mark.parametrize(
    ("name", "side"),
    [("LT1", "left"), ("r 2", "right"), ("RT", "right"), ("STN_left", "left"), ("T1", None)],
)
def test_a_name_states_a_side_wherever_it_stands(name, side):
    assert named_side(name) == side
    assert named_side("bright lateral") is None
