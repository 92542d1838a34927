"""docs/service.md says what the service does."""

import inspect
import re
import shutil

from stnlive.cli.health import FAILING
from stnlive.streamer import alarms
from tests.support import documents
from tests.support.released import FORMAT_1_JOURNAL


def test_every_alarm_is_listed():
    raised = re.findall(r'yield _(stale|warning)\(\s*"(\w+)"', inspect.getsource(alarms))
    listed = documents.tables("service.md")["Alarms"]
    assert [(row[0].strip("`"), bool(row[1]), bool(row[2])) for row in listed] == [
        (code, kind == "stale", code in FAILING) for kind, code in raised
    ]


def test_the_example_reads_what_was_shown(tmp_path, monkeypatch, capsys):
    shutil.copy(FORMAT_1_JOURNAL, tmp_path / "case-0001.stnj")
    monkeypatch.chdir(tmp_path)
    exec(*documents.examples("service.md", "python"), {})
    assert capsys.readouterr().out == "[('Central', 'collecting', None)]\n" * 5
