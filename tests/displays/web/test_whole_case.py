"""A two-sided synthetic case in Chromium, from the first site to the implanted lead."""

import dataclasses
import json
import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from stnlive import journal
from stnlive.cli.main import main
from stnlive.protocol.edits import Annotate, Withdraw
from stnlive.simulators.patient import demo_surgery
from tests.support.browser import TABLETS, arrive, look, press, save, tap, watched_page
from tests.support.descent import Drive, spike_band_only
from tests.support.service import Service

pytestmark = pytest.mark.slow

LEFT, RIGHT = (
    dataclasses.replace(t, sites=t.sites[::2])
    for t in demo_surgery(electrodes=2, rate_hz=12_000, site_s=2.0)
)
# One electrode, moved to another hole.
LEFT_AGAIN = dataclasses.replace(
    demo_surgery(seed=1, electrodes=1, rate_hz=12_000, site_s=2.0)[0], name="LT2"
)
LEFT_AGAIN = spike_band_only(dataclasses.replace(LEFT_AGAIN, sites=LEFT_AGAIN.sites[::3]))
RIGHT = spike_band_only(RIGHT)
NOTE = '=1+1 <img src=x onerror="alert(1)"> private'


def expect_saved(page, text):
    expect(page.locator("#notice")).to_contain_text(text)
    press(page, "Dismiss")


def cells(page, selector):
    return [row.locator("td").all_text_contents() for row in page.locator(selector).all()]


def set_up_left_side(page):
    press(page, "Case")
    expect(page.get_by_role("radio", name="Left")).to_be_checked()
    page.get_by_label("Awake").check()
    page.get_by_label("×").check()
    page.get_by_label("2. Anterior").select_option("anterolateral")
    page.get_by_label("Macro offset").fill("3")
    look(page, "case")
    save(page)
    expect(page.locator("#setup")).to_contain_text("Left side, Ben-gun ×, awake, macro offset 3 mm")


def outward_px(page):
    centre, outer = (
        page.locator(f"#setup .{hole}").bounding_box() for hole in ("central", "anterolateral")
    )
    return outer["x"] - centre["x"]


def annotate_on_the_way(page, drive):
    arrive(page, drive, LEFT, 3.5)
    page.keyboard.press("e")
    tap(page, "Central left side")
    expect_saved(page, "Team's STN entry, Central")
    arrive(page, drive, LEFT, 2.0)
    page.keyboard.press("1")
    page.keyboard.press("r")
    look(page, "response")
    tap(page, "Arm movement")
    expect_saved(page, "Response, Central")
    page.keyboard.press("x")
    expect(page.locator(".card .team")).to_contain_text("exit")
    page.keyboard.press("u")
    expect(page.locator(".card .team")).not_to_contain_text("exit")
    page.keyboard.press("o")
    expect(page.locator(".region strong").first).to_have_text("Left out")
    arrive(page, drive, LEFT, 0.0)
    expect(page.locator(".track .mark.excluded")).to_have_count(1)
    look(page, "live")


def write_a_note_across_a_restart(page, service):
    page.keyboard.press("n")
    expect(page.locator("#panel")).to_contain_text("do not name the patient")
    page.keyboard.type(NOTE)
    service.kill()
    page.keyboard.press("Enter")
    expect(page.locator(".outcome")).to_contain_text("Not confirmed")
    look(page, "failed")
    service.start()
    expect(page.locator("#state")).to_contain_text("LIVE")
    expect(page.get_by_label("Text")).to_have_value(NOTE)
    save(page)
    expect_saved(page, "Note, Central")
    expect(page.locator(".card .team")).to_contain_text("entry")


def stimulate(page, drive):
    arrive(page, drive, LEFT, -2.5)
    page.keyboard.press("f")
    expect(page.locator("#state")).to_contain_text("FROZEN")
    frozen = page.locator(".figure").all_text_contents()
    drive.descend_to(LEFT.sites[-1].depth_mm)
    expect(page.locator("#depth")).to_contain_text(f"{-LEFT.sites[-1].depth_mm:.2f}")
    page.keyboard.press("s")
    for label, value in {
        "Micro tip": "−1",
        "Tried": "4",
        "Benefit from": "1,5",
        "effect from": "3.5",
    }.items():
        page.get_by_label(label).fill(value)
    page.get_by_label("Benefit", exact=True).select_option("rigidity")
    page.get_by_label("Side effect", exact=True).select_option("capsular")
    look(page, "stimulation")
    save(page)
    expect_saved(page, "Stimulation, Central at −1.00")
    assert page.locator(".figure").all_text_contents() == frozen


def place_the_lead(page):
    page.keyboard.press("l")
    page.get_by_label("Lead", exact=True).select_option("medtronic-b33005")
    expect(page.locator(".position")).to_contain_text("As proposed")
    expect(page.locator(".reason")).to_contain_text("Within the borders' intervals")
    edge = page.get_by_label("bottom edge")
    proposed_mm = float(edge.input_value())
    press(page, "Save as planned lead, left side")
    expect_saved(page, "Planned lead")
    box = page.evaluate("document.querySelector('.contact').getBoundingClientRect().toJSON()")
    page.mouse.move(box["x"] + 5, box["y"] + 5)
    page.mouse.down()
    # A contact is 1.5 mm long, so this tries the scale too.
    page.mouse.move(box["x"] + 5, box["y"] + 5 - box["height"], steps=4)
    page.mouse.up()
    expect(edge).to_have_value(f"{proposed_mm + 1.5:.3f}".rstrip("0").rstrip("."))
    press(page, "▼ Down")
    expect(page.locator(".position")).to_contain_text(
        f"tip at {proposed_mm + 0.4:+.2f}".replace("-", "−")
    )
    press(page, "Save as implanted lead, left side")
    expect_saved(page, "Implanted lead")
    expect(page.locator(".levels")).to_contain_text(
        "+2.00: up to 4 mA, benefit rigidity from 1.5 mA"
    )
    look(page, "lead")
    position = page.locator(".position").text_content().removeprefix("Set by hand")
    return position, cells(page, ".levels tbody tr")


def test_a_case_needs_no_paper(tmp_path, browser, page, capsys):
    with Service(tmp_path) as service, watched_page(browser, TABLETS["wide"]) as tablet:
        page.goto(service.url)
        with Drive(service.link, [LEFT, LEFT_AGAIN, RIGHT, LEFT]) as drive:
            arrive(page, drive, LEFT, 7.0)
            set_up_left_side(page)
            assert outward_px(page) < 0
            annotate_on_the_way(page, drive)
            write_a_note_across_a_restart(page, service)
            stimulate(page, drive)

            arrive(page, drive, LEFT_AGAIN, LEFT_AGAIN.sites[-1].depth_mm + 0.01)
            page.keyboard.press("c")
            page.get_by_label("1. Central").select_option("posteromedial")
            save(page)
            expect_saved(page, "the setup of LT2")
            page.keyboard.press("t")
            expect(page.locator(".compared h3")).to_contain_text(
                ["LT1 Central", "LT1 Anterior", "LT2 Central"]
            )
            expect(page.locator(".compared")).to_contain_text("posteromedial hole")
            look(page, "compare")
            page.keyboard.press("Escape")

            arrive(page, drive, RIGHT, 1.0)
            page.keyboard.press("c")
            page.get_by_label("×").check()
            page.get_by_label("2. Anterior").select_option("anterolateral")
            save(page)
            expect(page.locator("#setup")).to_contain_text("Right side, Ben-gun ×, awake")
            assert outward_px(page) > 0
            page.keyboard.press("c")
            press(page, "Close the case…")
            tap(page, "Close this case")
            expect(page.locator(".outcome")).to_contain_text("still being recorded")
            press(page, "Keep it open")

            # The earlier trajectory is annotated while this one goes on.
            tablet.goto(service.url)
            for viewer in (page, tablet):
                press(viewer, "LT1")
            press(tablet, "Annotations")
            tablet.locator("li", has_text="STN entry").get_by_role("button", name="Correct").click()
            tablet.get_by_label("Micro tip").fill("4.25")
            save(tablet)
            expect(page.locator(".card .team")).to_have_text("Team: entry +4.25")
            position, levels = place_the_lead(page)
            page.keyboard.press("a")
            expect(page.locator(".annotations .free")).to_have_text(NOTE)
            look(page, "list")
            listed = page.locator(".annotations li b").all_text_contents()
            # Where the interval is wide, the depth stands below it.
            depths = page.locator(".figure:not(.wide) strong, .figure.wide .span")
            borders = [text.removeprefix("likeliest ") for text in depths.all_text_contents()]

            drive.finish(one_only=True)
            press(page, "RT1")
            expect(page.locator("#state")).to_contain_text("FINAL")
            page.keyboard.press("c")
            for link, name in (("Report", "whole.html"), ("Report without free text", "bare.html")):
                with page.expect_download() as download:
                    page.get_by_role("link", name=link, exact=True).click()
                download.value.save_as(tmp_path / name)
            press(page, "Close the case…")
            tap(page, "Close this case")
            expect(page.locator("#prompt")).to_contain_text("No implanted lead is entered for RT1")
            press(page, "Close anyway")
            expect(tablet.locator("#state")).to_contain_text("No trajectory yet")

            tablet.close()

            # The same source goes on with the next patient.
            arrive(page, drive, LEFT, 7.0)
            expect(page.locator("#descents button")).to_have_text(["LT1"])
            expect(page.locator(".team-mark, .team-border")).to_have_count(0)
            expect(page.locator("#setup")).not_to_contain_text("awake")
        first, second = service.journals()
        assert main(["report", str(first), "--out", str(tmp_path)]) == 0
        written = capsys.readouterr().out.split()
        assert main(["analyze", str(first), "--json"]) == 0
        analysed = capsys.readouterr().out.splitlines()

    assert journal.read_header(first).case_id != journal.read_header(second).case_id
    history = journal.read_edits(first)
    entries = [c for c in history if isinstance(c, Annotate) and c.annotation.kind == "stn_entry"]
    assert len(entries) == 2
    assert sum(isinstance(edit, Withdraw) for edit in history) == 1
    last = {m.descent: m for m in journal.read_shown(first) if hasattr(m, "estimates")}
    shown = [json.loads(e.model_dump_json()) for state in last.values() for e in state.estimates]
    assert [json.loads(line) for line in analysed] == [{"path": str(first), **e} for e in shown]

    assert "private" not in (tmp_path / "bare.html").read_text()
    assert "'=1+1 <img" in Path(written[2]).read_text()
    for report in (tmp_path / "whole.html", Path(written[0])):
        page.goto(report.as_uri())
        left = page.locator(".descent").first
        found = left.locator(".borders td:nth-child(n + 3)").all_text_contents()
        assert all(text.startswith(border) for text, border in zip(found, borders, strict=True))
        assert [f"{row[0]} {row[2]}" for row in cells(left, ".annotations tbody tr")] == listed
        expect(left.locator(".free")).to_have_text(NOTE)
        assert cells(left, ".stimulation tbody tr") == [
            [
                "Central",
                "−1.00",
                "+2.00",
                "4 mA",
                "rigidity from 1.5 mA",
                "capsular from 3.5 mA",
                "2 mA",
            ]
        ]
        implanted = left.locator("div.lead", has_text=re.compile("Implanted lead, left side"))
        expect(implanted.locator(".position")).to_have_text(position)
        assert cells(implanted.locator(".levels").first, "tbody tr") == levels
        expect(implanted.locator(".contact")).to_have_count(8)
        expect(page.locator(".side tbody tr")).to_have_count(3)
    if folder := os.environ.get("STNLIVE_SCREENSHOTS"):
        page.screenshot(
            path=Path(folder, "report.png"),
            full_page=True,
            clip={"x": 400, "y": 0, "width": 1120, "height": 3200},
        )
