"""`annotate --journal`: a forgotten lead or note joins a closed case, and nothing else does."""

import csv
import io
import shutil
import zipfile

import pytest

from stnlive import api, journal
from stnlive.cli.main import main
from stnlive.core.files import try_lock
from stnlive.displays.report import contents
from stnlive.displays.report.page import report_html
from stnlive.displays.report.tables import annotations_csv
from stnlive.journal.reader import is_closed
from stnlive.protocol.annotation_store import annotation_stores
from stnlive.protocol.edits import CloseCase, ReopenCase
from tests.support.released import RELEASED

LEAD = ("lead", "--electrode", "Central", "--lead", "3389", "--depth-mm", "-1")
NOTE = ("note", "--text", "forgotten")
LEFT, RIGHT = ("--trajectory", "LT1"), ("--trajectory", "RT1")


@pytest.fixture
def annotate(capsys, caplog):
    """Runs the command, and returns its exit status and all that it said."""

    def annotate(path, *arguments):
        caplog.clear()
        status = main(["annotate", *arguments, "--journal", str(path)])
        return status, "".join(capsys.readouterr()) + caplog.text

    return annotate


@pytest.fixture
def closed(desk):
    """The journal of a closed case, which has a note and the left lead."""
    desk.annotate("note", id="early", text="in surgery", descent=1)
    desk.annotate("lead", electrode="Central", lead_model="3389", depth_mm=0, descent=1)
    assert desk.ask(CloseCase, case_id="case").error is None
    return desk.journals()[0]


def late_entries(path):
    stores = annotation_stores(journal.read_edits(path)).items()
    late = ((n, a) for n, store in stores for a in store.annotations() if a.after_closing)
    return [(descent, a.kind, a.depth_mm) for descent, a in late]


def test_they_are_added_and_marked_and_the_case_stays_closed(desk, closed, annotate):
    before = closed.read_bytes()
    assert "annotate --journal" in desk.ask(ReopenCase, number=1).error
    status, said = annotate(closed, *LEAD, *RIGHT)
    assert (status, "on the right side (RT1)" in said) == (0, True)
    assert annotate(closed, *NOTE, *LEFT)[0] == 0
    assert late_entries(closed) == [(1, "note", None), (2, "lead", -1)]
    assert closed.read_bytes().startswith(before)
    desk.leave()
    with desk.stopped():
        (desk.data_dir / "cases.json").unlink()
    assert (desk.cases.shown, desk.cases.unclosed()) == (None, ())
    assert "closing is final" in desk.ask(ReopenCase, number=1).error


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("stn_entry", "--electrode", "1", *LEFT), "and nothing else"),
        (("exclude", *LEFT), "and nothing else"),
        (NOTE, "say with --trajectory"),
        ((*LEAD, *LEFT), "entered before the case was closed"),
        ((*NOTE, "--id", "early"), "entered before the case was closed"),
        (("undo", "--id", "early"), "entered before the case was closed"),
        ((*LEAD[:-1], "60", *RIGHT), "add --yes"),
    ],
)
def test_anything_else_is_refused(closed, annotate, arguments, cause):
    before = closed.read_bytes()
    status, said = annotate(closed, *arguments)
    assert (status, closed.read_bytes() == before) == (1, True)
    assert cause in said


def test_a_late_entry_can_be_corrected_and_undone(closed, annotate):
    entry_id = annotate(closed, *LEAD, *RIGHT)[1].split()[0]
    annotate(closed, "lead", "--id", entry_id, "--depth-mm", "-2")
    assert late_entries(closed) == [(2, "lead", -2)]
    annotate(closed, "undo")
    assert late_entries(closed) == [(2, "lead", -1)]
    annotate(closed, "undo")
    assert late_entries(closed) == []


def test_an_open_case_is_left_to_the_service(desk, annotate):
    status, said = annotate(desk.journals()[0], *NOTE, *LEFT)
    assert (status, "not closed" in said, "--case 1" in said) == (1, True, True)


@pytest.mark.parametrize("name", ["", "cases.json", "missing.stnj"])
def test_what_is_no_journal_is_named(desk, annotate, name):
    status, said = annotate(desk.data_dir / name, *NOTE)
    assert (status, f"{desk.data_dir / name}: " in said) == (1, True)


def test_it_waits_for_the_service_to_let_go(desk, annotate):
    (path,) = desk.journals()
    desk.cases.shown.commit(CloseCase(request_id="closing", case_id="case"))
    status, said = annotate(path, *NOTE, *LEFT, "--timeout", "0.1")
    assert (status, "another stnlive is writing" in said) == (1, True)
    desk.cases.check_closing()
    with path.open("rb") as file:
        assert try_lock(file)


def test_a_journal_that_lost_its_closing_to_a_torn_tail_gets_both(closed, annotate):
    closed.write_bytes(closed.read_bytes()[:-5])
    assert not is_closed(closed)
    assert annotate(closed, *NOTE, *LEFT)[0] == 0
    assert (is_closed(closed), late_entries(closed)) == (True, [(1, "note", None)])


def test_a_filed_journal_of_release_0_3_shows_them_in_its_report_and_export(tmp_path, annotate):
    with zipfile.ZipFile(RELEASED / "files-0.3.zip") as archive:
        path = shutil.move(archive.extract("data/case-0001.stnj", tmp_path), tmp_path / "a.stnj")
    seen = contents.as_shown(path).states
    assert annotate(path, *LEAD, *RIGHT, "--yes")[0] == 0
    assert annotate(path, *NOTE, *LEFT, "--depth-mm", "2")[0] == 0

    case = contents.as_shown(path)
    for descent, state in case.states.items():
        without = {"estimates": {"__all__": {"annotations"}}}
        assert state.model_dump(exclude=without) == seen[descent].model_dump(exclude=without)
    case.drop_free_text()
    summary, rest = report_html(case).decode().split("trajectory 1 of 2")
    assert "added after closing" in summary
    assert rest.split("<script")[0].count("added after closing") == 3
    rows = csv.DictReader(io.StringIO(annotations_csv(case).decode("utf-8-sig")))
    assert [row["kind"] for row in rows if row["after_closing"]] == ["note", "lead"]

    assert main(["export", str(path), "--out", str(tmp_path)]) == 0
    exported = (a for e in api.analyze_path(tmp_path / "sub-01.nwb") for a in e.annotations)
    assert "lead" in [a.kind for a in exported if a.after_closing]
    assert "added after closing" in (tmp_path / "sub-01_markers.csv").read_text("utf-8")
