"""From the service's own journals in shadow to what a study counts of them."""

import json
import shutil

import pytest

from stnlive import api
from stnlive.cli.main import main
from stnlive.displays.review.jobs import ListedTrack
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.annotation import Annotation
from stnlive.protocol.edits import CloseCase, Reveal
from stnlive.study.labels.marks import Mark
from stnlive.study.labels.team import team_marks
from stnlive.study.truth import Truth, truth_of_borders
from tests.support import surgery
from tests.support.room import Room
from tests.support.sittings import Sitting, write_cases

LEAD = {"electrode": "Central", "lead_model": "3389"}


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    """A case in shadow under weights that find no STN, and then a rehearsal."""
    room = Room(tmp_path_factory.mktemp("journals"))
    room.start(service={"shadow": True}, weights={"any_stn": -900})
    room.record(surgery.descent())
    depths_mm = [site.depth_mm for site in room.shown().estimates[0].sites]
    for electrode in ("Central", "Anterior"):
        room.annotate("stn_entry", depth_mm=depths_mm[9], electrode=electrode)
    room.annotate("lead", depth_mm=-1, **LEAD)
    room.ask(Reveal, case_id="case")
    room.annotate("stn_entry", depth_mm=depths_mm[7], electrode="Central")
    room.annotate("stn_exit", depth_mm=depths_mm[16], electrode="Central")
    room.annotate("lead", depth_mm=-2, **LEAD)
    room.ask(CloseCase, case_id="case")
    room.record([surgery.start("other", purpose="rehearsal"), *surgery.site(3.0), TrajectoryEnd()])
    room.annotate("no_stn", electrode="Central")
    room.stop()
    return room.data_dir, depths_mm


def test_what_was_shown_is_scored_by_the_marks_that_stood_at_the_reveal(operated):
    folder, depths_mm = operated
    found = api.evaluate(folder)
    assert list(found.scores) == ["shown", "adaptive", "paper", "hmm"]
    shown, again = [row for row in found.tracks if row["electrode"] == "Central"][:2]
    assert (shown["stn_entry_mm"], again["stn_entry_mm"] is None) == (None, False)
    assert (shown["label_stn_entry_mm"], shown["label_stn_exit_mm"]) == (
        depths_mm[9],
        depths_mm[16],
    )
    scores = found.scores["shown"]
    assert (scores["tracks"], scores["blind_labels"], shown["blind"]) == (2, 2, False)
    leads = scores["verdict"]["leads"]
    assert (leads["sides"], leads["blind"], leads["unsuggested"], leads["depth_mm"]) == (
        1,
        1,
        1,
        None,
    )
    assert (leads["track"]["ours"]["value"], leads["track"]["baseline"]["value"]) == (0, 1)
    assert [(entry["title"], entry["reason"].split(",")[0]) for entry in scores["left_out"]] == [
        ("Case 1, LT1 Central", "the team changed its marks after the reveal"),
        ("Case 2", "is a rehearsal"),
        ("Case 1, left side", "its lead was changed after the reveal"),
        ("Case 1", "no depth was proposed on an implanted track"),
    ]


def test_one_raters_mark_displaces_none_of_the_teams_and_a_copy_counts_once(
    operated, tmp_path, capsys
):
    folder, depths_mm = operated
    folder = shutil.copytree(folder, tmp_path / "journals")
    shutil.copy(folder / "case-0001.stnj", folder / "copy.stnj")
    mark = Mark("stn_entry", depths_mm[5])
    Sitting(folder).mark("case-0001.stnj", mark, track=ListedTrack("LT1", "Anterior", 0))
    assert main(["evaluate", str(folder), "--json", "--method=shown", "--jobs=1"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert (scores["tracks"], scores["verdict"]["leads"]["sides"]) == (2, 1)
    by_source = scores["verdict"]["by_source"]
    assert {name: by["stn_entry"]["ours"]["count"] for name, by in by_source.items()} == {
        "the team": 2,
        "AB": 1,
    }
    (pair,) = scores["raters"]
    assert pair["mean_mm"] == pytest.approx(depths_mm[5] - depths_mm[9])


def test_shown_is_refused_where_no_journal_holds_it(tmp_path):
    write_cases(tmp_path, "a")
    Sitting(tmp_path).mark("a", Mark("stn_entry", 3.0))
    with pytest.raises(api.StnliveError, match="no labelled track here has any"):
        api.evaluate(tmp_path, methods=["shown"])


@pytest.mark.parametrize(
    ("blind", "last", "truth"),
    [
        ({"no_stn": None}, {"stn_entry": 3}, Truth(None, None, None)),
        ({"stn_entry": 3}, {"no_stn": None}, truth_of_borders({"stn_entry": 3})),
        ({"stn_entry": 3}, {}, truth_of_borders({"stn_entry": 3})),
        ({"stn_entry": 1}, {"stn_entry": 4, "stn_exit": 2}, truth_of_borders({"stn_entry": 1})),
    ],
)
def test_nothing_that_is_done_after_the_reveal_changes_a_blind_mark(blind, last, truth):
    def marks(depths_mm):
        return [Annotation(kind=k, depth_mm=mm, electrode="Central") for k, mm in depths_mm.items()]

    found = team_marks("Central", marks(last), marks(blind))
    assert (found.truth, found.blind, bool(found.doubt)) == (truth, (True,), True)
