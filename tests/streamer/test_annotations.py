"""The team's changes, against real services."""

import io
import json
import os
import shutil
import time

import pytest

from stnlive import journal
from stnlive.analysis.offline import analyze_events
from stnlive.api import Annotation, Annotator, Client, Link, Setup, StnliveError, TrajectoryState
from stnlive.cli.main import main
from stnlive.protocol import keys, limits
from stnlive.protocol.acquisition import SiteStart, TrajectoryEnd
from stnlive.protocol.annotator import deliver
from stnlive.protocol.delivery import SetDepth
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.edits import Annotate
from stnlive.protocol.published import Snapshot
from stnlive.protocol.source import Source
from tests.support import disks, surgery
from tests.support.disks import is_held_open
from tests.support.marks import needs_file_size_limit
from tests.support.released import FORMAT_1_JOURNAL
from tests.support.service import TIMEOUT_S, wait_for, wait_for_final

EVENTS = surgery.descent()
SITE_AT = [at for at, event in enumerate(EVENTS) if isinstance(event, SiteStart)]


def borders(estimate):
    return [
        v for name, v in vars(estimate).items() if name.endswith(("_mm", "_interval", "caveats"))
    ]


def said(state):
    return {a.id: a for estimate in state.estimates for a in estimate.annotations}


def state_with(client, condition, descent=1):
    return wait_for(client, TrajectoryState, lambda s: s.descent == descent and condition(s))


def play(service, events):
    with Source(service.link) as source, service.client() as client:
        surgery.deliver(source, events)
        return surgery.final_of(client, events[0].case_id)


@pytest.fixture
def annotator(running):
    with Annotator(running.link, TIMEOUT_S) as opened:
        yield opened


@pytest.mark.slow
def test_an_excluded_site_counts_as_if_it_had_never_been(running, annotator, case_id):
    before = play(running, events := surgery.descent(case_id))
    entry = next(site for site in before[0].sites if site.depth_mm == before[0].stn_entry_mm)
    with running.client() as client:
        annotator.annotate("stn_entry", electrode="central", depth_mm=9.0)
        made = annotator.annotate("exclude", electrode="1", depth_mm=round(entry.depth_mm, 1))
        central, lateral = state_with(client, lambda state: made.id in said(state)).estimates
        without = surgery.analyzed(
            events[: SITE_AT[entry.index]] + events[SITE_AT[entry.index + 1] :]
        )
        assert central.stn_entry_mm == without[0].stn_entry_mm != before[0].stn_entry_mm
        assert [s.psi for s in central.sites if s.region] == [s.psi for s in without[0].sites]
        assert [s.index for s in central.sites if "excluded" in s.flags] == [entry.index]
        assert central.final
        assert lateral.sites == before[1].sites
        assert annotator.withdraw() == made
        central, _ = state_with(client, lambda state: made.id not in said(state)).estimates
    assert borders(central) == borders(before[0])
    assert [(a.kind, a.depth_mm) for a in central.annotations] == [("stn_entry", 9.0)]


def test_quiet_pauses_in_a_stimulation_phase_move_no_border(running, annotator, case_id):
    inside = next(s.index for s in surgery.undisturbed()[0].sites if s.region == "dlor") + 3
    depth_mm = EVENTS[SITE_AT[inside]].depth_mm
    pauses = [event for step in range(6) for event in surgery.site(depth_mm - step / 2)]
    events = surgery.descent(case_id)
    with Source(running.link) as source, running.client() as client:
        surgery.deliver(source, events[: SITE_AT[inside]])
        annotator.annotate("stimulation_start")
        frozen = state_with(client, lambda s: said(s) and len(s.estimates[0].sites) == inside)
        surgery.deliver(source, pauses)
        after = state_with(client, lambda s: len(s.estimates[0].sites) == inside + 6)
        assert list(map(borders, after.estimates)) == list(map(borders, frozen.estimates))
        assert surgery.analyzed(events[: SITE_AT[inside]] + pauses)[0].stn_exit_mm is not None
        annotator.annotate("stimulation_end")
        surgery.deliver(source, events[SITE_AT[inside] :])
        final = surgery.final_of(client, case_id)
    assert list(map(borders, final)) == list(map(borders, surgery.undisturbed()))
    assert sum("stimulation_phase" in site.flags for site in final[1].sites) == 6


def test_bad_annotations_name_their_cause_and_store_nothing(running, annotator, case_id):
    play(running, surgery.descent(case_id))
    on_track = {"electrode": "Central"}
    for kind, fields, cause in [
        ("nota", {}, "not a kind"),
        ("note", {"text": " "}, "needs text"),
        ("note", {"text": "x" * 501}, "text can have at most 500 characters"),
        ("note", {"text": "\udcff"}, "text"),
        ("note", {"text": "x", "depth_mm": float("nan")}, "depth_mm"),
        ("note", {"text": "x", "descent": 2}, "no trajectory number 2"),
        ("note", {"text": "x", "current_ma": 1}, "has no current_ma"),
        ("note", {"txt": "x"}, "no field 'txt'"),
        ("stn_entry", {}, "which electrode .*'Central', 'Anterior'"),
        ("stn_exit", {"electrode": "Medial"}, "not one of the electrodes"),
        ("exclude", {"depth_mm": 30}, "no site at 30 mm. The nearest"),
        ("exclude", {"sites": [20]}, "not been recorded"),
        ("response", {"body_part": "tail"}, "not one of face"),
        ("stimulation", {**on_track, "current_ma": 2, "benefit_ma": 3}, "above the highest"),
        ("stimulation_end", {}, "not frozen"),
        ("lead", {**on_track, "lead_model": "3389"}, "bottom edge"),
        ("lead", {**on_track, "depth_mm": 0}, "which model"),
        ("lead", {**on_track, "depth_mm": 0, "lead_model": "abbott"}, "several"),
    ]:
        with pytest.raises(StnliveError, match=cause):
            annotator.annotate(kind, **fields)
    with pytest.raises(StnliveError, match="share a hole"):
        annotator.set_up(Setup(holes={"Central": "medial", "Anterior": "medial"}))
    with pytest.raises(StnliveError, match="no such annotation"):
        annotator.withdraw()
    with pytest.raises(StnliveError, match="another case"):
        annotator.close_case("the last patient's")
    assert [change.TYPE for change in journal.read_edits(running.journals()[-1])] == ["set_up"]


def test_a_flood_is_told_to_wait(running, case_id):
    play(running, surgery.descent(case_id))
    with Annotator(running.link, TIMEOUT_S) as annotator:
        began = time.monotonic()
        ids = {
            annotator.annotate("note", text="x").id for _ in range(2 * limits.MAX_EDITS_PER_S + 1)
        }
        assert time.monotonic() - began > 1
    with running.client() as client:
        state_with(client, lambda state: said(state).keys() == ids)


def test_the_command_adds_corrects_and_undoes(running, case_id, capsys):
    events = surgery.descent(case_id)
    play(running, [*events, events[0].model_copy(update={"trajectory": "RT1"}), TrajectoryEnd()])

    def annotate(*arguments):
        code = main(["annotate", *arguments, "--settings", str(running.settings)])
        out, err = capsys.readouterr()
        return code, out + err

    code, printed = annotate(
        "note", "--trajectory", "lt1", "--text", "[red]\x1b[2J", "--depth-mm", "-1.5"
    )
    wording = "Saved on the left side (LT1): Note, all tracks at -1.50: [red]\\x1b[2J\n"
    assert (code, printed.split(maxsplit=1)[1]) == (0, wording)
    with running.client() as client:
        state_with(client, said)
    corrected = annotate("note", "--id", printed.split()[0], "--text", "b")[1]
    assert 'at -1.50: b. It is now text "b", and was text "[red]' in corrected
    nothing = "stnlive: error: not saved: there is no edit of yours to take back\n"
    assert annotate("undo", "--trajectory", "2") == (1, nothing)
    assert "left side (LT1); change taken back: Note" in annotate("undo")[1]
    assert "left side (LT1); taken back: Note" in annotate("undo", "--trajectory", "1")[1]
    assert annotate("undo") == (1, nothing)
    assert "1 'LT1', 2 'RT1'" in annotate("note", "--trajectory", "LT2", "--text", "a")[1]


@pytest.mark.slow
def test_they_survive_a_kill_once_and_replay_and_evaluate_use_them(service, tmp_path, capsys):
    service.configure(case={"anaesthesia": "Asleep", "macro_offset_mm": 10})
    service.start()
    ours = play(service, EVENTS)[0]
    twice = Annotate(
        request_id="r", annotation=Annotation(kind="exclude", depth_mm=ours.stn_exit_mm)
    )
    with Annotator(service.link, TIMEOUT_S) as annotator:
        annotator.annotate("stn_entry", electrode="Central", depth_mm=ours.stn_entry_mm + 0.5)
        annotator.annotate("no_stn", electrode="Anterior")
        assert (
            annotator.annotate("stimulation", electrode="Central", depth_mm=-9).macro_depth_mm == 1
        )
        # So that the last one is confirmed, but in no state yet.
        service.node("detector").suspend()
        first = deliver(annotator, twice)
        service.kill()
        (path,) = service.journals()
        assert main(["report", str(path), "--out", str(tmp_path / "report")]) == 0
        assert "exclude" in next(tmp_path.glob("report/*-annotations.csv")).read_text()
        service.start()
        assert deliver(annotator, twice) == first
    with service.client() as client:
        shown = state_with(client, lambda state: "r" in said(state))
    assert len(said(shown)) == 4
    assert (shown.setup.side, shown.setup.anaesthesia) == ("left", "asleep")
    *_, offline = analyze_events(journal.read_record(path, hindsight=True), DetectorConfig())
    assert (offline.estimates, offline.setup) == (shown.estimates, shown.setup)

    assert service.run("replay", path, "--speed", "max").process.returncode == 0
    with service.client() as client:
        state_with(client, lambda s: s.case_id != "case" and s.estimates == shown.estimates)

    (cases := tmp_path / "cases").mkdir()
    for name in ("a.stnj", "a copy.stnj"):
        shutil.copy(path, cases / name)
    capsys.readouterr()
    assert main(["evaluate", str(cases), "--json", "--method", "adaptive", "--jobs", "1"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert scores["tracks"] == 2
    assert scores["stn_entry_mean_mm"] == {"value": pytest.approx(0.5), "n": 1}
    assert scores["stn_entry_invented"] == {"value": 1, "n": 1}
    assert scores["stn_exit_mean_mm"]["n"] == 0


@pytest.mark.slow
@needs_file_size_limit
def test_a_write_that_fails_says_so_and_never_appears_later(service):
    play(service.start(), EVENTS)
    streamer = service.node("streamer")
    disks.limit_file_size(streamer, service.journals()[0].stat().st_size + 10)
    with Annotator(service.link) as annotator, service.client() as client:
        with pytest.raises(StnliveError, match="not saved: the journal cannot be written"):
            annotator.annotate("note", text="first")
        disks.limit_file_size(streamer, None)
        annotator.annotate("note", text="second")
        assert [a.text for a in said(state_with(client, said)).values()] == ["second"]
    assert b"first" not in service.journals()[0].read_bytes().replace(b"first_sample", b"")


@pytest.mark.slow
def test_after_a_closed_case_one_source_fills_two_journals_across_restarts(service):
    service.start()
    with Source(service.link) as source, Annotator(service.link, TIMEOUT_S) as annotator:
        with service.client() as client:
            surgery.deliver(source, EVENTS)
            wait_for_final(client)
            annotator.close_case("case")
            assert wait_for(client, Snapshot, lambda snapshot: snapshot.count <= 2)
        service.kill()
        service.start()
        with pytest.raises(StnliveError, match="no case is open"):
            annotator.annotate("note", text="too late")
        surgery.deliver(source, EVENTS)
        service.kill()
        service.start()
        surgery.deliver(source, EVENTS)
    assert [journal.count_sites(path) for path in service.journals()] == [20, 40]
    assert len({journal.read_header(path).case_id for path in service.journals()}) == 2


@pytest.mark.slow
def test_a_display_key_only_reads_and_a_released_journal_can_be_annotated(service, tmp_path):
    pairs = {name: keys.create_pair(tmp_path / name) for name in ("service", "viewer", "writer")}
    service.configure(
        keys={
            "own": pairs["service"][1],
            "displays": [pairs["viewer"][0]],
            "writers": [pairs["writer"][0]],
        }
    )
    service.data_dir.mkdir()
    os.utime(shutil.copy(FORMAT_1_JOURNAL, service.data_dir / "case-0001.stnj"))
    with (service.data_dir / "case-0001.stnj").open("ab") as file:
        file.truncate(file.tell() - 1)
    service.start()
    viewer, writer = (
        Link(port=service.link.port, own_key=pairs[name][1], service_key=pairs["service"][0])
        for name in ("viewer", "writer")
    )
    with Annotator(viewer) as annotator, pytest.raises(StnliveError, match="may only read"):
        annotator.annotate("note", text="no")
    with Annotator(viewer) as annotator, pytest.raises(StnliveError, match="may only read"):
        deliver(annotator, SetDepth(request_id="typed", depth_mm=1))
    with Annotator(writer, TIMEOUT_S) as annotator, Client(viewer) as client:
        made = annotator.annotate("exclude")
        state = wait_for(client, TrajectoryState, said)
    assert list(said(state)) == [made.id]
    assert all(site.rms_uv for site in state.estimates[0].sites if not site.flags)


def test_the_command_queries_a_slip_and_takes_units(running, case_id, capsys, monkeypatch):
    play(running, surgery.descent(case_id))

    def annotate(kind, *arguments):
        arguments = [kind, "--electrode", "1", *arguments, "--settings", str(running.settings)]
        return main(["annotate", *arguments]), "".join(capsys.readouterr())

    code, printed = annotate("stimulation", "--depth-mm", "-1,5mm", "--current-ma", "2,5 mA")
    assert (code, "Central at -1.50" in printed, "up to 2.5 mA" in printed) == (0, True, True)
    assert "can be at most 25 mA" in annotate("stimulation", "--current-ma", "35")[1]
    code, printed = annotate("stn_exit", "--depth-mm", "-15")
    assert (code, "left side (LT1): The depth -15.00" in printed) == (1, True)
    assert "add --yes" in printed
    for answer, expected in (("\n", 1), ("y\n", 0)):
        terminal = io.StringIO(answer)
        terminal.isatty = lambda: True
        monkeypatch.setattr("sys.stdin", terminal)
        assert annotate("stn_exit", "--depth-mm", "-15")[0] == expected
    assert "It replaces" in annotate("stn_exit", "--depth-mm", "-16", "--yes")[1]
    assert len(journal.read_edits(running.journals()[-1])) == 1 + 3


def test_the_api_merges_refuses_and_undoes(running, annotator, case_id):
    play(running, surgery.descent(case_id))
    with Annotator(running.link, TIMEOUT_S) as other:
        test = annotator.annotate("stimulation", electrode="1", depth_mm=0, current_ma=4)
        annotator.correct(test, side_effect="capsular", side_effect_ma=2)
        assert other.correct(test, benefit="tremor", benefit_ma=1).side_effect == "capsular"
        with pytest.raises(StnliveError, match="changed this meanwhile, to side effect capsular"):
            other.correct(test, side_effect="mood")
        assert "was side effect capsular" in annotator.undo()
        assert annotator.withdraw(test.id).benefit == "tremor"
        with pytest.raises(StnliveError, match="removed this meanwhile"):
            other.correct(test, benefit_ma=2)


def test_the_journal_grows_with_its_notes_alone_and_gives_back_what_was_shown(
    running, annotator, case_id
):
    play(running, surgery.descent(case_id))
    path, published = running.journals()[-1], []
    size = path.stat().st_size
    with running.client() as client:
        for _ in range(15):
            note = annotator.annotate("note", text="x" * 500)
            published.append(state_with(client, lambda s, note=note: note.id in said(s)).estimates)
    # Each note costs its own record, and one of progress, with the STNs that were shown.
    assert path.stat().st_size - size < 15 * 1_500
    assert [m.estimates for m in list(journal.read_shown(path))[-15:]] == published


@pytest.mark.slow
def test_a_finished_case_is_reopened_as_it_was_recorded_and_is_free_once_closed(service):
    play(service.start("--target", "gpi"), EVENTS)
    service.stop()
    play(service.start(), surgery.descent("second"))
    lead = ["lead", "--electrode", "1", "--lead", "3389", "--depth-mm", "-1"]
    assert "Case 1 is open: left side (LT1)" in service.run("reopen", "case-0001.stnj").stdout
    assert "name it, as with --case 1" in service.run("annotate", *lead).stderr
    assert service.run("annotate", *lead, "--case", "1").process.returncode == 0
    with service.client() as client, Annotator(service.link, TIMEOUT_S) as annotator:
        state = state_with(client, said)
        assert (state.case_id, state.estimates[0].target) == ("case", "gpi")
        service.node("detector").suspend()
        annotator.reopen(1)
        annotator.annotate("note", text="too late for any state")
        annotator.close_case("case")
        assert not is_held_open(service.journals()[0], service.node("streamer"))
