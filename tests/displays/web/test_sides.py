"""The page shows one trajectory and track in every part, and names the side that it writes to."""

import re

import pytest
from playwright.sync_api import expect

from stnlive.api import Annotator
from stnlive.protocol.source import Source
from tests.support.browser import look, press, save, tap, watched_page
from tests.support.service import wait_until

pytestmark = pytest.mark.slow


def test_the_lead_goes_to_the_side_in_the_banner(finished, page):
    press(page, "Lead")
    expect(page.locator("#panel h2")).to_have_text("Lead, right side (RT1)")
    press(page, "LT1")
    expect(page.locator("#state")).to_contain_text("LT1 left side")
    expect(page.locator("#panel h2")).to_have_text("Lead, left side (LT1)")
    page.get_by_label("bottom edge").fill("-2,2 mm")
    expect(page.locator(".position")).to_contain_text(re.compile("Set by hand.*−2.20 mm"))
    press(page, "Save as implanted lead, left side")
    expect(page.locator("#notice")).to_contain_text("Saved on the left side (LT1): Implanted lead")
    assert (finished.said(1), finished.said(2)) == ([("lead", -2.2)], [])
    look(page, "lead-saved")

    page.get_by_label("bottom edge").fill("-1.5x")
    press(page, "Save as planned lead, left side")
    expect(page.locator("#notice.failed")).to_contain_text("is not in mm")
    page.get_by_label("bottom edge").fill("-15")
    press(page, "Save as implanted lead, left side")
    expect(page.locator("#prompt")).to_contain_text("−15.00 mm lies far below")
    press(page, "RT1")
    expect(page.locator("#prompt")).to_be_hidden()
    assert len(finished.edits()) == 1


def test_a_response_starts_on_the_side_of_the_body_opposite_its_trajectory(finished, page):
    for descent, name, body_side in ((1, "LT1", "right"), (2, "RT1", "left")):
        press(page, name)
        page.keyboard.press("1")
        expect(page.locator("#target")).to_contain_text("Central")
        press(page, "Response")
        expect(page.locator("[name=body_side]:checked")).to_have_value(body_side)
        page.locator("[name=response]").first.click()
        expect(page.locator("#notice")).to_contain_text(f"({name})")
        assert [said.body_side for said in finished.annotation_store(descent).annotations()] == [
            body_side
        ]


def test_the_track_is_one_choice_too(finished, page):
    for _ in range(2):
        press(page, "Lead")
        expect(page.locator("#target")).to_contain_text("Central")
    page.keyboard.press("Escape")
    expect(page.locator("#target")).to_contain_text("Any track")
    press(page, "Lead")
    page.get_by_label("Track", exact=True).select_option("Anterior")
    expect(page.locator("#target")).to_contain_text("Anterior")
    page.locator(".lead-picture").press("1")
    expect(page.get_by_label("Track", exact=True)).to_have_value("Central")
    press(page, "Note")
    page.get_by_role("radio", name="Anterior").check()
    expect(page.locator(".column.chosen .name")).to_contain_text("Anterior")
    page.locator(".card").first.click()
    expect(page.get_by_role("radio", name="Central")).to_be_checked()
    page.keyboard.press("Escape")
    page.locator(".card").first.press("Enter")
    expect(page.locator("#target")).to_contain_text("Any track")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#site-title")).to_have_text("Chosen site")


def test_a_new_trajectory_closes_the_planner_but_waits_for_a_form(live, browser, page):
    with watched_page(browser) as typist:
        typist.goto(live.service.url)
        press(typist, "Note")
        typist.keyboard.type("half a")
        press(page, "Lead")
        live.drive.finish(one_only=True)
        live.arrive(live.right, 5.0)
        expect(page.locator("#panel")).to_be_hidden()
        expect(typist.locator("#state")).to_contain_text("EARLIERLT1")
        typist.keyboard.type(" note\n")
        expect(typist.locator("#state")).to_contain_text("LIVERT1")
    assert [note.text for note in live.annotation_store(1).annotations()] == ["half a note"]


def test_every_button_that_writes_names_its_side(finished, page):
    for tool in ("Note", "Response", "Annotations", "Stimulation", "Lead", "Case"):
        press(page, tool)
        writers = page.locator("#panel [data-writes], #buttons [data-writes]:not([data-tool=Undo])")
        texts = writers.all_text_contents()
        assert len(texts) >= 6
        assert all("right side" in text for text in texts), texts
        assert page.evaluate("Boolean(document.activeElement.closest('#panel'))")
        if tool == "Note":
            page.keyboard.type("a\n")
            expect(page.locator("#notice")).to_contain_text("right side (RT1)")
    press(page, "LT1")
    press(page, "Undo right side")
    expect(page.locator("#notice")).to_contain_text("Undone on the right side (RT1)")


def test_a_side_against_the_name_raises_a_prompt_and_stays_a_warning(finished, page):
    press(page, "Case")
    page.get_by_role("radio", name="Left").check()
    save(page)
    expect(page.locator("#prompt")).to_contain_text("The name RT1 says right")
    tap(page, "Save anyway")
    warning = "RT1 is set to the left side, but its name says right"
    expect(page.locator("#warnings")).to_contain_text(warning)
    press(page, "Compare")
    expect(page.locator(".compared h3")).to_contain_text(["RT1 Central", "RT1 Anterior"])
    expect(page.locator(".compared h3")).to_have_count(2)
    look(page, "disputed")
    press(page, "LT1")
    expect(page.locator("#warnings")).to_contain_text(warning)
    assert warning in page.request.get(f"{finished.service.url}report").text()
    tap(page, "Undo")
    expect(page.locator("#warnings")).to_be_hidden()


def test_a_case_after_its_source_a_new_source_and_its_closing(finished, service, page):
    finished.drive.__exit__()
    expect(page.locator("#source")).to_contain_text("No source")
    expect(page.locator("#mode")).to_have_text("Synthetic patient")
    number = int(service.journals()[-1].stem[5:])
    with Source(service.link) as source:
        wait_until(lambda: source.pump(0.05) or source.connected)
    expect(page.locator("#state")).to_contain_text("NOT LIVE")
    expect(page.locator("[data-tool=Note]")).to_be_disabled()
    look(page, "unconfirmed")
    page.reload()
    press(page, f"Reopen case {number}…")
    press(page, f"Reopen case {number}")
    expect(page.locator("#state")).to_contain_text(re.compile("NOT LIVE.*Reopened case"))
    press(page, "Lead")
    tap(page, "Save as implanted lead")
    expect(page.locator("#notice")).to_contain_text("Saved on the right side")
    look(page, "reopened")

    press(page, "Note")
    page.keyboard.type("a private draft")
    with Annotator(service.link) as annotator:
        annotator.close_case(finished.id)
    expect(page.locator("#action-banner")).to_contain_text(f"Its journal is case-{number:04d}.stnj")
    expect(page.locator("#panel")).to_be_hidden()
    assert "private" not in page.evaluate("JSON.stringify(sessionStorage)")
    look(page, "closed")
    link = service.url + page.get_by_role("link", name="Report", exact=True).get_attribute("href")
    report = page.request.get(link).text()
    assert ("Implanted lead" in report, "Synthetic patient" in report) == (True, True)
    assert page.request.get(f"{service.url}report").status == 404
    service.journals()[-1].unlink()
    expect(page.get_by_role("link", name="Report", exact=True)).to_be_hidden()
    assert page.request.get(link).status == 404
