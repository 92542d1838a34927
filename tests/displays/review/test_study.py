"""From a folder of old cases to a study: two blind raters, a kill, and all that follows."""

import json
import tomllib
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from stnlive.cli.main import main
from tests.support.browser import look
from tests.support.review import (
    BORDERS,
    await_case,
    click_trace,
    depths_on_show,
    reviewing,
    rows_of,
    write_archive,
)

pytestmark = pytest.mark.slow


def mark_track(page, name, true_mm, rows_lower):
    """Marks a track and goes on. Returns what was marked, and the number of actions it took."""
    await_case(page, name)
    depths_mm = depths_on_show(page)
    marked_mm = []
    for depth_mm in true_mm if true_mm[0] is not None else ():
        if depth_mm is None:
            page.keyboard.press("-")
            marked_mm.append(None)
        else:
            row = min(depths_mm.index(depth_mm) + rows_lower, len(depths_mm) - 1)
            click_trace(page, row)
            marked_mm.append(depths_mm[row])
    if not marked_mm:
        page.keyboard.press("0")
    page.keyboard.press("ArrowRight")
    return marked_mm or true_mm, max(len(marked_mm), 1) + 1


def test_two_blind_raters_mark_ten_cases_and_a_study_follows(page, tmp_path, capsys):
    folder = tmp_path / "old cases"
    truths = write_archive(folder, 10)
    signal = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    names = list(truths)
    marked = {"A": {}, "B": {}}

    def mark(rater, some):
        for name in some:
            marked[rater][name], actions = mark_track(page, name, truths[name], rater == "B")
            assert actions <= 5

    with reviewing(folder, tmp_path, "--blind", "--rater", "A") as first:
        page.goto(first.url)
        mark("A", names[:5])
        await_case(page, names[5])
    expect(page.locator("#state")).to_contain_text("NOT SAVING")
    click_trace(page, 20)
    expect(page.locator("#notice")).to_contain_text("Not confirmed")
    expect(page.locator(".team-border")).to_have_count(0)
    with reviewing(folder, tmp_path, "--blind", "--rater", "A", port=first.port):
        expect(page.locator("#state")).to_contain_text("BLIND REVIEW")
        mark("A", names[5:])
        expect(page.locator("#cases h2")).to_have_text("10 of 10 cases done")
        look(page, "review-blind")
    with reviewing(folder, tmp_path, "--blind", "--rater", "B", port=first.port):
        # The page that was left open becomes the second rater's, with none of the first's marks.
        expect(page.locator("#source")).to_contain_text("Rater: B")
        expect(page.locator("#cases h2")).to_have_text("0 of 10 cases done")
        mark("B", names)
        expect(page.locator("#cases h2")).to_have_text("10 of 10 cases done")
    assert all(path.read_bytes() == data for path, data in signal.items())

    table, report, calibration = (tmp_path / n for n in ("t.csv", "study.html", "centre.toml"))
    assert main(["evaluate", f"{folder}", "--json", f"--csv={table}", f"--report={report}"]) == 0
    scores = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [score["method"] for score in scores] == ["adaptive", "paper", "hmm", "constant"]
    labels = sum(len(rows_of(folder / f"marks-{rater}.csv")) for rater in marked)
    assert (scores[0]["tracks"], scores[0]["blind_labels"]) == (10, labels)
    assert scores[0]["stn_entry_mean_mm"]["value"] < scores[3]["stn_entry_mean_mm"]["value"]
    apart_mm = [a[0] - marked["B"][n][0] for n, a in marked["A"].items() if a[0] is not None]
    assert scores[0]["raters"][0]["mean_mm"] == pytest.approx(sum(apart_mm) / len(apart_mm))

    rows = rows_of(table)
    assert len(rows) == 40
    for row in rows:
        name = row["track"].split("/")[0]
        for kind, a, b in zip(BORDERS, marked["A"][name], marked["B"][name], strict=True):
            label = row[f"label_{kind}_mm"]
            assert label == "" if a is None else float(label) == pytest.approx((a + b) / 2)

    page.goto(report.as_uri())
    expect(page.locator("body")).to_contain_text(f"{labels} of {labels} labels were made blind")
    expect(page.get_by_role("heading", name="Agreement of rater 1 and rater 2")).to_be_visible()
    assert not any(text in page.content() for text in (*names, folder.name))
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save as SVG").first.click()
    assert ElementTree.parse(saved.value.path()).getroot().tag.endswith("}svg")

    assert main(["calibrate", f"{folder}", "--out", f"{calibration}"]) == 0
    assert "Fitted to 10 tracks of 10 patients" in capsys.readouterr().out
    assert len(tomllib.loads(calibration.read_text("utf-8"))["calibration"]["fitted_to"]) == 10
