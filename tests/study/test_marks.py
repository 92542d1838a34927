"""The raters' tables of marks, and the cases of an archive that they name."""

import shutil

import pytest

from stnlive.core.errors import StnliveError
from stnlive.recordings.archive import list_cases
from stnlive.study.labels.mark_files import rater_name
from stnlive.study.labels.marks import Mark, joint_truth, truth_of
from stnlive.study.labels.track import label_of
from stnlive.study.truth import Truth, truth_of_borders
from tests.support.files import write_track
from tests.support.released import RELEASED
from tests.support.sittings import ENTRY, EXIT, HEADER, Sitting, marked


def mark(folder, case, marks, rater="a"):
    Sitting(folder, rater).mark(case, *marks)


def test_cases_of_every_kind_are_found_at_any_depth_in_natural_order(tmp_path):
    for name in ("2021/case 10", "2021/case 2", "2021/case 2/converted", ".hidden"):
        write_track(tmp_path / name, [3])
    shutil.copy(RELEASED / "annotated.stnj", tmp_path / "2021")
    shutil.unpack_archive(RELEASED / "exports.zip", tmp_path / "exports")
    names = [case.name for case in list_cases(tmp_path)]
    assert names[:3] == ["2021/annotated.stnj", "2021/case 2", "2021/case 10"]
    assert [name.split("/")[0] for name in names[3:]] == ["exports", "exports"]


def test_a_journal_among_a_cases_recordings_is_named(tmp_path, caplog):
    shutil.copy(RELEASED / "annotated.stnj", write_track(tmp_path / "a", [3]))
    assert [case.name for case in list_cases(tmp_path)] == ["a"]
    assert "annotated.stnj: is a journal among" in caplog.text


def test_marks_come_before_a_folders_labels_and_a_rater_can_be_chosen(tmp_path):
    write_track(tmp_path / "a", [3, 1, -2])
    (tmp_path / "labels.csv").write_text("track,stn_entry_mm,stn_exit_mm\na,-2,")
    mark(tmp_path, "a", (Mark("stn_entry", answer="cannot tell"),))
    assert marked(tmp_path)[0].truth.stn_entry_mm == -2
    mark(tmp_path, "a", (ENTRY,))
    mark(tmp_path, "a", (Mark("stn_entry", 1.0),), "b")
    assert [marked(tmp_path, *r)[0].truth.stn_entry_mm for r in ("", "A", "b")] == [2, 3, 1]
    with pytest.raises(StnliveError, match="no marks by c, only by a, b"):
        marked(tmp_path, "c")


def test_answers_become_labels():
    no_dlor, open_end = Mark("dlor_exit", answer="no DLOR"), Mark("stn_exit", answer="not crossed")
    assert truth_of((ENTRY, no_dlor, open_end)) == Truth(3, 3, None)
    assert truth_of((Mark("stn_entry", answer="no STN"),)) == Truth(None, None, None)
    assert not truth_of((no_dlor, EXIT)).dlor_known


def test_what_raters_dispute_is_not_scored():
    crossed, inside, none = Truth(3, 1, -2), Truth(2, 1, None), Truth(None, None, None)
    assert joint_truth([crossed, inside]) == Truth(2.5, 1, None, exit_known=False)
    assert joint_truth([inside, none]) == Truth(None, None, None, False, None, False, False)
    assert joint_truth([none, none]) == none


def test_no_dlor_is_never_averaged_with_a_depth():
    assert joint_truth([Truth(3, 1, -2), Truth(2, 2, -2)]) == Truth(2.5, None, -2, dlor_known=False)
    assert joint_truth([Truth(3, 3, -2), Truth(2, 2, -2)]) == Truth(2.5, 2.5, -2)
    assert joint_truth([Truth(3, 3, -2), truth_of_borders({"stn_entry": 2})]).has_no_dlor


def test_the_teams_marks_are_never_averaged_with_a_raters():
    entry = truth_of_borders({"stn_entry": 3})
    assert label_of(Truth(3, 1, -2), {"AB": Truth(4, 2, None)}) == Truth(3, 1, -2)
    assert label_of(entry, {"AB": Truth(2, 2, -1)}) == Truth(3, 3, -1)
    assert label_of(entry, {"AB": Truth(None, None, None)}) == entry
    assert label_of(entry, {"AB": Truth(6, 5, 4)}) == entry
    assert label_of(Truth(2, 1, -2), {"AB": entry}, team_first=False) == Truth(3, 1, -2)


@pytest.mark.parametrize("name", ["../x", "a/b", ".a", "a.", "a" * 41, "a\nb"])
def test_a_raters_name_cannot_steer_the_file(name):
    with pytest.raises(ValueError, match="is not a name"):
        rater_name(name)


@pytest.mark.parametrize("typed", ["No stn", "no\u00a0STN", "no  STN "])
def test_an_answer_is_read_however_it_was_typed(tmp_path, typed):
    write_track(tmp_path / "a", [3, 1, -2])
    table = f"{HEADER}\n./a,LT1,Electrode 1,stn_entry,,{typed}\n"
    (tmp_path / "marks.csv").write_text(table, encoding="utf-8")
    (track,) = marked(tmp_path)
    assert track.truth == Truth(None, None, None)
