"""A case keeps its settings, and what its descents showed, through restarts and upgrades."""

import csv
import io
import re
import shutil

import pytest

import stnlive
from stnlive.cli.main import main
from stnlive.displays.report import contents
from stnlive.displays.report.page import report_html
from stnlive.displays.report.tables import sites_csv
from stnlive.journal import findings
from stnlive.journal.messages import Progress
from stnlive.journal.records import SIGNATURE
from stnlive.journal.states import annotated
from stnlive.protocol.annotation import Setup
from stnlive.protocol.edits import CloseCase, ReopenCase, SetUp, Undo
from stnlive.protocol.estimate import SiteLfp
from stnlive.protocol.packing import pack_unstamped
from stnlive.settings.weights import shipped_weights
from stnlive.streamer import recovery
from tests.support import shown, surgery
from tests.support.room import Room

EVENTS = surgery.descent()
CUT = surgery.middle_of(EVENTS, 16)
LEAD = {"electrode": "Central", "depth_mm": -1, "lead_model": "3389"}
RELEASE = stnlive.__version__
OTHER_SETTINGS = {
    "target STN, not target GPi": {"service": {"target": "gpi"}},
    "method adaptive, not method hmm": {"service": {"method": "hmm"}},
    "the default weights, not calibration": {"weights": {"any_stn": -1000}},
    "its own priors": {"priors": {"entry_mm": -9, "entry_sd_mm": 0.5}},
    "its own [case] table": {"case": {"macro_offset_mm": 10}},
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Data folders with the whole descent, and with one that stops in the middle of a site."""
    folders = {}
    for name, events in (("whole", EVENTS), ("cut", EVENTS[:CUT])):
        room = Room(tmp_path_factory.mktemp(name))
        room.start()
        room.record(events)
        assert room.shown().estimates[0].stn_entry_mm is not None
        folders[name] = room.data_dir, room.shown()
        room.stop()
    return folders


@pytest.fixture
def room(tmp_path):
    made = Room(tmp_path / "data")
    yield made
    made.stop()


@pytest.fixture
def take(room, recorded):
    """Gives the room one of those folders, and returns the last state that was shown."""

    def take(name):
        folder, state = recorded[name]
        shutil.copytree(folder, room.data_dir)
        return state

    return take


@pytest.fixture
def upgrade(monkeypatch):
    """Installs a release that finds no STN in the same signal."""

    def upgrade():
        monkeypatch.setattr(stnlive, "__version__", "9.0")
        monkeypatch.setitem(shipped_weights(), "any_stn", -1000)

    return upgrade


def found(state):
    entered = {"annotations": True, "final": True, "sites": {"__all__": {"lfp"}}}
    return [estimate.model_dump(exclude=entered) for estimate in state.estimates]


def reported(room):
    return contents.as_shown(room.data_dir / "case-0001.stnj")


def words_of(case):
    page = re.sub(r"<(script|style).*?</\1>", "", report_html(case).decode(), flags=re.DOTALL)
    return " ".join(re.sub("<.*?>", " ", page).split())


@pytest.mark.parametrize("difference", OTHER_SETTINGS)
def test_an_open_case_keeps_its_settings_and_the_room_is_told(room, take, recorded, difference):
    take("cut")
    room.start(**OTHER_SETTINGS[difference])
    assert difference in room.alarms()["case_settings"]
    room.record(EVENTS[CUT:])
    assert room.shown() == recorded["whole"][1]
    room.record([surgery.start(trajectory="RT1")])
    assert room.shown(2).estimates[0].target == "stn"
    assert room.shown(2).setup.macro_offset_mm is None


def test_the_next_case_has_the_new_settings_and_the_same_ones_raise_no_alarm(room, take):
    take("cut")
    room.start()
    assert room.alarms() == {}
    room.start(service={"target": "gpi"}, case={"macro_offset_mm": 10})
    room.record([surgery.start("next")])
    assert (room.shown().estimates[0].target, room.shown().setup.macro_offset_mm) == ("gpi", 10)
    assert room.alarms() == {}


def test_a_region_is_checked_against_the_target_of_its_own_case(room):
    room.start(service={"target": "gpi"})
    room.record([surgery.start(), *surgery.site(5), *surgery.site(4)])
    room.start(service={"target": "vim"})
    receipt = room.annotate("region", electrode="Central", region="gpe", depth_mm=5)
    assert receipt.annotation.region == "GPe"


def test_settings_that_damage_has_taken_are_not_passed_off_as_kept(room, take):
    take("cut")
    with (room.data_dir / "case-0001.stnj").open("r+b") as file:
        file.seek(len(SIGNATURE) + 40)
        file.write(b"damage")
    room.start()
    assert "cannot be restored" in room.alarms()["case_settings"]


@pytest.mark.parametrize("is_last_case", [True, False])
@pytest.mark.parametrize("name", ["whole", "cut"])
@pytest.mark.parametrize("what_changed", ["settings", "release"])
def test_later_entries_leave_the_findings(room, take, upgrade, what_changed, name, is_last_case):
    seen = take(name)
    if what_changed == "release":
        upgrade()
    room.start(service={"target": "gpi"} if what_changed == "settings" else {})
    if not is_last_case:
        room.record([surgery.start("next")])
    room.ask(ReopenCase, number=1)
    room.annotate("lead", **LEAD)
    room.annotate("stn_entry", electrode="Central", depth_mm=3)
    room.ask(SetUp, case_id="case", setup=Setup(side="right", macro_offset_mm=3, target="stn"))
    assert ("case_release" in room.alarms()) == (what_changed == "release")
    for state in (room.published[-1], room.shown(), reported(room).states[1]):
        assert (found(state), state.as_shown, state.setup.side) == (found(seen), None, "right")
        assert [a.kind for a in state.estimates[0].annotations] == ["lead", "stn_entry"]
    assert reported(room).settings["Estimates shown by"] == f"stnlive {RELEASE}"


def test_a_lead_waits_for_no_analysis(room, take, monkeypatch):
    take("whole")
    monkeypatch.setattr(recovery, "FEATURES_VERSION", 1000)
    room.start()
    room.ask(ReopenCase)
    room.annotate("lead", **LEAD)
    assert (room.requests, len(room.published)) == (0, 1)


def test_closing_after_an_upgrade_ends_the_trajectory_as_it_was_shown(room, take, upgrade):
    seen = take("cut")
    upgrade()
    room.start()
    room.ask(CloseCase, case_id="case")
    case = reported(room)
    state = case.states[1]
    assert (found(state), state.interrupted, state.estimates[0].final) == (found(seen), True, True)
    assert "never shown, and so left out: 1." in case.origin


def test_a_descent_that_goes_on_after_an_upgrade_names_both_releases(room, take, upgrade):
    take("cut")
    upgrade()
    room.start()
    room.record(EVENTS[CUT:])
    state = room.shown()
    assert (len(state.estimates[0].sites), state.as_shown) == (surgery.SITES, None)
    assert reported(room).settings["Estimates shown by"] == f"stnlive {RELEASE}, then stnlive 9.0"


@pytest.mark.parametrize("name", ["whole", "cut"])
def test_a_site_left_out_gives_both_until_it_is_undone(room, take, upgrade, name):
    seen = take(name)
    upgrade()
    room.start()
    room.ask(ReopenCase)
    room.annotate("exclude", sites=(2,))
    room.start()
    room.ask(ReopenCase)
    room.annotate("lead", **LEAD)
    assert room.shown().estimates[0].stn_entry_mm is None
    assert found(room.shown().as_shown) == found(seen)

    on_page = contents.of_display({1: room.shown()}, {}, 1, "")
    entry = f"{seen.estimates[0].stn_entry_mm:+.2f}"
    for case in (reported(room), on_page):
        summary, trajectory = words_of(case).split("trajectory 1 of 1")
        before, after = trajectory.split("Analysed again after the descent, since the team changed")
        assert "Analysed again after the descent. As shown during the descent: " in summary
        assert re.search(f"As shown during the descent.*{re.escape(entry)}", before)
        assert after.startswith(" which sites are left out. Another release, stnlive 9.0")
        assert "Trajectory 1 also had a new analysis" in after
    rows = list(csv.DictReader(io.StringIO(sites_csv(reported(room)).decode("utf-8-sig"))))
    assert "vmnr" in {row["region_as_shown"] for row in rows} - {row["region"] for row in rows}

    room.ask(Undo)
    room.ask(Undo)
    for state in (room.shown(), reported(room).states[1]):
        assert (found(state), state.as_shown) == (found(seen), None)


def test_a_corrected_target_gives_both_and_anonymising_reaches_both(room):
    room.start()
    room.record([surgery.start(trajectory="Mr Secret"), *EVENTS[1:]])
    room.ask(SetUp, setup=Setup(target="gpi"))
    case = reported(room)
    case.drop_free_text()
    assert re.search("As shown during.*STN crossed.*changed the target. All", words_of(case))
    assert "Secret" not in case.states[1].model_dump_json()


def test_borders_that_an_earlier_release_replaced_come_back(room, take):
    seen = take("whole")
    room.start()
    room.ask(ReopenCase)
    room.annotate("lead", **LEAD)
    lead = room.shown().estimates[0].annotations
    # As release 0.3 did when it was started for a pallidal surgery.
    erased = [e.model_copy(update={"target": "gpi", "stn_entry_mm": None}) for e in seen.estimates]
    bare = seen.model_copy(update={"estimates": tuple(erased), "software": None})
    progress = Progress(descent=1, sites=surgery.SITES, final=True, revision=2)
    case = room.recorder.case
    packed = pack_unstamped(annotated(bare, lead))
    case.store_state(case.trajectories[0], progress, packed, pack_unstamped(bare))
    room.start()
    room.ask(ReopenCase)
    for state in (room.shown(), reported(room).states[1]):
        assert (found(state), state.estimates[0].annotations) == (found(seen), lead)


@pytest.mark.parametrize(
    "command", [["plan", "--lead", "3389"], ["export"]], ids=["plan", "export"]
)
def test_a_new_analysis_of_a_journal_warns_of_other_borders(
    room, take, upgrade, command, monkeypatch, capsys, caplog
):
    take("whole")
    monkeypatch.chdir(room.data_dir)

    def warns():
        assert main([*command, "case-0001.stnj"]) == 0
        return "trajectory 1 has other borders" in capsys.readouterr().err + caplog.text

    assert not warns()
    upgrade()
    assert warns()


def test_a_later_macro_offset_moves_the_macro_contacts_alone():
    tip = SiteLfp.model_construct(contact="micro", depth_mm=2.0)
    macro = SiteLfp.model_construct(contact="macro", depth_mm=None)
    state = shown.state(shown.estimate(sites=(shown.site(2.0, 0, lfp=(tip, macro)),)))
    for offset_mm, expected_mm in ((3.0, 5.0), (None, None)):
        state = findings.restated(state, (), Setup(macro_offset_mm=offset_mm))
        assert [lfp.depth_mm for lfp in state.estimates[0].sites[0].lfp] == [2.0, expected_mm]


@pytest.mark.parametrize(
    ("track", "setup", "causes"),
    [
        ({}, Setup(anaesthesia="asleep", target="stn", side="left"), []),
        ({"dlor_exit_mm": 2.0}, Setup(anaesthesia="awake"), []),
        ({"dlor_exit_mm": 2.0}, Setup(anaesthesia="asleep"), ["anaesthesia"]),
        ({}, Setup(target="gpi"), ["target"]),
        ({"caveats": [{"code": "uncertain_target", "text": ""}]}, Setup(target="stn"), ["target"]),
    ],
)
def test_only_a_setup_that_bears_on_the_findings_calls_for_an_analysis(track, setup, causes):
    assert findings.causes_to_analyse(shown.state(shown.estimate(**track)), (), setup) == causes
