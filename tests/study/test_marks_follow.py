"""Marks belong to the signal, and each rater counts once, whatever files and folders are called."""

import os
import shutil

import pytest

from stnlive.core.errors import StnliveError
from stnlive.study.labels.marks import Mark
from tests.support.formats import write_workbook
from tests.support.review import rows_of
from tests.support.sittings import (
    DLOR,
    ENTRY,
    EXIT,
    HEADER,
    Sitting,
    entries,
    marked,
    write_cases,
    write_marks,
)
from tests.support.skips import NO_ODD_NAMES

posix_only = pytest.mark.skipif(os.name != "posix", reason=NO_ODD_NAMES)
LOWER = Mark("stn_entry", 1.0)


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """Three cases, of which AB has marked the entry of b."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    write_cases(tmp_path / "archive", "a", "b", "c")
    Sitting(tmp_path / "archive").mark("b", ENTRY)
    return tmp_path / "archive"


def make_older(path):
    os.utime(path, (1e9, 1e9))


def test_marks_follow_a_case_whose_name_another_patient_takes_during_the_review(archive):
    sitting = Sitting(archive)
    (archive / "2021").mkdir()
    (archive / "b").rename(archive / "2021/b2")
    (archive / "c").rename(archive / "b")
    sitting.mark("b", ENTRY, EXIT)
    assert len({row["check"] for row in rows_of(archive / "marks-AB.csv")} - {""}) == 1
    later = Sitting(archive)
    assert (later.marks("2021/b2"), later.marks("b")) == ((ENTRY, EXIT), ())
    later.mark("b", LOWER)
    later.mark("2021/b2", ENTRY, DLOR, EXIT)
    assert entries(archive) == {"2021/b2": 3, "b": 1}
    assert {row["case"] for row in rows_of(archive / "marks-AB.csv")} == {"./2021/b2", "./b"}


def test_a_released_check_of_one_file_follows_and_a_newer_marking_holds(archive):
    checks = {name: next(case.checksums()) for name, case in Sitting(archive).cases.items()}
    rows = [("old", 3, "b"), ("b", 1, "b"), ("older", 5, "a")]
    lines = [f"./{name},LT1,Electrode 1,stn_entry,{mm},,{checks[of]}" for name, mm, of in rows]
    (archive / "marks-AB.csv").write_text("\n".join([f"{HEADER},check", *lines]))
    assert entries(archive) == {"a": 5, "b": 1}
    assert "marked it twice" in marked(archive).omissions[-1].reason
    Sitting(archive).mark("b")
    assert Sitting(archive).marks("b") == (), "the older marks must not come back"


def test_marks_outlive_the_loss_of_any_one_file(archive):
    min((archive / "b").iterdir()).unlink()
    (archive / "b").rename(archive / "z")
    assert entries(archive) == {"z": 3}


def test_a_file_that_two_patients_share_moves_no_marks(archive):
    first = min((archive / "b").iterdir())
    shutil.copy(first, archive / "c")
    shutil.rmtree(archive / "b")
    assert Sitting(archive).marks("c") == ()
    assert "has marks of ./b, but no such case" in Sitting(archive).archive.notices[0]


def test_marks_never_land_on_another_patients_folder_of_the_same_name(archive):
    shutil.rmtree(archive / "b")
    (archive / "c").rename(archive / "b")
    assert Sitting(archive).marks("b") == ()
    with pytest.raises(StnliveError, match="made on other recordings"):
        marked(archive)[0].load()


def test_one_surgery_under_two_names_is_listed_and_scored_once(archive):
    shutil.copytree(archive / "b", archive / "a copy")
    write_marks(archive / "marks-CD.csv", "b,stn_entry,1,")
    assert list(Sitting(archive).cases) == ["a", "a copy", "c"]
    assert entries(archive) == {"a copy": 2}
    assert ("b", "is the same surgery as Case 2") in [
        (omission.name, omission.reason) for omission in marked(archive).omissions
    ]


@posix_only
def test_a_link_inside_the_archive_renames_no_case(archive):
    write_cases(archive, "2021/07")
    Sitting(archive).mark("2021/07", LOWER)
    (archive / "0-latest").symlink_to("2021")
    assert entries(archive) == {"2021/07": 1, "b": 3}


@posix_only
def test_a_link_to_a_case_outside_is_listed_as_left_out(archive):
    (archive / "c").symlink_to((archive / "c").rename(archive.parent / "outside"))
    last = marked(archive).omissions[-1]
    assert (last.name, last.reason) == (
        "c",
        "is a link that leads out of the folder, and is left out",
    )


@posix_only
@pytest.mark.parametrize("how", ["links", "manifest", "rows"])
def test_a_case_whose_signal_lies_outside_the_archive_is_left_out(archive, how):
    outside = (archive / "c").rename(archive.parent / "outside")
    (archive / "c").mkdir()
    table = f"file,depth_mm\n../../outside/{min(outside.iterdir()).name},1\n"
    if how == "links":
        for path in outside.iterdir():
            (archive / "c" / path.name).symlink_to(path)
    elif how == "manifest":
        (outside / "manifest.csv").write_text("file,depth_mm\n")
        (archive / "c/manifest.csv").symlink_to(outside / "manifest.csv")
    else:
        (archive / "c/manifest.csv").write_text(table)
    sitting = Sitting(archive)
    assert list(sitting.cases) == ["a", "b"]
    assert "leads out of the folder" in sitting.archive.notices[0]


def test_a_manifest_with_its_signal_elsewhere_in_the_archive_has_a_check(archive):
    (archive / "c").rename(archive / ".signal")
    (archive / "c").mkdir()
    name = min((archive / ".signal").iterdir()).name
    (archive / "c/manifest.csv").write_text(f"file,depth_mm\n../.signal/{name},1\n")
    Sitting(archive).mark("c", ENTRY)
    assert rows_of(archive / "marks-AB.csv")[1]["check"]
    (archive / ".signal" / name).unlink()
    with pytest.raises(StnliveError, match="takes no mark"):
        Sitting(archive).mark("c", LOWER)


@posix_only
@pytest.mark.parametrize(
    "names",
    [
        ("x\u200e2021", "x\u200b2021", "x\t2021", "x\n2021", "x\x1b2021", "gr\udcfcn"),
        ("it's", "its", "trail", "trail ", "a\\b", "a/b"),
        ("007", "7", "=SUM(A1)", "# 1", "total", "a;=b", 'Müller, "x"', "-1"),
    ],
)
def test_any_folders_name_keeps_its_own_marks(tmp_path, names):
    write_cases(tmp_path, *names)
    sitting = Sitting(tmp_path)
    expected = {name: (Mark("stn_entry", 2 + n / 10),) for n, name in enumerate(names)}
    for name, marks in expected.items():
        sitting.mark(name, *marks, EXIT)
        sitting.mark(name, *marks)
    later = Sitting(tmp_path)
    assert {name: later.marks(name) for name in names} == expected
    assert len(marked(tmp_path)) == len(names)
    assert all(row["case"].startswith("./") for row in rows_of(tmp_path / "marks-AB.csv"))


@pytest.mark.parametrize(
    "name",
    [
        *("marks-AB - Copy", "marks-AB (2)", "marks-AB copy 2", "marks-AB - Kopie", "marks-ab.old"),
        *("marks-AB_conflict-20000101-120000", "marks-AB.sync-conflict-1-X", "marks-backup"),
        *("marks-AB (Jo's conflicted copy 2000-01-01)", "Copy of marks-AB", "marks - Copy"),
    ],
)
def test_a_copy_of_a_table_is_no_rater_even_if_it_differs(archive, caplog, name):
    write_marks(archive / f"{name}.csv", "b,stn_entry,1,")
    assert entries(archive) == {"b": 3}
    assert f"{name}.csv: " in caplog.text
    assert marked(archive).omissions[-1].name == f"{name}.csv"


@pytest.mark.parametrize("name", ["AB-DESKTOP-7", "AB_2021-03-04", "AB2"])
def test_a_longer_name_is_a_copy_if_it_has_the_same_marks_and_else_a_rater(archive, name):
    shutil.copy(archive / "marks-AB.csv", archive / f"marks-{name}.csv")
    assert list(marked(archive)[0].by_rater) == ["AB"]
    assert list(marked(archive, name)[0].by_rater) == [name]
    write_marks(archive / f"marks-{name}.csv", "b,stn_entry,1,")
    assert entries(archive) == {"b": 2}


@pytest.mark.parametrize("name", ["ABC", "Oldham", "J Old", "Bakker"])
def test_a_rater_whose_name_only_resembles_a_copys_counts(archive, name):
    write_marks(archive / f"marks-{name}.csv", "b,stn_entry,1,")
    assert entries(archive) == {"b": 2}


def test_two_reviews_of_one_rater_share_a_table_however_they_spell_the_name(archive):
    first, second = Sitting(archive, "CD"), Sitting(archive, "cd")
    first.mark("a", ENTRY)
    second.mark("c", LOWER)
    assert len(list(archive.glob("marks-[Cc][Dd].csv"))) == 1
    assert entries(archive, "CD") == {"a": 3, "c": 1}


def test_two_tables_of_one_rater_are_both_read_and_the_newer_holds(archive, caplog):
    write_marks(archive / "marks-ab.tsv", "a,stn_entry,5,", "b,stn_entry,1,")
    make_older(archive / "marks-ab.tsv")
    assert entries(archive, "AB") == {"a": 5, "b": 3}
    assert "marks-ab.tsv: is read beside" in caplog.text
    Sitting(archive).mark("a")
    assert entries(archive) == {"b": 3}


def test_a_workbook_is_read_and_the_next_mark_goes_into_a_table_beside_it(archive):
    rows = [HEADER.split(","), ["./a", "LT1", "Electrode 1", "stn_entry", 3, ""]]
    write_workbook(archive / "marks-CD.xlsx", marks=rows)
    make_older(archive / "marks-CD.xlsx")
    assert entries(archive, "CD") == {"a": 3}
    Sitting(archive, "CD").mark("a", LOWER, EXIT)
    assert entries(archive, "CD") == {"a": 1}
    os.utime(archive / "marks-CD.xlsx", (4e9, 4e9))
    with pytest.raises(StnliveError, match="has newer marks of a"):
        Sitting(archive, "CD")


def test_a_case_with_another_target_is_left_out_whatever_its_borders(archive):
    sitting = Sitting(archive)
    sitting.mark("c", Mark("stn_entry", answer="no STN"))
    sitting.archive.rater.set_target(sitting.cases["c"], "gpi")
    sitting.mark("a", Mark("region", 3.0, "GPi"))
    found = marked(archive)
    assert [track.name for track in found] == ["b/LT1/Electrode 1"]
    assert [(omission.name, omission.reason) for omission in found.omissions] == [
        (name, "is aimed at another target than the STN") for name in "ac"
    ]


def test_unmarked_and_unreadable_cases_are_listed_with_no_name_for_the_report(archive):
    for path in (archive / "c").iterdir():
        path.write_bytes(b"nothing")
    assert [(o.title, o.reason) for o in marked(archive).omissions] == [
        ("Case 1", "nobody has marked it"),
        ("Case 3", "cannot be read"),
    ]
