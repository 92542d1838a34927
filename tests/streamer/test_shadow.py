"""In shadow no finding leaves the service, until the team reveals a side."""

import json
import shutil
import urllib.request

import pytest
import zmq

from stnlive.analysis import blind
from stnlive.displays.report import contents
from stnlive.displays.report.page import report_html
from stnlive.displays.view import ServiceView
from stnlive.journal import records
from stnlive.journal.case_record import read_case
from stnlive.protocol import codec
from stnlive.protocol.acquisition import TrajectoryEnd
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotator import Annotator, correction
from stnlive.protocol.client import PUBLISHED
from stnlive.protocol.edits import ALREADY, Annotate, CloseCase, CorrectDepth, Reveal, SetUp, Undo
from stnlive.protocol.published import Health, Position, Reading, TrajectoryState
from stnlive.protocol.source import Source
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events
from stnlive.streamer import fault_log, shadow
from stnlive.streamer.publisher import Publisher
from tests.support import surgery
from tests.support.room import Room
from tests.support.service import TIMEOUT_S, wait_for, wait_until

CENTRAL = {"electrode": "Central"}
FINDINGS = {
    *("stn_entry_mm", "dlor_exit_mm", "stn_exit_mm", "stn_probability", "region", "psi", "phi"),
    *("stn_entry_interval", "dlor_exit_interval", "stn_exit_interval", "suggestion", "caveats"),
    *("changes", "stretches", "reversals", "as_shown", "cue"),
}


def findings_in(value):
    """The names of the findings that a message's fields hold, at any depth."""
    if isinstance(value, dict):
        own = {name for name in FINDINGS if value.get(name) not in (None, (), [])}
        return own.union(*map(findings_in, value.values()))
    return set().union(*map(findings_in, value)) if isinstance(value, tuple | list) else set()


def snapshot(room):
    """The states that a display which joins now is sent, by trajectory."""
    with zmq.Context() as context, context.socket(zmq.XPUB) as updates:
        publisher = Publisher(updates, None, None)
        publisher.show(room.recorder.cases.shown)
        publisher._health = b"\x80"
        frames = [frame.bytes for frame in publisher._snapshot(traces=False)]
    pairs = [pair for pair in zip(frames[::2], frames[1::2], strict=True) if pair[0] != b"health"]
    messages = [codec.decode(pair, PUBLISHED) for pair in pairs]
    return {m.trajectory: m for m in messages if isinstance(m, TrajectoryState)}


def hidden(room):
    return [name for name, state in snapshot(room).items() if state.estimates[0].in_shadow]


def short(name, **fields):
    return [surgery.start(trajectory=name, **fields), *surgery.site(3.0), TrajectoryEnd()]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    room = Room(tmp_path_factory.mktemp("shadow"))
    room.start(service={"shadow": True})
    room.record(surgery.descent())
    room.stop()
    return room.data_dir


@pytest.fixture
def room(recorded, tmp_path):
    """LT1 was recorded in shadow, and the service has been started again without the setting."""
    made = Room(shutil.copytree(recorded, tmp_path / "data"))
    made.start()
    made.recorder.cases.show_latest()
    made.path = made.data_dir / "case-0001.stnj"
    yield made
    made.stop()


def test_the_journal_has_the_findings_and_the_wire_has_the_measures(room):
    room.annotate("exclude", sites=(2,))
    full = room.shown()
    assert findings_in(full.model_dump()) >= {"stn_entry_mm", "psi", "as_shown", "suggestion"}
    sent = snapshot(room)["LT1"]
    assert findings_in(sent.model_dump()) == set()
    for track, whole in zip(sent.estimates, full.estimates, strict=True):
        assert (track.status, track.annotations) == ("collecting", whole.annotations)
        measures = blind.SITE_FIELDS | {"nrms"}
        rated = blind.blind_track(whole)["sites"]
        assert [site.model_dump(include=measures) for site in track.sites] == rated


def test_what_is_sent_does_not_depend_on_what_was_found(room):
    state = room.shown().model_dump()
    nothing = {"nrms": 1.0, "region": "before", "psi": None, "later_finding": 1}
    tracks = [
        track | {"status": "no_stn", "sites": [site | nothing for site in track["sites"]]}
        for track in state["estimates"]
    ]
    other = state | {"estimates": tracks, "later_finding": 1}
    assert blind.blind_state(other) == blind.blind_state(state)


def test_reports_withhold_it_until_the_case_is_closed(room):
    room.annotate("lead", depth_mm=-1, lead_model="3389", **CENTRAL)
    entry = f"{room.shown().estimates[0].stn_entry_mm:+.2f}</b>".encode()
    case = contents.as_shown(room.path)
    assert findings_in(case.states[1].model_dump()) == set()
    page = report_html(case)
    assert entry not in page
    assert b"<td>hidden</td><td>hidden</td><td>hidden</td>" in page
    room.ask(CloseCase, case_id="case")
    assert entry in report_html(contents.as_shown(room.path))


def test_lead_or_is_sent_the_levels_alone(room):
    leador = pytest.importorskip("stnlive.displays.leador", reason="needs the leador extra")
    view = ServiceView()
    view.apply(snapshot(room)["LT1"])
    sent = leador.messages(view, [], holds_stn=True)
    assert sent["stnlive:findings"].startswith("Central: In shadow.")
    assert len(sent["LeadOR:NRMS"].splitlines()) == 1 + surgery.SITES
    assert not {"LeadOR:STN", "LeadOR:Changes"} & sent.keys()


def test_a_reveal_covers_one_side_for_good(room):
    room.record([*short("LT2"), *short("RT1"), *short("T4")])
    assert len(room.receipt(Reveal, descent=1, ask=True).queries) == 2
    assert hidden(room) == ["LT1", "LT2", "RT1", "T4"]
    room.ask(Reveal, descent=1)
    room.ask(SetUp, descent=3, setup=Setup(side="left"))
    room.record(short("LT3"))
    room.start()
    room.recorder.cases.show_latest()
    assert hidden(room) == ["RT1", "T4"]
    assert snapshot(room)["LT1"].estimates == room.shown().estimates
    assert room.receipt(Reveal, descent=2).code == ALREADY


def test_a_late_retry_does_not_reveal_the_next_side(room):
    room.ask(Reveal, request_id="once")
    room.record(short("RT1"))
    assert room.ask(Reveal, request_id="once").descent == 1
    assert hidden(room) == ["RT1"]


def test_each_mark_says_whether_it_came_before_the_reveal(room):
    entry = room.annotate("stn_entry", depth_mm=4, **CENTRAL).annotation
    room.annotate("stn_exit", depth_mm=-1, **CENTRAL)
    room.ask(Reveal)
    room.ask(Undo)
    moved = room.ask(Annotate, **correction(entry, {"depth_mm": 3})).annotation
    claimed = room.annotate("dlor_exit", depth_mm=2, before_reveal=True, **CENTRAL).annotation
    assert (entry.before_reveal, moved.before_reveal, claimed.before_reveal) == (True, False, False)
    room.ask(CorrectDepth, shift_mm=0.5)
    descent = read_case(room.path).descents[1]
    assert descent.revealed
    blind_marks = [(mark.kind, mark.depth_mm) for mark in descent.blind_annotations]
    assert blind_marks == [("stn_entry", 4.5), ("stn_exit", -0.5)]


def test_a_mark_made_in_sight_of_the_findings_never_becomes_blind(tmp_path):
    room = Room(tmp_path)
    room.start()
    room.record(short("LT1")[:-1])
    assert room.annotate("stn_entry", **CENTRAL).annotation.before_reveal is None
    assert "not in shadow" in room.receipt(Reveal).error
    record = open_events(tmp_path / "case-0001.stnj", ReadOptions(), hindsight=False)
    (replayed,) = (item.annotation for item in record if isinstance(item, Annotate))

    shadow.begin_late(room.recorder.case)
    assert room.annotate("stn_exit", **CENTRAL).annotation.before_reveal is False
    room.record(short("RT1"))
    assert hidden(room) == ["LT1", "RT1"]
    assert room.annotate("stn_exit", **CENTRAL).annotation.before_reveal is True
    again = Annotation(**vars(replayed) | {"id": ""})
    assert room.ask(Annotate, annotation=again).annotation.before_reveal is False
    room.stop()


@pytest.mark.parametrize("chosen", [True, False])
def test_the_choice_before_a_case_overrules_the_setting(tmp_path, chosen):
    room = Room(tmp_path)
    room.start(service={"shadow": not chosen})
    room.record(short("LT1", shadow=chosen))
    shadow.begin_late(room.recorder.case)
    assert bool(hidden(room)) == chosen
    room.stop()


@pytest.mark.parametrize("lost", [b"header", b"case_facts"])
def test_damage_to_one_record_reveals_nothing(room, lost):
    room.stop()
    with room.path.open("r+b") as file:
        record = next(record for record in records.scan(file) if record.type == lost)
        file.seek(record.offset + record.size - 4)
        file.write(b"\xff" * 4)
    room.start()
    room.recorder.cases.show_latest()
    assert hidden(room) == ["LT1"]


@pytest.mark.slow
def test_a_whole_service_across_a_kill_and_a_start_without_the_flag(service):
    def get(route):
        with urllib.request.urlopen(service.url + route, timeout=TIMEOUT_S) as response:
            return response.read()

    def watch(kind, condition):
        def is_it(message):
            assert findings_in(message.model_dump()) == set()
            return isinstance(message, kind) and condition(message)

        return wait_for(client, object, is_it)

    events = surgery.descent()
    cut = surgery.middle_of(events, 16) + 2
    service.start("--shadow")
    with (
        service.client() as client,
        Source(service.link) as source,
        Annotator(service.link) as team,
    ):
        source.report("idle", depth_mm=2.0)
        watch(Health, lambda health: health.usual_shadow)
        surgery.deliver(source, events[:cut])
        assert watch(Reading, lambda reading: reading.index == 16).nrms > 0
        service.kill()
        service.start()
        surgery.deliver(source, events[cut:])
        watch(TrajectoryState, lambda state: state.estimates[0].final)
        team.correct_depth(0.5)
        watch(Position, lambda position: position.depth_mm == 2.5)
        team.correct_depth(0)

        wait_until(lambda: fault_log.KILLED.encode() in get("report"), "the restart in the report")
        assert b"STN crossed" not in get("report")
        track = "case_id=case&descent=1&electrode=Central"
        plan = json.loads(get(f"plan?{track}&lead=3389&rule=ventral-border"))
        assert plan["plan"]["lowest_contact_mm"] is None

        team.reveal()
        shown = wait_for(
            client,
            TrajectoryState,
            lambda s: not s.estimates[0].in_shadow and not s.setup.depth_shift_mm,
        )
        assert shown.estimates == surgery.undisturbed()
