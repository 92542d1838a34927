"""Inputs as centres keep them: each is read rightly, or refused with its cause."""

import csv
import io

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from stnlive.cli.main import main
from stnlive.core.errors import StnliveError
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import read
from stnlive.study.labelled import read_labelled
from tests.support.files import counts, depths_of, layout_of, microvolts, write_track
from tests.support.formats import RATE, WRITERS, write_edf, write_workbook

SIGNAL = counts(20_000)
DEPTHS = [8, 6, 4, 2, 0, -2]
STATED = {"rate_hz": RATE, "uv_per_count": 1, "band": "spike"}


def listed(folder, rows, **options):
    (folder / "manifest.csv").write_text("\n".join(rows), encoding="utf-8")
    return read(folder, ReadOptions(**STATED | options))


def loaded(trajectory):
    return [microvolts(site) for site in trajectory.sites]


def two_descents(folder, header, first, second):
    for seed in range(12):
        np.save(folder / f"{seed}.npy", counts(seed=seed))
    rows = (f"{k}.npy,{mm},{first if k < 6 else second}" for k, mm in enumerate(2 * DEPTHS))
    return listed(folder, [f"file,depth,{header}", *rows])


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_its_samples_and_its_own_rate(tmp_path, name, caplog):
    WRITERS[name](tmp_path / name, SIGNAL)
    (trajectory,) = listed(tmp_path, ["file,depth", f"{name},1"], rate_hz=None)
    assert trajectory.rate_hz == RATE
    np.testing.assert_allclose(loaded(trajectory)[0], SIGNAL, atol=1e-3)
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "first", "second", "names"),
    [
        ("Hemisphere", "L", "Right", ["LT1", "RT1"]),
        ("side,run", "left,1", "left,2", ["LT1", "LT2"]),
        ("trajectory,side", "A,left", "A,right", ["left A", "right A"]),
        ("trajectory,side", "A,left", "B,right", ["A", "B"]),
        ("track", "central", "lateral", ["central", "lateral"]),
        ("Patient ID", "secret-a", "secret-b", ["case 1", "case 2"]),
    ],
)
def test_a_column_that_tells_recordings_apart_splits_them(tmp_path, header, first, second, names):
    found = two_descents(tmp_path, header, first, second)
    assert [(t.name, depths_of(t)) for t in found] == [(name, DEPTHS) for name in names]


def test_counters_within_one_descent_split_nothing(tmp_path):
    for seed in range(6):
        np.save(tmp_path / f"{seed}.npy", counts(seed=seed))
    rows = (f"{k}.npy,{mm},{k},{k},{k // 3},x" for k, mm in enumerate(DEPTHS))
    found = listed(tmp_path, ["file,depth,trial,run,session,file name", *rows])
    assert [(t.name, depths_of(t)) for t in found] == [("T1", DEPTHS)]


def test_repeated_depths_are_asked_about(tmp_path):
    with pytest.raises(StnliveError, match="the column probe would explain it"):
        two_descents(tmp_path, "probe", "x", "y")
    with pytest.raises(StnliveError, match="line 8: a second descent begins"):
        two_descents(tmp_path, "note", "", "")
    assert len(two_descents(tmp_path, "trajectory", "A", "A")[0].sites) == 12


@pytest.mark.parametrize(
    "rate", ["25,000", "25.000", "25 000", "25 kHz", "25'000.0 Hz", "25,000.00", "25"]
)
def test_everyday_headings_units_and_rates(tmp_path, rate):
    np.save(tmp_path / "a.npy", SIGNAL)
    rows = [
        "Left STN",
        "Filename;EDT;Sampling frequency;Unit",
        ";(µm);Hz;",
        f"a.npy;2500;{rate};mV",
    ]
    (trajectory,) = listed(tmp_path, rows, rate_hz=None, uv_per_count=None)
    assert (trajectory.rate_hz, depths_of(trajectory)) == (RATE, [2.5])
    assert trajectory.sites[0].load()[0].uv_per_count == 1000


def test_a_workbook_with_a_sheet_for_each_side(tmp_path):
    for name in "ab":
        np.save(tmp_path / name, SIGNAL)
    left, right = ([["Title"], [], ["File", "Depth (µm)"], [f"{n}.npy", 1250.125]] for n in "ab")
    write_workbook(tmp_path / "manifest.xlsx", Notes=[["none"]], Left=left, Right=right)
    found = read(tmp_path, ReadOptions(**STATED))
    assert [(t.name, depths_of(t)) for t in found] == [("LT1", [1.250125]), ("RT1", [1.250125])]


def test_labels_as_a_workbook_with_everyday_headings(tmp_path):
    write_track(tmp_path / "one", [3, 2])
    rows = [
        ["Folder", "Side", "STN entry", "STN exit"],
        ["", "", "µm", "mm"],
        ["one", "L", 3000, 2],
    ]
    write_workbook(tmp_path / "labels.xlsx", Labels=rows)
    (track,) = read_labelled(tmp_path)
    assert (track.truth.stn_entry_mm, track.truth.stn_exit_mm, track.load().name) == (3, 2, "LT1")


def test_rising_rows_are_sorted_only_where_the_sign_is_plain(tmp_path):
    for seed in range(3):
        np.save(tmp_path / f"{seed}.npy", counts(seed=seed))

    def depths(given, **options):
        rows = ["file,depth", *(f"{k}.npy,{mm}" for k, mm in enumerate(given))]
        return depths_of(listed(tmp_path, rows, **options)[0])

    assert depths([-3, 2, 9]) == [9, 2, -3]
    with pytest.raises(StnliveError, match=r"negative-above.*positive-above"):
        depths([-5, 1, 5])
    assert depths([-5, 1, 5], depth_sign="positive-above") == [5, 1, -5]
    assert depths([-5, 1, 5], depth_sign="negative-above") == [5, -1, -5]


def test_a_long_recording_is_cut_by_a_table_or_by_its_annotations(tmp_path):
    write_edf(
        tmp_path / "long.edf",
        SIGNAL,
        annotations=[(0, "depth: -8"), (0.2, "note"), (0.4, "Depth = 1,5 mm")],
    )
    (by_marks,) = read(
        tmp_path / "long.edf", ReadOptions(depth_sign="negative-above", band="spike")
    )
    (by_table,) = listed(tmp_path, ["file,depth,Onset (ms)", "long.edf,8,0", "long.edf,-1.5,400"])
    for trajectory in (by_marks, by_table):
        assert depths_of(trajectory) == [8, -1.5]
        np.testing.assert_array_equal(loaded(trajectory), SIGNAL.reshape(2, -1))
    with pytest.raises(StnliveError, match="overlaps"):
        listed(tmp_path, ["file,depth,start,end", "long.edf,8,0,0.6", "long.edf,7,0.4,0.8"])


@pytest.mark.parametrize("fill", [0, 500, np.nan])
def test_padding_is_dropped_before_the_filter(tmp_path, fill):
    np.save(tmp_path / "a.npy", np.r_[SIGNAL + 4_000.0, np.full(9_000, fill)])
    (trajectory,) = listed(tmp_path, ["file,depth", "a.npy,1"], band=None)
    assert layout_of(trajectory.sites[0]) == [(1, 0, len(SIGNAL), False)]
    assert np.abs(loaded(trajectory)[0]).max() < 150


def test_text_in_blocks_or_rows_is_never_joined(tmp_path):
    other = counts(20_000, seed=1)
    blocks = (
        f"Channel: {n}\nRate\n25000\nValues\n" + "\n".join(map(str, x))
        for n, x in (("A", SIGNAL), ("B", other))
    )
    (tmp_path / "blocks.txt").write_text("\n\n".join(blocks))
    (tmp_path / "rows.txt").write_text(
        "\n".join(";".join(f"{v},0" for v in x) for x in (SIGNAL, other))
    )
    for name, channel in (("blocks.txt", "B"), ("rows.txt", "2")):
        with pytest.raises(StnliveError, match="Choose one in a column channel"):
            listed(tmp_path, ["file,depth", f"{name},1"])
        (trajectory,) = listed(tmp_path, ["file,depth,channel", f"{name},1,{channel}"])
        np.testing.assert_array_equal(loaded(trajectory)[0], other)


def test_a_leap_in_a_column_of_times_is_a_gap(tmp_path):
    times_s = np.arange(20_000) / RATE + (np.arange(20_000) >= 15_000)
    np.savetxt(tmp_path / "a.txt", np.column_stack([times_s, SIGNAL]), "%.6f")
    (trajectory,) = listed(tmp_path, ["file,depth", "a.txt,1"])
    assert [length for _, _, length, _ in layout_of(trajectory.sites[0])] == [15_000, 5_000]


def test_a_given_scale_is_used_or_said_to_be_ignored(tmp_path, caplog):
    write_edf(tmp_path / "mv.edf", SIGNAL, "mV")
    write_edf(tmp_path / "uv.edf", SIGNAL)
    loaded(listed(tmp_path, ["file,depth", "mv.edf,1"], uv_per_count=None)[0])
    assert " mV, where a brain gives" in caplog.text
    for name, given, said in (
        ("mv.edf", 1, "the given scale is used"),
        ("uv.edf", 7, "is ignored"),
    ):
        (trajectory,) = listed(tmp_path, ["file,depth", f"{name},1"], uv_per_count=given)
        np.testing.assert_allclose(loaded(trajectory)[0], SIGNAL, atol=1e-3)
        assert said in caplog.text


@pytest.mark.parametrize(("size", "word"), [(lambda x: np.abs(x).max(), "peak"), (np.std, "RMS")])
def test_sites_that_were_each_normalised_are_refused(tmp_path, size, word):
    for k in range(6):
        signal = counts(seed=k).astype(float)
        signal[100] = 300 if k > 3 else signal[100]
        np.save(tmp_path / f"{k}.npy", signal / size(signal))
    (trajectory,) = listed(
        tmp_path, ["file,depth", *(f"{k}.npy,{mm}" for k, mm in enumerate(DEPTHS))]
    )
    with pytest.raises(StnliveError, match=f"the same {word}"):
        loaded(trajectory)


def test_a_run_that_read_nothing_fails(tmp_path):
    np.save(tmp_path / "a.npy", np.full(9_000, np.nan))
    (tmp_path / "manifest.csv").write_text("file,depth,fs,uv_per_count\na.npy,1,24000,1")
    assert main(["analyze", str(tmp_path)]) == 1


def test_input_past_a_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.txt").open("wb") as file:
        file.truncate(300_000_000)
    with pytest.raises(StnliveError, match="larger than the 200 MB"):
        listed(tmp_path, ["file,depth", "a.txt,1"])
    write_workbook(tmp_path / "far.xlsx", a=[["file", "depth"], '<c r="XFD999999"><v>1</v></c>'])
    with pytest.raises(StnliveError, match="spans over"):
        read(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["x_R1A2C_L-30_R-7.8_Ch2.wav"], [("7.8", "right", "Central")]),
        (
            ["x_L-9_R-30_Ch1.wav", "x_L2_R-30_Ch1.wav"],
            [("9", "left", "Channel 1"), ("-2", "left", "Channel 1")],
        ),
        (
            ["16006.mat", "999001.mat", "-1500.mat"],
            [("16.006", "", ""), ("0.999", "", ""), ("-1.5", "", "")],
        ),
        (["depth-3,5_kanalCentral.csv"], [("3.5", "", "Central")]),
        (["12345678_01_000000_-0350.txt"], [("3.5", "", "")]),
        (
            ["Left/lateral_-10.0mm.wav", "Left/lateral_+2mm.wav"],
            [("10", "left", "Lateral"), ("-2", "left", "Lateral")],
        ),
        (["depth3mm.wav", "depth-0.5mm.wav"], [("3", "", ""), ("-0.5", "", "")]),
        (["site+3mm.wav", "Site-0.5mm.wav"], [("3", "", ""), ("-0.5", "", "")]),
        (["depth-3mm.wav", "depth--0.5mm.wav"], [("3", "", ""), ("-0.5", "", "")]),
        (["RT2D1.500F0001.wav", "site 3.wav"], [("", "", ""), ("1.5", "right", "")]),
        (["1.mat", "2.mat"], [("", "", "")] * 2),
    ],
)
def test_a_draft_takes_what_the_names_say(tmp_path, capsys, names, expected):
    for name in names:
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        kind = {".wav": "plain.wav", ".mat": "old.mat"}.get(path.suffix, "seconds.csv")
        WRITERS[kind](path, counts())
    assert main(["manifest", str(tmp_path)]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [(row["depth_mm"], row["side"], row["electrode"]) for row in rows] == expected
    assert all("depth" in row["guessed"] for row in rows if row["depth_mm"])


def test_analyze_points_to_a_draft_then_reads_it_and_explains(tmp_path, capsys, caplog):
    for mm in (4, 2):
        wavfile.write(tmp_path / f"right {mm} mm.wav", 96_000, counts(200_000, mm).reshape(-1, 2))
    assert main(["analyze", str(tmp_path)]) == 1
    assert "stnlive manifest DIR" in caplog.text
    assert main(["manifest", str(tmp_path)]) == 0
    (tmp_path / "manifest.csv").write_text(capsys.readouterr().out)
    assert main(["analyze", str(tmp_path), "--uv-per-count", "1", "--explain"]) == 0
    said = "RT1 has the track(s) Channel 1, Channel 2; 2 sites from +4 to +2 mm; rate 96000 Hz"
    assert said in caplog.text


def test_a_folder_with_the_older_channel_names(tmp_path):
    savemat(tmp_path / "LT1D2.000F0001.mat", {"CElectrode3": SIGNAL, "CElectrode3_KHz": 25})
    assert [e.name for e in read(tmp_path)[0].electrodes] == ["Electrode 3"]
