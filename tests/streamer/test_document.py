"""docs/service.md says what the service does."""

import inspect
import re

from stnlive.cli.health import FAILING
from stnlive.streamer import alarms
from tests.support import documents


def test_every_alarm_is_listed():
    raised = re.findall(r'yield _(stale|warning)\(\s*"(\w+)"', inspect.getsource(alarms))
    listed = documents.tables("service.md")["Alarms"]
    assert [(row[0].strip("`"), bool(row[1]), bool(row[2])) for row in listed] == [
        (code, kind == "stale", code in FAILING) for kind, code in raised
    ]
