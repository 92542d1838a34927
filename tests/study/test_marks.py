"""The raters' tables of marks, and the cases of an archive that they name."""

import shutil

import pytest

from stnlive.core.errors import StnliveError
from stnlive.recordings.archive import list_cases
from stnlive.recordings.options import ReadOptions
from stnlive.study.labelled import read_marked
from stnlive.study.labels.mark_table import MarkTable, TrackName, rater_name
from stnlive.study.labels.marks import Mark, joint_truth, truth_of
from stnlive.study.truth import Truth
from tests.support.files import SPK, counts, write_mpx, write_track
from tests.support.released import RELEASED
from tests.support.review import rows_of

ENTRY, EXIT = Mark("stn_entry", 3.0, blind=True), Mark("stn_exit", -2.0)
HEADER = "case,trajectory,electrode,mark,depth_mm,answer"


def mark(folder, case, marks, rater="a"):
    (found,) = (own for own in list_cases(folder) if own.name == case)
    check = next(found.checksums())
    name = TrackName(case, "LT1", "Electrode 1")
    MarkTable(folder / f"marks-{rater}.csv").replace(name, [check], check, marks)


def marked(folder, *raters):
    return read_marked(folder, ReadOptions(), raters)


def test_cases_of_every_kind_are_found_at_any_depth_in_natural_order(tmp_path):
    for name in ("2021/case 10", "2021/case 2", "2021/case 2/converted", ".hidden"):
        write_track(tmp_path / name, [3])
    shutil.copy(RELEASED / "annotated.stnj", tmp_path / "2021")
    shutil.unpack_archive(RELEASED / "exports.zip", tmp_path / "exports")
    names = [case.name for case in list_cases(tmp_path)]
    assert names[:3] == ["2021/annotated.stnj", "2021/case 2", "2021/case 10"]
    assert [name.split("/")[0] for name in names[3:]] == ["exports", "exports"]


@pytest.mark.parametrize("name", ["007", "=SUM(A1)", "# 1", "total", "a;=b", "Müller, 'x'", "-1"])
def test_any_folders_name_comes_back_and_is_no_formula_or_number(tmp_path, name):
    write_track(tmp_path / name, [3, 1, -2])
    mark(tmp_path, name, (ENTRY, EXIT))
    mark(tmp_path, name, (ENTRY,))
    (track,) = marked(tmp_path)
    assert track.truth == Truth(3, None, None, dlor_known=False, exit_known=False)
    assert track.blind == (True,)
    assert rows_of(tmp_path / "marks-a.csv")[0]["case"].startswith("./")


def test_what_a_spreadsheet_saved_or_added_survives_the_next_mark(tmp_path):
    for name in "ab":
        write_track(tmp_path / name, [3, 1, -2])
    lines = [
        f"{HEADER},blind,Patient,Comment".replace(",", ";"),
        "a;lt1;Electrode 1;STN exit;-2,0;;TRUE;P1;-so so",
        "b\\;LT1;Electrode 1;stn_entry;;No STN;FALSE;p1;quiet",
    ]
    (tmp_path / "marks-a.csv").write_bytes("\r\n".join(lines).encode("utf-16"))
    name = TrackName("b", "LT1", "Electrode 1")
    MarkTable(tmp_path / "marks-a.csv").replace(name, [""], "", (ENTRY, EXIT))
    rows = [(r["depth_mm"], r["patient"], r["comment"]) for r in rows_of(tmp_path / "marks-a.csv")]
    assert rows == [("-2.0", "P1", "'-so so"), ("3.0", "p1", "quiet"), ("-2.0", "p1", "")]
    assert [(t.patient, t.truth.stn_exit_mm) for t in marked(tmp_path)] == [("p1", -2)] * 2


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["stn_entry,3,", "stn_exit,4,"], "must lie below"),
        (["stn_entry,3,", "stn_entry,2,"], "marked twice"),
        (["stn_entry,,no STN", "stn_exit,1,"], "no other border"),
        (["dlor_exit,,not crossed", "stn_exit,1,"], "has left its DLOR"),
        (["stn_entry,,"], "needs either a depth"),
        (["stn_entry,3000,"], "must be in mm"),
        (["top,3,"], "'top' is none of"),
    ],
)
def test_marks_that_cannot_be_true_are_refused_by_line(tmp_path, rows, cause):
    lines = [HEADER, *(f"a,LT1,Electrode 1,{row}" for row in rows)]
    (tmp_path / "marks.csv").write_text("\n".join(lines))
    with pytest.raises(StnliveError, match=f"marks.csv, line .: .*{cause}"):
        marked(tmp_path)


def test_marks_never_land_on_another_patients_folder_of_the_same_name(tmp_path):
    write_track(tmp_path / "01", [3, 1, -2])
    mark(tmp_path, "01", (ENTRY,))
    for n, path in enumerate((tmp_path / "01").iterdir()):
        write_mpx(path, {SPK: counts(seed=50 + n)}, start_s=100 + 10 * n)
    with pytest.raises(StnliveError, match="made on other recordings"):
        marked(tmp_path)[0].load()
    shutil.rmtree(tmp_path / "01")
    with pytest.raises(StnliveError, match="no such case"):
        marked(tmp_path)[0].load()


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
