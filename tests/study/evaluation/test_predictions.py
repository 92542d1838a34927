"""`evaluate` with methods that are not ours, and with another program's table."""

import csv
import json
import runpy
import sys
from pathlib import Path

import pytest

from stnlive import api
from stnlive.cli.main import main
from stnlive.study.evaluation.predictions import _paired
from stnlive.study.labels.table import ListedTrack
from stnlive.study.truth import UNLABELLED
from tests.support.exports import run

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("predictions") / "set"
    run("simulate", out, "--tracks", 3, "--case", "plain", "--rate-hz", 12_000, "--site-s", 0.9)
    return out


def test_a_table_is_scored_on_its_own_tracks_and_only_for_what_it_can_say(folder, tmp_path, caplog):
    with (folder / "labels.csv").open(encoding="utf-8-sig") as file:
        first, second, third = csv.DictReader(file)
    table = tmp_path / "console.csv"
    table.write_text(
        "track,stn_entry_mm,stn_exit_mm\n"
        f"{first['track']},{float(first['stn_entry_mm']) + 0.5},{first['stn_exit_mm']}\n"
        f"{second['track'].upper()},{float(second['stn_entry_mm']) - 1.5},\n"
        "elsewhere,3,-2\n"
    )
    flags = "--predictions", f"<b>console={table}", "--method", "<b>console", "--jobs", 1
    (line,) = run("evaluate", folder, *flags, "--json", "--report", tmp_path / "study.html")
    scores = json.loads(line)
    assert (scores["method"], scores["tracks"]) == ("<b>console", 2)
    assert scores["stn_entry_mean_mm"] == {"value": pytest.approx(1.0), "n": 2}
    assert scores["stn_exit_missed"] == {"value": 0.5, "n": 2}
    for unknown in ("dlor_exit_mean_mm", "entry_delay_mm", "shown_early", "stn_withdrawn"):
        assert scores[unknown] == {"value": None, "n": 0}
    assert list(scores["verdict"]["borders_mm"]) == ["stn_entry", "stn_exit"]
    assert f"[{third['track']}]: is not in the column <b>console" in caplog.text
    assert "such as 'elsewhere'" in caplog.text
    report = (tmp_path / "study.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;console (not stnlive&#39;s own), by the borders in its table" in report
    assert "<b>console" not in report


@pytest.mark.parametrize(
    ("given", "text", "cause"),
    [
        ("Adaptive", "000-plain,3,-2", "another column is called Adaptive"),
        ("mine", "other,3,-2", "names none of the labelled tracks"),
        ("mine", "000-plain,3,-2\n000-plain,2,-2", "on line 2 already"),
        ("mine", "000-plain,-2,3", "must fall in the order"),
    ],
)
def test_a_table_that_cannot_be_scored_is_refused(folder, tmp_path, capsys, given, text, cause):
    (tmp_path / "t.csv").write_text(f"track,stn_entry_mm,stn_exit_mm\n{text}\n")
    assert main(["evaluate", str(folder), "--predictions", f"{given}={tmp_path / 't.csv'}"]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "tracks", "expected"),
    [
        (("a", "", ""), ["a/LT1/Central", "ab/LT1/Central"], ["a/LT1/Central"]),
        (("a", "", ""), ["a/LT1/Central", "a/RT1/Central"], []),
        (("a", "right", ""), ["a/LT1/Central", "a/RT1/Central"], ["a/RT1/Central"]),
        (("a", "RT1", "Central"), ["a/LT1/Central"], []),
        (("a", "LT1", "Lateral"), ["a/LT1/Central"], []),
        (("a", "LT1", "Central"), ["a/left"], ["a/left"]),
        (("2021\\a", "", ""), ["2021/a"], ["2021/a"]),
    ],
)
def test_a_row_never_lands_on_another_side_or_electrode(row, tracks, expected):
    assert list(_paired([ListedTrack(*row, UNLABELLED)], tracks)) == expected


def test_python_scores_a_function_and_says_where_it_failed(folder):
    def third(track):
        assert len(track.samples_uv(0)) == 0.9 * 12_000
        return api.Borders(track.depth_mm[2])

    def broken(track):
        raise ValueError

    found = api.evaluate(folder, methods=[third, broken, "constant"])
    ours, failed, _ = found.scores.values()
    assert (ours["stn_entry_missed"]["value"], failed["stn_entry_missed"]["value"]) == (0, 1)
    assert [note for note in found.notes if "failed" in note] == [
        f"The method {__name__}:broken failed on 3 track(s), which count as no STN found."
    ]


@pytest.mark.slow
@pytest.mark.parametrize("script", ["paper_track", "paper_errors", "paper_demonstrations"])
def test_the_examples_redraw_the_papers_figures(folder, tmp_path, monkeypatch, script):
    given = {"paper_track": [folder / "000-plain"], "paper_errors": [folder]}.get(script, [])
    monkeypatch.setattr(sys, "argv", [script, *map(str, given), str(tmp_path / "out.png")])
    figure = runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")["figure"]
    assert (tmp_path / "out.png").exists()
    assert len(figure.axes) >= 5
    assert all(axes.has_data() for axes in figure.axes)
