"""A new mark changes its own row, and a table is read as people save it."""

import os
import re
from dataclasses import replace

import pytest

from stnlive.core.errors import StnliveError
from stnlive.study.labels import mark_table
from stnlive.study.labels.marks import Mark
from stnlive.study.truth import UNLABELLED, Truth
from tests.support.review import rows_of
from tests.support.sittings import (
    DLOR,
    ENTRY,
    EXIT,
    HEADER,
    TRACK,
    Sitting,
    marked,
    write_cases,
    write_marks,
)
from tests.support.skips import NO_MODES

SAVED = (
    "Marks of the study\n"
    f"{HEADER},blind,patient,check,UPDRS change (%),Größe,#,Notes,Notes,\n"
    './a,LT1,Electrode 1,stn_entry,3,,no,P1,,-42,=E2-1,7,"two\nlines",да,unheaded\n'
    "# a comment\n"
    "\n"
    '"./a", LT1,Electrode 1,stn_exit,-2.0,,no,,,"-1,5",,,"say ""so""",,\n'
)


@pytest.fixture
def table(tmp_path):
    write_cases(tmp_path, "a", "b")
    return tmp_path / "marks-AB.csv"


@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1251", "\r")],
)
def test_a_new_mark_leaves_every_other_byte(table, encoding, end):
    saved = SAVED.replace("Größe", "Рост" if encoding == "cp1251" else "Größe").replace("\n", end)
    table.write_bytes(saved.encode(encoding))
    sitting = Sitting(table.parent)
    check = sitting.archive.checks[sitting.cases["b"]]
    sitting.mark("b", ENTRY)
    added = f"./b,LT1,Electrode 1,stn_entry,3.0,,no,,{check},,,,,,{end}"
    assert table.read_bytes() == (saved + added).encode(encoding)
    sitting.mark("b")
    assert table.read_bytes() == saved.encode(encoding)


def test_a_moved_mark_changes_only_its_own_cells(table):
    table.write_bytes(SAVED.encode())
    sitting = Sitting(table.parent)
    check = sitting.archive.checks[sitting.cases["a"]]
    sitting.mark("a", Mark("stn_entry", 5.0), EXIT)
    assert table.read_bytes() == SAVED.replace("3,,no,P1,", f"5.0,,no,P1,{check}").encode()


def test_semicolons_and_decimal_commas_stay_and_a_missing_column_is_added_clear_of_any_cell(table):
    header, row = HEADER.replace(",", ";"), "a;lt1;Electrode 1;STN exit;-2,0;;remark"
    table.write_bytes(f"{header}\n{row}".encode())
    sitting = Sitting(table.parent)
    sitting.mark("a", Mark("stn_entry", 3.25), EXIT)
    *kept, added = table.read_text().splitlines()
    assert kept == [f"{header};;blind;check", row]
    assert re.fullmatch(r"\./a;LT1;Electrode 1;stn_entry;3,25;;;no;s[-\w]+", added)
    assert Sitting(table.parent).marks("a") == (Mark("stn_entry", 3.25), EXIT)


@pytest.mark.parametrize("between", [(), (Mark("stn_entry", answer="no STN"),)])
def test_a_mark_that_is_cleared_and_put_back_keeps_its_own_cells(table, between):
    table.write_bytes(SAVED.encode())
    Sitting(table.parent).mark("a", *between)
    sitting = Sitting(table.parent)
    assert sitting.marks("a") == between
    sitting.mark("a", ENTRY, EXIT)
    check = sitting.archive.checks[sitting.cases["a"]]
    assert table.read_text("utf-8").replace(check, "") == SAVED.replace("entry,3,", "entry,3.0,")
    assert marked(table.parent)[0].patient == "p1"


def test_each_region_keeps_its_own_note(table):
    rows = ["a,LT1,Electrode 1,region,5,GPe,pauses", "a,LT1,Electrode 1,region,1,GPi,loud"]
    table.write_text("\n".join([f"{HEADER},note", *rows]))
    sitting = Sitting(table.parent)
    sitting.mark("a", *sitting.marks("a"), Mark("region", 3.0, "Lamina"))
    notes = {row["answer"]: row["note"] for row in rows_of(table)}
    assert notes == {"GPe": "pauses", "GPi": "loud", "Lamina": ""}


@pytest.mark.skipif(os.name != "posix", reason=NO_MODES)
def test_a_link_to_a_private_shared_table_stays_so(table, tmp_path):
    shared = tmp_path / "shared.csv"
    write_marks(shared, "a,stn_entry,3,")
    shared.chmod(0o600)
    table.symlink_to(shared)
    Sitting(tmp_path).mark("b", ENTRY)
    assert (table.is_symlink(), shared.stat().st_mode & 0o777) == (True, 0o600)
    assert len(rows_of(shared)) == 2


def test_a_table_is_parsed_again_only_if_another_program_has_saved_it(table, monkeypatch):
    write_marks(table, "a,stn_entry,3,")
    sitting = Sitting(table.parent)
    parsed = []
    read = mark_table._read
    monkeypatch.setattr(mark_table, "_read", lambda path: parsed.append(path) or read(path))
    for marks in ((ENTRY,), (ENTRY, DLOR), (DLOR, EXIT)):
        sitting.mark("b", *marks)
    assert (parsed, Sitting(table.parent).marks("b")) == ([table], (DLOR, EXIT))
    write_marks(table, "a,stn_entry,5,")
    assert sitting.marks("a") == (Mark("stn_entry", 5.0),)


def test_a_mark_that_could_not_be_written_is_not_shown_or_saved_later(table, monkeypatch):
    sitting = Sitting(table.parent)
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space")))
        with pytest.raises(StnliveError, match="No space"):
            sitting.mark("a", ENTRY)
    sitting.mark("b", EXIT)
    assert (sitting.marks("a"), len(rows_of(table))) == ((), 1)


def test_marks_move_with_a_journals_corrected_depths(table):
    sitting = Sitting(table.parent)
    corrected = replace(TRACK, shift_mm=1.5)
    sitting.mark("a", ENTRY)
    sitting.mark("a", Mark("stn_entry", 4.5), Mark("stn_exit", 4.0), track=corrected)
    assert Sitting(table.parent).marks("a") == (ENTRY, Mark("stn_exit", 2.5))


@pytest.mark.parametrize(
    ("cells", "truth", "said"),
    [
        (("3,", "-99,"), Truth(3, None, None, False, exit_known=False), "is -99"),
        (("3,", "999,not crossed"), Truth(3, None, None, False), "is 999"),
        (("3,", "-20,"), Truth(3, None, None, False, exit_known=False), "far outside"),
        (("0,", "0,"), UNLABELLED, "all 0"),
    ],
)
def test_a_code_is_named_and_is_no_depth(table, caplog, cells, truth, said):
    write_marks(table, f"a,stn_entry,{cells[0]}", f"a,stn_exit,{cells[1]}", "b,stn_entry,3,")
    truths = {track.name[0]: track.truth for track in marked(table.parent)}
    assert truths.get("a", UNLABELLED) == truth
    assert said in caplog.text


def test_zeros_do_not_become_depths_when_one_of_them_is_replaced(table):
    write_marks(table, "a,stn_entry,0,", "a,stn_exit,0,")
    sitting = Sitting(table.parent)
    sitting.mark("a", ENTRY, sitting.marks("a")[1])
    assert Sitting(table.parent).marks("a") == (ENTRY, Mark("stn_exit", answer="cannot tell"))


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        (["stn_entry,3,", "stn_exit,4,", "dlor_exit,,cannot tell"], 3, "must lie below"),
        (["stn_entry,3,", "stn_entry,2,", "stn_exit,1,"], 3, "marked twice"),
        (["stn_entry,,no STN", "stn_exit,1,"], 3, "no other border"),
        (["dlor_exit,,not crossed", "stn_exit,1,"], 3, "has left its DLOR"),
        (["stn_entry,,", "dlor_exit,2,", "stn_exit,1,"], 2, "needs either a depth"),
        (["stn_entry,3000,"], 2, "must be in mm"),
        (["stn_entry,3"], 2, "has 5 cell"),
        (["top,3,"], 2, "'top' is none of"),
    ],
)
def test_marks_that_cannot_be_true_are_refused_by_their_own_line(table, rows, line, cause):
    write_marks(table, *(f"a,{row}" for row in rows))
    with pytest.raises(StnliveError, match=f"marks-AB.csv, line {line}: .*{cause}"):
        marked(table.parent)
