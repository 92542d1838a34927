import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple

import numpy as np
import pytest

from stnlive.core.errors import StnliveError
from stnlive.recordings.formats import npz
from stnlive.recordings.options import ReadOptions
from stnlive.study.labelled import read_labelled
from stnlive.study.truth import Truth
from tests.support.files import counts, depths_of, microvolts, write_mat, write_track

HEADER = "track,stn_entry_mm,dlor_exit_mm,stn_exit_mm"
AS_STORED = ReadOptions(band="spike")


def labelled(folder, *lines):
    (folder / "labels.csv").write_text("\n".join(lines))
    return read_labelled(folder)


def write_ml_stim(folder, classes, width=300, save=np.savez, order="C"):
    """Electrodes alternate row by row. Returns each row's signal without its padding."""
    rows = [(name, i, own[i]) for i in range(len(classes["A"])) for name, own in classes.items()]
    signals = [counts(width - n, seed=n).astype(float) for n in range(len(rows))]
    padded = [np.pad(signal, (0, width - len(signal))) for signal in signals]
    save(folder / "data.npz", other=np.arange(9), data=np.array(padded, order=order))
    lines = ["patient;side;electrode;depth;length;class"]
    for (name, i, label), signal in zip(rows, signals, strict=True):
        lines.append(f"P07;RIGHT;{name};{1000 * (i - 2)};{len(signal)};{label}")
    (folder / "metadata.csv").write_text("\n".join(lines))
    return signals


def test_labels_give_borders_and_empty_cells_mean_never_crossed(tmp_path, caplog):
    for name in ("crosses", "misses", "unlisted"):
        write_track(tmp_path / name, [3, 1, -2])
    crosses, misses = labelled(tmp_path, f"{HEADER},case", "crosses,3,1,-2,x", "misses,,,,y")
    assert (crosses.name, crosses.truth) == ("crosses", Truth(3, 1, -2))
    assert misses.truth == Truth(None, None, None)
    assert depths_of(crosses.load()) == [3, 1, -2]
    assert "unlisted: not scored" in caplog.text


def test_a_border_that_the_track_never_reaches_is_doubted(tmp_path, caplog):
    write_track(tmp_path / "a", [3, 1, -1.996])
    labelled(tmp_path, HEADER, "a,3,1,-2")[0].load()
    assert not caplog.text
    labelled(tmp_path, HEADER, "a,3,1,-4")[0].load()
    assert "stn_exit_mm of -4 lies outside its sites, 3 to -1.996 mm" in caplog.text


def test_without_its_column_the_dlor_is_not_known(tmp_path):
    write_track(tmp_path / "a", [3])
    (track,) = labelled(tmp_path, "Track;STN entry (mm);STN exit (mm)", "a;2,5 mm;NA")
    assert track.truth == Truth(2.5, None, None, dlor_known=False)


def test_one_electrode_of_one_trajectory_is_loaded(tmp_path):
    signals = {"CSPK_01___Central": counts(seed=1), "CSPK_02___Lateral": counts(seed=2)}
    for name in ("LT1", "RT1"):
        write_mat(tmp_path / "a" / f"{name}D1.000F0001.mat", signals)
    rows = ["a,,,,lateral,RT1", "a,,,,Central,", "a,,,,,LT1"]
    header = f"{HEADER},electrode,trajectory"
    chosen, of_no_trajectory, of_all_electrodes = labelled(tmp_path, header, *rows)
    trajectory = chosen.load()
    assert (trajectory.name, [e.name for e in trajectory.electrodes]) == ("RT1", ["Lateral"])
    assert [stretch.electrode_id for stretch in trajectory.sites[0].load()] == [2]
    with pytest.raises(StnliveError, match="a column trajectory"):
        of_no_trajectory.load()
    assert [e.name for e in of_all_electrodes.load().electrodes] == ["Central", "Lateral"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,3,1,-2", "no track 'b'"),
        ("a,-3,-1,2", "positive above"),
        ("a,3000,1000,-2000", "micrometres"),
        ("a,,,-2", "no stn_entry_mm"),
        ("a,3,?,-2", "dlor_exit_mm is '.'"),
        ("a,3", "has 2 cell"),
        ("a,3,1,-2\na,3,1,-1", "line 2 already"),
    ],
)
def test_bad_labels_are_refused_by_line(tmp_path, row, cause):
    write_track(tmp_path / "a", [3])
    with pytest.raises(StnliveError, match=f"labels.csv, line .: .*{cause}"):
        labelled(tmp_path, HEADER, row)


def test_a_folder_without_labels_is_refused(tmp_path):
    with pytest.raises(StnliveError, match=r"has no labels\.csv"):
        read_labelled(tmp_path)


@pytest.mark.parametrize(
    ("classes", "entry_mm", "exit_mm", "known"),
    [
        ("01100", 1, -1, (True, True)),
        ("01010", 1, -2, (True, True)),
        ("11100", 2, -1, (False, True)),
        ("00111", 0, None, (True, True)),
        ("00000", None, None, (True, True)),
        ("01102", 1, -1, (True, True)),
        ("01122", 1, None, (True, False)),
        ("0 120", 0, -2, (False, False)),
        ("00200", None, None, (False, False)),
    ],
)
def test_borders_follow_from_the_classes(tmp_path, classes, entry_mm, exit_mm, known):
    write_ml_stim(tmp_path, {"A": classes, "B": "22222"})
    (track,) = read_labelled(tmp_path)
    inside = {2 - i: label == "1" for i, label in enumerate(classes) if label in "01"}
    assert astuple(track.truth) == (entry_mm, None, exit_mm, False, inside, *known, 0)


def test_depths_sorted_as_text_are_read_top_down_without_a_complaint(tmp_path, caplog):
    depths_um = sorted(range(-10_000, 3_000, 1_000), key=str)
    np.savez(tmp_path / "data.npz", data=np.array([counts(seed=abs(d)) for d in depths_um]))
    rows = [f"1;LR;LEFT;Central;{depth};2000;{int(-3_000 <= depth <= 0)}" for depth in depths_um]
    header = "patient;trial;side;electrode;depth;length;class"
    (tmp_path / "metadata.csv").write_text("\n".join([header, *rows]))
    (track,) = read_labelled(tmp_path, AS_STORED)
    assert (track.name, *astuple(track.truth)[:3]) == ("1/LR/LEFT/Central", 3, None, -1)
    trajectory = track.load()
    assert depths_of(trajectory) == list(range(10, -3, -1))
    np.testing.assert_array_equal(microvolts(trajectory.sites[1]), counts(seed=9_000))
    assert not caplog.text
    read_labelled(tmp_path, ReadOptions(depth_sign="positive-above"))
    assert "--depth-sign negative-above" in caplog.text


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_rows_are_read_in_any_order_without_their_padding(tmp_path, monkeypatch, save, order):
    monkeypatch.setattr(npz, "MARK_EVERY_BYTES", 9_000)
    monkeypatch.setattr(npz, "PACKED_BYTES", 500)
    monkeypatch.setattr(npz, "BLOCK_BYTES", 5_000)
    signals = write_ml_stim(tmp_path, {"A": "01" * 10, "B": "10" * 10}, save=save, order=order)
    tracks = read_labelled(tmp_path, AS_STORED)
    assert [track.name for track in tracks] == ["P07/RIGHT/A", "P07/RIGHT/B"]
    for first in (1, 0):
        trajectory = tracks[first].load()
        assert (trajectory.name, trajectory.rate_hz) == ("RT1", 24_000)
        assert depths_of(trajectory) == list(range(2, -18, -1))
        for site, signal in zip(trajectory.sites, signals[first::2], strict=True):
            np.testing.assert_array_equal(microvolts(site), signal)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_the_matrix_is_never_loaded_whole(tmp_path, save):
    write_ml_stim(tmp_path, {"A": "01" * 20}, save=save)
    matrix = np.zeros((40, 100_000))
    save(tmp_path / "data.npz", data=matrix)
    tracemalloc.start()
    try:
        read_labelled(tmp_path, AS_STORED)[0].load().sites[-1].load()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < matrix.nbytes / 4


def test_tracks_load_in_another_process(tmp_path):
    write_ml_stim(tmp_path, {"A": "010"})
    write_track(tmp_path / "set" / "a", [3, 1])
    tracks = read_labelled(tmp_path) + labelled(tmp_path / "set", HEADER, "a,,,")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        loaded = [pool.submit(track.load).result() for track in tracks]
    assert [depths_of(trajectory) for trajectory in loaded] == [[2, 1, 0], [3, 1]]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "data.npz: no such file"),
        (lambda path: path.write_bytes(path.read_bytes()[:999]), "data.npz: is truncated"),
        (lambda path: np.savez(path, mer=np.zeros((3, 300))), "no array named 'data', only mer"),
        (lambda path: np.savez(path, data=np.zeros((4, 300))), "has 3 rows, but .* has 4"),
        (lambda path: np.savez(path, data=np.zeros((3, 200))), "line 2: length is 300"),
    ],
)
def test_a_matrix_that_does_not_fit_its_table_is_refused(tmp_path, spoil, cause):
    write_ml_stim(tmp_path, {"A": "010"})
    spoil(tmp_path / "data.npz")
    with pytest.raises(StnliveError, match=cause):
        read_labelled(tmp_path)


@pytest.mark.parametrize(
    ("cells", "known"),
    [("1,,-99", (True, True, False)), ("-99,,", (False,) * 3), ("0,0,0", (False,) * 3)],
)
def test_a_code_in_the_labels_is_named_and_is_no_depth(tmp_path, caplog, cells, known):
    write_track(tmp_path / "a", [3, 1])
    (track,) = labelled(tmp_path, HEADER, f"a,{cells}")
    assert (track.truth.entry_known, track.truth.dlor_known, track.truth.exit_known) == known
    assert "line 2: has a code such as -99" in caplog.text
