"""The commands of docs/guide-study.md, on few samples. check_install.py runs guide-method.md."""

import argparse
import shutil
from pathlib import Path

import pytest

from stnlive.cli import service_flags, theatre
from stnlive.cli.main import main
from tests.support.documents import commands
from tests.support.released import RELEASED
from tests.support.review import reviewing_here, rows_of

FEW_SAMPLES = ["--tracks", "10", "--case", "coarse", "--rate-hz", "12000", "--site-s", "1"]
ONE_PROCESS = ["--jobs", "1"]


def theatre_settings(command):
    name, *flags = command
    assert name == "theatre"
    parser = argparse.ArgumentParser()
    theatre.add_arguments(parser)
    return service_flags.load_settings(parser.parse_args(flags))


@pytest.mark.slow
def test_the_guide_to_a_study_leads_from_marks_to_a_calibrated_theatre(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulate, review, score_archive, shadow, score_shadow, calibrate, calibrated = commands(
        "guide-study.md"
    )
    assert main([*simulate, *FEW_SAMPLES]) == 0
    assert review[0] == "review"
    with reviewing_here(*review[1:]) as page:
        assert page.mark(0, [{"kind": "stn_entry", "depth_mm": 4.0, "answer": ""}])[0] == 200
    assert main([*score_archive, *ONE_PROCESS]) == 0
    assert {row["label_stn_entry_mm"] for row in rows_of(Path("tracks.csv"))} == {"4.0"}
    assert "1 of the raters&#39; 1 marks" in Path("study.html").read_text("utf-8")

    settings = theatre_settings(shadow)
    assert settings.service.shadow
    settings.data_dir.mkdir()
    shutil.copy(RELEASED / "annotated.stnj", settings.data_dir)
    assert main([*score_shadow, *ONE_PROCESS]) == 0
    assert "what stnlive found during surgery" in Path("shadow.html").read_text("utf-8")

    # One mark is too few to fit, so the simulator's labels stand in.
    assert main([*calibrate, "--no-marks", *ONE_PROCESS]) == 0
    assert theatre_settings(calibrated).detector.calibration
