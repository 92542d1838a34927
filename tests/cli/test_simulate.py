import csv

import numpy as np
import pytest

from stnlive.cli.main import main
from stnlive.recordings.paths import read
from stnlive.simulators.patient import CASES, simulate_track


def simulate(out, *flags):
    return main(["simulate", str(out), "--site-s", "0.1", "--rate-hz", "12000", *flags])


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.slow
def test_each_case_gets_a_folder_and_a_row_of_labels(tmp_path, capsys):
    assert simulate(tmp_path, "--seed", "4") == 0
    assert "labels.csv" in capsys.readouterr().out
    with (tmp_path / "labels.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["track", "stn_entry_mm", "dlor_exit_mm", "stn_exit_mm"]
    assert [row[0] for row in rows] == [f"{i:03d}-{case}" for i, case in enumerate(CASES)]
    for index, (name, *cells) in enumerate(rows):
        track = simulate_track(4, index)
        borders = [float(cell) if cell else None for cell in cells]
        assert borders == [track.stn_entry_mm, track.dlor_exit_mm, track.stn_exit_mm]
        assert len(list((tmp_path / name).iterdir())) == len(track.trajectory.sites)


def test_the_files_read_back_as_the_track_with_its_revisits(tmp_path):
    assert simulate(tmp_path, "--tracks", "1", "--case", "revisits") == 0
    folder = tmp_path / "000-revisits"
    made, (found,) = simulate_track(0, 0, "revisits", 12_000, 0.1).trajectory, read(folder)
    assert len(list(folder.glob("*F0002.mat"))) >= 2
    assert (found.name, found.rate_hz, found.electrodes) == ("LT1", 12_000, made.electrodes)

    def signal(trajectory):
        """A reader may hold two files from one stay as one site."""
        pairs = [(site.depth_mm, s) for site in trajectory.sites for s in site.load()]
        return [d for d, _ in pairs], np.array([s.samples * s.uv_per_count for _, s in pairs])

    assert signal(found)[0] == signal(made)[0]
    assert np.array_equal(signal(found)[1], signal(made)[1])


def test_a_seed_gives_the_same_bytes_at_any_time(tmp_path, monkeypatch):
    simulate(tmp_path / "first", "--tracks", "1")
    monkeypatch.setattr("time.asctime", lambda: "another day")
    simulate(tmp_path / "again", "--tracks", "1")
    simulate(tmp_path / "other", "--tracks", "1", "--seed", "1")
    assert contents(tmp_path / "first") == contents(tmp_path / "again")
    assert contents(tmp_path / "first") != contents(tmp_path / "other")


@pytest.mark.parametrize(
    ("out", "cause"), [(".", "not empty"), ("kept", "is a file"), ("kept/set", "cannot write")]
)
def test_what_is_there_is_left_alone(tmp_path, capsys, out, cause):
    (tmp_path / "kept").write_text("earlier work")
    before = contents(tmp_path)
    assert simulate(tmp_path / out) == 1
    message = capsys.readouterr().err
    assert cause in message
    assert str(tmp_path) in message
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--tracks", "0", "at least 1"),
        ("--seed", "-1", "negative"),
        ("--rate-hz", "44", "12000 to 100000 Hz"),
        ("--site-s", "nan", "must last"),
    ],
)
def test_a_bad_value_is_named_before_anything_is_written(tmp_path, capsys, flag, value, cause):
    assert simulate(tmp_path / "set", flag, value) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "set").exists()
