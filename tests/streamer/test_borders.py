"""The borders go out ahead of each state, and the journal gives back every state that was shown."""

import shutil

import pytest

from stnlive import journal
from stnlive.journal import records
from stnlive.journal.states import SITE_TABLE, STATE, STATE_TYPES, crc_of, table_of
from stnlive.protocol import codec
from stnlive.protocol.acquisition import SiteStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.client import PUBLISHED
from stnlive.protocol.edits import CorrectDepth, SetUp
from stnlive.protocol.packing import BORDERS
from stnlive.protocol.published import Findings, TrajectoryBorders, TrajectoryState
from stnlive.protocol.source import Source
from stnlive.protocol.work import JobResult
from tests.support import surgery
from tests.support.room import Room
from tests.support.service import wait_for

EVENTS = surgery.descent()
STARTS = [at for at, event in enumerate(EVENTS) if isinstance(event, SiteStart)]


class WatchedRoom(Room):
    """A room that notes what its journal ends with at each publication, and can delay spectra."""

    def __init__(self, data_dir):
        super().__init__(data_dir)
        self.findings = []
        self.last_stored = []
        self.delayed = None

    def send(self, node, request):
        super().send(node, request)
        while self.delayed is not None and self._answers:
            if not isinstance(self._answers[-1][1], JobResult):
                break
            self.delayed.insert(0, self._answers.pop())
        return True

    def let_spectra_through(self):
        self._answers.extend(self.delayed)
        self.delayed = None
        self.settle()

    def forward(self, kind, packed):
        super().forward(kind, packed)
        if kind in (BORDERS, STATE):
            self.findings.append(codec.decode([kind, packed], PUBLISHED))
            self.last_stored.append(records_of(self.journal)[-1].type)

    @property
    def journal(self):
        return self.data_dir / "case-0001.stnj"


def records_of(path):
    with path.open("rb") as file:
        return list(records.scan(file))


def states_in(path):
    return [message for message in journal.read_shown(path) if isinstance(message, TrajectoryState)]


def assert_goes_ahead(borders, state):
    assert isinstance(borders, TrajectoryBorders)
    assert borders.site_count == len(state.estimates[0].sites)
    assert borders.estimates == tuple(e.model_copy(update={"sites": ()}) for e in state.estimates)
    for name in Findings.model_fields.keys() - {"estimates", "seq", "clock_s"}:
        assert getattr(borders, name) == getattr(state, name)


def damage(path, *damaged):
    with path.open("r+b") as file:
        for record in damaged:
            file.seek(record.offset)
            file.write(bytes(record.size))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A stopped room that has recorded all of the descent but its end."""
    room = WatchedRoom(tmp_path_factory.mktemp("plain"))
    room.start()
    room.record(EVENTS[:-1])
    room.stop()
    return room


@pytest.fixture
def room(tmp_path):
    made = WatchedRoom(tmp_path / "data")
    yield made
    made.stop()


@pytest.fixture
def copy(plain, room):
    shutil.copytree(plain.data_dir, room.data_dir)
    return room.journal


def test_each_state_has_its_borders_ahead_and_both_are_stored_first(plain):
    ahead, states = plain.findings[::2], plain.findings[1::2]
    assert [borders.site_count for borders in ahead] == list(range(surgery.SITES + 1))
    assert ahead[-1].estimates[0].stn_exit_mm is not None
    for borders, state in zip(ahead, states, strict=True):
        assert_goes_ahead(borders, state)
    assert plain.last_stored == [BORDERS, SITE_TABLE] * len(states)


def test_a_late_state_takes_no_more_room_than_an_early_one(plain):
    sizes = [record.size for record in records_of(plain.journal) if record.type == SITE_TABLE]
    assert sizes[-1] < 1.3 * sizes[3]


@pytest.mark.parametrize("part", ["facts_numbers", "rows"])
def test_a_change_in_the_sites_alone_is_no_repeat_of_a_state(plain, part):
    stored = [record for record in records_of(plain.journal) if record.type == SITE_TABLE]
    with plain.journal.open("rb") as file:
        earlier, table = (table_of(records.read(file, record)) for record in stored[-2:])
    assert crc_of(table.model_copy(update={part: getattr(earlier, part)})) != crc_of(table)


def test_the_borders_wait_for_no_spectra_and_an_edit_meanwhile_gets_its_own(room):
    room.start()
    room.record(EVENTS[: STARTS[2]])
    room.delayed = []
    room.record(EVENTS[STARTS[2] : STARTS[3]])
    borders = room.findings[-1]
    assert borders.site_count == 3
    assert len(room.shown().estimates[0].sites) == 2

    room.annotate("note", text="between the two")
    assert room.findings[-1] is borders
    room.let_spectra_through()
    *_, state, next_borders, next_state = room.findings
    assert_goes_ahead(borders, state)
    assert_goes_ahead(next_borders, next_state)
    assert next_borders.estimates[0].annotations
    assert all(len(site.lfp) == 2 for track in state.estimates for site in track.sites)


def test_a_stop_between_the_borders_and_their_state_loses_neither(plain, room):
    room.start()
    room.record(EVENTS[: STARTS[2]])
    room.delayed = []
    room.record(EVENTS[STARTS[2] : STARTS[3]])
    room.delayed = None
    room.start()
    assert states_in(room.journal) == room.published == plain.published[:4]


def test_every_state_is_read_back_through_edits_and_restarts(room):
    def set_up(**fields):
        room.ask(SetUp, setup=Setup(**fields), case_id="case", descent=1)

    between_sites = [
        lambda: room.annotate("note", text="a note"),
        lambda: set_up(macro_offset_mm=3),
        room.start,
        lambda: room.annotate("exclude", electrode="Central", sites=(2,)),
        lambda: room.ask(CorrectDepth, shift_mm=0.123456, case_id="case", descent=1),
        lambda: room.annotate("note", text="another"),
    ]
    room.start()
    room.record(EVENTS[: STARTS[5]])
    for site, act in enumerate(between_sites, 5):
        act()
        room.record(EVENTS[STARTS[site] : STARTS[site + 1]])
    room.record(EVENTS[-1:])
    room.annotate("exclude", electrode="Anterior", sites=(3,))
    assert room.published[-1].as_shown is not None
    assert states_in(room.journal) == room.published


@pytest.mark.parametrize("kind", [BORDERS, SITE_TABLE])
def test_a_damaged_record_costs_its_own_state_alone(plain, copy, kind, caplog):
    damage(copy, [record for record in records_of(copy) if record.type == kind][7])
    assert states_in(copy) == plain.published[:7] + plain.published[8:]
    assert "damaged" in caplog.text


def test_longer_damage_spares_the_depths_and_the_final_state(plain, room, copy):
    index = records_of(copy)
    tables = [record for record in index if record.type == SITE_TABLE]
    starts = [record for record in index if record.type == SiteStart.TYPE.encode()]
    damage(copy, *tables[7:9], starts[12])
    assert states_in(copy) == plain.published[:7]
    depths_mm = [e.depth_mm for e in journal.read_events(copy) if isinstance(e, SiteStart)]
    assert depths_mm == [EVENTS[at].depth_mm for at in STARTS]

    room.start()
    assert states_in(copy)[-1] == room.shown()
    assert len(room.shown().estimates[0].sites) == surgery.SITES


def test_a_final_state_needs_no_other_record(room, copy):
    room.start()
    room.record(EVENTS[-1:])
    room.stop()
    *others, final = (r for r in records_of(copy) if r.type in (BORDERS, *STATE_TYPES))
    damage(copy, *others)
    assert final.type == STATE
    assert states_in(copy) == room.published[-1:]


def test_a_client_gives_the_borders_only_if_asked(running, case_id):
    def findings(client):
        found = []
        while not (found and found[-1].TYPE == "trajectory_state" and found[-1].estimates[0].final):
            found.append(wait_for(client, Findings, lambda message: message.case_id == case_id))
        return found

    start, *rest = surgery.descent(case_id)[: STARTS[3]]
    with (
        running.client() as released,
        running.client(borders=True) as asking,
        Source(running.link) as source,
    ):
        # A new case comes in a snapshot, which has no borders.
        surgery.deliver(source, [start])
        for client in (released, asking):
            wait_for(client, TrajectoryState, lambda state: state.case_id == case_id)
        surgery.deliver(source, [*rest, EVENTS[-1]])
        both, states = findings(asking), findings(released)
    assert {type(state) for state in states} == {TrajectoryState}
    assert len(both) == 2 * (3 + 1)
    for borders, state in zip(both[::2], both[1::2], strict=True):
        assert_goes_ahead(borders, state)
