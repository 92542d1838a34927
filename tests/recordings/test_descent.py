"""Every kind of input meets the same checks of a descent."""

import contextlib

import numpy as np
import pytest

from stnlive.api import analyze
from stnlive.core.errors import StnliveError
from stnlive.recordings.descent import Fault, descent_numbers, faults_of
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import open_events, read
from tests.support import bids, surgery
from tests.support.exports import run
from tests.support.files import counts, depths_of, write_track

DOWN = [8, 6, 4, 2, 0, -2]
FAULTS = {
    Fault.SECOND_DESCENT: (2 * DOWN, ("descends", "descend twice", "second descent")),
    Fault.WRONG_SIGN: ([-mm for mm in DOWN], ("sign",)),
    Fault.BELOW_TARGET: ([mm - 9 for mm in DOWN], ("sign",)),
    Fault.TOO_CLOSE: ([mm / 1000 for mm in DOWN], ("metres", "larger unit")),
}


def as_manifest(folder, depths_mm):
    rows = ["file,depth,rate_hz"]
    for k, depth_mm in enumerate(depths_mm):
        np.save(folder / f"{k}.npy", counts())
        rows.append(f"{k}.npy,{depth_mm},24000")
    (folder / "manifest.csv").write_text("\n".join(rows))
    read(folder)


def as_bids(folder, depths_mm):
    runs = [bids.write_run(folder, f"run-{k}", {"A": counts()}) for k in range(len(depths_mm))]
    rows = [("filename", "depth"), *zip(runs, depths_mm, strict=True)]
    bids.write_tsv(folder / "sub-01_scans.tsv", rows)
    read(folder)


def as_journal(folder, depths_mm):
    sites = [event for depth_mm in depths_mm for event in surgery.site(depth_mm)]
    path = surgery.recorded(folder, [surgery.start(), *sites])
    list(open_events(path, ReadOptions()))
    return path


INPUTS = {
    "device": lambda folder, depths_mm: read(write_track(folder, depths_mm)),
    "manifest": as_manifest,
    "bids": as_bids,
    "journal": as_journal,
    "arrays": lambda _, depths_mm: analyze([counts() for _ in depths_mm], depths_mm, 24_000),
}


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_each_input_refuses_or_doubts_each_fault(tmp_path, caplog, kind, fault):
    depths_mm, words = FAULTS[fault]
    assert faults_of(depths_mm)[0] is fault
    said = ""
    try:
        INPUTS[kind](tmp_path, depths_mm)
    except StnliveError as error:
        said = str(error)
    said = (said + caplog.text).replace(str(tmp_path), "")
    assert any(word in said for word in words), said


@pytest.mark.parametrize("kind", INPUTS)
def test_a_plain_descent_with_a_retraction_raises_no_doubt(tmp_path, caplog, kind):
    INPUTS[kind](tmp_path, [8, 6, 4, 2, 3, 1, 0, -2])
    assert "WARNING" not in caplog.text


def test_an_export_is_doubted_too(tmp_path, caplog):
    with contextlib.chdir(tmp_path):
        exported, _ = run("export", as_journal(tmp_path, 2 * DOWN))
        caplog.clear()
        read(exported)
    assert "descends twice" in caplog.text


def test_each_descent_gets_a_number():
    assert descent_numbers(3 * DOWN) == [1] * 6 + [2] * 6 + [3] * 6


@pytest.mark.parametrize("second_start_s", [1_000, 100, 75], ids=["later", "same", "restarted"])
def test_a_second_descent_under_one_name_is_a_trajectory_of_its_own(tmp_path, second_start_s):
    clocks_s = [start_s + 10 * k for start_s in (100, second_start_s) for k in range(6)]
    found = read(write_track(tmp_path, 2 * DOWN, clocks_s=clocks_s))
    assert [(t.name, depths_of(t)) for t in found] == [("LT1", DOWN), ("LT1 pass 2", DOWN)]
