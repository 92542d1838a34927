"""What an export holds, as other tools and stnlive itself read it."""

import csv
import datetime
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pynwb
import pytest

from stnlive.journal import read_events
from stnlive.protocol.acquisition import Electrode, TrajectoryEnd
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.names import is_plain
from stnlive.study.labelled import read_labelled
from tests.support import documents, skips, surgery, windows
from tests.support.device import received_sites
from tests.support.exports import analysed, run
from tests.support.service import Service


@pytest.fixture(scope="module")
def nwb(exported):
    with pynwb.NWBHDF5IO(exported) as io:
        yield io.read()


@pytest.fixture(scope="module")
def estimates(journal):
    """The journal's own final estimates, which an export must give too."""
    return analysed(journal)


def everything_in(path):
    """All names, attributes, texts and stored times of an HDF5 file, and its bytes."""
    found = []

    def note(name, item):
        found.extend([name, *map(str, item.attrs.values())])
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "OS":
            found.append(str(item[()]))
        assert h5py.h5g.get_objinfo(item.id).mtime == 0, name

    with h5py.File(path) as file:
        note("/", file)
        file.visititems(note)
    return "\n".join(found) + path.read_bytes().decode("latin-1")


def without_text(estimates):
    return [
        e | {"annotations": [a | {"text": "", "id": ""} for a in e["annotations"]]}
        for e in estimates
    ]


def validate_bids(folder):
    if windows.WINE:
        pytest.skip(skips.NO_DENO)
    done = subprocess.run(
        [sys.executable, "-c", "from bids_validator_deno import cli; cli()", "--json", folder],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    issues = json.loads(done.stdout)["issues"]["issues"]
    assert [issue for issue in issues if issue["severity"] == "error"] == []
    assert done.returncode == 0


def test_every_sample_is_there_in_volts_and_every_gap_is_one(journal, nwb):
    table = nwb.intervals["sites"].to_dataframe().drop_duplicates(["descent", "site"])
    played = received_sites(read_events(journal))
    assert list(table.depth_mm) == [site.depth_mm for site in played]
    assert list(table.signal_lost) == [site.signal_lost for site in played]
    assert len(nwb.acquisition) == len(played) - 1
    for name, site in zip(table.series, played, strict=True):
        if not site.chunks:
            assert name == ""
            continue
        series = nwb.acquisition[name]
        assert (series.rate, series.data.compression) == (surgery.RATE_HZ, "gzip")
        numbers = list(series.electrodes.to_dataframe().number)
        expected_v = np.full(series.data.shape, np.nan)
        for chunk in site.chunks:
            for n, counts, uv in zip(
                chunk.electrodes, chunk.samples, chunk.uv_per_count, strict=True
            ):
                rows = slice(chunk.first_sample, chunk.end_sample)
                expected_v[rows, numbers.index(n)] = counts * (uv * 1e-6)
        np.testing.assert_allclose(series.get_data_in_units(), expected_v, rtol=1e-6)
    first = nwb.invalid_times.to_dataframe().iloc[0]
    assert (first.stop_time - first.start_time) * surgery.RATE_HZ == pytest.approx(500)


def test_our_borders_and_the_teams_are_kept_apart(estimates, nwb):
    found = estimates[0]
    ours = nwb.processing["stnlive"]["borders"].to_dataframe().iloc[0]
    assert (ours.electrode, ours.method, ours.status) == ("Central", "adaptive", "past_stn")
    assert ours.caveats == f"unheard: {found['caveats'][0]['text']}"
    for kind in ("stn_entry", "stn_exit"):
        assert ours[f"{kind}_mm"] == found[f"{kind}_mm"]
        assert {p: ours[f"{kind}_{p}"] for p in found[f"{kind}_interval"]} == found[
            f"{kind}_interval"
        ]
    sites = nwb.intervals["sites"].to_dataframe().query("descent == 1 and electrode == 'Central'")
    assert list(sites.region) == [site["region"] or "" for site in found["sites"]]
    assert "excluded" in sites["flags"].iloc[2]

    team = nwb.processing["team"]
    theirs = team["borders"].to_dataframe()
    assert (theirs.stn_entry_mm[0], theirs.stn_exit_mm[0], list(theirs.no_stn)) == (
        3.25,
        -1,
        [0, 1],
    )
    assert len(team["annotations"]) == 7
    lead = team["leads"].to_dataframe()
    assert (list(lead.bottom_mm), set(lead.tip_mm)) == ([-1.5, 0.5, 2.5, 4.5], {-3.0})


@pytest.mark.slow
def test_the_standards_own_checks_pass(exported):
    from nwbinspector import Importance, inspect_nwbfile

    assert pynwb.validate(path=exported) == []
    findings = list(inspect_nwbfile(exported, skip_validate=True))
    assert findings
    assert [f for f in findings if f.importance != Importance.BEST_PRACTICE_SUGGESTION] == []


def test_it_is_analysed_as_its_journal_is(journal, estimates, exported, tmp_path):
    assert without_text(analysed(exported.parent)) == without_text(estimates)
    assert [e["electrode"] for e in analysed(exported, "--electrode", "anterior")] == ["Anterior"]
    path, _ = run("export", journal, "--free-text", "--out", tmp_path)
    assert analysed(path) == estimates


@pytest.mark.slow
def test_the_teams_borders_are_its_labels(journal, exported):
    ours, theirs = read_labelled(exported.parent), read_labelled(journal)
    assert [track.truth for track in ours] == [track.truth for track in theirs]
    kept = [len(track.load().sites) - len(track.left_out) for track in ours]
    assert kept == [surgery.SITES, surgery.SITES - 2]
    flags = "--json", "--jobs", 1, "--method", "adaptive"
    assert run("evaluate", exported, *flags) == run("evaluate", journal, *flags)


def test_it_holds_no_name_path_or_date(journal, estimates, tmp_path):
    path, markers = map(Path, run("export", journal, "--no-names", "--out", tmp_path))
    held = everything_in(path) + markers.read_text(encoding="utf-8")
    today = datetime.date.today()
    for secret in ("Zoltana", "1961-04", "2031-05", "taken back", f"{today:%Y-%m}", "pytest-"):
        assert secret not in held
    assert "2000-01-01" in held
    first = analysed(path)[0]
    assert (first["trajectory"], first["electrode"]) == ("T1", "Electrode 1")
    assert first["sites"] == estimates[0]["sites"]
    assert "left,central,3.25,Top border,T1" in held


def test_unusual_names_are_pointed_out(tmp_path, caplog):
    electrodes = (Electrode(id=1, name="Central"), Electrode(id=2, name="../Zoltana"))
    record = [surgery.start(electrodes=electrodes), *surgery.site(5), TrajectoryEnd()]
    run("export", surgery.recorded(tmp_path / "data", record), "--out", tmp_path / "out")
    assert "'../Zoltana'" in caplog.text
    assert "Central" not in caplog.text
    assert all(map(is_plain, ["LT1", "Electrode 2", "left 2", "SPK 01 / Central", "RT12"]))
    assert not any(map(is_plain, ["Al", "Li Na", "2031-05-06", "06.05.31", "310506", "Lefton"]))


def test_markers_have_the_columns_of_lead_dbs(estimates, exported):
    with exported.with_name("sub-01_markers.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["side", "tract_label", "depth", "type", "session", "notes"]
    leads = {(r["session"], r["implanted_tract_label"], r["implanted_depth"]) for r in rows}
    assert {lead[1:] for lead in leads if lead[0] == rows[0]["session"]} == {("central", "-1.5")}
    central = [row for row in rows if (row["side"], row["tract_label"]) == ("left", "central")]
    tops = {r["notes"][:4]: float(r["depth"]) for r in central if r["type"] == "Top border"}
    assert tops == {"stnl": estimates[0]["stn_entry_mm"], "Team": 3.25}
    assert [row["depth"] for row in central if "tremor" in row["notes"].lower()] == ["2.0"]


@pytest.mark.slow
def test_a_bids_data_set_is_valid_and_takes_further_cases(
    journal, estimates, short_journal, tmp_path
):
    def export(path, *flags):
        return Path(run("export", path, "--format", "bids", "--out", tmp_path, *flags)[0])

    first = export(journal)
    expected = without_text(estimates)
    assert without_text(analysed(tmp_path)) == expected
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t60")
    before = {p: p.read_bytes() for p in tmp_path.rglob("*.*") if "participants" not in p.name}
    assert [export(short_journal).name, export(short_journal, "--subject", "P7").name] == [
        "sub-02",
        "sub-P7",
    ]
    assert {path: path.read_bytes() for path in before} == before
    assert not any("Zoltana" in path.name for path in tmp_path.rglob("*"))
    validate_bids(tmp_path)
    sidecar = json.loads(next(first.rglob("*_ieeg.json")).read_text())
    assert sidecar["SoftwareFilters"]["SpikeBand"]["HighPassHz"] == 300
    assert without_text(analysed(first)) == expected
    assert [track.name for track in read_labelled(tmp_path)] == [
        "sub-01/1/Anterior",
        "sub-01/1/Central",
    ]


@pytest.mark.parametrize("name", ["pallidal-track", "near-target"])
@pytest.mark.slow
def test_real_recordings_come_back_the_same(recordings, tmp_path, name):
    path, _ = run("export", recordings / name, "--out", tmp_path)
    assert analysed(path) == analysed(recordings / name)
    assert name not in everything_in(Path(path))


@pytest.mark.slow
def test_another_target_stays_another_target(tmp_path):
    journal = surgery.recorded(tmp_path / "data", config=DetectorConfig(target="gpi"))
    path, _ = run("export", journal, "--out", tmp_path)
    for recording in (journal, path):
        assert {(e["target"], e["status"]) for e in analysed(recording)} == {("gpi", "no_stn")}
    assert analysed(path, "--target", "stn")[0]["status"] == "past_stn"


@pytest.mark.slow
def test_it_can_be_replayed_with_its_annotations(estimates, exported, tmp_path):
    with Service(tmp_path) as service:
        assert service.run("replay", exported, "--speed", "max").process.returncode == 0
        (replayed,) = service.journals()
    assert [e["sites"] for e in analysed(replayed)] == [e["sites"] for e in estimates]


@pytest.mark.slow
def test_the_manuals_example_needs_no_stnlive(exported, tmp_path):
    (example,) = documents.examples("export.md", "python")
    (tmp_path / "export").mkdir()
    shutil.copy(exported, tmp_path / "export")
    script = f"import sys; sys.modules['stnlive'] = None\n{example}\nprint(len(axes.lines))"
    environment = os.environ | {"MPLBACKEND": "agg"}
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert int(lines) > surgery.SITES
    assert (tmp_path / "track.png").stat().st_size > 20_000


def test_each_site_has_one_interval_and_each_channel_a_name(nwb):
    depths = nwb.intervals["depths"].to_dataframe()
    sites = nwb.intervals["sites"].to_dataframe().drop_duplicates(["descent", "site"])
    assert list(depths.depth_mm) == list(sites.depth_mm)
    assert (depths.start_time.to_numpy()[1:] > depths.stop_time.to_numpy()[:-1]).all()
    assert list(nwb.electrodes["channel_name"][:2]) == ["T1E1", "T1E2"]


@pytest.mark.slow
def test_an_export_is_read_after_pynwb_has_added_to_it_and_copied_it(exported, tmp_path):
    script = """if True:
        import sys
        from pynwb import NWBHDF5IO

        with NWBHDF5IO(sys.argv[1]) as old, NWBHDF5IO(sys.argv[2], "w") as new:
            new.export(src_io=old, nwbfile=old.read(), write_args={"link_data": False})
        with NWBHDF5IO(sys.argv[2], "a") as io:
            nwb = io.read()
            sites = nwb.intervals["sites"]
            nwb.electrodes.add_column("mni", "-", data=[[1.0, 2.0, 3.0]] * len(nwb.electrodes))
            sites.add_column("cells", "-", data=[[1, 2]] * len(sites), index=True)
            io.write(nwb)
    """
    # In a process of its own, since HDF5 can abort.
    subprocess.run([sys.executable, "-c", script, exported, tmp_path / "copy.nwb"], check=True)
    assert analysed(tmp_path / "copy.nwb") == analysed(exported)
