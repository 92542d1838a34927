"""`watch` and `report`, around one replay through the real service."""

import contextlib
import csv
import os
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from stnlive.analysis import wording
from stnlive.cli.main import main
from stnlive.journal import records
from stnlive.journal.states import STATE_TYPES
from stnlive.protocol.estimate import Estimate
from stnlive.simulators.patient import SimulatedTrack
from stnlive.study.synthetic_set import write_set
from tests.support.descent import short_descent
from tests.support.marks import needs_pseudo_terminal
from tests.support.service import Service

TRAJECTORY = short_descent()


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    write_set(folder / "Record 4711-X", [SimulatedTrack("demo", TRAJECTORY, None, None, None)])
    recording = folder / "Record 4711-X" / "000-demo"
    with Service(folder) as service:
        watch = service.spawn("watch", "--json", "--until-final")
        replay = service.run("replay", recording, "--speed", "max")
        assert (replay.process.returncode, watch.wait()) == (0, 0)
        lines = watch.stdout.splitlines()[-len(TRAJECTORY.electrodes) :]
        finals = [Estimate.model_validate_json(line) for line in lines]
        assert all(estimate.final and estimate.stn_entry_mm is not None for estimate in finals)
        yield SimpleNamespace(service=service, recording=recording, finals=finals)


def depths_of(case):
    return [border.depth for estimate in case.finals for border in wording.borders(estimate)]


def test_watch_into_a_pipe_prints_a_plain_table(case):
    watch = case.service.run("watch", "--until-final")
    assert watch.process.returncode == 0
    assert "had ended before" in watch.stderr
    assert "LT1  final" in watch.stdout
    assert all(depth in watch.stdout for depth in depths_of(case))
    assert "\x1b" not in watch.stdout


@needs_pseudo_terminal
def test_watch_in_a_terminal_redraws_and_restores_the_cursor(case):
    screen, terminal = os.openpty()
    command = ["watch", "--until-final", "--settings", case.service.settings]
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    with subprocess.Popen(
        [sys.executable, "-m", "stnlive", *command], stdout=terminal, env=environment
    ) as watch:
        os.close(terminal)
        shown = read_until_closed(screen)
    assert watch.returncode == 0
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")
    assert all(text in shown for text in (*depths_of(case), wording.NOTICE))


def read_until_closed(descriptor):
    shown = b""
    with os.fdopen(descriptor, "rb", buffering=0) as screen, contextlib.suppress(OSError):
        while data := screen.read(4096):
            shown += data
    return shown.decode()


def test_the_reports_of_a_journal_and_of_its_recording_agree(case, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sheets = []
    for path, origin in (
        (case.service.journals()[0], "From a journal"),
        (case.service.data_dir, "From a journal"),
        (case.recording, "From recorded signal"),
    ):
        assert main(["report", str(path)]) == 0
        page, sheet = (
            (tmp_path / name).read_text(encoding="utf-8-sig")
            for name in capsys.readouterr().out.splitlines()
        )
        assert origin in page
        assert "never shown" not in page
        table = re.search(r"<tbody>.*</tbody>", page, re.DOTALL)[0]
        assert all(depth.replace("-", "−") in table for depth in depths_of(case))
        assert "4711-X" not in page + sheet
        assert str(case.service.folder) not in page + sheet
        sheets.append([row[:8] for row in csv.reader(sheet.splitlines())])
    assert sheets[0] == sheets[2]
    assert len(sheets[0]) == 1 + len(TRAJECTORY.sites) * len(TRAJECTORY.electrodes)


def test_a_journal_among_recordings_does_not_stand_in_for_them(case, tmp_path):
    folder = shutil.copytree(case.recording, tmp_path / "recording")
    shutil.copy(case.service.journals()[0], folder)
    assert main(["report", str(folder), "--out", str(tmp_path)]) == 0
    assert "From recorded signal" in (tmp_path / "stnlive-report-1.html").read_text("utf-8")


def test_report_names_a_bad_path_and_writes_nothing(tmp_path, capsys):
    (tmp_path / "notes.stnj").write_text("not a journal")
    for name in ("missing", "notes.stnj"):
        assert main(["report", str(tmp_path / name), "--out", str(tmp_path / "out")]) == 1
        assert name in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_report_says_when_recorded_sites_were_never_shown(case, tmp_path, caplog):
    with case.service.journals()[0].open("rb") as file:
        second_state = [record for record in records.scan(file) if record.type in STATE_TYPES][1]
        file.seek(0)
        (cut := tmp_path / "cut.stnj").write_bytes(file.read(second_state.offset))
    assert main(["report", str(cut), "--out", str(tmp_path)]) == 0
    assert "never shown" in caplog.text
    assert "never shown" in (tmp_path / "stnlive-report-1.html").read_text("utf-8")
