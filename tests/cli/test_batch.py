"""`analyze` and `evaluate`, as real processes wherever a process makes a difference."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from stnlive.cli.main import main
from tests.support.exports import run
from tests.support.marks import needs_file_size_limit, needs_pseudo_terminal
from tests.support.service import TIMEOUT_S, Command, is_gone, wait_until

COMMAND = [sys.executable, "-m", "stnlive"]


def stnlive(*arguments):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S)


def objects(*arguments):
    return [json.loads(line) for line in run(*arguments, "--json")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("batch") / "set [bold]"
    run("simulate", out, "--tracks", 3, "--rate-hz", 24_000, "--site-s", 2)
    return out


@pytest.fixture(scope="module")
def tracks(folder):
    return sorted(path for path in folder.iterdir() if path.is_dir())


@pytest.fixture(scope="module")
def finals(tracks):
    return objects("analyze", *tracks, "--jobs", 2)


def test_each_path_gives_one_final_estimate_in_order(tracks, finals):
    assert [line["path"] for line in finals] == list(map(str, tracks))
    assert [line["status"] for line in finals[:2]] == ["past_stn", "no_stn"]
    assert {(line["final"], line["method"]) for line in finals} == {(True, "adaptive")}
    assert {"depth_mm", "seconds", "rms_uv", "region"} <= set(finals[0]["sites"][0])


@pytest.mark.slow
def test_every_site_gives_a_line_for_each_and_ends_in_the_same_estimate(tracks, finals):
    lines = objects("analyze", tracks[0], "--every-site")
    assert [len(line["sites"]) for line in lines] == list(range(1, len(finals[0]["sites"]) + 1))
    assert [line["final"] for line in lines].count(True) == 1
    assert lines[-1] == finals[0]


def test_a_bad_path_is_named_and_the_others_are_still_analysed(tracks, tmp_path):
    (tmp_path / "empty").mkdir()
    done = stnlive("analyze", tmp_path / "absent", tracks[0], tmp_path / "empty")
    assert done.returncode == 1
    assert "absent: no such file" in done.stderr
    assert "empty: the folder is empty" in done.stderr
    assert "Traceback" not in done.stderr
    assert str(tracks[0]) in done.stdout
    assert "STN crossed" in done.stdout


@pytest.mark.slow
def test_a_warning_from_another_process_is_shown(tracks, tmp_path):
    damaged = next(shutil.copytree(tracks[0], tmp_path / "copy").glob("*.mat"))
    damaged.write_bytes(damaged.read_bytes()[:200])
    (tmp_path / "labels.csv").write_text("track,stn_entry_mm,stn_exit_mm\ncopy,,\nagain,,\n")
    shutil.copytree(tracks[1], tmp_path / "again")
    done = stnlive("evaluate", tmp_path, "--jobs", 2, "--method", "hmm")
    assert done.returncode == 0
    assert damaged.name in done.stderr


@needs_pseudo_terminal
@pytest.mark.slow
def test_a_terminal_shows_progress_while_results_go_to_the_pipe(tracks):
    ours, theirs = os.openpty()
    command = [*COMMAND, "analyze", "--json", tracks[0]]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as child:
        os.close(theirs)
        shown = b""
        # A terminal that nobody reads fills up. Reading it fails once the command has ended.
        with contextlib.suppress(OSError):
            while data := os.read(ours, 65_536):
                shown += data
        os.close(ours)
        result = json.load(child.stdout)
    assert b"Analysing" in shown
    assert (child.returncode, result["final"]) == (0, True)


@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
@pytest.mark.slow
def test_no_process_outlives_an_interrupted_analysis(tracks, tmp_path, how):
    command = Command(["analyze", "--json", "--jobs", 2, *tracks * 200], tmp_path / "analyze")
    try:
        wait_until(lambda: command.stdout)
        family = command.family()
        if how == "Ctrl-C":
            command.interrupt()
        else:
            family[0].kill()
        command.wait()
        wait_until(lambda: all(map(is_gone, family)))
    finally:
        command.kill()
    assert len(family) >= 3
    assert "Traceback" not in command.stderr


@pytest.mark.slow
def test_evaluate_scores_what_analyze_finds(folder, finals):
    scores = {line["method"]: line for line in objects("evaluate", folder, "--jobs", 1)}
    assert list(scores) == ["adaptive", "paper", "hmm", "constant"]
    rows = [line.split(",") for line in (folder / "labels.csv").read_text().splitlines()[1:]]
    errors_mm = [
        4 if found["stn_entry_mm"] is None else abs(found["stn_entry_mm"] - float(row[1]))
        for row, found in zip(rows, finals, strict=True)
        if row[1]
    ]
    assert scores["adaptive"]["stn_entry_mean_mm"] == {
        "value": pytest.approx(sum(errors_mm) / 2),
        "n": 2,
    }
    assert [scores[m]["stn_entry_invented"]["value"] for m in ("adaptive", "paper")] == [0, 1]


def test_evaluate_reports_an_unreadable_track_and_scores_the_rest(tracks, tmp_path, capsys, caplog):
    shutil.copytree(tracks[0], tmp_path / "good")
    (tmp_path / "hollow").mkdir()
    (tmp_path / "labels.csv").write_text("track,stn_entry_mm,stn_exit_mm\ngood,3,0\nhollow,3,0\n")
    assert main(["evaluate", str(tmp_path), "--method", "adaptive", "--jobs", "1"]) == 1
    assert "Track hollow is not scored" in caplog.text
    printed = capsys.readouterr().out
    assert "Tracks scored: 1 (1 unread)" in printed
    assert "paper" not in printed


@pytest.mark.parametrize(
    ("depths_mm", "doubt"),
    [
        (range(25, 19, -1), "down to +20.0 mm"),
        (np.linspace(1, 0.5, 6), "Only 0.5 mm"),
        (np.arange(7, -4, -0.5), None),
    ],
)
def test_depths_that_may_explain_no_stn_are_doubted(tmp_path, caplog, depths_mm, doubt):
    for k in range(len(depths_mm)):
        np.save(tmp_path / f"{k}.npy", np.random.default_rng(k).normal(0, 6, 24_000))
    rows = (f"{k}.npy,{mm:g},24000,1\n" for k, mm in enumerate(depths_mm))
    (tmp_path / "manifest.csv").write_text(f"file,depth,rate_hz,uv_per_count\n{''.join(rows)}")
    printed = "\n".join(run("analyze", tmp_path))
    assert ("Inconclusive" if doubt else "No STN found") in printed
    assert doubt in caplog.text if doubt else "says little" not in caplog.text


@needs_file_size_limit
@pytest.mark.skipif(sys.platform == "darwin", reason="needs /dev/full")
@pytest.mark.slow
def test_a_full_disk_under_the_output_is_named(tracks):
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "analyze", "--json", tracks[0]]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "stnlive: error: output: No space left on device\n"


@pytest.mark.slow
def test_a_pallidal_track_gets_no_stn_once_its_target_is_named(recordings, tmp_path):
    (settings := tmp_path / "theatre.toml").write_text('[service]\ntarget = "GPi"')
    for flags in (["--target", "gpi"], ["--settings", settings]):
        command = ["analyze", recordings / "pallidal-track", *flags]
        (estimate,) = objects(*command)
        assert (estimate["target"], estimate["stn_entry_mm"]) == ("gpi", None)
        assert sum(bool(site["nrms"] and site["psi"]) for site in estimate["sites"]) == 13
        assert "Target GPi" in "\n".join(run(*command))
