"""A case's study code is free text, and the mark of a rehearsal survives a replay and an export."""

from pathlib import Path

import pytest

from stnlive.displays.report import contents
from stnlive.displays.report.page import report_html
from stnlive.displays.report.tables import sites_csv
from stnlive.displays.view import ServiceView
from stnlive.journal.case_record import read_case, read_purpose
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.edits import SetStudyCode
from stnlive.protocol.source import Source
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events, read_recorded
from tests.support import exports, surgery
from tests.support.desk import Desk, trajectory
from tests.support.room import Room

CODE = "<b>Zoltana</b>"
NOTICE = "Bench check, with no patient"


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """The journal of a bench check, of which only the first start says so."""
    room = Room(tmp_path_factory.mktemp("bench"))
    room.start()
    first = surgery.start(purpose="bench", study_code="S-1", chosen_target="GPi")
    for start in (first, surgery.start(trajectory="RT1", study_code="S-2")):
        room.record([start, *surgery.site(2.0), TrajectoryEnd()])
    assert room.recorder.cases.health().study_code == "S-1"
    assert room.shown().setup.target == "gpi"
    room.ask(SetStudyCode, case_id="case", study_code=CODE)
    room.start()
    assert room.recorder.case.facts.study_code == CODE
    room.stop()
    return room.data_dir / "case-0001.stnj"


def test_a_rehearsing_source_marks_its_case_unasked(tmp_path):
    with Desk(tmp_path) as desk:
        desk.connect(lambda link, _: Source(link, "rehearsal"))
        desk.send(trajectory())
        assert desk.cases.health().purpose == "rehearsal"
        desk.connect()
        desk.send(trajectory("patient"))
        assert [read_purpose(path) for path in desk.journals()] == ["rehearsal", None]


def test_every_sheet_of_the_report_has_the_mark_and_the_code_as_text(bench):
    case = contents.as_shown(bench)
    sheets = report_html(case).decode().split('<div class="sheet">')[1:]
    assert len(sheets) == 4
    assert all(NOTICE in sheet and "&lt;b&gt;Zoltana" in sheet for sheet in sheets)
    assert b",bench," in sites_csv(case)
    case.drop_free_text()
    assert b"Zoltana" not in report_html(case)


def test_analyze_says_it_too(bench):
    assert {line["purpose"] for line in exports.analysed(bench)} == {"bench"}


def test_lead_or_says_it_too(bench):
    leador = pytest.importorskip("stnlive.displays.leador", reason="needs the leador extra")
    view = ServiceView()
    view.apply(contents.as_shown(bench).states[2])
    assert leador.messages(view, [])["stnlive:status"] == f"live ({NOTICE})"


def test_a_replay_keeps_the_mark_and_not_the_code(bench, tmp_path):
    replayed = read_case(surgery.recorded(tmp_path, open_events(bench, ReadOptions(), 1, False)))
    assert (replayed.purpose, replayed.study_code) == ("bench", None)


@pytest.mark.parametrize("flags", [("--format", "bids"), ("--free-text",)])
def test_an_export_keeps_the_mark_and_has_the_code_only_with_free_text(bench, tmp_path, flags):
    pytest.importorskip("pynwb")
    signal, _ = map(Path, exports.run("export", bench, "--out", tmp_path, *flags))
    assert {r.trajectory.purpose for r in read_recorded(signal, ReadOptions())} == {"bench"}
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert NOTICE.encode() in written
    assert (b"Zoltana" in written) == ("--free-text" in flags)
