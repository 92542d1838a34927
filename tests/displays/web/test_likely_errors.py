"""A hurried user at the page: stray keys, double taps, a second tablet and a forgotten freeze."""

import random
import re

import pytest
from playwright.sync_api import expect

from stnlive.api import Annotator
from tests.support.browser import TABLETS, look, press, save, tap, watched_page
from tests.support.two_sides import TwoSides

pytestmark = pytest.mark.slow

# The page's own clock, since it judges keys and taps by the time between them.
PAUSE = "(ms) => new Promise((done) => setTimeout(done, ms))"
NOTE_NOTICES = """() => {
    window.notices = [];
    new MutationObserver((records) => {
        for (const node of records.flatMap((record) => [...record.addedNodes])) {
            if (node.nodeName === "P") notices.push(node.textContent);
        }
    }).observe(document.getElementById("notice"), { childList: true });
}"""


def double_tap(page, locator, gap_ms):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    # The page judges by the events' own times, which a busy machine cannot lengthen.
    session, now_s = page.context.new_cdp_session(page), page.evaluate("Date.now()") / 1000
    for tap_s in (now_s, now_s + gap_ms / 1000):
        for kind in ("mousePressed", "mouseReleased"):
            event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}
            session.send("Input.dispatchMouseEvent", {**event, "timestamp": tap_s})
        page.evaluate(PAUSE, gap_ms)


def test_a_double_tap_removes_one_row_and_that_can_be_undone_after_a_reload(finished, page):
    with Annotator(finished.service.link) as annotator:
        for depth_mm in (3, 2, 1):
            annotator.annotate("note", text="a", depth_mm=depth_mm)
    press(page, "Annotations")
    double_tap(page, page.get_by_role("button", name="Remove").nth(1), 250)
    expect(page.locator("#notice")).to_contain_text("Removed on the right side (RT1): Note")
    assert finished.said(2) == [("note", 3), ("note", 1)]
    page.reload()
    press(page, "Undo right side")
    expect(page.locator("#notice")).to_contain_text("put back: Note, all tracks at +2.00")
    tap(page, "Redo")
    expect(page.locator("#notice")).to_contain_text("taken back: Note, all tracks at +2.00")


def test_a_sentence_writes_nothing_even_after_a_tap_on_a_button(live, page):
    page.keyboard.press("1")
    tap(page, "Entry")
    expect(page.locator(".card .team")).to_contain_text("entry")
    for sentence in ("good cells\n", "exit at 2 mm \n", "undo off\n", "nice cells\n\n"):
        page.keyboard.type(sentence)
        if sentence.startswith("n"):
            expect(page.get_by_label("Text")).to_have_value("ice cells")
        else:
            expect(page.locator("#notice")).to_contain_text(
                "Typing with no form open saves nothing"
            )
        page.keyboard.press("Escape")
    page.keyboard.press("1")
    page.keyboard.press("x")
    expect(page.locator("#prompt")).to_contain_text("out of order")
    look(page, "prompt")
    page.keyboard.press("Enter")
    expect(page.locator("#prompt")).to_be_hidden()
    assert len(live.edits()) == 1


def test_a_key_on_a_finished_track_only_opens_a_form_and_a_replacement_says_so(finished, page):
    with Annotator(finished.service.link) as annotator:
        annotator.annotate("stn_entry", electrode="Central", depth_mm=4.26)
    expect(page.locator(".card .team")).to_contain_text("+4.26")
    page.keyboard.press("1")
    page.keyboard.press("e")
    expect(page.locator("#panel h2")).to_have_text("Team's STN entry, right side (RT1)")
    assert finished.said(2) == [("stn_entry", 4.26)]
    page.get_by_label("Micro tip").fill("4mm")
    save(page)
    expect(page.locator("#notice")).to_contain_text(
        "It replaces Team's STN entry, Central at +4.26"
    )


def test_two_tablets_keep_both_edits_and_learn_of_a_clash(finished, browser, page):
    with watched_page(browser, TABLETS["wide"]) as tablet:
        tablet.goto(finished.service.url)
        for viewer in (page, tablet):
            press(viewer, "Case")
        page.get_by_label("Asleep").check()
        tablet.get_by_label("Macro offset").fill("10")
        save(tablet)
        expect(page.locator("#setup")).to_contain_text("10 mm")
        save(page)
        expect(tablet.locator("#setup")).to_contain_text("asleep, macro offset 10 mm")

        for viewer, offset in ((page, "3"), (tablet, "27")):
            press(viewer, "Case")
            viewer.get_by_label("Macro offset").fill(offset)
        page.keyboard.press("Enter")
        expect(tablet.locator("#setup")).to_contain_text("offset 3 mm")
        tablet.keyboard.press("Enter")
        expect(tablet.locator("#prompt")).to_contain_text("meanwhile, to macro offset 3 mm")
        press(tablet, "Go back")
        expect(tablet.get_by_label("Macro offset")).to_have_value("27")
    tap(page, "Undo")
    expect(page.locator("#setup")).to_contain_text("offset 10 mm")


def test_the_stimulation_form_keeps_what_was_typed_and_its_advice_can_be_followed(live, page):
    page.keyboard.press("1")
    press(page, "Stimulation")
    page.keyboard.type("35 mA")
    page.keyboard.press("f")
    expect(page.locator("#state")).to_contain_text("FROZEN")
    expect(page.locator("#panel")).not_to_contain_text("not frozen")
    press(page, "Case")
    press(page, "Stimulation")
    page.reload()
    expect(page.get_by_label("Tried up to")).to_have_value("35 mA")
    page.keyboard.press("Enter")
    expect(page.locator(".outcome")).to_have_text("Not saved: the current can be at most 25 mA")
    page.get_by_label("Tried up to").fill("15")
    page.keyboard.press("Enter")
    expect(page.locator("#prompt")).to_contain_text("15 mA is far above")
    page.get_by_label("Tried up to").fill("1,5mA")
    save(page)
    expect(page.locator("#notice")).to_contain_text("up to 1.5 mA")
    press(page, "Stimulation")
    expect(page.get_by_label("Tried up to")).to_have_value("")


def test_a_stale_page_says_that_its_depth_may_be_old(live, page):
    live.drive.cable_in = False
    expect(page.locator("#target")).to_contain_text("This depth may be old")
    tap(page, "Entry")
    expect(page.locator("#panel")).to_contain_text("this depth may be old")
    live.drive.cable_in = True


def test_a_forgotten_freeze_is_pointed_out_drawn_blank_and_made_good(service, page):
    with TwoSides(service, page) as case:
        case.arrive(case.left, 5.5)
        double_tap(page, page.locator("[data-tool=Freeze]"), 150)
        expect(page.locator("#state")).to_contain_text("FROZEN")
        assert len(case.edits()) == 1
        case.drive.descend_to(1.5)
        expect(page.locator("#warnings")).to_contain_text("going down while the borders are frozen")
        expect(page.locator("#depth")).to_contain_text("+1.")
        look(page, "frozen-descent")
        page.keyboard.press("f")
        expect(page.locator("#state")).to_contain_text("LIVE")
        case.arrive(case.left, -2.0)
        expect(page.locator(".caveat").first).to_contain_text('remove "Borders frozen"')
        look(page, "frozen-gap")

        def is_drawn_at(tick):
            y = page.locator("#axis").get_by_text(tick, exact=True).bounding_box()["y"] + 10
            boxes = page.evaluate("""[...document.querySelectorAll(".track .bar, .track .band")]
                .map((part) => part.getBoundingClientRect().toJSON())""")
            return any(box["top"] <= y <= box["bottom"] for box in boxes)

        assert [is_drawn_at(tick) for tick in ("+6", "+4", "+2", "target")] == [
            True,
            False,
            False,
            True,
        ]
        press(page, "Analyse it, left side")
        expect(page.locator("#action-banner")).to_be_hidden()
        expect(page.locator(".caveat", has_text="Borders frozen")).to_have_count(0)
        assert is_drawn_at("+4")


@pytest.mark.parametrize("seed", [0, 1])
def test_stray_keys_taps_and_switches_change_only_what_the_page_announces(service, page, seed):
    rng = random.Random(seed)
    with TwoSides(service, page) as case:
        case.arrive(case.left, 99)
        case.drive.finish(one_only=True)
        case.arrive(case.right, 1.0)
        page.evaluate(NOTE_NOTICES)
        for _ in range(45):
            banner = page.locator("#state .which b").text_content()
            before, told = len(case.edits()), page.evaluate("notices.length")
            act = rng.choice(["key", "key", "sentence", "tap", "tap", "tap", "side"])
            if act == "key":
                page.keyboard.press(rng.choice([*"edxofunrsalc12 ", "Enter", "Escape"]))
            elif act == "sentence":
                page.keyboard.press("Escape")
                page.keyboard.press("Escape")
                page.keyboard.type(rng.choice(["good cells", "exit? no", "odd one\n", "fast 12"]))
                page.keyboard.press("Escape")
            elif act == "side":
                press(page, rng.choice(["LT1", "RT1"]))
            else:
                others = "#panel:not(.wide) button:visible, #buttons button, .card"
                controls = page.locator(rng.choice(["[data-writes]:visible"] * 2 + [others]))
                target = controls.nth(rng.randrange(controls.count()))
                if "Close this case" not in target.text_content():
                    double_tap(page, target, rng.choice([60, 150, 250]))
            page.evaluate(PAUSE, 1000 if act in ("key", "sentence") else 300)
            page.wait_for_function(
                "!document.querySelector('form[aria-busy]')"
                " || !document.getElementById('prompt').hidden"
            )

            made = case.edits()[before:]
            assert len(made) <= (act in ("key", "tap"))
            for edit in made:
                side = ("left side", "right side")[edit.descent - 1]
                announced = re.compile(f"^(Saved|Removed|Undone) on the {side}")
                expect(page.locator("#notice span").first).to_have_text(announced)
                assert page.evaluate("notices.length") > told
                assert edit.undoes or side == banner
            heading = page.locator("#panel:visible h2").all_text_contents()
            shown = page.locator("#state .which b").text_content()
            assert all(shown in text for text in heading if "side (" in text)
        assert len(case.edits()) >= 4


def test_a_retry_after_a_reload_makes_no_second_note_and_a_new_tab_cannot_undo_it(live, page):
    def lose_reply(route):
        route.fetch()
        route.abort()

    page.route("**/change", lose_reply, times=1)
    press(page, "Note")
    page.keyboard.type("once\n")
    expect(page.locator(".outcome")).to_contain_text("Not confirmed")
    live.arrive(live.left, -1.0)
    page.reload()
    expect(page.locator(".kept")).to_contain_text("The record has it now")
    save(page)
    expect(page.locator("#notice")).to_contain_text("Saved on the left side")
    with page.expect_popup() as opened:
        page.evaluate("open(location.href)")
    tap(opened.value, "Undo")
    expect(opened.value.locator("#notice")).to_contain_text("no edit of yours")
    assert len(live.edits()) == 1
