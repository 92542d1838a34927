"""BIDS data sets: their subjects, runs and sidecars, and the published ones."""

import json
import sys
import tomllib
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.recordings.bids.published import published_set
from stnlive.recordings.layouts import cases_in
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import explanation, read
from stnlive.recordings.targets import parse_targets
from tests.support import bids, documents
from tests.support.bids import DEPTHS, plain_set
from tests.support.files import counts, depths_of, layout_of, microvolts
from tests.support.formats import RATE, WRITERS

AS_STORED = ReadOptions(band="spike")


def names_of(trajectory):
    return [electrode.name for electrode in trajectory.electrodes]


def test_valencia_needs_no_flag(tmp_path, caplog):
    sides = {"left": bids.noise([7.504, 7.504, 3.114, 0.5, -0.883]), "right": bids.noise([9, 1])}
    left, right = read(bids.valencia(tmp_path, {"sub-01": sides}) / "sub-01")
    assert (left.name, depths_of(left)) == ("LT1", [7.504, 3.114, 0.5, -0.883])
    assert (right.name, depths_of(right)) == ("RT1", [9, 1])
    assert [(e.id, e.name) for e in left.electrodes] == [(2, "Electrode2"), (3, "Electrode3")]
    assert [electrode for electrode, *_ in layout_of(left.sites[0])] == [2, 2, 3, 3]
    assert (left.unit, left.targets) == ("counts", ("stn",))
    for word in ("Rosado-Muñoz", "not documented", "Electrode1 is left out of 7", "depths in um"):
        assert word in explanation(left)
    assert not caplog.text


def test_gdansk_needs_no_flag(tmp_path, caplog):
    targets = {"sub-P1": "STN_OR_GPi", "sub-P2": "GPi_AND_GPe", "sub-P3": "n/a"}
    top = bids.gdansk(tmp_path, targets, bids.noise([10, 9.8, -1]))
    found = [trajectory for subject in cases_in(top) for trajectory in read(subject)]
    assert [t.targets for t in found] == [("stn", "gpi"), ("gpi",), ("stn", "unknown")]
    assert (depths_of(found[0]), names_of(found[0])) == ([10, 9.8, -1], ["Anterior", "Central"])
    assert found[0].unit == "counts"
    # The excerpt that repeats this site is left out.
    assert layout_of(found[0].sites[0]) == [(1, 0, 1_700, False), (2, 0, 1_800, False)]
    assert not caplog.text
    assert read(top / "sub-P2", ReadOptions(target="stn"))[0].targets == ()
    assert read(top / "sub-P2", ReadOptions(uv_per_count=2))[0].unit == "µV"


def test_gdansks_doubtful_hole_is_an_electrode_beside_the_others(tmp_path):
    subject = bids.gdansk(tmp_path, {"sub-P1": "STN"}, bids.noise(DEPTHS)) / "sub-P1"
    table = subject / "sub-P1_scans.tsv"
    table.write_text(table.read_text().replace("\tcentral\n", "\tcentral_or_lateral\n"))
    for doi in (bids.GDANSK, ""):
        bids.describe(tmp_path, doi)
        bids.edit_scans(subject, lambda rows: [row for row in rows if "annot" not in row[0]])
        (trajectory,) = read(subject, ReadOptions(depth_sign="negative-above"))
        assert names_of(trajectory) == ["Anterior", "3Central"]


def test_mount_sinai_needs_no_flag(tmp_path, caplog):
    bids.describe(tmp_path, bids.MOUNT_SINAI, [("participant_id", "target"), ("sub-01", "GP")])
    sessions = {1: [("L", 1, 2.5)] * 5 + [("L", 2, 3.0)], 2: [("L", 1, 4.2), ("R", 2, -1.3)]}
    for number, runs in sessions.items():
        session = tmp_path / "sub-01" / f"ses-{number}"
        rows = [("filename", "acq_time", "hemisphere", "track", "depth_mm", "target")]
        for run, (side, track, mm) in enumerate(runs):
            channels = {f"{side}T{track}{kind}01": counts() for kind in ("micro", "macro")}
            file = bids.write_run(session, f"task-ultimatum_run-{run:02}", channels)
            rows.append((file, "n/a", {"L": "left", "R": "right"}[side], track, mm, "GP"))
        bids.write_tsv(session / f"sub-01_ses-{number}_scans.tsv", rows)
    assert [(t.name, names_of(t), depths_of(t), t.targets) for t in read(tmp_path)] == [
        ("LT1 session 1", ["LT1micro01"], [2.5], ("gp",)),
        ("LT2", ["LT2micro01"], [3.0], ("gp",)),
        ("LT1 session 2", ["LT1micro01"], [4.2], ("gp",)),
        ("RT2", ["RT2micro01"], [-1.3], ("gp",)),
    ]
    assert not caplog.text


def test_madison_needs_no_flag(tmp_path, caplog):
    bids.describe(tmp_path, bids.MADISON, [("participant_id", "implant_side"), ("sub-03", "Right")])
    rows = [("filename", "acq_time", "taps", "depth_label", "depth_mm_above_target")]
    for run, (mm, taps) in enumerate(product([10, 7.5, 5, 2], ["off", "on"]), 1):
        channels = {name: counts() for name in ("Ant", "Cen", "Pos")}
        file = bids.write_run(tmp_path / "sub-03", f"task-taps_acq-{taps}_run-{run:02}", channels)
        rows.append((file, "n/a", taps, f"{mm}a", mm))
    bids.write_tsv(tmp_path / "sub-03" / "sub-03_scans.tsv", rows)
    assert [(t.name, names_of(t), depths_of(t), t.targets, t.unit) for t in read(tmp_path)] == [
        (taps, ["Ant", "Cen", "Pos"], [10, 7.5, 5, 2], ("vim",), "counts") for taps in ("off", "on")
    ]
    assert not caplog.text


@pytest.mark.parametrize("table", ["filename\tdepth_mm\r\n", "", None])
def test_an_empty_subject_is_named_and_fails_nothing(tmp_path, capsys, caplog, table):
    subject = plain_set(tmp_path, cells=[[3]])
    bids.write_tsv(tmp_path / "sub-02/ieeg/sub-02_electrodes.tsv", [["name"]])
    if table is not None:
        (tmp_path / "sub-02/sub-02_scans.tsv").write_text(table)
    assert main(["analyze", str(tmp_path), "--json", "--jobs", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["path"] == str(subject)
    assert "sub-02: has no runs, and is left out" in caplog.text
    # A subject with signal is not empty, whatever its table says.
    bids.write_run(tmp_path / "sub-02", "task-mer", {"A": counts()})
    assert cases_in(tmp_path) == [subject, tmp_path / "sub-02"]


def test_an_empty_session_and_runs_that_no_table_lists_are_named(tmp_path, caplog):
    subject = plain_set(tmp_path)
    bids.write_tsv(subject / "ses-2/sub-01_ses-2_scans.tsv", [["filename", "depth_mm"]])
    bids.edit_scans(subject, lambda rows: rows[:4])
    assert depths_of(read(subject)[0]) == DEPTHS[:4]
    assert "ses-2_scans.tsv: has no rows" in caplog.text
    assert (
        "2 run(s) are in no scans.tsv, and are left out, such as sub-01_task-mer_run-5"
        in caplog.text
    )


@pytest.mark.parametrize(
    "spellings",
    [
        ["ieeg/{}.eeg"],
        ["ieeg/{}.vmrk"],
        ["{}.vhdr"],
        ["sub-01/ieeg/{}.vhdr"],
        ["ieeg\\{}.vhdr"],
        ["ieeg/{}.eeg", "ieeg/{}.json", "ieeg/{}.vhdr", "ieeg/{}.vmrk"],
    ],
)
def test_a_run_may_be_listed_by_any_of_its_files(tmp_path, caplog, spellings):
    subject = plain_set(tmp_path)
    for header in subject.glob("ieeg/*.vhdr"):
        header.with_suffix(".vmrk").touch()
    bids.edit_scans(
        subject, lambda rows: [(s.format(Path(f).stem), mm) for f, mm in rows for s in spellings]
    )
    (trajectory,) = read(subject, AS_STORED)
    assert depths_of(trajectory) == DEPTHS
    np.testing.assert_array_equal(microvolts(trajectory.sites[1]), counts(seed=20))
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "targets"),
    [
        ("STN", ("stn",)),
        ("Bilateral subthalamic nucleus", ("stn",)),
        ("STN and SNr", ("stn",)),
        ("GPi/STN", ("gpi", "stn")),
        ("left STN, right GPi", ("stn", "gpi")),
        ("VIM_AND_ZI", ("vim",)),
        ("GPi_OR_CMPF", ("gpi", "cmpf")),
        ("n/a", ()),
        ("not recorded", ()),
        ("2", ()),
        ("Globus pallidus internus", ("gpi",)),
        ("internal segment of the globus pallidus", ("gpi",)),
        ("posteroventral GPi", ("gpi",)),
        ("Sub-thalamic nucleus", ("stn",)),
        ("posterior subthalamic area", ("psa",)),
        ("Ventral intermediate nucleus of the thalamus", ("vim",)),
        ("left STN, right Vim", ("stn", "vim")),
        ("STN or ALIC", ("stn", "alic")),
        ("substantia nigra", ("sn",)),
    ],
)
def test_targets(text, targets):
    assert parse_targets(text) == targets


def test_a_set_that_lists_no_targets_is_of_the_stn_and_one_that_omits_a_subject_may_not_be(
    tmp_path,
):
    subject = plain_set(tmp_path)
    assert read(subject)[0].targets == ()
    bids.describe(tmp_path, participants=[("participant_id", "Target"), ("sub-02", "Vim")])
    assert read(subject)[0].targets == ("stn", "unknown")


def test_a_doi_is_matched_whole(tmp_path):
    for doi, name in [("10.82901/nemar.nm000406", "Valencia"), ("10.82901/nemar.nm0004061", "")]:
        bids.describe(tmp_path, doi)
        assert published_set(tmp_path).name == name


def test_the_manuals_example_of_a_new_set_is_all_that_it_takes(tmp_path, monkeypatch):
    (example,) = documents.examples("public-data.md", "toml")
    (table,) = tomllib.loads(example).values()
    monkeypatch.setattr("stnlive.recordings.bids.published._tables", lambda: [table])
    subject = plain_set(tmp_path, ["drive_position"], [[-5000], [-4000]])
    bids.describe(tmp_path, table["dois"][0])
    assert depths_of(read(subject)[0]) == [5, 4]


def test_the_set_a_subject_its_runs_and_its_table_are_one_case(tmp_path, monkeypatch):
    subject = plain_set(tmp_path)
    monkeypatch.chdir(subject)
    for path in (tmp_path, subject, subject / "ieeg", subject / "sub-01_scans.tsv", "."):
        (trajectory,) = read(path, AS_STORED)
        assert (depths_of(trajectory), trajectory.unit) == (DEPTHS, "µV")
        np.testing.assert_array_equal(microvolts(trajectory.sites[1]), counts(seed=20))


def test_subjects_are_never_joined(tmp_path):
    sites = {"left": bids.noise([2, 1])}
    top = bids.valencia(tmp_path, {"sub-01": sites, "sub-02": sites})
    (top / "sub-03" / "anat").mkdir(parents=True)
    (top / "sourcedata").mkdir()
    assert cases_in(top) == [top / "sub-01", top / "sub-02"]
    with pytest.raises(StnliveError, match="holds 2 subjects"):
        read(top)
    table = top / "sub-01" / "sub-01_scans.tsv"
    other = "../sub-02/ieeg/sub-02_task-mer_acq-left_run-01_ieeg.vhdr\tleft\tIN\t00500\n"
    table.write_text(table.read_text() + other)
    with pytest.raises(StnliveError, match="runs of sub-01 and of sub-02"):
        read(table)


def test_a_side_may_be_spelled_in_any_way_but_must_agree_with_the_files_name(tmp_path):
    top = bids.valencia(tmp_path, {"sub-01": {"left": bids.noise(DEPTHS)}})
    table = top / "sub-01" / "sub-01_scans.tsv"
    text = table.read_text()
    table.write_text(text.replace("\tleft", "\tL.", 1).replace("\tleft", "\tn/a", 1))
    assert [(t.name, depths_of(t)) for t in read(top)] == [("LT1", DEPTHS)]
    table.write_text(text.replace("\tleft", "\tright", 1))
    with pytest.raises(StnliveError, match="line 2: its side is right, but its file"):
        read(top)


def test_flags_name_the_columns(tmp_path):
    cells = [(99, -1000 * mm, side, "Post") for side in "RL" for mm in DEPTHS]
    subject = plain_set(tmp_path, ["depth", "Pos (x)", "half", "probe"], cells)
    columns = {"depth": "Pos (x)", "side": "half", "electrode": "probe"}
    found = read(
        subject, ReadOptions(columns=columns, depth_unit="um", depth_sign="negative-above")
    )
    assert [(t.name, names_of(t), depths_of(t)) for t in found] == [
        (name, ["Post"], DEPTHS) for name in ("RT1", "LT1")
    ]
    with pytest.raises(StnliveError, match=r"no column hemi for the side, only filename, .*half"):
        read(subject, ReadOptions(columns={"side": "hemi"}))


def test_a_table_with_no_known_depth_lists_its_columns(tmp_path):
    subject = plain_set(tmp_path, ["step"])
    with pytest.raises(StnliveError, match="one of filename, step with --depth-column"):
        read(subject)
    (subject / "sub-01_scans.tsv").unlink()
    with pytest.raises(StnliveError, match=r"has no scans\.tsv"):
        read(subject)


@pytest.mark.parametrize("name", ["plain.edf", "plain.nwb", "floats.vhdr"])
def test_runs_of_each_format_among_other_scans(tmp_path, name, caplog):
    run = f"ieeg/sub-01_task-mer_ieeg.{name.partition('.')[2]}"
    rows = [("filename", "depth_mm"), ("anat/sub-01_T1w.nii.gz", "n/a"), (run, 3)]
    bids.write_tsv(tmp_path / "sub-01_scans.tsv", rows)
    (tmp_path / "ieeg").mkdir()
    WRITERS[name](tmp_path / run, counts(20_000))
    (trajectory,) = read(tmp_path, AS_STORED)
    assert trajectory.rate_hz == RATE
    np.testing.assert_allclose(microvolts(trajectory.sites[0]), counts(20_000), atol=1e-3)
    assert not caplog.text


def test_bad_channels_and_those_of_other_types_are_left_out(tmp_path, caplog):
    subject = plain_set(tmp_path, channels=["Arm", "A", "B"], types={"Arm": "EMG"})
    for run, bad in ((1, ["A"]), (3, ["A", "B"])):
        signals = {name: counts() for name in ("Arm", "A", "B")}
        bids.write_run(subject, f"task-mer_run-{run}", signals, bad=bad, types={"Arm": "EMG"})
    (trajectory,) = read(subject)
    assert [(e.id, e.name) for e in trajectory.electrodes] == [(2, "A"), (3, "B")]
    assert depths_of(trajectory) == [8, 6, 2, 0, -2]
    assert [[s.electrode_id for s in site.load()] for site in trajectory.sites[:2]] == [[3], [2, 3]]
    assert "1 run(s) have only channels that are marked bad" in caplog.text


def test_sidecars_are_inherited_and_the_nearest_counts(tmp_path):
    subject = plain_set(tmp_path, channels=["A", "B"])
    for sidecar in sorted(subject.glob("ieeg/*_channels.tsv"))[1:]:
        sidecar.unlink()
    rows = [("name", "status"), ("A", "bad"), ("B", "good")]
    bids.write_tsv(tmp_path / "task-mer_channels.tsv", rows)
    bids.write_tsv(subject / "sub-01_task-rest_channels.tsv", [rows[0], ("B", "bad")])
    heard = [len(site.load()) for site in read(subject)[0].sites]
    assert heard == [2, 1, 1, 1, 1, 1]


def test_a_sidecar_that_contradicts_its_run_is_not_passed_over(tmp_path, caplog):
    subject = plain_set(tmp_path, channels=["A", "B"])
    stem = "ieeg/sub-01_task-mer_run"
    (subject / f"{stem}-1_ieeg.json").write_text(json.dumps({"SamplingFrequency": 24_000}))
    bids.write_tsv(subject / f"{stem}-2_channels.tsv", [("name", "status"), ("a_1", "bad")])
    assert depths_of(read(subject)[0]) == DEPTHS[2:]
    assert "its sidecar says 24000" in caplog.text
    assert "marks 'a_1' as bad" in caplog.text


def test_a_unit_that_is_no_voltage_in_the_table_of_channels_means_no_scale(tmp_path):
    subject = plain_set(tmp_path)
    for sidecar in subject.glob("ieeg/*_channels.tsv"):
        bids.write_tsv(sidecar, [("name", "units"), ("A", "n/a")])
    assert read(subject)[0].unit == "counts"


def test_sessions_are_apart_and_their_labels_are_not_passed_on(tmp_path):
    bids.describe(tmp_path)
    for date in ("20200101", "20210101"):
        session = tmp_path / "sub-01" / f"ses-{date}"
        runs = [bids.write_run(session, f"run-{k}", {"A": counts()}) for k in range(6)]
        rows = [("filename", "depth"), *zip(runs, DEPTHS, strict=True)]
        bids.write_tsv(session / f"sub-01_ses-{date}_scans.tsv", rows)
    assert [t.name for t in read(tmp_path)] == ["session 1", "session 2"]


def test_times_of_acquisition_give_the_order_and_a_second_descent_is_apart(tmp_path, caplog):
    cells = [(mm, f"2000-01-01T10:{k:02}:00") for k, mm in enumerate(2 * DEPTHS)]
    found = read(plain_set(tmp_path, ["depth", "acq_time"], sorted(cells)))
    assert [(t.name, depths_of(t)) for t in found] == [("T1", DEPTHS), ("T2", DEPTHS)]
    assert "a second descent begins" in caplog.text


POINTERS = {
    "annex pointer": b"/annex/objects/SHA256E-s8000--0123.eeg\n" + b"\n",
    "link as text": b"../../.git/annex/objects/Xx/Yy/SHA256E-s8000--0123.eeg",
    "lfs": b"version https://git-lfs.github.com/spec/v1\noid sha256:0123\nsize 8000\n",
}
if sys.platform != "win32":
    POINTERS["link"] = None


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg"])
@pytest.mark.parametrize("kind", POINTERS)
def test_a_run_that_was_not_downloaded_is_named_as_that(tmp_path, kind, suffix):
    subject = plain_set(tmp_path)
    path = subject / "ieeg" / f"sub-01_task-mer_run-2_ieeg{suffix}"
    path.unlink()
    if POINTERS[kind] is None:
        path.symlink_to(POINTERS["link as text"].decode())
    else:
        path.write_bytes(POINTERS[kind])
    with pytest.raises(StnliveError, match=f"{path.name}: was not downloaded.* 1 of the"):
        read(subject)


@pytest.mark.parametrize("name", ["LT1D2.000F0001.mpx", "LT1D2.000F0001.mat", "a.nwb", "a.csv"])
def test_any_other_file_that_was_not_downloaded_is_too(tmp_path, name):
    (tmp_path / name).write_bytes(POINTERS["lfs"])
    with pytest.raises(StnliveError, match="was not downloaded"):
        read(tmp_path / name)
