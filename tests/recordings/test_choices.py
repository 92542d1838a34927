"""No choice between columns, channels or sheets is made in silence, and refusals name causes."""

import csv
import io
import struct
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read
from tests.support.files import counts, depths_of, layout_of, microvolts, write_mat
from tests.support.formats import (
    RATE,
    WRITERS,
    write_brainvision,
    write_edf,
    write_nwb,
    write_workbook,
)

SIGNAL = counts(20_000)
TIMES = np.arange(len(SIGNAL)) / RATE
STATED = {"rate_hz": RATE, "uv_per_count": 1, "band": "spike"}


def listed(folder, *rows, **options):
    for name in "abcdef":
        np.save(folder / f"{name}.npy", counts(seed=ord(name)))
    (folder / "manifest.csv").write_text("\n".join(rows), encoding="utf-8")
    (trajectory,) = read(folder, ReadOptions(**STATED | options))
    return trajectory


def drafted(folder, capsys, *columns):
    assert main(["manifest", str(folder)]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    return [tuple(row[column] for column in columns) for row in rows]


@pytest.mark.parametrize(
    ("header", "taken", "other"),
    [
        ("Position,Distance to target", 3, "position"),
        ("EDT,Distance", 5, "distance"),
        ("DTT,Depth", 3, "dtt"),
    ],
)
def test_of_two_columns_the_surer_is_taken_and_the_other_named(
    tmp_path, caplog, header, taken, other
):
    rows = (f"file,{header}", "a.npy,5,3")
    assert depths_of(listed(tmp_path, *rows)) == [taken]
    assert f"and not {other}. For another, use --depth-column" in caplog.text
    caplog.clear()
    assert depths_of(listed(tmp_path, *rows, columns={"depth": other})) == [8 - taken]
    assert depths_of(listed(tmp_path, rows[0], "a.npy,4,4")) == [4]
    assert not caplog.text


def test_a_gain_that_changes_is_pointed_out_unless_the_scale_follows(tmp_path, caplog):
    header = "file,depth,Amplifier gain,uv_per_count"
    listed(tmp_path, header, "a.npy,2,100,1", "b.npy,1,20,5", uv_per_count=None)
    assert not caplog.text
    listed(tmp_path, header, "a.npy,2,100,1", "b.npy,1,20,1", uv_per_count=None)
    assert "line 3: the gain of T1 changes" in caplog.text


def test_signal_with_no_scale_is_in_counts_and_is_never_mixed_with_microvolts(tmp_path, caplog):
    np.save(tmp_path / "loud.npy", 1_000 * SIGNAL.astype(float))
    trajectory = listed(tmp_path, "file,depth", "loud.npy,2", uv_per_count=None)
    trajectory.sites[0].load()
    assert (trajectory.unit, caplog.text) == ("counts", "")
    with pytest.raises(StnliveError, match=r"b\.npy: does not state its scale"):
        listed(tmp_path, "file,depth,uv_per_count", "a.npy,2,1", "b.npy,1,", uv_per_count=None)


def test_rates_that_differ_by_rounding_are_one(tmp_path):
    def rate_hz(first, second):
        rows = (f"a.npy,2,{first}", f"b.npy,1,{second}")
        return listed(tmp_path, "file,depth,fs", *rows, rate_hz=None).rate_hz

    assert rate_hz(12_019.23, 12_018.6) == 12_019.23
    assert rate_hz(11_999.9, 12_000.000000000002) == 12_000
    with pytest.raises(StnliveError, match="needs one rate"):
        rate_hz(44_000, 44_100)


def test_a_depth_that_became_a_date_is_not_taken_for_micrometres(tmp_path):
    with pytest.raises(StnliveError, match=r"line 3: .* a date"):
        listed(tmp_path, "file,depth", "a.npy,9", "b.npy,45420", "c.npy,8", "d.npy,7")
    with pytest.raises(StnliveError, match="micrometres"):
        listed(tmp_path, "file,depth", "a.npy,45420", "b.npy,8000", "c.npy,50", "d.npy,0")


def test_minutes_that_a_spreadsheet_took_for_hours_are_named(tmp_path, caplog):
    np.save(tmp_path / "long.npy", SIGNAL)
    rows = ("long.npy,2,00:00:00,00:01:00", "long.npy,1,00:01:00,00:02:00")
    trajectory = listed(tmp_path, "file,depth,start,end", *rows)
    for site in trajectory.sites:
        site.load()
    assert "takes 1:30 for hours and minutes" in caplog.text


def test_the_channel_of_a_struct_array_is_its_element(tmp_path):
    signal = np.zeros((1, 3), [("data", object), ("time", object)])
    for k in range(3):
        signal[0, k] = counts(20_000, seed=k), TIMES
    savemat(tmp_path / "s.mat", {"signal": signal})
    for k in range(3):
        trajectory = listed(tmp_path, "file,depth,channel", f"s.mat,1,{k + 1}")
        np.testing.assert_array_equal(microvolts(trajectory.sites[0]), counts(20_000, seed=k))


def test_a_channel_that_is_the_column_of_times_is_named_as_that(tmp_path, caplog):
    np.savetxt(tmp_path / "t.csv", np.column_stack([TIMES, SIGNAL, -SIGNAL]), "%.6f", ",")
    with pytest.raises(StnliveError, match="channel '1' is the column of times"):
        listed(tmp_path, "file,depth,channel", "t.csv,1,1")
    listed(tmp_path, "file,depth,channel", "t.csv,1,2", "t.csv,1,3")
    assert not caplog.text
    listed(tmp_path, "file,depth,channel", "t.csv,1,2")
    assert "counted with the column of times" in caplog.text


def test_the_insides_of_a_matlab_table_are_no_signal(tmp_path):
    path = tmp_path / "table.mat"
    savemat(path, {"fs": RATE, "q": SIGNAL.view(np.uint8)})
    named = struct.pack("<HH", 1, 1) + b"q\0\0\0"
    path.write_bytes(path.read_bytes().replace(named, struct.pack("<II", 1, 0)))
    with pytest.raises(StnliveError, match="tables and other objects cannot be read"):
        listed(tmp_path, "file,depth", "table.mat,1")


def test_a_devices_channel_without_its_rate_is_an_array_like_any_other(tmp_path):
    savemat(tmp_path / "r.mat", {"CSPK_02": SIGNAL, "CRAW_02": -SIGNAL, "CLFP_02": -SIGNAL})
    trajectory = listed(tmp_path, "file,depth,channel", "r.mat,1,2")
    np.testing.assert_array_equal(microvolts(trajectory.sites[0]), SIGNAL)


def test_mat_7_3_is_known_by_its_version_and_not_by_its_text(tmp_path):
    path = write_mat(tmp_path / "LT1D1.000F0001.mat", version="7.3")
    path.write_bytes(path.read_bytes().replace(b"MATLAB 7.3", b"MATLAB 7.0"))
    assert layout_of(read(path)[0].sites[0]) == [(1, 0, 2_000, False)]


def test_a_number_after_three_decimals_is_a_part_of_that_site(tmp_path):
    for name, start_s in (("3.000001", 100), ("3.000002", 100 + 2_000 / 44_000), ("2.5004", 110)):
        write_mat(tmp_path / f"LT1D{name}.mat", start_s=start_s)
    (trajectory,) = read(tmp_path)
    assert depths_of(trajectory) == [3, 2.5004]
    assert layout_of(trajectory.sites[0]) == [(1, 0, 4_000, False)]


def test_a_discontinuous_edf_is_known_by_the_start_of_its_field(tmp_path):
    path = tmp_path / "d.edf"
    write_edf(path, SIGNAL, annotations=[(0, "depth 3")], changes=[(192, b"EDF+D v1.0")])
    path.write_bytes(path.read_bytes().replace(b"+0.76\x14", b"+9.76\x14"))
    with pytest.raises(StnliveError, match="discontinuous"):
        read(path)


def test_a_truncated_spike2_file_is_named_as_that(tmp_path):
    WRITERS["plain.smr"](tmp_path / "s.smr", SIGNAL)
    (tmp_path / "s.smr").write_bytes((tmp_path / "s.smr").read_bytes()[:20_000])
    with pytest.raises(StnliveError, match="is truncated"):
        listed(tmp_path, "file,depth", "s.smr,1")


def test_a_copied_brainvision_header_reads_its_own_samples(tmp_path):
    write_brainvision(tmp_path / "old.vhdr", {"a\\1b": SIGNAL, "c": -SIGNAL})
    write_brainvision(tmp_path / "new.vhdr", {"a": 2 * SIGNAL, "c": SIGNAL})
    (tmp_path / "new.vhdr").write_bytes((tmp_path / "old.vhdr").read_bytes())
    trajectory = listed(tmp_path, "file,depth,channel", 'new.vhdr,1,"a,b"')
    np.testing.assert_array_equal(microvolts(trajectory.sites[0]), 2 * SIGNAL)


def test_another_programs_nwb_with_depths_in_its_trials_needs_no_manifest(tmp_path):
    path = tmp_path / "other.nwb"
    write_nwb(path, np.column_stack([SIGNAL, -SIGNAL]), 1.0, names=["Central", "Medial"])
    with pytest.raises(StnliveError, match="does not state its depth"):
        read(path)
    with h5py.File(path, "r+") as file:
        columns = {"start_time": [100, 100.5], "stop_time": [100.2, 100.8], "EDT_um": [2500, -500]}
        file.create_group("intervals/trials").update(columns)
    (trajectory,) = read(path, ReadOptions(band="spike"))
    assert (depths_of(trajectory), trajectory.unit) == ([2.5, -0.5], "counts")
    assert [electrode.name for electrode in trajectory.electrodes] == ["Central", "Medial"]
    np.testing.assert_array_equal(microvolts(trajectory.sites[1], 2), -SIGNAL[12_500:])


def test_a_pause_in_an_nwb_files_time_stamps_is_a_gap(tmp_path):
    write_nwb(tmp_path / "p.nwb", SIGNAL, times_s=TIMES + 0.1 * (TIMES >= 0.4))
    site = listed(tmp_path, "file,depth", "p.nwb,1").sites[0]
    assert layout_of(site) == [(1, 0, 10_000, False), (1, 12_500, 10_000, False)]


def test_a_hidden_sheet_is_not_read(tmp_path, caplog):
    np.save(tmp_path / "a.npy", SIGNAL)
    tables = {name: [["file", "depth"], ["a.npy", mm]] for name, mm in (("Old", 5), ("New", 3))}
    write_workbook(tmp_path / "manifest.xlsx", hidden=["Old"], **tables)
    assert [depths_of(t) for t in read(tmp_path, ReadOptions(**STATED))] == [[3]]
    assert "hidden sheet Old" in caplog.text
    write_workbook(tmp_path / "manifest.xlsx", **tables)
    with pytest.raises(StnliveError, match="sheet New, line 2"):
        read(tmp_path, ReadOptions(**STATED))


def test_a_workbook_with_a_password_is_named_as_that(tmp_path):
    stream = "EncryptedPackage".encode("utf-16-le")
    (tmp_path / "manifest.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600) + stream)
    with pytest.raises(StnliveError, match="with a password"):
        read(tmp_path)


def test_merged_cells_of_an_ods_file_are_filled(tmp_path):
    def cell(text, more=""):
        start = f'<table:table-cell office:value-type="string"{more}>'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    rows = (
        cell("file") + cell("electrode") + cell("depth"),
        cell("a.npy") + cell("Central", ' table:number-rows-spanned="2"') + cell(2),
        cell("b.npy") + "<table:covered-table-cell/>" + cell(1),
    )
    space = 'xmlns:{0}="urn:oasis:names:tc:opendocument:xmlns:{0}:1.0"'.format
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "manifest.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {space('office')} {space('table')} {space('text')}>"
            f'<table:table table:name="A">{table}</table:table></office:document-content>',
        )
    for name in "ab":
        np.save(tmp_path / f"{name}.npy", SIGNAL)
    (trajectory,) = read(tmp_path, ReadOptions(**STATED))
    assert ([e.name for e in trajectory.electrodes], depths_of(trajectory)) == (["Central"], [2, 1])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("raw,filtered", [("Central", "2"), ("Lateral", "2")]),
        (
            "a,b",
            [(f"{hole} Channel {k}", f"{k}") for hole in ("Central", "Lateral") for k in (1, 2)],
        ),
    ],
)
def test_a_draft_keeps_the_electrodes_of_two_files_apart(tmp_path, capsys, header, expected):
    for hole in ("Central", "Lateral"):
        path = tmp_path / f"depth-2,0_kanal{hole}.csv"
        np.savetxt(path, np.column_stack([SIGNAL, SIGNAL]), "%d", ",", header=header, comments="")
    assert drafted(tmp_path, capsys, "electrode", "channel") == expected


@pytest.mark.parametrize(
    ("folders", "passes"),
    [
        ({"in": [4, 3, 2], "out": [7, 6, 5, 1, 0]}, 1),
        ({"a": [7, 5, 3, 1], "b": [6, 4, 2, 0]}, 2),
        ({"a": [5, 4, 3], "b": [5, 4, 3]}, 2),
        ({"a/in": [4, 3], "a/out": [6, 5, 2], "b/in": [3, 2], "b/out": [6, 5, 4]}, 2),
    ],
)
def test_a_draft_tells_sorted_folders_from_passes(tmp_path, capsys, folders, passes):
    for folder, depths_mm in folders.items():
        (tmp_path / folder).mkdir(parents=True)
        for depth_mm in depths_mm:
            np.save(tmp_path / folder / f"{depth_mm}mm.npy", SIGNAL)
    assert len(set(drafted(tmp_path, capsys, "pass"))) == passes


def test_a_draft_leaves_out_files_of_the_drives_moves(tmp_path, capsys):
    for name in ("LT1D2.000F0001.mat", "LT1D2.000+MF0001.mat"):
        write_mat(tmp_path / name)
    assert drafted(tmp_path, capsys, "file") == [("LT1D2.000F0001.mat",)]
