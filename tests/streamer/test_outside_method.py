"""A method that is not ours, in the running service."""

import pytest

from stnlive import journal
from stnlive.protocol.published import Health
from stnlive.protocol.source import Source
from tests.support import surgery
from tests.support.exports import run
from tests.support.room import Room
from tests.support.service import wait_for

MODULE = """
from pathlib import Path
from stnlive.api import Borders

def find(track):
    print("a word from the method")
    while Path("hang").exists():
        pass
    return Borders(track.depth_mm[2])
"""


@pytest.mark.slow
def test_a_hang_raises_an_alarm_and_costs_no_signal_and_the_next_side_has_borders(service):
    folder = service.folder
    (folder / "mine.py").write_text(MODULE)
    (folder / "hang").touch()
    service.start("--method", "mine:find", cwd=folder)
    left = surgery.descent()
    right = [left[0].model_copy(update={"trajectory": "RT1"}), *left[1:]]
    with service.client() as client, Source(service.link) as source:
        surgery.deliver(source, left)
        hung = surgery.states_until_final(client, "case")[-1]
        health = wait_for(client, Health, lambda h: "method_failed" in [a.code for a in h.alarms])
        assert any("mine:find gave no answer in 5 s" in alarm.text for alarm in health.alarms)
        assert {node.restarts for node in health.nodes} == {0}
        (folder / "hang").unlink()
        surgery.deliver(source, right)
        mended = surgery.states_until_final(client, "case")[-1]
        wait_for(client, Health, lambda h: "method_failed" not in [a.code for a in h.alarms])
    for without, found in zip(hung.estimates, mended.estimates, strict=True):
        assert (without.status, found.status) == ("collecting", "in_stn")
        assert [site.rms_uv for site in without.sites] == [site.rms_uv for site in found.sites]
        assert found.stn_entry_mm == found.sites[2].depth_mm

    (folder / "mine.py").unlink()
    (path,) = service.journals()
    assert journal.read_header(path).method == "mine:find"
    run("report", path, "--out", folder / "out")
    report = next((folder / "out").glob("*.html")).read_text(encoding="utf-8")
    assert "mine:find (not stnlive&#39;s own)" in report


def test_a_case_whose_method_is_gone_goes_on_with_ours_and_says_so(tmp_path):
    room = Room(tmp_path)
    events = surgery.descent()
    middle = surgery.middle_of(events, 6)
    room.start(service={"method": "absent:find"})
    room.record(events[:middle])
    assert room.alarms() == {}
    room.start()
    room.record(events[middle:])
    assert "cannot be restored" in room.alarms()["case_settings"]
    assert room.shown().estimates[0].method == "adaptive"
    room.stop()
