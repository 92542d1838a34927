"""Each command on whole BIDS data sets, with synthetic signal in the published layouts."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import pytest
from playwright.sync_api import expect

from stnlive import journal
from stnlive.cli.main import main
from tests.support import bids
from tests.support.browser import chromium, watched_page
from tests.support.exports import analysed, run
from tests.support.service import Service


@pytest.fixture(scope="module")
def valencia(tmp_path_factory):
    subjects = {f"sub-0{k + 1}": {"left": bids.through_stn(k)[0]} for k in (0, 1)}
    return bids.valencia(tmp_path_factory.mktemp("valencia"), subjects)


@pytest.fixture(scope="module")
def gdansk(tmp_path_factory):
    targets = {"sub-P1": "STN_OR_GPi", "sub-P2": "GPi_AND_GPe"}
    return bids.gdansk(tmp_path_factory.mktemp("gdansk"), targets, bids.through_stn()[0])


@pytest.fixture
def with_bad_subject(valencia, tmp_path):
    top = shutil.copytree(valencia, tmp_path / "set")
    next(top.glob("sub-01/ieeg/*.eeg")).write_text("/annex/objects/SHA256E-s1--0.eeg\n")
    return top


def findings(estimates):
    return [(e["target"], e["stn_entry_mm"], [c["code"] for c in e["caveats"]]) for e in estimates]


def test_each_subject_is_a_case_with_its_true_borders_and_no_microvolts(valencia):
    estimates = [json.loads(line) for line in run("analyze", "--json", "--jobs", 1, valencia)]
    active = [e for e in estimates if e["electrode"] == "Electrode3"]
    assert [(e["path"], (e["stn_entry_mm"], e["stn_exit_mm"])) for e in active] == [
        (str(valencia / f"sub-0{k + 1}"), pytest.approx(bids.through_stn(k)[1], abs=0.5))
        for k in (0, 1)
    ]
    assert {e["unit"] for e in estimates} == {"counts"}
    assert all(s["rms_uv"] is None and s["rms_counts"] for s in active[0]["sites"])


def test_an_uncertain_target_is_a_caveat_and_another_gets_no_stn(gdansk):
    entry_mm, _ = bids.through_stn()[1]
    flags = ("--electrode", "Central")
    assert findings(analysed(gdansk, *flags)) == [
        ("stn", entry_mm, ["uncertain_target"]),
        ("gpi", None, []),
    ]
    assert findings(analysed(gdansk, *flags, "--target", "stn")) == 2 * [("stn", entry_mm, [])]


def test_evaluate_scores_the_suggested_track_and_says_so(valencia):
    (line,) = run("evaluate", valencia, "--json", "--method", "adaptive", "--jobs", 1)
    scores = json.loads(line)
    assert (scores["tracks"], scores["suggested_tracks"]) == (2, 2)
    assert scores["stn_entry_mean_mm"] == {"value": 0, "n": 2}


@pytest.mark.slow
def test_the_choice_of_track_never_sees_the_labels(tmp_path):
    sites, _ = bids.through_stn()
    # These labels fit the quiet electrode, which would score best. One depth has both.
    outside = [(depth_mm, False, *signals) for depth_mm, _, *signals in sites]
    both = (sites[0][0], True, *sites[0][2:])
    top = bids.valencia(tmp_path, {"sub-01": {"left": [both, *outside]}})
    text = " ".join(" ".join(run("evaluate", top, "--method", "adaptive")).split())
    assert "On 1 track(s) one label covers several electrodes" in text
    assert "The labels of 1 site(s) contradict others" in text
    assert "Rosado-Muñoz" in text
    (line,) = run("evaluate", top, "--method", "adaptive", "--json")
    assert json.loads(line)["site_specificity"]["value"] < 0.9


@pytest.mark.parametrize(
    "command",
    [
        ["analyze", "--jobs", "1"],
        ["evaluate", "--jobs", "1", "--method", "adaptive"],
        ["plan", "--lead", "medtronic-3389"],
        ["report"],
        ["export"],
    ],
    ids=lambda command: command[0],
)
def test_a_bad_subject_stops_no_other_and_is_named_at_the_end(
    with_bad_subject, command, tmp_path, monkeypatch, capsys, caplog
):
    monkeypatch.chdir(tmp_path)
    assert main([*command, "set"]) == 1
    assert "was not downloaded" in caplog.text
    assert "1 of 2" in caplog.records[-1].message
    assert "sub-01" in caplog.records[-1].message
    done = {"evaluate": "Tracks scored: 1", "export": "sub-01.nwb"}.get(command[0], "sub-02")
    assert done in capsys.readouterr().out


@pytest.mark.slow
def test_a_report_of_counts_never_says_microvolts(valencia, tmp_path):
    html, table = map(Path, run("report", valencia / "sub-01", "--out", tmp_path))
    assert "µV" not in html.read_text(encoding="utf-8")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    assert all(row["rms_counts"] and not row["rms_uv"] for row in rows)
    with chromium() as browser, watched_page(browser) as page:
        page.goto(html.as_uri())
        expect(page.locator("body")).to_contain_text(" counts, ")


@pytest.mark.slow
def test_an_export_keeps_the_missing_scale_and_the_doubt_about_the_target(gdansk, tmp_path):
    run("export", gdansk, "--format", "bids", "--out", tmp_path)
    assert analysed(tmp_path) == analysed(gdansk)
    assert "\tV\t" not in next(tmp_path.glob("sub-01/ieeg/*_channels.tsv")).read_text()
    with h5py.File(next(tmp_path.glob("sub-01/ieeg/*.nwb"))) as file:
        series = file["acquisition/descent_01_site_0000"]
        assert "not volts" in series.attrs["description"]
        # Release 0.2.0 would take the counts for volts, and refuses this number.
        assert file["general/source_script"][()].endswith(b"format 2")
    assert main(["export", str(gdansk), "--subject", "a", "--out", str(tmp_path / "b")]) == 1


@pytest.mark.slow
def test_a_replay_makes_a_case_of_each_subject_and_the_page_shows_counts(gdansk, tmp_path):
    with Service(tmp_path) as service, chromium() as browser, watched_page(browser) as page:
        assert service.run("replay", gdansk, "--speed", "max").process.returncode == 0
        page.goto(service.url)
        expect(page.locator("#state")).to_contain_text("FINAL")
        expect(page.locator(".card").last).to_contain_text("Target GPi")
        page.locator(".card").last.click()
        expect(page.locator("#site .site-trace")).to_contain_text("counts")
        assert "µV" not in page.locator("body").text_content()
        service.stop()
        first, second = service.journals()
    assert journal.count_sites(first) == journal.count_sites(second) == len(bids.through_stn()[0])
    assert findings(analysed(second)) == 2 * [("gpi", None, [])]
