"""The page is sent only what is new, and must end up holding the whole state."""

import asyncio
import dataclasses
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from stnlive.displays.web import broadcaster
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.annotation import Setup
from stnlive.protocol.edits import CorrectDepth, SetUp, Undo
from stnlive.protocol.published import Snapshot
from stnlive.recordings.trajectory import events
from tests.support.descent import short_descent
from tests.support.room import Room

CHANGES = Path(broadcaster.__file__).parent / "static" / "live" / "changes.js"
COMPLETE = f"""
import {{ readFileSync }} from "node:fs";
import {{ frameCompleter }} from "{CHANGES.as_uri()}";
const viewers = JSON.parse(readFileSync(0, "utf8"));
console.log(JSON.stringify(viewers.map((frames) => frames.map(frameCompleter()))));
"""
SITES = 8


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A real descent with field potentials and one step back up, and the team's edits of it."""
    whole = short_descent()
    sites = list(whole.sites[::3][:SITES])
    sites[5], sites[6] = sites[6], sites[5]
    *descent, end = events(dataclasses.replace(whole, sites=sites), "case")
    assert isinstance(end, TrajectoryEnd)
    room = Room(tmp_path_factory.mktemp("changes"))
    room.start()
    room.record(descent)
    room.ask(SetUp, setup=Setup(side="left", macro_offset_mm=3))
    room.ask(CorrectDepth, shift_mm=-1)
    room.record([end])
    room.annotate("exclude", sites=(2,))
    room.annotate("note", text="a note")
    room.ask(Undo)
    room.ask(Undo)
    room.stop()
    assert any(state.as_shown for state in room.published)
    return room.published


def sent(batches, only_changes=True, every=1, joins_at=0, reconnects_at=None):
    """The trajectories' frames that a viewer gets if it reads after every so many batches."""

    async def follow():
        source, frames = Broadcaster(), []
        viewer = source.follow(only_changes)
        for number, batch in enumerate(batches):
            source.update(batch, silent=False)
            if number == reconnects_at:
                viewer = source.follow(only_changes)
            is_due = number >= joins_at and number % every == 0
            if is_due or batch is batches[-1]:
                while (frame := json.loads(await anext(viewer)))["kind"] != "now":
                    frames.append(frame)
        return [frame for frame in frames if frame["kind"] == "descent"]

    return asyncio.run(follow())


def test_every_viewer_holds_exactly_the_whole_state(states):
    if not (node := shutil.which("node")):
        pytest.skip("needs Node.js")
    other_case = states[4].model_copy(update={"case_id": "next"})
    other_side = states[6].model_copy(update={"descent": 2})
    batches = [[state] for state in (*states, other_side, states[-2], other_case)]
    batches += [[Snapshot(count=1), states[-1]], [states[SITES]]]
    paces = [{}, {"every": 2}, {"every": 7}, {"joins_at": 8}, {"reconnects_at": 6}]
    changes = [sent(batches, **pace) for pace in paces]
    wholes = [sent(batches, only_changes=False, **pace) for pace in paces]
    assert wholes[0][-1]["state"] == states[SITES].model_dump(mode="json")

    command = [node, "--input-type=module", "--eval", COMPLETE]
    completed = subprocess.run(
        command, input=json.dumps(changes), capture_output=True, encoding="utf-8", check=True
    )
    assert json.loads(completed.stdout) == wholes
    assert all(part != whole for part, whole in zip(changes, wholes, strict=True))


def test_a_sites_spectra_are_sent_once_during_a_descent(states):
    descent = [[state] for state in states if state.setup.macro_offset_mm is None]
    sites = descent[-1][0].estimates[0].sites
    assert len(sites) == SITES
    assert all(site.lfp for site in sites)
    frames = sent(descent)
    given = [site for frame in frames for site in frame["state"]["estimates"][0]["sites"]]
    assert sum("lfp" in site for site in given) == SITES
    assert sum("envelope_db" in site for site in given) == SITES


def test_a_note_sends_no_site_again(states):
    noted = next(i for i, s in enumerate(states) if len(s.estimates[0].annotations) == 2)
    _, frame = sent([[states[noted - 1]], [states[noted]]])
    for state in (frame["state"], frame["state"]["as_shown"]):
        assert state["estimates"][0]["sites"] == [{"was": position} for position in range(SITES)]
