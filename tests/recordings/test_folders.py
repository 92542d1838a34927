import logging
import shutil

import numpy as np
import pytest
from scipy.io import savemat

from stnlive.core.errors import StnliveError
from stnlive.recordings.paths import read
from tests.support.files import (
    RATE,
    RAW,
    SPK,
    UV_PER_COUNT,
    counts,
    depths_of,
    layout_of,
    microvolts,
    write_mat,
    write_mpx,
    write_track,
)


@pytest.mark.parametrize(
    ("name", "trajectory", "depth_mm"),
    [
        ("LT1D2.254F0001.mpx", "LT1", 2.254),
        ("RT12D-0.003F0002.MPX", "RT12", -0.003),
        ("iT1D15.000F0001.mpx", "T1", 15),
        ("iLT1D15.000F0001.mpx", "LT1", 15),
        ("lt1d9.492f001.mpx", "LT1", 9.492),
        ("LT2D+3.50.map", "LT2", 3.5),
        ("LT1D10F0001.mpx", "LT1", 10),
        ("LT1D2,254F0001.mpx", "LT1", 2.254),
        ("lt1d9.492f0001_01-01-2000_11-25-22-436.mpx", "LT1", 9.492),
    ],
)
def test_names_give_trajectory_and_depth(tmp_path, name, trajectory, depth_mm):
    write_mpx(tmp_path / name)
    assert [(t.name, depths_of(t)) for t in read(tmp_path)] == [(trajectory, [depth_mm])]


@pytest.mark.parametrize(
    "stem",
    ["lt1d9492f0001_01-01-2000_11-25-22-436", "LT1D-0046F0001", "LT1D2500.0F0001", "site 3"],
)
def test_a_doubtful_depth_is_never_guessed(tmp_path, stem, caplog):
    write_mat(tmp_path / f"{stem}.mat")
    with pytest.raises(StnliveError, match=f"{stem}.mat: .*depth.*manifest"):
        read(tmp_path)
    assert depths_of(read(write_track(tmp_path, [4, 3]))[0]) == [4, 3]
    assert f"left out {tmp_path / stem}" in caplog.text


def test_whole_millimetres_are_doubted_beside_names_that_lost_their_point(tmp_path):
    write_mat(tmp_path / "lt1d25f0001.mat")
    assert depths_of(read(tmp_path)[0]) == [25]
    write_mat(tmp_path / "lt1d105f0001.mat")
    with pytest.raises(StnliveError, match=r"ambiguous.*1 other file"):
        read(tmp_path)


def test_names_that_differ_by_a_leading_i_are_two_recordings(tmp_path):
    write_mpx(tmp_path / "iLT1D5.000F0001.mpx", {SPK: counts(700)}, start_s=50)
    write_mpx(tmp_path / "LT1D5.000F0001.mpx", start_s=60)
    (site,) = read(tmp_path)[0].sites
    assert layout_of(site) == [(1, 0, 700, False), (1, 44_700, 2_000, False)]


def test_litter_copies_and_conversions_add_nothing(tmp_path, caplog):
    folder = write_track(tmp_path / "Hôpital Süd [2] 1970", [5, 4])
    write_mat(folder / "lt1d5.000f001.MAT", {"CSPK_01": counts(seed=9)})
    shutil.copy(folder / "LT1D4.000F0001.mpx", folder / "LT1D4.000F0001 - Copy.mpx")
    write_mat(folder / "converted" / "LT1D4.000F0001.mat")
    for name in ("._LT1D5.000F0001.mpx", ".DS_Store", "Thumbs.db", "a.xml", "a.lsx", "notes.txt"):
        (folder / name).write_bytes(b"\0\5\x16\7")
    (trajectory,) = read(folder)
    assert depths_of(trajectory) == [5, 4]
    for seed, site in enumerate(trajectory.sites):
        np.testing.assert_array_equal(microvolts(site), counts(seed=seed) * UV_PER_COUNT)
    assert not caplog.text


@pytest.mark.parametrize("size", [0, 3_000])
def test_a_whole_conversion_stands_in_for_a_damaged_original(tmp_path, size, caplog):
    original = write_mpx(tmp_path / "LT1D5.000F0001.mpx")
    original.write_bytes(original.read_bytes()[:size])
    write_mat(original.with_suffix(".mat"))
    assert layout_of(read(tmp_path)[0].sites[0]) == [(1, 0, 2_000, False)]
    assert original.name in caplog.text


def test_bad_files_cost_only_themselves(tmp_path, caplog):
    write_track(tmp_path, [5, 4, 3, 2, 1])
    empty, cut, gone = (tmp_path / f"LT1D{depth}.000F0001.mpx" for depth in (4, 3, 2))
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-1_200])
    (trajectory,) = read(tmp_path)
    gone.unlink()
    assert {site.depth_mm: layout_of(site) for site in trajectory.sites} == {
        5: [(1, 0, 2_000, False)],
        3: [(1, 0, 1_000, True)],
        2: [(1, 0, 0, True)],
        1: [(1, 0, 2_000, False)],
    }
    assert all(path.name in caplog.text for path in (empty, cut, gone))


def test_files_saved_while_moving_are_left_out_with_a_notice(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    moving = [write_mpx(tmp_path / f"LT1D4.500{tag}F0001.mpx") for tag in ("+M", "-M")]
    with pytest.raises(StnliveError, match="while the drive moved"):
        read(tmp_path)
    assert depths_of(read(write_track(tmp_path, [5, 4]))[0]) == [5, 4]
    assert all(path.name in caplog.text for path in moving)


def test_channels_may_differ_between_files(tmp_path):
    write_mpx(tmp_path / "LT1D5.000F0001.mpx", {SPK: counts()}, start_s=1)
    signals = {RAW: counts() + 3_000, SPK + 4: counts()}
    write_mpx(tmp_path / "LT1D4.000F0001.mpx", signals, start_s=2, names={RAW: "RAW 01 / Central"})
    write_mat(tmp_path / "LT1D3.000F0001.mat", {"CSPK_05___Lateral": counts()}, start_s=3)
    (trajectory,) = read(tmp_path)
    assert [e.name for e in trajectory.electrodes] == ["Central", "Lateral"]
    assert [[s.electrode_id for s in site.load()] for site in trajectory.sites] == [
        [1],
        [1, 5],
        [5],
    ]
    assert abs(microvolts(trajectory.sites[1]).mean()) < 1


def test_mixed_rates_are_refused_with_both_names(tmp_path):
    write_mpx(write_track(tmp_path, [5]) / "LT1D4.000F0001.mpx", rate_hz=22_000, start_s=200)
    with pytest.raises(StnliveError, match=r"D4.000.*22000 Hz.*D5.000.*44000 Hz"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("pause_s", "layout"),
    [
        (0, [(1, 0, 4_000, False)]),
        (0.5, [(1, 0, 2_000, False), (1, 24_000, 2_000, False)]),
        (7_200, [(1, 0, 2_000, False), (1, 46_000, 2_000, False)]),
        (-2_000 / RATE, [(1, 0, 2_000, False), (1, 46_000, 2_000, False)]),
    ],
)
def test_files_at_one_depth_join_only_if_they_touch(tmp_path, pause_s, layout):
    write_mpx(tmp_path / "LT1D5.000F0001.mpx", {SPK: counts(seed=1)})
    start_s = 100 + 2_000 / RATE + pause_s
    write_mat(tmp_path / "LT1D5.000F0002.mat", {"CSPK_01": counts(seed=2)}, start_s=start_s)
    (site,) = read(tmp_path)[0].sites
    assert layout_of(site) == layout
    both = np.concatenate([counts(seed=1), counts(seed=2)])
    np.testing.assert_array_equal(microvolts(site), both * UV_PER_COUNT)


@pytest.mark.parametrize(
    "depths_mm",
    [
        [10, 9, 2, 1, 2, -1],
        [6, 2, 1, -7, -6],
        [9, 6, 3, 0, 8, 5, 2],
        [9, 6, 3, 0, 9, 6, 3],
        [5, 4, 3, 8],
    ],
)
def test_the_clock_gives_the_order_and_a_return_is_a_new_site(tmp_path, depths_mm, caplog):
    assert depths_of(read(write_track(tmp_path, depths_mm))[0]) == depths_mm
    assert not caplog.text


@pytest.mark.parametrize("depths_mm", [[-2, 0, 2, 4], [3, 2, 1, -7, -6]])
def test_the_clock_gives_the_order_of_doubtful_depths_too(tmp_path, depths_mm, caplog):
    assert depths_of(read(write_track(tmp_path, depths_mm))[0]) == depths_mm
    assert "other sign" in caplog.text


@pytest.mark.parametrize(
    "clocks_s",
    [[7] * 8, [500, 510, 520, 530, 20, 30, 40, 50], [50, 60, 70, 80, 55, 65, 75, 85]],
    ids=["equal", "restarted", "restarted and interleaved"],
)
def test_a_doubtful_clock_gives_way_to_depth(tmp_path, clocks_s, caplog):
    depths_mm = [10, 9, 8, 7, 2, 1, 0, -1]
    assert depths_of(read(write_track(tmp_path, depths_mm, clocks_s=clocks_s))[0]) == depths_mm
    assert "from the top down" in caplog.text


def test_with_no_clock_the_list_file_gives_the_order(tmp_path, caplog):
    stems = ["LT1D5.000F0001", "LT1D3.000F0001", "LT1D4.000F0001"]
    for stem in stems:
        write_mat(tmp_path / f"{stem}.mat", without=("_TimeBegin", "_TimeEnd"))
    assert depths_of(read(tmp_path)[0]) == [5, 4, 3]
    lines = [f"C:\\Surgeries\\Patient X\\{stem}.mpx\r\n" for stem in ["LT1D9.000F0001", *stems]]
    (tmp_path / "iT1D15.000F0001.LSX").write_bytes("".join(lines).encode())
    assert depths_of(read(tmp_path)[0]) == [5, 3, 4]
    assert "Patient X" not in caplog.text


def test_trajectories_come_in_recorded_order(tmp_path):
    for name, start_s in (("RT1", 10), ("LT2", 900), ("LT1", 500)):
        write_track(tmp_path, [5, 4], name, clocks_s=[start_s, start_s + 5])
    assert [(t.name, len(t.sites)) for t in read(tmp_path)] == [("RT1", 2), ("LT1", 2), ("LT2", 2)]


def test_one_nested_folder_is_found_but_two_are_not_mixed(tmp_path):
    write_track(tmp_path / "a" / "day 1", [5, 4])
    write_track(tmp_path / "__MACOSX" / "a", [1])
    assert depths_of(read(tmp_path)[0]) == [5, 4]
    write_track(tmp_path / "b", [3])
    with pytest.raises(StnliveError, match="recordings in 2 folders"):
        read(tmp_path)


def test_someones_results_do_not_hide_the_recordings_below_them(tmp_path):
    savemat(tmp_path / "results.mat", {"nrms": np.eye(2)})
    with pytest.raises(StnliveError, match=r"results\.mat: holds no microelectrode signal"):
        read(tmp_path)
    write_track(tmp_path / "raw", [5, 4])
    assert depths_of(read(tmp_path)[0]) == [5, 4]


def test_recordings_in_a_subfolder_are_not_passed_over_in_silence(tmp_path, caplog):
    write_track(write_track(tmp_path, [5, 4]) / "right side", [5, 4, 3], "RT1")
    assert [trajectory.name for trajectory in read(tmp_path)] == ["LT1"]
    assert "right side: its 3 other recording(s) are not read" in caplog.text
