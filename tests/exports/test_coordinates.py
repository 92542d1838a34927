"""The coordinates of a case: in the table, in markups, and in exports that are asked for them."""

import csv
import json
import math

import numpy as np
import pynwb
import pytest

from stnlive.cli.main import main
from stnlive.exports.coordinates import coordinates_csv, write_coordinates
from stnlive.exports.markers import markers_csv
from stnlive.exports.survey import SurveyedTrajectory
from stnlive.planning.markups import read_markups
from stnlive.planning.plan_files import read_plans
from stnlive.protocol.acquisition import SiteEnd, SiteStart, StreamChunk, TrajectoryEnd
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.edits import CorrectDepth, SetUp
from stnlive.settings.leads import LeadSettings, find_lead
from tests.exports.test_export import everything_in, validate_bids
from tests.support import shown, surgery
from tests.support.exports import run, said
from tests.support.plans import AT_3_MM, LEFT, RIGHT_ROW, in_space, table

LEAD = find_lead("medtronic-3389", LeadSettings().catalogue)
HOLES = {"Central": "central", "Lateral": "lateral"}
SETUP = Setup(side="left", holes=HOLES, macro_offset_mm=3, plan=LEFT)
LEFT_LATERAL = pytest.approx(AT_3_MM["lateral"]["left"], abs=0.01)
RIGHT_LATERAL = pytest.approx(AT_3_MM["lateral"]["right"], abs=0.01)


def site_with_macro(depth_mm):
    noise = surgery.chunk(0, 1000)
    macro = StreamChunk(**vars(noise) | {"stream": "macro_lfp", "rate_hz": 1000})
    return [SiteStart(depth_mm=depth_mm), surgery.chunk(0, surgery.RATE_HZ), macro, SiteEnd()]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """LT1 has a plan, and was recorded 1 mm too low. RT1 has neither a plan nor a macro offset."""
    lateral = {"electrode": "Lateral"}
    record = [
        *(surgery.start(), *site_with_macro(2), *site_with_macro(-1)),
        SetUp(request_id="plan", descent=1, setup=SETUP),
        said(1, kind="stn_entry", depth_mm=2, **lateral),
        said(2, kind="stimulation", depth_mm=-1, current_ma=2, text="Zoltana", **lateral),
        said(3, kind="lead", depth_mm=1.25, lead_model=LEAD.name, lead=LEAD, **lateral),
        said(4, kind="response", depth_mm=2, stimulus="touch", body_part="arm", **lateral),
        CorrectDepth(request_id="shift", descent=1, shift_mm=1),
        *(TrajectoryEnd(), surgery.start(trajectory="RT1"), *surgery.site(3), TrajectoryEnd()),
    ]
    return surgery.recorded(tmp_path_factory.mktemp("case"), record)


@pytest.fixture(scope="module")
def right_plan(tmp_path_factory):
    return table(tmp_path_factory.mktemp("plan"), RIGHT_ROW)


@pytest.fixture(scope="module")
def rows(case, right_plan):
    return list(csv.DictReader(run("coordinates", case, "--plan", right_plan)))


def point(row, suffix="_mm"):
    return tuple(float(row[f"{axis}{suffix}"]) for axis in "xyz")


def tsv(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def test_all_that_lies_at_3_mm_is_at_the_known_point(rows):
    at_3_mm = [row for row in rows if (row["electrode"], row["depth_mm"]) == ("Lateral", "3.0")]
    left = {row["kind"]: point(row) for row in at_3_mm if row["trajectory"] == "LT1"}
    kinds = ("site", "macro_site", "team_stn_entry", "stimulation", "response", "lead_contact")
    assert left == dict.fromkeys(kinds, LEFT_LATERAL)
    assert [point(row) for row in at_3_mm if row["trajectory"] == "RT1"] == [RIGHT_LATERAL]
    leads = [(r["electrode"], float(r["depth_mm"])) for r in rows if r["kind"].startswith("lead")]
    assert leads == [("Lateral", mm) for mm in (0.75, 3, 5, 7, 9)]


def test_each_row_says_its_space_and_has_only_its_own_measures(rows):
    stated = {(row["space"], row["axes"], row["origin"]) for row in rows}
    assert stated == {("mcp", "RAS", "mid-commissural point")}
    assert {row["kind"] for row in rows if row["rms_uv"]} == {"site"}
    assert "Zoltana" not in str(rows)


def test_a_refusal_prints_no_table(case, tmp_path, capsys):
    path = table(tmp_path, RIGHT_ROW.replace("12", "-12").replace("38", "-38"))
    assert main(["coordinates", str(case), "--plan", str(path)]) == 1
    printed = capsys.readouterr()
    assert (printed.out, f"{path}, line 2: RT1: the side is right" in printed.err) == ("", True)


@pytest.mark.parametrize("space", ["ras", "lps"])
def test_markups_are_read_back_to_the_same_points(tmp_path, space):
    region = Annotation(kind="region", region="=target", depth_mm=3, bottom_mm=1)
    estimate = shown.estimate(electrode="=1+1", trajectory="LT1", annotations=(region,))
    plan = in_space(LEFT, space)
    case = [(shown.state(estimate), Setup(side="left", holes={"=1+1": "lateral"}, plan=plan))]
    table_path, markups_path = write_coordinates(case, tmp_path)
    assert write_coordinates(case, tmp_path)[0].name == "stnlive-coordinates-2.csv"
    assert table_path.read_bytes() == coordinates_csv(case)
    rows = list(csv.DictReader(table_path.read_text("utf-8-sig").splitlines()))
    assert {row["electrode"] for row in rows} == {"'=1+1"}
    assert {"stn_entry", "team_region_top", "team_region_base"} <= {row["kind"] for row in rows}

    _, track, sites, findings = read_markups(markups_path)
    read = [own.position_mm for markup in (sites, findings) for own in markup.points]
    assert (read, sites.space) == ([point(row) for row in rows], space)
    ends = [own.position_mm for own in track.points]
    assert (track.is_line, ends) == (True, [read[0], sites.points[-1].position_mm])
    assert [(filed.name, filed.plan) for filed in read_plans([markups_path])] == [("LT1", plan)]


def test_an_export_has_no_coordinates_unless_asked_but_a_row_for_each_macro(case, tmp_path):
    path, _ = run("export", case, "--free-text", "--out", tmp_path)
    held = everything_in(tmp_path / path)
    assert not any(word in held for word in ("x_mm", "commissur", "positions"))
    with pynwb.NWBHDF5IO(path) as io:
        nwb = io.read()
        names = ["T1E1", "T1E2", "T2E1", "T2E2", "T1E1macro", "T1E2macro"]
        assert list(nwb.electrodes["channel_name"][:]) == names
        series = nwb.processing["ecephys"]["MacroLFP"]["descent_01_site_0000"]
        assert list(series.electrodes.to_dataframe().channel_name) == names[4:]


def test_an_export_that_is_asked_has_them_and_gives_them_back(case, tmp_path, caplog):
    path, _ = run("export", case, "--coordinates", "--out", tmp_path)
    assert "RT1 has no plan" in caplog.text
    with pynwb.NWBHDF5IO(path) as io:
        nwb = io.read()
        contacts = nwb.electrodes.to_dataframe().set_index("channel_name")
        assert point(contacts.loc["T1E1"]) == LEFT.target_mm
        assert point(contacts.loc["T1E2macro"]) == LEFT_LATERAL
        assert np.isnan(point(contacts.loc["T2E1"])).all()
        assert point(nwb.intervals["sites"].to_dataframe().iloc[1]) == LEFT_LATERAL
        positions = nwb.processing["stnlive"]["positions"].to_dataframe()
        assert point(positions[positions.kind == "stimulation"].iloc[0]) == LEFT_LATERAL
    assert run("coordinates", path) == run("coordinates", case)


@pytest.mark.slow
def test_bids_with_positions_is_valid_and_plans_go_by_the_recorded_names(
    case, right_plan, tmp_path
):
    run("export", case, "--format", "bids", "--plan", right_plan, "--no-names", "--out", tmp_path)
    folder = tmp_path / "sub-01" / "ieeg"
    contacts = {row["name"]: row for row in tsv(folder / "sub-01_electrodes.tsv")}
    assert point(contacts["T1E2macro"], "") == LEFT_LATERAL
    assert math.dist(point(contacts["T2E2"], ""), (12, -3, -4)) == pytest.approx(2, abs=0.002)
    assert point(tsv(next(folder.glob("*02_events.tsv")))[1]) == RIGHT_LATERAL
    channels = [row["name"] for row in tsv(next(folder.glob("*01_channels.tsv")))]
    assert channels == ["T1E1", "T1E2", "T1E1macro", "T1E2macro"]
    system = json.loads((folder / "sub-01_coordsystem.json").read_text())
    assert system["iEEGCoordinateSystem"] == "Other"
    assert "mid-commissural point, in RAS" in system["iEEGCoordinateSystemDescription"]
    validate_bids(tmp_path)


def test_markers_have_the_leads_depth_and_tract_and_one_row_for_a_depth():
    central = {"electrode": "Central"}
    entry = Annotation(kind="stn_entry", depth_mm=2, **central)
    note = Annotation(kind="note", depth_mm=2, text="loud", **central)
    lead = Annotation(kind="lead", depth_mm=-1.5, lead=LEAD, electrode="Lateral")
    tracks = [
        shown.estimate(annotations=(entry, note), **central),
        shown.estimate(annotations=(lead,), electrode="Lateral"),
    ]
    trajectory = SurveyedTrajectory(surgery.start(), shown.state(*tracks), SETUP, (lead,), [])
    rows = list(csv.DictReader(markers_csv([trajectory]).decode("utf-8-sig").splitlines()))
    by_depth = {(row["tract_label"], float(row["depth"])): row for row in rows}
    assert len(by_depth) == len(rows)
    assert by_depth["central", 2]["type"] == "Top border"
    assert all(word in by_depth["central", 2]["notes"] for word in ("stnlive", "Team", "loud"))
    assert "Implanted lead" in by_depth["lateral", -1.5]["notes"]
    assert {(r["implanted_tract_label"], r["implanted_depth"]) for r in rows} == {
        ("lateral", "-1.5")
    }
