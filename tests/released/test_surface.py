"""The two promises: released programs keep working, and stored files keep opening."""

import asyncio
import csv
import json
import os
import shutil
import tomllib
import urllib.parse
import urllib.request

import aiohttp
import pytest

from stnlive.cli.main import main
from stnlive.protocol.published import SiteTrace
from stnlive.settings.file import load
from stnlive.sources.live.state import StateFile
from stnlive.streamer import journal
from tests.released.surface import facts
from tests.support.browser import Display
from tests.support.released import FORMAT_1_JOURNAL, RELEASED


@pytest.mark.parametrize("path", sorted(RELEASED.glob("surface-*.txt")), ids=lambda p: p.stem)
def test_nothing_that_was_released_is_gone(path):
    released = set(path.read_text(encoding="utf-8").splitlines())
    assert len(released) > 500
    assert sorted(released - set(facts())) == []


def test_the_routes_serve_what_a_released_journal_showed():
    shown = list(journal.read_shown(FORMAT_1_JOURNAL))
    trace = next(message for message in shown if isinstance(message, SiteTrace))

    async def first_frame(url):
        async with aiohttp.ClientSession() as http, http.ws_connect(f"{url}feed") as socket:
            return json.loads(await socket.receive_bytes())

    def get(path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(display.url + path) as response:
            return response.headers.get_content_type(), response.read()

    with Display() as display:
        display.publish(*shown)
        assert get("")[0] == "text/html"
        assert get("live.js")[0] == "text/javascript"
        keys = {key: getattr(trace, key) for key in ("case_id", "descent", "electrode", "index")}
        body = json.loads(get(f"trace?{urllib.parse.urlencode(keys)}")[1])
        assert body["high_uv"] == pytest.approx(trace.trace.high_uv)
        assert asyncio.run(first_frame(display.url))["state"]["case_id"] == trace.case_id


def test_a_released_journal_opens_through_its_documented_import():
    assert journal.is_journal(FORMAT_1_JOURNAL)
    assert journal.read_header(FORMAT_1_JOURNAL).format == 1
    ends = [event for event in journal.read_events(FORMAT_1_JOURNAL) if event.TYPE == "site_end"]
    assert len(ends) == journal.count_sites(FORMAT_1_JOURNAL) > 0


def test_a_released_settings_file_keeps_every_value():
    path = RELEASED / "theatre.toml"
    folder = json.dumps(f"{RELEASED}{os.sep}", ensure_ascii=False).strip('"')
    loaded = json.loads(load(path).model_dump_json().replace(folder, ""))
    for table, values in tomllib.loads(path.read_text(encoding="utf-8")).items():
        assert {key: loaded[table][key] for key in values} == values


def test_a_released_bridge_state_resumes(tmp_path):
    for name in ("theatre.toml", "bridge.json"):
        shutil.copy(RELEASED / name, tmp_path)
    state = StateFile(load(tmp_path / "theatre.toml").bridge).load()
    stored = json.loads((RELEASED / "bridge.json").read_text(encoding="utf-8"))
    assert state.model_dump(mode="json", exclude_unset=True) == stored


def test_a_released_journal_is_reported_as_it_was_shown(tmp_path):
    assert main(["report", str(FORMAT_1_JOURNAL), "--out", str(tmp_path)]) == 0
    *_, last = (m for m in journal.read_shown(FORMAT_1_JOURNAL) if m.TYPE == "trajectory_state")
    with next(tmp_path.glob("*.csv")).open(encoding="utf-8-sig") as file:
        levels = [row["nrms"] for row in csv.DictReader(file)]
    assert levels == [str(s.nrms or "") for e in last.estimates for s in e.sites]
    assert "<th>Features version</th><td>1</td>" in next(tmp_path.glob("*.html")).read_text("utf-8")
