"""From a folder of old cases to a study: two blind raters, a restart, and all that follows."""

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
    reviewing_here,
    rows_of,
    write_archive,
)

pytestmark = pytest.mark.slow


def marks_for(depths_mm, true_mm, rows_lower):
    """The depths that a rater marks who takes each border so many sites too low."""
    rows = (None if mm is None else depths_mm.index(mm) + rows_lower for mm in true_mm)
    return [None if row is None else depths_mm[min(row, len(depths_mm) - 1)] for row in rows]


def mark_on_page(page, name, true_mm, rows_lower):
    """Marks a track with one action for each border, and goes on."""
    await_case(page, name)
    depths_mm = depths_on_show(page)
    marked_mm = marks_for(depths_mm, true_mm, rows_lower)
    if marked_mm[0] is None:
        page.keyboard.press("0")
    for depth_mm in () if marked_mm[0] is None else marked_mm:
        if depth_mm is None:
            page.keyboard.press("-")
        else:
            click_trace(page, depths_mm.index(depth_mm))
    page.keyboard.press("ArrowRight")
    return marked_mm


def mark_on_wire(review, number, true_mm, rows_lower):
    """Sends what the page would, which is much quicker than drawing it."""
    sites = review.track(number)["shown"]["estimate"]["sites"]
    marked_mm = marks_for([site["depth_mm"] for site in sites], true_mm, rows_lower)
    marks = [
        {"kind": kind, "depth_mm": mm, "answer": "not crossed" if mm is None else ""}
        for kind, mm in zip(BORDERS, marked_mm, strict=True)
    ]
    no_stn = [{"kind": "stn_entry", "answer": "no STN"}]
    assert review.mark(number, no_stn if marked_mm[0] is None else marks)[0] == 200
    return marked_mm


def test_two_blind_raters_mark_ten_cases_and_a_study_follows(page, tmp_path, capsys):
    folder = tmp_path / "old cases"
    truths = write_archive(folder, 10, every=3)
    signal = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    names = list(truths)
    marked = {"A": {}, "B": {}}

    def on_page(rater, *numbers):
        for name in (names[number] for number in numbers):
            marked[rater][name] = mark_on_page(page, name, truths[name], rater == "B")

    def the_rest(rater, review):
        for number, name in enumerate(names):
            if name not in marked[rater]:
                marked[rater][name] = mark_on_wire(review, number, truths[name], rater == "B")
        expect(page.locator("#cases h2")).to_have_text("10 of 10 cases done")

    with reviewing_here(folder, "--blind", "--rater", "A") as first:
        page.goto(first.url)
        on_page("A", 0, 1)
        await_case(page, names[2])
    expect(page.locator("#state")).to_contain_text("NOT SAVING")
    click_trace(page, 5)
    expect(page.locator("#notice")).to_contain_text("Not confirmed")
    expect(page.locator(".team-border")).to_have_count(0)
    with reviewing_here(folder, "--blind", "--rater", "A", port=first.port) as review:
        expect(page.locator("#state")).to_contain_text("BLIND REVIEW")
        on_page("A", 2)
        the_rest("A", review)
        look(page, "review-blind")
    with reviewing_here(folder, "--blind", "--rater", "B", port=first.port) as review:
        # The page that was left open becomes the second rater's, with none of the first's marks.
        expect(page.locator("#source")).to_contain_text("Rater: B")
        expect(page.locator("#cases h2")).to_have_text("0 of 10 cases done")
        on_page("B", 0)
        the_rest("B", review)
    page.goto("about:blank")
    assert all(path.read_bytes() == data for path, data in signal.items())

    table, report, calibration = (tmp_path / n for n in ("t.csv", "study.html", "centre.toml"))
    outputs = "--json", f"--csv={table}", f"--report={report}"
    assert main(["evaluate", f"{folder}", "--jobs=1", *outputs]) == 0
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
    expect(page.locator("#verdict")).to_contain_text(f"{labels} of the raters' {labels} marks")
    expect(page.get_by_role("heading", name="Agreement of rater 1 and rater 2")).to_be_visible()
    assert not any(text in page.content() for text in (*names, folder.name))
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save as SVG").first.click()
    assert ElementTree.parse(saved.value.path()).getroot().tag.endswith("}svg")

    assert main(["calibrate", f"{folder}", "--jobs=1", "--out", f"{calibration}"]) == 0
    assert "Fitted to 10 tracks of 10 patients" in capsys.readouterr().out
    assert len(tomllib.loads(calibration.read_text("utf-8"))["calibration"]["fitted_to"]) == 10
